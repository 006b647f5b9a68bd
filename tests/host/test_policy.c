/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The policy on traces that `mcpr-host --trace` recorded at a sender on Linux 6.18, on a model of
 * steady paths for what takes minutes, and on random samples.
 */
#include <stdio.h>

#include "base/random.h"
#include "host/policy.h"
#include "tests/unit.h"

#ifndef TRACES
#define TRACES "tests/host/traces"
#endif

enum {
    NUMBERS = 23, /* columns between the token and the role */
    STEP_MS = 10,
    MOST = 8, /* subflows */
};

struct run {
    struct policy policy;
    subflow_list subflows;
    struct moment moment;
    struct decision decision;
    uint64_t began_ms, wanted_after_ms;
    unsigned resends;
    char roles[128];
};

static void decide(struct run *run)
{
    size_t length = 0;

    run->began_ms = run->began_ms ?: run->moment.now_ms;
    run->decision = policy_decide(&run->policy, run->subflows, run->moment);
    run->resends += run->decision.resend;
    if (run->decision.wants_subflows && !run->wanted_after_ms)
        run->wanted_after_ms = run->moment.now_ms - run->began_ms + 1;
    ARRAY_EACH(subflow, run->subflows)
        length += snprintf(run->roles + length, sizeof(run->roles) - length, length ? " %s" : "%s",
                           role_name(subflow->role == ROLE_HELD ? ROLE_ACTIVE : subflow->role));
}

static struct subflow *subflow_with_port(struct run *run, uint16_t port)
{
    struct flow flow = {.local.v4 = {AF_INET, htons(port)}, .remote.v4 = {AF_INET}};

    ARRAY_EACH(subflow, run->subflows) {
        if (flow_equal(&subflow->flow, &flow))
            return subflow;
    }
    ARRAY_PUSH(run->subflows, (struct subflow){.flow = flow, .role = ROLE_NEW});
    return &run->subflows.items[run->subflows.count - 1];
}

/* Each decision's rows begin with the first subflow's. */
static struct run replay(const char *name, enum policy_mode mode)
{
    char line[512];
    struct run run = {0};

    snprintf(line, sizeof(line), TRACES "/%s.csv", name);

    FILE *file = fopen(line, "re");

    assert_non_null(file);
    assert_non_null(fgets(line, sizeof(line), file));
    while (fgets(line, sizeof(line), file)) {
        uint64_t n[NUMBERS];
        char *rest = line + strcspn(line, ",");

        for (size_t i = 0; i < NUMBERS; i++)
            n[i] = strtoull(rest + 1, &rest, 10);
        if (n[6] && run.subflows.count)
            decide(&run);

        struct subflow *subflow = subflow_with_port(&run, n[4]);

        run.moment = (struct moment){mode, n[0], n[1], {n[2], n[3]}};
        subflow->is_first = n[6], subflow->established = n[7], subflow->since_ms = n[8];
        subflow->tcp = (struct tcp_sample){.bytes_sent = n[9],
                                           .delivered = n[10],
                                           .bytes_received = n[11],
                                           .segments_received = n[12],
                                           .busy_us = n[13],
                                           .blocked_us = n[14],
                                           .backlog = n[15],
                                           .unsent = n[16],
                                           .rtt_us = n[17],
                                           .min_rtt_us = n[18],
                                           .retransmissions = n[19],
                                           .timeouts = n[20],
                                           .is_backup = n[21],
                                           .is_peers_backup = n[22]};
    }
    fclose(file);
    ARRAY_FREE(run.subflows);
    return run;
}

/* Four paths of 50 Mbit/s, with CUBIC. */
static void equal_paths_are_all_used(void **state)
{
    struct run run = replay("equal", POLICY_ON_DEMAND);

    (void)state;
    assert_in_range(run.wanted_after_ms, 450, 600);
    assert_string_equal(run.roles, "active active active active");
    assert_int_equal(run.resends, 0);
}

