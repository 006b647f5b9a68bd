/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Moves a service off a path that still works, without a loop and so without loss.
 *
 * A router that gives up a service routes its packets by IS-IS, perhaps back to an earlier router
 * of the path that still steers them forward. So the routers that are only on the new path get the
 * service first. Then those of the former path change one by one, from the source on, each when
 * the one before it has acknowledged. A router that does not answer holds this up for two seconds.
 */
#pragma once

#include "channel/services.h"

struct services;

/* Zeroed, none is running. */
struct handover {
    struct service_route former;
    size_t released; /* so many of its routers, from the source on, no longer get it */
    uint64_t step_due_ms;
};

/* Takes over the route and zeroes it. One that is running ends at once. */
void handover_start(struct handover *handover, struct service_route *former);
void handover_end(struct handover *handover);

static inline bool handover_running(const struct handover *handover)
{
    return handover->former.routers.count > 0;
}

/* Whether the router is still to get the former route, and not the new one. */
bool handover_holds(const struct handover *handover, const char *router);

/* Takes the next step towards `route` if that is safe now, and says so. After supply_index(). */
bool handover_advance(struct handover *handover, const struct services *services,
                      const struct service_route *route);
