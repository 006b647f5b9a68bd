/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "daemon/rib/trace.h"

static const struct destination *destination_of(const struct trace *trace)
{
    return &trace->snapshot->destinations->items[trace->entry->destination];
}

static const struct origin *origins_of(const struct trace *trace)
{
    return trace->snapshot->destinations->origins + destination_of(trace)->first_origin;
}

/* What a packet of the substrate pays to leave at this node, or SPF_INFINITY. */
static uint64_t exit_metric(const struct trace *trace, size_t substrate, uint32_t node)
{
    for (uint32_t i = 0; i < destination_of(trace)->origin_count; i++)
        if (origins_of(trace)[i].node == node &&
            origin_is_exit(trace->snapshot, substrate, &origins_of(trace)[i]))
            return origins_of(trace)[i].metric;
    return SPF_INFINITY;
}

static bool root_is_transit(const struct trace *trace, size_t substrate)
{
    return !trace->overloaded &&
           (substrate == 0 ||
            topology_node_carries(&trace->snapshot->topology->nodes[ROOT_NODE],
                                  trace->plan->substrates.items[substrate].digest));
}

/* One search on the reversed graph, from an extra node that stands for the destination. */
static void measure_distances(const struct trace *trace, struct trace_selector *selector)
{
    const struct graph *graph = &trace->snapshot->topology->graph;
    uint32_t sink = graph->node_count,
             count = graph->arc_count + destination_of(trace)->origin_count;
    uint32_t *tails = xcalloc(count, 4 * sizeof(*tails)), *heads = tails + count;
    uint32_t *given = heads + count, *weights = given + count;
    bool transit = root_is_transit(trace, selector->substrate);
    struct spf_tree tree = {0};
    struct graph reverse;

    for (uint32_t node = 0; node < sink; node++) {
        for (uint32_t arc = graph->first[node]; arc < graph->first[node + 1]; arc++) {
            tails[arc] = graph->head[arc];
            heads[arc] = node;
            given[arc] = node != ROOT_NODE || transit ? selector->weight[arc] : SPF_INFINITY;
        }
    }
    for (uint32_t arc = graph->arc_count; arc < count; arc++) {
        tails[arc] = sink;
        heads[arc] = origins_of(trace)[arc - graph->arc_count].node;
        given[arc] = exit_metric(trace, selector->substrate, heads[arc]);
    }
    graph_init(&reverse, sink + 1, count, tails, heads);
    for (uint32_t arc = 0; arc < count; arc++)
        weights[arc] = given[reverse.link[arc]];
    spf_tree_reserve(&tree, sink + 1, 0);
    spf_run(&tree, &reverse, weights, sink);
    selector->distance = xmemdup(tree.distance, sink * sizeof(*tree.distance));
    spf_tree_free(&tree);
    graph_free(&reverse);
    free(tails);
}

static void prepare(const struct trace *trace, struct trace_selector *selector)
{
    struct weights weights;

    selector->weight = xcalloc(trace->snapshot->topology->graph.arc_count + 1, sizeof(uint32_t));
    weights_init(&weights, trace->plan, selector->substrate);
    weights_fill(&weights, trace->snapshot, selector->weight);
    weights_free(&weights);
    measure_distances(trace, selector);
}

static bool in_range(struct port_range range, uint16_t port)
{
    return range.first && range.first <= port && port <= MIN(range.last, PLAN_LAST_USABLE_PORT);
}

static void match_ports(struct trace *trace, const struct flow *flow, bool spread)
{
    for (size_t i = 1; trace->plan && i < trace->plan->substrates.count; i++) {
        const struct substrate *substrate = &trace->plan->substrates.items[i];
        struct port_range ports = spread ? substrate->spread : substrate->band;

        if (in_range(ports, flow->source_port) || in_range(ports, flow->destination_port))
            ARRAY_PUSH(trace->selectors, {.kind = spread ? "spread" : "band",
                                          .substrate = i,
                                          .ports = ports,
                                          .carried = i < trace->carried});
    }
}

/* In the order of policy.h. */
static void match_selectors(struct trace *trace, const struct flow *flow)
{
    match_ports(trace, flow, false);
    match_ports(trace, flow, true);
    ARRAY_PUSH(trace->selectors, {.kind = "default", .carried = true});
}

/* Whether any router that announces it can be reached. */
static bool is_within_reach(const struct snapshot *snapshot, const struct spf_tree *tree,
                            const struct prefix_entry *entry)
{
    const struct destination *destination = &snapshot->destinations->items[entry->destination];
    const struct origin *origins = snapshot->destinations->origins + destination->first_origin;

    for (uint32_t i = 0; i < destination->origin_count; i++)
        if (tree->distance[origins[i].node] != SPF_INFINITY)
            return true;
    return false;
}

