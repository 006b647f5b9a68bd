/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * A copy of the routes that other programs have in the main table: connected, static, DHCP and BGP
 * routes, perhaps a million of them. It does no I/O. Its owner feeds it the kernel's notifications
 * and dumps, and tells it of the events after which the kernel drops IPv4 routes without a word.
 *
 * Routes share few distinct next hops, so each prefix holds only a list of references to paths.
 * An event on an interface that no path uses therefore costs nothing for each route.
 */
#pragma once

#include "base/hash.h"
#include "base/prefix_set.h"
#include "daemon/route.h"

/* The routes of one prefix have changed, or gone. Its slot stays valid during the call. */
typedef void foreign_fn(void *context, uint32_t slot);

/* Zeroed but for the first two members, it is empty. */
struct foreign_routes {
    foreign_fn *changed;
    void *context;

    /* These two are for the owner to clear. */
    bool stale;        /* an event's effect is not certain, so a dump is due */
    bool freed_metric; /* a route with one of our metrics has gone, which makes room for ours */

    struct prefix_set prefixes;
    ARRAY(uint32_t) first; /* [slot] its first entry */
    ARRAY(struct foreign_entry) entries;
    ARRAY(uint32_t) free_entries;
    ARRAY(struct foreign_path) paths;
    ARRAY(uint32_t) free_paths;
    struct hash_index path_index;
};

struct ifindexes {
    ARRAY(int) list;
};

bool ifindexes_contain(const struct ifindexes *set, int ifindex);

/* The best of a prefix's routes that forward or discard over a link that is up. */
struct foreign_best {
    bool exists;
    uint32_t metric;
    int connected_ifindex; /* if it is an interface's own subnet */
    bool may_reenter;      /* it may lead to an IS-IS neighbour */
};

/* `circuits` are the interfaces that run IS-IS. */
struct foreign_best foreign_best(const struct foreign_routes *foreign, uint32_t slot,
                                 const struct ifindexes *circuits);

/* These ignore our own routes and other tables. A dump's routes are added without `replace`. */
void foreign_add(struct foreign_routes *foreign, const struct kernel_route *route, bool replace);
void foreign_delete(struct foreign_routes *foreign, const struct kernel_route *route);

/* A dump begins with the first of these. The last one removes the routes that it did not show. */
void foreign_begin_dump(struct foreign_routes *foreign);
bool foreign_dump_missed(const struct foreign_routes *foreign, int family);
void foreign_end_dump(struct foreign_routes *foreign);

/* The interface was set down or deleted. */
void foreign_link_gone(struct foreign_routes *foreign, int ifindex);
void foreign_link_carrier(struct foreign_routes *foreign, int ifindex, bool has_carrier);
/* Whether routes may have gone with this IPv4 address. Ask once the notifications have been read.
 */
bool foreign_depends_on(const struct foreign_routes *foreign, int ifindex,
                        const struct prefix *address);

bool foreign_uses_objects(const struct foreign_routes *foreign);
/* Removes the routes whose nexthop objects are not among these sorted IDs. */
void foreign_keep_objects(struct foreign_routes *foreign, const uint32_t *ids, size_t count);

void foreign_free(struct foreign_routes *foreign);
