/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "substrate/optimise/spread/cost.h"

#include <math.h>

/* What 1% more load on all links, and 1% more metric travelled, are worth in utilisation. */
#define LOAD_WEIGHT 0.1
#define LENGTH_WEIGHT 0.025
/* The variations are only samples, so a sharper maximum would fit the plan to their accidents. */
#define MOST_VARIED_SHARPNESS 6

static inline __attribute__((always_inline)) void
pass_on(size_t width, double part, const double *restrict from, double *restrict to,
        double *restrict load, const double *restrict price, double *restrict paid)
{
    for (size_t matrix = 0; matrix < width; matrix++) {
        double amount = from[matrix] * part;

        to[matrix] += amount;
        load[matrix] += amount;
        paid[matrix] += amount * price[matrix];
    }
}

/* Inlined for the usual widths, which the compiler then turns into vector instructions. */
static inline __attribute__((always_inline)) double carry(size_t width, const double *price,
                                                          const struct demand_group *to,
                                                          const struct routes *routes,
                                                          double factor, double *at, double *load)
{
    double paid[COST_MAX_MATRICES], sum = 0;

    for (size_t matrix = 0; matrix < width; matrix++) {
        const double *mbps = group_mbps(to, matrix);

        paid[matrix] = 0;
        for (uint32_t i = 0; i < to->source_count; i++)
            at[to->sources[i] * width + matrix] = factor * mbps[i];
    }
    for (size_t i = routes->hops.count; i-- > 0;) {
        const struct route_hop *hop = &routes->hops.items[i];

        pass_on(width, hop->part, at + hop->from * width, at + hop->to * width,
                load + hop->arc * width, price + hop->arc * width, paid);
    }
    memset(at, 0, routes->node_count * width * sizeof(*at));
    for (size_t matrix = 0; matrix < width; matrix++)
        sum += paid[matrix];
    return sum;
}

double cost_carry(const struct situation *situation, const struct demand_group *to,
                  const struct routes *routes, double factor, double *at, double *load)
{
    if (situation->width == 1)
        return carry(1, situation->price, to, routes, factor, at, load);
    if (situation->width == COST_USUAL_WIDTH)
        return carry(COST_USUAL_WIDTH, situation->price, to, routes, factor, at, load);
    return carry(situation->width, situation->price, to, routes, factor, at, load);
}

/*
 * Each of the terms below takes load[arc][matrix] and returns its part of the cost. If `price` is
 * not NULL, it adds its gradient there.
 */

/* The logarithm of the soft maximum over `given` matrices from `first` on, times `weight`. */
static double peak_term(const struct cost *cost, size_t first, unsigned sharpness, double weight,
                        const double *load, double *price)
{
    const struct fabric *fabric = cost->draft->fabric;
    size_t width = cost->draft->traffic->matrix_count, end = first + cost->given;
    double order = 1u << sharpness, peak = 0, sum = 0;

    for (size_t arc = 0; arc < fabric->arc_count; arc++)
        for (size_t i = arc * width + first; i < arc * width + end; i++)
            if (load[i] > peak * fabric->capacity[arc])
                peak = load[i] / fabric->capacity[arc];
    if (peak <= 0)
        return 0;

    double least = peak * exp(-18 / order); /* a cooler link adds less than 2e-8 */
    for (int pass = 0; pass < (price ? 2 : 1); pass++) {
        for (size_t arc = 0; arc < fabric->arc_count; arc++) {
            for (size_t i = arc * width + first; i < arc * width + end; i++) {
                if (load[i] < least * fabric->capacity[arc])
                    continue;

                double term = load[i] / (peak * fabric->capacity[arc]);
                for (unsigned doubled = 0; doubled < sharpness; doubled++)
                    term *= term;
                if (pass == 0)
                    sum += term;
                else
                    price[i] += weight * term / (sum * load[i]);
            }
        }
    }
    return weight * (log(peak) + log(sum) / order);
}

static double peak_terms(const struct cost *cost, const double *load, double *price)
{
    size_t width = cost->draft->traffic->matrix_count, variations = width / cost->given - 1;
    double weight = variations ? cost->given_weight : 1;
    double sum = peak_term(cost, 0, cost->sharpness, weight, load, price);

    for (size_t first = cost->given; first < width; first += cost->given)
        sum += peak_term(cost, first, MIN(cost->sharpness, MOST_VARIED_SHARPNESS),
                         (1 - weight) / (double)variations, load, price);
    return sum;
}

