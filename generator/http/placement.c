/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Placement on a worker, one request at a time, within the bandwidth that services have left. */
#include "generator/http/routes.h"

#include "substrate/placement/placement.h"

struct placement_job {
    struct api *api;
    struct shared_network *network;
    double *available;
    placement_fn *place;
    json_t *request;
    bool install;
    bool abandoned; /* by its exchange, and so to be freed when it is done */

    json_t *answer;
    struct error error;
};

static void job_free(struct placement_job *job)
{
    shared_network_drop(job->network);
    free(job->available);
    json_decref(job->request);
    json_decref(job->answer);
    free(job);
}

static void job_run(void *argument, const atomic_bool *cancel)
{
    struct placement_job *job = argument;
    struct placement_setting setting = {job->network->network, job->available,
                                        PLACEMENT_DEFAULT_SECONDS, cancel};

    job->answer = job->place(&setting, job->request, &job->error);
}

static void job_done(void *argument, bool cancelled)
{
    struct placement_job *job = argument;

    (void)cancelled;
    job->api->wake(job->api);
    if (job->abandoned)
        job_free(job);
}

void placement_abandon(struct exchange *exchange)
{
    if (exchange->job && exchange->api->placer.job == exchange->job) {
        exchange->job->abandoned = true;
        worker_cancel(&exchange->api->placer);
    } else if (exchange->job) {
        job_free(exchange->job);
    }
    exchange->job = NULL;
}

static double *bandwidth_left(struct generator *generator)
{
    json_t *accounts = services_links(generator->services).body, *link;
    double *left = xcalloc(generator->network->network->links.count, sizeof(*left));
    size_t i;

    json_array_foreach(json_object_get(accounts, "links"), i, link) {
        if (json_is_true(json_object_get(link, "up")) &&
            !json_is_true(json_object_get(link, "drained")))
            left[i] = MAX(0, json_number_value(json_object_get(link, "bandwidth")) -
                                 json_number_value(json_object_get(link, "reserved")));
    }
    json_decref(accounts);
    return left;
}

static void start(struct exchange *exchange, placement_fn *place, bool install)
{
    struct api *api = exchange->api;

    if (!exchange_need_network(exchange) || api->placer.job)
        return;
    exchange->job = xmalloc(sizeof(*exchange->job));
    *exchange->job = (struct placement_job){
        .api = api,
        .network = shared_network_hold(api->generator->network),
        .available = bandwidth_left(api->generator),
        .place = place,
        .request = exchange->body,
        .install = install,
    };
    exchange->body = NULL;
    worker_start(&api->placer, api->generator->loop, "placer", job_run, job_done, exchange->job);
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

    struct service_answer added = services_add_all(exchange->api->generator->services, requests);

    if (added.outcome == SERVICE_CREATED) {
        json_object_update_new(answer, added.body);
        added.body = json_incref(answer);
    }
    exchange_answer_service(exchange, added);
}

static void finish(struct exchange *exchange)
{
    const struct placement_job *job = exchange->job;

    if (exchange->api->placer.job == job)
        return;
    if (!job->answer)
        exchange_refuse(exchange, MHD_HTTP_BAD_REQUEST, "%s", job->error.message);
    else if (job->install)
        install(exchange, job->answer);
    else
        exchange_answer(exchange, MHD_HTTP_OK, json_incref(job->answer));
}

void handle_engineer(struct exchange *exchange)
{
    if (exchange->job)
        finish(exchange);
    else
        start(exchange, placement_engineer, false);
}

void handle_embed(struct exchange *exchange)
{
    char *flag = exchange_parameter(exchange, "install");
    bool wanted = flag && strcmp(flag, "true") == 0;
    bool sequence = json_object_get(exchange->body, "sequence");

    if (exchange->job)
        finish(exchange);
    else if (flag && !wanted && strcmp(flag, "false") != 0)
        exchange_refuse(exchange, MHD_HTTP_BAD_REQUEST, "install is true or false");
    else if (wanted && sequence)
        exchange_refuse(exchange, MHD_HTTP_BAD_REQUEST,
                        "a sequence cannot be installed; send its requests one by one");
    else
        start(exchange, sequence ? placement_embed_sequence : placement_embed, wanted);
    free(flag);
}
