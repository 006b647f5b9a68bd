/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "substrate/optimise/trial.h"

#include <math.h>

/* A matrix with less than this part of the potential has no say in which moves look good. */
#define NEGLIGIBLE 1e-3

void trial_init(struct trial *trial, const struct state *state)
{
    const struct traffic *traffic = state->traffic;
    size_t destinations = traffic->destinations.count;

    *trial = (struct trial){
        .state = state,
        .sums = xcalloc(3 * (size_t)state->fabric->node_count, sizeof(double)),
        .splits = xcalloc(traffic->matrix_count, sizeof(struct split)),
        .rows = xcalloc(traffic->matrix_count * destinations, sizeof(struct split_row)),
        .overlaps = xcalloc(destinations, sizeof(double)),
    };
    for (size_t matrix = 0; matrix < traffic->matrix_count; matrix++)
        split_init_workspace(&trial->splits[matrix], traffic, state->substrate_count);
    reroute_init(&trial->reroute, state->draft);
    overlap_init(&trial->overlap, traffic, state->substrate_count);
}

void trial_free(struct trial *trial)
{
    const struct traffic *traffic = trial->state->traffic;

    for (size_t i = 0; i < traffic->matrix_count * traffic->destinations.count; i++)
        free(trial->rows[i].mbps);
    for (size_t matrix = 0; matrix < traffic->matrix_count; matrix++)
        split_free(&trial->splits[matrix]);
    overlap_free(&trial->overlap);
    reroute_free(&trial->reroute);
    free(trial->sums);
    free(trial->splits);
    free(trial->rows);
    free(trial->overlaps);
}

/* Fills routes[substrate] with shallow copies of the destination's routes after the move. */
static void view_routes(const struct trial *trial, size_t destination, struct routes *routes)
{
    memcpy(routes, draft_routes(trial->state->draft, destination),
           trial->state->substrate_count * sizeof(*routes));
    routes[trial->substrate] = trial->reroute.routes[destination];
}

/* How much less the destination's traffic would pay, each source on its cheapest substrate. */
static double saving_of_choice(struct trial *trial, size_t matrix, size_t destination)
{
    const struct state *state = trial->state;
    const struct demand_group *to = &state->traffic->destinations.items[destination];
    const struct routes *routes = draft_routes(state->draft, destination);
    const double *price = state->splits[matrix].congestion.price;
    const double *mbps = group_mbps(to, matrix);
    size_t nodes = state->fabric->node_count;
    double *others = trial->sums, *old = others + nodes, *new = old + nodes, saving = 0;

    routes_mean(&routes[0], price, others);
    for (size_t substrate = 1; substrate < state->substrate_count; substrate++) {
        if (substrate == trial->substrate)
            continue;
        routes_mean(&routes[substrate], price, old);
        for (uint32_t i = 0; i < to->source_count; i++)
            others[to->sources[i]] = MIN(others[to->sources[i]], old[to->sources[i]]);
    }
    routes_mean(&routes[trial->substrate], price, old);
    routes_mean(&trial->reroute.routes[destination], price, new);
    for (uint32_t i = 0; i < to->source_count; i++) {
        uint32_t source = to->sources[i];

        saving += mbps[i] * (MIN(others[source], old[source]) - MIN(others[source], new[source]));
    }
    return saving;
}

/* Exact for overlap. For the potential, which is convex, the sum of these is an upper bound. */
static double saving_at(struct trial *trial, size_t destination)
{
    const struct state *state = trial->state;
    struct routes routes[PLAN_MAX_SUBSTRATES];
    double saving = 0;

    if (state->goal == GOAL_SEPARATE) {
        view_routes(trial, destination, routes);
        trial->overlaps[destination] = overlap_measure(&trial->overlap, destination, routes);
        return state->overlaps[destination] - trial->overlaps[destination];
    }
    for (size_t matrix = 0; matrix < state->traffic->matrix_count; matrix++)
        if (state->potentials[matrix] > NEGLIGIBLE * state->potential)
            saving += saving_of_choice(trial, matrix, destination);
    return saving;
}

