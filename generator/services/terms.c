/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "generator/services/terms.h"

#include <math.h>
#include <stdarg.h>

#include "channel/services.h"
#include "substrate/paths/path_json.h"

bool objection_raise(struct objection *objection, const char *limit, const char *format, ...)
{
    va_list arguments;

    objection->outcome = SERVICE_NOT_ADMITTED;
    snprintf(objection->limit, sizeof(objection->limit), "%s", limit);
    va_start(arguments, format);
    vsnprintf(objection->error.message, sizeof(objection->error.message), format, arguments);
    va_end(arguments);
    return error_wrap(&objection->error, "%s", objection->limit);
}

static const char *router_name(const struct ledger *ledger, uint32_t node)
{
    return names_at(&ledger->network->nodes, node);
}

bool terms_always_known(const char *name)
{
    return strcmp(name, "hops") == 0 || strcmp(name, "bandwidth") == 0 || strcmp(name, "loss") == 0;
}

bool terms_load_metric(struct ledger *ledger, const char *name, unsigned *metric,
                       struct error *error)
{
    bool plausible = terms_always_known(name) || strcmp(name, "delay") == 0 ||
                     network_link_values(ledger->network, name);

    if (plausible && names_find(&ledger->paths.names, name) == NAME_ABSENT &&
        !path_network_assume(&ledger->paths, name, 0, error))
        return false;
    return path_network_metric(&ledger->paths, name, metric, error);
}

double terms_value(struct ledger *ledger, const char *name, const struct path *path)
{
    const double *column = network_link_values(ledger->network, name);
    unsigned metric;

    ARRAY_EACH(link, path->links)
        if (!terms_always_known(name) && (!column || isnan(column[*link])))
            return NAN;
    return terms_load_metric(ledger, name, &metric, &(struct error){0})
               ? path_value(&ledger->paths.graph, path, metric)
               : NAN;
}

bool terms_router_is_full(const struct ledger *ledger, const struct service_request *request,
                          uint32_t link)
{
    uint32_t tail = ledger->network->links.items[link].source;

    return request->steers && ledger->routers[tail].steered >= SERVICES_MAX_PER_ROUTER;
}

bool terms_check_room(const struct ledger *ledger, const struct service_request *request,
                      const struct path *path, struct objection *objection)
{
    ARRAY_EACH(number, path->links) {
        const struct network_link *link = &ledger->network->links.items[*number];

        if (ledger_left(ledger, *number) < request->bits_per_s)
            return objection_raise(
                objection, "bandwidth",
                "%.10g Mbit/s are asked for, and the link from %.80s to %.80s has %.10g left",
                to_mbps(request->bits_per_s), router_name(ledger, link->source),
                router_name(ledger, link->target), to_mbps(ledger_left(ledger, *number)));
        if (terms_router_is_full(ledger, request, *number))
            return objection_raise(objection, "services", "%.80s carries %d services already",
                                   router_name(ledger, link->source), SERVICES_MAX_PER_ROUTER);
    }
    return true;
}

bool terms_check_limits(struct ledger *ledger, const struct service_request *request,
                        const struct path *path, struct objection *objection)
{
    const char *name;
    json_t *limit;

    json_object_foreach(request->limits, name, limit) {
        double value = terms_value(ledger, name, path);

        if (isnan(value))
            return objection_raise(objection, name, "a link of the path has no value for it");
        if (value > json_number_value(limit) * (1 + PATH_TOLERANCE))
            return objection_raise(objection, name, "the limit is %.10g, and the path has %.10g",
                                   json_number_value(limit), value);
    }
    return true;
}

bool terms_check_up(const struct ledger *ledger, const struct path *path,
                    struct objection *objection)
{
    const struct network_link *links = ledger->network->links.items;

    ARRAY_EACH(link, path->links)
        if (!ledger_carries(ledger, *link, links[path->links.items[0]].source))
            return objection_raise(objection, "path",
                                   "the link from %.80s to %.80s is down or drained, or its router "
                                   "is drained or does not run MCPR",
                                   router_name(ledger, links[*link].source),
                                   router_name(ledger, links[*link].target));
    return true;
}

bool terms_path_forwards(const struct ledger *ledger, const struct path *path)
{
    ARRAY_EACH(link, path->links)
        if (!ledger_forwards(ledger, *link,
                             ledger->network->links.items[path->links.items[0]].source))
            return false;
    return path->links.count > 0;
}

json_t *terms_metric_names(const struct service_request *request)
{
    json_t *names = json_pack("[s]", "hops"), *limit;
    const char *name;

    texts_add(names, request->objective);
    json_object_foreach(request->limits, name, limit)
        texts_add(names, name);
    return names;
}

/* Without the last digits, which only tell in what order a sum was taken. */
json_t *terms_measure(struct ledger *ledger, json_t *names, const struct path *path)
{
    json_t *metrics = json_object();

    texts_add(names, "delay");
    for (size_t i = 0; path->links.count && i < json_array_size(names); i++) {
        const char *name = json_string_value(json_array_get(names, i));
        double value = terms_value(ledger, name, path);

        if (isfinite(value))
            json_object_set_new(metrics, name, path_json_number(value, 14));
    }
    return metrics;
}