static void sum_loads(const struct cost *cost, const double *load, double *total, double *length)
{
    const struct fabric *fabric = cost->draft->fabric;

    *total = *length = 0;
    for (size_t arc = 0; arc < fabric->arc_count; arc++) {
        for (size_t matrix = 0; matrix < cost->given; matrix++) {
            double mbps = load[arc * cost->draft->traffic->matrix_count + matrix];

            *total += mbps;
            *length += mbps * fabric->metric[arc];
        }
    }
}

static double length_terms(const struct cost *cost, const double *load, double *price)
{
    const struct fabric *fabric = cost->draft->fabric;
    double total, length;

    sum_loads(cost, load, &total, &length);
    for (size_t arc = 0; price && arc < fabric->arc_count; arc++)
        for (size_t matrix = 0; matrix < cost->given; matrix++)
            price[arc * cost->draft->traffic->matrix_count + matrix] +=
                LOAD_WEIGHT / total + LENGTH_WEIGHT * fabric->metric[arc] / length;
    return LOAD_WEIGHT * log(total / cost->ecmp_load) +
           LENGTH_WEIGHT * log(length / cost->ecmp_length);
}

/*
 * ECMP's worst failure is often one that no routing can ease, so a good plan has to meet that
 * limit exactly. The penalty is therefore nothing at the limit, and linear above it.
 */
static double penalty_term(const struct cost *cost, size_t width, const double *limits,
                           const double *load, double *price)
{
    const struct fabric *fabric = cost->draft->fabric;
    double excess = 0;

    for (size_t arc = 0; arc < fabric->arc_count; arc++) {
        for (size_t matrix = 0; matrix < cost->given; matrix++) {
            double room = limits[matrix] * fabric->capacity[arc] * (1 + COST_SLACK);

            if (load[arc * width + matrix] <= room || room <= 0)
                continue;
            excess += load[arc * width + matrix] / room - 1;
            if (price)
                price[arc * width + matrix] += cost->penalty / room;
        }
    }
    return cost->penalty * excess;
}

static double all_terms(const struct cost *cost, const struct situation *situation,
                        const double *load, double *price)
{
    if (situation->failed != FABRIC_NO_ARC)
        return penalty_term(cost, situation->width, cost->ecmp_failure, load, price);
    return peak_terms(cost, load, price) + (cost->peak_only ? 0 : length_terms(cost, load, price)) +
           penalty_term(cost, situation->width, cost->ecmp, load, price);
}

double cost_of_load(const struct cost *cost, const struct situation *situation, const double *load)
{
    return all_terms(cost, situation, load, NULL);
}

static void mix(const struct cost *cost, const struct situation *situation, const int *shares,
                double *load)
{
    size_t size = situation_size(cost, situation);

    memset(load, 0, size * sizeof(*load));
    for (size_t substrate = 0; substrate < cost->draft->substrate_count; substrate++) {
        const double *alone = situation->alone + substrate * size;
        double share = (double)shares[substrate] / SHARE_UNITS;

        for (size_t i = 0; share > 0 && i < size; i++)
            load[i] += share * alone[i];
    }
}

double cost_of_shares(const struct cost *cost, const int *shares, double *scratch)
{
    double sum = 0;

    ARRAY_EACH(situation, cost->situations) {
        mix(cost, situation, shares, scratch);
        sum += cost_of_load(cost, situation, scratch);
    }
    return sum;
}

static void update(const struct cost *cost, struct situation *situation)
{
    size_t width = situation->width;

    mix(cost, situation, cost->shares, situation->load);
    memset(situation->price, 0, situation_size(cost, situation) * sizeof(double));
    situation->cost = all_terms(cost, situation, situation->load, situation->price);
    situation->total_heat = 0;
    for (size_t arc = 0; arc < cost->draft->fabric->arc_count; arc++) {
        double heat = 0;

        for (size_t i = arc * width; i < (arc + 1) * width; i++)
            heat += situation->price[i] * situation->load[i];
        situation->heat[arc] = heat;
        situation->total_heat += heat;
    }
}

void cost_update(struct cost *cost)
{
    ARRAY_EACH(situation, cost->situations)
        update(cost, situation);
}

double cost_total(const struct cost *cost)
{
    double sum = 0;

    ARRAY_EACH(situation, cost->situations)
        sum += situation->cost;
    return sum;
}

