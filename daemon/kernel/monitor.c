/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "daemon/kernel/monitor.h"

#include "base/log.h"
#include "daemon/kernel/nexthops.h"
#include "daemon/kernel/rules.h"

#define CHECK_DELAY_S 0.2

/* The kernel's own doing, such as dropping what used a dead link, has no sender. */
static void suspect(struct monitor *monitor, const struct nlmsghdr *message, unsigned suspects)
{
    monitor->suspects |= suspects;
    if (message->nlmsg_pid != 0)
        monitor->tampered |= suspects;
}

static void take_route(struct monitor *monitor, struct nlmsghdr *message)
{
    struct kernel_route route;

    if (!route_parse(message, &route))
        return;

    bool our_table = is_substrate_table(route.table) || is_service_table(route.table);
    bool replaces_ours =
        our_table && route.metric == KERNEL_ROUTE_METRIC && (message->nlmsg_flags & NLM_F_REPLACE);

    foreign_routes_update(&monitor->foreign, message, &route);
    if (route.protocol == KERNEL_PROTOCOL || replaces_ours)
        suspect(monitor, message, message->nlmsg_pid ? SUSPECT_ROUTES : SUSPECT_NEXTHOPS);
}

static void take_nexthop(struct monitor *monitor, struct nlmsghdr *message)
{
    struct kernel_nexthop nexthop;

    if (!nexthop_parse(message, &nexthop))
        return;
    if (nexthop.protocol == KERNEL_PROTOCOL || nexthop.id >= FIRST_SERVICE_NEXTHOP_ID)
        suspect(monitor, message, SUSPECT_NEXTHOPS);
    else if (message->nlmsg_type == RTM_DELNEXTHOP)
        monitor->foreign.stale = true; /* its IPv4 routes went unannounced */
}

static void take_event(void *context, struct nlmsghdr *message)
{
    struct monitor *monitor = context;

    switch (message->nlmsg_type) {
    case RTM_NEWROUTE:
    case RTM_DELROUTE:
        take_route(monitor, message);
        break;
    case RTM_NEWNEXTHOP:
    case RTM_DELNEXTHOP:
        take_nexthop(monitor, message);
        break;
    case RTM_NEWRULE:
    case RTM_DELRULE:
        if (rule_is_ours(message))
            suspect(monitor, message, SUSPECT_RULES);
        else
            monitor->suspects |= SUSPECT_FOREIGN_RULES;
        break;
    default:
        kernel_links_update(&monitor->links, message);
    }
}

static void schedule_check(struct monitor *monitor)
{
    if (monitor->links.disturbed) {
        monitor->links.disturbed = false;
        monitor->foreign.stale = true;
        monitor->suspects |= SUSPECT_NEXTHOPS;
    }
    if ((monitor->suspects || monitor->foreign.stale) && !ev_is_active(&monitor->check)) {
        ev_timer_set(&monitor->check, CHECK_DELAY_S, 0);
        ev_timer_start(monitor->loop, &monitor->check);
    }
}

static void read_events(struct monitor *monitor)
{
    if (netlink_read(monitor->events, take_event, monitor))
        return;
    if (!(monitor->suspects & SUSPECT_LINKS))
        log_warning("the kernel's notifications overran; reading its state anew");
    monitor->overruns++;
    monitor->suspects |= SUSPECT_LINKS | SUSPECT_NEXTHOPS | SUSPECT_ROUTES | SUSPECT_RULES;
    monitor->foreign.stale = true;
}

static void on_readable(struct ev_loop *loop, ev_io *watcher, int events)
{
    (void)loop, (void)events;
    read_events(watcher->data);
    schedule_check(watcher->data);
}

static void on_check(struct ev_loop *loop, ev_timer *watcher, int events)
{
    struct monitor *monitor = watcher->data;
    struct error error;

    (void)loop, (void)events;
    read_events(monitor); /* they are older than what the dumps will show */
    if (monitor->tampered) {
        monitor->tamperings++;
        log_warning("another program changed our%s%s%s; repairing",
                    monitor->tampered & SUSPECT_ROUTES ? " routes" : "",
                    monitor->tampered & SUSPECT_NEXTHOPS ? " nexthops" : "",
                    monitor->tampered & SUSPECT_RULES ? " rules" : "");
    }

    unsigned suspects = monitor->suspects;
    monitor->suspects = monitor->tampered = 0;
    if ((suspects & SUSPECT_LINKS) &&
        !kernel_links_load(&monitor->links, monitor->requests, &error)) {
        kernel_fault(monitor->faults, "%s", error.message);
        monitor->suspects |= SUSPECT_LINKS;
    }
    if (monitor->foreign.stale &&
        !foreign_routes_load(&monitor->foreign, monitor->requests, &error))
        kernel_fault(monitor->faults, "%s", error.message);
    monitor->audit(monitor->context, suspects);
    schedule_check(monitor);
}

bool monitor_start(struct monitor *monitor, const uint32_t *own_ports, size_t port_count,
                   struct error *error)
{
    monitor->events = netlink_open_monitor(own_ports, port_count, error);
    if (!monitor->events)
        return false;
    ev_io_init(&monitor->readable, on_readable, netlink_fd(monitor->events), EV_READ);
    ev_timer_init(&monitor->check, on_check, 0, 0);
    monitor->readable.data = monitor->check.data = monitor;
    ev_io_start(monitor->loop, &monitor->readable);
    return kernel_links_load(&monitor->links, monitor->requests, error) &&
           foreign_routes_load(&monitor->foreign, monitor->requests, error);
}

void monitor_stop(struct monitor *monitor)
{
    if (!monitor->events)
        return;
    ev_io_stop(monitor->loop, &monitor->readable);
    ev_timer_stop(monitor->loop, &monitor->check);
    netlink_close(monitor->events);
    kernel_links_free(&monitor->links);
    foreign_routes_free(&monitor->foreign);
}
