/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * What must hold when the network is quiet. Paths are worked out from the wires, backwards from
 * each prefix and by Bellman-Ford, so they share nothing with what the routers do.
 */
#include "tests/simulation/world.h"

#define FAR (UINT64_MAX / 2)

static bool hop_works(const struct world *world, const struct hop *hop)
{
    return port_works(world, hop->near) && port_works(world, hop->far);
}

/* Purges are left out: each router forgets them in its own time. */
static void compare_databases(struct world *world, const struct router *a, const struct router *b)
{
    ARRAY_EACH(at, a->isis->lsdb.lsps) {
        const struct lsp *ours = *at, *theirs = lsdb_find(&b->isis->lsdb, ours->id);

        if (!ours->purged && (!theirs || theirs->purged || theirs->length != ours->length ||
                              memcmp(theirs->pdu + LSP_ID_OFFSET, ours->pdu + LSP_ID_OFFSET,
                                     ours->length - LSP_ID_OFFSET) != 0))
            world_fail(world, "%s has LSP %s at sequence %u, and its neighbour %s at %u",
                       a->config.hostname, lsp_id_format(ours->id).text, ours->sequence,
                       b->config.hostname, theirs ? theirs->sequence : 0);
        if (!ours->purged && !ours->originated && ours->id >> 16 == a->config.system)
            world_fail(world, "%s leaves LSP %s of an earlier run standing", a->config.hostname,
                       lsp_id_format(ours->id).text);
    }
}

void check_databases(struct world *world)
{
    ARRAY_EACH(router, world->routers) {
        ARRAY_EACH(hop, router->hops)
            if (hop_works(world, hop))
                compare_databases(world, router, &world->routers.items[hop_head(world, hop)]);
        for (enum isis_fault fault = FAULT_MALFORMED; fault <= FAULT_AUTHENTICATION; fault++)
            if (router->isis && router->isis->counters.faults[fault])
                world_fail(world, "%s counted a fault: %s", router->config.hostname,
                           isis_fault_name(fault));
    }
}

const struct announcement *announcement_of(const struct target *target, uint32_t router)
{
    ARRAY_EACH(origin, target->origins)
        if (origin->router == router && !origin->withdrawn)
            return origin;
    return NULL;
}

/* The databases have been checked, and what a router that is gone once said is only to be had
 * there. */
bool is_best_announcement(const struct router *viewer, uint32_t target,
                          const struct announcement *announcement)
{
    const struct prefix *prefix = &viewer->world->prefixes.slots.items[target];

    ARRAY_EACH(lsp, viewer->isis->lsdb.lsps) {
        const struct lsp_prefix *other =
            ARRAY_SEARCH((*lsp)->content.prefixes, prefix, prefix_compare);

        if (other && other->metric < announcement->metric)
            return false;
    }
    return true;
}

/* Whether the router may leave the prefix to substrate 0. That it must, packets.c finds out. */
static bool may_be_overridden(const struct router *router, uint32_t target)
{
    const struct prefix *prefix = &router->world->prefixes.slots.items[target];

    ARRAY_EACH(other, router->world->routers)
        if (!other->config.cores && prefix->length == 0)
            return true;
    ARRAY_EACH(lsp, router->isis->lsdb.lsps)
        if (ARRAY_SEARCH((*lsp)->content.overrides, prefix, prefix_compare))
            return true;
    return router->foreign_routes[target].kind == FOREIGN_CONNECTED;
}

/* A router lists no override without a route of another program in that prefix. */
static void check_overrides(const struct router *router)
{
    struct world *world = router->world;

    for (size_t i = 0; router->overrides && i < router->overrides->local.count; i++) {
        const struct prefix *prefix = &router->overrides->local.items[i];
        size_t causes = 0;

        for (uint32_t target = 0; target < world->targets.count; target++)
            causes += router->foreign_routes[target].kind != FOREIGN_NONE &&
                      prefix_contains(prefix, &world->prefixes.slots.items[target]);
        if (causes == 0 ||
            (causes <= MAX_OVERRIDES_PER_COVER &&
             !router->foreign_routes[prefix_set_find(&world->prefixes, prefix)].kind))
            world_fail(world, "%s overrides %s without cause", router->config.hostname,
                       prefix_format(prefix).text);
    }
}

/* RFC 5286 section 3.5. Parallel links cannot be told apart from the far end, so the best counts.
 */
