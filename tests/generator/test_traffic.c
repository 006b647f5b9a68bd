/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "tests/unit.h"

#include <math.h>
#include <stdio.h>

#include "base/random.h"
#include "generator/demands/drift.h"
#include "generator/demands/estimate.h"
#include "generator/demands/meter.h"
#include "substrate/generate/generate.h"

enum {
    ROUTERS = 20,
    SUBSTRATES = 3,
};

/* A ring with chords. */
static struct network *random_network(struct random *random)
{
    struct network *network = network_new();
    struct error error;

    for (int i = 0; i < ROUTERS; i++)
        network_add_node(network, (char[]){(char)('a' + i), 0});
    for (uint32_t i = 0; i < 2 * ROUTERS; i++) {
        uint32_t a = i % ROUTERS;
        uint32_t b = (a + 1 + (i < ROUTERS ? 0 : random_below(random, ROUTERS - 1))) % ROUTERS;

        for (int way = 0; way < 2; way++)
            network_add_link(network, way ? a : b, way ? b : a, NULL);
    }
    for (uint32_t link = 0; link < network->links.count; link++) {
        network_set_link_value(network, link, "metric", 1 + random_below(random, 4));
        network_set_link_value(network, link, "bandwidth", 100);
    }
    assert_true(network_finish(network, &error));
    return network;
}

/* Sets the rates that the demands cause if each pair splits over the substrates at random. */
static void load(struct observation *observation, const struct demands *demands,
                 struct random *random)
{
    const struct fabric *fabric = observation->fabric;
    struct routes routes = {0};
    struct spf_tree tree = {0};
    double at[ROUTERS] = {0};

    ARRAY_EACH(demand, demands->list) {
        double left = demand->mbps;

        observation->entering[demand->source] += left;
        observation->leaving[demand->target] += left;
        for (size_t i = SUBSTRATES; i-- > 0;) {
            at[demand->source] = i ? left * random_unit(random) / 2 : left;
            left -= at[demand->source];
            routes_compute(&routes, fabric, observation->weights + i * fabric->arc_count,
                           demand->target, NULL, &tree);
            routes_carry(&routes, at, observation->load);
        }
    }
    routes_free(&routes);
    spf_tree_free(&tree);
}

/* The mean distance of the estimate from the truth, over random networks and plans. */
static double mean_error(bool gravity, bool edges)
{
    struct generate_options options = generate_defaults();
    struct random random = {1};
    struct error error;
    double sum = 0;

    options.k = SUBSTRATES;
    options.method = "random";
    for (options.seed = 0; options.seed < 10; options.seed++) {
        struct network *network = random_network(&random);
        struct plan *plan = generate_plan(network, &options, NULL, &error);
        struct demands truth = {0};
        struct observation observation;
        struct fabric fabric;
        double mass[ROUTERS];

        for (uint32_t i = 0; i < ROUTERS; i++)
            mass[i] = -log(1 - random_unit(&random));
        for (uint32_t i = 0; gravity && i < ROUTERS * ROUTERS; i++)
            ARRAY_PUSH(truth.list,
                       {i / ROUTERS, i % ROUTERS, mass[i / ROUTERS] * mass[i % ROUTERS]});
        for (uint32_t i = 0; !gravity && i < 5; i++)
            ARRAY_PUSH(truth.list, {i, random_below(&random, ROUTERS), 10 + mass[i]});
        demands_normalise(&truth);
        uint32_t *metrics = network_metrics(network);

        fabric_init(&fabric, network, metrics);
        free(metrics);
        assert_true(observation_init(&observation, &fabric, plan, &error));
        load(&observation, &truth, &random);
        for (uint32_t i = 0; !edges && i < ROUTERS; i++)
            observation.entering[i] = observation.leaving[i] = NAN;

        struct demands estimate = estimate_demands(&observation, NULL);

        sum += drift_distance(&truth, &estimate);
        demands_free(&estimate);
        demands_free(&truth);
        observation_free(&observation);
        fabric_free(&fabric);
        plan_free(plan);
        network_free(network);
    }
    print_message("gravity %d, edge counters %d: mean distance %.3f\n", gravity, edges, sum / 10);
    return sum / 10;
}

static void estimates_come_near_the_truth(void **state)
{
    (void)state;
    assert_true(mean_error(false, true) < 0.45);
    assert_true(mean_error(true, true) < DRIFT_ENDS);
    assert_true(mean_error(true, false) < 0.45);
}

/* Two pairs, the first of which has this part of the traffic. */
static struct demands two_pairs(double part, double total)
{
    struct demands demands = {0};

    ARRAY_PUSH(demands.list, {0, 1, part * total});
    ARRAY_PUSH(demands.list, {0, 2, (1 - part) * total});
    demands_normalise(&demands);
    return demands;
}

/* The window, one a second, in which a drift from an even split has lasted 3 s; or -1. */
static int window_of_change(const double *parts, int count, double *mean_part)
{
    struct demands planned = two_pairs(0.5, 1), mean = {0};
    struct drift drift = {0};
    int found = -1;

    for (int i = 0; i < count && found < 0; i++) {
        struct demands estimate = two_pairs(parts[i], 70);

        if (drift_update(&drift, &planned, &estimate, 3, i, &mean)) {
            found = i;
            *mean_part = mean.list.items[0].mbps / 70;
        }
        demands_free(&estimate);
    }
    drift_reset(&drift);
    demands_free(&planned);
    demands_free(&mean);
    return found;
}

static void only_a_dampened_drift_counts(void **state)
{
    double mean = 0;

    (void)state;
    assert_int_equal(window_of_change((double[]){.7, .7, .7, .7, .7, .7}, 6, &mean), -1);
    assert_int_equal(window_of_change((double[]){1, 1, 1, .5, 1, 1, 1}, 7, &mean), -1);
    assert_int_equal(window_of_change((double[]){1, 0, 1, 0, 1, 0, 1, 0}, 8, &mean), -1);
    assert_int_equal(window_of_change((double[]){.5, 1, .7, .7, 1, 1}, 6, &mean), 4);
    assert_true(fabs(mean - 0.85) < 1e-9);
}

static double report(struct meter *meter, uint64_t bytes, uint64_t time_us)
{
    struct link_counter links[] = {{9, 0}, {7, bytes}};

    meter_take(meter, 1, &(struct counter_report){.links = {links, 2, 2}}, time_us, 5);
    return meter_link_mbps(meter_router(meter, 1), 7);
}

static void restarted_counters_give_no_rate(void **state)
{
    struct meter meter = {0};

    (void)state;
    assert_true(isnan(report(&meter, 1000, 1000000)));
    assert_true(report(&meter, 2501000, 3000000) == 10);
    assert_true(isnan(report(&meter, 5, 4000000)));
    assert_true(isnan(report(&meter, 100, 2000)));
    assert_true(report(&meter, 100, 3000) == 0);
    assert_true(isnan(meter_router(&meter, 1)->entering_mbps));
    meter_expire(&meter, 6);
    assert_null(meter_router(&meter, 1));
    meter_free(&meter);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(estimates_come_near_the_truth),
        cmocka_unit_test(only_a_dampened_drift_counts),
        cmocka_unit_test(restarted_counters_give_no_rate),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
