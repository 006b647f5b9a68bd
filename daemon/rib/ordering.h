/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * When each new route may go in, so that no packet loops while the routers change.
 *
 * A planned change leaves the old routes working: a link comes up, a metric changes, a router is
 * drained, a plan arrives. Every router then keeps forwarding as before until such changes have
 * stopped for six steps. It then gives each destination its new route at the step of its depth, the
 * number of hops on that route. A packet that has reached an updated router meets only updated ones
 * from there on. This is RFC 6976's order for a link that comes up. It serves the other changes
 * too, and any mix of them, because the old paths still deliver.
 *
 * A substrate may also lose a route, and then its packets fall to the next rule. Such a stale route
 * expires a fixed time after it became stale, less a step for each of its hops. Routes thus come
 * nearest first and go farthest first, so within one substrate they always lead to the destination.
 * A packet leaves a substrate only for one whose rule comes earlier, and all routers order the
 * rules alike (policy.h). So it cannot loop, however many selectors it matches.
 *
 * A failure cannot wait, and ends any such order at once. The one exception loses nothing: when a
 * link of its own fails, a router stays on its loop-free alternates for six steps, until its
 * neighbours no longer send those packets to it (RFC 8333).
 */
#pragma once

#include "lsdb/snapshot.h"

#define ORDERING_OVER UINT64_MAX

enum {
    /* From the last planned change to step 0, and the local delay. */
    ORDERING_SETTLE_STEPS = 6,
    /* Longer paths are ordered up to here. */
    ORDERING_MAX_DEPTH = 32,
};

enum ordering_mode {
    ORDER_NONE,
    ORDER_BY_DEPTH,
    ORDER_LOCAL_DELAY,
};

/* One worker's. Zeroed, it has seen nothing. */
struct ordering {
    enum ordering_mode mode;
    bool orders_main; /* ORDER_BY_DEPTH applies to substrate 0 too */
    unsigned step_ms;
    unsigned settle_ms;
    uint64_t changed_ms;
    uint64_t first_changed_ms; /* of the planned changes that have followed one another */
    uint64_t failed_ms;

    bool begun;
    uint64_t plan_digest;
    uint64_t metric_version;
    uint64_t local_failure_version;
    uint64_t failure_version;
    uint64_t membership_version;

    /* Of the round. */
    uint64_t now_ms;
    uint64_t due_ms;
};

/*
 * Takes the next snapshot. `plan_digest` stands for the substrates that this router carries, and
 * `changed_ms` is when the last change arrived, which all routers roughly agree on. True for a
 * planned change, by which the substrates' routes have become stale.
 */
bool ordering_observe(struct ordering *ordering, const struct snapshot *snapshot,
                      uint64_t plan_digest, uint64_t changed_ms, unsigned configured_step_ms);

/* For a route with so many hops in that snapshot: when it may go in, and when it expires. */
uint64_t ordering_install_ms(const struct ordering *ordering, const struct snapshot *snapshot,
                             uint32_t depth);
uint64_t ordering_expiry_ms(const struct ordering *ordering, const struct snapshot *snapshot,
                            uint32_t depth);

void ordering_begin_round(struct ordering *ordering, uint64_t now_ms);
/* If that time has not come, the next round is due then at the latest. */
bool ordering_has_come(struct ordering *ordering, uint64_t time_ms);
/* Returns when the next one is due, or ORDERING_OVER. */
uint64_t ordering_end_round(struct ordering *ordering);
