/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "daemon/routing/paths.h"

#define UNREACHABLE ((uint64_t)SPF_INFINITY)

/* More changes than a router's failure makes are likely to reach most of the tree. */
enum {
    MAX_MENDED_ARCS = 256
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
    for (size_t i = 0; i < LENGTH_OF(paths->neighbors); i++)
        spf_tree_free(&paths->neighbors[i].tree);
    topology_drop(paths->topology);
    free(paths->weight.items);
    free(paths->old_weight.items);
    free(paths->changes.items);
    free(paths->distance_beyond.items);
    free(paths->depth.items);
    free(paths->part.items);
}

/* Takes the new weights. Says whether the trees can be mended, and if so lists the changes. */
static bool take_weights(struct paths *paths, const struct snapshot *snapshot)
{
    const struct graph *graph = &snapshot->topology->graph;
    __auto_type spare = paths->old_weight;
    bool mendable = paths->topology == snapshot->topology && !paths->has_zero_weight;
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
        if (!mendable || now[arc] == old[arc])
            continue;
        while (graph->first[tail + 1] <= arc)
            tail++;
        ARRAY_PUSH(paths->changes, {tail, arc, old[arc]});
        mendable = paths->changes.count < MAX_MENDED_ARCS;
    }
    paths->has_zero_weight = least == 0;
    return mendable && !paths->has_zero_weight;
}

static void mend(const struct paths *paths, struct spf_tree *tree, uint32_t root)
{
    struct spf_changes changes = {&paths->topology->graph, &paths->topology->reverse,
                                  paths->weight.items, paths->changes.items, paths->changes.count};

    spf_update(tree, &changes, root);
}

/* Parallel arcs are next to one another, and share a tree. */
static const uint32_t *distances_from(struct paths *paths, uint32_t node)
{
    const struct graph *graph = &paths->topology->graph;
    struct neighbor_tree *next = &paths->neighbors[paths->neighbor_count];

    if (paths->neighbor_count && next[-1].node == node)
        return next[-1].tree.distance;
    if (paths->neighbor_count == MAX_ALTERNATE_NEIGHBORS)
        return NULL;
    paths->neighbor_count++;

    /* Its old tree if it has one, and otherwise the last, which is least likely to be wanted. */
    struct neighbor_tree *found = next, displaced = *next;
    while (found < paths->neighbors + MAX_ALTERNATE_NEIGHBORS - 1 && found->node != node)
        found++;
    if (found->node != node && next->node == ROOT_NODE)
        found = next;
    *next = *found;
    *found = displaced;

    if (next->node == node) {
        mend(paths, &next->tree, node);
    } else {
        next->node = node;
        spf_tree_reserve(&next->tree, graph->node_count, 0);
        spf_run(&next->tree, graph, paths->weight.items, node);
    }
    return next->tree.distance;
}

/* RFC 5286 3.5: no alternate is overloaded, or has costed its link out. Both lack the arc back. */
static bool leads_back(const struct snapshot *snapshot, uint32_t node)
{
    const struct graph *graph = &snapshot->topology->graph;

    for (uint32_t arc = graph->first[node];
         arc < graph->first[node + 1] && graph->head[arc] == ROOT_NODE; arc++)
        if (snapshot->metric[arc] != SPF_INFINITY)
            return true;
    return false;
}

