/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * One worker's nexthop objects in the kernel: one per neighbour and gateway, and the groups that
 * routes point at.
 *
 * A destination with many prefixes has a group of its own, changed in place, so a failure costs
 * one message however many routes there are. But changing a group makes the kernel wait for RCU
 * and walk its tables, which costs as much as dozens of routes. So small destinations share a
 * group per set of next hops, and their few routes are pointed at another.
 *
 * Unless nexthop_compat_mode is 0, the kernel also announces every route of a changed group. It
 * does not when a member is deleted. So the groups of the few largest destinations are made of
 * copies of the nexthops, and lose a member, as most do in a failure, by the deletion of its copy.
 */
#pragma once

#include <stdatomic.h>

#include "daemon/kernel/messages.h"

/* Far above those that people and FRR choose. */
#define FIRST_NEXTHOP_ID 0x4d000000u
/* Those of services lie just below. */
#define FIRST_SERVICE_NEXTHOP_ID 0x4c000000u

static inline bool is_service_nexthop(uint32_t id)
{
    return id >= FIRST_SERVICE_NEXTHOP_ID && id < FIRST_NEXTHOP_ID;
}

struct single_hop {
    uint32_t id;
    uint32_t serial;
    int ifindex;
    struct prefix gateway;
    bool onlink;
    struct nexthop_group *owner; /* of a copy that is in use */
    bool used;
    bool lost;
    bool seen;
};

struct nexthop_group {
    uint32_t id;
    uint32_t users;
    bool exclusive;
    bool lost; /* the kernel does not have it as we do; its users must bind again */
    bool seen;
    uint16_t buckets;
    bool has_alternate;
    ARRAY(uint32_t) members;
    ARRAY(uint32_t) copies; /* [member] what stands for it in the kernel; or empty */
};

struct nexthops {
    struct netlink *netlink;
    struct kernel_faults *faults;
    atomic_uint *last_id; /* shared by the workers */
    bool incomplete;      /* the kernel refused something since nexthops_prepare() */

    uint32_t copying_prefixes; /* a destination with so many has copies */

    ARRAY(struct single_hop) singles;
    ARRAY(uint32_t) single_of;            /* [arc of the root][IPv4, IPv6] its ID, or 0 */
    ARRAY(struct nexthop_group *) groups; /* NULL where a slot is free */
    ARRAY(uint32_t) free_slots;
    struct hash_index shared;
    ARRAY(uint32_t) pinned;
};

/* Makes the kernel hold a nexthop for each of a snapshot's hops. It begins a round. */
void nexthops_prepare(struct nexthops *nexthops, const struct snapshot *snapshot,
                      uint32_t hop_count);

/*
 * Gives up `old`, which may be NULL, for a group with the choice's hops; NULL if it has none.
 * That may be `old` itself, changed. Whether it is `lost` is known after the next flush.
 */
struct nexthop_group *nexthops_bind(struct nexthops *nexthops, struct nexthop_group *old,
                                    const struct destination *destination,
                                    const struct choice *choice, bool resilient);
void nexthops_release(struct nexthop_group *group);

/* A route that could not be moved still points at this ID, so keep it through this round. */
void nexthops_pin(struct nexthops *nexthops, uint32_t id);
/* Deletes what nobody uses. It ends a round. */
void nexthops_collect(struct nexthops *nexthops);

/* Compares with the kernel, and returns how many were lost. The next round makes them anew. */
size_t nexthops_audit(struct nexthops *nexthops);
/* Leaves the kernel as it is. */
void nexthops_free(struct nexthops *nexthops);
