/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Placement on a worker, one request at a time, within the bandwidth that services have left. */
#include "generator/http/routes.h"

#include "generator/http/guard.h"
#include "generator/http/task.h"
#include "substrate/placement/placement.h"

struct placement_job {
    struct task task;
    struct shared_network *network;
    double *available;
    placement_fn *place;
    json_t *request;
};

static void job_free(struct task *task)
{
    struct placement_job *job = (struct placement_job *)task;

    shared_network_drop(job->network);
    free(job->available);
    json_decref(job->request);
    free(job);
}

static json_t *job_run(struct task *task, const atomic_bool *cancel)
{
    struct placement_job *job = (struct placement_job *)task;
    struct placement_setting setting = {job->network->network, job->available,
                                        PLACEMENT_DEFAULT_SECONDS, cancel};

    return job->place(&setting, job->request, &task->error);
}

static double *bandwidth_left(struct generator *generator)
{
    json_t *accounts = services_links(generator->services).body, *link;
    double *left = xcalloc(generator->network->network->links.count, sizeof(*left));
    size_t i;

    json_array_foreach(json_object_get(accounts, "links"), i, link) {
        if (i < generator->network->network->links.count &&
            !json_is_false(json_object_get(link, "up")) &&
            !json_is_true(json_object_get(link, "drained")))
            left[i] = MAX(0, json_number_value(json_object_get(link, "bandwidth")) -
                                 json_number_value(json_object_get(link, "reserved")));
    }
    json_decref(accounts);
    return left;
}

static void start(struct exchange *exchange, placement_fn *place)
{
    struct api *api = exchange->api;

    if (!exchange_need_network(exchange) || api->placer.job)
        return;

    struct placement_job *job = xmalloc(sizeof(*job));

    *job = (struct placement_job){
        .task = {.run = job_run, .free = job_free},
        .network = shared_network_hold(api->generator->network),
        .available = bandwidth_left(api->generator),
        .place = place,
        .request = exchange->body,
    };
    exchange->body = NULL;
    task_start(exchange, &api->placer, "placer", &job->task);
}

/* Admission checks the bandwidth again, which others may have taken while the worker ran. */
static void install(struct exchange *exchange, json_t *answer)
{
    json_t *requests = json_object_get(answer, "services");

    if (!requests) {
        json_object_set(answer, "error", json_object_get(answer, "reason"));
        exchange_answer(exchange, MHD_HTTP_CONFLICT, json_incref(answer));
        return;
    }

    struct service_answer added =
        services_add_all(exchange->api->generator->services, requests, exchange->dry_run);

    if (added.outcome == SERVICE_CREATED || added.outcome == SERVICE_DONE) {
        json_object_update_new(answer, added.body);
        added.body = json_incref(answer);
    }
    exchange_answer_service(exchange, added);
}

void handle_engineer(struct exchange *exchange)
{
    if (exchange->task)
        task_answer(exchange);
    else
        start(exchange, placement_engineer);
}

void handle_embed(struct exchange *exchange)
{
    bool sequence = json_object_get(exchange->body, "sequence"), wanted;

    if (!exchange_switch(exchange, "install", &wanted) || (wanted && !guard_write(exchange)))
        return;
    if (exchange->task && !wanted)
        task_answer(exchange);
    else if (exchange->task && task_result(exchange))
        install(exchange, exchange->task->answer);
    else if (wanted && sequence)
        exchange_refuse(exchange, MHD_HTTP_BAD_REQUEST,
                        "a sequence cannot be installed; send its requests one by one");
    else if (!exchange->task)
        start(exchange, sequence ? placement_embed_sequence : placement_embed);
}
