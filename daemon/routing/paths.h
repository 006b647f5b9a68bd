/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * One substrate's shortest paths from this router, and the next hops that they give each
 * destination. Pure computation on a snapshot, for one thread at a time.
 */
#pragma once

#include "daemon/routing/weights.h"
#include "spf/incremental.h"

enum {
    MAX_EQUAL_HOPS = 64,
    /* Each costs a shortest-path tree per substrate. */
    MAX_ALTERNATE_NEIGHBORS = 32,
    /* From how many prefixes, in one destination or in all, a standby is taken. */
    STANDBY_MIN_PREFIXES = 256,
    STANDBY_MIN_SLOTS = 4096,
};

#define NO_ARC UINT32_MAX

/* Next hops are named by the root's arcs, which index the snapshot's `hops`. */
struct choice {
    bool local;        /* this router announces the destination itself */
    uint32_t distance; /* without the prefix's own metric */
    uint32_t count;    /* 0 if there is no path */
    uint32_t arcs[MAX_EQUAL_HOPS];
    uint32_t alternate; /* loop-free (RFC 5286) and on another interface, or NO_ARC */
    /*
     * The alternate is not loop-free, only the nearest other neighbour. When a group loses its last
     * member the kernel searches every table for its routes and deletes them. With many prefixes
     * that lasts far longer than the neighbour needs to hear of the failure.
     */
    bool standby;
};

struct neighbor_tree {
    uint32_t node;
    struct spf_tree tree;
};

struct paths {
    struct weights weights;
    const struct snapshot *snapshot;
    struct topology *topology;          /* that the trees are of */
    ARRAY(uint32_t) weight, old_weight; /* [arc] */
    ARRAY(struct weight_change) changes;
    bool has_zero_weight;
    struct spf_tree tree;

    struct neighbor_tree neighbors[MAX_ALTERNATE_NEIGHBORS];
    uint32_t neighbor_count;
    ARRAY(const uint32_t *) distance_beyond; /* [arc of the root] from its head, or NULL */

    /* [node]; empty until asked for. */
    ARRAY(uint32_t) depth;
    ARRAY(uint32_t)
    part; /* a forest of the parts that the network falls into without this router */
};

/* As for weights_init(). */
void paths_init(struct paths *paths, const struct plan *plan, size_t index);
void paths_free(struct paths *paths);

/* Mends the trees where few weights changed. The snapshot must outlive the questions below. */
void paths_compute(struct paths *paths, const struct snapshot *snapshot, bool with_alternates);
void paths_choose(struct paths *paths, const struct destination *destination,
                  struct choice *choice);
/* The most links on any shortest path to the destination; more here than at each next hop. */
uint32_t paths_depth(struct paths *paths, const struct destination *destination);

enum route_action {
    ROUTE_NONE,
    ROUTE_FORWARD,
    ROUTE_THROW, /* leave the table, although a less specific route in it matches */
};

/* What a table holds for a prefix whose destination has, or lacks, next hops in its substrate. */
static inline enum route_action route_action(const struct prefix_entry *entry, bool has_hops,
                                             bool main_table)
{
    /* Behind a better route of the main table, ours waits there as a fallback. */
    if (has_hops && (entry->rival <= RIVAL_WORSE || (main_table && entry->rival == RIVAL_BETTER)))
        return ROUTE_FORWARD;
    return entry->covered && !main_table ? ROUTE_THROW : ROUTE_NONE;
}
