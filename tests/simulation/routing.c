/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Wires the daemon's parts together, as daemon/router.c and its threads do, for one router. */
#include "tests/simulation/world.h"

enum {
    EXTERNAL_IFINDEX = 1 << 20,
    STATIC_METRIC = 20,
    FLOATING_STATIC_METRIC = 3000,
};

size_t routing_carried(const struct router *router)
{
    return router->isis ? router->substrates.current->carried : 0;
}

static void foreign_changed(void *preference, uint32_t slot)
{
    preference_route_changed(preference, slot);
}

static void notify_foreign(struct router *router, uint32_t target, bool add)
{
    const struct foreign_route *foreign = &router->foreign_routes[target];
    struct nexthop hop = {.ifindex = foreign->kind == FOREIGN_VIA
                                         ? (int)router->hops.items[foreign->hop].near + 1
                                         : EXTERNAL_IFINDEX};
    struct kernel_route route = {
        .prefix = router->world->prefixes.slots.items[target],
        .table = RT_TABLE_MAIN,
        .metric = foreign->floating ? FLOATING_STATIC_METRIC : STATIC_METRIC,
        .protocol = foreign->kind == FOREIGN_CONNECTED ? RTPROT_KERNEL : RTPROT_BGP,
        .type = RTN_UNICAST,
        .hop_count = 1,
        .hops = &hop};

    if (foreign->kind == FOREIGN_NONE || !router_wake(router))
        return;
    if (add)
        foreign_add(&router->foreign, &route, false);
    else
        foreign_delete(&router->foreign, &route);
}

void routing_set_foreign(struct router *router, uint32_t target, struct foreign_route route)
{
    notify_foreign(router, target, false);
    router->foreign_routes[target] = route;
    notify_foreign(router, target, true);
}

void routing_start(struct router *router)
{
    struct kernel *kernel = &router->kernel.kernel;

    router->faults.quiet_until_ms = UINT64_MAX;
    router->round_due_ms = INSTANCES_IDLE;
    router->foreign =
        (struct foreign_routes){.changed = foreign_changed, .context = &router->preference};
    router->preference = (struct preference){.foreign = &router->foreign};
    ARRAY_EACH(port, router->ports)
        ARRAY_PUSH(router->preference.circuits.list, (int)*port + 1);
    for (uint32_t target = 0; target < router->world->targets.count; target++)
        notify_foreign(router, target, true);

    instances_init(&router->instances, 0, 1, kernel);
    router->instances.status.faults.quiet_until_ms = UINT64_MAX;
    router->substrates =
        (struct substrates){.isis = router->isis, .kernel = kernel, .faults = &router->faults};
    leftovers_find(&router->substrates.leftovers, kernel, &(struct error){0});
    substrates_start(&router->substrates,
                     router->scheme ? scheme_plan(router->world, router->scheme) : NULL);
}

void routing_stop(struct router *router)
{
    instances_free(&router->instances);
    substrates_free(&router->substrates);
    foreign_free(&router->foreign);
    preference_free(&router->preference);
    overrides_drop(router->overrides);
    router->overrides = NULL;
    router->seen_version = 0;
    router->backoff = (struct backoff){.config = router->backoff.config};
}

void routing_offer(struct router *router, const struct scheme *scheme)
{
    router->scheme = scheme;
    substrates_offer(&router->substrates, scheme_plan(router->world, scheme));
}

void routing_audit(struct router *router)
{
    instances_audit(&router->instances);
    router->round_due_ms = router->world->now_ms;
}

/* Says whether they changed. A router that stands for other software keeps them to itself. */
static bool update_overrides(struct router *router, struct snapshot *snapshot)
{
    if (snapshot)
        preference_take_snapshot(&router->preference, snapshot);
    if (!router->preference.changed)
        return false;

    struct overrides *fresh = preference_list_overrides(&router->preference);
    bool changed = !overrides_equal(fresh, router->overrides);

    overrides_drop(changed ? router->overrides : fresh);
    if (changed)
        router->overrides = fresh;
    if (changed && router->config.cores)
        isis_set_overrides(router->isis, fresh->advertised.items, fresh->advertised.count,
                           fresh->all);
    return changed;
}

static uint64_t run_substrates(struct router *router)
{
    struct substrates *substrates = &router->substrates;

    return substrates_run(substrates,
                          instances_progress(&router->instances.status, substrates->current),
                          router->world->now_ms);
}

void routing_prepare(struct router *router)
{
    struct snapshot *snapshot = router->isis->restarting ? isis_snapshot(router->isis) : NULL;

    update_overrides(router, snapshot);
    snapshot_drop(snapshot);
    router->plan_due_ms = run_substrates(router);
}

static void run_job(struct router *router, bool has_news)
{
    struct world *world = router->world;
    struct job *job = xcalloc(1, sizeof(*job));

    job->snapshot = isis_snapshot(router->isis);
    job->deployment = deployment_take(router->substrates.current);
    job->overrides = overrides_take(router->overrides);
    job->settings = (struct job_settings){.alternates = true,
                                          .step_ms = router->config.cores ? world->step_ms : 0};
    job->changed_ns = (has_news ? router->changed_ms : world->now_ms) * 1000000;
    router->round_due_ms = instances_run(&router->instances, job, world->now_ms);
    update_overrides(router, job->snapshot);
    job_drop(job);
}

uint64_t routing_run(struct router *router)
{
    struct world *world = router->world;
    const struct job *last = router->instances.job;
    uint64_t now_ms = world->now_ms;

    if (router->isis->restarting)
        return ISIS_NEVER;
    if (isis_version(router->isis) != router->seen_version) {
        router->seen_version = isis_version(router->isis);
        router->changed_ms = world->last_change_ms = now_ms;
        backoff_event(&router->backoff, now_ms);
    }

    bool has_news = backoff_deadline(&router->backoff) != BACKOFF_IDLE;
    if (backoff_take(&router->backoff, now_ms) || !last ||
        last->deployment != router->substrates.current || last->overrides != router->overrides)
        run_job(router, has_news);
    else if (router->round_due_ms <= now_ms)
        router->round_due_ms = instances_run(&router->instances, router->instances.job, now_ms);
    else
        return MIN(backoff_deadline(&router->backoff),
                   MIN(router->round_due_ms, router->plan_due_ms));
    return now_ms; /* as when a worker reports */
}
