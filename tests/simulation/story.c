/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What happens to a network: it starts, and goes through episodes with a quiet point after each. */
#include "tests/simulation/world.h"

enum {
    /* Longer than any timer that recovery may rest on; a link's periodic CSNP is not one. */
    QUIET_MS = 12000,
    /* Except that only that CSNP mends the work of a PDU which a restart overtook. */
    GHOST_MS = 65000,
    NEVER_QUIET_MS = 600000,
    PLANNED_RESTART_S = 8,
};

static struct router *any_router(struct world *world)
{
    return &world->routers.items[pick(world, world->routers.count)];
}

static bool is_quiet(const struct world *world)
{
    return world->now_ms >= world->last_change_ms + QUIET_MS &&
           world->now_ms >= world->last_lsp_ms + 100 &&
           (!world->last_ghost_ms || world->now_ms >= world->last_ghost_ms + GHOST_MS);
}

static void settle(struct world *world)
{
    uint64_t began_ms = world->last_change_ms = world->now_ms;

    world->noise = (struct noise){0};
    while (!world->failed && !is_quiet(world)) {
        world_run(world, 250);
        ARRAY_EACH(router, world->routers)
            if (router->isis && router->isis->restarting)
                world->last_change_ms = world->now_ms;
        if (world->now_ms > began_ms + NEVER_QUIET_MS)
            world_fail(world, "the network does not come to rest");
    }
    if (world->failed)
        return;
    world_note(world, "quiet");
    world->watching = false;
    check_databases(world);
    check_routes(world);
    for (uint32_t target = 0; target < world->targets.count; target++)
        check_delivery(world, target);
}

static void make_noise(struct world *world)
{
    if (!one_in(world, 3))
        world->noise =
            (struct noise){0.3 * random_unit(&world->random), 0.2 * random_unit(&world->random),
                           0.5 * random_unit(&world->random), one_in(world, 4) ? 0.1 : 0};
    world_note(world, "loss %.2f, duplication %.2f, reordering %.2f", world->noise.loss,
               world->noise.duplication, world->noise.reordering);
}

/* Cutting a link takes the carrier from both ends; on a LAN one router loses it. */
static void toggle_carrier(struct world *world)
{
    uint32_t chosen = pick(world, world->ports.count);
    const struct segment *segment = &world->segments.items[world->ports.items[chosen].segment];
    bool unplugged = !world->ports.items[chosen].unplugged;

    world_note(world, "p%u is %s", chosen, unplugged ? "unplugged" : "plugged in");
    ARRAY_EACH(port, segment->ports) {
        if (*port == chosen || !segment->lan) {
            world->ports.items[*port].unplugged = unplugged;
            port_update(world, *port);
        }
    }
}

static void silence_port(struct world *world)
{
    struct port *port = &world->ports.items[pick(world, world->ports.count)];

    port->mute = one_in(world, 2);
    port->deaf = !port->mute || one_in(world, 2);
    world_note(world, "%s is%s%s", port->config.name, port->mute ? " mute" : "",
               port->deaf ? " deaf" : "");
}

static void repair_links(struct world *world)
{
    world_note(world, "all links are repaired");
    for (uint32_t port = 0; port < world->ports.count; port++) {
        struct port *at = &world->ports.items[port];

        at->mute = at->deaf = at->unplugged = false;
        port_update(world, port);
    }
}

static void reconfigure_port(struct world *world)
{
    struct port *port = &world->ports.items[pick(world, world->ports.count)];
    struct isis *isis = router_wake(&world->routers.items[port->router]);

    port->config.metric = network_random_metric(world);
    port->config.priority = pick(world, 128);
    world_note(world, "%s gets metric %u and priority %u", port->config.name, port->config.metric,
               port->config.priority);
    if (isis)
        isis_configure_circuit(isis, port->circuit, &port->config);
}

static void toggle_overload(struct world *world)
{
    struct router *router = any_router(world);

    router->config.overload = !router->config.overload;
    world_note(world, "%s sets overload to %d", router->config.hostname, router->config.overload);
    if (router_wake(router))
        isis_configure(router->isis, &router->config);
}

static void change_prefixes(struct world *world)
{
    struct router *router = any_router(world);
    bool withdrawn = one_in(world, 2), all = one_in(world, 2);

    world_note(world, "%s %s prefixes", router->config.hostname,
               withdrawn ? "withdraws" : "announces");
    for (size_t i = 0; i < world->targets.count; i++) {
        ARRAY_EACH(origin, world->targets.items[i].origins) {
            if (origin->router != router_number(router) || (!all && one_in(world, 2)))
                continue;
            origin->withdrawn = withdrawn;
            origin->metric = network_prefix_metric(world);
            if (router_wake(router) && withdrawn)
                isis_withdraw(router->isis, &world->prefixes.slots.items[i]);
            else if (router->isis)
                isis_announce(router->isis, &world->prefixes.slots.items[i], origin->metric);
        }
    }
}

