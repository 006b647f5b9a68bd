/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Routes and nexthops as netlink messages, both ways. libnl 3.7 knows no nexthop objects. */
#pragma once

#include "daemon/kernel/netlink.h"
#include "daemon/routing/paths.h"

/* In place of a nexthop's ID. */
#define THROW_ID UINT32_MAX
#define UNREACHABLE_ID (UINT32_MAX - 1) /* is written, but not parsed */

struct kernel_route {
    struct prefix prefix;
    uint32_t table;
    uint32_t metric;
    uint8_t protocol;
    uint8_t type;
    uint32_t nexthop_id; /* or THROW_ID, or 0 */
    int ifindex;
    bool multipath;
    bool link_down;
};

/* False for what is no plain IPv4 or IPv6 route: a cached one, or one bound to a source or TOS. */
bool route_parse(struct nlmsghdr *message, struct kernel_route *route);
/* These begin a request. */
void route_begin_replace(struct netlink *netlink, uint32_t table, const struct prefix *prefix,
                         uint32_t nexthop_id);
void route_begin_delete(struct netlink *netlink, uint32_t table, const struct prefix *prefix,
                        uint32_t metric);

typedef void route_fn(void *context, const struct kernel_route *route);
/* Both families. A table or protocol of 0 stands for all. */
bool route_dump(struct netlink *netlink, uint32_t table, uint8_t protocol, route_fn *visit,
                void *context, struct error *error);

/* The IDs of a group's members. An alternate comes last, and gets no traffic while others live. */
struct members {
    uint32_t count;
    bool has_alternate;
    uint32_t ids[MAX_EQUAL_HOPS + 1];
};

static inline bool members_equal(const struct members *members, const uint32_t *ids, size_t count,
                                 bool has_alternate)
{
    return members->count == count && members->has_alternate == has_alternate &&
           memcmp(members->ids, ids, count * sizeof(*ids)) == 0;
}

struct kernel_nexthop {
    uint32_t id;
    uint8_t protocol;
    int ifindex;
    struct prefix gateway;
    struct members members; /* none unless it is a group */
};

bool nexthop_parse(struct nlmsghdr *message, struct kernel_nexthop *nexthop);
void nexthop_begin_single(struct netlink *netlink, uint32_t id, int ifindex,
                          const struct prefix *gateway, bool onlink);
/* With `buckets` the group is resilient. That cannot change once it exists. */
void nexthop_begin_group(struct netlink *netlink, uint32_t id, bool create,
                         const struct members *members, uint16_t buckets);
void nexthop_begin_delete(struct netlink *netlink, uint32_t id);

typedef void nexthop_fn(void *context, const struct kernel_nexthop *nexthop);
bool nexthop_dump(struct netlink *netlink, nexthop_fn *visit, void *context, struct error *error);

/* A refusal_fn for deletions, with a struct kernel_faults as context: gone already is no fault. */
void deletion_refused(void *faults, const struct refusal *refusal);

/* Returns once the kernel's routing lock has been free, by asking a question that takes it. */
void kernel_await_lock(struct netlink *netlink);
