/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "daemon/reload.h"

#include "channel/control.h"
#include "daemon/router.h"
#include "substrate/plan_file.h"

struct reading {
    struct disk_task task;
    struct router *router;
    struct config *config;
    struct plan *plan;
    struct error error;
};

static void read_files(struct disk_task *task)
{
    struct reading *reading = (struct reading *)task;

    reading->config = config_load(reading->router->argc, reading->router->argv, &reading->error);
    if (reading->config && reading->config->plan)
        reading->plan = plan_read(reading->config->plan, &reading->error);
}

/* On success the router has taken over what was read. */
static bool apply(struct router *router, struct reading *reading)
{
    if (!reading->config || !config_check_change(router->config, reading->config, &reading->error))
        return false;
    if (reading->config->plan && !reading->plan) {
        router->counters.plans_refused++;
        return false;
    }
    return router_reconfigure(router, reading->config, reading->plan, &reading->error);
}

static void conclude(struct router *router, bool succeeded, const struct error *error)
{
    struct reload *reload = &router->reload;

    *reload = (struct reload){.has_outcome = true, .succeeded = succeeded, .error = *error};
    if (succeeded) {
        log_info("reloaded");
    } else {
        error_prepend(&reload->error, "reload refused, so nothing has changed");
        router_error(router, &router->counters.reloads_refused, &reload->error);
    }
    control_answer_waiting(router->control);
    reload->has_outcome = false;
}

static void finish(struct disk_task *task, bool stopping)
{
    struct reading *reading = (struct reading *)task;
    struct router *router = reading->router;
    bool outdated = stopping || router->reload.again;
    bool applied = !outdated && apply(router, reading);

    if (!applied) {
        config_free(reading->config);
        if (reading->plan)
            plan_free(reading->plan);
    }
    router->reload = (struct reload){0};
    if (!outdated)
        conclude(router, applied, &reading->error);
    else if (!stopping)
        reload_begin(router);
    free(reading);
}

void reload_begin(struct router *router)
{
    router->reload.again = router->reload.is_reading;
    if (router->reload.is_reading)
        return;

    struct reading *reading = xmalloc(sizeof(*reading));
    *reading = (struct reading){.task = {.run = read_files, .finish = finish}, .router = router};
    router->reload.is_reading = true;
    disk_submit(router->disk, &reading->task);
}
