/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Moving to a new plan without a loop.
 *
 * Routers get a plan at different times, and each change of who carries a substrate changes its
 * paths. So on such a change every router keeps forwarding as before until the changes have
 * stopped. It then gives each destination its new route at the step of its depth, the number of
 * hops on that route. (The idea is RFC 6976's, for a change of all weights.) A stale route that
 * nothing has replaced expires a fixed time after it became stale, less a step for each of its
 * hops.
 *
 * Routes thus come nearest first and go farthest first, so within one substrate they always lead
 * to the destination. A packet leaves a substrate only for one whose rule comes earlier, and all
 * routers order the rules alike (policy.h). So it cannot loop, however many selectors it matches.
 *
 * A failure cannot wait, and ends the transition at once. The order covers paths of up to 32 links.
 *
 * Release 0.1 has no expiry. It takes stale routes away nearest first on substrate 0, which is safe
 * for flows that match one selector. The two orders do not mix, so while the database holds such a
 * router, all follow it.
 */
#pragma once

#include "daemon/routing/paths.h"

#define TRANSITION_OVER UINT64_MAX

/* Zeroed, it has seen nothing. */
struct transition {
    bool begun;
    bool active;
    unsigned step_ms;
    uint64_t link_version;
    uint64_t membership_version;
    uint64_t carried_digest; /* of the substrates that this router carries */
    uint64_t links_changed_ms;
    uint64_t start_ms;

    /* Of the round. */
    const struct snapshot *snapshot;
    uint64_t now_ms;
    uint64_t due_ms;
    bool has_base;
    struct paths base; /* substrate 0, for the order of release 0.1 */
};

/* One table's. Zeroed, it has none. */
struct stale_routes {
    ARRAY(uint64_t) expiry_ms; /* [destination] 0 unless it is stale */
};

/* Leaves it zeroed. */
void transition_free(struct transition *transition);

/*
 * This router carries the first `carried` substrates of the plan, which may be NULL. `changed_ms`
 * is when the last change arrived, which all routers roughly agree on. True if the substrates'
 * routes have become stale.
 */
bool transition_observe(struct transition *transition, const struct snapshot *snapshot,
                        const struct plan *plan, size_t carried, uint64_t changed_ms,
                        unsigned step_ms);
/* Marks a table's routes as stale. `paths` are still those of the last round. */
void transition_outdate(const struct transition *transition, struct paths *paths,
                        struct stale_routes *stale, uint64_t changed_ms);

void transition_begin_round(struct transition *transition, const struct snapshot *snapshot,
                            uint64_t now_ms);
/*
 * What a table is to hold for a destination now; false, with no hops, if it keeps what it has.
 * `paths` is NULL for a retiring table. Substrate 0, and a destination that is new to the network,
 * are not `ordered`: they have no old routes to wait on.
 */
bool transition_choose(struct transition *transition, struct paths *paths,
                       struct stale_routes *stale, uint32_t destination, bool ordered,
                       struct choice *choice);
/* Returns when the next one is due, or TRANSITION_OVER. */
uint64_t transition_end_round(struct transition *transition);
