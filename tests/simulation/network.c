/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Making up a network: routers, links and LANs, prefixes, and a few plans for it. */
#include "tests/simulation/world.h"

#include <stdio.h>

enum {
    MAX_LAN_SIZE = 6,
};

/* Mostly few values, for many ties. */
uint32_t network_random_metric(struct world *world)
{
    if (world->routers.count < LARGE && one_in(world, 30))
        return LSP_UNUSABLE_METRIC - 1;
    return one_in(world, 4) ? 1 + pick(world, 100) : 10 * (1 + pick(world, 2));
}

/* Anycast, or nearly; or a backup. */
uint32_t network_prefix_metric(struct world *world)
{
    return one_in(world, 4) ? 1000 : 10 * pick(world, 2);
}

static struct keychain random_keys(struct world *world)
{
    if (world->routers.count >= LARGE || !one_in(world, 12))
        return (struct keychain){0};
    return (struct keychain){1, {{pick(world, 2), 7, "a secret"}}, false};
}

static void add_routers(struct world *world, uint32_t count)
{
    ARRAY_EXTEND(world->routers, count);

    struct keychain keys = random_keys(world);
    bool mixed = one_in(world, 2); /* with routers that stand for other software */
    unsigned lifetime_s = count < LARGE && one_in(world, 2) ? 100 + pick(world, 100) : 1200;
    ARRAY_EACH(router, world->routers) {
        router->world = world;
        router->config = (struct isis_config){
            .system = (uint64_t)pick(world, UINT32_MAX) << 16 | (router_number(router) + 1),
            .area = {1, {0x49}},
            .lsp_size = ISIS_MIN_LSP_SIZE + pick(world, ISIS_MAX_LSP_SIZE - ISIS_MIN_LSP_SIZE + 1),
            .overload = one_in(world, 15),
            .cores = mixed && one_in(world, 4) ? 0 : 1 + pick(world, MAX_SUBSTRATES),
            .lsp_lifetime_s = lifetime_s,
            .extends_lifetimes = router_number(router) % 2,
            .max_lsps = 65536,
            .keys = keys,
        };
        router->config.declines = router->config.cores && one_in(world, 6);
        snprintf(router->config.hostname, sizeof(router->config.hostname), "r%u",
                 router_number(router));
        router->backoff.config = count < LARGE
                                     ? (struct backoff_config){0, 0, 25, 250, 500}
                                     : (struct backoff_config){4000, 4000, 5000, 500, 9000};
        model_init(&router->kernel, router);
    }
}

static void add_port(struct world *world, struct segment *segment, uint32_t number, uint32_t metric)
{
    struct router *router = &world->routers.items[number];
    struct port port = {
        .router = number,
        .segment = world->segments.count,
        .config = {.broadcast = segment->lan,
                   .priority = 63 + pick(world, 3),
                   .metric = metric,
                   .traits = LINK_TRAITS_NONE,
                   .hello_ms = HELLO_MS,
                   .hello_multiplier = HELLO_MULTIPLIER,
                   .keys = router->config.keys},
    };

    snprintf(port.config.name, sizeof(port.config.name), "p%u", (unsigned)world->ports.count);
    port.config.circuit_id = port.config.link_id = plan_link_id(port.config.name);
    ARRAY_PUSH(router->ports, world->ports.count);
    ARRAY_PUSH(segment->ports, world->ports.count);
    ARRAY_PUSH(world->ports, port);
    world_note(world, "r%u has %s on %s %u, metric %u", number, port.config.name,
               segment->lan ? "LAN" : "link", port.segment, metric);
}

static void add_segment(struct world *world, const uint32_t *members, size_t count, bool lan)
{
    struct segment segment = {lan, one_in(world, 2), 1 + pick(world, 3), {0}};
    uint32_t metric = network_random_metric(world);

    for (size_t i = 0; i < count; i++) {
        if (world->routers.items[members[i]].hops.count + count - 1 > MAX_HOPS)
            return;
        for (size_t j = 0; j < i; j++)
            if (members[i] == members[j])
                return;
    }
    for (size_t i = 0; i < count; i++)
        add_port(world, &segment, members[i],
                 one_in(world, 3) ? network_random_metric(world) : metric);
    ARRAY_EACH(near, segment.ports)
        ARRAY_EACH(far, segment.ports)
            if (near != far)
                ARRAY_PUSH(world->routers.items[world->ports.items[*near].router].hops,
                           {*near, *far});
    ARRAY_PUSH(world->segments, segment);
}

