/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "generator/services/handover.h"

#include "base/clock.h"
#include "generator/services/internal.h"

enum {
    STEP_MS = 2000,
};

void handover_start(struct handover *handover, struct service_route *former)
{
    handover_end(handover);
    handover->former = *former;
    handover->step_due_ms = clock_ms() + STEP_MS;
    *former = (struct service_route){0};
}

void handover_end(struct handover *handover)
{
    service_route_free(&handover->former);
    *handover = (struct handover){0};
}

bool handover_holds(const struct handover *handover, const char *router)
{
    for (size_t hop = handover->released; hop < handover->former.routers.count; hop++)
        if (strcmp(handover->former.routers.items[hop], router) == 0)
            return true;
    return false;
}

static bool step_is_done(const struct handover *handover, const struct services *services,
                         const struct service_route *route)
{
    if (handover->released)
        return supply_state(services, &handover->former, handover->released - 1) == HOP_PENDING;
    for (size_t hop = 0; hop < route->routers.count; hop++) {
        const char *router = route->routers.items[hop];

        if (supply_peer(services, router) && !handover_holds(handover, router) &&
            supply_state(services, route, hop) == HOP_PENDING)
            return false;
    }
    return true;
}

bool handover_advance(struct handover *handover, const struct services *services,
                      const struct service_route *route)
{
    if (!handover_running(handover) ||
        (clock_ms() < handover->step_due_ms && !step_is_done(handover, services, route)))
        return false;
    handover->step_due_ms = clock_ms() + STEP_MS;
    if (++handover->released == handover->former.routers.count)
        handover_end(handover);
    return true;
}
