/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Follows the kernel's interfaces and policy rules on the protocol thread, and gathers the signs
 * that something we installed is no longer there. Routes, of which there may be millions, are
 * followed on another thread (daemon/route_monitor.h).
 */
#pragma once

#include <ev.h>

#include "daemon/kernel/links.h"
#include "daemon/kernel/suspects.h"

struct monitor {
    /* Set by the owner. */
    struct ev_loop *loop;
    struct netlink *requests;
    struct kernel_faults *faults;
    void (*audit)(void *context, unsigned suspects);
    bool (*is_configured)(void *context, int ifindex);
    void *context;

    struct kernel_links links;
    uint64_t overruns;
    uint64_t tamperings;

    struct netlink *events;
    ev_io readable;
    ev_timer check;
    bool link_returned;
    unsigned suspects;
    unsigned tampered; /* the suspects that another program is to blame for */
};

/* `own_ports` are the netlink sockets through which we change the kernel. */
bool monitor_start(struct monitor *monitor, const uint32_t *own_ports, size_t port_count,
                   struct error *error);
/* Accepts a zeroed one. */
void monitor_stop(struct monitor *monitor);

/* Has these, as enum suspect, audited shortly. */
void monitor_suspect(struct monitor *monitor, unsigned suspects, bool tampered);
