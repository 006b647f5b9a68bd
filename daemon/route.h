/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Routes as plain values, which is how the RIB, the FIB and the kernel interface hand them on. */
#pragma once

#include <linux/rtnetlink.h>

#include "base/prefix.h"

enum {
    /* Marks every route and rule of ours. Not "isis", which FRR's zebra would sweep up. */
    KERNEL_PROTOCOL = 77,
    /* Behind connected, static, DHCP and BGP routes; IPv6 gives static ones 1024. */
    ROUTE_METRIC = 2048,
    /* A loop-free alternate is a second route, which the kernel uses when the first one's link
     * dies. */
    ALTERNATE_METRIC = ROUTE_METRIC + 1,
    MAX_EQUAL_HOPS = 64,
};

/* No padding, so that next hops can be compared and hashed as bytes. */
struct nexthop {
    int ifindex;
    struct prefix gateway; /* may be none, or an IPv6 address for an IPv4 route (RFC 8950) */
    uint16_t onlink;       /* the gateway lies in none of the interface's subnets */
};

struct kernel_route {
    struct prefix prefix;
    uint32_t table;
    uint32_t metric;
    uint8_t protocol;
    uint8_t type;         /* RTN_UNICAST, RTN_THROW and so on */
    struct prefix source; /* preferred for the router's own packets, or none */
    uint32_t hop_count;
    const struct nexthop *hops;

    /* Only in routes that are read from the kernel. */
    uint32_t nexthop_object; /* its ID, or 0; the hops of such a route may be left out */
    bool link_down;
};

/* The addresses that the router's own packets should come from. Either may be none. */
struct preferred_sources {
    struct prefix ipv4;
    struct prefix ipv6;
};

typedef void route_fn(void *context, const struct kernel_route *route);
