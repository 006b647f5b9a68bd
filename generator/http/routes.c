/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "generator/http/routes.h"

#include "generator/http/files.h"
#include "substrate/network/write.h"
#include "substrate/plan_file.h"

static void answer_file(struct exchange *exchange, const char *name)
{
    static const char *const types[][2] = {
        {".html", "text/html; charset=utf-8"},
        {".css", "text/css; charset=utf-8"},
        {".js", "text/javascript; charset=utf-8"},
        {".svg", "image/svg+xml"},
        {".json", "application/json"},
    };
    const struct http_file *file = http_files;

    while (file->name && strcmp(file->name, name) != 0)
        file++;
    for (size_t i = 0; file->name && i < LENGTH_OF(types); i++) {
        if (strcmp(strrchr(file->name, '.'), types[i][0]) == 0) {
            exchange_answer_bytes(exchange, MHD_HTTP_OK, types[i][1], file->bytes, file->length);
            return;
        }
    }
    exchange_refuse(exchange, MHD_HTTP_NOT_FOUND, "the page has no file \"%.80s\"", name);
}

static void get_page(struct exchange *exchange)
{
    answer_file(exchange, exchange->name ?: "index.html");
}

static void get_openapi(struct exchange *exchange)
{
    answer_file(exchange, "openapi.json");
}

static struct services *services_of(const struct exchange *exchange)
{
    return exchange->api->generator->services;
}

static void list_services(struct exchange *exchange)
{
    exchange_answer_service(exchange, services_list(services_of(exchange)));
}

static void add_service(struct exchange *exchange)
{
    exchange_answer_service(exchange,
                            services_add(services_of(exchange), exchange->body, exchange->dry_run));
}

static void add_batch(struct exchange *exchange)
{
    json_t *requests = json_object_get(exchange->body, "services");

    exchange_answer_service(exchange,
                            services_add_all(services_of(exchange), requests, exchange->dry_run));
}

static void get_service(struct exchange *exchange)
{
    exchange_answer_service(exchange, services_get(services_of(exchange), exchange->name));
}

static void change_service(struct exchange *exchange)
{
    exchange_answer_service(exchange, services_replace(services_of(exchange), exchange->name,
                                                       exchange->body, exchange->dry_run));
}

static void delete_service(struct exchange *exchange)
{
    exchange_answer_service(
        exchange, services_delete(services_of(exchange), exchange->name, exchange->dry_run));
}

static void delete_group(struct exchange *exchange)
{
    exchange_answer_service(
        exchange, services_delete_group(services_of(exchange), exchange->name, exchange->dry_run));
}

static void list_choices(struct exchange *exchange)
{
    exchange_answer_service(exchange, services_choices(services_of(exchange), exchange->body));
}

static void get_status(struct exchange *exchange)
{
    exchange_answer(exchange, MHD_HTTP_OK, generator_status(exchange->api->generator));
}

static void get_network(struct exchange *exchange)
{
    if (exchange_need_network(exchange))
        exchange_answer(exchange, MHD_HTTP_OK,
                        network_to_json(exchange->api->generator->network->network));
}

static void get_plan(struct exchange *exchange)
{
    if (exchange_need_plan(exchange))
        exchange_answer(exchange, MHD_HTTP_OK,
                        plan_to_json(exchange->api->generator->store.current));
}

static void get_events(struct exchange *exchange)
{
    exchange_answer(exchange, MHD_HTTP_OK, events_to_json(&exchange->api->generator->events));
}

static void forget(struct exchange *exchange)
{
    json_t *routers = json_object_get(exchange->body, "routers"), *answer;
    const char *one = json_string_value(json_array_get(routers, 0));
    const char *other = json_string_value(json_array_get(routers, 1));
    struct error error;

    if (json_object_size(exchange->body) != json_is_array(routers) ||
        json_array_size(routers) != (size_t)(one != NULL) + (other != NULL))
        exchange_refuse(exchange, MHD_HTTP_BAD_REQUEST,
                        "the body is {}, or has one or two names in \"routers\"");
    else if ((answer = generator_forget(exchange->api->generator, one, other, exchange->dry_run,
                                        &error)))
        exchange_answer(exchange, MHD_HTTP_OK, answer);
    else
        exchange_refuse(exchange, MHD_HTTP_CONFLICT, "%s", error.message);
}

