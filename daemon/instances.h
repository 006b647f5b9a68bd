/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * What one worker does in a round. An instance is a substrate as this router runs it: its shortest
 * paths, its RIB and its table of the FIB. A round takes the job's snapshot through those three for
 * each of the worker's instances. A new plan gets new instances, and the old ones retire in the
 * order of rib/ordering.h.
 *
 * It reaches the kernel only through `struct kernel`, so the simulation runs it as it is.
 */
#pragma once

#include "daemon/fib/fib.h"
#include "daemon/job.h"

#define INSTANCES_IDLE ORDERING_OVER

struct instances_status {
    uint64_t taken_serial;     /* of the deployment in the last round */
    uint64_t installed_serial; /* of the last one that the kernel took without a refusal */
    bool moving;               /* a planned change is under way */
    uint64_t repairs;          /* routes that had to be put back */
    struct kernel_faults faults;
    uint32_t route_count[PLAN_MAX_SUBSTRATES];
    uint32_t protected_count[PLAN_MAX_SUBSTRATES];
};

/* How far a deployment has come. */
struct progress {
    bool taken;     /* there has been a round with it */
    bool installed; /* and one in which the kernel refused nothing */
    bool moving;
};

static inline struct progress instances_progress(const struct instances_status *status,
                                                 const struct deployment *deployment)
{
    return (struct progress){status->taken_serial == deployment->serial,
                             status->installed_serial == deployment->serial, status->moving};
}

struct instances {
    unsigned first;
    unsigned stride;
    struct job *job; /* of the last round */
    ARRAY(struct instance *) list;
    struct ordering ordering;
    struct fib fib;

    struct kernel_faults refusals; /* of this round, not yet logged */
    unsigned retry_ms;
    uint64_t retry_due_ms;

    uint64_t spf_runs;
    uint64_t spf_ns;
    struct instances_status status;
};

/* It takes the substrates first, first + stride, ... */
void instances_init(struct instances *instances, unsigned first, unsigned stride,
                    struct kernel *kernel);
/* Leaves the kernel as it is. */
void instances_free(struct instances *instances);

/* Returns when to run the same job again, for the ordering or a retry; or INSTANCES_IDLE. */
uint64_t instances_run(struct instances *instances, struct job *job, uint64_t now_ms);
/* Reads the kernel's tables, for the next round to repair them. */
void instances_audit(struct instances *instances);
