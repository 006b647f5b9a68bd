/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The calls that change the services. A change is booked, then stored, and only then answered. */
#include "base/clock.h"
#include "generator/revision.h"
#include "generator/services/internal.h"

/* A message that was cut to length may end in half a character. */
static json_t *whole_text(const char *text)
{
    json_t *string = NULL;

    for (size_t length = strlen(text); !string; length--)
        string = json_stringn(text, length);
    return string;
}

static struct service_answer refusal_of(const struct objection *objection)
{
    json_t *body = json_pack("{so}", "error", whole_text(objection->error.message));

    if (objection->outcome == SERVICE_NOT_ADMITTED)
        json_object_set_new(body, "limit", whole_text(objection->limit));
    return (struct service_answer){objection->outcome, body};
}

static struct service_answer not_found(const char *what, const char *name)
{
    struct objection objection = {.outcome = SERVICE_NOT_FOUND};

    error_format(&objection.error, "there is no %s \"%.80s\"", what, name);
    return refusal_of(&objection);
}

struct service **services_find(const struct services *services, const char *name)
{
    ARRAY_EACH(service, services->list)
        if (strcmp((*service)->request.name, name) == 0)
            return service;
    return NULL;
}

static bool check_network(struct services *services, struct objection *objection)
{
    return services_follow_network(services) ||
           objection_raise(objection, "path", "no router has reported any link yet");
}

/* The first other service whose match cannot coexist with this one's at that rank, or NULL. */
static const struct service_request *
find_clash(const struct services *services, const struct service_request *request, unsigned rank)
{
    ARRAY_EACH(service, services->list) {
        const struct service_request *other = &(*service)->request;

        if (!request->steers || !other->steers || strcmp(other->name, request->name) == 0)
            continue;
        if (!match_ordered(&request->match, rank, &other->match, other->rank))
            return other;
        /* Equal matches count as ordered once their ranks differ, but only two directions may. */
        if (memcmp(&request->match, &other->match, sizeof(other->match)) == 0 &&
            service_request_own_rank(other) == service_request_own_rank(request) &&
            !(texts_include(request->to, other->from) && texts_include(other->to, request->from)))
            return other;
    }
    return NULL;
}

/*
 * A service steers only what leaves the network at its target, so two with one match and opposite
 * directions share no packet. Each needs a rule of its own, so the second takes the next rank.
 */
static bool check_match(const struct services *services, struct service_request *request,
                        struct objection *objection)
{
    const struct service_request *other = find_clash(services, request, request->rank);

    if (other && memcmp(&request->match, &other->match, sizeof(other->match)) == 0) {
        for (unsigned rank = request->rank - 1; rank <= request->rank + 1; rank += 2) {
            if (rank / MATCH_RANKS_PER_PRIORITY == request->rank / MATCH_RANKS_PER_PRIORITY &&
                !find_clash(services, request, rank)) {
                request->rank = rank;
                return true;
            }
        }
    }
    return !other || objection_raise(objection, "match",
                                     "it overlaps that of \"%s\", and neither is clearly the "
                                     "narrower; change one, or give this one another priority",
                                     other->name);
}

static bool check_new(const struct services *services, const struct service_request *request,
                      struct objection *objection)
{
    if (services_find(services, request->name)) {
        objection->outcome = SERVICE_NAME_TAKEN;
        return error_set(&objection->error, "there is a service \"%s\" already", request->name);
    }
    return services->list.count < SERVICES_MAX ||
           objection_raise(objection, "services", "there are %d already", SERVICES_MAX);
}

/* A service that is changed keeps its path if that serves the new request. */
static bool find_path(struct services *services, const struct service_request *request,
                      const struct service *replaced, struct path *path,
                      struct objection *objection)
{
    struct service_request staying = *request;
    json_t *nodes = replaced ? json_object_get(replaced->named, "nodes") : NULL;

    if (request->path)
        return search_given(&services->ledger, request, path, objection);
    staying.path = nodes;
    staying.keys = replaced ? json_object_get(replaced->named, "keys") : NULL;
    if (replaced && json_array_size(nodes) && strcmp(request->from, replaced->request.from) == 0 &&
        strcmp(request->objective, replaced->request.objective) == 0 &&
        texts_include(request->to,
                      json_string_value(json_array_get(nodes, json_array_size(nodes) - 1))) &&
        search_given(&services->ledger, &staying, path, objection))
        return true;
    return search_best(&services->ledger, request, path, objection);
}

