/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "host/stall.h"
#include "tests/unit.h"

/* 12,000 bytes a millisecond, and then a tenth of that from a resting subflow. */
static const struct progress flowing = {
    .time_ms = 10, .sent = 500000, .acknowledged = 20000, .delivered = 120000};
static const struct progress blocked = {.time_ms = 20,
                                        .sent = 500000,
                                        .acknowledged = 30000,
                                        .delivered = 132000,
                                        .resting_backlog = 100000,
                                        .dry = true};

static bool resends_at(struct progress sample)
{
    struct stall stall = {0};

    assert_false(stall_judge(&stall, flowing));
    return stall_judge(&stall, sample);
}

static void a_slow_backlog_or_dropped_data_is_sent_again(void **state)
{
    struct progress dropped = blocked;

    (void)state;
    assert_true(resends_at(blocked));
    dropped.resting_backlog = 0;
    assert_false(resends_at(dropped)); /* the reader may only have paused */
    dropped.time_ms += 300;
    assert_true(resends_at(dropped));
}

static void nothing_is_sent_again_where_waiting_is_as_good(void **state)
{
    struct progress busy = blocked, done = blocked, shared = blocked, brief = blocked;
    struct progress early = blocked, shrunk = blocked;

    (void)state;
    busy.dry = false;
    done.acknowledged = flowing.sent;
    shared.delivered = 2 * flowing.delivered;
    shared.resting_backlog = 400000;
    brief.resting_backlog = 10000;
    early.time_ms = flowing.time_ms + 1;
    early.delivered = flowing.delivered;
    shrunk.delivered = 0;
    assert_false(resends_at(busy));
    assert_false(resends_at(done));
    assert_false(resends_at(shared));
    assert_false(resends_at(brief));
    assert_false(resends_at(early));
    assert_false(resends_at(shrunk));
}

static void the_same_place_is_sent_again_only_once(void **state)
{
    struct stall stall = {0};
    struct progress later = blocked;

    (void)state;
    assert_false(stall_judge(&stall, flowing));
    assert_true(stall_judge(&stall, blocked));
    later.time_ms += 1000;
    assert_false(stall_judge(&stall, later));
    later.time_ms += 1000;
    later.acknowledged++;
    assert_true(stall_judge(&stall, later));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_slow_backlog_or_dropped_data_is_sent_again),
        cmocka_unit_test(nothing_is_sent_again_where_waiting_is_as_good),
        cmocka_unit_test(the_same_place_is_sent_again_only_once),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
