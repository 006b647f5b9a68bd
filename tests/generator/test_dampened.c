/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "tests/unit.h"

#include "base/random.h"
#include "generator/topology/dampened.h"

enum {
    ROUTERS = 6,
    WHOLE = (1 << ROUTERS) - 1,
    HOLD_S = 100,
};

/* A ring in which cable i joins routers i and i + 1, as router 0 reports it. */
static bool see(struct dampened *dampened, unsigned cables, uint32_t metric, double now_s)
{
    struct topology_report report = {0};

    for (uint64_t i = 0; i < ROUTERS; i++) {
        uint64_t next = (i + 1) % ROUTERS;

        topology_report_add_router(&report,
                                   &(struct reported_router){.system_id = i, .runs_mcpr = true});
        ARRAY_PUSH(report.links, {.source = i, .target = next, .metric = metric});
        if (cables & 1 << i)
            ARRAY_PUSH(report.links, {.source = next, .target = i, .metric = metric});
    }
    live_trim(&report, 0);

    bool changed = dampened_update(dampened, &report, HOLD_S, now_s);

    topology_report_free(&report);
    return changed;
}

static void assert_size(const struct dampened *dampened, uint32_t nodes, size_t links)
{
    struct error error;
    struct network *network = dampened_network(dampened, &error);

    assert_int_equal(names_count(&network->nodes), nodes);
    assert_int_equal(network->links.count, links);
    network_free(network);
}

static void no_flapping_shorter_than_the_hold_is_a_change(void **state)
{
    struct random random = {1};
    struct dampened dampened = {0};

    (void)state;
    assert_true(see(&dampened, WHOLE, 10, 0));
    for (int now_s = 40; now_s < 100000; now_s += 10) {
        bool well = now_s % (HOLD_S - 10) == 0;

        assert_false(see(&dampened, well ? WHOLE : random_below(&random, WHOLE + 1),
                         well ? 10 : 1 + random_below(&random, 20), now_s));
    }
    assert_size(&dampened, ROUTERS, 2 * ROUTERS);
    dampened_free(&dampened);
}

static void what_has_left_must_stay_to_rejoin(void **state)
{
    const unsigned without_router_3 = WHOLE & ~(1 << 2 | 1 << 3);
    struct dampened dampened = {0};

    (void)state;
    see(&dampened, WHOLE, 10, 0);
    assert_false(see(&dampened, without_router_3, 10, 50));
    assert_false(see(&dampened, without_router_3, 10, 149));
    assert_true(see(&dampened, without_router_3, 10, 150));
    assert_size(&dampened, ROUTERS - 1, 2 * ROUTERS - 4);
    assert_false(see(&dampened, WHOLE, 10, 160));
    assert_false(see(&dampened, without_router_3, 10, 250));
    assert_false(see(&dampened, WHOLE, 10, 270));
    assert_false(see(&dampened, WHOLE, 10, 369));
    assert_true(see(&dampened, WHOLE, 10, 370));
    assert_size(&dampened, ROUTERS, 2 * ROUTERS);
    assert_int_equal(dampened.troubled, 0);
    dampened_free(&dampened);
}

static void new_values_count_at_once_only_while_young(void **state)
{
    struct dampened dampened = {0};

    (void)state;
    see(&dampened, WHOLE, 10, 0);
    assert_true(see(&dampened, WHOLE, 11, 5));
    assert_false(see(&dampened, WHOLE, 12, 60));
    assert_true(see(&dampened, WHOLE, 12, 160));
    dampened_free(&dampened);
}

static void maintenance_waits_ten_holds_and_its_end_none(void **state)
{
    struct dampened dampened = {0};

    (void)state;
    see(&dampened, WHOLE, 10, 0);
    assert_false(see(&dampened, WHOLE, NETWORK_MAX_METRIC, 5));
    assert_false(see(&dampened, WHOLE - 1, NETWORK_MAX_METRIC, 100));
    assert_false(see(&dampened, WHOLE - 1, NETWORK_MAX_METRIC, 900));
    assert_false(see(&dampened, WHOLE, 10, 1000));
    assert_false(see(&dampened, WHOLE, NETWORK_MAX_METRIC, 2000));
    assert_true(see(&dampened, WHOLE, NETWORK_MAX_METRIC, 3000));
    assert_true(see(&dampened, WHOLE, 10, 3001));
    dampened_free(&dampened);
}

static void time_without_reports_or_a_generator_does_not_count(void **state)
{
    struct dampened dampened = {0}, restarted = {0};
    struct error error;

    (void)state;
    see(&dampened, WHOLE, 10, 0);
    see(&dampened, WHOLE - 1, 10, 50);
    assert_false(dampened_update(&dampened, &(struct topology_report){0}, HOLD_S, 60));
    assert_false(dampened_update(&dampened, &(struct topology_report){0}, HOLD_S, 900));
    assert_false(see(&dampened, WHOLE - 1, 10, 1000));
    assert_true(see(&dampened, WHOLE - 1, 10, 1100));

    json_t *stored = dampened_to_json(&dampened);

    assert_true(dampened_from_json(&restarted, stored, &error));
    assert_false(see(&restarted, WHOLE - 2, 10, 9000));
    assert_size(&restarted, ROUTERS, 2 * ROUTERS - 2);
    json_decref(stored);
    dampened_free(&dampened);
    dampened_free(&restarted);
}

static void parallel_links_pair_by_their_remote_ids(void **state)
{
    struct topology_report report = {0};
    struct dampened dampened = {0};
    struct error error;

    (void)state;
    for (uint64_t i = 1; i <= 2; i++)
        topology_report_add_router(&report,
                                   &(struct reported_router){.system_id = i, .runs_mcpr = true});
    ARRAY_PUSH(report.links, {.source = 1, .target = 2, .id = 10, .remote_id = 21});
    ARRAY_PUSH(report.links, {.source = 1, .target = 2, .id = 11, .remote_id = 20});
    ARRAY_PUSH(report.links, {.source = 2, .target = 1, .id = 20, .remote_id = 11});
    ARRAY_PUSH(report.links, {.source = 2, .target = 1, .id = 21, .remote_id = 10});
    live_trim(&report, 2);
    dampened_update(&dampened, &report, HOLD_S, 0);

    struct network *network = dampened_network(&dampened, &error);
    const struct network_link *links = network->links.items;

    assert_string_equal(links[0].key, "0x0000000a");
    assert_string_equal(links[links[0].reverse].key, "0x00000015");
    network_free(network);
    dampened_free(&dampened);
    topology_report_free(&report);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(no_flapping_shorter_than_the_hold_is_a_change),
        cmocka_unit_test(what_has_left_must_stay_to_rejoin),
        cmocka_unit_test(new_values_count_at_once_only_while_young),
        cmocka_unit_test(maintenance_waits_ten_holds_and_its_end_none),
        cmocka_unit_test(time_without_reports_or_a_generator_does_not_count),
        cmocka_unit_test(parallel_links_pair_by_their_remote_ids),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
