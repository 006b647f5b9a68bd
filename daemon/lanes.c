/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "daemon/lanes.h"

#include "base/clock.h"
#include "daemon/routing/policy.h"

enum {
    FIRST_RETRY_MS = 100,
    LONGEST_RETRY_MS = 3200,
};

struct lane {
    size_t index;
    bool fresh; /* it has had no round yet */
    bool retiring;
    bool computed;
    struct paths paths;
    struct stale_routes stale;
    struct route_table table;
};

void lanes_init(struct lanes *lanes, unsigned first, unsigned stride, struct netlink *netlink,
                atomic_uint *last_nexthop_id)
{
    *lanes = (struct lanes){
        .first = first,
        .stride = stride,
        .refusals.quiet_until_ms = UINT64_MAX,
        .nexthops = {.netlink = netlink, .faults = &lanes->refusals, .last_id = last_nexthop_id},
    };
}

static void free_lane(struct lane *lane)
{
    paths_free(&lane->paths);
    free(lane->stale.expiry_ms.items);
    route_table_free(&lane->table);
    free(lane);
}

void lanes_free(struct lanes *lanes)
{
    ARRAY_EACH(lane, lanes->list)
        free_lane(*lane);
    free(lanes->list.items);
    nexthops_free(&lanes->nexthops);
    transition_free(&lanes->transition);
    job_drop(lanes->job);
}

/* A retiring lane computes nothing more, so it does not need its plan. */
static void deploy(struct lanes *lanes, const struct job *job)
{
    const struct deployment *deployment = job->deployment;

    ARRAY_EACH(lane, lanes->list)
        (*lane)->retiring = (*lane)->index > 0;
    for (size_t index = lanes->first; index < deployment->carried; index += lanes->stride) {
        if (index == 0 && lanes->job)
            continue;

        struct lane *lane = xcalloc(1, sizeof(*lane));
        lane->index = index;
        lane->fresh = true;
        lane->table = (struct route_table){.id = substrate_table(index, deployment->bank),
                                           .nexthops = &lanes->nexthops};
        paths_init(&lane->paths, deployment->plan, index);
        route_table_audit(&lane->table, job->snapshot);
        ARRAY_PUSH(lanes->list, lane);
    }
}

static void compute(struct lanes *lanes, struct lane *lane)
{
    uint64_t began_ns = clock_ns();

    paths_compute(&lane->paths, lanes->job->snapshot, lanes->job->alternates);
    lanes->spf_ns += clock_ns() - began_ns;
    lanes->spf_runs++;
}

static void bind_destinations(struct lanes *lanes, struct lane *lane)
{
    const struct snapshot *snapshot = lanes->job->snapshot;
    struct paths *paths = lane->retiring ? NULL : &lane->paths;
    struct choice choice;

    for (uint32_t number = 0; number < snapshot->destinations->count; number++) {
        if (snapshot->destinations->items[number].serial == 0)
            continue;

        bool bound = route_table_knows(&lane->table, snapshot, number);
        bool ordered = lane->index > 0 && (bound || lane->fresh);
        if (transition_choose(&lanes->transition, paths, &lane->stale, number, ordered, &choice) ||
            !bound)
            route_table_bind(&lane->table, snapshot, number, &choice, lanes->job->alternates);
    }
}

static void run_lane(struct lanes *lanes, struct lane *lane)
{
    struct snapshot *snapshot = lanes->job->snapshot;

    if (!lane->retiring && !lane->computed)
        compute(lanes, lane);
    lane->paths.snapshot = snapshot;
    lane->computed = true;

    route_table_begin(&lane->table, snapshot);
    bind_destinations(lanes, lane);
    if (!route_table_check_bindings(&lane->table)) {
        bind_destinations(lanes, lane);
        route_table_check_bindings(&lane->table);
    }
    route_table_apply(&lane->table, snapshot);
    lane->fresh = false;
    if (!lane->retiring) {
        lanes->status.route_count[lane->index] = lane->table.route_count;
        lanes->status.protected_count[lane->index] = lane->table.protected_count;
    }
}

