/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "daemon/requests.h"

#include <inttypes.h>
#include <libgen.h>

#include "base/clock.h"
#include "base/file.h"
#include "daemon/metrics/page.h"
#include "daemon/show/show.h"

static json_t *reload(struct router *router, struct query *query)
{
    if (!router->reload.has_outcome) {
        reload_begin(router);
        return json_null();
    }
    *query->error = router->reload.error;
    return router->reload.succeeded ? json_true() : NULL;
}

static json_t *drain(struct router *router, struct query *query)
{
    router_drain(router, strcmp(query->argument, "off") != 0);
    return json_boolean(router->drained);
}

/* These have names of their own, because an older mcprd takes any "drain" for the router's. */
static json_t *drain_link(struct router *router, struct query *query)
{
    return interfaces_drain(router, query->argument, true, query->error) ? json_true() : NULL;
}

static json_t *undrain_link(struct router *router, struct query *query)
{
    return interfaces_drain(router, query->argument, false, query->error) ? json_false() : NULL;
}

static json_t *metrics(struct router *router, struct query *query)
{
    char *page = metrics_page(router);
    json_t *text = json_string(page);

    (void)query;
    free(page);
    return text;
}

static const struct request {
    const char *name;
    show_fn *answer;
} requests[] = {
    {"neighbors", show_neighbors},
    {"needs", show_needs},
    {"bfd", show_bfd},
    {"interfaces", show_interfaces},
    {"database", show_database},
    {"routes", show_routes},
    {"substrates", show_substrates},
    {"services", show_services},
    {"workers", show_workers},
    {"status", show_status},
    {"metrics", metrics},
    {"reload", reload},
    {"drain", drain},
    {"trace", show_trace},
    {"drain-link", drain_link},
    {"undrain-link", undrain_link},
};

/* A request is a name and perhaps an argument; the answer is {NAME: ...}. */
static json_t *answer(void *owner, const char *line, struct error *error)
{
    struct router *router = owner;
    size_t length = strcspn(line, " ");
    struct query query = {.argument = line + length + (line[length] == ' '), .error = error};

    isis_set_time(router->isis, clock_ms());
    query.position = strtoull(query.argument, NULL, 10);
    for (const struct request *request = requests; request < requests + LENGTH_OF(requests);
         request++) {
        if (strlen(request->name) != length || strncmp(request->name, line, length) != 0)
            continue;

        json_t *value = request->answer(router, &query);
        if (json_is_null(value))
            return value; /* the answer comes later */

        json_t *whole = value ? json_pack("{so}", request->name, value) : NULL;
        if (whole && query.more)
            json_object_set_new(whole, "next",
                                json_sprintf("%s %" PRIu64, request->name, query.position));
        return whole;
    }
    error_format(error, "this mcprd does not know the request \"%s\"", line);
    return NULL;
}

bool requests_listen(struct router *router, struct error *error)
{
    const char *path = router->config->socket ? router->config->socket : ROUTER_SOCKET;
    char *copy = xstrdup(path);

    if (file_make_folder(dirname(copy), error))
        router->control = control_new(router->loop, path, answer, router, error);
    free(copy);
    /* Routers in several namespaces may share one /run, and routing needs no socket. */
    if (!router->control && !router->config->socket)
        log_warning("%s; give --socket to use mcpr with this router", error->message);
    return router->control || !router->config->socket;
}
