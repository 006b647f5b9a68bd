/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "daemon/route_events.h"

#include <linux/if.h>

#include "base/clock.h"
#include "base/log.h"
#include "daemon/kernel/objects.h"
#include "daemon/kernel/routes.h"
#include "daemon/kernel/suspects.h"
#include "daemon/rib/policy.h"

/* After a dump it rests this many times as long, so that dumps never fill a core. */
enum {
    REST_PER_DUMP = 9
};

struct lost_address {
    int ifindex;
    struct prefix address;
};

static void guard_our_routes(struct route_events *events, const struct nlmsghdr *message,
                             const struct kernel_route *route)
{
    bool our_table = is_substrate_table(route->table) || is_service_table(route->table);
    bool our_metric = route->metric == ROUTE_METRIC || route->metric == ALTERNATE_METRIC;

    if (route->protocol == KERNEL_PROTOCOL ||
        (our_table && our_metric && (message->nlmsg_flags & NLM_F_REPLACE))) {
        events->alarms.suspect = true;
        events->alarms.tampered |=
            message->nlmsg_pid != 0; /* the kernel's own doing has no sender */
    } else if (our_table && route->table != RT_TABLE_MAIN && message->nlmsg_type == RTM_NEWROUTE &&
               route->table != events->warned_table) {
        events->warned_table = route->table;
        log_warning("another program has put a route into table %u, a number that substrates and "
                    "services use; if one does now, that route takes its packets",
                    route->table);
    }
}

static void take_route(struct route_events *events, struct nlmsghdr *message)
{
    struct parsed_route parsed;

    if (!route_parse(message, &parsed))
        return;
    guard_our_routes(events, message, &parsed.route);
    if (message->nlmsg_type == RTM_NEWROUTE)
        foreign_add(events->foreign, &parsed.route, message->nlmsg_flags & NLM_F_REPLACE);
    else
        foreign_delete(events->foreign, &parsed.route);
}

static void take_link(struct route_events *events, const struct nlmsghdr *message)
{
    const struct ifinfomsg *header = nlmsg_data(message);
    bool has_carrier = header->ifi_flags & (IFF_RUNNING | IFF_LOWER_UP);

    if (header->ifi_family != AF_UNSPEC) /* a bridge speaks of its ports under its own family */
        return;
    if (message->nlmsg_type == RTM_DELLINK || !(header->ifi_flags & IFF_UP))
        foreign_link_gone(events->foreign, header->ifi_index);
    else
        foreign_link_carrier(events->foreign, header->ifi_index, has_carrier);
    events->objects_in_doubt |= !has_carrier;
}

static void take_lost_address(struct route_events *events, struct nlmsghdr *message)
{
    const struct ifaddrmsg *header = nlmsg_data(message);

    ARRAY_PUSH(events->lost_addresses,
               {(int)header->ifa_index,
                netlink_address(nlmsg_find_attr(message, sizeof(*header), IFA_LOCAL), AF_INET)});
}

static void take_event(void *context, struct nlmsghdr *message)
{
    struct route_events *events = context;

    switch (message->nlmsg_type) {
    case RTM_NEWROUTE:
    case RTM_DELROUTE:
        take_route(events, message);
        break;
    case RTM_NEWLINK:
    case RTM_DELLINK:
        take_link(events, message);
        break;
    case RTM_DELADDR:
        take_lost_address(events, message);
        break;
    default:
        events->objects_in_doubt |= message->nlmsg_type == RTM_DELNEXTHOP;
    }
}

static void take_dumped(void *foreign, const struct kernel_route *route)
{
    foreign_add(foreign, route, false);
}

static bool dump(struct route_events *events, int family, struct error *error)
{
    return routes_dump(events->requests, family, RT_TABLE_MAIN, 0, take_dumped, events->foreign,
                       error);
}

/* An IPv6 dump can skip routes while the table changes, so a loss must be seen twice. */
static bool load(struct route_events *events, struct error *error)
{
    uint64_t began_ms = clock_ms();

    foreign_begin_dump(events->foreign);

    bool loaded =
        dump(events, AF_UNSPEC, error) &&
        (!foreign_dump_missed(events->foreign, AF_INET6) || dump(events, AF_INET6, error));
    if (loaded)
        foreign_end_dump(events->foreign);
    events->foreign->stale = !loaded;
    events->no_dump_before_ms = clock_ms() + REST_PER_DUMP * (clock_ms() - began_ms);
    return loaded;
}

static void check_objects(struct route_events *events)
{
    object_ids ids = {0};

    if (objects_list(events->requests, 0, &ids, &(struct error){0}))
        foreign_keep_objects(events->foreign, ids.items, ids.count);
    else
        events->foreign->stale = true;
    free(ids.items);
}

static void check(struct route_events *events)
{
    struct error error;

    if (events->objects_in_doubt && foreign_uses_objects(events->foreign))
        check_objects(events);
    ARRAY_EACH(lost, events->lost_addresses)
        events->foreign->stale |=
            foreign_depends_on(events->foreign, lost->ifindex, &lost->address);
    events->objects_in_doubt = false;
    events->lost_addresses.count = 0;

    if (!events->foreign->stale || clock_ms() < events->no_dump_before_ms)
        return;
    /* Those from before a gap would undo the dump. What they said of our routes is lost too. */
    if (events->overran)
        netlink_discard(events->notifications);
    events->alarms.suspect |= events->overran;
    events->overran = false;
    if (!load(events, &error))
        kernel_fault(events->faults, "%s", error.message);
}

uint64_t route_events_run(struct route_events *events)
{
    if (!netlink_read(events->notifications, take_event, events)) {
        if (!events->overran)
            log_warning("the kernel's notifications overran; reading its routes anew");
        events->alarms.overruns++;
        events->overran = events->foreign->stale = events->alarms.suspect = true;
    }
    if (events->check_due_ms <= clock_ms()) {
        events->check_due_ms = ROUTE_EVENTS_IDLE;
        check(events);
    }
    events->alarms.suspect |= events->foreign->freed_metric;
    events->foreign->freed_metric = false;
    if (events->foreign->stale || events->objects_in_doubt || events->lost_addresses.count)
        events->check_due_ms = MIN(events->check_due_ms, clock_ms() + AUDIT_DELAY_MS);
    return events->check_due_ms;
}

bool route_events_open(struct route_events *events, const uint32_t *own_ports, size_t port_count,
                       struct error *error)
{
    static const int groups[] = {RTNLGRP_LINK,       RTNLGRP_IPV4_IFADDR, RTNLGRP_IPV4_ROUTE,
                                 RTNLGRP_IPV6_ROUTE, RTNLGRP_NEXTHOP,     0};

    events->check_due_ms = ROUTE_EVENTS_IDLE;
    events->notifications = netlink_open_monitor(groups, own_ports, port_count, error);
    events->requests = events->notifications ? netlink_open(error) : NULL;
    if (!events->requests || !load(events, error))
        return false;
    events->no_dump_before_ms = 0;
    return true;
}

void route_events_close(struct route_events *events)
{
    netlink_close(events->notifications);
    netlink_close(events->requests);
    ARRAY_FREE(events->lost_addresses);
}
