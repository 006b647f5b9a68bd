/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Forwarding as the kernel would do it: rules in order, longest match, and every equal path. */
#include "tests/simulation/world.h"

/*
 * Source and destination ports. In no band, which is plain IS-IS; in one, for each way to cut them;
 * in a share; and in two selectors.
 */
static const uint16_t flows[][2] = {
    {1000, 80},  {61500, 80}, {80, 63000},    {63600, 80},    {80, 65000},
    {33000, 80}, {80, 45000}, {61500, 65000}, {63000, 64000}, {33000, 65000},
};

/* What a router does with the packet: it sends it on, or lets it out by a route, or drops it. */
struct step {
    uint32_t hops;
    uint32_t exit_route; /* that route's target, or NONE */
};

/* Where the packets that pass a router end. */
struct fate {
    enum {
        UNSEEN,
        ON_PATH,
        KNOWN
    } mark;
    const char *trouble; /* NULL if all get out */
    uint32_t trouble_at;
    bool by_other_route; /* some leave by a route that is not the longest prefix of IS-IS */
};

struct walk {
    struct world *world;
    uint32_t target;
    const uint16_t *ports;
    struct fate *fates; /* [router] */
};

static bool selects(struct port_range range, uint16_t port)
{
    return !range.first || (port >= range.first && port <= range.last);
}

/* The kernel passes over a next hop whose link has no carrier, and then over the whole route. */
static uint32_t live_hops(const struct router *router, const struct model_route *routes)
{
    uint32_t live = 0;

    for (size_t i = 0; i < router->hops.count; i++)
        live |= (uint32_t)!router->world->ports.items[router->hops.items[i].near].unplugged << i;
    return !routes ? 0 : (routes[0].hops & live) ?: routes[1].hops & live;
}

static uint32_t look_up(const struct walk *walk, const struct router *router, uint32_t table)
{
    for (uint32_t at = walk->target; at != NONE; at = walk->world->targets.items[at].cover) {
        const struct model_route *routes = model_routes(&router->kernel, table, at);

        if (!routes || routes[0].type == RTN_THROW)
            return 0;
        if (live_hops(router, routes))
            return live_hops(router, routes);
    }
    return 0;
}

/* The rules are the same for both families. */
static uint32_t substrate_hops(const struct walk *walk, const struct router *router)
{
    uint32_t hops = 0, jump = 0;

    ARRAY_EACH(rule, router->kernel.rules.list) {
        bool matches = selects(rule->match.source_ports, walk->ports[0]) &&
                       selects(rule->match.destination_ports, walk->ports[1]);

        if (rule->family != AF_INET || rule->priority < jump || matches == rule->inverted)
            continue;
        jump = rule->jump;
        if (rule->table && (hops = look_up(walk, router, rule->table)))
            break;
    }
    return hops;
}

/* A router with no route at all for a prefix that it announces is taken to deliver it. */
static struct step main_step(const struct walk *walk, const struct router *router)
{
    const struct target *targets = walk->world->targets.items;

    for (uint32_t at = walk->target; at != NONE; at = targets[at].cover) {
        const struct foreign_route *foreign = &router->foreign_routes[at];
        uint32_t hops = live_hops(router, model_routes(&router->kernel, RT_TABLE_MAIN, at));

        if (hops && (foreign->kind == FOREIGN_NONE || foreign->floating))
            return (struct step){hops, NONE};
        if (foreign->kind == FOREIGN_VIA)
            return (struct step){1u << foreign->hop, NONE};
        if (foreign->kind != FOREIGN_NONE || announcement_of(&targets[at], router_number(router)))
            return (struct step){0, at};
    }
    return (struct step){0, NONE};
}

static struct step step_at(const struct walk *walk, const struct router *router)
{
    uint32_t hops = substrate_hops(walk, router);

    return hops ? (struct step){hops, NONE} : main_step(walk, router);
}

/* The longest prefix in that router's database that holds the target, or NONE. */
static uint32_t longest_announced(const struct walk *walk, const struct router *router)
{
    for (uint32_t at = walk->target; at != NONE; at = walk->world->targets.items[at].cover)
        ARRAY_EACH(lsp, router->isis->lsdb.lsps)
            if (ARRAY_SEARCH((*lsp)->content.prefixes, &walk->world->prefixes.slots.items[at],
                             prefix_compare))
                return at;
    return NONE;
}

static const struct fate *follow(const struct walk *walk, uint32_t number)
{
    const struct router *router = &walk->world->routers.items[number];
    struct fate *fate = &walk->fates[number];

    if (fate->mark == ON_PATH)
        *fate = (struct fate){ON_PATH, "a loop", number, false};
    if (fate->mark != UNSEEN)
        return fate;

    struct step step = step_at(walk, router);
    *fate = (struct fate){ON_PATH, step.hops || step.exit_route != NONE ? NULL : "no route", number,
                          step.exit_route != NONE && !walk->world->watching &&
                              step.exit_route != longest_announced(walk, router)};
    for (; step.hops && !fate->trouble; step.hops &= step.hops - 1) {
        const struct hop *hop = &router->hops.items[__builtin_ctz(step.hops)];
        struct fate beyond = {KNOWN, "a dead next hop", number, false};

        if (port_works(walk->world, hop->near) && port_works(walk->world, hop->far))
            beyond = *follow(walk, hop_head(walk->world, hop));
        beyond.by_other_route |= fate->by_other_route;
        *fate = beyond;
        fate->mark = ON_PATH;
    }
    fate->mark = KNOWN;
    return fate;
}

