/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "substrate/optimise/reroute.h"

#include <math.h>

/* How many deviations below zero the savings must be for a move to be given up. */
#define DOUBT 1.8

void reroute_init(struct reroute *reroute, const struct draft *draft)
{
    *reroute = (struct reroute){
        .draft = draft,
        .weights = xcalloc(draft->fabric->arc_count, sizeof(uint32_t)),
        .routes = xcalloc(draft->traffic->destinations.count, sizeof(struct routes)),
    };
}

void reroute_free(struct reroute *reroute)
{
    traffic_free_routes(reroute->draft->traffic, reroute->routes, 1);
    spf_tree_free(&reroute->tree);
    ARRAY_FREE(reroute->touched);
    ARRAY_FREE(reroute->changed);
    free(reroute->weights);
}

void reroute_begin(struct reroute *reroute, const struct move *move, uint32_t *weights,
                   struct routes *routes)
{
    size_t arcs = reroute->draft->fabric->arc_count;

    reroute->move = move;
    reroute->old_weights = weights + move->substrate * arcs;
    reroute->old_routes = routes;
    reroute->touched.count = reroute->changed.count = 0;
    memcpy(reroute->weights, reroute->old_weights, arcs * sizeof(uint32_t));
    ARRAY_EACH(change, move->changes)
        if (reroute->weights[change->arc] != SPF_INFINITY)
            reroute->weights[change->arc] = change->weight;
}

static bool touches(const struct reroute *reroute, const struct routes *routes)
{
    ARRAY_EACH(change, reroute->move->changes)
        if (routes_attracted(routes, reroute->draft->fabric, change->arc,
                             MIN(reroute->weights[change->arc], reroute->old_weights[change->arc])))
            return true;
    return false;
}

static bool same_hops(const struct reroute *reroute, const struct routes *old,
                      const struct routes *new)
{
    if (old->hops.count != new->hops.count)
        return false;
    ARRAY_EACH(hop, old->hops)
        if (new->distance[hop->from] != SPF_INFINITY &&
            !routes_attracted(new, reroute->draft->fabric, hop->arc, reroute->weights[hop->arc]))
            return false;
    return true;
}

bool reroute_destination(struct reroute *reroute, uint32_t destination)
{
    const struct routes *old = reroute_old(reroute, destination);
    struct routes *new = &reroute->routes[destination];

    if (!touches(reroute, old))
        return false;
    routes_compute(new, reroute->draft->fabric, reroute->weights, old->target,
                   old - reroute->move->substrate, &reroute->tree);
    ARRAY_PUSH(reroute->touched, destination);
    if (same_hops(reroute, old, new))
        return false;
    ARRAY_PUSH(reroute->changed, destination);
    return true;
}

void reroute_commit(struct reroute *reroute)
{
    memcpy(reroute->old_weights, reroute->weights,
           reroute->draft->fabric->arc_count * sizeof(uint32_t));
    ARRAY_EACH(i, reroute->touched) {
        struct routes *routes = reroute_old(reroute, *i), old = *routes;

        *routes = reroute->routes[*i];
        reroute->routes[*i] = old;
    }
}

bool savings_add(struct savings *savings, double saving)
{
    savings->sum += saving;
    savings->squares += saving * saving;
    return savings->sum >= -DOUBT * sqrt(savings->squares);
}
