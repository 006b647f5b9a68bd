/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * One substrate's routes after a move, computed only for the destinations that the move touches.
 * This is one thread's workspace: it changes nothing else until it is committed.
 */
#pragma once

#include "substrate/optimise/moves.h"

struct reroute {
    const struct draft *draft;
    const struct move *move;
    uint32_t *old_weights;     /* [arc] of the move's substrate */
    struct routes *old_routes; /* [destination][substrate] */

    uint32_t *weights;       /* [arc] */
    struct routes *routes;   /* [destination] valid for those touched */
    ARRAY(uint32_t) touched; /* destinations whose distances may have changed */
    ARRAY(uint32_t) changed; /* those whose next hops did */
    struct spf_tree tree;
};

void reroute_init(struct reroute *reroute, const struct draft *draft);
void reroute_free(struct reroute *reroute);

/* `weights` and `routes` are of all substrates. Arcs that are absent there stay absent. */
void reroute_begin(struct reroute *reroute, const struct move *move, uint32_t *weights,
                   struct routes *routes);
/* Says whether the destination's next hops change. */
bool reroute_destination(struct reroute *reroute, uint32_t destination);
/* Once every destination is done, writes to the weights and routes that it began with. */
void reroute_commit(struct reroute *reroute);

static inline struct routes *reroute_old(const struct reroute *reroute, uint32_t destination)
{
    return &reroute->old_routes[destination * reroute->draft->substrate_count +
                                reroute->move->substrate];
}

/* The destinations in a scattered order, so that the first few are a fair sample. */
static inline uint32_t scattered(size_t nth, size_t count)
{
    return (uint32_t)(nth * 2654435761u % count);
}

/* A move's savings at the destinations so far. Zeroed is empty. */
struct savings {
    double sum;
    double squares;
};

/*
 * Most moves are bad, and a few destinations show it. False once the sum is so far below zero that
 * the rest are not worth computing.
 */
bool savings_add(struct savings *savings, double saving);
