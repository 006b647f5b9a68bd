/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "substrate/optimise/state.h"

#include <math.h>

#include "base/cpu.h"
#include "substrate/optimise/shares.h"

#define WANTED_MEAN_WEIGHT 1000

static void scale_metrics(struct state *state)
{
    const struct fabric *fabric = state->fabric;
    uint32_t arcs = fabric->arc_count, greatest = 1;
    double mean = arcs ? 0 : 1;

    for (uint32_t arc = 0; arc < arcs; arc++) {
        mean += (double)fabric->metric[arc] / arcs;
        greatest = MAX(greatest, fabric->metric[arc]);
    }
    state->max_weight = MIN(PLAN_MAX_WEIGHT, SPF_MAX_DISTANCE / MAX(fabric->node_count, 1));

    /* A whole factor keeps the shortest paths. Huge metrics must shrink, to leave room above. */
    double factor = fmin(ceil(WANTED_MEAN_WEIGHT / mean), (double)state->max_weight / greatest);
    factor = state->max_stretch > 0 ? fmax(floor(factor), 1)
                                    : fmin(factor, 16 * WANTED_MEAN_WEIGHT / mean);
    state->mean_weight = mean * factor;
    for (size_t i = arcs; i < state->substrate_count * arcs; i++)
        if (state->plain[i] != SPF_INFINITY)
            state->plain[i] = (uint32_t)fmax(state->plain[i] * factor, 1);
}

/*
 * The way round a barred router may break the bound on stretch whatever the weights. Routers
 * whose plain path does so are left to substrate 0. Says whether there were any.
 */
static bool bar_long_detours(struct state *state, size_t substrate)
{
    const struct fabric *fabric = state->fabric;
    double *base = xcalloc(fabric->node_count, sizeof(*base));
    double *delay = xcalloc(fabric->node_count, sizeof(*delay));
    bool *late = xcalloc(fabric->node_count, sizeof(*late)), any = false;
    uint32_t *plain = state_plain(state, substrate);

    for (size_t i = 0; i < state->traffic->destinations.count; i++) {
        const struct routes *routes = state_routes(state, i);

        routes_worst(&routes[0], fabric->delay, base);
        routes_worst(&routes[substrate], fabric->delay, delay);
        /* Only the first late router of a path, counted from its end, is to blame. */
        memset(late, 0, fabric->node_count * sizeof(*late));
        ARRAY_EACH(hop, routes[substrate].hops) {
            late[hop->from] = delay[hop->from] > base[hop->from] * state->max_stretch * (1 + 1e-9);
            if (!late[hop->from] || late[hop->to] || plain[hop->arc] == SPF_INFINITY)
                continue;
            plain[hop->arc] = SPF_INFINITY;
            any = true;
        }
    }
    free(base);
    free(delay);
    free(late);
    return any;
}

static void route_plainly(struct state *state)
{
    size_t count = state->substrate_count;
    bool barred;

    do {
        memcpy(state->weights, state->plain, count * state->fabric->arc_count * sizeof(uint32_t));
        traffic_free_routes(state->traffic, state->routes, count);
        state->routes = traffic_route(state->traffic, state->weights, count);
        barred = false;
        for (size_t substrate = 1; state->max_stretch > 0 && substrate < count; substrate++)
            barred |= bar_long_detours(state, substrate);
    } while (barred);
}

void state_init(struct state *state, const struct traffic *traffic, const uint32_t *allowed,
                const struct generate_options *options)
{
    const struct fabric *fabric = traffic->fabric;
    size_t substrate_count = options->k;

    *state = (struct state){
        .traffic = traffic,
        .fabric = fabric,
        .substrate_count = substrate_count,
        .spread = options->spread,
        .max_stretch = options->max_stretch,
        .plain = xmemdup(allowed, substrate_count * fabric->arc_count * sizeof(uint32_t)),
        .weights = xcalloc(substrate_count * fabric->arc_count, sizeof(uint32_t)),
        .splits = xcalloc(traffic->matrix_count, sizeof(struct split)),
        .ecmp = xcalloc(traffic->matrix_count, sizeof(double)),
        .potentials = xcalloc(traffic->matrix_count, sizeof(double)),
        .overlaps = xcalloc(traffic->destinations.count, sizeof(double)),
        .shares = {1},
    };
    scale_metrics(state);
    route_plainly(state);
    for (size_t matrix = 0; matrix < traffic->matrix_count; matrix++) {
        split_init(&state->splits[matrix], traffic, matrix, state->routes, substrate_count);
        state->ecmp[matrix] = congestion_maximum(&state->splits[matrix].congestion);
    }
}