/* Says whether the flow is thrown out of every substrate: its longest match is not carried. */
static bool match_prefix(struct trace *trace, const struct prefix *address)
{
    const struct snapshot *snapshot = trace->snapshot;
    const struct prefix_entry *longest = NULL;
    struct spf_tree tree = {0};

    spf_tree_reserve(&tree, snapshot->topology->graph.node_count, 0);
    spf_run(&tree, &snapshot->topology->graph, snapshot->metric, ROOT_NODE);
    for (uint32_t slot = 0; slot < snapshot_slot_count(snapshot); slot++) {
        const struct prefix_entry *entry = snapshot_entry(snapshot, slot);
        bool announced = entry->destination != NO_DESTINATION;

        if (entry->prefix.family != address->family || !prefix_contains(&entry->prefix, address) ||
            (!announced && snapshot->has_legacy_router))
            continue;
        if (!longest || entry->prefix.length > longest->prefix.length)
            longest = entry;
        if (announced && (!trace->entry || entry->prefix.length > trace->entry->prefix.length) &&
            is_within_reach(snapshot, &tree, entry))
            trace->entry = entry;
    }
    spf_tree_free(&tree);
    return !longest || longest != trace->entry || !substrates_may_carry(snapshot, longest) ||
           overrides_contain(trace->overrides, &longest->prefix);
}

static uint64_t distance_over(const struct trace *trace, const struct trace_selector *selector,
                              uint32_t arc)
{
    return (uint64_t)selector->weight[arc] +
           selector->distance[trace->snapshot->topology->graph.head[arc]];
}

/* A router that does not carry the substrate has no weights on its arcs, and so no path. */
static uint64_t distance_from(const struct trace *trace, const struct trace_selector *selector,
                              uint32_t node)
{
    const struct graph *graph = &trace->snapshot->topology->graph;
    uint64_t least = SPF_INFINITY;

    if (!selector->distance || (node == ROOT_NODE && !selector->carried))
        return least;
    for (uint32_t arc = graph->first[node]; arc < graph->first[node + 1]; arc++)
        least = MIN(least, distance_over(trace, selector, arc));
    return least;
}

static void keep_path(struct trace *trace, const struct trace_path *path)
{
    struct trace_path copy = {0};

    trace->truncated |= trace->paths.count == TRACE_MAX_PATHS;
    if (trace->truncated)
        return;
    ARRAY_EACH(hop, path->hops)
        ARRAY_PUSH(copy.hops, *hop);
    ARRAY_PUSH(trace->paths, copy);
}

static bool is_usable(const struct trace *trace, uint32_t node, uint32_t arc)
{
    return node != ROOT_NODE ||
           next_hop_gateway(&trace->snapshot->hops[arc], trace->entry->prefix.family)->family;
}

static void walk(struct trace *trace, struct trace_path *path, uint32_t node)
{
    const struct graph *graph = &trace->snapshot->topology->graph;
    bool left = false;

    trace->truncated |= path->hops.count == TRACE_MAX_HOPS; /* or circling on metrics of 0 */
    for (uint32_t i = 0; !left && i < trace->selectors.count; i++) {
        const struct trace_selector *selector = &trace->selectors.items[i];
        uint64_t least = distance_from(trace, selector, node);
        uint64_t own = exit_metric(trace, selector->substrate, node);

        if (own != SPF_INFINITY && (own <= least || trace->snapshot->has_legacy_router)) {
            keep_path(trace, path);
            return;
        }
        for (uint32_t arc = graph->first[node];
             least <= SPF_MAX_DISTANCE && !trace->truncated && arc < graph->first[node + 1];
             arc++) {
            if (distance_over(trace, selector, arc) != least || !is_usable(trace, node, arc))
                continue;
            left = true;
            ARRAY_PUSH(path->hops, {arc, i});
            walk(trace, path, graph->head[arc]);
            path->hops.count--;
        }
    }
}

void trace_flow(struct trace *trace, const struct flow *flow)
{
    bool thrown = match_prefix(trace, &flow->destination);
    struct trace_path path = {0};

    match_selectors(trace, flow);
    /* The route of an exit is what it announces. */
    trace->is_foreign_here &= !trace->entry || exit_metric(trace, 0, ROOT_NODE) == SPF_INFINITY ||
                              trace->entry->prefix.length < trace->foreign_length;
    if (!trace->entry || trace->is_foreign_here)
        return;
    ARRAY_EACH(selector, trace->selectors)
        if (!thrown || selector->substrate == 0)
            prepare(trace, selector);
    walk(trace, &path, ROOT_NODE);
    free(path.hops.items);
}

void trace_free(struct trace *trace)
{
    ARRAY_EACH(selector, trace->selectors) {
        free(selector->weight);
        free(selector->distance);
    }
    ARRAY_EACH(path, trace->paths)
        free(path->hops.items);
    free(trace->selectors.items);
    free(trace->paths.items);
}
