/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A model of one router's kernel, behind the interface that the daemon's FIB uses. */
#include "tests/simulation/world.h"

#include <errno.h>

static struct model_kernel *model_of(struct kernel *kernel)
{
    return (struct model_kernel *)kernel;
}

static struct model_table *find_table(const struct model_kernel *model, uint32_t id)
{
    ARRAY_EACH(table, model->tables)
        if (table->id == id)
            return table;
    return NULL;
}

const struct model_route *model_routes(const struct model_kernel *model, uint32_t table,
                                       uint32_t target)
{
    return find_table(model, table) ? find_table(model, table)->routes[target] : NULL;
}

static void clear_route(struct model_route *route)
{
    ARRAY_FREE(route->nexthops);
    route->type = route->hops = 0;
}

static void store_route(struct router *router, struct model_route *stored,
                        const struct kernel_route *route)
{
    stored->type = route->type;
    for (const struct nexthop *nexthop = route->hops; nexthop < route->hops + route->hop_count;
         nexthop++) {
        uint32_t hop = router_find_hop(router, nexthop);

        ARRAY_PUSH(stored->nexthops, *nexthop);
        if (hop == NONE)
            world_fail(router->world, "%s chose a gateway that is not on the link",
                       router->config.hostname);
        else
            stored->hops |= 1u << hop;
    }
}

static int refusal_of(struct world *world, enum route_change change,
                      const struct model_route *stored)
{
    if (world->noise.refusal > 0 && random_unit(&world->random) < world->noise.refusal)
        return ENOBUFS;
    if (change == ROUTE_DELETE)
        return stored->type ? 0 : ESRCH;
    return change == ROUTE_CREATE && stored->type ? EEXIST : 0;
}

static void change_route(struct kernel *kernel, enum route_change change,
                         const struct kernel_route *route, struct on_refusal refused)
{
    struct model_kernel *model = model_of(kernel);
    struct world *world = model->router->world;
    uint32_t target = prefix_set_find(&world->prefixes, &route->prefix);

    if (!find_table(model, route->table))
        ARRAY_PUSH(model->tables,
                   {route->table, xcalloc(world->targets.count, 2 * sizeof(struct model_route))});

    struct model_route *stored =
        &find_table(model, route->table)->routes[target][route->metric - ROUTE_METRIC];
    uint32_t old_hops = stored->hops;
    int code = refusal_of(world, change, stored);

    if (code) {
        refused.call(refused.context, &(struct refusal){code, strerror(code), refused.tag});
        return;
    }
    clear_route(stored);
    if (change != ROUTE_DELETE)
        store_route(model->router, stored, route);
    if (world->watching)
        world_note(world, "  %s, table %u, %s, metric %u: hops %#x become %#x",
                   model->router->config.hostname, route->table, prefix_format(&route->prefix).text,
                   route->metric, old_hops, stored->hops);
    world->targets.items[target].dirty = true;
    world->route_changes += stored->hops != old_hops;
    world->last_change_ms = world->now_ms;
}

/* A new rule comes after those of its priority. */
static void change_rule(struct kernel *kernel, bool add, const struct rule *rule,
                        struct on_refusal refused)
{
    struct rules *rules = &model_of(kernel)->rules;
    size_t at = 0;

    (void)refused;
    while (at < rules->list.count && (add ? rules->list.items[at].priority <= rule->priority
                                          : rule_compare(&rules->list.items[at], rule) != 0))
        at++;
    if (add) {
        ARRAY_PUSH(rules->list, *rule);
        memmove(rules->list.items + at + 1, rules->list.items + at,
                (rules->list.count - 1 - at) * sizeof(*rule));
        rules->list.items[at] = *rule;
    } else {
        ARRAY_REMOVE(rules->list, at);
    }
}

static void flush(struct kernel *kernel)
{
    check_watched(model_of(kernel)->router->world);
}

static bool list_routes(struct kernel *kernel, uint32_t id, uint8_t protocol, route_fn *visit,
                        void *context, struct error *error)
{
    const struct world *world = model_of(kernel)->router->world;

    (void)protocol, (void)error;
    ARRAY_EACH(table, model_of(kernel)->tables) {
        for (size_t i = 0; (!id || table->id == id) && i < 2 * world->targets.count; i++) {
            const struct model_route *stored = &table->routes[i / 2][i % 2];

            if (stored->type)
                visit(context, &(struct kernel_route){.prefix = world->prefixes.slots.items[i / 2],
                                                      .table = table->id,
                                                      .metric = ROUTE_METRIC + i % 2,
                                                      .protocol = KERNEL_PROTOCOL,
                                                      .type = stored->type,
                                                      .hop_count = stored->nexthops.count,
                                                      .hops = stored->nexthops.items});
        }
    }
    return true;
}

static bool list_rules(struct kernel *kernel, struct rules *ours, struct rules *foreign,
                       struct error *error)
{
    (void)foreign, (void)error;
    ARRAY_EACH(rule, model_of(kernel)->rules.list)
        ARRAY_PUSH(ours->list, *rule);
    return true;
}

void model_init(struct model_kernel *model, struct router *router)
{
    *model = (struct model_kernel){
        .kernel = {change_route, change_rule, flush, list_routes, list_rules}, .router = router};
}

void model_clear(struct model_kernel *model)
{
    ARRAY_EACH(table, model->tables) {
        for (size_t i = 0; i < 2 * model->router->world->targets.count; i++)
            clear_route(&table->routes[i / 2][i % 2]);
        free(table->routes);
    }
    ARRAY_FREE(model->tables);
    ARRAY_FREE(model->rules.list);
}

void model_damage(struct model_kernel *model)
{
    struct world *world = model->router->world;

    ARRAY_EACH(table, model->tables)
        for (size_t i = 0; i < 2 * world->targets.count; i++)
            if (one_in(world, 3))
                clear_route(&table->routes[i / 2][i % 2]);
}
