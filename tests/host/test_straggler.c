/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "host/straggler.h"
#include "tests/unit.h"

static const struct window slow = {.delivered = 10, .best = 100, .busy = true, .has_unsent = true};

static bool rests_after(struct window earlier, struct window later)
{
    struct straggler straggler = {0};

    assert_false(straggler_judge(&straggler, earlier, 1));
    return straggler_judge(&straggler, later, 2);
}

static void only_a_busy_and_steadily_slow_subflow_rests(void **state)
{
    struct window fair = slow, idle = slow, unqueued = slow, dead = slow, cut = slow, early = slow;

    (void)state;
    fair.delivered = 25;
    idle.busy = false;
    unqueued.has_unsent = false;
    dead.delivered = 0;
    cut.timed_out = true;
    early.delivered = 5;
    assert_true(rests_after(slow, slow));
    assert_false(rests_after(fair, fair));
    assert_false(rests_after(idle, slow));
    assert_false(rests_after(unqueued, unqueued));
    assert_false(rests_after(slow, dead));
    assert_false(rests_after(slow, cut));
    assert_false(rests_after(early, slow));
}

static void rests_double_up_to_a_limit(void **state)
{
    static const uint64_t seconds[] = {10, 20, 40, 80, 160, 160};
    struct straggler straggler = {0};
    uint64_t now_ms = 1;

    (void)state;
    for (size_t i = 0; i < sizeof(seconds) / sizeof(*seconds); i++) {
        assert_false(straggler_judge(&straggler, slow, now_ms));
        assert_true(straggler_judge(&straggler, slow, now_ms));
        now_ms += 1000 * seconds[i];
        assert_true(straggler_judge(&straggler, (struct window){0}, now_ms - 1));
    }
}

/* 10 and 100 Mbit/s, 20 ms into a transfer. */
static const struct effort tenth = {
    .delivered = 25000, .busy_us = 20000, .backlog = 80000, .rtt_us = 10000, .min_rtt_us = 20};
static const struct effort fast = {
    .delivered = 250000, .busy_us = 20000, .backlog = 80000, .rtt_us = 5000, .min_rtt_us = 20};

/* How long a first trial makes it rest. */
static uint64_t sentence_ms(struct effort effort, struct effort rival)
{
    struct straggler straggler = {0};
    bool rests = straggler_try(&straggler, effort, rival, 1);

    assert_int_equal(rests, straggler_judge(&straggler, (struct window){0}, 1));
    return rests ? straggler.wake_ms - 1 : 0;
}

static void only_a_subflow_at_its_paths_limit_fails_a_trial(void **state)
{
    struct effort fair = tenth, young = tenth, unqueued = tenth, starved = tenth, distant = tenth;

    (void)state;
    fair.delivered = fast.delivered / 4;
    young.busy_us = 12000;
    unqueued.rtt_us = 1000;
    starved.backlog = 10000;
    distant.min_rtt_us = 5000; /* still in slow start */
    assert_int_equal(sentence_ms(tenth, fast), STRAGGLER_FIRST_REST_MS);
    assert_int_equal(sentence_ms(tenth, tenth), 0);
    assert_int_equal(sentence_ms(fair, fast), 0);
    assert_int_equal(sentence_ms(young, fast), 0);
    assert_int_equal(sentence_ms(unqueued, fast), 0);
    assert_int_equal(sentence_ms(starved, fast), 0);
    assert_int_equal(sentence_ms(distant, fast), 0);
}

static void a_rivals_head_start_or_burst_counts_for_nothing(void **state)
{
    struct effort earlier = {.delivered = 10 * tenth.delivered, .busy_us = 10 * tenth.busy_us};
    struct effort burst = {.delivered = 2 * tenth.delivered, .busy_us = 1000};

    (void)state;
    assert_int_equal(sentence_ms(tenth, earlier), 0);
    assert_int_equal(sentence_ms(tenth, burst), 0);
}

static void a_doubtful_trial_earns_a_pause_and_the_second_a_rest(void **state)
{
    struct effort fifth = tenth, crowded = tenth;
    struct straggler straggler = {0};

    (void)state;
    fifth.delivered = fast.delivered / 5;
    crowded.min_rtt_us = 900;
    assert_int_equal(sentence_ms(fifth, fast), STRAGGLER_PAUSE_MS);
    assert_int_equal(sentence_ms(crowded, fast), STRAGGLER_PAUSE_MS);
    crowded.delivered = fast.delivered / 100;
    assert_int_equal(sentence_ms(crowded, fast), STRAGGLER_FIRST_REST_MS);
    assert_true(straggler_try(&straggler, fifth, fast, 0));
    assert_false(straggler_judge(&straggler, (struct window){0}, STRAGGLER_PAUSE_MS));
    assert_true(straggler_try(&straggler, fifth, fast, 500));
    assert_int_equal(straggler.wake_ms, 500 + STRAGGLER_FIRST_REST_MS);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(only_a_busy_and_steadily_slow_subflow_rests),
        cmocka_unit_test(rests_double_up_to_a_limit),
        cmocka_unit_test(only_a_subflow_at_its_paths_limit_fails_a_trial),
        cmocka_unit_test(a_rivals_head_start_or_burst_counts_for_nothing),
        cmocka_unit_test(a_doubtful_trial_earns_a_pause_and_the_second_a_rest),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
