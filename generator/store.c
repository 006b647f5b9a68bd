/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "generator/store.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <sys/file.h>
#include <unistd.h>

#include "base/file.h"
#include "base/json.h"
#include "base/log.h"
#include "generator/revision.h"
#include "substrate/plan_file.h"

#define MAX_FILE_SIZE ((size_t)1 << 30)

enum {
    STORE_VERSION = 1,
};

static void empty(struct store *store)
{
    plan_free(store->current);
    plan_free(store->previous);
    dampened_free(&store->topology);
    matrix_list_free(&store->demands);
    *store = (struct store){.path = store->path, .lock = store->lock};
}

static bool read_plan(struct plan **plan, json_t *document, struct error *error)
{
    return json_is_null(document) || (*plan = plan_from_json(document, error)) != NULL;
}

static bool read_document(struct store *store, json_t *document, struct error *error)
{
    json_t *current, *previous, *topology, *demands, *item;
    json_int_t version, serial,
        revision = json_integer_value(json_object_get(document, "revision"));
    json_error_t complaint;
    const char *basis;
    int pinned;
    size_t i;

    if (json_unpack_ex(document, &complaint, 0, "{sI sI ss sb so so so so}", "version", &version,
                       "serial", &serial, "basis", &basis, "pinned", &pinned, "current", &current,
                       "previous", &previous, "topology", &topology, "demands", &demands) < 0)
        return error_set(error, "%s", complaint.text);
    store->serial = MAX(serial, 0);
    store->basis = strtoull(basis, NULL, 16);
    json_array_foreach(demands, i, item) {
        ARRAY_EXTEND(store->demands, i + 1);
        if (!matrix_from_json(&store->demands.items[i], item, error))
            return false;
    }
    if (!read_plan(&store->current, current, error) ||
        !read_plan(&store->previous, previous, error))
        return false;
    store->revision = MIN((uint64_t)MAX(revision, store->current != NULL), REVISION_LIMIT);
    store->pinned = pinned && store->current;
    store->imposed = store->pinned && json_is_true(json_object_get(document, "imposed"));
    return dampened_from_json(&store->topology, topology, error);
}

static void set_aside(struct store *store, const struct error *error)
{
    char *aside = xasprintf("%s.damaged", store->path);

    log_warning("%s; starting afresh, and %s", error->message,
                rename(store->path, aside) == 0 ? "keeping the file as state.json.damaged"
                                                : "the file cannot be set aside");
    free(aside);
    empty(store);
}

static bool load(struct store *store, struct error *error)
{
    size_t length;
    char *text = file_read(store->path, MAX_FILE_SIZE, &length, error);

    if (!text)
        return false;

    json_t *document = json_parse_text(text, store->path, error);
    json_int_t version = json_integer_value(json_object_get(document, "version"));

    if (version > STORE_VERSION)
        error_format(error, "%s: version %lld is from a later release; run that, or move the file",
                     store->path, version);
    else if (!document ||
             !(read_document(store, document, error) || error_wrap(error, "%s", store->path)))
        set_aside(store, error);
    json_decref(document);
    free(text);
    return version <= STORE_VERSION;
}

bool store_open(struct store *store, const char *folder, struct error *error)
{
    if (!file_make_folder(folder, error))
        return false;
    store->lock = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (store->lock < 0)
        return error_set(error, "%s: %s", folder, strerror(errno));
    store->path = xasprintf("%s/state.json", folder);
    if (flock(store->lock, LOCK_EX | LOCK_NB) < 0 && errno == EWOULDBLOCK)
        return error_set(error, "%s: another mcpr-gen is using this folder", folder);
    return access(store->path, F_OK) != 0 || load(store, error);
}

void store_close(struct store *store)
{
    empty(store);
    if (store->path)
        close(store->lock);
    free(store->path);
}

char *store_export(const struct store *store)
{
    json_t *demands = json_array();

    ARRAY_EACH(matrix, store->demands)
        json_array_append_new(demands, matrix_to_json(matrix));

    /* clang-format off */
    json_t *document = json_pack("{si sI sI so sb sb so? so? so so}",
                                 "version", STORE_VERSION,
                                 "serial", (json_int_t)store->serial,
                                 "revision", (json_int_t)store->revision,
                                 "basis", json_sprintf("%016" PRIx64, store->basis),
                                 "pinned", store->pinned,
                                 "imposed", store->imposed,
                                 "current", store->current ? plan_to_json(store->current) : NULL,
                                 "previous", store->previous ? plan_to_json(store->previous) : NULL,
                                 "topology", dampened_to_json(&store->topology),
                                 "demands", demands);
    /* clang-format on */
    char *text = json_dumps(document, JSON_COMPACT);

    json_decref(document);
    return text;
}

bool store_save(const struct store *store, struct error *error)
{
    char *text = store->path ? store_export(store) : NULL;
    bool written = !text || file_write_atomic(store->path, text, strlen(text), error);

    free(text);
    return written;
}

bool store_import(struct store *store, const char *text, struct error *error)
{
    json_t *document = json_parse_text(text, "the state", error);
    struct store next = {.path = store->path, .lock = store->lock};
    bool sound = document &&
                 (json_integer_value(json_object_get(document, "version")) <= STORE_VERSION ||
                  error_set(error, "the state is from a later release")) &&
                 read_document(&next, document, error);

    json_decref(document);
    empty(sound ? store : &next);
    if (sound)
        *store = next;
    return sound;
}
