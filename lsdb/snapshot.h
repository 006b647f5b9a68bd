/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * An immutable view of the link-state database, laid out for route computation.
 *
 * Any thread that holds a reference may read one. Snapshots share the parts that did not
 * change, so comparing two pointers tells a reader what it can skip, and a link failure costs
 * the same whatever the number of prefixes.
 */
#pragma once

#include "base/prefix.h"
#include "base/refcount.h"
#include "spf/dijkstra.h"

/* This router, in every topology. */
enum {
    ROOT_NODE = 0
};

struct topology_node {
    uint64_t id;
    char *name; /* the hostname, or else the system ID; NULL for a LAN or an unused number */
    uint64_t *digests;
    uint32_t digest_count;
    bool irregular; /* private to publish.c */
};

/*
 * Routers and the links between them. A LAN appears as a link between each two of its routers.
 * A failed link keeps its arc, with no metric, so a topology outlives failures and repairs.
 */
struct topology {
    struct refcount references;
    struct graph graph;
    struct graph reverse;
    uint32_t *link_id; /* [arc] as advertised by the arc's tail, or 0 */
    uint32_t *lan;     /* [arc] the node of the LAN that it crosses, or 0 */
    struct topology_node *nodes;
    uint32_t router_count;
};

struct origin {
    uint32_t node;
    uint32_t metric; /* above the least among the destination's origins */
};

/*
 * Prefixes that the same routers announce alike are one destination, and share their next hops.
 * Its origins are in order of node and metric, so the root's come first.
 */
struct destination {
    uint32_t serial; /* differs whenever the number is used anew; 0 while it is unused */
    uint32_t prefix_count;
    uint32_t first_origin;
    uint32_t origin_count : 24;
    uint32_t family : 8;
};

struct destinations {
    struct refcount references;
    uint32_t count;
    struct destination *items;
    struct origin *origins;
};

#define NO_DESTINATION UINT32_MAX

struct prefix_entry {
    struct prefix prefix; /* family 0 for an unused entry */
    bool overridden;      /* by some router, so that no substrate may carry it */
    bool covered;         /* IS-IS carries a less specific prefix */
    uint32_t destination;
    uint32_t metric; /* the least among its origins */
};

enum {
    PREFIX_PAGE_SIZE = 256
};

struct prefix_page {
    struct refcount references;
    struct prefix_entry entries[PREFIX_PAGE_SIZE];
};

/* Where one of this router's own arcs leads. */
struct next_hop {
    uint32_t serial; /* changes with the adjacency or any field below; 0 if there is no adjacency */
    int ifindex;
    char interface[16];
    struct prefix ipv4_gateway; /* may be an IPv6 address (RFC 8950), or none */
    struct prefix ipv6_gateway;
    bool onlink; /* the IPv4 gateway lies in none of the interface's subnets */
};

enum arc_state {
    ARC_DOWN, /* it fails the two-way check */
    ARC_UP,
    ARC_COSTED_OUT, /* it is up, with the maximum metric in either direction */
};

struct snapshot {
    struct refcount references;
    struct topology *topology;
    uint8_t *state; /* [arc] an enum arc_state */
    /* [arc] SPF_INFINITY if it is down or leaves another, overloaded router. */
    uint32_t *metric;
    bool root_is_overloaded;
    struct next_hop *hops; /* [arc of the root] */
    struct destinations *destinations;
    struct prefix_page **pages;
    uint32_t page_count;
    uint32_t prefix_count; /* of those that are announced */

    /* What kinds of router the network has. All routers see these alike. */
    bool has_legacy_router; /* one that runs MCPR 0.3 */
    bool has_plain_router;  /* one that does not run MCPR */
    bool has_plain_transit; /* one of those with more than one link */
    bool overrides_all;     /* one with more overrides than it can list */

    /* Counts of changes, from which a reader that skips snapshots learns what kinds it missed. */
    uint64_t link_version;   /* anything that bears on the shortest paths */
    uint64_t metric_version; /* a link came up or changed its metric, or a router its overload */
    uint64_t local_failure_version; /* a link of this router failed */
    uint64_t failure_version;       /* another link failed */
    uint64_t membership_version;    /* the routers' names, digests or releases changed */
};

struct snapshot *snapshot_take(struct snapshot *snapshot);
/* These accept NULL. */
void snapshot_drop(struct snapshot *snapshot);
void topology_drop(struct topology *topology);
void destinations_drop(struct destinations *destinations);
void prefix_page_drop(struct prefix_page *page);

static inline uint32_t snapshot_root_degree(const struct snapshot *snapshot)
{
    return snapshot->topology->graph.first[ROOT_NODE + 1];
}

static inline uint32_t snapshot_slot_count(const struct snapshot *snapshot)
{
    return snapshot->page_count * PREFIX_PAGE_SIZE;
}

static inline const struct prefix_entry *snapshot_entry(const struct snapshot *snapshot,
                                                        uint32_t slot)
{
    return &snapshot->pages[slot / PREFIX_PAGE_SIZE]->entries[slot % PREFIX_PAGE_SIZE];
}

static inline const struct prefix *next_hop_gateway(const struct next_hop *hop, int family)
{
    return family == AF_INET ? &hop->ipv4_gateway : &hop->ipv6_gateway;
}

static inline const struct origin *snapshot_origins(const struct snapshot *snapshot,
                                                    const struct destination *destination)
{
    return snapshot->destinations->origins + destination->first_origin;
}

bool topology_node_carries(const struct topology_node *node, uint64_t digest);
