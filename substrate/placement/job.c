/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "substrate/placement/job.h"

#include "base/clock.h"
#include "substrate/paths/path_json.h"
#include "substrate/placement/fields.h"

#define MAX_SECONDS 86400
/* The path engine has no cancel flag, so this bounds the wait for a cancelled job. */
#define SEARCH_SECONDS 2
#define SEARCH_BYTES ((size_t)256 << 20)
#define IDLE_WATTS 1.7
#define FULL_WATTS 2.0

static void copy_bandwidths(struct job *job, const double *available)
{
    job->capacity = network_capacities(job->network);
    job->available = xcalloc(job->link_count, sizeof(double));
    job->load = xcalloc(job->link_count, sizeof(double));
    for (uint32_t link = 0; link < job->link_count; link++) {
        double left = available ? available[link] : job->capacity[link];

        job->available[link] = left >= PLACEMENT_MIN_AMOUNT ? MIN(left, PLACEMENT_MAX_AMOUNT) : 0;
    }
}

bool job_init(struct job *job, const struct placement_setting *setting, const json_t *request,
              struct error *error)
{
    double seconds = setting->seconds > 0 ? setting->seconds : PLACEMENT_DEFAULT_SECONDS;

    *job = (struct job){
        .network = setting->network,
        .node_count = names_count(&setting->network->nodes),
        .link_count = (uint32_t)setting->network->links.count,
        .cancel = setting->cancel,
    };
    path_network_init(&job->paths, job->network);
    job->price = path_graph_add_metric(&job->paths.graph, PATH_ADDITIVE);
    if (!json_is_object(request))
        return error_set(error, "a request must be a JSON object");
    if (!json_object_get(request, "version"))
        return error_set(error, "the request has no version; add \"version\": %d",
                         PLACEMENT_VERSION);
    if (json_number_value(json_object_get(request, "version")) != PLACEMENT_VERSION)
        return error_set(error, "version: this release reads version %d, a plain number",
                         PLACEMENT_VERSION);
    if (!field_number(request, "time-limit", 0.001, MAX_SECONDS, &seconds, error))
        return false;
    if (setting->seconds > 0)
        seconds = MIN(seconds, setting->seconds);
    job->deadline_ns = clock_ns() + (uint64_t)(MIN(seconds, MAX_SECONDS) * 1e9);
    copy_bandwidths(job, setting->available);
    return true;
}

void job_free(struct job *job)
{
    path_network_free(&job->paths);
    free(job->capacity);
    free(job->available);
    free(job->load);
}

static bool cancelled(const struct job *job)
{
    return job->cancel && atomic_load(job->cancel);
}

double job_seconds_left(const struct job *job)
{
    uint64_t now = clock_ns();

    return cancelled(job) || now >= job->deadline_ns ? 0 : (double)(job->deadline_ns - now) / 1e9;
}

const char *job_stopped(const struct job *job)
{
    if (job_seconds_left(job) > 0)
        return NULL;
    return cancelled(job) ? "the search was cancelled" : "the time limit was reached";
}

struct path_result job_search(const struct job *job, struct path_solver *solver,
                              struct path_query *query)
{
    double left = job_seconds_left(job);
    struct path_result result;
    struct error error;

    query->objective_count = 1;
    query->target_count = 1;
    query->seconds = MIN(left, SEARCH_SECONDS);
    query->bytes = SEARCH_BYTES;
    if (left > 0 && path_solve(solver, query, &result, &error))
        return result;
    return (struct path_result){.status = PATH_GAVE_UP, .over_budget = true};
}

void path_assign(struct path *path, const uint32_t *links, size_t count)
{
    path->links.count = 0;
    for (size_t i = 0; i < count; i++)
        ARRAY_PUSH(path->links, links[i]);
}

bool path_has_links(const struct path *path, const uint32_t *links, size_t count)
{
    return path->links.count == count &&
           (count == 0 || memcmp(path->links.items, links, count * sizeof(*links)) == 0);
}

json_t *job_number(double value)
{
    return path_json_number(value, 13);
}

json_t *job_describe_limits(const struct job *job, const struct limits *limits)
{
    json_t *object = json_object();

    for (unsigned i = 0; i < limits->count; i++)
        json_object_set_new(object, path_network_metric_name(&job->paths, limits->items[i].metric),
                            job_number(limits->items[i].value));
    return object;
}

void job_describe_path(const struct job *job, json_t *object, uint32_t source,
                       const struct path *path, const struct limits *limits)
{
    struct limits values = *limits;

    path_json_route(object, job->network, source, path);
    for (unsigned i = 0; i < values.count; i++)
        values.items[i].value = path_value(&job->paths.graph, path, values.items[i].metric);

    json_t *metrics = job_describe_limits(job, &values);
    json_object_set_new(metrics, "hops", json_integer((json_int_t)path->links.count));
    json_object_set_new(object, "metrics", metrics);
}

json_t *job_describe_energy(const struct job *job)
{
    double idle = IDLE_WATTS * job->link_count, extra = 0;

    for (uint32_t link = 0; link < job->link_count; link++)
        extra += (FULL_WATTS - IDLE_WATTS) * job->load[link] / job->capacity[link];
    return json_pack("{so so}", "watts", job_number(idle + extra), "percent_above_idle",
                     job_number(idle > 0 ? 100 * extra / idle : 0));
}