void paths_compute(struct paths *paths, const struct snapshot *snapshot, bool with_alternates)
{
    const struct graph *graph = &snapshot->topology->graph;
    uint32_t degree = snapshot_root_degree(snapshot);
    bool mendable = take_weights(paths, snapshot);

    /* ROOT_NODE, which is nobody's neighbour here, marks a tree that is of no more use. */
    for (uint32_t i = mendable ? paths->neighbor_count : 0; i < MAX_ALTERNATE_NEIGHBORS; i++)
        paths->neighbors[i].node = ROOT_NODE;
    paths->snapshot = snapshot;
    paths->depth.count = paths->part.count = paths->neighbor_count = paths->distance_beyond.count =
        0;
    if (mendable) {
        mend(paths, &paths->tree, ROOT_NODE);
    } else {
        spf_tree_reserve(&paths->tree, graph->node_count, degree);
        spf_run_ecmp(&paths->tree, graph, paths->weight.items, ROOT_NODE);
    }

    ARRAY_EXTEND(paths->distance_beyond, degree);
    for (uint32_t arc = 0; with_alternates && degree > 1 && arc < degree; arc++)
        if (paths->weight.items[arc] != SPF_INFINITY && leads_back(snapshot, graph->head[arc]))
            paths->distance_beyond.items[arc] = distances_from(paths, graph->head[arc]);
}

static const struct origin *origins_of(const struct paths *paths,
                                       const struct destination *destination)
{
    return paths->snapshot->destinations->origins + destination->first_origin;
}

static uint64_t distance_to(const struct paths *paths, const uint32_t *distance,
                            const struct destination *destination)
{
    const struct origin *origins = origins_of(paths, destination);
    uint64_t least = UNREACHABLE;

    for (uint32_t i = 0; i < destination->origin_count; i++)
        least = MIN(least, (uint64_t)distance[origins[i].node] + origins[i].metric);
    return least > SPF_MAX_DISTANCE ? UNREACHABLE : least;
}

static bool is_nearest(const struct paths *paths, const struct origin *origin, uint64_t distance)
{
    return (uint64_t)paths->tree.distance[origin->node] + origin->metric == distance;
}

static bool can_carry(const struct paths *paths, uint32_t arc, int family)
{
    return next_hop_gateway(&paths->snapshot->hops[arc], family)->family != 0;
}

static void choose_equal_hops(const struct paths *paths, const struct destination *destination,
                              struct choice *choice)
{
    const struct origin *origins = origins_of(paths, destination);

    for (uint32_t word = 0; word < paths->tree.hop_words; word++) {
        uint64_t bits = 0;

        for (uint32_t i = 0; i < destination->origin_count; i++)
            if (is_nearest(paths, &origins[i], choice->distance))
                bits |= spf_first_hops(&paths->tree, origins[i].node)[word];
        for (; bits && choice->count < MAX_EQUAL_HOPS; bits &= bits - 1) {
            uint32_t arc = word * 64 + (uint32_t)__builtin_ctzll(bits);
            if (can_carry(paths, arc, destination->family))
                choice->arcs[choice->count++] = arc;
        }
    }
}

static uint32_t part_of(uint32_t *part, uint32_t node)
{
    while (part[node] != node)
        node = part[node] = part[part[node]];
    return node;
}

static void find_parts(struct paths *paths)
{
    const struct graph *graph = &paths->topology->graph;

    for (uint32_t node = 0; node < graph->node_count; node++)
        ARRAY_PUSH(paths->part, node);
    for (uint32_t node = ROOT_NODE + 1; node < graph->node_count; node++) {
        for (uint32_t arc = graph->first[node]; arc < graph->first[node + 1]; arc++) {
            if (paths->weight.items[arc] == SPF_INFINITY || graph->head[arc] == ROOT_NODE)
                continue;

            uint32_t other = part_of(paths->part.items, graph->head[arc]);
            paths->part.items[other] = part_of(paths->part.items, node);
        }
    }
}

/*
 * A neighbour with no way round this router would never take over. Asking costs a pass over the
 * graph, which pays only where changing the group is dear.
 */
static bool is_fit_standby(struct paths *paths, const struct destination *destination, uint32_t arc)
{
    const struct origin *origins = origins_of(paths, destination);

    if (destination->prefix_count < STANDBY_MIN_PREFIXES)
        return snapshot_slot_count(paths->snapshot) > STANDBY_MIN_SLOTS;
    if (paths->part.count == 0)
        find_parts(paths);
    for (uint32_t i = 0; i < destination->origin_count; i++)
        if (part_of(paths->part.items, origins[i].node) ==
            part_of(paths->part.items, paths->topology->graph.head[arc]))
            return true;
    return false;
}

