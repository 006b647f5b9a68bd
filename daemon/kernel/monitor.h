/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Follows the kernel: its interfaces, other programs' routes, and signs that what we installed
 * is no longer there. Slow checks wait a moment, so that they stay off the path of a failure
 * and a burst of events costs one.
 */
#pragma once

#include <ev.h>

#include "daemon/kernel/foreign.h"
#include "daemon/kernel/links.h"

enum suspect {
    SUSPECT_NEXTHOPS = 1,
    SUSPECT_ROUTES = 2,
    SUSPECT_RULES = 4,
    SUSPECT_LINKS = 8,
    SUSPECT_FOREIGN_RULES = 16,
};

struct monitor {
    /* Set by the owner, as are the callback and context of `foreign`. */
    struct ev_loop *loop;
    struct netlink *requests;
    struct kernel_faults *faults;
    void (*audit)(void *context, unsigned suspects);
    void *context;

    struct kernel_links links;
    struct foreign_routes foreign;
    uint64_t overruns;
    uint64_t tamperings;

    struct netlink *events;
    ev_io readable;
    ev_timer check;
    unsigned suspects;
    unsigned tampered; /* the suspects that another program is to blame for */
};

/* `own_ports` are the netlink sockets through which we change the kernel. */
bool monitor_start(struct monitor *monitor, const uint32_t *own_ports, size_t port_count,
                   struct error *error);
/* Accepts a zeroed one. */
void monitor_stop(struct monitor *monitor);