static void toggle_router(struct world *world)
{
    struct router *router = any_router(world);
    bool goodbye = one_in(world, 2);

    world_note(world, "%s %s", router->config.hostname,
               !router->isis ? "starts"
               : goodbye     ? "leaves"
                             : "crashes");
    if (!router->isis) {
        router_start(router);
        return;
    }
    if (goodbye)
        isis_leave(router_wake(router));
    router_stop(router, false);
}

static void restart(struct router *router, bool keep_tables, bool planned, unsigned away_ms)
{
    struct world *world = router->world;

    if (!router->isis)
        return;
    world_note(world, "%s restarts %s, and is away for %u ms", router->config.hostname,
               !keep_tables ? "cold"
               : planned    ? "as planned"
                            : "with its tables",
               away_ms);
    if (planned)
        isis_plan_restart(router_wake(router), PLANNED_RESTART_S);
    router_stop(router, keep_tables);
    world_run(world, away_ms);
    if (one_in(world, 4))
        ARRAY_EACH(port, router->ports)
            world->ports.items[*port].config.circuit_id++;
    router_start(router);
}

static void restart_anyhow(struct world *world)
{
    struct router *router = any_router(world);
    unsigned kind = pick(world, 3), away_ms = pick(world, one_in(world, 2) ? 100 : 10000);

    restart(router, kind > 0, kind > 1, away_ms);
}

static void offer(struct router *router, const struct scheme *scheme)
{
    if (!router->config.cores || !router_wake(router))
        return;
    world_note(router->world, "%s gets plan %td", router->config.hostname,
               scheme - router->world->schemes);
    routing_offer(router, scheme);
}

static void offer_any_plan(struct world *world)
{
    const struct scheme *scheme = &world->schemes[pick(world, PLAN_COUNT)];

    for (uint32_t left = 1 + pick(world, 8); left > 0; left--)
        offer(any_router(world), scheme);
}

static void damage_tables(struct world *world)
{
    struct router *router = any_router(world);

    world_note(world, "%s loses routes", router->config.hostname);
    model_damage(&router->kernel);
    if (router_wake(router))
        routing_audit(router);
}

/* Faults of every kind, on top of one another. Anything goes until the quiet point. */
static void storm(struct world *world)
{
    static void (*const faults[])(struct world *) = {
        toggle_carrier,   toggle_carrier,         silence_port,   repair_links,    toggle_overload,
        toggle_router,    restart_anyhow,         restart_anyhow, change_prefixes, offer_any_plan,
        reconfigure_port, network_change_foreign, damage_tables,
    };

    make_noise(world);
    for (uint32_t left = 1 + pick(world, 10); left > 0; left--) {
        faults[pick(world, LENGTH_OF(faults))](world);
        world_run(world, pick(world, one_in(world, 2) ? 20 : 5000));
    }
    settle(world);
}

/* From now to the next quiet point, packets are followed at every change of a route. */
static void watch_all(struct world *world)
{
    world->watching = world->routers.count <= ORDERING_MAX_DEPTH;
    world->watch_from = NONE;
    for (uint32_t target = 0; target < world->targets.count; target++)
        world->targets.items[target].watched = !is_diverted(world, target);
}

/* In a quiet network, a restart in good time changes no route anywhere. */
static void hitless_restart(struct world *world)
{
    struct router *router = any_router(world);
    bool planned = one_in(world, 2);
    unsigned allowed_ms = planned ? PLANNED_RESTART_S * 1000 : (HELLO_MULTIPLIER - 1) * HELLO_MS;
    uint64_t before = world->route_changes, expiries = world->expiries;

    watch_all(world);
    restart(router, true, planned, pick(world, allowed_ms - 100));
    settle(world);
    if (world->route_changes != before && world->expiries == expiries)
        world_fail(world, "the restart of %s changed routes", router->config.hostname);
}

/* Routers get a plan at once or one by one, and some never do. No packet may loop meanwhile. */
static void plan_change(struct world *world)
{
    const struct scheme *scheme = &world->schemes[pick(world, PLAN_COUNT)];
    const struct router *missed = one_in(world, 3) ? NULL : any_router(world);
    bool small = world->routers.count <= ORDERING_MAX_DEPTH;
    bool staged = small && one_in(world, 3), many_missed = missed && one_in(world, 3);

    watch_all(world);
    ARRAY_EACH(router, world->routers) {
        if (router != missed && !(many_missed && one_in(world, 3)))
            offer(router, scheme);
        world_run(world, pick(world, staged ? 1000 : 10));
    }
    settle(world);
}

