/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The answers of substrate/paths/request.h. */
#include <math.h>

#include "base/json.h"
#include "substrate/paths/path_json.h"
#include "substrate/paths/request.h"

/* Without the last digits, which only tell in what order a sum was taken. */
static json_t *rounded(double value)
{
    if (!isfinite(value))
        return json_null();
    return value == floor(value) ? json_plain_number(value) : path_json_number(value, 14);
}

static json_t *describe(const struct path_request *request, const struct path_network *paths,
                        const struct path *path)
{
    json_t *described = json_object(), *metrics = json_object();

    path_json_route(described, paths->network, request->query.source, path);
    ARRAY_EACH(metric, request->shown)
        json_object_set_new(metrics, path_network_metric_name(paths, *metric),
                            rounded(path_value(&paths->graph, path, *metric)));
    json_object_set_new(described, "metrics", metrics);
    return described;
}

json_t *path_request_answer(const struct path_request *request, const struct path_network *paths,
                            const struct path_result *result)
{
    static const char *const statuses[] = {
        [PATH_OPTIMAL] = "optimal",
        [PATH_FEASIBLE] = "feasible",
        [PATH_INFEASIBLE] = "infeasible",
        [PATH_GAVE_UP] = "gave-up",
    };
    json_t *list = json_array();
    json_t *answer = json_pack("{so ss}", "paths", list, "status", statuses[result->status]);

    for (size_t i = 0; i < result->count; i++)
        json_array_append_new(list, describe(request, paths, &result->paths[i]));
    if (result->status == PATH_OPTIMAL || result->status == PATH_INFEASIBLE)
        return answer;
    json_object_set_new(answer, "over_budget", json_boolean(result->over_budget));
    if (isnan(result->lower_bound))
        return answer;
    json_object_set_new(answer, "lower_bound", rounded(result->lower_bound));
    if (result->count) {
        double best = path_value(&paths->graph, result->paths, request->query.objectives[0]);
        json_object_set_new(answer, "gap", rounded(best > 0 ? 1 - result->lower_bound / best : 0));
    }
    return answer;
}
