/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The plan that the optimiser is working on, with its routes and the load that they carry. */
#pragma once

#include "substrate/evaluate/split.h"
#include "substrate/generate/generate.h"

enum goal {
    GOAL_RELIEVE,  /* lower the soft maximum of utilisation */
    GOAL_SEPARATE, /* lower the overlap, and keep utilisation under the ceilings if there are any */
};

struct state {
    const struct traffic *traffic;
    const struct fabric *fabric;
    size_t substrate_count;
    bool spread;
    double max_stretch; /* 0 for no bound */

    /* [substrate][arc] the metrics, scaled to leave room between them; SPF_INFINITY if barred. */
    uint32_t *plain;
    double mean_weight; /* of those */
    uint32_t max_weight;

    uint32_t *weights;     /* [substrate][arc] */
    struct routes *routes; /* [destination][substrate] */
    struct split *splits;  /* [matrix] */
    double *ecmp;          /* [matrix] the maximum utilisation with substrate 0 alone */
    double shares[PLAN_MAX_SUBSTRATES];

    enum goal goal;
    double *potentials; /* [matrix] */
    double potential;   /* their sum */
    double *ceilings;   /* [matrix] or NULL */
    double *overlaps;   /* [destination] kept up only under GOAL_SEPARATE */
};

/*
 * `allowed` is [substrate][arc], SPF_INFINITY where barred. Every substrate starts with the
 * plain weights, and all traffic on substrate 0.
 */
void state_init(struct state *state, const struct traffic *traffic, const uint32_t *allowed,
                const struct generate_options *options);
void state_free(struct state *state);

/* Call after writing to `weights`. */
void state_reroute(struct state *state);
/* Splits all traffic by shares[PLAN_MAX_SUBSTRATES]. */
void state_set_shares(struct state *state, const double *shares);
/* Adapts the split or the shares to the routes, roughly, at this sharpness. */
void state_settle(struct state *state, unsigned sharpness);
/* Call after changing the loads. */
void state_sum_potentials(struct state *state);
/* The maximum over links and matrices. */
double state_utilisation(const struct state *state);
double state_overlap(const struct state *state);

/*
 * Chooses the best shares and splits all traffic by them. Returns their maximum utilisation, or
 * INFINITY if they serve some matrix worse than ECMP does.
 */
double state_choose_shares(struct state *state);

static inline uint32_t *state_weights(const struct state *state, size_t substrate)
{
    return state->weights + substrate * state->fabric->arc_count;
}

static inline uint32_t *state_plain(const struct state *state, size_t substrate)
{
    return state->plain + substrate * state->fabric->arc_count;
}

static inline struct routes *state_routes(const struct state *state, size_t destination)
{
    return state->routes + destination * state->substrate_count;
}