/* A tree, bushy or stringy, and further links, some of them parallel, and LANs. */
static void add_segments(struct world *world)
{
    uint32_t count = world->routers.count;
    uint32_t reach = count < LARGE && one_in(world, 3) ? 2 : count;
    uint32_t members[MAX_LAN_SIZE];

    for (uint32_t number = 1; number < count; number++) {
        members[0] = number;
        members[1] = number - 1 - pick(world, MIN(number, reach));
        for (int copies = 1 + one_in(world, 8); copies > 0; copies--)
            add_segment(world, members, 2, one_in(world, 20));
    }
    for (uint32_t extra = count / 4 + pick(world, count * 3 / 4 + 1); extra > 0; extra--) {
        bool lan = one_in(world, count < LARGE ? 5 : 40);

        for (size_t i = 0; i < MAX_LAN_SIZE; i++)
            members[i] = pick(world, count);
        add_segment(world, members, lan ? 3 + pick(world, MIN(MAX_LAN_SIZE - 2, count / 2)) : 2,
                    lan);
    }
}

static void announce(struct world *world, struct prefix prefix, uint32_t router)
{
    uint32_t slot = prefix_set_add(&world->prefixes, &prefix);

    ARRAY_EXTEND(world->targets, slot + 1);
    if (!announcement_of(&world->targets.items[slot], router))
        ARRAY_PUSH(world->targets.items[slot].origins,
                   {router, network_prefix_metric(world), false});
}

static void find_covers(struct world *world)
{
    for (size_t i = 0; i < world->targets.count; i++) {
        const struct prefix *prefix = &world->prefixes.slots.items[i];

        world->targets.items[i].cover = NONE;
        for (unsigned length = 0; length < prefix->length; length++) {
            struct prefix outer = prefix_network(prefix, length);
            uint32_t found = prefix_set_find(&world->prefixes, &outer);

            if (found != PREFIX_ABSENT)
                world->targets.items[i].cover = found;
        }
    }
}

static void add_prefixes(struct world *world)
{
    static const struct prefix shared[] = {
        {AF_INET, {0}, 0},
        {AF_INET, {10}, 8},
        {AF_INET, {192, 0, 2}, 24},
        {AF_INET6, {0x20, 0x01, 0x0d, 0xb8}, 32},
    };
    uint32_t count = world->routers.count;

    for (uint32_t number = 0; number < count; number += 1 + count / LARGE) {
        struct prefix own = {AF_INET, {10, 0, number >> 8, number}, 32};

        if (one_in(world, 3))
            own = (struct prefix){AF_INET6, {0x20, 0x01, 0x0d, 0xb8, number >> 8, number}, 48};
        announce(world, own, number);
    }
    for (size_t i = 0; i < LENGTH_OF(shared); i++)
        for (uint32_t origins = pick(world, 4); origins > 0; origins--)
            announce(world, shared[i], pick(world, count));
    /* Enough for several fragments. */
    for (uint32_t i = one_in(world, 12) ? 60 : 0, owner = pick(world, count); i > 0; i--)
        announce(world, (struct prefix){AF_INET6, {0xfd, i}, 128}, owner);
    /* For other programs' routes alone; sometimes more than a router lists one by one. */
    for (uint32_t i = one_in(world, 25) ? MAX_OVERRIDES_PER_COVER + 2 : 1; i > 0; i--)
        prefix_set_add(&world->prefixes, &(struct prefix){AF_INET, {203, 0, i}, 24});
    prefix_set_add(&world->prefixes, &(struct prefix){AF_INET, {10, 0}, 16});
    prefix_set_add(&world->prefixes, &(struct prefix){AF_INET, {192, 0, 2, 128}, 25});
    ARRAY_EXTEND(world->targets, world->prefixes.count);
    find_covers(world);
    ARRAY_EACH(router, world->routers)
        router->foreign_routes = xcalloc(world->targets.count, sizeof(*router->foreign_routes));
}

static bool is_internet(const struct world *world, uint32_t target)
{
    return world->prefixes.slots.items[target].bytes[0] == 203;
}

/* Other software tells nobody of its routes, so only those that refine a default are safe there. */
void network_change_foreign(struct world *world)
{
    struct router *router = &world->routers.items[pick(world, world->routers.count)];
    struct foreign_route route = {pick(world, FOREIGN_KINDS), false,
                                  pick(world, router->hops.count)};
    uint32_t chosen = pick(world, world->targets.count);
    bool full_table = !router->config.cores || one_in(world, 4);

    route.floating = route.kind != FOREIGN_CONNECTED && one_in(world, 3);
    for (uint32_t target = 0; target < world->targets.count; target++) {
        if (full_table ? !is_internet(world, target) : target != chosen)
            continue;
        world_note(world, "%s has a foreign route to %s of kind %d%s, hop %u",
                   router->config.hostname,
                   prefix_format(&world->prefixes.slots.items[target]).text, route.kind,
                   route.floating ? ", floating" : "", route.hop);
        routing_set_foreign(router, target, route);
    }
}

