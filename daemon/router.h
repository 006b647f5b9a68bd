/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The running daemon: the IS-IS core, the kernel, the workers and the generator, joined on one
 * libev loop. Callbacks only record what happened. Before the loop sleeps, one pass takes all of
 * it through in order: interfaces, plan, IS-IS (which floods), and then a job for the workers.
 *
 * Everything here belongs to the main thread.
 */
#pragma once

#include "daemon/bfd/liveness.h"
#include "daemon/config.h"
#include "daemon/ethernet.h"
#include "daemon/imports.h"
#include "daemon/interfaces.h"
#include "daemon/kernel/arp.h"
#include "daemon/kernel/linux.h"
#include "daemon/kernel/monitor.h"
#include "daemon/reload.h"
#include "daemon/services/services.h"
#include "daemon/state.h"
#include "daemon/substrates.h"
#include "daemon/worker.h"

struct router_counters {
    uint64_t jobs;
    uint64_t reloads;
    uint64_t reloads_refused;
    uint64_t plans_refused;
    uint64_t state_errors;
    /* Of the last job: from the first change in it to its publication, and the snapshot alone. */
    uint64_t wait_ns;
    uint64_t snapshot_ns;
    struct histogram wait_times; /* the same two, of all jobs */
    struct histogram snapshot_times;
    struct error last_error; /* empty once what failed has succeeded */
    const uint64_t *last_error_counter;
    uint64_t last_error_ms;
};

struct router {
    struct ev_loop *loop;
    int argc; /* for reloading */
    char **argv;
    struct config *config;
    bool drained;
    uint64_t started_ms;

    struct isis *isis;
    struct ethernet ethernet;
    struct liveness liveness;
    ARRAY(struct interface) interfaces;
    ARRAY(struct lsp_prefix) own_prefixes; /* announced for interfaces and by configuration */

    struct preferred_sources sources; /* in use */
    struct imports imports;

    struct linux_kernel kernel;
    struct kernel_faults faults;
    struct monitor monitor;
    struct arp_entries arp;
    uint32_t arp_version;    /* the core's `hop_version` that those are for */
    uint64_t rule_conflicts; /* a digest of what checkup_rules() logged last; 0 for none */
    struct workers *workers;
    struct substrates substrates;
    struct services services;
    struct channel_client *generator;
    struct disk *disk;
    struct state state;
    struct reload reload;
    bool objects_removed; /* those that release 0.3 left */
    struct control *control;
    struct http *http;

    struct backoff backoff;
    uint64_t seen_version;
    uint64_t first_change_ns; /* 0 while the workers have all changes */
    uint64_t last_change_ns;
    bool owes_job; /* the back-off has ended, and the workers are not free yet */
    ev_prepare before_sleep;
    ev_timer timer;
    ev_async worker_reported;
    struct router_counters counters;
};

/* Takes over the configuration, and the plan of its file, if any. Free it whatever the outcome. */
bool router_start(struct router *router, struct config *config, struct plan *plan,
                  struct error *error);
/* On success it takes over the configuration and its plan, if any. On an error nothing changes. */
bool router_reconfigure(struct router *router, struct config *fresh, struct plan *plan,
                        struct error *error);
/* Sets the overload bit, beside the configuration's, until it is cleared or the daemon ends. */
void router_drain(struct router *router, bool drained);

/* Withdraws from the network and removes all that was installed. */
void router_leave(struct router *router);
/* Asks the neighbours to wait for the next run, and leaves the kernel forwarding. */
void router_hand_over(struct router *router);
void router_free(struct router *router);

/* Logs it, and keeps it for `mcpr show status`. */
void router_error(struct router *router, uint64_t *counter, const struct error *error);
/* What that counter counts has succeeded, so its error is no longer shown. */
void router_recovered(struct router *router, const uint64_t *counter);
