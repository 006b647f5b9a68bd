/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "substrate/optimise/state.h"

#include <math.h>

#include "base/cpu.h"

void state_init(struct state *state, struct draft *draft)
{
    const struct traffic *traffic = draft->traffic;

    *state = (struct state){
        .draft = draft,
        .traffic = traffic,
        .fabric = draft->fabric,
        .substrate_count = draft->substrate_count,
        .splits = xcalloc(traffic->matrix_count, sizeof(struct split)),
        .ecmp = xcalloc(traffic->matrix_count, sizeof(double)),
        .potentials = xcalloc(traffic->matrix_count, sizeof(double)),
        .overlaps = xcalloc(traffic->destinations.count, sizeof(double)),
        .heat = xcalloc(draft->fabric->arc_count, sizeof(double)),
    };
    for (size_t matrix = 0; matrix < traffic->matrix_count; matrix++) {
        split_init(&state->splits[matrix], traffic, matrix, draft->routes, draft->substrate_count);
        state->ecmp[matrix] = congestion_maximum(&state->splits[matrix].congestion);
    }
}

void state_free(struct state *state)
{
    for (size_t matrix = 0; matrix < state->traffic->matrix_count; matrix++)
        split_free(&state->splits[matrix]);
    free(state->heat);
    free(state->splits);
    free(state->ecmp);
    free(state->potentials);
    free(state->overlaps);
    free(state->ceilings);
}

void state_reroute(struct state *state)
{
    draft_reroute(state->draft);
    for (size_t matrix = 0; matrix < state->traffic->matrix_count; matrix++) {
        state->splits[matrix].routes = state->draft->routes;
        split_reload(&state->splits[matrix]);
    }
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
    double worst = state_utilisation(state);

    for (size_t matrix = 0; matrix < state->traffic->matrix_count; matrix++)
        congestion_focus(&state->splits[matrix].congestion, sharpness, worst);
    state_sum_potentials(state);
}

void state_sum_potentials(struct state *state)
{
    state->potential = 0;
    memset(state->heat, 0, state->fabric->arc_count * sizeof(double));
    for (size_t matrix = 0; matrix < state->traffic->matrix_count; matrix++) {
        const struct congestion *congestion = &state->splits[matrix].congestion;

        state->potentials[matrix] = congestion_potential(congestion);
        state->potential += state->potentials[matrix];
        for (uint32_t arc = 0; arc < congestion->arc_count; arc++)
            state->heat[arc] += congestion->price[arc] * congestion->load[arc];
    }
}

double state_overlap(const struct state *state)
{
    double total = 0;

    for (size_t i = 0; i < state->traffic->destinations.count; i++)
        total += state->overlaps[i];
    return total;
}

static void improve_split(void *splits, size_t matrix, unsigned thread)
{
    (void)thread;
    split_improve((struct split *)splits + matrix);
}

void state_settle(struct state *state, unsigned sharpness)
{
    state_focus(state, sharpness);
    cpu_parallel_for(state->traffic->matrix_count, improve_split, state->splits);
    state_focus(state, sharpness);
}

void state_propose(const struct state *state, struct move *move, struct random *random)
{
    const struct draft *draft = state->draft;
    struct guide guide = {draft, draft->weights, draft->routes,
                          state->goal == GOAL_RELIEVE ? state->heat : NULL, state->potential};

    move_nearby(move, &guide, random);
}

double *state_avoid(const struct state *state, size_t substrate)
{
    double *heat = xcalloc(state->fabric->arc_count, sizeof(*heat));

    if (state->goal == GOAL_RELIEVE) {
        for (size_t matrix = 0; matrix < state->traffic->matrix_count; matrix++)
            for (uint32_t arc = 0; arc < state->fabric->arc_count; arc++)
                heat[arc] += state->splits[matrix].congestion.price[arc];
        return heat;
    }
    for (size_t i = 0; i < state->traffic->destinations.count; i++)
        for (size_t other = 0; other < substrate; other++)
            ARRAY_EACH(hop, draft_routes(state->draft, i)[other].hops)
                heat[hop->arc] += hop->part / state->fabric->capacity[hop->arc];
    return heat;
}
