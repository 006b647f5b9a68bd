/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Finds what a move would gain for the best split or the overlap. A trial is one thread's workspace
 * and only reads the state, so that many can run at once.
 */
#pragma once

#include "substrate/optimise/overlap.h"
#include "substrate/optimise/reroute.h"
#include "substrate/optimise/state.h"

struct trial {
    const struct state *state;
    size_t substrate;
    struct reroute reroute;
    struct split *splits;   /* [matrix] workspaces, with the new loads */
    struct split_row *rows; /* [matrix][destination] */
    struct overlap overlap;
    double *overlaps; /* [destination] */
    double *sums;     /* [3][node] */
};

void trial_init(struct trial *trial, const struct state *state);
void trial_free(struct trial *trial);

/* The relative gain towards the state's goal, or -INFINITY if the move is of no use or barred. */
double trial_run(struct trial *trial, const struct move *move);
/* Makes the move that was just run, if its gain was finite. */
void trial_commit(struct trial *trial, struct state *state);