static void remove_retiring(struct lanes *lanes)
{
    for (size_t i = lanes->list.count; i-- > 0;) {
        if (lanes->list.items[i]->retiring) {
            route_table_clear(&lanes->list.items[i]->table);
            free_lane(lanes->list.items[i]);
            ARRAY_REMOVE(lanes->list, i);
        }
    }
}

static void take_job(struct lanes *lanes, struct job *job)
{
    const struct job *old = lanes->job;
    bool plan_changed = !old || old->deployment != job->deployment;
    bool same_paths = old && old->alternates == job->alternates &&
                      old->snapshot->topology == job->snapshot->topology &&
                      old->snapshot->link_version == job->snapshot->link_version;

    uint64_t changed_ms = job->changed_ns / 1000000;

    bool outdated = transition_observe(&lanes->transition, job->snapshot, job->deployment->plan,
                                       job->deployment->carried, changed_ms, job->step_ms);
    ARRAY_EACH(at, lanes->list) {
        struct lane *lane = *at;

        if ((outdated || plan_changed) && lane->index > 0 && !lane->retiring)
            transition_outdate(&lanes->transition, &lane->paths, &lane->stale, changed_ms);
        lane->computed &= same_paths;
    }
    if (plan_changed)
        deploy(lanes, job);
    refcount_take(&job->references);
    job_drop(lanes->job);
    lanes->job = job;
}

/* A link that fails during a round takes its nexthops with it, and what follows is no fault. */
static void judge_refusals(struct lanes *lanes)
{
    if (lanes->refusals.count && nexthops_audit(&lanes->nexthops) == 0) {
        kernel_fault(&lanes->status.faults, "%s", lanes->refusals.last.message);
        lanes->status.faults.count += lanes->refusals.count - 1;
    } else if (lanes->refusals.count) {
        lanes->nexthops.incomplete = true;
    }
    lanes->refusals.count = 0;
}

uint64_t lanes_run(struct lanes *lanes, struct job *job, uint64_t now_ms)
{
    if (job != lanes->job)
        take_job(lanes, job);
    transition_begin_round(&lanes->transition, job->snapshot, now_ms);
    nexthops_prepare(&lanes->nexthops, job->snapshot,
                     lanes->list.count ? snapshot_root_degree(job->snapshot) : 0);

    /* Newest first: a retiring table must outlast the arrival of the routes that replace it. */
    for (int retiring = 0; retiring < 2; retiring++)
        ARRAY_EACH(lane, lanes->list)
            if ((*lane)->retiring == retiring)
                run_lane(lanes, *lane);

    uint64_t step_due_ms = transition_end_round(&lanes->transition);
    if (!lanes->transition.active)
        remove_retiring(lanes);
    judge_refusals(lanes);
    nexthops_collect(&lanes->nexthops);

    lanes->status.moving = lanes->transition.active;
    lanes->status.taken_serial = job->deployment->serial;
    if (!lanes->nexthops.incomplete)
        lanes->status.installed_serial = job->deployment->serial;
    lanes->retry_ms = lanes->nexthops.incomplete
                          ? MIN(MAX(lanes->retry_ms * 2, FIRST_RETRY_MS), LONGEST_RETRY_MS)
                          : 0;
    return MIN(lanes->retry_ms ? now_ms + lanes->retry_ms : LANES_IDLE, step_due_ms);
}

bool lanes_audit(struct lanes *lanes, bool routes)
{
    size_t lost = lanes->nexthops.singles.count ? nexthops_audit(&lanes->nexthops) : 0;

    lanes->status.repairs += lost;
    if (lost)
        lanes->transition.active = false;
    ARRAY_EACH(lane, lanes->list)
        if (routes)
            route_table_audit(&(*lane)->table, lanes->job->snapshot);
    return lost || routes || lanes->refusals.count;
}
