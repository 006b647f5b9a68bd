/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "daemon/spf/alternates.h"

/* Up to 64 of our LANs have a bit each. Beyond that they share, which can only cost alternates. */
static uint64_t lan_bit(const struct paths *paths, uint32_t arc)
{
    const uint32_t *lan = paths->topology->lan;

    for (uint32_t own = 0; lan[arc] && own < snapshot_root_degree(paths->snapshot); own++)
        if (lan[own] == lan[arc])
            return 1ull << own % 64;
    return 0;
}

static bool root_is_on_lan(const struct paths *paths)
{
    for (uint32_t arc = 0; arc < snapshot_root_degree(paths->snapshot); arc++)
        if (paths->topology->lan[arc])
            return true;
    return false;
}

/*
 * Inequality 4 compares distances to the LAN's pseudonode. A substrate weighs each pair of routers
 * on a LAN by itself and so has no such distance, which is why the paths are followed instead.
 */
static void find_lans_crossed(const struct paths *paths, struct neighbor_tree *neighbor)
{
    const struct graph *graph = &paths->topology->graph;
    const struct spf_tree *tree = &neighbor->tree;

    ARRAY_EXTEND(neighbor->lans_crossed, graph->node_count);

    uint64_t *crossed = neighbor->lans_crossed.items;
    for (uint32_t i = 0; i < tree->reached; i++) {
        uint32_t node = tree->order[i];

        for (uint32_t arc = graph->first[node]; arc < graph->first[node + 1]; arc++)
            if (paths_is_tight(paths, tree, node, arc))
                crossed[graph->head[arc]] |= crossed[node] | lan_bit(paths, arc);
    }
}

/* Parallel arcs are next to one another, and share a tree. */
static const struct neighbor_tree *tree_from(struct paths *paths, uint32_t node, bool on_lan)
{
    const struct graph *graph = &paths->topology->graph;
    struct neighbor_tree *next = &paths->neighbors[paths->neighbor_count];

    if (paths->neighbor_count && next[-1].node == node)
        return &next[-1];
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

    /* Following the paths needs the nodes in order, which only a full run gives. */
    if (next->node == node && !on_lan) {
        paths_update_tree(paths, &next->tree, node);
    } else {
        next->node = node;
        spf_tree_reserve(&next->tree, graph->node_count, 0);
        spf_run(&next->tree, graph, paths->weight.items, node);
    }
    next->lans_crossed.count = 0;
    if (on_lan)
        find_lans_crossed(paths, next);
    return next;
}

/* Section 3.5: not over a link that is costed out, nor to a router that is overloaded. */
static bool may_be_alternate(const struct paths *paths, uint32_t arc)
{
    const struct graph *graph = &paths->topology->graph;
    const struct snapshot *snapshot = paths->snapshot;
    uint32_t node = graph->head[arc];

    if (paths->weight.items[arc] == SPF_INFINITY || snapshot->state[arc] != ARC_UP)
        return false;
    /* No arc of an overloaded router has a metric. */
    for (uint32_t back = graph->first[node];
         back < graph->first[node + 1] && graph->head[back] == ROOT_NODE; back++)
        if (snapshot->metric[back] != SPF_INFINITY)
            return true;
    return false;
}

void alternates_compute(struct paths *paths, bool incremental, bool wanted)
{
    uint32_t degree = snapshot_root_degree(paths->snapshot);
    bool on_lan = root_is_on_lan(paths);

    /* ROOT_NODE, which is nobody's neighbour here, marks a tree that is of no more use. */
    for (uint32_t i = incremental ? paths->neighbor_count : 0; i < MAX_ALTERNATE_NEIGHBORS; i++)
        paths->neighbors[i].node = ROOT_NODE;
    paths->neighbor_count = paths->beyond.count = 0;
    ARRAY_EXTEND(paths->beyond, degree);
    for (uint32_t arc = 0; wanted && degree > 1 && arc < degree; arc++)
        if (may_be_alternate(paths, arc))
            paths->beyond.items[arc] = tree_from(paths, paths->topology->graph.head[arc], on_lan);
}

/* Section 3.3: if one port of a LAN fails, it may be that the whole LAN has. */
static bool crosses_lan(const struct paths *paths, const struct neighbor_tree *neighbor,
                        const struct destination *destination, uint32_t distance, uint64_t lan)
{
    const struct origin *origins = snapshot_origins(paths->snapshot, destination);

    for (uint32_t i = 0; lan && i < destination->origin_count; i++)
        if (paths_is_best_exit(paths, neighbor->tree.distance, &origins[i], distance) &&
            (neighbor->lans_crossed.items[origins[i].node] & lan))
            return true;
    return false;
}

/* Not by the arcs' numbers, which differ from run to run, so that a restart changes no route. */
static bool wins_tie(const struct paths *paths, uint32_t arc, uint32_t other)
{
    const struct topology *topology = paths->topology;

    return topology->nodes[topology->graph.head[arc]].id <
           topology->nodes[topology->graph.head[other]].id;
}

/* Prefers an alternate that also avoids the primary neighbour (section 3.2), then the shortest. */
uint32_t alternates_choose(const struct paths *paths, const struct destination *destination,
                           const struct spf_route *route)
{
    const struct next_hop *hops = paths->snapshot->hops;
    uint32_t primary = route->arcs[0], best = NO_ARC;
    uint32_t primary_node = paths->topology->graph.head[primary];
    uint64_t beyond_primary = route->distance - paths->weight.items[primary];
    uint64_t lan = lan_bit(paths, primary), best_cost = UINT64_MAX;

    for (uint32_t i = 1; i < route->count; i++)
        if (hops[route->arcs[i]].ifindex != hops[primary].ifindex)
            return NO_ARC; /* the equal paths protect one another */

    for (uint32_t arc = 0; arc < paths->beyond.count; arc++) {
        const struct neighbor_tree *neighbor = paths->beyond.items[arc];
        if (!neighbor || hops[arc].ifindex == hops[primary].ifindex ||
            !paths_can_carry(paths, arc, destination->family))
            continue;

        const uint32_t *distance = neighbor->tree.distance;
        uint32_t beyond = paths_distance(paths, distance, destination);
        bool may_return =
            beyond >= (uint64_t)distance[ROOT_NODE] + route->distance; /* inequality 1 */
        if (beyond == SPF_INFINITY || may_return ||
            crosses_lan(paths, neighbor, destination, beyond, lan))
            continue;

        bool crosses_primary = beyond >= distance[primary_node] + beyond_primary;
        uint64_t cost =
            (uint64_t)crosses_primary << 40 | ((uint64_t)beyond + paths->weight.items[arc]);
        if (cost < best_cost || (cost == best_cost && wins_tie(paths, arc, best))) {
            best_cost = cost;
            best = arc;
        }
    }
    return best;
}
