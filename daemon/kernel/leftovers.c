/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "daemon/kernel/leftovers.h"

#include "daemon/kernel/nexthops.h"
#include "daemon/routing/policy.h"

/* IDs start over before they could wrap; by then the low ones have long been given up. */
#define RESTART_IDS_ABOVE 0xe0000000u

static void note_nexthop(void *context, const struct kernel_nexthop *nexthop)
{
    struct leftovers *leftovers = context;

    if (nexthop->protocol != KERNEL_PROTOCOL || is_service_nexthop(nexthop->id))
        return;
    ARRAY_PUSH(leftovers->nexthops, nexthop->id);
    if (nexthop->id < RESTART_IDS_ABOVE)
        leftovers->last_id = MAX(leftovers->last_id, nexthop->id);
}

bool leftovers_find(struct netlink *netlink, struct leftovers *leftovers, struct error *error)
{
    leftovers->nexthops.count = 0;
    leftovers->last_id = FIRST_NEXTHOP_ID;
    return nexthop_dump(netlink, note_nexthop, leftovers, error);
}

struct sweep {
    const uint32_t *tables;
    size_t table_count;
    ARRAY(struct kernel_route) routes;
};

static void note_route(void *context, const struct kernel_route *route)
{
    struct sweep *sweep = context;

    for (size_t i = 0; i < sweep->table_count; i++)
        if (route->table == sweep->tables[i])
            return;
    if (!is_service_table(route->table))
        ARRAY_PUSH(sweep->routes, *route);
}

void leftovers_remove(struct netlink *netlink, struct leftovers *leftovers, const uint32_t *tables,
                      size_t table_count, struct kernel_faults *faults)
{
    struct sweep sweep = {.tables = tables, .table_count = table_count};
    struct error error;

    /* Routes first: deleting a nexthop that is in use makes the kernel search every table. */
    if (!route_dump(netlink, 0, KERNEL_PROTOCOL, note_route, &sweep, &error))
        kernel_fault(faults, "%s", error.message);
    ARRAY_EACH(route, sweep.routes) {
        route_begin_delete(netlink, route->table, &route->prefix, route->metric);
        netlink_queue(netlink, deletion_refused, faults, 0);
    }
    /* Groups have higher IDs than their members, and so go before them. */
    while (leftovers->nexthops.count) {
        nexthop_begin_delete(netlink, leftovers->nexthops.items[--leftovers->nexthops.count]);
        netlink_queue(netlink, deletion_refused, faults, 0);
    }
    netlink_flush(netlink);
    free(sweep.routes.items);
    ARRAY_FREE(leftovers->nexthops);
}
