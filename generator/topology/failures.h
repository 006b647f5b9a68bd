/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Which of the routers and links that the generator knows are down or drained. That stays as it
 * was last seen while no router is connected, and across restarts, so that a failure shows until it
 * ends or the operator forgets the link.
 */
#pragma once

#include "generator/events.h"
#include "generator/topology/dampened.h"

/* After dampened_update(). Notes each change as an event, and says whether there was one. */
bool failures_update(struct dampened *dampened, const struct topology_report *live,
                     struct events *events);

/* Fills an empty topology with what was up when any router last reported. */
void failures_last_seen(const struct dampened *dampened, struct topology_report *live);

/*
 * Removes the failed links, and the failed routers that have no other. With `one` or both ends
 * named, only their links go. Returns a new array of {"source", "target"}, one for each direction.
 */
json_t *failures_forget(struct dampened *dampened, const char *one, const char *other,
                        bool dry_run);