/* A new service that is booked but in no list, or NULL. `replaced` may be NULL, and is not booked.
 */
static struct service *admit(struct services *services, json_t *object,
                             const struct service *replaced, struct objection *objection)
{
    struct service *service = xcalloc(1, sizeof(*service));
    struct service_request *request = &service->request;
    struct path path = {0};

    objection->outcome = SERVICE_MALFORMED;
    if (!service_request_parse(request, object, false, &objection->error) ||
        !(replaced || check_new(services, request, objection)) ||
        !check_network(services, objection) ||
        !find_path(services, request, replaced, &path, objection) ||
        !check_match(services, request, objection)) {
        ARRAY_FREE(path.links);
        service_free(service);
        return NULL;
    }
    request->admitted = true;
    service->revision = services->revision = revision_after(services->revision);
    service_place(services, service, path);
    return service;
}

void services_discard(struct services *services, struct service *service)
{
    ledger_book(&services->ledger, &service->request, &service->path, -1);
    service_free(service);
}

static bool commit(struct services *services, const service_list *list, struct objection *objection)
{
    objection->outcome = SERVICE_NOT_STORED;
    return storage_save(services, list, &objection->error);
}

static void announce(struct services *services, const struct service *service, const char *verb)
{
    char *nodes = json_dumps(json_object_get(service->named, "nodes"), JSON_COMPACT);

    event_info(&services->generator->events, "service", "service %s is %s, on %s",
               service->request.name, verb, nodes);
    free(nodes);
}

static struct service_answer describe_added(struct services *services, size_t first, bool dry_run)
{
    json_t *added = json_array();

    supply_index(services);
    for (size_t i = first; i < services->list.count; i++) {
        services->list.items[i]->trial = dry_run;
        if (!dry_run)
            announce(services, services->list.items[i], "admitted");
        json_array_append_new(added, service_describe(services, services->list.items[i]));
    }
    return (struct service_answer){dry_run ? SERVICE_DONE : SERVICE_CREATED,
                                   json_pack("{so}", "services", added)};
}

struct service_answer services_add_all(struct services *services, json_t *requests, bool dry_run)
{
    struct objection objection = {SERVICE_MALFORMED, "", {"a list of services is needed"}};
    size_t first = services->list.count, count = json_array_size(requests), done = 0;
    struct service *service;

    for (; done < count &&
           (service = admit(services, json_array_get(requests, done), NULL, &objection));
         done++)
        ARRAY_PUSH(services->list, service);

    bool sound = json_is_array(requests) && done == count &&
                 (dry_run || commit(services, &services->list, &objection));
    struct service_answer answer =
        sound ? describe_added(services, first, dry_run) : refusal_of(&objection);

    while ((dry_run || !sound) && services->list.count > first)
        services_discard(services, services->list.items[--services->list.count]);
    if (done < count)
        json_object_set_new(answer.body, "index", json_integer((json_int_t)done));
    return answer;
}

struct service_answer services_add(struct services *services, json_t *request, bool dry_run)
{
    json_t *requests = json_pack("[O?]", request);
    struct service_answer answer = services_add_all(services, requests, dry_run);
    json_t *added = json_incref(json_array_get(json_object_get(answer.body, "services"), 0));

    json_decref(requests);
    json_object_del(answer.body, "index");
    if (added) {
        json_decref(answer.body);
        answer.body = added;
    }
    return answer;
}

/* With the request's name filled in, or NULL if it has another. */
static json_t *named_request(json_t *request, const char *name, struct objection *objection)
{
    const json_t *own = json_object_get(request, "name");
    json_t *copy = json_copy(request) ?: json_null();

    if (!own || strcmp(json_string_value(own) ?: "", name) == 0) {
        json_object_set_new(copy, "name", json_string(name));
        return copy;
    }
    json_decref(copy);
    objection->outcome = SERVICE_MALFORMED;
    error_format(&objection->error, "name: a service cannot be renamed");
    return NULL;
}

