/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * One substrate's shortest paths from this router, and the route that they give each destination.
 * It is pure computation on a snapshot, for one thread at a time.
 *
 * A destination that several routers announce has several exits. Substrate 0 adds each prefix
 * metric to the distance, as IS-IS does. The other substrates' weights are on no common scale with
 * prefix metrics, so they go only to the routers that announce the least prefix metric. A substrate
 * that reaches none of those has no route, and leaves the packet to substrate 0.
 */
#pragma once

#include "daemon/route.h"
#include "daemon/spf/weights.h"
#include "spf/incremental.h"

enum {
    /* Each costs a shortest-path tree per substrate. */
    MAX_ALTERNATE_NEIGHBORS = 32,
};

#define NO_ARC UINT32_MAX

/* Next hops are named by the root's arcs, which index the snapshot's `hops`. */
struct spf_route {
    bool is_local;     /* this router is the best exit itself */
    uint32_t distance; /* without the least prefix metric */
    uint32_t count;    /* 0 if there is no path, or if it is local */
    uint32_t arcs[MAX_EQUAL_HOPS];
    uint32_t alternate; /* loop-free (RFC 5286) and on another interface, or NO_ARC */
};

struct neighbor_tree {
    uint32_t node;
    struct spf_tree tree;
    /* [node] the LANs that its shortest paths there cross, by lan_bit(); empty if we are on none.
     */
    ARRAY(uint64_t) lans_crossed;
};

struct paths {
    struct weights weights;
    const struct snapshot *snapshot;
    struct topology *topology;          /* that the trees are of */
    ARRAY(uint32_t) weight, old_weight; /* [arc] */
    ARRAY(struct weight_change) changes;
    bool has_zero_weight;
    struct spf_tree tree;
    ARRAY(uint32_t) depth; /* [node]; empty until asked for */

    struct neighbor_tree neighbors[MAX_ALTERNATE_NEIGHBORS];
    uint32_t neighbor_count;
    ARRAY(const struct neighbor_tree *) beyond; /* [arc of the root] NULL if it is no alternate */
};

/* As for weights_init(). */
void paths_init(struct paths *paths, const struct plan *plan, size_t index);
void paths_free(struct paths *paths);

/* It is incremental where few weights changed. The snapshot must outlive the questions below. */
void paths_compute(struct paths *paths, const struct snapshot *snapshot, bool with_alternates);
void paths_route(const struct paths *paths, const struct destination *destination,
                 struct spf_route *route);
/* The most links on any shortest path to the destination; more here than at each next hop. */
uint32_t paths_depth(struct paths *paths, const struct destination *destination);

/* Whether a substrate's packets may leave the network at this origin. */
static inline bool origin_is_exit(const struct snapshot *snapshot, size_t substrate,
                                  const struct origin *origin)
{
    return substrate == 0 || origin->metric == 0 || snapshot->has_legacy_router;
}

/* For alternates.c. */

/* To the best exit, for the router whose tree has these distances; or SPF_INFINITY. */
uint32_t paths_distance(const struct paths *paths, const uint32_t *distance,
                        const struct destination *destination);
bool paths_is_best_exit(const struct paths *paths, const uint32_t *distance,
                        const struct origin *origin, uint32_t least);
void paths_update_tree(const struct paths *paths, struct spf_tree *tree, uint32_t root);

static inline bool paths_can_carry(const struct paths *paths, uint32_t arc, int family)
{
    return next_hop_gateway(&paths->snapshot->hops[arc], family)->family != 0;
}

/* Whether an arc that leaves `tail` lies on a shortest path of the tree. */
static inline bool paths_is_tight(const struct paths *paths, const struct spf_tree *tree,
                                  uint32_t tail, uint32_t arc)
{
    return paths->weight.items[arc] != SPF_INFINITY &&
           (uint64_t)tree->distance[tail] + paths->weight.items[arc] ==
               tree->distance[paths->topology->graph.head[arc]];
}
