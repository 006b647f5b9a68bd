/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Next-hop sets: all that a route says apart from its prefix. A pool holds each distinct set once,
 * so the many routes that share one hold a pointer, and equal pointers mean equal routes. A pool
 * and its sets belong to one thread.
 */
#pragma once

#include "base/array.h"
#include "base/hash.h"
#include "daemon/route.h"

struct nexthop_set {
    struct nexthop_pool *pool;
    uint32_t slot;
    uint32_t users;

    /* From here on it is the set's identity, without padding. */
    uint16_t type; /* RTN_UNICAST, or RTN_THROW or RTN_UNREACHABLE without hops */
    struct prefix source;
    uint32_t count;
    struct nexthop hops[];
};

/* Zeroed is empty. */
struct nexthop_pool {
    ARRAY(struct nexthop_set *) sets;
    ARRAY(uint32_t) free_slots;
    struct hash_index index;
};

/* What the RIB wants for a prefix. Zeroed, it is no route. */
struct rib_route {
    struct nexthop_set *primary;
    struct nexthop_set *alternate; /* or NULL */
};

/* The set with the route's type, source and hops, in any order. The caller owns one reference. */
struct nexthop_set *nexthop_set_of(struct nexthop_pool *pool, const struct kernel_route *route);
/* These accept NULL. */
struct nexthop_set *nexthop_set_take(struct nexthop_set *set);
void nexthop_set_drop(struct nexthop_set *set);
/* Makes `*place` hold a reference to `set` instead of what it held. */
void nexthop_set_assign(struct nexthop_set **place, struct nexthop_set *set);

/* All sets must have been dropped. */
void nexthop_pool_free(struct nexthop_pool *pool);
