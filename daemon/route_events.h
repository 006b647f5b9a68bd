/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Keeps the copy of other programs' routes (rib/foreign.h) equal to the kernel's main table.
 *
 * Most changes come as notifications. The kernel drops IPv4 routes silently when their link,
 * address or nexthop object goes. Where the effect is certain it is worked out, and only otherwise
 * is the whole table read again. One thread uses it.
 */
#pragma once

#include "daemon/kernel/netlink.h"
#include "daemon/rib/foreign.h"

#define ROUTE_EVENTS_IDLE UINT64_MAX

/* For the owner to take and clear. */
struct route_alarms {
    bool suspect;  /* our own routes may not be as we left them */
    bool tampered; /* because of another program */
    uint64_t overruns;
};

/* Zeroed but for the first two members, it is closed. */
struct route_events {
    struct foreign_routes *foreign;
    struct kernel_faults *faults;
    struct route_alarms alarms;

    struct netlink *notifications;
    struct netlink *requests;
    ARRAY(struct lost_address) lost_addresses;
    bool objects_in_doubt;
    bool overran;
    uint32_t warned_table;
    uint64_t check_due_ms;
    uint64_t no_dump_before_ms;
};

/* It reads the table before it returns. `own_ports` are the sockets through which we change it. */
bool route_events_open(struct route_events *events, const uint32_t *own_ports, size_t port_count,
                       struct error *error);
void route_events_close(struct route_events *events);
/* Takes what notifications there are, and makes the checks that are due. Returns when the next is.
 */
uint64_t route_events_run(struct route_events *events);
