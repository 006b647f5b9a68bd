/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The protocol thread's side of the route monitor. It tells that thread of the configuration, the
 * prefixes of IS-IS and the services, and puts what comes back into our LSP: the redistributed
 * routes, and the overrides.
 */
#pragma once

#include "daemon/route_monitor.h"

struct router;

/* Zeroed, it has not started. */
struct imports {
    struct route_monitor *monitor;
    struct prefix_set redistributed;
    ARRAY(uint32_t) metrics; /* [slot] */

    struct overrides *overrides;
    struct service_set *services; /* those that the overrides allow for; NULL at first */

    /* What the thread has been given. */
    uint64_t asked_serial;
    uint64_t answered_serial;
    uint64_t policy_digest;
    struct destinations *destinations;
    struct service_set *asked_services;
    uint64_t restart_version;
};

/* Once the interfaces are configured. `wake` is called on another thread, with the router. */
bool imports_start(struct router *router, const uint32_t *own_ports, size_t port_count,
                   void (*wake)(void *router), struct error *error);
void imports_stop(struct imports *imports);

/* In each pass of the loop, before IS-IS runs. */
void imports_run(struct router *router);
/* With each snapshot that is made. */
void imports_take_snapshot(struct imports *imports, struct snapshot *snapshot);
/* The metric with which the prefix is redistributed, or NULL. */
const uint32_t *imports_find(const struct imports *imports, const struct prefix *prefix);
