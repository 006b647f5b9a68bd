/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "substrate/placement/limits.h"

#include <math.h>

#include "spf/path/metrics.h"

struct path_limit *limits_on(struct limits *limits, unsigned metric, struct error *error)
{
    for (unsigned i = 0; i < limits->count; i++)
        if (limits->items[i].metric == metric)
            return &limits->items[i];
    if (limits->count == PATH_MAX_LIMITS) {
        error_format(error, "at most %d limits can be set", PATH_MAX_LIMITS);
        return NULL;
    }
    limits->items[limits->count] = (struct path_limit){metric, INFINITY};
    return &limits->items[limits->count++];
}

void limits_apply(const struct limits *limits, struct path_query *query)
{
    memcpy(query->limits, limits->items, sizeof(query->limits));
    query->limit_count = limits->count;
}

double limit_weight(const struct path_graph *graph, const struct path_limit *limit)
{
    return metric_limit(graph->metrics.items[limit->metric].kind, limit->value);
}

bool limits_hold(const struct limits *limits, const struct path_graph *graph,
                 const struct path *path)
{
    for (const struct path_limit *limit = limits->items; limit < limits->items + limits->count;
         limit++)
        if (path_value(graph, path, limit->metric) > limit->value * (1 + 2 * PATH_TOLERANCE))
            return false;
    return true;
}
