/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "generator/services/search.h"

#include <math.h>

#include "channel/services.h"

/* Of one query, which holds up the generator's loop. */
#define SEARCH_SECONDS 0.5
#define SEARCH_BYTES ((size_t)256 << 20)

enum {
    MAX_CHOICES = 1000
};

/* Why a link is ruled out. A refusal is explained by lifting one reason after another. */
enum {
    BAR_DOWN = 1,
    BAR_UNKNOWN = 2,
    BAR_FULL_ROUTER = 4,
    BAR_NO_ROOM = 8,
    BAR_ALL = 15,
};

struct search {
    struct ledger *ledger;
    const struct service_request *request;
    struct objection *objection;
    struct path_query query;
    ARRAY(uint32_t) targets;
    uint8_t *bars;       /* [link] */
    const char *unknown; /* a metric that some link lacks */
};

static bool use_metric(struct search *search, const char *name, unsigned *metric)
{
    const struct network *network = search->ledger->network;
    const double *column = network_link_values(network, name);

    if (!terms_load_metric(search->ledger, name, metric, &search->objection->error))
        return false;
    for (size_t link = 0; !terms_always_known(name) && link < network->links.count; link++) {
        if (!column || isnan(column[link])) {
            search->bars[link] |= BAR_UNKNOWN;
            search->unknown = name;
        }
    }
    return true;
}

static bool find_router(struct search *search, const char *name, uint32_t *node)
{
    *node = names_find(&search->ledger->network->nodes, name);
    return *node != NAME_ABSENT ||
           error_set(&search->objection->error, "the network has no router \"%.200s\"", name);
}

/* Targets that have left the network must not keep a running service from the others. */
static bool find_targets(struct search *search, bool all)
{
    for (size_t i = 0; i < json_array_size(search->request->to); i++) {
        uint32_t node;

        if (find_router(search, json_string_value(json_array_get(search->request->to, i)), &node))
            ARRAY_PUSH(search->targets, node);
        else if (all)
            return false;
    }
    search->query.targets = search->targets.items;
    search->query.target_count = search->targets.count;
    return search->targets.count > 0;
}

static bool begin(struct search *search)
{
    const struct service_request *request = search->request;
    const struct ledger *ledger = search->ledger;
    struct path_query *query = &search->query;
    const char *name;
    json_t *limit;

    search->objection->outcome = SERVICE_MALFORMED;
    search->bars = xcalloc(ledger->network->links.count, sizeof(*search->bars));
    *query =
        (struct path_query){.objective_count = 1, .seconds = SEARCH_SECONDS, .bytes = SEARCH_BYTES};
    if (!find_router(search, request->from, &query->source) ||
        !find_targets(search, !request->admitted) ||
        !use_metric(search, request->objective, &query->objectives[0]))
        return false;
    json_object_foreach(request->limits, name, limit) {
        query->limits[query->limit_count].value = json_number_value(limit);
        if (!use_metric(search, name, &query->limits[query->limit_count++].metric))
            return false;
    }
    for (uint32_t link = 0; link < ledger->network->links.count; link++)
        search->bars[link] |= (ledger_carries(ledger, link, query->source) ? 0 : BAR_DOWN) |
                              (terms_router_is_full(ledger, request, link) ? BAR_FULL_ROUTER : 0) |
                              (ledger_left(ledger, link) < request->bits_per_s ? BAR_NO_ROOM : 0);
    return true;
}

static void end(struct search *search)
{
    ARRAY_FREE(search->targets);
    free(search->bars);
}

static struct path_result solve(const struct search *search, struct path_query query, unsigned bars)
{
    size_t count = search->ledger->network->links.count;
    bool *excluded = xcalloc(count, sizeof(*excluded));
    struct path_result result;

    for (size_t link = 0; link < count; link++)
        excluded[link] = search->bars[link] & bars;
    query.excluded = excluded;
    if (!path_solve(search->ledger->solver, &query, &result, &(struct error){0}))
        result = (struct path_result){.status = PATH_GAVE_UP};
    free(excluded);
    return result;
}

/* The best value of one metric under the first `limit_count` limits; NAN if there is no path. */
static double best_of(const struct search *search, unsigned metric, unsigned limit_count,
                      unsigned bars)
{
    struct path_query query = search->query;

    query.pareto = false;
    query.objectives[0] = metric;
    query.objective_count = 1;
    query.limit_count = limit_count;

    struct path_result result = solve(search, query, bars);
    return result.count ? path_value(&search->ledger->paths.graph, result.paths, metric) : NAN;
}

/* Each limit alone, and then each beside those before it. False once it has raised an objection. */
static bool check_limits_possible(const struct search *search)
{
    for (int together = 0; together < 2; together++) {
        for (unsigned i = 0; i < search->query.limit_count; i++) {
            const struct path_limit *limit = &search->query.limits[i];
            double best = best_of(search, limit->metric, together ? i : 0, BAR_DOWN | BAR_UNKNOWN);

            if (best > limit->value * (1 + PATH_TOLERANCE))
                return objection_raise(
                    search->objection,
                    path_network_metric_name(&search->ledger->paths, limit->metric),
                    "the limit is %.10g, and the best path%s has %.10g", limit->value,
                    together ? " within the other limits" : "", best);
        }
    }
    return true;
}

