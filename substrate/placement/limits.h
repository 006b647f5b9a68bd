/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Upper limits on the metrics of a path, at most one on each. Zeroed is none. */
#pragma once

#include "spf/path/path.h"

struct limits {
    unsigned count;
    struct path_limit items[PATH_MAX_LIMITS];
};

/* The limit on a metric, added as INFINITY if it is new. NULL if there is no room. */
struct path_limit *limits_on(struct limits *limits, unsigned metric, struct error *error);
void limits_apply(const struct limits *limits, struct path_query *query);
bool limits_hold(const struct limits *limits, const struct path_graph *graph,
                 const struct path *path);
/* The limit as a bound on the sum of the metric's weights. */
double limit_weight(const struct path_graph *graph, const struct path_limit *limit);