static void fail(const struct walk *walk, uint32_t source, const char *what, uint32_t at)
{
    world_fail(walk->world, "from r%u, ports %u to %u, for %s: %s at r%u", source, walk->ports[0],
               walk->ports[1], prefix_format(&walk->world->prefixes.slots.items[walk->target]).text,
               what, at);
}

static struct walk begin_walk(struct world *world, uint32_t target, const uint16_t *ports)
{
    return (struct walk){world, target, ports, xcalloc(world->routers.count, sizeof(struct fate))};
}

static void mark_visited(const struct walk *walk, uint32_t number, bool *visited)
{
    const struct router *router = &walk->world->routers.items[number];

    if (visited[number])
        return;
    visited[number] = true;
    for (uint32_t hops = step_at(walk, router).hops; hops; hops &= hops - 1)
        mark_visited(walk, hop_head(walk->world, &router->hops.items[__builtin_ctz(hops)]),
                     visited);
}

/* Whether a packet may leave here, although plain IS-IS takes it elsewhere. */
static bool is_allowed_exit(const struct walk *walk, const struct router *router, uint32_t route)
{
    const struct announcement *own =
        announcement_of(&walk->world->targets.items[route], router_number(router));

    return route == longest_announced(walk, router) &&
           ((own && is_best_announcement(router, route, own)) ||
            router->foreign_routes[route].kind == FOREIGN_CONNECTED);
}

static void check_exits(const struct walk *walk, const struct walk *plain, uint32_t source)
{
    const struct world *world = walk->world;
    bool *visited = xcalloc(world->routers.count, 2),
         *visited_plain = visited + world->routers.count;

    mark_visited(walk, source, visited);
    mark_visited(plain, source, visited_plain);
    for (uint32_t at = 0; at < world->routers.count; at++) {
        const struct router *router = &world->routers.items[at];
        uint32_t route =
            visited[at] && !visited_plain[at] ? step_at(walk, router).exit_route : NONE;

        if (route != NONE &&
            (plain->fates[source].by_other_route || !is_allowed_exit(walk, router, route)))
            fail(walk, source, "an exit that plain IS-IS would not allow", at);
    }
    free(visited);
}

bool is_diverted(const struct world *world, uint32_t target)
{
    for (uint32_t at = target; at != NONE; at = world->targets.items[at].cover)
        ARRAY_EACH(router, world->routers)
            if (router->foreign_routes[at].kind == FOREIGN_VIA)
                return true;
    return false;
}

/* Unless another program is to blame, plain IS-IS may only lack a route, and only at the source. */
static void check_plain(const struct walk *plain, uint32_t source)
{
    const struct fate *fate = follow(plain, source);

    if (fate->trouble && !is_diverted(plain->world, plain->target) &&
        (fate->trouble_at != source || step_at(plain, &plain->world->routers.items[source]).hops))
        fail(plain, source, fate->trouble, fate->trouble_at);
}

void check_delivery(struct world *world, uint32_t target)
{
    struct walk plain = begin_walk(world, target, flows[0]);

    for (uint32_t source = 0; source < world->routers.count; source++)
        if (world->routers.items[source].isis)
            check_plain(&plain, source);
    for (size_t i = 1; i < LENGTH_OF(flows) && !world->failed; i++) {
        struct walk walk = begin_walk(world, target, flows[i]);

        for (uint32_t source = 0; source < world->routers.count; source++) {
            if (!world->routers.items[source].isis || plain.fates[source].trouble)
                continue;
            if (follow(&walk, source)->trouble)
                fail(&walk, source, walk.fates[source].trouble, walk.fates[source].trouble_at);
            else if (!world->watching && world->routers.count < LARGE)
                check_exits(&walk, &plain, source);
        }
        free(walk.fates);
    }
    free(plain.fates);
}

static void check_from(struct world *world, uint32_t target, uint32_t source)
{
    struct walk plain = begin_walk(world, target, flows[0]);

    if (follow(&plain, source)->trouble)
        fail(&plain, source, plain.fates[source].trouble, plain.fates[source].trouble_at);
    free(plain.fates);
}

void check_watched(struct world *world)
{
    for (uint32_t target = 0; world->watching && target < world->targets.count; target++) {
        uint32_t at = target;

        while (at != NONE && !world->targets.items[at].dirty)
            at = world->targets.items[at].cover;
        if (at == NONE || !world->targets.items[target].watched)
            continue;
        if (world->watch_from == NONE)
            check_delivery(world, target);
        else
            check_from(world, target, world->watch_from);
    }
    for (uint32_t target = 0; world->watching && target < world->targets.count; target++)
        world->targets.items[target].dirty = false;
}