/* Prefers an alternate that also avoids the primary neighbour (RFC 5286 3.2), then the shortest. */
static void choose_alternate(struct paths *paths, const struct destination *destination,
                             struct choice *choice)
{
    const struct next_hop *hops = paths->snapshot->hops;
    uint32_t primary = choice->arcs[0];
    uint32_t primary_node = paths->snapshot->topology->graph.head[primary];
    uint64_t beyond_primary = choice->distance - paths->weight.items[primary];
    uint64_t best_cost = UINT64_MAX;

    for (uint32_t i = 1; i < choice->count; i++)
        if (hops[choice->arcs[i]].ifindex != hops[primary].ifindex)
            return; /* the equal paths protect one another */

    for (uint32_t arc = 0; arc < paths->distance_beyond.count; arc++) {
        const uint32_t *distance = paths->distance_beyond.items[arc];
        if (!distance || hops[arc].ifindex == hops[primary].ifindex ||
            !can_carry(paths, arc, destination->family))
            continue;

        uint64_t beyond = distance_to(paths, distance, destination);
        bool may_return =
            beyond >= (uint64_t)distance[ROOT_NODE] + choice->distance; /* inequality 1 */
        if (beyond == UNREACHABLE || (may_return && !is_fit_standby(paths, destination, arc)))
            continue;

        bool crosses_primary = beyond >= distance[primary_node] + beyond_primary;
        uint64_t cost = (uint64_t)may_return << 41 | (uint64_t)crosses_primary << 40 |
                        (beyond + paths->weight.items[arc]);
        if (cost < best_cost) {
            best_cost = cost;
            choice->alternate = arc;
            choice->standby = may_return;
        }
    }
}

void paths_choose(struct paths *paths, const struct destination *destination, struct choice *choice)
{
    /* Origins are in order of node, and the root is the first. */
    choice->local = origins_of(paths, destination)[0].node == ROOT_NODE;
    choice->distance = distance_to(paths, paths->tree.distance, destination);
    choice->count = 0;
    choice->alternate = NO_ARC;
    choice->standby = false;
    if (choice->local || choice->distance == SPF_INFINITY)
        return;
    choose_equal_hops(paths, destination, choice);
    if (choice->count && paths->neighbor_count)
        choose_alternate(paths, destination, choice);
}

static void measure_depths(struct paths *paths)
{
    const struct graph *graph = &paths->snapshot->topology->graph;
    const struct spf_tree *tree = &paths->tree;

    if (tree->reached == 0) /* it was mended, and has no order */
        spf_run_ecmp(&paths->tree, graph, paths->weight.items, ROOT_NODE);
    ARRAY_EXTEND(paths->depth, graph->node_count);
    for (uint32_t i = 0; i < tree->reached; i++) {
        uint32_t node = tree->order[i];

        for (uint32_t arc = graph->first[node]; arc < graph->first[node + 1]; arc++) {
            uint32_t *depth = &paths->depth.items[graph->head[arc]];
            if (paths->weight.items[arc] != SPF_INFINITY &&
                (uint64_t)tree->distance[node] + paths->weight.items[arc] ==
                    tree->distance[graph->head[arc]])
                *depth = MAX(*depth, paths->depth.items[node] + 1);
        }
    }
}

uint32_t paths_depth(struct paths *paths, const struct destination *destination)
{
    const struct origin *origins = origins_of(paths, destination);
    uint64_t distance = distance_to(paths, paths->tree.distance, destination);
    uint32_t depth = 0;

    if (paths->depth.count == 0)
        measure_depths(paths);
    for (uint32_t i = 0; distance != UNREACHABLE && i < destination->origin_count; i++)
        if (is_nearest(paths, &origins[i], distance))
            depth = MAX(depth, paths->depth.items[origins[i].node]);
    return depth;
}
