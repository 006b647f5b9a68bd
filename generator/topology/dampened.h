/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The dampened topology: the network without its passing troubles, which is what plans are made
 * for. It does no I/O and reads no clock; times are seconds on any monotonic clock.
 *
 * A router or link that is new joins at once. One that is missing leaves only after `hold`
 * seconds without a break, and once it has left it must be back for as long to rejoin. So a
 * flapping link causes no plans. Changed values must last as long too, except in the first
 * seconds, when a router is still filling in its LSP. A new hostname counts at once, because the
 * plan no longer finds the router under the old one.
 *
 * What has left is remembered, as failed, until it returns or the operator forgets it. A generator
 * that sees fewer than half of the routers takes itself to be cut off, and lets nothing leave.
 *
 * A link at the maximum metric is being maintained, and routers keep off it without a new plan. So
 * that change, and the link's absence after it, must last ten times as long; its end counts at
 * once.
 */
#pragma once

#include <jansson.h>

#include "generator/topology/live.h"
#include "substrate/network/network.h"

enum sighting {
    SIGHTING_SAME,
    SIGHTING_ALTERED,
    SIGHTING_MISSING,
    SIGHTING_DRAINED,  /* a link has gone to the maximum metric, and perhaps down since */
    SIGHTING_RESTORED, /* it has left that metric */
};

struct tenure {
    bool member;
    enum sighting sighting;
    double since_s; /* of that sighting; NAN before the first */
    double young_until_s;
};

struct dampened_router {
    struct reported_router values; /* owns the hostname, which is printable; has no digests */
    struct tenure tenure;
    bool down; /* when any router last reported */
};

struct dampened_link {
    struct reported_link values;
    struct tenure tenure;
    bool down; /* when any router last reported */
    bool drained;
};

/* Zeroed is empty. Sorted as a live topology is. */
struct dampened {
    ARRAY(struct dampened_router) routers;
    ARRAY(struct dampened_link) links;
    size_t troubled; /* members that are missing or altered, and others that are back */
};

void dampened_free(struct dampened *dampened);

/*
 * Call it with each new live topology, and as time passes while any is `troubled`. Returns whether
 * members or their values changed. An empty live topology says nothing, and restarts the waiting.
 */
bool dampened_update(struct dampened *dampened, const struct topology_report *live, double hold_s,
                     double now_s);

/* Takes all that the live topology shows without waiting. What it lacks still has its time to
 * return. */
void dampened_catch_up(struct dampened *dampened, const struct topology_report *live, double hold_s,
                       double now_s);
/* Takes the metrics of drained links without waiting. Returns whether there were any. */
bool dampened_adopt_drains(struct dampened *dampened, const struct topology_report *live);

/*
 * A finished network of the members, in order of system id. Nodes have `system_id`, `legacy` and,
 * if they run MCPR, `cores` and `declines`; links have `metric` and what else is known.
 */
struct network *dampened_network(const struct dampened *dampened, struct error *error);

/*
 * The same, followed by the routers and links that are no members: their numbers in the other
 * network hold in this one too. NULL if there are none, or on failure.
 */
struct network *dampened_known_network(const struct dampened *dampened);

/* Waiting times are not kept. Reading fills an empty one, which is to be freed even on failure. */
json_t *dampened_to_json(const struct dampened *dampened);
bool dampened_from_json(struct dampened *dampened, json_t *document, struct error *error);
