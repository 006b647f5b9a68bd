/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * A network of routers in one process, in simulated time.
 *
 * Each router is the real IS-IS core and the real route computation. The wires and the kernel's
 * tables are models. The structures below are the truth that the routers have to find out, and
 * all that happens to them follows from one seed.
 */
#pragma once

#include "base/prefix_set.h"
#include "daemon/routing/policy.h"
#include "daemon/routing/transition.h"
#include "proto/isis/isis.h"
#include "spf/backoff.h"

#define NONE UINT32_MAX

enum {
    MAX_HOPS = 32, /* of a router, so that a set of them is one word */
    MAX_SUBSTRATES = 4,
    PLAN_COUNT = 3,
    HELLO_MS = 1000,
    HELLO_MULTIPLIER = 4,
    LARGE = 100, /* routers; from here on, fewer of the costly extras */
};

struct segment {
    bool lan;
    bool numbered; /* it has IPv4 addresses */
    unsigned delay_ms;
    ARRAY(uint32_t) ports;
};

struct port {
    uint32_t router;
    uint32_t segment;
    bool unplugged;
    bool mute; /* with carrier, as is the next */
    bool deaf;
    struct circuit_config config;
    struct circuit *circuit;
};

/* One way out of a router: its own port, and a neighbour's on the same segment. */
struct hop {
    uint32_t near;
    uint32_t far;
};

struct announcement {
    uint32_t router;
    uint32_t metric;
    bool withdrawn;
};

/* A prefix, and an address in it that lies in no more specific one. */
struct target {
    uint32_t cover; /* the next less specific target, or NONE */
    ARRAY(struct announcement) origins;
    bool dirty; /* some route to it has changed since it was last checked */
};

struct route {
    enum route_action action;
    uint32_t hops;      /* a bit for each of the router's */
    uint32_t alternate; /* likewise */
};

/* A substrate's table in one router. */
struct lane {
    const struct scheme *scheme; /* NULL for the main table */
    size_t index;
    uint32_t table;
    bool fresh;
    bool retiring;
    struct paths paths;
    struct stale_routes stale;
    ARRAY(struct binding) bindings; /* [destination] */
    struct route *routes;           /* [target] */
};

/* A plan, and the seeds from which scheme_weight() derives its weights. */
struct scheme {
    struct plan *plan;
    uint64_t seeds[MAX_SUBSTRATES];
};

struct router {
    struct world *world;
    struct isis_config config;
    ARRAY(uint32_t) ports;
    ARRAY(struct hop) hops;
    struct isis *isis; /* NULL while it is stopped */
    uint64_t started_ms;
    uint64_t wake_ms;

    const struct scheme *scheme;
    const struct scheme *next_scheme;
    ARRAY(struct lane *) lanes; /* the main table first, the retiring ones last */
    unsigned bank;
    struct rules rules; /* sorted */
    struct backoff backoff;
    struct transition transition;
    struct snapshot *snapshot;
    uint64_t seen_version;
    uint64_t changed_ms;
    uint64_t step_due_ms;
};

/* The chance of each, per packet and receiver. */
struct noise {
    double loss;
    double duplication;
    double reordering;
};

enum flows {
    NO_FLOWS,
    PLAIN_FLOWS, /* those that match at most one selector of any plan */
    ALL_FLOWS,
};

struct world {
    struct random random;
    bool verbose;
    uint64_t now_ms;
    unsigned step_ms;   /* of a transition */
    bool first_release; /* all routers act as if one ran it */
    struct noise noise;

    ARRAY(struct router) routers;
    ARRAY(struct port) ports;
    ARRAY(struct segment) segments;
    struct prefix_set prefixes; /* a target's number is its slot */
    ARRAY(struct target) targets;
    struct scheme schemes[PLAN_COUNT];

    ARRAY(struct event) events;
    uint64_t event_count;
    uint64_t last_lsp_ms;    /* when one last arrived */
    uint64_t last_change_ms; /* of any router's database or routes */
    uint64_t last_ghost_ms;  /* when an LSP or SNP arrived that a router sent before its restart */
    uint64_t route_changes;
    enum flows watching; /* these are followed whenever a route changes */

    bool failed;
    struct error failure;
};

static inline uint32_t pick(struct world *world, size_t bound)
{
    return random_below(&world->random, bound);
}

static inline bool one_in(struct world *world, unsigned odds)
{
    return pick(world, odds) == 0;
}

static inline uint32_t router_number(const struct router *router)
{
    return router - router->world->routers.items;
}

static inline uint32_t hop_head(const struct world *world, const struct hop *hop)
{
    return world->ports.items[hop->far].router;
}

/* network.c: what exists. No router runs yet. */
void network_generate(struct world *world, uint32_t router_count);
void network_free(struct world *world);
uint32_t network_random_metric(struct world *world);
/* SPF_INFINITY if that substrate leaves the hop out. */
uint32_t scheme_weight(const struct world *world, const struct scheme *scheme, size_t index,
                       const struct hop *hop);

/* world.c: time, wires and the routers' lives. */
void world_note(struct world *world, const char *format, ...) __attribute__((format(printf, 2, 3)));
/* Keeps the first failure, and stops time. */
void world_fail(struct world *world, const char *format, ...) __attribute__((format(printf, 2, 3)));
void world_run(struct world *world, uint64_t ms);
/* Stops every router, and drops what is on the wires. */
void world_end(struct world *world);
/* In both directions. */
bool port_works(const struct world *world, uint32_t port);
/* Tells its router whether the port has carrier. */
void port_update(struct world *world, uint32_t number);
/* A router whose tables are still there restarts as in RFC 8706. */
void router_start(struct router *router);
void router_stop(struct router *router, bool keep_tables);
/* For an input: sets the router's clock, and has it run afterwards. NULL if it is stopped. */
struct isis *router_wake(struct router *router);
/* The hop that a next hop stands for, judged by its interface and gateway alone; or NONE. */
uint32_t router_find_hop(const struct router *router, const struct next_hop *next_hop, int family);

/* tables.c: what daemon/lanes.c and daemon/substrates.c do, without a kernel. */
size_t tables_carried(const struct router *router);
void tables_start(struct router *router);
void tables_stop(struct router *router, bool keep);
/* Returns when it wants to run again. */
uint64_t tables_run(struct router *router);

/* checks.c */
void check_databases(struct world *world);
void check_routes(struct world *world);

/* packets.c: follows packets from every router, and fails on a loop or a needless drop. */
void check_delivery(struct world *world, uint32_t target, enum flows which);
bool target_is_local(const struct target *target, uint32_t router);

/* story.c: 0 routers lets the seed choose. */
bool story_run(uint64_t seed, uint32_t router_count, bool verbose, struct error *failure);
