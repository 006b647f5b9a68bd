/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "spf/path/metrics.h"

#include <math.h>

/* Finite stand-ins for a link that loses everything and for one without bandwidth. */
#define CERTAIN_LOSS_WEIGHT 1000
#define LEAST_BOTTLENECK 1e-30

static double metric_weight(enum path_kind kind, double value)
{
    if (kind == PATH_LOSS)
        return value < 1 ? -log1p(-value) : CERTAIN_LOSS_WEIGHT;
    return kind == PATH_BOTTLENECK ? 1 / MAX(value, LEAST_BOTTLENECK) : value;
}

double metric_limit(enum path_kind kind, double value)
{
    return kind == PATH_LOSS && value >= 1 ? PATH_MAX_VALUE : metric_weight(kind, value);
}

double metric_value(enum path_kind kind, double weight)
{
    return kind == PATH_LOSS ? -expm1(-weight) : weight;
}

/* Sorting by head first leaves each node's parallel arcs together. */
static void side_init(struct graph *side, uint32_t node_count, uint32_t link_count,
                      const uint32_t *tails, const uint32_t *heads)
{
    uint32_t *sorted_heads = xcalloc(link_count, sizeof(*sorted_heads));
    struct graph by_head;

    graph_init(&by_head, node_count, link_count, heads, tails);
    for (uint32_t arc = 0; arc < link_count; arc++)
        sorted_heads[arc] = heads[by_head.link[arc]];
    graph_init(side, node_count, link_count, by_head.head, sorted_heads);
    for (uint32_t arc = 0; arc < link_count; arc++)
        side->link[arc] = by_head.link[side->link[arc]];
    graph_free(&by_head);
    free(sorted_heads);
}

void path_graph_init(struct path_graph *graph, uint32_t node_count, uint32_t link_count,
                     const uint32_t *sources, const uint32_t *targets)
{
    double *ones = xcalloc(link_count, sizeof(*ones));

    *graph = (struct path_graph){0};
    graph->end[PATH_FORWARD] = xcalloc(link_count, sizeof(uint32_t));
    graph->end[PATH_BACKWARD] = xcalloc(link_count, sizeof(uint32_t));
    for (uint32_t link = 0; link < link_count; link++) {
        graph->end[PATH_FORWARD][link] = targets[link];
        graph->end[PATH_BACKWARD][link] = sources[link];
        ones[link] = 1;
    }
    side_init(&graph->side[PATH_FORWARD], node_count, link_count, sources, targets);
    side_init(&graph->side[PATH_BACKWARD], node_count, link_count, targets, sources);
    path_graph_set_metric(graph, path_graph_add_metric(graph, PATH_ADDITIVE), ones);
    free(ones);
}

void path_graph_free(struct path_graph *graph)
{
    ARRAY_EACH(metric, graph->metrics) {
        free(metric->value);
        for (size_t order = 0; order < LENGTH_OF(metric->weight); order++)
            free(metric->weight[order]);
    }
    ARRAY_FREE(graph->metrics);
    for (int side = 0; side < 2; side++) {
        graph_free(&graph->side[side]);
        free(graph->end[side]);
    }
}

unsigned path_graph_add_metric(struct path_graph *graph, enum path_kind kind)
{
    uint32_t link_count = graph->side[PATH_FORWARD].arc_count;
    struct path_metric metric = {.kind = kind, .value = xcalloc(link_count, sizeof(double))};
    unsigned number = (unsigned)graph->metrics.count;

    for (size_t order = 0; order < LENGTH_OF(metric.weight); order++)
        metric.weight[order] = xcalloc(link_count, sizeof(double));
    ARRAY_PUSH(graph->metrics, metric);
    path_graph_set_metric(graph, number, metric.value);
    return number;
}

void path_graph_set_metric(struct path_graph *graph, unsigned metric, const double *values)
{
    struct path_metric *set = &graph->metrics.items[metric];
    uint32_t link_count = graph->side[PATH_FORWARD].arc_count;
    double most = set->kind == PATH_LOSS ? 1 : PATH_MAX_VALUE;
    double *weights = set->weight[PATH_BY_LINK];

    set->revision = ++graph->revision;
    set->least = PATH_MAX_VALUE;
    set->whole = set->kind == PATH_ADDITIVE;
    for (uint32_t link = 0; link < link_count; link++) {
        set->value[link] = values[link] > 0 ? MIN(values[link], most) : 0;
        weights[link] = metric_weight(set->kind, set->value[link]);
        set->least = MIN(set->least, weights[link]);
        set->whole = set->whole && weights[link] == (double)(int64_t)weights[link];
    }
    for (int side = 0; side < 2; side++)
        for (uint32_t arc = 0; arc < link_count; arc++)
            set->weight[side][arc] = weights[graph->side[side].link[arc]];
}

double path_value(const struct path_graph *graph, const struct path *path, unsigned metric)
{
    const struct path_metric *measured = &graph->metrics.items[metric];
    double narrowest = INFINITY, sum = 0;

    ARRAY_EACH(link, path->links) {
        narrowest = MIN(narrowest, measured->value[*link]);
        sum += measured->weight[PATH_BY_LINK][*link];
    }
    return measured->kind == PATH_BOTTLENECK ? narrowest : metric_value(measured->kind, sum);
}
