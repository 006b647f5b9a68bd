/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The thread, named "routes", that follows other programs' routes, so that a full BGP table costs
 * the protocol thread nothing. It reports only what that thread needs: the changes in what is to be
 * redistributed, and this router's overrides. All functions here belong to the protocol thread.
 */
#pragma once

#include "channel/services.h"
#include "daemon/rib/overrides.h"
#include "daemon/rib/redistribution.h"
#include "daemon/route_events.h"

/* What the thread is to go by. It owns its members, and each may be NULL to keep the last. */
struct route_request {
    uint64_t serial;
    struct snapshot *snapshot;
    struct service_set *services;
    struct route_policy *policy;
};

struct route_policy {
    struct redistribution_policy redistribution;
    struct ifindexes circuits; /* the interfaces that run IS-IS */
};

/* What has happened since the last report. It owns its members. */
struct route_report {
    redistribution_changes changes;
    struct route_alarms alarms;
    struct kernel_faults faults;

    /* If there are overrides, they are those for the request with this serial and these services.
     */
    struct overrides *overrides;
    uint64_t serial;
    struct service_set *services;
};

/*
 * It reads the kernel's routes before it returns, so the first report is ready. It takes over the
 * policy. `wake` is called on the thread whenever there is a new report.
 */
struct route_monitor *route_monitor_start(struct route_policy *policy, const uint32_t *own_ports,
                                          size_t port_count, void (*wake)(void *context),
                                          void *context, struct error *error);
/* Accepts NULL. */
void route_monitor_stop(struct route_monitor *monitor);

void route_monitor_submit(struct route_monitor *monitor, struct route_request request);
/* False if there is nothing new. */
bool route_monitor_collect(struct route_monitor *monitor, struct route_report *report);
void route_report_free(struct route_report *report);
