/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "tests/simulation/world.h"

struct binding {
    uint32_t serial;
    struct route route;
};

size_t tables_carried(const struct router *router)
{
    size_t count = router->scheme ? router->scheme->plan->substrates.count : 1;

    return router->config.declines ? MIN(count, router->config.cores) : count;
}

static void advertise(struct router *router)
{
    uint64_t digests[MAX_SUBSTRATES] = {0};

    for (size_t index = 1; index < tables_carried(router); index++)
        digests[index - 1] = router->scheme->plan->substrates.items[index].digest;
    isis_set_digests(router_wake(router), digests, tables_carried(router) - 1);
}

static void open_lane(struct lane *lane)
{
    lane->fresh = true;
    paths_init(&lane->paths, lane->scheme ? lane->scheme->plan : NULL, lane->index);
}

static void close_lane(struct lane *lane)
{
    paths_free(&lane->paths);
    lane->paths = (struct paths){0};
    ARRAY_FREE(lane->bindings);
    ARRAY_FREE(lane->stale.expiry_ms);
}

static void add_lane(struct router *router, size_t index)
{
    struct lane *lane = xcalloc(1, sizeof(*lane));

    lane->scheme = index ? router->scheme : NULL;
    lane->index = index;
    lane->table = substrate_table(index, router->bank);
    lane->routes = xcalloc(router->world->targets.count, sizeof(*lane->routes));
    open_lane(lane);
    ARRAY_PUSH(router->lanes, lane);
    memmove(router->lanes.items + index + 1, router->lanes.items + index,
            (router->lanes.count - 1 - index) * sizeof(lane));
    router->lanes.items[index] = lane;
}

static void keep_lanes(struct router *router, size_t count)
{
    while (router->lanes.count > count) {
        struct lane *lane = router->lanes.items[--router->lanes.count];

        close_lane(lane);
        free(lane->routes);
        free(lane);
    }
}

static void set_rules(struct router *router)
{
    size_t carried = tables_carried(router), retiring = router->lanes.count - carried;
    struct plan_tables fresh = {router->scheme ? router->scheme->plan : NULL, carried,
                                router->bank};

    router->rules.list.count = 0;
    if (retiring)
        rules_add_change(&router->rules, fresh,
                         (struct plan_tables){router->lanes.items[carried]->scheme->plan,
                                              retiring + 1, !router->bank},
                         router->world->first_release);
    else
        rules_add_plan(&router->rules, fresh);
    ARRAY_SORT(router->rules.list, rule_compare);
}

void tables_start(struct router *router)
{
    ARRAY_EACH(lane, router->lanes)
        open_lane(*lane);
    for (size_t index = router->lanes.count; index < tables_carried(router); index++)
        add_lane(router, index);
    set_rules(router);
    advertise(router);
}

void tables_stop(struct router *router, bool keep)
{
    keep_lanes(router, keep ? tables_carried(router) : 0);
    ARRAY_EACH(lane, router->lanes)
        close_lane(*lane);
    snapshot_drop(router->snapshot);
    router->snapshot = NULL;
    router->next_scheme = NULL;
    router->seen_version = 0;
    router->step_due_ms = ISIS_NEVER;
    ARRAY_FREE(router->rules.list);
    transition_free(&router->transition);
    router->backoff = (struct backoff){.config = router->backoff.config};
}

static uint32_t hop_bit(const struct router *router, uint32_t arc, int family)
{
    uint32_t hop = router_find_hop(router, &router->snapshot->hops[arc], family);

    if (hop != NONE)
        return 1u << hop;
    world_fail(router->world, "%s chose a gateway that is not on the link",
               router->config.hostname);
    return 0;
}

static void bind_destination(struct router *router, struct lane *lane, uint32_t number)
{
    const struct destination *destination = &router->snapshot->destinations->items[number];
    struct binding *binding = &lane->bindings.items[number];
    bool bound = binding->serial == destination->serial;
    struct choice choice;

    if (!transition_choose(&router->transition, lane->retiring ? NULL : &lane->paths, &lane->stale,
                           number, lane->index > 0 && (bound || lane->fresh), &choice) &&
        bound)
        return;
    *binding = (struct binding){.serial = destination->serial};
    for (uint32_t i = 0; i < choice.count; i++)
        binding->route.hops |= hop_bit(router, choice.arcs[i], destination->family);
    if (choice.alternate != NO_ARC && !choice.standby)
        binding->route.alternate = hop_bit(router, choice.alternate, destination->family);
}