/* clang-format off */
static const struct route routes[] = {
    {"GET",    "/",                   get_page,        0,               ROUTE_OPEN},
    {"GET",    "/page/{file}",        get_page,        0,               ROUTE_OPEN},
    {"GET",    "/v1/openapi.json",    get_openapi,     0,               ROUTE_OPEN},
    {"GET",    "/metrics",            handle_metrics,  0,               ROUTE_READS},
    {"GET",    "/v1/services",        list_services,   0,               ROUTE_READS},
    {"POST",   "/v1/services",        add_service,     HTTP_SMALL_BODY, ROUTE_WRITES},
    {"GET",    "/v1/services/{name}", get_service,     0,               ROUTE_READS},
    {"PUT",    "/v1/services/{name}", change_service,  HTTP_SMALL_BODY, ROUTE_WRITES},
    {"DELETE", "/v1/services/{name}", delete_service,  0,               ROUTE_WRITES},
    {"POST",   "/v1/batch",           add_batch,       HTTP_SMALL_BODY, ROUTE_WRITES},
    {"DELETE", "/v1/groups/{name}",   delete_group,    0,               ROUTE_WRITES},
    {"POST",   "/v1/choices",         list_choices,    HTTP_SMALL_BODY, ROUTE_READS},
    {"GET",    "/v1/status",          get_status,      0,               ROUTE_READS},
    {"GET",    "/v1/events",          get_events,      0,               ROUTE_READS},
    {"GET",    "/v1/network",         get_network,     0,               ROUTE_READS},
    {"POST",   "/v1/network/forget",  forget,          HTTP_SMALL_BODY, ROUTE_WRITES},
    {"GET",    "/v1/links",           handle_links,    0,               ROUTE_READS},
    {"GET",    "/v1/link",            handle_link,     0,               ROUTE_READS},
    {"GET",    "/v1/history",         handle_history,  0,               ROUTE_READS},
    {"POST",   "/v1/what-if",         handle_what_if,  HTTP_SMALL_BODY, ROUTE_READS},
    {"GET",    "/v1/map",             handle_map,      0,               ROUTE_READS},
    {"GET",    "/v1/paths",           handle_paths,    0,               ROUTE_READS},
    {"GET",    "/v1/gain",            handle_gain,     0,               ROUTE_READS},
    {"GET",    "/v1/plan",            get_plan,        0,               ROUTE_READS},
    {"PUT",    "/v1/plan",            handle_put_plan, HTTP_LARGE_BODY, ROUTE_WRITES},
    {"POST",   "/v1/plan/replan",     handle_replan,   0,               ROUTE_WRITES},
    {"POST",   "/v1/plan/rollback",   handle_rollback, 0,               ROUTE_WRITES},
    {"GET",    "/v1/plan/pending",    handle_pending,  0,               ROUTE_READS},
    {"POST",   "/v1/plan/approve",    handle_approve,  0,               ROUTE_WRITES},
    {"POST",   "/v1/plan/reject",     handle_reject,   0,               ROUTE_WRITES},
    {"POST",   "/v1/placement/te",    handle_engineer, HTTP_LARGE_BODY, ROUTE_READS},
    {"POST",   "/v1/placement/embed", handle_embed,    HTTP_LARGE_BODY, ROUTE_READS},
};
/* clang-format on */

/* What is left of the path after the route's fixed part, or NULL if it does not match. */
static const char *match(const struct route *route, const char *path)
{
    size_t fixed = strcspn(route->path, "{");

    if (strncmp(route->path, path, fixed) != 0)
        return NULL;
    path += fixed;
    return (route->path[fixed] ? *path && !strchr(path, '/') : !*path) ? path : NULL;
}

bool routes_find(struct exchange *exchange, const char *path)
{
    const char *method = strcmp(exchange->method, "HEAD") == 0 ? "GET" : exchange->method;
    char allowed[64] = "";

    for (const struct route *route = routes; route < routes + LENGTH_OF(routes); route++) {
        const char *rest = match(route, path);
        size_t length = strlen(allowed);

        if (rest && strcmp(route->method, method) == 0) {
            exchange->route = route;
            return !*rest || (exchange->name = exchange_decode(rest)) ||
                   exchange_refuse(exchange, MHD_HTTP_BAD_REQUEST, "the name holds a NUL");
        }
        if (rest)
            snprintf(allowed + length, sizeof(allowed) - length, "%s%s", length ? ", " : "",
                     route->method);
    }
    if (!*allowed)
        return exchange_refuse(exchange, MHD_HTTP_NOT_FOUND,
                               "there is no route %.80s; see /v1/openapi.json", path);
    exchange_refuse(exchange, MHD_HTTP_METHOD_NOT_ALLOWED, "%.80s takes only %s", path, allowed);
    MHD_add_response_header(exchange->response, "Allow", allowed);
    return false;
}
