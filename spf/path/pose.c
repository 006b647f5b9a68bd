/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Reduces a query to the dimensions and links that the algorithms work on. */
#include "base/clock.h"
#include "spf/path/metrics.h"
#include "spf/path/shortest.h"

/* Keeps the numbers of labels within 32 bits, and the deadline within 64. */
#define MAX_BYTES ((uint64_t)1 << 36)
#define MAX_SECONDS 1e9

static void pose_dimensions(struct path_solver *solver, const struct path_query *query)
{
    const struct path_metric *metrics = solver->graph->metrics.items;

    solver->dimensions = query->objective_count;
    for (unsigned i = 0; i < query->objective_count; i++) {
        solver->metric[i] = &metrics[query->objectives[i]];
        solver->limit[i] = INFINITY;
    }
    for (unsigned i = 0; i < query->limit_count; i++) {
        const struct path_metric *metric = &metrics[query->limits[i].metric];
        double value = query->limits[i].value;
        unsigned at = 0;

        if (metric->kind == PATH_BOTTLENECK)
            continue;
        while (at < solver->dimensions && solver->metric[at] != metric)
            at++;
        /* A limit on the cost itself is applied to the answer. */
        if (at == PATH_COST && !query->pareto)
            continue;
        if (at == solver->dimensions) {
            solver->metric[solver->dimensions++] = metric;
            solver->limit[at] = INFINITY;
        }
        double limit = metric_limit(metric->kind, value);
        solver->limit[at] = MIN(solver->limit[at], limit * (1 + PATH_TOLERANCE));
    }
}

static bool *all_usable(struct path_solver *solver, uint32_t link_count)
{
    ARRAY_RESERVE(solver->usable, link_count);
    return memset(solver->usable.items, true, link_count);
}

/* [link], or NULL if all links are. */
static const bool *usable_links(struct path_solver *solver, const bool *banned)
{
    const struct path_query *query = solver->query;
    const bool *masks[] = {query->excluded, banned};
    uint32_t link_count = solver->graph->side[PATH_FORWARD].arc_count;
    bool *usable = NULL;

    for (size_t i = 0; i < LENGTH_OF(masks); i++) {
        if (!masks[i])
            continue;
        usable = usable ? usable : all_usable(solver, link_count);
        for (uint32_t link = 0; link < link_count; link++)
            usable[link] &= !masks[i][link];
    }
    for (unsigned i = 0; i < query->limit_count; i++) {
        const struct path_metric *metric = &solver->graph->metrics.items[query->limits[i].metric];
        double least = query->limits[i].value * (1 - PATH_TOLERANCE);

        if (metric->kind != PATH_BOTTLENECK)
            continue;
        usable = usable ? usable : all_usable(solver, link_count);
        for (uint32_t link = 0; link < link_count; link++)
            usable[link] &= metric->value[link] >= least;
    }
    return usable;
}

/* A copy without the other links spares every search a test in its innermost loop. */
static void filter_side(struct path_solver *solver, enum path_order direction, const bool *usable)
{
    const struct graph *whole = &solver->graph->side[direction];
    struct side *side = &solver->side[direction];
    size_t arc_count = whole->arc_count;
    uint32_t kept = 0;

    ARRAY_RESERVE(solver->filtered_rows[direction], solver->node_count + 1 + 2 * arc_count);
    ARRAY_RESERVE(solver->filtered_weights[direction], solver->dimensions * arc_count);
    uint32_t *first = solver->filtered_rows[direction].items;
    uint32_t *heads = first + solver->node_count + 1, *links = heads + arc_count;

    for (uint32_t node = 0; node < solver->node_count; node++) {
        first[node] = kept;
        SIDE_EACH(arc, whole, node) {
            heads[kept] = whole->head[arc];
            links[kept] = whole->link[arc];
            kept += usable[whole->link[arc]];
        }
    }
    first[solver->node_count] = kept;
    *side = (struct side){.first = first, .head = heads, .link = links};
    for (unsigned i = 0; i < solver->dimensions; i++) {
        double *weights = solver->filtered_weights[direction].items + i * arc_count;
        for (uint32_t arc = 0; arc < kept; arc++)
            weights[arc] = solver->metric[i]->weight[PATH_BY_LINK][links[arc]];
        side->weight[i] = weights;
    }
}

void solver_ban(struct path_solver *solver, const bool *banned)
{
    const bool *usable = usable_links(solver, banned);

    for (int direction = 0; direction < 2; direction++) {
        const struct graph *whole = &solver->graph->side[direction];
        struct side *side = &solver->side[direction];

        if (usable) {
            filter_side(solver, direction, usable);
            continue;
        }
        side->first = whole->first;
        side->head = whole->head;
        side->link = whole->link;
        for (unsigned i = 0; i < solver->dimensions; i++)
            side->weight[i] = solver->metric[i]->weight[direction];
    }
}

void solver_set_ends(struct path_solver *solver, uint32_t source, const uint32_t *targets,
                     size_t target_count)
{
    ARRAY_EACH(target, solver->targets)
        solver->is_target[*target] = false;
    solver->targets.count = 0;
    for (size_t i = 0; i < target_count; i++) {
        if (!solver->is_target[targets[i]])
            ARRAY_PUSH(solver->targets, targets[i]);
        solver->is_target[targets[i]] = true;
    }
    solver->source = source;
    shortest_forget_ends(solver->shortest);
}

void solver_pose(struct path_solver *solver, const struct path_query *query)
{
    solver->deadline_ns =
        query->seconds > 0 ? clock_ns() + (uint64_t)(MIN(query->seconds, MAX_SECONDS) * 1e9) : 0;
    solver->byte_budget = query->bytes ? MIN(query->bytes, MAX_BYTES) : PATH_DEFAULT_BYTES;
    solver->bytes = 0;
    solver->ticks = 0;
    solver->over_budget = false;
    solver->labels_made = 0;
    solver->stores_used = 0;

    solver->query = query;
    solver->parameters = query->method.parameters;
    solver->wanted = MAX(query->count, 1);
    solver->found = 0;
    solver->floor = 0;
    solver->solutions.cells.count = 0;
    pose_dimensions(solver, query);
    solver_set_ends(solver, query->source, query->targets, query->target_count);
    solver_ban(solver, NULL);
}
