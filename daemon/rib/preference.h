/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Route preference: how other programs' routes stand to those of IS-IS. The kernel prefers the
 * longest prefix and then the least metric, so a foreign route wins if it is more specific, or has
 * a metric of at most ROUTE_METRIC. Where it wins inside a prefix of IS-IS, it is an override
 * (overrides.h).
 *
 * Each foreign route is counted under its cover, the longest prefix of IS-IS that holds it. A cover
 * with many is listed in their place. A full BGP table under a default route is thus one override,
 * and a change in it costs a lookup. This is pure computation, for one thread.
 */
#pragma once

#include "daemon/rib/foreign.h"
#include "daemon/rib/overrides.h"

enum {
    MAX_OVERRIDES_PER_COVER = 32,
    MAX_OVERRIDES = 1024, /* that are advertised */
};

/* Zeroed but for `foreign`, it is empty. */
struct preference {
    const struct foreign_routes *foreign;
    bool changed; /* the overrides may have, since they were last listed */

    /* The owner sets `changed` when it changes these. */
    struct ifindexes circuits;   /* the interfaces that run IS-IS */
    struct ifindexes interfaces; /* all whose subnets are announced */
    /* The destinations of services, which are steered even where IS-IS has no prefix for them. */
    ARRAY(struct prefix) steered;

    struct snapshot *snapshot;
    struct prefix_set covers;
    ARRAY(struct cover) cover_of; /* [slot] */
    uint32_t covers_by_length[2][129];
    ARRAY(bool) counted; /* [foreign slot] */
};

/* Call it from the foreign routes' callback. */
void preference_route_changed(struct preference *preference, uint32_t foreign_slot);
/* Takes the prefixes of IS-IS from a later snapshot of the same database. */
void preference_take_snapshot(struct preference *preference, struct snapshot *snapshot);
/* The caller owns one reference. */
struct overrides *preference_list_overrides(struct preference *preference);
void preference_free(struct preference *preference);