static void install(struct router *router, struct lane *lane)
{
    struct world *world = router->world;
    struct route *routes = xcalloc(world->targets.count, sizeof(*routes));

    for (uint32_t slot = 0; slot < snapshot_slot_count(router->snapshot); slot++) {
        const struct prefix_entry *entry = snapshot_entry(router->snapshot, slot);
        uint32_t target =
            entry->prefix.family ? prefix_set_find(&world->prefixes, &entry->prefix) : NONE;

        if (target == NONE)
            continue;
        routes[target] = lane->bindings.items[entry->destination].route;
        routes[target].action = route_action(entry, routes[target].hops, lane->index == 0);
    }
    for (size_t target = 0; target < world->targets.count; target++) {
        if (memcmp(&routes[target], &lane->routes[target], sizeof(*routes)) == 0)
            continue;
        if (world->verbose && world->watching != NO_FLOWS)
            world_note(world, "  %s, %ssubstrate %zu, %s: hops %#x become %#x",
                       router->config.hostname, lane->retiring ? "retiring " : "", lane->index,
                       prefix_format(&world->prefixes.slots.items[target]).text,
                       lane->routes[target].hops, routes[target].hops);
        world->targets.items[target].dirty = true;
        world->route_changes += routes[target].hops != lane->routes[target].hops;
        world->last_change_ms = world->now_ms;
    }
    free(lane->routes);
    lane->routes = routes;
}

static void watch(struct world *world)
{
    for (uint32_t target = 0; world->watching != NO_FLOWS && target < world->targets.count;
         target++) {
        uint32_t at = target;

        while (at != NONE && !world->targets.items[at].dirty)
            at = world->targets.items[at].cover;
        if (at != NONE)
            check_delivery(world, target, world->watching);
    }
    ARRAY_EACH(target, world->targets)
        target->dirty = false;
}

static void run_round(struct router *router, bool compute)
{
    const struct destinations *destinations = router->snapshot->destinations;

    transition_begin_round(&router->transition, router->snapshot, router->world->now_ms);
    ARRAY_EACH(at, router->lanes) {
        struct lane *lane = *at;

        if (compute && !lane->retiring)
            paths_compute(&lane->paths, router->snapshot, true);
        ARRAY_EXTEND(lane->bindings, destinations->count);
        for (uint32_t number = 0; number < destinations->count; number++)
            if (destinations->items[number].serial)
                bind_destination(router, lane, number);
        install(router, lane);
        lane->fresh = false;
        watch(router->world);
    }
    router->step_due_ms = transition_end_round(&router->transition);
    if (!router->transition.active && router->lanes.count > tables_carried(router)) {
        keep_lanes(router, tables_carried(router));
        set_rules(router);
    }
}

/* As in the daemon, a plan waits until the one before the last has left. */
static bool may_deploy(const struct router *router)
{
    return router->next_scheme && router->lanes.count == tables_carried(router);
}

static bool take_scheme(struct router *router)
{
    if (!may_deploy(router))
        return false;

    bool differs = router->next_scheme != router->scheme;
    router->scheme = router->next_scheme;
    router->next_scheme = NULL;
    return differs;
}

static void take_snapshot(struct router *router, bool plan_changed)
{
    struct world *world = router->world;
    struct snapshot *snapshot = isis_snapshot(router->isis);
    uint64_t changed_ms = plan_changed ? world->now_ms : router->changed_ms;

    snapshot->topology->has_first_release |= world->first_release;

    bool outdated = transition_observe(&router->transition, snapshot,
                                       router->scheme ? router->scheme->plan : NULL,
                                       tables_carried(router), changed_ms, world->step_ms);
    for (size_t i = 1; (outdated || plan_changed) && i < router->lanes.count; i++) {
        struct lane *lane = router->lanes.items[i];

        if (!lane->retiring)
            transition_outdate(&router->transition, &lane->paths, &lane->stale, changed_ms);
        lane->retiring |= plan_changed;
    }
    snapshot_drop(router->snapshot);
    router->snapshot = snapshot;
    if (!plan_changed)
        return;
    router->bank = !router->bank;
    for (size_t index = 1; index < tables_carried(router); index++)
        add_lane(router, index);
    set_rules(router);
}

uint64_t tables_run(struct router *router)
{
    struct world *world = router->world;
    uint64_t now_ms = world->now_ms;

    if (router->isis->restarting)
        return ISIS_NEVER;

    if (isis_version(router->isis) != router->seen_version) {
        router->seen_version = isis_version(router->isis);
        router->changed_ms = world->last_change_ms = now_ms;
        backoff_event(&router->backoff, now_ms);
    }

    bool plan_changed = take_scheme(router), due = backoff_take(&router->backoff, now_ms);
    if (due || plan_changed || !router->snapshot) {
        take_snapshot(router, plan_changed);
        run_round(router, true);
    } else if (router->step_due_ms <= now_ms) {
        run_round(router, false);
    }
    if (plan_changed)
        advertise(router);
    if (may_deploy(router))
        return now_ms;
    return MIN(backoff_deadline(&router->backoff), router->step_due_ms);
}
