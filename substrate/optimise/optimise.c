/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "substrate/optimise/optimise.h"

#include <math.h>

#include "base/clock.h"
#include "base/log.h"
#include "substrate/evaluate/assume.h"
#include "substrate/evaluate/shape.h"
#include "substrate/optimise/schedule.h"
#include "substrate/optimise/spread/cost.h"
#include "substrate/optimise/spread/spread.h"

/* The matrices that stand in for unknown demands. Fixed shares cannot adapt, so they need more. */
enum {
    SPLIT_SCENARIOS = 8,
    SPREAD_SCENARIOS = COST_USUAL_WIDTH,
};

/* By default eight seconds, and up to 50 in step with the cost of routing everything once. */
static double budget_seconds(const struct generate_options *options, const struct traffic *traffic)
{
    double size = (double)traffic->destinations.count * traffic->fabric->arc_count;

    if (options->seconds > 0 || options->steps > 0)
        return options->seconds;
    return fmin(fmax(size / 15000, 8), 50);
}

static void hand_over(struct generation *generation, const struct draft *draft)
{
    const struct fabric *fabric = draft->fabric;
    struct asymmetry asymmetry = shape_asymmetry(fabric, draft->weights, draft->substrate_count);

    for (unsigned substrate = 0; substrate < draft->substrate_count; substrate++)
        for (uint32_t arc = 0; arc < fabric->arc_count; arc++)
            generation_weights(generation, substrate)[fabric->in.link[arc]] =
                draft_weights(draft, substrate)[arc];
    generation->report.ecmp_asymmetry = asymmetry.ecmp;
    generation->report.plan_asymmetry = asymmetry.substrates;
    if (draft->symmetric && asymmetry.ecmp > 0)
        log_warning("substrate 0 follows the IS-IS metrics, under which the path of %.3g%% of the "
                    "pairs of routers may differ by direction; only other metrics can change that",
                    100 * asymmetry.ecmp);
}

static void run_search(struct generation *generation, struct draft *draft, struct traffic *traffic,
                       bool assumed, uint64_t start_ms)
{
    const struct generate_options *options = generation->options;
    size_t given = assumed ? 0 : traffic->matrix_count;
    struct search search;

    search_init(&search, draft, generation, start_ms, budget_seconds(options, traffic));
    if (given && options->spread && !options->peak_only)
        spread_vary(traffic, options->seed);
    if (options->spread)
        spread_run(&search, given, generation->shares, &generation->report);
    else
        schedule_run(&search, assumed ? traffic : NULL, &generation->report);
    generation->report.steps = search.steps;
    search_free(&search);
}

static bool run(struct generation *generation, struct traffic *traffic, bool assumed,
                uint64_t start_ms, struct error *error)
{
    const struct generate_options *options = generation->options;
    uint32_t *allowed = fabric_weights(traffic->fabric, generation->weights, options->k);
    bool has_choice = traffic->destinations.count > 0 && (options->k > 1 || !assumed);
    struct draft draft;

    if (options->symmetric)
        traffic_add_idle_destinations(traffic);

    bool good = draft_init(&draft, traffic, allowed, options, error);
    if (good && has_choice)
        run_search(generation, &draft, traffic, assumed, start_ms);
    else
        for (unsigned i = 0; i < options->k; i++)
            generation->shares[i] = i == 0;
    if (good)
        hand_over(generation, &draft);
    draft_free(&draft);
    free(allowed);
    return good;
}

/* A bound on stretch must hold for every pair, so none may then be left out. */
static uint32_t assumed_routers(const struct fabric *fabric, const struct generate_options *options)
{
    return options->max_stretch > 0 ? fabric->node_count : MIN(fabric->node_count, ASSUMED_ROUTERS);
}

static void assume_traffic(struct traffic *traffic, const struct fabric *fabric, uint32_t routers,
                           bool spread)
{
    unsigned wanted = spread ? SPREAD_SCENARIOS : SPLIT_SCENARIOS;
    unsigned count = routers > ASSUMED_ROUTERS ? 1 : wanted;
    struct demands guesses[SPREAD_SCENARIOS] = {0};

    for (unsigned i = 0; i < count; i++)
        assume_demands(&guesses[i], fabric, routers, i);
    traffic_init(traffic, fabric, guesses, count);
    for (unsigned i = 0; i < count; i++)
        demands_free(&guesses[i]);
}

bool optimise_generate(struct generation *generation, struct error *error)
{
    const struct generate_options *options = generation->options;
    uint64_t start_ms = clock_ms();
    struct fabric fabric;
    struct traffic traffic;

    if (options->demand_count > OPTIMISE_MAX_MATRICES)
        return error_set(error, "the limit is %d demand matrices", OPTIMISE_MAX_MATRICES);
    fabric_init(&fabric, generation->network, generation->weights);
    if (options->max_stretch > 0 && !fabric.has_delay)
        log_info("no link has a delay; bounding the stretch in hops");
    traffic_init(&traffic, &fabric, options->demands, options->demand_count);
    if (traffic.unroutable_mbps > 0)
        log_warning("leaving out %g Mbit/s between routers that no path joins",
                    traffic.unroutable_mbps);

    bool assumed = traffic.destinations.count == 0;
    size_t destinations = assumed ? assumed_routers(&fabric, options) : traffic.destinations.count;
    bool good = traffic_check_size(options->symmetric ? fabric.node_count : destinations,
                                   fabric.node_count, options->k, error);

    if (good && assumed) {
        traffic_free(&traffic);
        assume_traffic(&traffic, &fabric, (uint32_t)destinations, options->spread);
    }
    good = good && run(generation, &traffic, assumed, start_ms, error);
    traffic_free(&traffic);
    fabric_free(&fabric);
    return good;
}
