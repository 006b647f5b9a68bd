/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "substrate/optimise/spread/attempt.h"

#include <math.h>

#include "substrate/optimise/reroute.h"

/* A move that cannot gain more than this is not worth judging exactly. */
#define LEAST_SAVING 1e-5

/* What a move does in one situation. */
struct effect {
    struct reroute reroute;
    double *change; /* [arc][matrix] of the load that the substrate would carry alone */
};

struct attempt {
    ARRAY(struct effect) effects; /* [situation] */
    double *at;                   /* [node][matrix] */
    double *load;                 /* [arc][matrix] */
    double *scratch;              /* [2][node] */
};

void attempts_init(struct attempts *attempts, struct cost *cost)
{
    const struct situation *intact = cost->situations.items;
    size_t nodes = cost->draft->fabric->node_count;

    *attempts = (struct attempts){.cost = cost};
    for (unsigned i = 0; i < search_thread_count(); i++)
        ARRAY_PUSH(attempts->threads,
                   {.at = xcalloc(nodes * intact->width, sizeof(double)),
                    .load = xcalloc(situation_size(cost, intact), sizeof(double)),
                    .scratch = xcalloc(2 * nodes, sizeof(double))});
}

void attempts_free(struct attempts *attempts)
{
    ARRAY_EACH(attempt, attempts->threads) {
        ARRAY_EACH(effect, attempt->effects) {
            reroute_free(&effect->reroute);
            free(effect->change);
        }
        ARRAY_FREE(attempt->effects);
        free(attempt->at);
        free(attempt->load);
        free(attempt->scratch);
    }
    ARRAY_FREE(attempts->threads);
}

static bool can_gain(const struct situation *situation)
{
    return situation->failed == FABRIC_NO_ARC || situation->cost > 0;
}

/* All failures have one size, so an effect serves whichever comes to stand in its place. */
static void add_effects(struct attempt *attempt, const struct cost *cost)
{
    for (size_t nth = attempt->effects.count; nth < cost->situations.count; nth++) {
        size_t size = situation_size(cost, &cost->situations.items[nth]);

        ARRAY_PUSH(attempt->effects, {.change = xcalloc(size, sizeof(double))});
        reroute_init(&attempt->effects.items[nth].reroute, cost->draft);
    }
}

static void begin(struct attempt *attempt, const struct cost *cost, size_t nth,
                  const struct move *move)
{
    const struct situation *situation = &cost->situations.items[nth];
    struct effect *effect = &attempt->effects.items[nth];

    reroute_begin(&effect->reroute, move, situation->weights, situation->routes);
    memset(effect->change, 0, situation_size(cost, situation) * sizeof(double));
}

/* What the destination's traffic would save at today's prices; -INFINITY if its routes are barred.
 */
static double shift(struct attempt *attempt, const struct cost *cost, size_t nth,
                    uint32_t destination)
{
    const struct situation *situation = &cost->situations.items[nth];
    const struct demand_group *to = &cost->draft->traffic->destinations.items[destination];
    struct effect *effect = &attempt->effects.items[nth];
    const struct routes *new = &effect->reroute.routes[destination];

    if (!reroute_destination(&effect->reroute, destination))
        return 0;
    if (nth == 0 && !draft_admits(cost->draft, destination, new, attempt->scratch))
        return -INFINITY;
    return -cost_carry(situation, to, reroute_old(&effect->reroute, destination), -1, attempt->at,
                       effect->change) -
           cost_carry(situation, to, new, 1, attempt->at, effect->change);
}

/* The saving at today's prices, which the true gain hardly ever exceeds; or -INFINITY. */
static double shift_where_costly(struct attempt *attempt, const struct cost *cost,
                                 const struct move *move)
{
    size_t count = cost->draft->traffic->destinations.count;
    struct savings savings = {0};

    for (size_t nth = 0; nth < cost->situations.count; nth++)
        if (can_gain(&cost->situations.items[nth]))
            begin(attempt, cost, nth, move);
    for (size_t i = 0; i < count; i++) {
        double saving = 0;

        for (size_t nth = 0; nth < cost->situations.count; nth++)
            if (can_gain(&cost->situations.items[nth]))
                saving += shift(attempt, cost, nth, scattered(i, count));
        if (isinf(saving) || (saving != 0 && !savings_add(&savings, saving)))
            return -INFINITY;
    }
    return savings.sum;
}

static double gain_in(struct attempt *attempt, const struct cost *cost, size_t nth, double share)
{
    const struct situation *situation = &cost->situations.items[nth];
    const double *change = attempt->effects.items[nth].change;
    size_t size = situation_size(cost, situation);

    for (size_t i = 0; i < size; i++)
        attempt->load[i] = situation->load[i] + share * change[i];
    return situation->cost - cost_of_load(cost, situation, attempt->load);
}

static double try(void *context, const struct move *move, unsigned thread)
{
    const struct attempts *attempts = context;
    const struct cost *cost = attempts->cost;
    struct attempt *attempt = &attempts->threads.items[thread];
    double share = (double)cost->shares[move->substrate] / SHARE_UNITS, gain = 0;

    add_effects(attempt, cost);
    if (share == 0 || share * shift_where_costly(attempt, cost, move) < LEAST_SAVING)
        return -INFINITY;
    for (size_t nth = 0; nth < cost->situations.count; nth++)
        if (can_gain(&cost->situations.items[nth]))
            gain += gain_in(attempt, cost, nth, share);
    for (size_t nth = 0; nth < cost->situations.count && gain > 0; nth++) {
        if (can_gain(&cost->situations.items[nth]))
            continue;
        begin(attempt, cost, nth, move);
        for (uint32_t i = 0; i < cost->draft->traffic->destinations.count; i++)
            shift(attempt, cost, nth, i);
        gain += gain_in(attempt, cost, nth, share);
    }
    return gain > 0 ? gain : -INFINITY;
}

static void commit(void *context)
{
    struct attempts *attempts = context;
    struct effect *effect = attempts->threads.items->effects.items;

    ARRAY_EACH(situation, attempts->cost->situations) {
        size_t size = situation_size(attempts->cost, situation);
        double *alone = situation->alone + effect->reroute.move->substrate * size;

        reroute_commit(&effect->reroute);
        for (size_t i = 0; i < size; i++)
            alone[i] += effect->change[i];
        effect++;
    }
    cost_update(attempts->cost);
}

/* Aims at the intact network, or as often at one of the failures that are over their limit. */
static void propose(const void *context, struct move *move, struct random *random)
{
    const struct cost *cost = ((const struct attempts *)context)->cost;
    const struct situation *chosen = cost->situations.items;
    uint32_t seen = 0;

    if (random_below(random, 2))
        ARRAY_EACH(situation, cost->situations)
            if (situation->failed != FABRIC_NO_ARC && situation->cost > 0 &&
                random_below(random, ++seen) == 0)
                chosen = situation;
    move_nearby(move,
                &(struct guide){cost->draft, chosen->weights, chosen->routes, chosen->heat,
                                chosen->total_heat},
                random);
}

static double *avoid(const void *context, size_t substrate)
{
    const struct cost *cost = ((const struct attempts *)context)->cost;
    double *prices = xcalloc(cost->draft->fabric->arc_count, sizeof(*prices));

    (void)substrate;
    ARRAY_EACH(situation, cost->situations)
        for (size_t i = 0; i < situation_size(cost, situation); i++)
            prices[i / situation->width] += situation->price[i];
    return prices;
}

struct objective attempts_objective(struct attempts *attempts)
{
    return (struct objective){propose, avoid, try, commit, attempts};
}
