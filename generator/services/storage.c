/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * services.json in the state folder, one service a line, replaced atomically:
 *
 *     {"version": 1, "deleted": {"old": 1766217600000}, "services": [
 *     {"request": {...}, "path": {"nodes": [...]}, "moves": 0, "revision": 1766217600001}]}
 *
 * "deleted" and "revision" may be absent. A record has a "rank" if that is not its match's own.
 */
#include <errno.h>
#include <unistd.h>

#include "base/file.h"
#include "base/json.h"
#include "base/text.h"
#include "channel/printable.h"
#include "generator/revision.h"
#include "generator/services/internal.h"

#define MAX_FILE_SIZE ((size_t)1 << 30)

enum {
    STORAGE_VERSION = 1,
    MAX_DELETED = 2 * SERVICES_MAX,
};

static bool is_path(const json_t *nodes)
{
    json_t *seen = json_array();
    size_t count = 0;

    for (json_t *node; json_is_string(node = json_array_get(nodes, count)) &&
                       !texts_include(seen, json_string_value(node));
         count++)
        json_array_append(seen, node);
    json_decref(seen);
    return json_is_array(nodes) && count == json_array_size(nodes) && count != 1;
}

static uint64_t revision_in(const json_t *number)
{
    return MIN((uint64_t)MAX(json_integer_value(number), 0), REVISION_LIMIT);
}

struct service *storage_read_record(struct services *services, json_t *record, struct error *error)
{
    struct service *service = xcalloc(1, sizeof(*service));
    json_t *named = json_object_get(record, "path"), *rank = json_object_get(record, "rank");
    const char *shortfall = json_string_value(json_object_get(record, "shortfall"));

    if (!service_request_parse(&service->request, json_object_get(record, "request"), false,
                               error) ||
        !(is_path(json_object_get(named, "nodes")) || error_set(error, "its path is damaged"))) {
        service_free(service);
        return NULL;
    }
    if (json_is_integer(rank) && json_integer_value(rank) >= 0 &&
        json_integer_value(rank) < MATCH_RANKS)
        service->request.rank = json_integer_value(rank);
    service->request.admitted = true;
    service->revision = revision_in(json_object_get(record, "revision"));
    service->moves = json_integer_value(json_object_get(record, "moves"));
    service->shortfall = shortfall ? xstrdup(shortfall) : NULL;
    services->revision = MAX(services->revision, service->revision);
    service_name_path(services, service, json_incref(named));
    return service;
}

void storage_note_deleted(struct services *services, const char *name, uint64_t revision)
{
    json_t *deleted = services->deleted;

    revision = MIN(revision, REVISION_LIMIT);
    services->revision = MAX(services->revision, revision);
    json_object_del(deleted, name);
    json_object_set_new(deleted, name, json_integer((json_int_t)revision));
    if (json_object_size(deleted) > MAX_DELETED)
        json_object_del(deleted, json_object_iter_key(json_object_iter(deleted)));
}

static bool read_service(struct services *services, json_t *record, struct names *names,
                         struct error *error)
{
    struct service *service = storage_read_record(services, record, error);

    if (!service)
        return false;
    ARRAY_PUSH(services->list, service);
    return names_add(names, service->request.name) + 1 == services->list.count ||
           error_set(error, "the name %s is used twice", service->request.name);
}

static bool read_document(struct services *services, const json_t *document, struct error *error)
{
    json_int_t version = json_integer_value(json_object_get(document, "version"));
    const json_t *records = json_object_get(document, "services");
    struct names names = {0};
    const char *name;
    json_t *revision;
    bool sound = true;

    if (version > STORAGE_VERSION)
        return error_set(error, "version %lld is from a later release", version);
    if (version < 1 || !json_is_array(records) || json_array_size(records) > SERVICES_MAX)
        return error_set(error, "it is not a file of services");
    for (size_t i = 0; sound && i < json_array_size(records); i++)
        sound = read_service(services, json_array_get(records, i), &names, error) ||
                error_wrap(error, "service %zu", i + 1);
    json_object_foreach(json_object_get(document, "deleted"), name, revision)
        storage_note_deleted(services, name, revision_in(revision));
    services->has_history = true;
    names_free(&names);
    return sound;
}

/* Routers would return only the services that have a match, so a damaged file is not passed over.
 */
bool storage_load(struct services *services, struct error *error)
{
    if (!services->file || (access(services->file, F_OK) != 0 && errno == ENOENT))
        return true;

    char *text = text_read(services->file, MAX_FILE_SIZE, error);
    json_t *document = text ? json_parse_text(text, services->file, error) : NULL;
    bool sound = document && (read_document(services, document, error) ||
                              error_wrap(error, "%s", services->file));

    json_decref(document);
    free(text);
    return sound || error_wrap(error, "repair this file, or move it to give up its services");
}

static const char *line_of(struct service *service)
{
    if (!service->stored) {
        json_t *record =
            json_pack("{sO sO sI sI}", "request", service->request.document, "path", service->named,
                      "moves", service->moves, "revision", (json_int_t)service->revision);

        if (service->request.rank != service_request_own_rank(&service->request))
            json_object_set_new(record, "rank", json_integer(service->request.rank));
        if (service->shortfall)
            json_object_set_new(record, "shortfall", printable_json(service->shortfall));
        service->stored = json_dumps(record, JSON_COMPACT);
        json_decref(record);
    }
    return service->stored;
}

char *storage_text(const struct services *services, const service_list *list)
{
    char *text = NULL;
    size_t length = 0;
    FILE *out = open_memstream(&text, &length);

    if (!out)
        abort(); /* out of memory, as in base/alloc.h */
    fprintf(out, "{\"version\": %d, \"deleted\": ", STORAGE_VERSION);
    json_dumpf(services->deleted, out, JSON_COMPACT);
    fputs(", \"services\": [", out);
    ARRAY_EACH(service, *list)
        fprintf(out, "%s\n%s", service == list->items ? "" : ",", line_of(*service));
    fputs("\n]}\n", out);
    if (fclose(out) != 0)
        abort();
    return text;
}

bool storage_save(struct services *services, const service_list *list, struct error *error)
{
    char *text = services->file ? storage_text(services, list) : NULL;
    bool written = !text || file_write_atomic(services->file, text, strlen(text), error);

    free(text);
    if (written) {
        services->has_history = true;
        services->saves++;
        services->save_due_ms = 0;
    } else {
        error_prepend(error, "the services cannot be stored");
        services->generator->count.state_errors++;
        generator_note_error(services->generator, error);
    }
    return written;
}
