/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "spf/path/solver.h"

#include "base/clock.h"
#include "spf/path/shortest.h"

struct path_solver *path_solver_new(const struct path_graph *graph)
{
    struct path_solver *solver = xcalloc(1, sizeof(*solver));

    solver->graph = graph;
    solver->node_count = graph->side[PATH_FORWARD].node_count;
    solver->is_target = xcalloc(solver->node_count, sizeof(*solver->is_target));
    solver->position = xcalloc(solver->node_count, sizeof(*solver->position));
    solver->marks = xcalloc(solver->node_count, sizeof(*solver->marks));
    solver->shortest = shortest_new(solver->node_count);
    return solver;
}

void path_solver_free(struct path_solver *solver)
{
    if (!solver)
        return;
    path_solver_free(solver->nested);
    shortest_free(solver->shortest);
    ARRAY_EACH(path, solver->paths)
        ARRAY_FREE(path->links);
    ARRAY_EACH(store, solver->stores)
        labels_free(*store);
    for (int side = 0; side < 2; side++) {
        ARRAY_FREE(solver->filtered_rows[side]);
        ARRAY_FREE(solver->filtered_weights[side]);
    }
    ARRAY_FREE(solver->paths);
    ARRAY_FREE(solver->stores);
    ARRAY_FREE(solver->targets);
    ARRAY_FREE(solver->usable);
    ARRAY_FREE(solver->scratch.links);
    ARRAY_FREE(solver->solutions.cells);
    ARRAY_FREE(solver->classes.cells);
    free(solver->is_target);
    free(solver->position);
    free(solver->marks);
    free(solver);
}

struct path_solver *solver_nested(struct path_solver *solver)
{
    if (!solver->nested)
        solver->nested = path_solver_new(solver->graph);
    return solver->nested;
}

struct labels *solver_labels(struct path_solver *solver, size_t nth)
{
    while (solver->stores.count <= nth)
        ARRAY_PUSH(solver->stores, labels_new(solver->node_count));
    for (; solver->stores_used <= nth; solver->stores_used++)
        solver->stores.items[solver->stores_used]->count = 0;

    struct labels *labels = solver->stores.items[nth];
    solver->labels_made += labels->count;
    labels_clear(labels, solver->dimensions);
    return labels;
}

uint64_t solver_label_count(const struct path_solver *solver)
{
    uint64_t count = solver->labels_made;

    for (size_t i = 0; i < solver->stores_used; i++)
        count += solver->stores.items[i]->count;
    return count;
}

bool solver_check_budget(struct path_solver *solver)
{
    size_t bytes = solver->bytes;

    for (size_t i = 0; i < solver->stores_used; i++)
        bytes += solver->stores.items[i]->count * labels_size(solver->dimensions);
    solver->over_budget |=
        bytes > solver->byte_budget || (solver->deadline_ns && clock_ns() > solver->deadline_ns);
    return solver->over_budget;
}

void solver_measure(const struct path_solver *solver, struct path *path)
{
    for (unsigned i = 0; i < solver->dimensions; i++) {
        const double *weights = solver->metric[i]->weight[PATH_BY_LINK];
        double sum = 0;
        for (size_t hop = 0; hop < path->links.count; hop++)
            sum += weights[path->links.items[hop]];
        path->sum[i] = sum;
    }
}

/* Cuts the loops out of a walk, and all that follows its first target. No sum gets worse. */
static void solver_simplify(struct path_solver *solver, struct path *path)
{
    const uint32_t *heads = solver->graph->end[PATH_FORWARD];
    uint32_t *links = path->links.items, *position = solver->position;
    uint32_t kept = 0;

    /* A node's position is one more than the number of links before it. */
    position[solver->source] = 1;
    for (size_t hop = 0; hop < path->links.count; hop++) {
        uint32_t node = heads[links[hop]];
        if (position[node]) {
            while (kept >= position[node])
                position[heads[links[--kept]]] = 0;
            continue;
        }
        links[kept++] = links[hop];
        position[node] = kept + 1;
        if (solver->is_target[node])
            break;
    }
    position[solver->source] = 0;
    for (uint32_t hop = 0; hop < kept; hop++)
        position[heads[links[hop]]] = 0;
    if (kept < path->links.count) {
        path->links.count = kept;
        solver_measure(solver, path);
    }
}

struct path *solver_keep(struct path_solver *solver, const struct path *path)
{
    ARRAY_EXTEND(solver->paths, solver->found + 1);
    struct path *kept = &solver->paths.items[solver->found++];

    ARRAY_RESERVE(kept->links, path->links.count);
    for (size_t hop = 0; hop < path->links.count; hop++)
        kept->links.items[hop] = path->links.items[hop];
    kept->links.count = path->links.count;
    memcpy(kept->sum, path->sum, sizeof(path->sum));
    solver_simplify(solver, kept);
    return kept;
}

/* The most that a path can cost and be better than one of this cost. */
static double cost_below(const struct path_solver *solver, double cost)
{
    double below = cost * (1 - PATH_TOLERANCE) - DBL_MIN;

    return solver->metric[PATH_COST]->whole ? MIN(below, (cost - 1) * (1 + PATH_TOLERANCE)) : below;
}

bool solver_offer(struct path_solver *solver, const struct path *path)
{
    if (!solver_improves(solver, path->sum))
        return false;
    if (solver->found == solver->wanted)
        solver->found--;

    struct path *kept = solver_keep(solver, path);
    for (; kept > solver->paths.items && kept->sum[PATH_COST] < kept[-1].sum[PATH_COST]; kept--) {
        struct path dearer = kept[-1];
        kept[-1] = *kept;
        *kept = dearer;
    }
    if (solver->found == solver->wanted)
        solver->limit[PATH_COST] =
            cost_below(solver, solver->paths.items[solver->found - 1].sum[PATH_COST]);
    return true;
}

bool solver_offer_label(struct path_solver *solver, const struct labels *labels, uint32_t label)
{
    struct path *path = solver_scratch(solver);

    labels_trace(labels, label, PATH_FORWARD, path);
    solver_measure(solver, path);
    return solver_offer(solver, path);
}
