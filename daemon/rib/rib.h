/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * One substrate's routing information base: the routes that its table should hold now.
 *
 * Each destination has the route that SPF last found and the route that is in force, which differ
 * while the ordering holds a change back. A prefix takes its destination's route. In a substrate's
 * table a prefix may instead have a throw route, which sends the packet on to the next rule and in
 * the end to the main table: when the substrate has no path but a less specific prefix would
 * match, and when some router overrides the prefix (overrides.h).
 *
 * The RIB does no I/O. It hands on the prefixes whose routes may have changed.
 */
#pragma once

#include "daemon/rib/nexthops.h"
#include "daemon/rib/ordering.h"
#include "daemon/rib/overrides.h"
#include "daemon/spf/paths.h"

struct rib_input {
    struct snapshot *snapshot;
    struct paths *paths; /* of that snapshot; NULL for a table that is being retired */
    bool paths_changed;  /* or the sources, since the last update */
    struct preferred_sources sources;
    struct overrides *overrides; /* this router's */
    struct ordering *ordering;
};

/* Zeroed but for the first two members, it is empty. */
struct rib {
    struct nexthop_pool *pool;
    bool is_main;

    ARRAY(struct rib_destination) destinations;
    struct snapshot *snapshot; /* of the last update, as is the next */
    struct overrides *overrides;
    uint32_t route_count;
    uint32_t protected_count; /* of those, by an alternate or by equal paths */
};

/* The route is borrowed. The same prefix may come twice, and the last one counts. */
typedef void rib_route_fn(void *context, const struct prefix *prefix, struct rib_route route);

/* After a planned change, while `paths` are still those of the last update. */
void rib_mark_stale(struct rib *rib, struct paths *paths, const struct ordering *ordering);
void rib_update(struct rib *rib, const struct rib_input *input, rib_route_fn *emit, void *context);
void rib_free(struct rib *rib);

/* The kernel's view of one of the root's arcs. */
struct nexthop rib_nexthop(const struct next_hop *hop, int family);
