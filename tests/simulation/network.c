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
    unsigned lifetime_s = count < LARGE && one_in(world, 2) ? 100 + pick(world, 100) : 1200;
    ARRAY_EACH(router, world->routers) {
        router->world = world;
        router->config = (struct isis_config){
            .system = (uint64_t)pick(world, UINT32_MAX) << 16 | (router_number(router) + 1),
            .area = {1, {0x49}},
            .lsp_size = ISIS_MIN_LSP_SIZE + pick(world, ISIS_MAX_LSP_SIZE - ISIS_MIN_LSP_SIZE + 1),
            .overload = one_in(world, 15),
            .cores = one_in(world, 8) ? 0 : 1 + pick(world, MAX_SUBSTRATES),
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
        router->step_due_ms = ISIS_NEVER;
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
    if (!target_is_local(&world->targets.items[slot], router))
        ARRAY_PUSH(world->targets.items[slot].origins, {router, 10 * pick(world, 3), false});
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
    find_covers(world);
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

static void add_weights(const struct router *router, struct scheme *scheme, size_t index)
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
            plan_add_link(scheme->plan, index, router->config.hostname, target,
                          world->ports.items[hop->near].config.name, keyed);
        if (keyless != SPF_INFINITY && first == hop)
            plan_add_link(scheme->plan, index, router->config.hostname, target, NULL, keyless);
    }
}

/* Plans of different sizes cut the bands differently. Those of one size may share substrates. */
static void add_schemes(struct world *world)
{
    for (size_t i = 0; i < PLAN_COUNT; i++) {
        struct scheme *scheme = &world->schemes[i];
        bool revision = i > 0 && one_in(world, 2);
        size_t count =
            revision ? scheme[-1].plan->substrates.count : 2 + pick(world, MAX_SUBSTRATES - 1);
        struct error error;

        scheme->plan = plan_new(count);
        scheme->plan->spread = revision ? scheme[-1].plan->spread : one_in(world, 2);
        for (size_t index = 1; index < count; index++) {
            scheme->seeds[index] = revision && one_in(world, 2) ? scheme[-1].seeds[index]
                                                                : random_next(&world->random);
            scheme->plan->substrates.items[index].share = 1.0 / (double)count;
            ARRAY_EACH(router, world->routers)
                add_weights(router, scheme, index);
        }
        if (!plan_finish(scheme->plan, &error))
            world_fail(world, "plan %zu: %s", i, error.message);
    }
}

void network_generate(struct world *world, uint32_t router_count)
{
    world->step_ms = router_count < LARGE ? 50 : 0;
    add_routers(world, router_count);
    add_segments(world);
    add_prefixes(world);
    add_schemes(world);
}

void network_free(struct world *world)
{
    ARRAY_EACH(router, world->routers) {
        free(router->ports.items);
        free(router->hops.items);
        free(router->lanes.items);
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
