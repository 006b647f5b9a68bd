/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The main thread's share of services, which is small: it hands the installer each snapshot after
 * the workers have it, and advertises and acknowledges what the installer reports as installed.
 *
 *     generator or file --set--> installer --report--> own LSP, generator, mcpr show services
 */
#pragma once

#include "daemon/services/installer.h"

struct router;

struct services {
    struct installer *installer;
    struct service_set *set;        /* the newest */
    struct service_set *dispatched; /* the last that the installer got */
    struct service_report *report;  /* may be of an older set; NULL before the first */
    ARRAY(uint32_t) advertised;
    uint64_t seen_job; /* as in router_counters.jobs */
    bool changed;
};

/* Once IS-IS exists. `wake` is called on another thread, with the router. */
bool services_start(struct router *router, void (*wake)(void *router), struct error *error);
/* With `remove`, it also takes them out of the kernel. It may be called twice, or unstarted. */
void services_stop(struct router *router, bool remove);
/* After a reload. */
void services_reconfigure(struct router *router);

/* In each pass of the loop: the one before IS-IS runs, the other after the workers have a job. */
void services_collect(struct router *router);
void services_dispatch(struct router *router);

void services_audit(struct router *router, unsigned suspects);

/* For the generator's channel, whose owner is the router. */
void services_take(void *owner, struct service_set *set);
void services_fill_acks(void *owner, service_acks *acks);
