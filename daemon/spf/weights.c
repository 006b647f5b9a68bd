/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "daemon/spf/weights.h"

#include "lsdb/lsp.h"

struct named_weight {
    uint32_t source;
    uint32_t target;
    uint32_t link_id; /* 0 for an entry without a key */
    uint32_t weight;
};

static int compare_named(const void *a, const void *b)
{
    const struct named_weight *x = a, *y = b;

    if (x->source != y->source)
        return COMPARE(x->source, y->source);
    return x->target != y->target ? COMPARE(x->target, y->target) : COMPARE(x->link_id, y->link_id);
}

void weights_init(struct weights *weights, const struct plan *plan, size_t index)
{
    *weights = (struct weights){.index = index};
    if (index == 0)
        return;
    weights->plan = plan;
    weights->substrate = &plan->substrates.items[index];
    ARRAY_RESERVE(weights->sorted, weights->substrate->links.count);
    ARRAY_EACH(link, weights->substrate->links) {
        uint32_t id = link->key == PLAN_NO_KEY ? 0 : plan_link_id(names_at(&plan->keys, link->key));
        ARRAY_PUSH(weights->sorted,
                   (struct named_weight){link->source, link->target, id, link->weight});
    }
    ARRAY_SORT(weights->sorted, compare_named);
}

void weights_free(struct weights *weights)
{
    topology_drop(weights->topology);
    free(weights->sorted.items);
    free(weights->planned.items);
}

/* A plan may name a router by its system ID, which settles it when hostnames repeat. */
static uint32_t router_in_plan(const struct plan *plan, const struct topology_node *node)
{
    if (!node->name)
        return NAME_ABSENT;

    uint32_t router = names_find(&plan->routers, system_id_format(node->id >> 8).text);
    return router != NAME_ABSENT ? router : names_find(&plan->routers, node->name);
}

static uint32_t look_up(const struct weights *weights, struct named_weight key)
{
    const struct named_weight *found = ARRAY_SEARCH(weights->sorted, &key, compare_named);

    if (found)
        return found->weight;
    return key.link_id ? look_up(weights, (struct named_weight){key.source, key.target, 0, 0})
                       : SPF_INFINITY;
}

static void match_names(struct weights *weights, struct topology *topology)
{
    const struct graph *graph = &topology->graph;
    uint32_t *router = xcalloc(graph->node_count, sizeof(*router));

    for (uint32_t node = 0; node < graph->node_count; node++)
        router[node] = router_in_plan(weights->plan, &topology->nodes[node]);
    ARRAY_RESERVE(weights->planned, graph->arc_count);
    for (uint32_t node = 0; node < graph->node_count; node++) {
        bool carries = node == ROOT_NODE ||
                       topology_node_carries(&topology->nodes[node], weights->substrate->digest);

        for (uint32_t arc = graph->first[node]; arc < graph->first[node + 1]; arc++) {
            struct named_weight key = {router[node], router[graph->head[arc]],
                                       topology->link_id[arc], 0};
            weights->planned.items[arc] = carries ? look_up(weights, key) : SPF_INFINITY;
        }
    }
    free(router);
    topology_drop(weights->topology);
    weights->topology = topology;
    refcount_take(&topology->references);
}

void weights_fill(struct weights *weights, const struct snapshot *snapshot, uint32_t *out)
{
    if (weights->plan && weights->topology != snapshot->topology)
        match_names(weights, snapshot->topology);

    const uint32_t *metric = snapshot->metric;
    const uint32_t *planned = weights->plan ? weights->planned.items : metric;
    /* Release 0.3 does use them, and the routers of a substrate must agree on its links. */
    bool avoids_costed_out = weights->plan && !snapshot->has_legacy_router;
    for (uint32_t arc = 0, count = snapshot->topology->graph.arc_count; arc < count; arc++) {
        bool avoided = avoids_costed_out && snapshot->state[arc] == ARC_COSTED_OUT;

        out[arc] = metric[arc] == SPF_INFINITY || avoided ? SPF_INFINITY : planned[arc];
    }

    /* Our own LSP may lag behind an adjacency that has gone. */
    for (uint32_t arc = 0; arc < snapshot_root_degree(snapshot); arc++)
        if (snapshot->hops[arc].serial == 0)
            out[arc] = SPF_INFINITY;
}