static bool is_costed_out(const struct world *world, const struct hop *hop)
{
    const struct port *near = &world->ports.items[hop->near];
    bool on_lan = world->segments.items[near->segment].lan;
    uint32_t back = SPF_INFINITY;

    ARRAY_EACH(other, world->routers.items[hop_head(world, hop)].hops) {
        const struct port *far = &world->ports.items[other->near];

        if (hop_head(world, other) == near->router && hop_works(world, other) &&
            (on_lan ? far->segment == near->segment : !world->segments.items[far->segment].lan))
            back = MIN(back, far->config.metric);
    }
    return MAX(near->config.metric, back) >= LSP_UNUSABLE_METRIC - 1;
}

/* One substrate as it truly is. */
struct oracle {
    struct world *world;
    const struct scheme *scheme;
    size_t index;
    uint32_t target;
    uint32_t (*weight)[MAX_HOPS]; /* [router][hop] */
    bool *carries;                /* [router] */
    uint64_t *distance;           /* [router] to the target, for a packet that arrives there */
};

static uint64_t distance_over(const struct oracle *oracle, const struct router *router, size_t hop)
{
    uint32_t weight = oracle->weight[router_number(router)][hop];
    uint64_t beyond = oracle->distance[hop_head(oracle->world, &router->hops.items[hop])];

    return weight == SPF_INFINITY || beyond == FAR ? FAR : weight + beyond;
}

static uint32_t best_hops(const struct oracle *oracle, const struct router *router, uint64_t *least)
{
    uint32_t hops = 0;

    *least = FAR;
    for (size_t hop = 0; hop < router->hops.count; hop++) {
        uint64_t distance = distance_over(oracle, router, hop);

        if (distance < *least)
            hops = 0;
        if (distance <= *least && distance != FAR)
            hops |= 1u << hop;
        *least = MIN(*least, distance);
    }
    return hops;
}

static bool is_transit(const struct oracle *oracle, const struct router *router)
{
    return oracle->carries[router_number(router)] && !router->config.overload;
}

/* FAR unless the substrate's packets may leave at this router. */
static uint64_t exit_metric(const struct oracle *oracle, const struct router *router)
{
    const struct announcement *own =
        announcement_of(&oracle->world->targets.items[oracle->target], router_number(router));

    return own && router->isis &&
                   (oracle->index == 0 || is_best_announcement(router, oracle->target, own))
               ? own->metric
               : FAR;
}

static void spread_distances(struct oracle *oracle)
{
    const struct world *world = oracle->world;

    for (bool changed = true; changed;) {
        changed = false;
        ARRAY_EACH(router, world->routers) {
            uint64_t least, *distance = &oracle->distance[router_number(router)];

            if (is_transit(oracle, router) && best_hops(oracle, router, &least) &&
                least < *distance) {
                *distance = least;
                changed = true;
            }
        }
    }
}

static void measure(struct oracle *oracle)
{
    const struct world *world = oracle->world;

    for (size_t i = 0; i < world->routers.count; i++)
        oracle->distance[i] = exit_metric(oracle, &world->routers.items[i]);
    spread_distances(oracle);
}

/* Whether any shortest path from `at` passes through `root`, or crosses that segment. */
static bool returns_to(const struct oracle *oracle, uint32_t at, uint32_t root, uint32_t segment)
{
    const struct router *router = &oracle->world->routers.items[at];

    if (at == root)
        return true;
    if (!is_transit(oracle, router) || (oracle->distance[at] <= oracle->distance[root] &&
                                        !oracle->world->segments.items[segment].lan))
        return false;
    for (size_t hop = 0; hop < router->hops.count; hop++)
        if (distance_over(oracle, router, hop) == oracle->distance[at] &&
            (oracle->world->ports.items[router->hops.items[hop].near].segment == segment ||
             returns_to(oracle, hop_head(oracle->world, &router->hops.items[hop]), root, segment)))
            return true;
    return false;
}

/* None is wanted where the equal paths already leave by two ports. */
static uint32_t loop_free_hops(const struct oracle *oracle, const struct router *router,
                               uint32_t primaries)
{
    uint32_t hops = 0;

    for (size_t i = 0; primaries && i < router->hops.count; i++) {
        const struct hop *hop = &router->hops.items[i];
        uint32_t primary_port = router->hops.items[__builtin_ctz(primaries)].near;

        if (hop->near == primary_port)
            continue;
        if (primaries >> i & 1)
            return 0;
        if (distance_over(oracle, router, i) != FAR && !is_costed_out(oracle->world, hop) &&
            !oracle->world->routers.items[hop_head(oracle->world, hop)].config.overload &&
            !returns_to(oracle, hop_head(oracle->world, hop), router_number(router),
                        oracle->world->ports.items[primary_port].segment))
            hops |= 1u << i;
    }
    return hops;
}