/* A weight, or none, that depends on nothing but its arguments. */
static uint32_t drawn_weight(uint64_t seed, uint32_t from, uint32_t to, unsigned absent_odds)
{
    struct random random = {seed ^ (uint64_t)from << 32 ^ to};

    if (random_below(&random, absent_odds) == 0)
        return SPF_INFINITY;
    return 1 + random_below(&random, seed % 2 ? 3 : 1000);
}

static uint32_t keyed_weight(const struct world *world, uint64_t seed, const struct hop *hop)
{
    return drawn_weight(~seed, hop->near, hop_head(world, hop), 2);
}

static uint32_t keyless_weight(const struct world *world, uint64_t seed, const struct hop *hop)
{
    return drawn_weight(seed, world->ports.items[hop->near].router, hop_head(world, hop), 3);
}

uint32_t scheme_weight(const struct world *world, const struct scheme *scheme, size_t index,
                       const struct hop *hop)
{
    if (index == 0)
        return world->ports.items[hop->near].config.metric;

    uint32_t weight = keyed_weight(world, scheme->seeds[index], hop);
    return weight != SPF_INFINITY ? weight : keyless_weight(world, scheme->seeds[index], hop);
}

static void add_weights(const struct router *router, const struct scheme *scheme, size_t index,
                        struct plan *plan)
{
    const struct world *world = router->world;

    ARRAY_EACH(hop, router->hops) {
        const char *target = world->routers.items[hop_head(world, hop)].config.hostname;
        uint32_t keyed = keyed_weight(world, scheme->seeds[index], hop);
        uint32_t keyless = keyless_weight(world, scheme->seeds[index], hop);
        const struct hop *first = router->hops.items;

        while (hop_head(world, first) != hop_head(world, hop))
            first++;
        if (keyed != SPF_INFINITY)
            plan_add_link(plan, index, router->config.hostname, target,
                          world->ports.items[hop->near].config.name, keyed);
        if (keyless != SPF_INFINITY && first == hop)
            plan_add_link(plan, index, router->config.hostname, target, NULL, keyless);
    }
}

struct plan *scheme_plan(struct world *world, const struct scheme *scheme)
{
    struct plan *plan = plan_new(scheme->count);
    struct error error;

    plan->spread = scheme->spread;
    for (size_t index = 1; index < scheme->count; index++) {
        plan->substrates.items[index].share = 1.0 / (double)scheme->count;
        ARRAY_EACH(router, world->routers)
            add_weights(router, scheme, index, plan);
    }
    if (!plan_finish(plan, &error))
        world_fail(world, "plan %td: %s", scheme - world->schemes, error.message);
    return plan;
}

/* Plans of different sizes cut the bands differently. Those of one size may share substrates. */
static void add_schemes(struct world *world)
{
    for (struct scheme *scheme = world->schemes; scheme < world->schemes + PLAN_COUNT; scheme++) {
        bool revision = scheme > world->schemes && one_in(world, 2);

        scheme->count = revision ? scheme[-1].count : 2 + pick(world, MAX_SUBSTRATES - 1);
        scheme->spread = revision ? scheme[-1].spread : one_in(world, 2);
        for (size_t index = 1; index < scheme->count; index++)
            scheme->seeds[index] = revision && one_in(world, 2) ? scheme[-1].seeds[index]
                                                                : random_next(&world->random);
        scheme->plan = scheme_plan(world, scheme);
    }
}

void network_generate(struct world *world, uint32_t router_count)
{
    world->step_ms = router_count < LARGE ? 50 : 0;
    add_routers(world, router_count);
    add_segments(world);
    add_prefixes(world);
    add_schemes(world);
    for (uint32_t left = pick(world, 6); left > 0; left--)
        network_change_foreign(world);
}

void network_free(struct world *world)
{
    ARRAY_EACH(router, world->routers) {
        free(router->ports.items);
        free(router->hops.items);
        free(router->foreign_routes);
    }
    ARRAY_EACH(segment, world->segments)
        free(segment->ports.items);
    ARRAY_EACH(target, world->targets)
        free(target->origins.items);
    for (size_t i = 0; i < PLAN_COUNT; i++)
        plan_free(world->schemes[i].plan);
    prefix_set_free(&world->prefixes);
    free(world->routers.items);
    free(world->ports.items);
    free(world->segments.items);
    free(world->targets.items);
}
