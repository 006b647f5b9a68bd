/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * A network of routers in one process, in simulated time.
 *
 * Each router is the daemon's own IS-IS core, SPF, RIB and FIB. Only the wires and the kernel are
 * models. The structures below are the truth that the routers have to find out, and
 * all that happens to them follows from one seed.
 */
#pragma once

#include "base/prefix_set.h"
#include "daemon/rib/policy.h"
#include "daemon/rib/preference.h"
#include "daemon/substrates.h"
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

enum foreign_kind {
    FOREIGN_NONE,
    FOREIGN_CONNECTED,
    FOREIGN_EXIT, /* it leads out of the network */
    FOREIGN_VIA,  /* it leads to a neighbour, as an iBGP route does */
    FOREIGN_KINDS,
};

/* Another program's route in a router's main table. */
struct foreign_route {
    enum foreign_kind kind;
    bool floating; /* its metric is worse than ours */
    uint32_t hop;
};

/* A prefix, and an address in it that lies in no more specific one. */
struct target {
    uint32_t cover; /* the next less specific target, or NONE */
    ARRAY(struct announcement) origins;
    bool dirty;   /* some route to it has changed since it was last checked */
    bool watched; /* its packets are followed whenever that happens */
};

/* What a kernel table holds for a target at one metric. Zeroed, it holds nothing. */
struct model_route {
    uint8_t type;
    uint32_t hops; /* a bit for each of the router's */
    ARRAY(struct nexthop) nexthops;
};

struct model_table {
    uint32_t id;
    struct model_route (*routes)[2]; /* [target][primary, alternate] */
};

/* The test double of the kernel. */
struct model_kernel {
    struct kernel kernel;
    struct router *router;
    ARRAY(struct model_table) tables;
    struct rules rules; /* in the order in which they are tried */
};

/* A plan, and the seeds from which scheme_weight() derives its weights. */
struct scheme {
    size_t count;
    bool spread;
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

    const struct scheme *scheme; /* the last that it was given */
    struct model_kernel kernel;
    struct foreign_route *foreign_routes; /* [target] */

    /* The daemon's parts, while it runs. */
    struct backoff backoff;
    struct substrates substrates;
    struct instances instances;
    struct foreign_routes foreign;
    struct preference preference;
    struct overrides *overrides;
    struct kernel_faults faults;
    uint64_t seen_version;
    uint64_t changed_ms;
    uint64_t round_due_ms;
    uint64_t plan_due_ms;
};

/* The chance of each, per packet and receiver. */
struct noise {
    double loss;
    double duplication;
    double reordering;
    double refusal; /* of a route, by the kernel */
};

struct world {
    struct random random;
    bool verbose;
    uint64_t now_ms;
    unsigned step_ms; /* of the ordering */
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
    uint64_t expiries;   /* of dead routers' LSPs, which change routes too */
    bool watching;       /* the watched targets */
    uint32_t watch_from; /* only this router's packets on substrate 0, or NONE for all */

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
uint32_t network_prefix_metric(struct world *world);
/* Gives a router a route of another program, or takes one away. */
void network_change_foreign(struct world *world);
/* A copy, for a router to own. */
struct plan *scheme_plan(struct world *world, const struct scheme *scheme);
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
uint32_t router_find_hop(const struct router *router, const struct nexthop *nexthop);

/* kernel.c: the model of each router's kernel. */
void model_init(struct model_kernel *model, struct router *router);
void model_clear(struct model_kernel *model);
/* NULL if there is no such table. */
const struct model_route *model_routes(const struct model_kernel *model, uint32_t table,
                                       uint32_t target);
/* Deletes some routes without telling anyone. */
void model_damage(struct model_kernel *model);

/* routing.c: what daemon/router.c and its threads do, in one thread. */
void routing_start(struct router *router);
void routing_stop(struct router *router);
/* Before and after IS-IS runs. The second returns when it wants to run again. */
void routing_prepare(struct router *router);
uint64_t routing_run(struct router *router);
void routing_offer(struct router *router, const struct scheme *scheme);
void routing_set_foreign(struct router *router, uint32_t target, struct foreign_route route);
void routing_audit(struct router *router);
size_t routing_carried(const struct router *router);

/* checks.c */
void check_databases(struct world *world);
void check_routes(struct world *world);
/* Whether plain IS-IS can connect all routers that run. */
bool all_reach_all(struct world *world);
/* The router's announcement of the target, or NULL. */
const struct announcement *announcement_of(const struct target *target, uint32_t router);
/* Whether it has the least metric in that router's database. */
bool is_best_announcement(const struct router *viewer, uint32_t target,
                          const struct announcement *announcement);

/* packets.c: follows packets, and fails if a substrate treats one worse than plain IS-IS does. */
void check_delivery(struct world *world, uint32_t target);
/* Checks the watched targets whose routes have changed. */
void check_watched(struct world *world);
/* Whether some router sends the target's packets to a neighbour by another program's route. */
bool is_diverted(const struct world *world, uint32_t target);

/* story.c: 0 routers lets the seed choose. */
bool story_run(uint64_t seed, uint32_t router_count, bool verbose, struct error *failure);
