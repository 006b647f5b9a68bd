/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Which part of its destination a service steers. A packet that left the path's end and was routed
 * on could meet the path again, and go round. So a service steers only packets that stop being
 * routed by IS-IS at its target: those whose longest match has the target as a best exit, and those
 * that no route matches at all. As in any substrate, this router's own prefixes and all routers'
 * overrides win. Every router reads that off the same database, so they agree.
 *
 * Only the pages of prefixes that changed are searched again.
 */
#pragma once

#include "base/prefix_set.h"
#include "channel/services.h"
#include "daemon/rib/overrides.h"

/* A route that does not steer is a throw. */
struct service_prefix {
    struct prefix prefix;
    bool steers;
};

typedef ARRAY(struct service_prefix) service_prefixes;

/* Zeroed is empty. */
struct coverage {
    struct service_set *set;
    struct prefix_set destinations; /* of its matches */
    bool has_length[2][129];        /* [IPv4, IPv6] among those */
    ARRAY(struct covered_page) pages;
    struct overrides *overrides;                 /* this router's; held */
    ARRAY(struct prefix_entry) override_entries; /* those, in the form of a snapshot's */
    ARRAY(struct covered_entry) entries; /* of all pages, by destination and then by prefix */
    ARRAY(size_t) first;                 /* [destination, and one more] in `entries` */
};

void coverage_update(struct coverage *coverage, struct service_set *set,
                     const struct snapshot *snapshot, struct overrides *overrides);
/*
 * Appends the fewest routes that say so, for the snapshot and a match of the last update; none if
 * nothing of the family is steered. If the target is this router, that is just what it has no route
 * for. It must drop that at once, or a later service might take it back up the path.
 */
void coverage_routes(const struct coverage *coverage, const struct snapshot *snapshot,
                     const struct service_match *match, int family, uint32_t target,
                     service_prefixes *out);
void coverage_free(struct coverage *coverage);
