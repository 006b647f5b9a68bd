/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Keeps services placed as the network changes. One moves only when it must: its path is gone,
 * drained, too narrow or out of its limits, or the path that it was given is back. The oldest
 * choose first.
 */
#include "base/clock.h"
#include "generator/services/internal.h"
#include "generator/topology/failures.h"

enum {
    REVIEW_MS = 50, /* of one tick; the rest wait for the next */
    /* After a start, routers have this long to report their links before a service is moved. */
    FIRST_REPORT_MS = 4000,
    DOUBT_MS = 4000, /* for LSPs to flood, before the topology is believed against the source */
    SAVE_RETRY_MS = 5000,
};

void service_free(struct service *service)
{
    service_request_free(&service->request);
    service_route_free(&service->route);
    json_decref(service->named);
    ARRAY_FREE(service->path.links);
    handover_end(&service->handover);
    free(service->shortfall);
    free(service->stranded);
    free(service->stored);
    free(service);
}

static void forget_stored(struct service *service)
{
    free(service->stored);
    service->stored = NULL;
}

static bool source_forwards(const struct services *services, const struct service_route *route)
{
    return route->routers.count && supply_state(services, route, 0) == HOP_FORWARDING;
}

void service_name_path(struct services *services, struct service *service, json_t *named)
{
    const json_t *nodes = json_object_get(named, "nodes"), *keys = json_object_get(named, "keys");
    struct service_route *route = &service->route;

    if (source_forwards(services, route))
        handover_start(&service->handover, route);
    else
        handover_end(&service->handover);
    service_route_free(route);
    *route = (struct service_route){
        .name = xstrdup(service->request.name),
        .request = json_dumps(service->request.document, JSON_COMPACT),
        .revision = service->revision,
        .match = service->request.match,
        .rank = service->request.rank,
        .bandwidth_mbps = to_mbps(service->request.bits_per_s),
    };
    for (size_t i = 0; i < json_array_size(nodes); i++) {
        const char *key = json_string_value(json_array_get(keys, i));

        ARRAY_PUSH(route->routers, xstrdup(json_string_value(json_array_get(nodes, i))));
        if (i + 1 < json_array_size(nodes))
            ARRAY_PUSH(route->link_ids, key ? plan_link_id(key) : 0);
    }
    route->digest = service_route_digest(route);
    if (route->digest == service->handover.former.digest)
        handover_end(&service->handover);
    json_decref(service->named);
    service->named = named;
    forget_stored(service);
    services->version++;
}

void service_place(struct services *services, struct service *service, struct path path)
{
    json_t *named = ledger_name_path(&services->ledger, &path);

    service->path = path;
    service->tried_at = services->chances;
    ledger_book(&services->ledger, &service->request, &path, 1);
    if (json_equal(named, service->named))
        json_decref(named);
    else
        service_name_path(services, service, named);
}

void service_resolve(struct services *services, struct service *service)
{
    struct ledger *ledger = &services->ledger;
    struct objection objection;
    struct path path = {0};

    ARRAY_FREE(service->path.links);
    if (ledger->network &&
        ledger_resolve(ledger, json_object_get(service->named, "nodes"),
                       json_object_get(service->named, "keys"), &path, &objection.error) &&
        terms_check_room(ledger, &service->request, &path, &objection))
        service_place(services, service, path);
    else
        ARRAY_FREE(path.links);
    service->tried_at = 0;
}

void service_inherit(struct service *service, struct service *replaced)
{
    if (replaced->request.steers && replaced->route.digest != service->route.digest)
        handover_start(&service->handover, &replaced->route);
}

/* Says whether anything changed. With no router to report, links stay as they were last seen. */
static bool observe(struct services *services)
{
    const struct generator *generator = services->generator;
    struct ledger *ledger = &services->ledger;
    struct topology_report last = {0};

    if (!generator->live.routers.count)
        failures_last_seen(&generator->store.topology, &last);
    ledger->blind = last.routers.count > 0;

    bool changed = ledger_observe(ledger, ledger->blind ? &last : &generator->live);

    topology_report_free(&last);
    return changed;
}

bool services_follow_network(struct services *services)
{
    struct shared_network *network = generator_known_network(services->generator);
    struct ledger *ledger = &services->ledger;

    if (!network || network == ledger->shared)
        return network != NULL;
    ledger_free(ledger);
    ledger_init(ledger, network);
    observe(services);
    supply_index(services);
    ARRAY_EACH(service, services->list)
        service_resolve(services, *service);
    services->chances++;
    return true;
}

static bool same_path(const struct path *a, const struct path *b)
{
    return a->links.count == b->links.count &&
           (!a->links.count ||
            memcmp(a->links.items, b->links.items, a->links.count * sizeof(uint32_t)) == 0);
}

/* `old` is its path if that is still up, and else empty. The result may be `old` itself. */
static struct path choose(struct ledger *ledger, const struct service_request *request,
                          struct path old, char **shortfall)
{
    struct objection objection = {0};
    struct path path = {0};

