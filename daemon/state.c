/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "daemon/state.h"

#include <errno.h>
#include <unistd.h>

#include "base/file.h"
#include "base/json.h"
#include "daemon/router.h"
#include "substrate/plan_file.h"

#define RETRY_S 5.0

struct write_task {
    struct disk_task task;
    struct router *router;
    struct state_file *file;
    char *folder;
    char *path;
    char *bytes;
    size_t length;
    bool written;
    struct error error;
};

static char *path_of(const struct router *router, const struct state_file *file)
{
    return xasprintf("%s/%s", router->config->state_dir, file->name);
}

static void run_write(struct disk_task *task)
{
    struct write_task *write = (struct write_task *)task;

    write->written = file_make_folder(write->folder, &write->error) &&
                     file_write_atomic(write->path, write->bytes, write->length, &write->error);
}

static void begin_write(struct router *router, struct state_file *file);

static void finish_write(struct disk_task *task, bool stopping)
{
    struct write_task *write = (struct write_task *)task;
    struct router *router = write->router;
    struct state_file *file = write->file;

    file->is_being_written = false;
    if (!write->written && !file->has_failed) {
        error_prepend(&write->error, "%s", file->failure);
        router_error(router, &router->counters.state_errors, &write->error);
    }
    if (write->written)
        router_recovered(router, &router->counters.state_errors);
    file->has_failed = !write->written;
    file->is_stored &= write->written;
    if (!stopping && write->written)
        begin_write(router, file); /* if it has changed meanwhile */
    else if (!stopping)
        ev_timer_again(router->loop, &router->state.retry);
    free(write->folder);
    free(write->path);
    free(write->bytes);
    free(write);
}

static void submit(struct router *router, struct state_file *file)
{
    struct write_task *write = xmalloc(sizeof(*write));

    *write = (struct write_task){.task = {.run = run_write, .finish = finish_write},
                                 .router = router,
                                 .file = file,
                                 .folder = xstrdup(router->config->state_dir),
                                 .path = path_of(router, file),
                                 .bytes = xmemdup(file->bytes.items, file->bytes.count),
                                 .length = file->bytes.count};
    file->is_stored = file->is_being_written = true;
    disk_submit(router->disk, &write->task);
}

static bool needs_writing(const struct state_file *file)
{
    return file->bytes.count && !file->is_stored;
}

static void begin_write(struct router *router, struct state_file *file)
{
    if (needs_writing(file) && !file->is_being_written)
        submit(router, file);
}

static void on_retry(struct ev_loop *loop, ev_timer *watcher, int events)
{
    struct router *router = watcher->data;

    (void)events;
    ev_timer_stop(loop, watcher);
    begin_write(router, &router->state.plan);
    begin_write(router, &router->state.services);
}

/* Says whether they differ from what it held. */
static bool hold(struct state_file *file, const void *bytes, size_t length)
{
    if (file->bytes.count == length && memcmp(file->bytes.items, bytes, length) == 0)
        return false;
    file->bytes.count = 0;
    ARRAY_APPEND(file->bytes, bytes, length);
    return true;
}

static bool hold_plan(struct state_file *file, const struct plan *plan)
{
    json_t *document = plan_to_json(plan);
    char *text = json_format_records(document);
    bool differs = hold(file, text, strlen(text));

    free(text);
    json_decref(document);
    return differs;
}

static void store(struct router *router, struct state_file *file)
{
    file->is_stored = file->has_failed = false;
    begin_write(router, file);
}

void state_store_plan(struct router *router, const struct plan *plan)
{
    if (hold_plan(&router->state.plan, plan))
        store(router, &router->state.plan);
}

void state_store_services(struct router *router, const struct service_set *set)
{
    struct state_file *file = &router->state.services;

    /* A router that has never had a service needs no file. */
    if ((file->bytes.count || set->routes.count) && hold(file, set->frame.items, set->frame.count))
        store(router, file);
}

void state_folder_changed(struct router *router)
{
    store(router, &router->state.plan);
    store(router, &router->state.services);
}

static bool may_exist(const char *path)
{
    return access(path, F_OK) == 0 || errno != ENOENT;
}

struct plan *state_read_plan(struct router *router)
{
    char *path = path_of(router, &router->state.plan);
    struct plan *plan = NULL;
    struct error error;

    if (may_exist(path) && !(plan = plan_read(path, &error))) {
        error_prepend(&error, "starting without the stored plan");
        router_error(router, &router->counters.state_errors, &error);
    }
    router->state.plan.is_stored = plan && hold_plan(&router->state.plan, plan);
    free(path);
    return plan;
}

struct service_set *state_read_services(struct router *router)
{
    struct state_file *file = &router->state.services;
    char *path = path_of(router, file), *bytes = NULL;
    struct service_set *set = NULL;
    struct error error;
    size_t length;

    if (may_exist(path)) {
        bytes = file_read(path, FRAME_HEADER_SIZE + FRAME_MAX_BODY, &length, &error);
        if (bytes && !(set = service_set_parse((const uint8_t *)bytes, length, &error)))
            error_prepend(&error, "%s", path);
        if (!set) {
            error_prepend(&error, "starting without the stored services");
            router_error(router, &router->counters.state_errors, &error);
        }
    }
    file->is_stored = set && hold(file, set->frame.items, set->frame.count);
    free(bytes);
    free(path);
    return set;
}

void state_start(struct router *router)
{
    struct state *state = &router->state;

    state->plan =
        (struct state_file){.name = "plan.json", .failure = "the plan runs, but is not stored"};
    state->services = (struct state_file){.name = "services.frame",
                                          .failure = "the services run, but are not stored"};
    ev_timer_init(&state->retry, on_retry, 0, RETRY_S);
    state->retry.data = router;
}

void state_stop(struct router *router)
{
    struct state_file *files[] = {&router->state.plan, &router->state.services};

    if (!router->disk)
        return;
    ev_timer_stop(router->loop, &router->state.retry);
    for (size_t i = 0; i < LENGTH_OF(files); i++)
        if (needs_writing(files[i]))
            submit(router, files[i]);
    disk_stop(router->disk);
    router->disk = NULL;
    for (size_t i = 0; i < LENGTH_OF(files); i++)
        ARRAY_FREE(files[i]->bytes);
}
