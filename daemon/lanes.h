/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * What one worker does in a round: for each of its lanes, a substrate with its table, it finds
 * the paths and brings the kernel into line. A new plan gets new lanes, and the old ones are
 * drained in the order of the transition.
 */
#pragma once

#include "daemon/job.h"
#include "daemon/kernel/route_table.h"
#include "daemon/routing/transition.h"

#define LANES_IDLE TRANSITION_OVER

struct lanes_status {
    uint64_t taken_serial;     /* of the deployment in the last round */
    uint64_t installed_serial; /* of the last one that the kernel took without a refusal */
    bool moving;               /* a transition is under way */
    uint64_t repairs;          /* nexthops that had to be made again */
    struct kernel_faults faults;
    uint32_t route_count[PLAN_MAX_SUBSTRATES];
    uint32_t protected_count[PLAN_MAX_SUBSTRATES];
};

struct lanes {
    unsigned first;
    unsigned stride;
    struct job *job; /* of the last round */
    ARRAY(struct lane *) list;
    struct nexthops nexthops;
    struct transition transition;

    struct kernel_faults refusals; /* of this round, not yet logged */
    unsigned retry_ms;

    uint64_t spf_runs;
    uint64_t spf_ns;
    struct lanes_status status;
};

/* It takes the substrates first, first + stride, ... */
void lanes_init(struct lanes *lanes, unsigned first, unsigned stride, struct netlink *netlink,
                atomic_uint *last_nexthop_id);
void lanes_free(struct lanes *lanes);

/* Returns when to run the same job again, for a transition or a retry; or LANES_IDLE. */
uint64_t lanes_run(struct lanes *lanes, struct job *job, uint64_t now_ms);
/* Reads the kernel's nexthops, and its routes too if asked. Says whether a round is needed. */
bool lanes_audit(struct lanes *lanes, bool routes);