static void change_metric(struct world *world)
{
    struct port *port = &world->ports.items[pick(world, world->ports.count)];
    struct isis *isis = router_wake(&world->routers.items[port->router]);

    port->config.metric = one_in(world, 3) ? LSP_UNUSABLE_METRIC - 1 : network_random_metric(world);
    world_note(world, "%s gets metric %u", port->config.name, port->config.metric);
    if (isis)
        isis_configure_circuit(isis, port->circuit, &port->config);
}

static void set_carrier(struct world *world, const struct segment *segment, bool has_carrier)
{
    world_note(world, "link %td is %s", segment - world->segments.items,
               has_carrier ? "plugged in" : "cut");
    ARRAY_EACH(port, segment->ports) {
        world->ports.items[*port].unplugged = !has_carrier;
        port_update(world, *port);
    }
}

/* Not a LAN, where the election that follows takes links away for a moment. */
static void return_link(struct world *world)
{
    ARRAY_EACH(segment, world->segments)
        if (!segment->lan && world->ports.items[segment->ports.items[0]].unplugged &&
            one_in(world, 2))
            set_carrier(world, segment, true);
    world_run(world, 50); /* for the adjacencies, without which they are not back */
}

/* One link fails. A router at its end loses no packet for which it had an alternate (RFC 8333). */
static void local_failure(struct world *world)
{
    const struct segment *segment = &world->segments.items[pick(world, world->segments.count)];
    const struct router *router =
        &world->routers.items[world->ports.items[segment->ports.items[0]].router];

    if (segment->lan || !router->isis)
        return;
    world->watching = router->config.cores && world->step_ms;
    world->watch_from = router_number(router);
    for (uint32_t target = 0; target < world->targets.count; target++) {
        const struct model_route *routes = model_routes(&router->kernel, RT_TABLE_MAIN, target);

        world->targets.items[target].watched =
            routes && routes[1].hops && !is_diverted(world, target) &&
            router->hops.items[__builtin_ctz(routes[0].hops)].near == segment->ports.items[0];
    }
    set_carrier(world, segment, false);
    settle(world);
}

/*
 * Links return, metrics change and routers are drained, at any pace. No packet may be lost, unless
 * the network is partitioned, or a router that keeps no order carries transit traffic.
 */
static void maintenance(struct world *world)
{
    static void (*const changes[])(struct world *) = {change_metric, toggle_overload, return_link};

    watch_all(world);
    world->watching = world->watching && all_reach_all(world);
    ARRAY_EACH(router, world->routers)
        world->watching &= router->config.cores || router->ports.count == 1;
    for (uint32_t left = 1 + pick(world, 4); left > 0; left--) {
        changes[pick(world, LENGTH_OF(changes))](world);
        world->watching = world->watching && all_reach_all(world);
        world_run(world, pick(world, one_in(world, 2) ? 50 : 1000));
    }
    settle(world);
}

static void start(struct world *world)
{
    bool mixed = one_in(world, 3);

    make_noise(world);
    ARRAY_EACH(router, world->routers) {
        if (router->config.cores)
            router->scheme = &world->schemes[mixed ? pick(world, PLAN_COUNT) : 0];
        router_start(router);
        world_run(world, pick(world, 1 + 2000 / world->routers.count));
    }
    world_run(world, pick(world, 5000));
    settle(world);
}

bool story_run(uint64_t seed, uint32_t router_count, bool verbose, struct error *failure)
{
    static void (*const episodes[])(struct world *) = {storm,       plan_change, local_failure,
                                                       maintenance, storm,       hitless_restart};
    struct world world = {.random = {seed}, .verbose = verbose, .now_ms = 1000};
    uint32_t largest = one_in(&world, 500) ? 60 : one_in(&world, 20) ? 20 : 8;
    uint32_t drawn = 2 + pick(&world, largest - 1);

    network_generate(&world, router_count ? router_count : drawn);
    start(&world);
    for (size_t i = 0, first = pick(&world, LENGTH_OF(episodes));
         i < LENGTH_OF(episodes) && !world.failed; i++)
        episodes[(first + i) % LENGTH_OF(episodes)](&world);
    *failure = world.failure;
    world_end(&world);
    network_free(&world);
    return !world.failed;
}
