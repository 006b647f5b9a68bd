/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Takes in the services that others hold: another generator, or a router after this generator has
 * lost its state or was given an older one. For each name, the latest request or deletion stands,
 * so a service leaves the routers only because somebody deleted it.
 */
#include "base/json.h"
#include "generator/revision.h"
#include "generator/services/internal.h"

static bool is_deleted(const struct services *services, const char *name, uint64_t revision)
{
    const json_t *deletion = json_object_get(services->deleted, name);

    return deletion && (uint64_t)json_integer_value(deletion) >= revision;
}

/* `place` is that of the service of the same name, or NULL. */
static bool take_record(struct services *services, struct service **place, json_t *record,
                        struct error *error)
{
    if (!place && services->list.count >= SERVICES_MAX)
        return error_set(error, "there are %d services already", SERVICES_MAX);

    struct service *service = storage_read_record(services, record, error);

    if (!service)
        return false;
    if (place) {
        services_discard(services, *place);
        *place = service;
    } else {
        ARRAY_PUSH(services->list, service);
    }
    service_resolve(services, service);
    services->save_due_ms = 1;
    return true;
}

/* A service that release 0.3.1 handed out came without its request, and so without its limits. */
static json_t *request_of(const struct service_route *route)
{
    json_t *request = route->request ? json_loads(route->request, 0, NULL) : NULL;
    const char *name = json_string_value(json_object_get(request, "name"));

    if (name && strcmp(name, route->name) == 0)
        return request;
    json_decref(request);
    /* clang-format off */
    return json_pack("{ss ss s[s] sf so si}",
                     "name", route->name,
                     "from", route->routers.items[0],
                     "to", route->routers.items[route->routers.count - 1],
                     "bandwidth", route->bandwidth_mbps,
                     "match", match_to_json(&route->match),
                     "priority", MATCH_MAX_PRIORITY - (int)route->rank / MATCH_RANKS_PER_PRIORITY);
    /* clang-format on */
}

/* The key that the ledger's network has for a link id, which may be a hash of that key. */
static json_t *key_of(const struct ledger *ledger, uint32_t id)
{
    if (!id)
        return json_null();
    for (size_t i = 0; ledger->network && i < ledger->network->links.count; i++) {
        const char *key = ledger->network->links.items[i].key;

        if (key && plan_link_id(key) == id)
            return json_string(key);
    }
    return json_sprintf("0x%08x", id);
}

static json_t *record_of(const struct ledger *ledger, const struct service_route *route)
{
    json_t *nodes = json_array(), *keys = json_array(), *path = json_pack("{so}", "nodes", nodes);

    ARRAY_EACH(router, route->routers)
        json_array_append_new(nodes, json_string(*router) ?: json_null());
    ARRAY_EACH(id, route->link_ids) {
        json_array_append_new(keys, key_of(ledger, *id));
        if (*id)
            json_object_set(path, "keys", keys);
    }
    json_decref(keys);
    return json_pack("{so? so si sI}", "request", request_of(route), "path", path, "rank",
                     (int)route->rank, "revision",
                     (json_int_t)MIN(route->revision, REVISION_LIMIT));
}

void merge_from_router(struct services *services, const struct service_set *held,
                       const char *router)
{
    struct events *events = &services->generator->events;

    ARRAY_EACH(route, held->routes) {
        struct service **place = services_find(services, route->name);
        struct error error;

        if (!route->understood || is_deleted(services, route->name, route->revision) ||
            (place && (*place)->revision >= route->revision))
            continue;
        services_follow_network(services);

        json_t *record = record_of(&services->ledger, route);

        if (take_record(services, place, record, &error))
            event_warning(events, "service",
                          "service %s is taken over from router %s, as the generator's state %s",
                          route->name, router, place ? "has an older request" : "lacks it");
        else
            event_warning(events, "service",
                          "service %s of router %s cannot be taken over, and is withdrawn: %s",
                          route->name, router, error.message);
        json_decref(record);
    }
}

uint64_t services_edition(const struct services *services)
{
    return services->saves;
}

char *services_export(const struct services *services)
{
    return storage_text(services, &services->list);
}

static void merge_deletions(struct services *services, json_t *deletions)
{
    const char *name;
    json_t *number;

    json_object_foreach(deletions, name, number) {
        uint64_t revision = MAX(json_integer_value(number), 0);

        if (is_deleted(services, name, MIN(revision, REVISION_LIMIT)))
            continue;

        struct service **place = services_find(services, name);

        storage_note_deleted(services, name, revision);
        services->save_due_ms = 1;
        if (place && (*place)->revision <= revision) {
            size_t at = place - services->list.items;

            services_discard(services, *place);
            ARRAY_REMOVE(services->list, at);
            services->version++;
            services->chances++;
        }
    }
}

static bool is_news(const struct service *own, const json_t *record, uint64_t revision, bool follow)
{
    if (!own || own->revision != revision)
        return !own || own->revision < revision;
    return follow && (!json_equal(own->named, json_object_get(record, "path")) ||
                      !own->shortfall != !json_object_get(record, "shortfall"));
}

static bool merge_records(struct services *services, const json_t *records, bool follow,
                          struct error *error)
{
    struct names names = {0}; /* numbered as the list is */
    bool sound = true;

    ARRAY_EACH(service, services->list)
        names_add(&names, (*service)->request.name);
    for (size_t i = 0; sound && i < json_array_size(records); i++) {
        json_t *record = json_array_get(records, i);
        const char *name =
            json_string_value(json_object_get(json_object_get(record, "request"), "name")) ?: "";
        uint64_t revision = MAX(json_integer_value(json_object_get(record, "revision")), 0);
        uint32_t number = names_find(&names, name);
        struct service **place = number == NAME_ABSENT ? NULL : &services->list.items[number];

        if (is_deleted(services, name, revision) ||
            !is_news(place ? *place : NULL, record, revision, follow))
            continue;
        sound =
            take_record(services, place, record, error) || error_wrap(error, "service %.80s", name);
        names_add(&names, name);
    }
    names_free(&names);
    return sound;
}

bool services_merge(struct services *services, const char *text, bool follow, struct error *error)
{
    json_t *document = json_parse_text(text, "the services", error);

    if (!document)
        return false;
    merge_deletions(services, json_object_get(document, "deleted"));

    bool sound = merge_records(services, json_object_get(document, "services"), follow, error);

    json_decref(document);
    return sound;
}
