/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * A draft judged by its best split, as plans without spreading are: how each pair of routers
 * divides its traffic over the substrates, and the loads that result.
 */
#pragma once

#include "substrate/evaluate/split.h"
#include "substrate/optimise/moves.h"

enum goal {
    GOAL_RELIEVE,  /* lower the soft maximum of utilisation */
    GOAL_SEPARATE, /* lower the overlap, and keep utilisation under the ceilings if there are any */
};

struct state {
    struct draft *draft;
    const struct traffic *traffic; /* these three are the draft's */
    const struct fabric *fabric;
    size_t substrate_count;

    struct split *splits; /* [matrix] */
    double *ecmp;         /* [matrix] the maximum utilisation with substrate 0 alone */

    enum goal goal;
    double *potentials; /* [matrix] */
    double potential;   /* their sum */
    double *heat;       /* [arc] its part of that */
    double *ceilings;   /* [matrix] or NULL */
    double *overlaps;   /* [destination] kept up only under GOAL_SEPARATE */
};

/* All traffic starts on substrate 0. */
void state_init(struct state *state, struct draft *draft);
void state_free(struct state *state);

/* Call after writing to the draft's weights. */
void state_reroute(struct state *state);
/* Adapts the split to the routes, roughly, at this sharpness. */
void state_settle(struct state *state, unsigned sharpness);
/* Call after changing the loads. */
void state_sum_potentials(struct state *state);
/* The maximum over links and matrices. */
double state_utilisation(const struct state *state);
double state_overlap(const struct state *state);

/* A small move towards the goal. */
void state_propose(const struct state *state, struct move *move, struct random *random);
/* [arc], for the caller to free: the prices, or the arcs that earlier substrates route over. */
double *state_avoid(const struct state *state, size_t substrate);
