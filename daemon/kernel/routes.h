/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Routes as netlink messages, both ways.
 *
 * Our routes spell out their next hops, and use none of the kernel's nexthop objects. A group that
 * is changed in place would move any number of routes with one message, but BGP daemons resolve
 * their next hops through our routes and learn of a change only from the route's own notification.
 * FRR's zebra also takes every object for its own, and puts back one that is changed or deleted.
 */
#pragma once

#include "daemon/kernel/netlink.h"

/* A route with the room for its next hops, of which any beyond the first so many are left out. */
struct parsed_route {
    struct kernel_route route;
    struct nexthop hops[MAX_EQUAL_HOPS];
};

/* False for what is no plain IPv4 or IPv6 route: a cached one, or one bound to a source or TOS. */
bool route_parse(struct nlmsghdr *message, struct parsed_route *parsed);
/* Begins a request. */
void route_begin(struct netlink *netlink, enum route_change change,
                 const struct kernel_route *route);
/* As `list_routes` of kernel.h. With AF_UNSPEC it lists both families. */
bool routes_dump(struct netlink *netlink, int family, uint32_t table, uint8_t protocol,
                 route_fn *visit, void *context, struct error *error);
