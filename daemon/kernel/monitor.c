/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "daemon/kernel/monitor.h"

#include "base/log.h"
#include "daemon/kernel/rules.h"

void monitor_suspect(struct monitor *monitor, unsigned suspects, bool tampered)
{
    monitor->suspects |= suspects;
    monitor->tampered |= tampered ? suspects : 0;
    if (monitor->suspects && !ev_is_active(&monitor->check)) {
        ev_timer_set(&monitor->check, AUDIT_DELAY_MS / 1e3, 0);
        ev_timer_start(monitor->loop, &monitor->check);
    }
}

/* Our rules would take the router's own packets away, so a moved local rule cannot wait. */
static void take_rule(struct monitor *monitor, struct nlmsghdr *message)
{
    struct rule rule;
    bool is_ours;

    if (!rule_parse(message, &rule, &is_ours))
        return;
    monitor_suspect(monitor, is_ours ? SUSPECT_RULES : SUSPECT_FOREIGN_RULES, is_ours);
    if (!is_ours && rule.table == RT_TABLE_LOCAL)
        monitor->audit(monitor->context, SUSPECT_RULES);
}

/* With a link or an address, the kernel drops the IPv4 routes that used it and does not say so. */
static void take_link(struct monitor *monitor, struct nlmsghdr *message)
{
    bool is_link = message->nlmsg_type == RTM_NEWLINK || message->nlmsg_type == RTM_DELLINK;
    int ifindex = is_link ? ((struct ifinfomsg *)nlmsg_data(message))->ifi_index
                          : (int)((struct ifaddrmsg *)nlmsg_data(message))->ifa_index;

    kernel_links_update(&monitor->links, message);
    if (monitor->links.disturbed && monitor->is_configured(monitor->context, ifindex)) {
        monitor_suspect(monitor, SUSPECT_ROUTES, false);
        monitor->link_returned |= monitor->links.returned;
    }
    monitor->links.disturbed = monitor->links.returned = false;
}

static void take_event(void *context, struct nlmsghdr *message)
{
    if (message->nlmsg_type == RTM_NEWRULE || message->nlmsg_type == RTM_DELRULE)
        take_rule(context, message);
    else
        take_link(context, message);
}

static void read_events(struct monitor *monitor)
{
    if (netlink_read(monitor->events, take_event, monitor))
        return;
    if (!(monitor->suspects & SUSPECT_LINKS))
        log_warning("the kernel's notifications overran; reading its state anew");
    monitor->overruns++;
    monitor_suspect(monitor, SUSPECT_LINKS | SUSPECT_ROUTES | SUSPECT_RULES, false);
}

static void load_links(struct monitor *monitor)
{
    struct error error;

    monitor->link_returned = false;
    if (kernel_links_load(&monitor->links, monitor->requests, &error))
        return;
    kernel_fault(monitor->faults, "%s", error.message);
    monitor_suspect(monitor, SUSPECT_LINKS, false);
}

static void on_readable(struct ev_loop *loop, ev_io *watcher, int events)
{
    struct monitor *monitor = watcher->data;

    (void)loop, (void)events;
    read_events(monitor);
    /* The kernel tells of a returning link before it tells of the link's tentative address. */
    if (monitor->link_returned)
        load_links(monitor);
}

static void on_check(struct ev_loop *loop, ev_timer *watcher, int events)
{
    struct monitor *monitor = watcher->data;

    (void)loop, (void)events;
    read_events(monitor); /* they are older than what the dumps will show */
    if (monitor->tampered) {
        monitor->tamperings++;
        log_warning("another program changed our%s%s; repairing",
                    monitor->tampered & SUSPECT_ROUTES ? " routes" : "",
                    monitor->tampered & SUSPECT_RULES ? " rules" : "");
    }

    unsigned suspects = monitor->suspects;
    monitor->suspects = monitor->tampered = 0;
    if ((suspects & SUSPECT_LINKS) || monitor->link_returned)
        load_links(monitor);
    monitor->audit(monitor->context, suspects);
}

bool monitor_start(struct monitor *monitor, const uint32_t *own_ports, size_t port_count,
                   struct error *error)
{
    static const int groups[] = {
        RTNLGRP_LINK,      RTNLGRP_IPV4_IFADDR,  RTNLGRP_IPV6_IFADDR,  RTNLGRP_IPV4_RULE,
        RTNLGRP_IPV6_RULE, RTNLGRP_IPV4_NETCONF, RTNLGRP_IPV6_NETCONF, 0};

    monitor->events = netlink_open_monitor(groups, own_ports, port_count, error);
    if (!monitor->events)
        return false;
    ev_io_init(&monitor->readable, on_readable, netlink_fd(monitor->events), EV_READ);
    ev_timer_init(&monitor->check, on_check, 0, 0);
    monitor->readable.data = monitor->check.data = monitor;
    ev_io_start(monitor->loop, &monitor->readable);
    return kernel_links_load(&monitor->links, monitor->requests, error);
}

void monitor_stop(struct monitor *monitor)
{
    if (!monitor->events)
        return;
    ev_io_stop(monitor->loop, &monitor->readable);
    ev_timer_stop(monitor->loop, &monitor->check);
    netlink_close(monitor->events);
    kernel_links_free(&monitor->links);
}