static void check_route(const struct oracle *oracle, const struct router *router)
{
    static const struct model_route none[2];
    struct world *world = oracle->world;
    uint32_t table = substrate_table(oracle->index, router->substrates.current->bank);
    const struct model_route *routes = model_routes(&router->kernel, table, oracle->target) ?: none;
    uint64_t least;
    uint32_t hops = best_hops(oracle, router, &least);

    if (exit_metric(oracle, router) <= least ||
        (oracle->index && !routes[0].hops && may_be_overridden(router, oracle->target)))
        hops = 0;

    uint32_t alternates = loop_free_hops(oracle, router, hops);
    /* An overloaded router does not count on being avoided, and so may do without an alternate. */
    bool lacks_alternate = alternates && !routes[1].hops && !router->config.overload;

    if (routes[0].hops != hops || (routes[1].hops & ~alternates) || lacks_alternate)
        world_fail(world,
                   "%s, substrate %zu, %s: hops %#x and alternate %#x, where the shortest are %#x "
                   "and the loop-free %#x",
                   router->config.hostname, oracle->index,
                   prefix_format(&world->prefixes.slots.items[oracle->target]).text, routes[0].hops,
                   routes[1].hops, hops, alternates);
}

static bool carries(const struct oracle *oracle, const struct router *router)
{
    size_t index = oracle->index;

    return index < routing_carried(router) &&
           (index == 0 || router->scheme->plan->substrates.items[index].digest ==
                              oracle->scheme->plan->substrates.items[index].digest);
}

/* Its `distance` is NULL if no router carries the substrate. */
static struct oracle make_oracle(struct world *world, const struct scheme *scheme, size_t index)
{
    size_t count = world->routers.count;
    struct oracle oracle = {.world = world,
                            .scheme = scheme,
                            .index = index,
                            .weight = xcalloc(count, sizeof(*oracle.weight)),
                            .carries = xcalloc(count, sizeof(*oracle.carries))};

    ARRAY_EACH(router, world->routers) {
        oracle.carries[router_number(router)] = carries(&oracle, router);
        if (carries(&oracle, router) && !oracle.distance)
            oracle.distance = xcalloc(count, sizeof(*oracle.distance));
        ARRAY_EACH(hop, router->hops)
            oracle.weight[router_number(router)][hop - router->hops.items] =
                hop_works(world, hop) && !(index && is_costed_out(world, hop))
                    ? scheme_weight(world, scheme, index, hop)
                    : SPF_INFINITY;
    }
    return oracle;
}

static void free_oracle(struct oracle *oracle)
{
    free(oracle->weight);
    free(oracle->carries);
    free(oracle->distance);
}

static void check_substrate(struct world *world, const struct scheme *scheme, size_t index)
{
    struct oracle oracle = make_oracle(world, scheme, index);

    for (; oracle.distance && oracle.target < world->targets.count && !world->failed;
         oracle.target++) {
        measure(&oracle);
        ARRAY_EACH(router, world->routers)
            if (oracle.carries[router_number(router)])
                check_route(&oracle, router);
    }
    free_oracle(&oracle);
}

bool all_reach_all(struct world *world)
{
    struct oracle oracle = make_oracle(world, NULL, 0);
    bool reached = true;

    ARRAY_EACH(origin, world->routers) {
        if (!origin->isis || !oracle.distance)
            continue;
        for (size_t i = 0; i < world->routers.count; i++)
            oracle.distance[i] = i == router_number(origin) ? 0 : FAR;
        spread_distances(&oracle);
        ARRAY_EACH(router, world->routers)
            reached &=
                router == origin || !router->isis || best_hops(&oracle, router, &(uint64_t){0});
    }
    free_oracle(&oracle);
    return reached;
}

static void check_leftovers(const struct router *router)
{
    const struct deployment *current = router->substrates.current;
    uint32_t first = substrate_table(1, current->bank);

    if (router->substrates.retiring || router->substrates.has_next)
        world_fail(router->world, "%s has not finished its move to a plan",
                   router->config.hostname);
    ARRAY_EACH(table, router->kernel.tables) {
        bool in_use = table->id == RT_TABLE_MAIN ||
                      (table->id >= first && table->id < first + current->carried - 1);

        for (size_t i = 0; !in_use && i < 2 * router->world->targets.count; i++)
            if (table->routes[i / 2][i % 2].type)
                world_fail(router->world, "%s has left routes in table %u", router->config.hostname,
                           table->id);
    }
}

void check_routes(struct world *world)
{
    ARRAY_EACH(router, world->routers) {
        if (router->isis) {
            check_leftovers(router);
            check_overrides(router);
        }
    }
    check_substrate(world, NULL, 0);
    for (size_t i = 0; i < PLAN_COUNT; i++)
        for (size_t index = 1; index < world->schemes[i].count; index++)
            check_substrate(world, &world->schemes[i], index);
}
