/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "base/random.h"
#include "host/queue.h"
#include "tests/unit.h"

enum {
    STEP_US = 20000,
    RATE = 6000000, /* bytes a second */
    FULL = 1000000, /* 167 ms at that rate */
};

static const uint64_t false_rate = 100ull * RATE;

static void work(struct queue *queue, unsigned steps, uint64_t rate, struct tcp_sample sample)
{
    for (unsigned i = 0; i < steps; i++) {
        sample.busy_us = queue->latest.busy_us + STEP_US;
        sample.delivered = queue->latest.delivered + rate * STEP_US / 1000000;
        sample.rtt_us = sample.min_rtt_us + 10000;
        queue_note(queue, &sample);
    }
}

static struct queue queue_of(uint64_t rate, uint32_t backlog, uint64_t pacing_rate)
{
    struct queue queue = {0};

    work(&queue, 10, rate, (struct tcp_sample){.backlog = backlog, .pacing_rate = pacing_rate});
    return queue;
}

static bool is_overfed(struct queue queue, struct queue other)
{
    return queue_is_overfed(&queue, &other);
}

static void only_a_falsely_paced_and_long_queue_is_overfed(void **state)
{
    struct queue full = queue_of(RATE, FULL, false_rate), dry = queue_of(RATE, 0, RATE);

    (void)state;
    assert_true(is_overfed(full, dry));
    assert_false(is_overfed(queue_of(RATE, FULL, 3ull * RATE), dry));
    assert_false(is_overfed(queue_of(RATE, FULL / 5, false_rate), dry));
    assert_false(is_overfed(full, queue_of(RATE, FULL * 3 / 4, RATE)));
    assert_false(is_overfed(full, queue_of(RATE / 3, 0, RATE / 3)));
}

static void slow_start_and_a_long_round_trip_are_no_faults(void **state)
{
    struct queue starting = {0}, far = {0}, dry = queue_of(RATE, 0, RATE);

    (void)state;
    work(&starting, 10, RATE / 20,
         (struct tcp_sample){.backlog = FULL, .pacing_rate = RATE, .window = RATE / 100});
    work(&far, 10, RATE,
         (struct tcp_sample){.backlog = FULL, .pacing_rate = false_rate, .min_rtt_us = 150000});
    assert_false(is_overfed(starting, dry));
    assert_false(is_overfed(far, dry));
}

static void a_false_rate_wears_off(void **state)
{
    struct queue queue = queue_of(RATE, FULL, false_rate), dry = queue_of(RATE, 0, RATE);
    struct tcp_sample honest = {.backlog = FULL, .pacing_rate = RATE};

    (void)state;
    work(&queue, 50, RATE, honest);
    assert_true(is_overfed(queue, dry));
    work(&queue, 51, RATE, honest);
    assert_false(is_overfed(queue, dry));
}

static void a_path_is_judged_by_its_recent_rate_and_newest_sample(void **state)
{
    struct queue queue = {0}, dry = queue_of(RATE, 0, RATE);
    struct tcp_sample sample = {.backlog = FULL / 5, .pacing_rate = false_rate};

    (void)state;
    work(&queue, 5000, RATE / 10, sample);
    assert_true(is_overfed(queue, dry));

    struct tcp_sample old = queue.latest;
    old.backlog = FULL;
    work(&queue, 100, RATE, sample);
    queue_note(&queue, &old);
    assert_false(is_overfed(queue, dry));
}

static void some_subflow_is_always_left_to_send_on(void **state)
{
    struct random random = {1};
    unsigned held_in_all = 0;

    (void)state;
    for (unsigned round = 0; round < 2000; round++) {
        struct queue queues[8];
        unsigned count = 1 + round % LENGTH_OF(queues), held = 0;

        for (unsigned i = 0; i < count; i++)
            queues[i] = queue_of(random_below(&random, 4) * (uint64_t)random_below(&random, RATE),
                                 random_below(&random, FULL), false_rate);
        for (unsigned i = 0; i < count; i++) {
            bool overfed = false;

            for (unsigned j = 0; j < count; j++)
                overfed |= is_overfed(queues[i], queues[j]);
            held += overfed;
        }
        assert_true(held < count);
        held_in_all += held;
    }
    assert_true(held_in_all > 1000);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(only_a_falsely_paced_and_long_queue_is_overfed),
        cmocka_unit_test(slow_start_and_a_long_round_trip_are_no_faults),
        cmocka_unit_test(a_false_rate_wears_off),
        cmocka_unit_test(a_path_is_judged_by_its_recent_rate_and_newest_sample),
        cmocka_unit_test(some_subflow_is_always_left_to_send_on),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