static bool explain(const struct search *search)
{
    const struct service_request *request = search->request;
    struct objection *objection = search->objection;
    unsigned limits = search->query.limit_count;

    if (isnan(best_of(search, PATH_HOPS, 0, BAR_DOWN)))
        return objection_raise(objection, "path",
                               "no path from %.80s to a target is up, is not drained, and runs "
                               "through routers that carry services",
                               request->from);
    if (isnan(best_of(search, PATH_HOPS, 0, BAR_DOWN | BAR_UNKNOWN)))
        return objection_raise(objection, search->unknown ?: "path",
                               "every path has a link without a value for it; give it one");
    if (!check_limits_possible(search))
        return false;
    ledger_measure_left(search->ledger);

    double widest = best_of(search, search->ledger->left_metric, limits, BAR_DOWN | BAR_UNKNOWN);
    if (!(widest >= to_mbps(request->bits_per_s))) {
        char *within = limits ? json_dumps(request->limits, JSON_REAL_PRECISION(10)) : NULL;

        objection_raise(objection, "bandwidth",
                        "%.10g Mbit/s are asked for, and the widest path%s%.200s has %.10g left",
                        to_mbps(request->bits_per_s), within ? " within " : "", within ?: "",
                        isnan(widest) ? 0 : widest);
        free(within);
        return false;
    }
    return objection_raise(objection, "services",
                           "every path has a router that carries %d services already",
                           SERVICES_MAX_PER_ROUTER);
}

static bool find(const struct search *search, struct path_result *result)
{
    *result = solve(search, search->query, BAR_ALL);
    if (result->count)
        return true;
    if (result->status == PATH_GAVE_UP)
        return objection_raise(search->objection, "path",
                               "none within the limits was found in %g s; set fewer limits",
                               SEARCH_SECONDS);
    return explain(search);
}

bool search_best(struct ledger *ledger, const struct service_request *request, struct path *path,
                 struct objection *objection)
{
    struct search search = {.ledger = ledger, .request = request, .objection = objection};
    struct path_result result;

    if (begin(&search) && find(&search, &result))
        ARRAY_APPEND(path->links, result.paths->links.items, result.paths->links.count);
    end(&search);
    return path->links.count > 0;
}

bool search_nearest(struct ledger *ledger, const struct service_request *request,
                    const char *metric, const struct path *incumbent, struct path *path)
{
    struct service_request lax = *request;

    lax.limits = NULL;
    if (json_object_get(request->limits, metric))
        lax.objective = metric;
    if (search_best(ledger, &lax, path, &(struct objection){0}) && incumbent->links.count &&
        terms_value(ledger, lax.objective, incumbent) <= terms_value(ledger, lax.objective, path))
        ARRAY_FREE(path->links);
    return path->links.count > 0;
}

bool search_given(struct ledger *ledger, const struct service_request *request, struct path *path,
                  struct objection *objection)
{
    struct search search = {.ledger = ledger, .request = request, .objection = objection};
    bool fits = begin(&search) &&
                (ledger_resolve(ledger, request->path, request->keys, path, &objection->error) ||
                 error_wrap(&objection->error, "path")) &&
                terms_check_up(ledger, path, objection) &&
                terms_check_limits(ledger, request, path, objection) &&
                terms_check_room(ledger, request, path, objection);

    if (!fits)
        ARRAY_FREE(path->links);
    end(&search);
    return fits;
}

static bool pose_pareto(struct search *search, const json_t *names)
{
    struct path_query *query = &search->query;

    query->pareto = true;
    query->objective_count = MIN(json_array_size(names), PATH_MAX_OBJECTIVES);
    for (unsigned i = 0; i < query->objective_count; i++)
        if (!use_metric(search, json_string_value(json_array_get(names, i)), &query->objectives[i]))
            return false;
    ledger_measure_left(search->ledger);
    return true;
}

json_t *search_choices(struct ledger *ledger, const struct service_request *request,
                       struct objection *objection)
{
    struct search search = {.ledger = ledger, .request = request, .objection = objection};
    json_t *names = request->pareto ? json_copy(request->pareto) : terms_metric_names(request);
    json_t *body = NULL;
    struct path_result result;

    if (json_array_size(names) == 1)
        texts_add(names, "bandwidth");
    if (begin(&search) && pose_pareto(&search, names) && find(&search, &result)) {
        json_t *choices = json_array();

        texts_add(names, "bandwidth");
        for (size_t i = 0; i < MIN(result.count, MAX_CHOICES); i++) {
            json_t *choice = ledger_name_path(ledger, &result.paths[i]);

            json_object_set_new(choice, "metrics", terms_measure(ledger, names, &result.paths[i]));
            json_array_append_new(choices, choice);
        }
        body = json_pack("{so sb}", "choices", choices, "complete",
                         result.status == PATH_OPTIMAL && result.count <= MAX_CHOICES);
    }
    end(&search);
    json_decref(names);
    return body;
}
