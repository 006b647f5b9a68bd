/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Forwarding as the kernel would do it: rules in order, longest match, and every equal path. */
#include "tests/simulation/world.h"

struct flow {
    uint16_t source_port;
    uint16_t destination_port;
};

/* In no band; in one, for each way to cut them; in a share; and in two selectors. */
static const struct flow flows[] = {
    {1000, 80},  {61500, 80}, {80, 63000},    {63600, 80},    {80, 65000},
    {33000, 80}, {80, 45000}, {61500, 65000}, {63000, 64000}, {33000, 65000},
};

enum mark {
    UNSEEN,
    ON_PATH,
    CLEARED,
};

struct walk {
    struct world *world;
    uint32_t target;
    struct flow flow;
    uint8_t *marks; /* [router] */
};

bool target_is_local(const struct target *target, uint32_t router)
{
    ARRAY_EACH(origin, target->origins)
        if (origin->router == router && !origin->withdrawn)
            return true;
    return false;
}

static bool selects(struct port_range range, uint16_t port)
{
    return !range.first || (port >= range.first && port <= range.last);
}

static uint32_t look_up(const struct walk *walk, const struct lane *lane)
{
    uint32_t at = walk->target;

    while (at != NONE && lane->routes[at].action == ROUTE_NONE)
        at = walk->world->targets.items[at].cover;
    return at != NONE && lane->routes[at].action == ROUTE_FORWARD ? lane->routes[at].hops : 0;
}

/* The rules are the same for both families. */
static uint32_t substrate_hops(const struct walk *walk, const struct router *router)
{
    uint32_t hops = 0, jump = 0;

    ARRAY_EACH(rule, router->rules.list) {
        bool matches = selects(rule->match.source_ports, walk->flow.source_port) &&
                       selects(rule->match.destination_ports, walk->flow.destination_port);

        if (rule->family != AF_INET || rule->priority < jump || matches == rule->inverted)
            continue;
        jump = rule->jump;
        ARRAY_EACH(lane, router->lanes)
            if ((*lane)->table == rule->table && (hops = look_up(walk, *lane)))
                return hops;
    }
    return 0;
}

/* The main table also holds the router's own prefixes. NONE if it has no route at all. */
static uint32_t main_target(const struct walk *walk, const struct router *router)
{
    const struct target *targets = walk->world->targets.items;
    uint32_t at = walk->target;

    while (at != NONE && !target_is_local(&targets[at], router_number(router)) &&
           router->lanes.items[0]->routes[at].action != ROUTE_FORWARD)
        at = targets[at].cover;
    return at;
}

static void fail(const struct walk *walk, const struct router *router, const char *what)
{
    world_fail(walk->world, "ports %u to %u, for %s: %s at %s", walk->flow.source_port,
               walk->flow.destination_port,
               prefix_format(&walk->world->prefixes.slots.items[walk->target]).text, what,
               router->config.hostname);
}

static void follow(struct walk *walk, const struct router *router, bool forwarded)
{
    uint8_t *mark = &walk->marks[router_number(router)];
    uint32_t in_main = main_target(walk, router), hops = 0;

    if (*mark == ON_PATH)
        fail(walk, router, "a loop");
    if (in_main == NONE && forwarded)
        fail(walk, router, "no route");
    if (*mark != UNSEEN)
        return;

    hops = substrate_hops(walk, router);
    if (hops && target_is_local(&walk->world->targets.items[walk->target], router_number(router)))
        fail(walk, router, "a substrate hides the router's own prefix");
    if (!hops && in_main != NONE)
        hops = router->lanes.items[0]->routes[in_main].hops;
    *mark = ON_PATH;
    for (; hops && !walk->world->failed; hops &= hops - 1) {
        const struct hop *hop = &router->hops.items[__builtin_ctz(hops)];

        if (port_works(walk->world, hop->near) && port_works(walk->world, hop->far))
            follow(walk, &walk->world->routers.items[hop_head(walk->world, hop)], true);
        else
            fail(walk, router, "a dead next hop");
        if (walk->world->failed)
            world_note(walk->world, "the packet came from %s, over %s", router->config.hostname,
                       walk->world->ports.items[hop->near].config.name);
    }
    *mark = CLEARED;
}

void check_delivery(struct world *world, uint32_t target, enum flows which)
{
    struct walk walk = {world, target, .marks = xmalloc(world->routers.count)};

    for (size_t i = 0; i < LENGTH_OF(flows); i++) {
        walk.flow = flows[i];
        if (which == PLAIN_FLOWS && MIN(walk.flow.source_port, walk.flow.destination_port) > 1000)
            continue;
        memset(walk.marks, UNSEEN, world->routers.count);
        ARRAY_EACH(router, world->routers)
            if (router->isis && !world->failed)
                follow(&walk, router, false);
    }
    free(walk.marks);
}