/* 10, 2, 1 and 0.2 Mbit/s at 20, 40, 60 and 80 ms, with CUBIC. */
static void slow_paths_rest_and_their_data_is_resent_once(void **state)
{
    struct run run = replay("slow", POLICY_ON_DEMAND);

    (void)state;
    assert_string_equal(run.roles, "active slow slow slow");
    assert_int_equal(run.resends, 1);
    run = replay("slow", POLICY_HANDS_OFF);
    assert_string_equal(run.roles, "active active active active");
    assert_int_equal(run.resends, 0);
}

/* Four paths of 10 Mbit/s at those round trips, with BBR. The receiver drops data after 1.3 s. */
static void slow_start_on_long_paths_is_not_slowness(void **state)
{
    struct run run = replay("long", POLICY_ON_DEMAND);

    (void)state;
    assert_string_equal(run.roles, "active active active active");
    assert_int_equal(run.resends, 1);
}

/* One link of 20 Mbit/s at 20 ms, which a TCP flow has filled, with CUBIC. */
static void joins_on_a_full_link_rest(void **state)
{
    struct run run = replay("shared", POLICY_ON_DEMAND);

    (void)state;
    assert_null(strstr(run.roles + 1, "active"));
    assert_non_null(strstr(run.roles, "crowded"));
    assert_null(strstr(replay("shared", POLICY_EAGER).roles, "crowded"));
}

static void add_subflow(struct run *run, uint32_t rtt_us)
{
    struct subflow *subflow = subflow_with_port(run, 61440 + run->subflows.count);

    subflow->is_first = run->subflows.count == 1;
    subflow->established = true;
    subflow->since_ms = run->moment.now_ms;
    subflow->tcp = (struct tcp_sample){.rtt_us = rtt_us, .min_rtt_us = rtt_us};
}

/* Each subflow that is no backup has 100 ms of data waiting, and delivers at its rate. */
static void flow_for(struct run *run, uint64_t ms, const uint32_t rates[MOST])
{
    for (uint64_t end_ms = run->moment.now_ms + ms; run->moment.now_ms < end_ms; decide(run)) {
        run->moment.now_ms += STEP_MS;
        ARRAY_EACH(subflow, run->subflows) {
            struct tcp_sample *tcp = &subflow->tcp;
            uint32_t rate = rates[subflow - run->subflows.items];

            tcp->backlog = subflow->role == ROLE_ACTIVE ? 100 * rate : tcp->backlog;
            tcp->busy_us += tcp->backlog ? 1000 * STEP_MS : 0;
            tcp->bytes_sent = tcp->delivered += MIN(tcp->backlog, rate * STEP_MS);
            tcp->unsent = tcp->backlog -= MIN(tcp->backlog, rate * STEP_MS);
        }
    }
}

static struct run two_subflows(uint32_t joins_rtt_us, const uint32_t rates[MOST])
{
    struct run run = {.moment.now_ms = 1000};

    add_subflow(&run, 1000);
    flow_for(&run, 600, rates);
    add_subflow(&run, joins_rtt_us);
    flow_for(&run, 2000, rates);
    return run;
}

static void a_join_gives_way_to_traffic_that_comes_later(void **state)
{
    struct run run = two_subflows(1000, (uint32_t[MOST]){1000, 1000});

    (void)state;
    flow_for(&run, 600, (uint32_t[MOST]){1000, 500});
    assert_string_equal(run.roles, "active active");
    flow_for(&run, 1200, (uint32_t[MOST]){1000, 500});
    assert_string_equal(run.roles, "active crowded");
    flow_for(&run, 1500, (uint32_t[MOST]){1000, 500});
    assert_string_equal(run.roles, "active retired");
    ARRAY_FREE(run.subflows);
}

static void a_handshake_that_no_detour_explains_needs_no_trial(void **state)
{
    struct run run = two_subflows(30000, (uint32_t[MOST]){1000, 1000});

    (void)state;
    assert_string_equal(run.roles, "active crowded");
    assert_int_equal(run.subflows.items[1].tcp.delivered, 0);
    policy_start_afresh(&run.policy, run.moment.now_ms);
    flow_for(&run, STEP_MS, (uint32_t[MOST]){1000, 1000});
    assert_string_equal(run.roles, "active retired");
    ARRAY_FREE(run.subflows);
}

