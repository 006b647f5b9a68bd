/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "substrate/paths/request.h"

#include "base/text.h"
#include "spf/path/algorithms.h"
#include "substrate/paths/path_json.h"

#define MAX_COMMAS_IN_NAME 8

struct parse {
    struct path_request *request;
    struct path_query *query;
    struct path_network *paths;
    struct error *error;
};

static bool parse_from(const struct parse *parse, json_t *value)
{
    return path_json_router(parse->paths->network, value, &parse->query->source, parse->error);
}

/* Names may hold commas themselves, as Rocketfuel's do, so the longest name that fits is taken. */
static bool split_targets(const struct parse *parse, const char *text)
{
    const struct names *nodes = &parse->paths->network->nodes;

    for (;;) {
        const char *end = text, *rest = NULL;
        uint32_t found = NAME_ABSENT;

        for (int commas = 0; commas <= MAX_COMMAS_IN_NAME; commas++, end++) {
            end = strchrnul(end, ',');
            char *name = xasprintf("%.*s", (int)(end - text), text);
            uint32_t node = names_find(nodes, name);
            node = node == NAME_ABSENT ? names_find(nodes, text_trim(name)) : node;
            free(name);
            if (node != NAME_ABSENT) {
                found = node;
                rest = end;
            }
            if (!*end)
                break;
        }
        if (!rest)
            return error_set(parse->error, "the network has no router \"%.200s\"", text);
        ARRAY_PUSH(parse->request->targets, found);
        if (!*rest)
            return true;
        text = rest + 1;
    }
}

static bool parse_to(const struct parse *parse, json_t *value)
{
    size_t count = json_is_array(value) ? json_array_size(value) : 1;
    uint32_t node;

    if (json_is_string(value))
        return split_targets(parse, json_string_value(value));
    for (size_t i = 0; i < count; i++) {
        const json_t *name = json_is_array(value) ? json_array_get(value, i) : value;

        if (!path_json_router(parse->paths->network, name, &node, parse->error))
            return false;
        ARRAY_PUSH(parse->request->targets, node);
    }
    return true;
}

static bool use_metric(const struct parse *parse, const char *name, unsigned *metric)
{
    if (!name)
        return error_set(parse->error, "a metric's name is needed");
    if (!path_network_metric(parse->paths, name, metric, parse->error))
        return false;
    ARRAY_EACH(shown, parse->request->shown)
        if (*shown == *metric)
            return true;
    ARRAY_PUSH(parse->request->shown, *metric);
    return true;
}

static bool is_bottleneck(const struct parse *parse, unsigned metric)
{
    return parse->paths->graph.metrics.items[metric].kind == PATH_BOTTLENECK;
}

static bool check_no_objective(const struct parse *parse)
{
    return parse->query->objective_count == 0 ||
           error_set(parse->error, "give only one of minimize, maximize and pareto");
}

static bool parse_objective(const struct parse *parse, json_t *value, bool maximize)
{
    const char *name = json_string_value(value);

    if (!check_no_objective(parse) || !use_metric(parse, name, &parse->query->objectives[0]))
        return false;
    parse->query->objective_count = 1;
    if (is_bottleneck(parse, parse->query->objectives[0]) != maximize)
        return error_set(parse->error, "%s %.80s is better, so use %s", maximize ? "less" : "more",
                         name, maximize ? "minimize" : "maximize");
    return true;
}

static bool parse_minimize(const struct parse *parse, json_t *value)
{
    return parse_objective(parse, value, false);
}

static bool parse_maximize(const struct parse *parse, json_t *value)
{
    return parse_objective(parse, value, true);
}

static bool parse_pareto(const struct parse *parse, json_t *value)
{
    size_t count = json_array_size(value);

    if (!check_no_objective(parse))
        return false;
    if (count < 2 || count > PATH_MAX_OBJECTIVES)
        return error_set(parse->error, "name 2 to %d metrics", PATH_MAX_OBJECTIVES);
    for (size_t i = 0; i < count; i++) {
        const char *name = json_string_value(json_array_get(value, i));
        if (!use_metric(parse, name, &parse->query->objectives[i]))
            return false;
        if (parse->request->shown.count == i)
            return error_set(parse->error, "%.80s is named twice", name);
    }
    parse->query->objective_count = (unsigned)count;
    parse->query->pareto = true;
    return true;
}

static bool parse_number(const struct parse *parse, const json_t *value, double least, double most,
                         double *number)
{
    *number = json_number_value(value);
    if (!json_is_number(value) || *number < least || *number > most)
        return error_set(parse->error, "a number from %g to %g is needed", least, most);
    return true;
}

