/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The trees of spf/path/shortest.h. */
#include "base/clock.h"
#include "spf/path/shortest.h"

static void add_sums(const struct path_solver *solver, struct tree *tree, uint32_t node)
{
    double *sums = tree->sums.items + (size_t)node * solver->dimensions;
    uint32_t link = tree->link[node];

    if (link == PATH_NONE) {
        memset(sums, 0, solver->dimensions * sizeof(*sums));
        return;
    }
    const double *rest = tree_sums(solver, tree, solver->graph->end[PATH_FORWARD][link]);
    for (unsigned i = 0; i < solver->dimensions; i++)
        sums[i] = rest[i] + solver->metric[i]->weight[PATH_BY_LINK][link];
}

static struct tree *plant(struct path_solver *solver, unsigned slot, struct real_heap *queue)
{
    struct tree *tree = &solver->shortest->trees[slot];

    if (!tree->distance) {
        tree->distance = xcalloc(solver->node_count, sizeof(*tree->distance));
        tree->link = xcalloc(solver->node_count, sizeof(*tree->link));
    }
    for (uint32_t node = 0; node < solver->node_count; node++)
        tree->distance[node] = INFINITY;
    queue->entries.count = 0;
    ARRAY_EACH(target, solver->targets) {
        tree->distance[*target] = 0;
        tree->link[*target] = PATH_NONE;
        real_heap_push(queue, 0, *target);
    }
    return tree;
}

const struct tree *tree_grow(struct path_solver *solver, unsigned slot, const struct blend *blend,
                             unsigned flags)
{
    const struct side *side = &solver->side[PATH_BACKWARD];
    struct real_heap *queue = &solver->shortest->queue[PATH_BACKWARD];
    struct tree *tree = plant(solver, slot, queue);
    double *distance = tree->distance;

    if (flags & TREE_SUMS)
        ARRAY_RESERVE(tree->sums, (size_t)solver->node_count * solver->dimensions);
    while (real_heap_top(queue) < INFINITY) {
        double here = real_heap_top(queue);
        uint32_t node = real_heap_pop(queue);

        if (here > distance[node])
            continue;
        if (flags & TREE_SUMS)
            add_sums(solver, tree, node);
        SIDE_EACH(arc, side, node) {
            uint32_t tail = side->head[arc];
            double there = here + blend_arc(blend, side, arc);

            if (there < distance[tail]) {
                distance[tail] = there;
                tree->link[tail] = side->link[arc];
                real_heap_push(queue, there, tail);
            }
        }
    }
    return tree;
}

const struct tree *tree_in(struct path_solver *solver, unsigned dimension, unsigned flags)
{
    struct blend blend;

    blend_one(&blend, solver, dimension);
    return tree_grow(solver, dimension, &blend, flags);
}

void tree_follow(const struct path_solver *solver, const struct tree *tree, struct path *path)
{
    for (uint32_t node = solver_path_end(solver, path); !solver->is_target[node];
         node = solver_path_end(solver, path))
        ARRAY_PUSH(path->links, tree->link[node]);
    solver_measure(solver, path);
}

bool look_ahead_init(struct look_ahead *ahead, struct path_solver *solver)
{
    bool possible = true;

    for (unsigned i = solver->dimensions; possible && i-- > 0;) {
        ahead->least[i] = tree_in(solver, i, 0)->distance;
        possible = ahead->least[i][solver->source] <= MIN(solver->limit[i], DBL_MAX);
    }
    if (possible)
        solver_bound(solver, ahead->least[PATH_COST][solver->source]);
    solver->looked_ahead_ns = clock_ns();
    return possible;
}