    if (request->path && search_given(ledger, request, &path, &objection))
        return path;
    if (old.links.count && terms_check_limits(ledger, request, &old, &objection))
        return old;
    if (search_best(ledger, request, &path, &objection))
        return path;
    *shortfall = xstrdup(objection.error.message);
    return search_nearest(ledger, request, objection.limit, &old, &path) ? path : old;
}

static void announce(struct events *events, const struct service *service)
{
    char *nodes = json_dumps(json_object_get(service->named, "nodes"), JSON_COMPACT);

    if (service->stranded)
        event_warning(events, "service", "service %s stays on %s: %s", service->request.name, nodes,
                      service->stranded);
    else if (service->shortfall)
        event_warning(events, "service", "service %s is out of its limits (%s), and follows %s",
                      service->request.name, service->shortfall,
                      service->path.links.count ? nodes : "substrate 0");
    else
        event_info(events, "service", "service %s is within its limits on %s",
                   service->request.name, nodes);
    free(nodes);
}

static void place_anew(struct services *services, struct service *service)
{
    struct ledger *ledger = &services->ledger;
    struct path old = service->path;
    struct objection obstacle;
    uint32_t digest = service->route.digest;
    bool usable = terms_check_up(ledger, &old, &obstacle);
    /* At the metric 2^24-1 a link leaves the topology, though its other direction still works. */
    bool works = terms_path_forwards(ledger, &old) ||
                 (old.links.count && source_forwards(services, &service->route));
    char *shortfall = NULL, *stranded = NULL;

    ledger_book(ledger, &service->request, &old, -1);

    struct path path =
        choose(ledger, &service->request, usable ? old : (struct path){0}, &shortfall);
    if (!path.links.count && works) {
        path = old;
        stranded = xasprintf("a link of its path is drained, and it has no other (%s)", shortfall);
        free(shortfall);
        shortfall = terms_check_limits(ledger, &service->request, &old, &obstacle)
                        ? NULL
                        : xstrdup(obstacle.error.message);
    }
    services->chances += old.links.count && !same_path(&old, &path);
    if (path.links.items != old.links.items)
        ARRAY_FREE(old.links);
    service_place(services, service, path);

    bool moved = digest != service->route.digest;
    bool crossed = !shortfall != !service->shortfall || !stranded != !service->stranded;
    free(service->shortfall);
    free(service->stranded);
    service->shortfall = shortfall;
    service->stranded = stranded;
    service->doubt_until_ms = 0;
    service->moves += moved && path.links.count;
    if (moved || crossed) {
        announce(&services->generator->events, service);
        forget_stored(service);
        services->save_due_ms = services->save_due_ms ?: 1;
    }
}

/*
 * The topology shows only what connected routers can reach, and one of those may still be learning.
 * So a path that looks broken is left alone while its source is out of reach, and for a few seconds
 * after the source has come back or while it may still be forwarding.
 */
static bool is_in_doubt(const struct services *services, struct service *service)
{
    const struct ledger *ledger = &services->ledger;
    uint32_t source = names_find(&ledger->network->nodes, service->request.from);
    uint64_t now_ms = clock_ms();

    if (!service->route.routers.count || terms_path_forwards(ledger, &service->path))
        return false;

    enum hop_state state = supply_state(services, &service->route, 0);
    bool out_of_reach =
        ledger->blind || (source != NAME_ABSENT && ledger->routers[source].unreachable);
    bool may_forward = service->request.steers && supply_peer(services, service->request.from) &&
                       (state == HOP_FORWARDING || state == HOP_PENDING);

    if (out_of_reach || (may_forward && !service->doubt_until_ms))
        service->doubt_until_ms = now_ms + DOUBT_MS;
    return now_ms < service->doubt_until_ms && state != HOP_BROKEN;
}

static void review(struct services *services)
{
    uint64_t until_ms = clock_ms() + REVIEW_MS;

    for (size_t i = 0; i < services->list.count && clock_ms() < until_ms; i++) {
        struct service *service = services->list.items[i];
        bool moving = handover_running(&service->handover) &&
                      terms_path_forwards(&services->ledger, &service->path);

        if (service->stranded && !terms_path_forwards(&services->ledger, &service->path) &&
            !source_forwards(services, &service->route))
            service->tried_at = 0;
        if (service->tried_at != services->chances && !moving && !is_in_doubt(services, service))
            place_anew(services, service);
    }
}

void services_tick(struct services *services, bool news)
{
    const struct topology_report *live = &services->generator->live;
    uint64_t now_ms = clock_ms();
    struct error error;

    supply_collect(services);

    /* Until the first service is asked for, there is no ledger to keep. */
    bool has_ledger =
        (services->list.count || services->ledger.network) && services_follow_network(services);

    supply_index(services);
    if (news && services->ledger.network && observe(services))
        services->chances++;
    if (has_ledger && !generator_is_standby(services->generator) &&
        (live->routers.count || now_ms - services->opened_ms >= FIRST_REPORT_MS))
        review(services);
    ARRAY_EACH(service, services->list)
        services->version += handover_advance(&(*service)->handover, services, &(*service)->route);
    supply_routers(services);
    if (services->save_due_ms && services->save_due_ms <= now_ms &&
        !storage_save(services, &services->list, &error))
        services->save_due_ms = now_ms + SAVE_RETRY_MS;
}