void state_free(struct state *state)
{
    for (size_t matrix = 0; matrix < state->traffic->matrix_count; matrix++)
        split_free(&state->splits[matrix]);
    traffic_free_routes(state->traffic, state->routes, state->substrate_count);
    free(state->plain);
    free(state->weights);
    free(state->splits);
    free(state->ecmp);
    free(state->potentials);
    free(state->overlaps);
    free(state->ceilings);
}

void state_reroute(struct state *state)
{
    traffic_free_routes(state->traffic, state->routes, state->substrate_count);
    state->routes = traffic_route(state->traffic, state->weights, state->substrate_count);
    for (size_t matrix = 0; matrix < state->traffic->matrix_count; matrix++) {
        state->splits[matrix].routes = state->routes;
        split_reload(&state->splits[matrix]);
    }
}

/*
 * Fixed shares could relieve the worst matrix at the cost of a lighter one. So a matrix is
 * measured against its own ECMP figure where that is below the worst.
 */
static double yardstick(const struct state *state, size_t matrix, double worst)
{
    return state->spread && state->ecmp[matrix] > 0 ? fmin(worst, state->ecmp[matrix]) : worst;
}

double state_utilisation(const struct state *state)
{
    double worst = 0;

    for (size_t matrix = 0; matrix < state->traffic->matrix_count; matrix++)
        worst = fmax(worst, congestion_maximum(&state->splits[matrix].congestion));
    return worst;
}

/* Prices the loads of all matrices on one scale. */
static void state_focus(struct state *state, unsigned sharpness)
{
    double worst = state_utilisation(state), excess = 1;

    for (size_t matrix = 0; matrix < state->traffic->matrix_count; matrix++)
        excess = fmax(excess, congestion_maximum(&state->splits[matrix].congestion) /
                                  yardstick(state, matrix, worst));
    for (size_t matrix = 0; matrix < state->traffic->matrix_count; matrix++)
        congestion_focus(&state->splits[matrix].congestion, sharpness,
                         excess * yardstick(state, matrix, worst));
    state_sum_potentials(state);
}

void state_sum_potentials(struct state *state)
{
    state->potential = 0;
    for (size_t matrix = 0; matrix < state->traffic->matrix_count; matrix++) {
        state->potentials[matrix] = congestion_potential(&state->splits[matrix].congestion);
        state->potential += state->potentials[matrix];
    }
}

double state_overlap(const struct state *state)
{
    double total = 0;

    for (size_t i = 0; i < state->traffic->destinations.count; i++)
        total += state->overlaps[i];
    return total;
}

void state_set_shares(struct state *state, const double *shares)
{
    memmove(state->shares, shares, sizeof(state->shares));
    for (size_t matrix = 0; matrix < state->traffic->matrix_count; matrix++)
        split_set_shares(&state->splits[matrix], state->shares);
}

static void init_share_problem(struct share_problem *problem, const struct state *state)
{
    double worst = state_utilisation(state), *yardsticks;

    yardsticks = xcalloc(state->traffic->matrix_count, sizeof(*yardsticks));
    for (size_t matrix = 0; matrix < state->traffic->matrix_count; matrix++)
        yardsticks[matrix] = yardstick(state, matrix, worst);
    shares_init(problem, state->traffic, state->routes, state->substrate_count, yardsticks);
    free(yardsticks);
}

static void improve_split(void *splits, size_t matrix, unsigned thread)
{
    (void)thread;
    split_improve((struct split *)splits + matrix);
}

void state_settle(struct state *state, unsigned sharpness)
{
    if (state->spread) {
        struct share_problem problem;

        /* A substrate with no share would never be improved. */
        init_share_problem(&problem, state);
        shares_improve(&problem, state->shares, 0.3 / (double)state->substrate_count, sharpness);
        shares_free(&problem);
        state_set_shares(state, state->shares);
    } else {
        state_focus(state, sharpness);
        cpu_parallel_for(state->traffic->matrix_count, improve_split, state->splits);
    }
    state_focus(state, sharpness);
}

double state_choose_shares(struct state *state)
{
    struct share_problem problem;

    init_share_problem(&problem, state);
    for (unsigned sharpness = 5; sharpness <= SHARPNESS_MOST; sharpness++)
        shares_improve(&problem, state->shares, 0, sharpness);
    shares_round(state->shares, state->substrate_count);
    shares_free(&problem);
    state_set_shares(state, state->shares);

    double worst = 0;
    for (size_t matrix = 0; matrix < state->traffic->matrix_count; matrix++) {
        double utilisation = congestion_maximum(&state->splits[matrix].congestion);

        if (utilisation > state->ecmp[matrix] * (1 + 1e-7))
            return INFINITY;
        worst = fmax(worst, utilisation);
    }
    return worst;
}
