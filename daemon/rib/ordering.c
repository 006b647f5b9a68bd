/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "daemon/rib/ordering.h"

#include "base/array.h"

enum {
    /* The kernel takes 2 to 3 us a route; this allows for four tables and their alternates. */
    PREFIXES_PER_MS = 50,
    /* Planned changes that never stop must not keep the routes from changing for ever. */
    MAX_POSTPONED_STEPS = 200,
};

/* A step grows with the time that the kernel needs for all prefixes. Flooding takes no longer. */
static void set_pace(struct ordering *ordering, const struct snapshot *snapshot,
                     unsigned configured_ms)
{
    unsigned kernel_ms = snapshot->has_legacy_router ? 0 : snapshot->prefix_count / PREFIXES_PER_MS;

    ordering->step_ms = configured_ms + kernel_ms;
    ordering->settle_ms = ORDERING_SETTLE_STEPS * configured_ms + kernel_ms;
}

static bool has_moved(uint64_t *seen, uint64_t version)
{
    bool moved = *seen != version;

    *seen = version;
    return moved;
}

static void take_planned_change(struct ordering *ordering, const struct snapshot *snapshot)
{
    if (ordering->mode != ORDER_BY_DEPTH)
        ordering->first_changed_ms = ordering->changed_ms;

    /* So soon after a failure, others may have seen the two in the opposite order. */
    bool follows_failure = ordering->changed_ms < ordering->failed_ms + ordering->settle_ms;
    bool overdue = ordering->changed_ms >
                   ordering->first_changed_ms + (uint64_t)MAX_POSTPONED_STEPS * ordering->step_ms;

    ordering->mode = follows_failure || overdue ? ORDER_NONE : ORDER_BY_DEPTH;
    /* A router that keeps no order changes at once, and waiting would only prolong a loop with it.
     */
    ordering->orders_main = !snapshot->has_plain_transit && !snapshot->has_legacy_router;
}

bool ordering_observe(struct ordering *ordering, const struct snapshot *snapshot,
                      uint64_t plan_digest, uint64_t changed_ms, unsigned configured_step_ms)
{
    bool failure = has_moved(&ordering->failure_version, snapshot->failure_version);
    bool local = has_moved(&ordering->local_failure_version, snapshot->local_failure_version);
    bool metric = has_moved(&ordering->metric_version, snapshot->metric_version);
    bool members = has_moved(&ordering->membership_version, snapshot->membership_version);
    bool plan = has_moved(&ordering->plan_digest, plan_digest);
    /* Release 0.3 takes every change of a link at once. */
    bool urgent = !ordering->begun || failure || (metric && snapshot->has_legacy_router);
    bool planned = metric || members || plan;

    if (!urgent && !local && !planned)
        return false;
    ordering->begun = true;
    ordering->changed_ms = changed_ms;
    set_pace(ordering, snapshot, configured_step_ms);
    if (urgent || local) {
        /* The alternates in use are known to be loop-free only if nothing else is changing. */
        bool only_local = !urgent && !planned && ordering->mode != ORDER_BY_DEPTH;

        ordering->mode = only_local ? ORDER_LOCAL_DELAY : ORDER_NONE;
        ordering->failed_ms = changed_ms;
    } else {
        take_planned_change(ordering, snapshot);
    }
    if (configured_step_ms == 0)
        ordering->mode = ORDER_NONE;
    return ordering->mode == ORDER_BY_DEPTH;
}

static uint64_t horizon(const struct snapshot *snapshot)
{
    return MIN(snapshot->topology->router_count, ORDERING_MAX_DEPTH);
}

static uint64_t time_of_step(const struct ordering *ordering, uint64_t step)
{
    return ordering->changed_ms + ordering->settle_ms + step * ordering->step_ms;
}

uint64_t ordering_install_ms(const struct ordering *ordering, const struct snapshot *snapshot,
                             uint32_t depth)
{
    return time_of_step(ordering, MIN(depth, horizon(snapshot)));
}

uint64_t ordering_expiry_ms(const struct ordering *ordering, const struct snapshot *snapshot,
                            uint32_t depth)
{
    return time_of_step(ordering, 2 * horizon(snapshot) - MIN(depth, horizon(snapshot)));
}

void ordering_begin_round(struct ordering *ordering, uint64_t now_ms)
{
    ordering->now_ms = now_ms;
    ordering->due_ms = ORDERING_OVER;
}

bool ordering_has_come(struct ordering *ordering, uint64_t time_ms)
{
    if (time_ms > ordering->now_ms)
        ordering->due_ms = MIN(ordering->due_ms, time_ms);
    return time_ms <= ordering->now_ms;
}

uint64_t ordering_end_round(struct ordering *ordering)
{
    if (ordering->due_ms == ORDERING_OVER)
        ordering->mode = ORDER_NONE;
    return ordering->due_ms;
}