double cost_utilisation(const struct cost *cost, size_t matrix)
{
    const struct fabric *fabric = cost->draft->fabric;
    const struct situation *intact = cost->situations.items;
    double most = 0;

    for (size_t arc = 0; arc < fabric->arc_count; arc++)
        most = fmax(most, intact->load[arc * intact->width + matrix] / fabric->capacity[arc]);
    return most;
}

double cost_load(const struct cost *cost)
{
    double total, length;

    sum_loads(cost, cost->situations.items->load, &total, &length);
    return total;
}

static void route_round_failure(const struct draft *draft, struct situation *situation)
{
    uint32_t back = fabric_reverse(draft->fabric, situation->failed);

    free(situation->weights);
    situation->weights = xmemdup(draft->weights, draft_weight_bytes(draft));
    for (size_t i = 0; i < draft->substrate_count; i++) {
        uint32_t *weights = situation->weights + i * draft->fabric->arc_count;

        weights[situation->failed] = SPF_INFINITY;
        if (back != FABRIC_NO_ARC)
            weights[back] = SPF_INFINITY;
    }
    traffic_free_routes(draft->traffic, situation->routes, draft->substrate_count);
    situation->routes = traffic_route(draft->traffic, situation->weights, draft->substrate_count);
}

static void reload(const struct cost *cost, struct situation *situation)
{
    const struct draft *draft = cost->draft;
    size_t size = situation_size(cost, situation);
    double *at = xcalloc(draft->fabric->node_count * situation->width, sizeof(*at));

    if (situation->failed == FABRIC_NO_ARC) {
        situation->weights = draft->weights;
        situation->routes = draft->routes;
    } else {
        route_round_failure(draft, situation);
    }

    const struct routes *routes = situation->routes;
    memset(situation->alone, 0, draft->substrate_count * size * sizeof(double));
    ARRAY_EACH(to, draft->traffic->destinations)
        for (size_t i = 0; i < draft->substrate_count; i++)
            cost_carry(situation, to, routes++, 1, at, situation->alone + i * size);
    free(at);
}

void cost_reroute(struct cost *cost)
{
    draft_reroute(cost->draft);
    ARRAY_EACH(situation, cost->situations)
        reload(cost, situation);
    cost_update(cost);
}

static struct situation *add_situation(struct cost *cost, uint32_t failed, size_t width)
{
    size_t arcs = cost->draft->fabric->arc_count;
    struct situation situation = {
        .failed = failed,
        .width = width,
        .alone = xcalloc(cost->draft->substrate_count * arcs * width, sizeof(double)),
        .load = xcalloc(arcs * width, sizeof(double)),
        .price = xcalloc(arcs * width, sizeof(double)),
        .heat = xcalloc(arcs, sizeof(double)),
    };

    reload(cost, &situation);
    ARRAY_PUSH(cost->situations, situation);
    return &cost->situations.items[cost->situations.count - 1];
}

void cost_watch(struct cost *cost, uint32_t arc)
{
    update(cost, add_situation(cost, arc, cost->given));
}

static void situation_free(const struct draft *draft, struct situation *situation)
{
    if (situation->failed != FABRIC_NO_ARC) {
        traffic_free_routes(draft->traffic, situation->routes, draft->substrate_count);
        free(situation->weights);
    }
    free(situation->alone);
    free(situation->load);
    free(situation->price);
    free(situation->heat);
}

void cost_unwatch(struct cost *cost, size_t situation)
{
    situation_free(cost->draft, &cost->situations.items[situation]);
    ARRAY_REMOVE(cost->situations, situation);
}

void cost_init(struct cost *cost, struct draft *draft, size_t given, double given_weight,
               bool peak_only)
{
    *cost = (struct cost){
        .draft = draft,
        .given = given,
        .given_weight = given_weight,
        .peak_only = peak_only,
        .shares = {SHARE_UNITS},
    };

    struct situation *intact = add_situation(cost, FABRIC_NO_ARC, draft->traffic->matrix_count);
    mix(cost, intact, cost->shares, intact->load);
    sum_loads(cost, intact->load, &cost->ecmp_load, &cost->ecmp_length);
    for (size_t matrix = 0; matrix < given; matrix++)
        cost->ecmp[matrix] = cost_utilisation(cost, matrix);
    cost_update(cost);
}

void cost_free(struct cost *cost)
{
    ARRAY_EACH(situation, cost->situations)
        situation_free(cost->draft, situation);
    ARRAY_FREE(cost->situations);
}
