/* SPDX-License-Identifier: GPL-2.0-or-later */
/* How each substrate forwards between two routers now: round failed links and drained routers. */
#include "generator/http/routes.h"

#include "generator/http/views.h"
#include "substrate/evaluate/routes.h"

/* [arc] the first substrate that cannot use it now. */
static size_t *closed_arcs(struct generator *generator, const struct fabric *fabric,
                           uint32_t source)
{
    json_t *accounts = services_links(generator->services).body, *link;
    size_t *closed = xcalloc(fabric->arc_count, sizeof(*closed));
    size_t i;

    json_array_foreach(json_object_get(accounts, "links"), i, link) {
        bool drained = json_is_true(json_object_get(link, "drained"));

        closed[fabric->arc[i]] = json_is_false(json_object_get(link, "up")) ? 0
                                 : drained                                  ? 1
                                                                            : SIZE_MAX;
    }
    json_decref(accounts);
    ARRAY_EACH(router, generator->live.routers) {
        uint32_t node = router->overload ? live_node(fabric->network, router) : NAME_ABSENT;

        if (node == NAME_ABSENT || node == source)
            continue;
        for (uint32_t at = fabric->out.first[node]; at < fabric->out.first[node + 1]; at++)
            closed[fabric->out.link[at]] = 0;
    }
    return closed;
}

/* A router's hops come before those that lead to it, so backwards is the way that packets go. */
static json_t *describe(const struct fabric *fabric, const struct routes *routes, uint32_t source)
{
    const struct names *names = &fabric->network->nodes;
    double *arriving = xcalloc(fabric->node_count, sizeof(*arriving)), delay = 0;
    json_t *links = json_array(), *nodes = json_pack("[s]", names_at(names, source));
    uint32_t last = source;

    arriving[source] = 1;
    for (size_t i = routes->hops.count; i-- > 0;) {
        const struct route_hop *hop = &routes->hops.items[i];
        double part = arriving[hop->from] * hop->part;

        if (part <= 0)
            continue;
        arriving[hop->to] += part;
        delay += part * fabric->delay[hop->arc];
        json_array_append_new(links,
                              json_pack("{ss ss ss? sf}", "source", names_at(names, hop->from),
                                        "target", names_at(names, hop->to), "key",
                                        fabric->network->links.items[fabric->in.link[hop->arc]].key,
                                        "part", part));
        if (hop->from == last) {
            last = hop->to;
            json_array_append_new(nodes, json_string(names_at(names, last)));
        }
    }
    free(arriving);

    bool arrives = last == routes->target;

    if (!arrives)
        json_array_clear(nodes);
    return json_pack("{so so so? sb}", "nodes", nodes, "links", links, "delay",
                     arrives && fabric->has_delay ? json_real(delay) : NULL, "fallback",
                     arrives && routes->distance[source] == SPF_INFINITY);
}

void handle_paths(struct exchange *exchange)
{
    uint32_t source =
        exchange_need_known_network(exchange) ? exchange_router(exchange, "from") : NAME_ABSENT;
    uint32_t target = source != NAME_ABSENT ? exchange_router(exchange, "to") : NAME_ABSENT;

    if (target == NAME_ABSENT)
        return;

    const struct views *views = views_of(exchange->api);
    const struct fabric *fabric = &views->fabric;
    size_t *closed = closed_arcs(exchange->api->generator, fabric, source);
    uint32_t *weights = xcalloc(fabric->arc_count, sizeof(*weights));
    struct routes base = {0}, other = {0};
    struct spf_tree tree = {0};
    json_t *paths = json_array();

    for (size_t substrate = 0; substrate < views->substrate_count; substrate++) {
        struct routes *routes = substrate ? &other : &base;

        for (uint32_t arc = 0; arc < fabric->arc_count; arc++) {
            weights[arc] = views->weights[substrate * fabric->arc_count + arc];
            if (closed[arc] <= substrate)
                weights[arc] = SPF_INFINITY;
            else if (closed[arc] == 1)
                weights[arc] = NETWORK_MAX_METRIC;
        }
        routes_compute(routes, fabric, weights, target, substrate ? &base : NULL, &tree);
        json_array_append_new(paths, describe(fabric, routes, source));
    }
    exchange_answer(exchange, MHD_HTTP_OK, json_pack("{so}", "substrates", paths));
    spf_tree_free(&tree);
    routes_free(&other);
    routes_free(&base);
    free(weights);
    free(closed);
}
