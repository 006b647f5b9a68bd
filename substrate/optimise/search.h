/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Local search on all cores, within a budget. A batch of moves is tried in parallel against one
 * state; those that gain are then tried again and made one by one, best first. The size of a
 * batch is fixed, so the result does not depend on the number of cores.
 */
#pragma once

#include "substrate/generate/method.h"
#include "substrate/optimise/moves.h"

enum {
    SEARCH_BATCH = 32
};

/* What is being minimised. All but `commit` only read the context, and run on many threads. */
struct objective {
    void (*nearby)(const void *context, struct move *move, struct random *random);
    /* [arc] what fresh weights for the substrate should avoid; the caller frees it. */
    double *(*avoid)(const void *context, size_t substrate);
    /* The relative gain, or -INFINITY if the move is of no use or barred. */
    double (*try)(void *context, const struct move *move, unsigned thread);
    /* Makes the move that thread 0 has just tried. */
    void (*commit)(void *context);
    void *context;
};

struct candidate {
    struct move move;
    struct random random;
    double gain;
};

struct search {
    struct draft *draft;
    struct objective objective; /* set by the schedule that runs the search */
    const struct generation *generation;
    uint64_t steps; /* moves tried */
    uint64_t start_ms;
    double seconds; /* the budget; 0 if it is counted in steps alone */
    bool stopped;

    struct random random;
    struct candidate batch[SEARCH_BATCH];
    size_t afresh; /* the substrate that this batch redraws, or 0 */
    double *avoid; /* [arc] while it does */
    double until;  /* the point in the budget at which this batch is cut short */
};

void search_init(struct search *search, struct draft *draft, const struct generation *generation,
                 uint64_t start_ms, double seconds);
void search_free(struct search *search);

/* The threads that may try moves at once. */
unsigned search_thread_count(void);

/* How much of the budget is spent, from 0 to 1; tells the caller's progress function too. */
double search_progress(struct search *search);
/* The time at which that much is spent, or 0 if time is not counted. */
uint64_t search_deadline(const struct search *search, double spent);
/* Batches in a row that must gain next to nothing before a descent is over. */
unsigned search_patience(const struct search *search);

/* Gives the substrate the best of a batch of fresh weights, if that gains. */
void search_afresh(struct search *search, size_t substrate, double until);
/* Runs a batch of small moves and returns their gain. */
double search_nearby(struct search *search, double until);
