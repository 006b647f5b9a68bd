/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The SPF workers: one thread per usable CPU, pinned to it. Worker w computes substrates w,
 * w + n, ... and programs their tables through a netlink socket of its own.
 *
 * The main thread publishes an immutable job through RCU. Each worker takes the newest when it
 * and the kernel are free, so it skips the states in between. It shares no lock with another thread
 * before the kernel has its routes. All functions here belong to the main thread.
 */
#pragma once

#include "base/metrics.h"
#include "daemon/instances.h"

struct worker_status {
    int cpu;
    uint64_t rounds;
    uint64_t spf_runs;
    uint64_t kernel_messages;
    uint64_t total_spf_ns;
    uint64_t total_kernel_ns;
    /* Of the last round that took a new job. */
    uint64_t spf_ns;
    uint64_t kernel_ns;
    uint64_t since_change_ns;
    /* The same three, of all such rounds. */
    struct histogram spf_times;
    struct histogram kernel_times;
    struct histogram convergence_times;
    struct instances_status instances;
};

/* `report` is called on a worker's thread whenever its status has changed, or it wants a job. */
struct workers *workers_start(unsigned count, void (*report)(void *context), void *context,
                              struct error *error);
/* Waits for the threads, and leaves the kernel as it is. */
void workers_stop(struct workers *workers);

/*
 * For when the last job is out of date. True if no worker is free for that one yet, so that a new
 * one would only lie there too: ask again after the next `report`. If false, publish now.
 */
bool workers_defer(struct workers *workers);
/* Takes over the job. */
void workers_publish(struct workers *workers, struct job *job);
/* The last one published, or NULL. */
struct job *workers_job(const struct workers *workers);
/* Has them compare their tables with the kernel's, and repair them. */
void workers_audit(struct workers *workers);
/* Asks one for a sign of life, and returns for how many milliseconds it has owed one. */
uint64_t workers_ping(struct workers *workers, unsigned number);

unsigned workers_count(const struct workers *workers);
/* What they have all done with that deployment. */
struct progress workers_progress(struct workers *workers, const struct deployment *deployment);
uint32_t workers_netlink_port(const struct workers *workers, unsigned number);
struct worker_status workers_status(struct workers *workers, unsigned number);
