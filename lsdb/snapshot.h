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
    bool first_release; /* as in struct lsp_content */
    bool irregular;     /* private to publish.c */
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
    struct topology_node *nodes;
    uint32_t router_count;
    bool has_first_release;
};

struct origin {
    uint32_t node;
    uint32_t metric; /* above the least among the destination's origins */
};

/* Prefixes that the same routers announce alike are one destination, and share their next hops. */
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

/* How another program's route in the main table stands to ours for the same prefix. */
enum rival {
    RIVAL_NONE,
    RIVAL_WORSE,
    RIVAL_BETTER,
    RIVAL_EQUAL, /* ours would replace it */
};

struct prefix_entry {
    struct prefix prefix; /* family 0 for an unused entry */
    uint8_t rival;
    bool covered; /* IS-IS carries a less specific prefix */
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

struct snapshot {
    struct refcount references;
    struct topology *topology;
    /* [arc] SPF_INFINITY if it fails the two-way check or leaves another, overloaded router. */
    uint32_t *metric;
    struct next_hop *hops; /* [arc of the root] */
    struct destinations *destinations;
    struct prefix_page **pages;
    uint32_t page_count;

    uint64_t link_version;       /* moves with the metrics and the hops */
    uint64_t membership_version; /* moves with the routers' names and digests */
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

bool topology_node_carries(const struct topology_node *node, uint64_t digest);