static void a_slow_path_is_tried_ever_more_rarely_and_used_once_it_is_fast(void **state)
{
    const uint32_t rates[MOST] = {1000, 100};
    struct run run = two_subflows(1000, rates);
    unsigned trials = 0;

    (void)state;
    for (int second = 0; second < 200; second++) {
        uint64_t rest_ms = run.policy.rest_ms;

        flow_for(&run, 1000, rates);
        trials += run.policy.rest_ms != rest_ms;
    }
    assert_int_equal(trials, 3);
    assert_string_equal(run.roles, "active slow");
    flow_for(&run, 130000, (uint32_t[MOST]){1000, 1000});
    assert_string_equal(run.roles, "active active");
    ARRAY_FREE(run.subflows);
}

static void a_trial_that_costs_more_is_repeated_later(void **state)
{
    struct run run = {.moment.now_ms = 1000};

    (void)state;
    add_subflow(&run, 1000);
    flow_for(&run, 600, (uint32_t[MOST]){50});
    add_subflow(&run, 30000);
    run.subflows.items[0].tcp.backlog = 100000; /* two seconds' worth */
    decide(&run);
    assert_string_equal(run.roles, "active crowded");
    assert_in_range(run.policy.rest_ms, 190000, 210000);
    ARRAY_FREE(run.subflows);
}

static void joins_stand_by_in_a_lull_and_are_given_up_when_idle(void **state)
{
    struct run run = two_subflows(1000, (uint32_t[MOST]){1000, 1000});

    (void)state;
    ARRAY_EACH(subflow, run.subflows)
        subflow->tcp.backlog = 0;
    flow_for(&run, 2000, (uint32_t[MOST]){0, 0});
    assert_string_equal(run.roles, "active spare");
    assert_true(run.decision.wants_subflows);
    flow_for(&run, 30000, (uint32_t[MOST]){0, 0});
    assert_false(run.decision.wants_subflows);
    assert_int_equal(run.decision.next_ms, POLICY_NEVER);
    ARRAY_FREE(run.subflows);
}

static void whatever_the_samples_one_subflow_is_active(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < 300; seed++) {
        struct random random = {seed};
        struct run run = {.moment = {.mode = seed % 2, .now_ms = 1000}};
        uint32_t rates[MOST] = {0};

        for (int step = 0; step < 1000; step++) {
            bool active = false;

            if (!step || (run.subflows.count < LENGTH_OF(rates) && !random_below(&random, 100)))
                add_subflow(&run, 100 << random_below(&random, 8));
            for (size_t i = 0; i < LENGTH_OF(rates); i++) {
                if (!step || !random_below(&random, 150))
                    rates[i] = 10 << random_below(&random, 10);
            }
            flow_for(&run, STEP_MS, rates);
            ARRAY_EACH(subflow, run.subflows)
                active |= subflow->role == ROLE_ACTIVE;
            assert_true(active);
            assert_true(run.subflows.items[0].role < ROLE_CROWDED);
            assert_true(run.decision.next_ms > 0);
        }
        ARRAY_FREE(run.subflows);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(equal_paths_are_all_used),
        cmocka_unit_test(slow_paths_rest_and_their_data_is_resent_once),
        cmocka_unit_test(slow_start_on_long_paths_is_not_slowness),
        cmocka_unit_test(joins_on_a_full_link_rest),
        cmocka_unit_test(a_join_gives_way_to_traffic_that_comes_later),
        cmocka_unit_test(a_handshake_that_no_detour_explains_needs_no_trial),
        cmocka_unit_test(a_slow_path_is_tried_ever_more_rarely_and_used_once_it_is_fast),
        cmocka_unit_test(a_trial_that_costs_more_is_repeated_later),
        cmocka_unit_test(joins_stand_by_in_a_lull_and_are_given_up_when_idle),
        cmocka_unit_test(whatever_the_samples_one_subflow_is_active),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