/* Returns the move's saving, or -INFINITY if it is barred or of no use. */
static double reroute_all(struct trial *trial)
{
    size_t count = trial->state->traffic->destinations.count;
    struct savings savings = {0};

    for (size_t nth = 0; nth < count; nth++) {
        uint32_t i = scattered(nth, count);

        if (reroute_destination(&trial->reroute, i) &&
            !(draft_admits(trial->state->draft, i, &trial->reroute.routes[i], trial->sums) &&
              savings_add(&savings, saving_at(trial, i))))
            return -INFINITY;
    }
    return savings.sum;
}

static struct split_row *row_of(const struct trial *trial, size_t matrix, size_t destination)
{
    return &trial->rows[matrix * trial->state->traffic->destinations.count + destination];
}

/* Moves the substrate's traffic onto its new routes. */
static void reload(struct trial *trial, size_t matrix)
{
    const struct state *state = trial->state;
    const struct split *old = &state->splits[matrix];
    struct split *split = &trial->splits[matrix];

    congestion_copy(&split->congestion, &old->congestion);
    ARRAY_EACH(i, trial->reroute.changed) {
        size_t sources = state->traffic->destinations.items[*i].source_count;
        const double *mbps = old->rows[*i].mbps + trial->substrate * sources;

        split_carry(split, *i, &draft_routes(state->draft, *i)[trial->substrate], mbps, -1);
        split_carry(split, *i, &trial->reroute.routes[*i], mbps, 1);
        split_copy_row(old, *i, row_of(trial, matrix, *i), &old->rows[*i]);
    }
    congestion_reprice(&split->congestion);
}

static void resplit(struct trial *trial, size_t matrix)
{
    struct routes routes[PLAN_MAX_SUBSTRATES];

    ARRAY_EACH(i, trial->reroute.changed) {
        view_routes(trial, *i, routes);
        split_improve_row(&trial->splits[matrix], *i, routes, row_of(trial, matrix, *i));
    }
}

static double gain_in_potential(struct trial *trial)
{
    const struct state *state = trial->state;
    double before = state->potential, after = 0;

    for (size_t matrix = 0; matrix < state->traffic->matrix_count; matrix++)
        reload(trial, matrix);
    for (int pass = 0; pass < 3; pass++) {
        after = 0;
        for (size_t matrix = 0; matrix < state->traffic->matrix_count; matrix++) {
            resplit(trial, matrix);
            after += congestion_potential(&trial->splits[matrix].congestion);
        }
        if (after < before)
            break;
    }
    return log(before / fmax(after, 1e-300)) / (1u << state->splits[0].congestion.sharpness);
}

static bool fits_ceiling(struct trial *trial, size_t matrix)
{
    reload(trial, matrix);
    for (int pass = 0;; pass++) {
        if (congestion_maximum(&trial->splits[matrix].congestion) <= trial->state->ceilings[matrix])
            return true;
        if (pass == 3)
            return false;
        resplit(trial, matrix);
    }
}

static double gain_in_overlap(struct trial *trial, double saving)
{
    const struct state *state = trial->state;

    for (size_t matrix = 0; state->ceilings && matrix < state->traffic->matrix_count; matrix++)
        if (!fits_ceiling(trial, matrix))
            return -INFINITY;
    return saving / (1 + state_overlap(state));
}

double trial_run(struct trial *trial, const struct move *move)
{
    const struct state *state = trial->state;

    trial->substrate = move->substrate;
    reroute_begin(&trial->reroute, move, state->draft->weights, state->draft->routes);

    double saving = reroute_all(trial);
    if (state->goal == GOAL_SEPARATE)
        return saving > 0 ? gain_in_overlap(trial, saving) : -INFINITY;
    return saving > 1e-4 * state->potential ? gain_in_potential(trial) : -INFINITY;
}

void trial_commit(struct trial *trial, struct state *state)
{
    reroute_commit(&trial->reroute);
    ARRAY_EACH(i, trial->reroute.changed)
        state->overlaps[*i] = trial->overlaps[*i];
    if (state->goal == GOAL_SEPARATE && !state->ceilings)
        return;
    for (size_t matrix = 0; matrix < state->traffic->matrix_count; matrix++) {
        struct split *split = &state->splits[matrix];

        congestion_copy(&split->congestion, &trial->splits[matrix].congestion);
        ARRAY_EACH(i, trial->reroute.changed)
            split_copy_row(split, *i, &split->rows[*i], row_of(trial, matrix, *i));
    }
    state_sum_potentials(state);
}