static bool parse_limits(const struct parse *parse, json_t *limits, bool lower)
{
    const char *name;
    json_t *value;

    if (!json_is_object(limits))
        return error_set(parse->error, "an object of metrics and numbers is needed");
    json_object_foreach(limits, name, value) {
        struct path_limit limit;

        if (!use_metric(parse, name, &limit.metric))
            return false;
        if (is_bottleneck(parse, limit.metric) != lower)
            return error_set(parse->error, "%.80s takes only %s", name,
                             lower ? "an upper limit (max)" : "a lower limit (min)");
        bool loss = parse->paths->graph.metrics.items[limit.metric].kind == PATH_LOSS;
        if (!parse_number(parse, value, 0, loss ? 1 : PATH_MAX_VALUE, &limit.value))
            return error_wrap(parse->error, "%.80s", name);
        if (parse->query->limit_count == PATH_MAX_LIMITS)
            return error_set(parse->error, "at most %d limits can be set", PATH_MAX_LIMITS);
        parse->query->limits[parse->query->limit_count++] = limit;
    }
    return true;
}

static bool parse_max(const struct parse *parse, json_t *value)
{
    return parse_limits(parse, value, false);
}

static bool parse_min(const struct parse *parse, json_t *value)
{
    return parse_limits(parse, value, true);
}

static bool parse_show(const struct parse *parse, json_t *value)
{
    unsigned metric;

    if (!json_is_array(value))
        return error_set(parse->error, "a list of metrics is needed");
    for (size_t i = 0; i < json_array_size(value); i++)
        if (!use_metric(parse, json_string_value(json_array_get(value, i)), &metric))
            return false;
    return true;
}

static bool parse_algorithm(const struct parse *parse, json_t *value)
{
    if (!json_is_string(value))
        return error_set(parse->error, "an algorithm's name is needed");
    return path_method_parse(&parse->query->method, json_string_value(value), parse->error);
}

static bool parse_count(const struct parse *parse, json_t *value)
{
    double count;

    if (!parse_number(parse, value, 1, PATH_REQUEST_MAX_COUNT, &count))
        return false;
    parse->query->count = (uint32_t)count;
    return parse->query->count == count || error_set(parse->error, "a whole number is needed");
}

static bool parse_seconds(const struct parse *parse, json_t *value)
{
    return parse_number(parse, value, 1e-6, 1e6, &parse->query->seconds);
}

static bool parse_mebibytes(const struct parse *parse, json_t *value)
{
    double mebibytes;

    if (!parse_number(parse, value, 0.001, 65536, &mebibytes))
        return false;
    parse->query->bytes = (size_t)MIN(mebibytes * (1 << 20), (double)(SIZE_MAX / 2));
    return true;
}

/* In this order, so that an answer shows the objectives first. */
static const struct key {
    const char *name;
    bool (*parse)(const struct parse *parse, json_t *value);
} keys[] = {
    {"from", parse_from},
    {"to", parse_to},
    {"minimize", parse_minimize},
    {"maximize", parse_maximize},
    {"pareto", parse_pareto},
    {"max", parse_max},
    {"min", parse_min},
    {"show", parse_show},
    {"algorithm", parse_algorithm},
    {"count", parse_count},
    {"time-limit", parse_seconds},
    {"memory-limit", parse_mebibytes},
};

static bool check_keys(json_t *object, struct error *error)
{
    const char *name;
    json_t *value;

    if (!json_is_object(object))
        return error_set(error, "a query must be an object");
    json_object_foreach(object, name, value) {
        size_t i = 0;
        while (i < LENGTH_OF(keys) && strcmp(keys[i].name, name) != 0)
            i++;
        if (i == LENGTH_OF(keys))
            return error_set(error, "a query has no key \"%.80s\"", name);
    }
    return (json_object_get(object, "from") && json_object_get(object, "to")) ||
           error_set(error, "say where the path runs, with from and to");
}

bool path_request_parse(struct path_request *request, struct path_network *paths, json_t *object,
                        struct error *error)
{
    struct parse parse = {request, &request->query, paths, error};

    *request = (struct path_request){0};
    if (!check_keys(object, error))
        return false;
    for (size_t i = 0; i < LENGTH_OF(keys); i++) {
        json_t *value = json_object_get(object, keys[i].name);
        if (value && !keys[i].parse(&parse, value))
            return error_wrap(error, "%s", keys[i].name);
    }
    if (request->query.objective_count == 0)
        return error_set(error, "say what makes a path best, with minimize, maximize or pareto");
    request->query.targets = request->targets.items;
    request->query.target_count = (uint32_t)request->targets.count;
    return path_query_check(&paths->graph, &request->query, error);
}

void path_request_free(struct path_request *request)
{
    ARRAY_FREE(request->targets);
    ARRAY_FREE(request->shown);
}
