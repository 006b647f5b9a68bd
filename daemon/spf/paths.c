/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "daemon/spf/paths.h"

#include "daemon/spf/alternates.h"

/* More changes than a router's failure makes are likely to reach most of the tree. */
enum {
    MAX_INCREMENTAL_ARCS = 256
};

void paths_init(struct paths *paths, const struct plan *plan, size_t index)
{
    *paths = (struct paths){0};
    weights_init(&paths->weights, plan, index);
}

void paths_free(struct paths *paths)
{
    weights_free(&paths->weights);
    spf_tree_free(&paths->tree);
    for (size_t i = 0; i < LENGTH_OF(paths->neighbors); i++) {
        spf_tree_free(&paths->neighbors[i].tree);
        free(paths->neighbors[i].lans_crossed.items);
    }
    topology_drop(paths->topology);
    free(paths->weight.items);
    free(paths->old_weight.items);
    free(paths->changes.items);
    free(paths->beyond.items);
    free(paths->depth.items);
}

/* Takes the new weights. Says whether the trees can be updated, and if so lists the changes. */
static bool take_weights(struct paths *paths, const struct snapshot *snapshot)
{
    const struct graph *graph = &snapshot->topology->graph;
    __auto_type spare = paths->old_weight;
    bool incremental = paths->topology == snapshot->topology && !paths->has_zero_weight;
    uint32_t least = SPF_INFINITY, tail = 0;

    paths->old_weight = paths->weight;
    paths->weight = spare;
    ARRAY_RESERVE(paths->weight, graph->arc_count);
    weights_fill(&paths->weights, snapshot, paths->weight.items);
    refcount_take(&snapshot->topology->references);
    topology_drop(paths->topology);
    paths->topology = snapshot->topology;

    const uint32_t *now = paths->weight.items, *old = paths->old_weight.items;
    paths->changes.count = 0;
    for (uint32_t arc = 0; arc < graph->arc_count; arc++) {
        least = MIN(least, now[arc]);
        if (!incremental || now[arc] == old[arc])
            continue;
        while (graph->first[tail + 1] <= arc)
            tail++;
        ARRAY_PUSH(paths->changes, {tail, arc, old[arc]});
        incremental = paths->changes.count < MAX_INCREMENTAL_ARCS;
    }
    paths->has_zero_weight = least == 0;
    return incremental && !paths->has_zero_weight;
}

void paths_update_tree(const struct paths *paths, struct spf_tree *tree, uint32_t root)
{
    struct spf_changes changes = {&paths->topology->graph, &paths->topology->reverse,
                                  paths->weight.items, paths->changes.items, paths->changes.count};

    spf_update(tree, &changes, root);
}

void paths_compute(struct paths *paths, const struct snapshot *snapshot, bool with_alternates)
{
    const struct graph *graph = &snapshot->topology->graph;
    bool incremental = take_weights(paths, snapshot);

    paths->snapshot = snapshot;
    paths->depth.count = 0;
    if (incremental) {
        paths_update_tree(paths, &paths->tree, ROOT_NODE);
    } else {
        spf_tree_reserve(&paths->tree, graph->node_count, snapshot_root_degree(snapshot));
        spf_run_ecmp(&paths->tree, graph, paths->weight.items, ROOT_NODE);
    }
    alternates_compute(paths, incremental, with_alternates);
}

static uint64_t distance_by(const struct paths *paths, const uint32_t *distance,
                            const struct origin *origin)
{
    return origin_is_exit(paths->snapshot, paths->weights.index, origin)
               ? (uint64_t)distance[origin->node] + origin->metric
               : SPF_INFINITY;
}

uint32_t paths_distance(const struct paths *paths, const uint32_t *distance,
                        const struct destination *destination)
{
    const struct origin *origins = snapshot_origins(paths->snapshot, destination);
    uint64_t least = SPF_INFINITY;

    for (uint32_t i = 0; i < destination->origin_count; i++)
        least = MIN(least, distance_by(paths, distance, &origins[i]));
    return least > SPF_MAX_DISTANCE ? SPF_INFINITY : (uint32_t)least;
}

bool paths_is_best_exit(const struct paths *paths, const uint32_t *distance,
                        const struct origin *origin, uint32_t least)
{
    return least != SPF_INFINITY && distance_by(paths, distance, origin) == least;
}

/*
 * A router that announces a prefix still takes another's better route to it. Release 0.3 does not,
 * and its substrates may end at any origin, which must then not send the packet back.
 */
static bool is_local(const struct paths *paths, const struct destination *destination,
                     uint32_t least)
{
    const struct origin *first = snapshot_origins(paths->snapshot, destination);

    return first->node == ROOT_NODE &&
           (paths->snapshot->has_legacy_router ||
            paths_is_best_exit(paths, paths->tree.distance, first, least));
}

static void choose_equal_hops(const struct paths *paths, const struct destination *destination,
                              struct spf_route *route)
{
    const struct origin *origins = snapshot_origins(paths->snapshot, destination);

    for (uint32_t word = 0; word < paths->tree.hop_words; word++) {
        uint64_t bits = 0;

        for (uint32_t i = 0; i < destination->origin_count; i++)
            if (paths_is_best_exit(paths, paths->tree.distance, &origins[i], route->distance))
                bits |= spf_first_hops(&paths->tree, origins[i].node)[word];
        for (; bits && route->count < MAX_EQUAL_HOPS; bits &= bits - 1) {
            uint32_t arc = word * 64 + (uint32_t)__builtin_ctzll(bits);
            if (paths_can_carry(paths, arc, destination->family))
                route->arcs[route->count++] = arc;
        }
    }
}

void paths_route(const struct paths *paths, const struct destination *destination,
                 struct spf_route *route)
{
    route->distance = paths_distance(paths, paths->tree.distance, destination);
    route->count = 0;
    route->alternate = NO_ARC;
    route->is_local = is_local(paths, destination, route->distance);
    if (route->distance == SPF_INFINITY || route->is_local)
        return;
    choose_equal_hops(paths, destination, route);
    if (route->count && paths->neighbor_count)
        route->alternate = alternates_choose(paths, destination, route);
}

static void measure_depths(struct paths *paths)
{
    const struct graph *graph = &paths->topology->graph;
    const struct spf_tree *tree = &paths->tree;

    if (tree->reached == 0) /* an incremental update leaves it without an order */
        spf_run_ecmp(&paths->tree, graph, paths->weight.items, ROOT_NODE);
    ARRAY_EXTEND(paths->depth, graph->node_count);
    for (uint32_t i = 0; i < tree->reached; i++) {
        uint32_t node = tree->order[i];

        for (uint32_t arc = graph->first[node]; arc < graph->first[node + 1]; arc++) {
            uint32_t *depth = &paths->depth.items[graph->head[arc]];
            if (paths_is_tight(paths, tree, node, arc))
                *depth = MAX(*depth, paths->depth.items[node] + 1);
        }
    }
}

uint32_t paths_depth(struct paths *paths, const struct destination *destination)
{
    const struct origin *origins = snapshot_origins(paths->snapshot, destination);
    uint32_t distance = paths_distance(paths, paths->tree.distance, destination);
    uint32_t depth = 0;

    if (is_local(paths, destination, distance))
        return 0;
    if (paths->depth.count == 0)
        measure_depths(paths);
    for (uint32_t i = 0; i < destination->origin_count; i++)
        if (paths_is_best_exit(paths, paths->tree.distance, &origins[i], distance))
            depth = MAX(depth, paths->depth.items[origins[i].node]);
    return depth;
}