struct service_answer services_replace(struct services *services, const char *name, json_t *request,
                                       bool dry_run)
{
    struct service **place = services_find(services, name);
    struct objection objection;

    if (!place)
        return not_found("service", name);
    services_follow_network(services);

    struct service *old = *place;
    json_t *named = named_request(request, name, &objection);

    ledger_book(&services->ledger, &old->request, &old->path, -1);
    struct service *fresh = named ? admit(services, named, old, &objection) : NULL;
    ledger_book(&services->ledger, &old->request, &old->path, 1);
    json_decref(named);
    if (!fresh)
        return refusal_of(&objection);
    fresh->moves = old->moves + !json_equal(fresh->named, old->named);
    fresh->trial = dry_run;
    *place = fresh;

    bool stored = !dry_run && commit(services, &services->list, &objection);

    if (stored) {
        service_inherit(fresh, old);
        announce(services, fresh, "changed");
        services->chances++;
    }
    supply_index(services);

    struct service_answer answer =
        stored || dry_run ? (struct service_answer){SERVICE_DONE, service_describe(services, fresh)}
                          : refusal_of(&objection);

    *place = stored ? fresh : old;
    services_discard(services, stored ? old : fresh);
    return answer;
}

struct service_answer services_get(struct services *services, const char *name)
{
    struct service **service = services_find(services, name);

    if (!service)
        return not_found("service", name);
    supply_index(services);
    return (struct service_answer){SERVICE_DONE, service_describe(services, *service)};
}

/* Makes `kept` the list, and leaves the old list there. */
static bool remove_services(struct services *services, service_list *kept, const service_list *gone,
                            struct objection *objection)
{
    service_list old = services->list;

    ARRAY_EACH(service, *gone)
        storage_note_deleted(services, (*service)->request.name,
                             revision_after(services->revision));
    if (!commit(services, kept, objection)) {
        ARRAY_EACH(service, *gone)
            json_object_del(services->deleted, (*service)->request.name);
        return false;
    }
    ARRAY_EACH(service, *gone) {
        event_info(&services->generator->events, "service", "service %s is deleted",
                   (*service)->request.name);
        services_discard(services, *service);
    }
    services->list = *kept;
    *kept = old;
    services->version++;
    services->chances++;
    return true;
}

static struct service_answer delete_named(struct services *services, const char *name, bool group,
                                          bool dry_run)
{
    service_list kept = {0}, gone = {0};
    struct objection objection;
    json_t *names = json_array();
    struct service_answer answer;

    ARRAY_EACH(service, services->list) {
        const char *own = group ? (*service)->request.group : (*service)->request.name;
        service_list *list = own && strcmp(own, name) == 0 ? &gone : &kept;

        ARRAY_PUSH(*list, *service);
    }
    ARRAY_EACH(service, gone)
        json_array_append_new(names, json_string((*service)->request.name));
    if (!gone.count)
        answer = not_found(group ? "group" : "service", name);
    else if (dry_run || remove_services(services, &kept, &gone, &objection))
        answer = (struct service_answer){SERVICE_DONE, json_pack("{sO}", "deleted", names)};
    else
        answer = refusal_of(&objection);
    json_decref(names);
    ARRAY_FREE(kept);
    ARRAY_FREE(gone);
    return answer;
}

struct service_answer services_delete(struct services *services, const char *name, bool dry_run)
{
    return delete_named(services, name, false, dry_run);
}

struct service_answer services_delete_group(struct services *services, const char *group,
                                            bool dry_run)
{
    return delete_named(services, group, true, dry_run);
}

struct service_answer services_choices(struct services *services, json_t *request)
{
    struct objection objection = {.outcome = SERVICE_MALFORMED};
    struct service_request question;
    json_t *body = NULL;

    if (service_request_parse(&question, request, true, &objection.error) &&
        check_network(services, &objection))
        body = search_choices(&services->ledger, &question, &objection);
    service_request_free(&question);
    return body ? (struct service_answer){SERVICE_DONE, body} : refusal_of(&objection);
}

struct services *services_open(struct generator *generator, struct error *error)
{
    struct services *services = xcalloc(1, sizeof(*services));
    const char *folder = generator->inputs.options.state_dir;

    services->generator = generator;
    services->version = services->chances = 1;
    services->deleted = json_object();
    services->opened_ms = clock_ms();
    services->file = folder ? xasprintf("%s/services.json", folder) : NULL;
    if (storage_load(services, error))
        return services;
    services_close(services);
    return NULL;
}

void services_close(struct services *services)
{
    if (!services)
        return;
    ARRAY_EACH(service, services->list)
        service_free(*service);
    ARRAY_FREE(services->list);
    json_decref(services->deleted);
    ARRAY_FREE(services->connection);
    names_free(&services->connected);
    ledger_free(&services->ledger);
    free(services->file);
    free(services);
}
