/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Requests for traffic engineering, and their answers. */
#include <math.h>

#include "substrate/paths/path_json.h"
#include "substrate/placement/fields.h"
#include "substrate/placement/flows.h"

#define DEFAULT_LP_COUNT 4

enum method {
    METHOD_LP,
    METHOD_GREEDY,
};

static const char *const method_names[] = {"lp", "greedy", NULL};
static const char *const path_names[] = {"constrained", "shortest", NULL};

/* `flow` arrives with the request's limits. */
static bool read_flow(struct job *job, const json_t *object, bool by_fraction, struct flow *flow,
                      struct error *error)
{
    if (!fields_check(object, WORDS("name", "from", "to", "bandwidth", "weight", "max"),
                      WORDS("from", "to"), error))
        return false;
    if (!path_json_router(job->network, json_object_get(object, "from"), &flow->source, error))
        return error_wrap(error, "from");
    if (!path_json_router(job->network, json_object_get(object, "to"), &flow->target, error))
        return error_wrap(error, "to");
    if (flow->source == flow->target)
        return error_set(error, "from and to are the same router");
    if (!field_name(object, "name", &flow->name, error) ||
        !field_number(object, "bandwidth", PLACEMENT_MIN_AMOUNT, PLACEMENT_MAX_AMOUNT,
                      &flow->demand, error) ||
        !field_number(object, "weight", 0.001, 1000, &flow->weight, error) ||
        !field_limits(job, object, "max", &flow->limits, error))
        return false;
    if (by_fraction && isinf(flow->demand))
        return error_set(error, "fairness by fraction needs a bandwidth for every flow");
    flow->weight *= by_fraction ? flow->demand : 1;
    return true;
}

static bool read_flows(struct engineering *engineering, const json_t *request, struct error *error)
{
    struct flow usual = {.demand = INFINITY, .weight = 1};
    unsigned by_fraction = 0;
    double heaviest = 0;
    json_t *object;
    size_t i;

    if (!field_choice(request, "fairness", WORDS("rate", "fraction"), &by_fraction, error) ||
        !field_limits(&engineering->job, request, "max", &usual.limits, error) ||
        !field_list(request, "flows", 1, ENGINEER_MAX_FLOWS, error))
        return false;
    json_array_foreach(json_object_get(request, "flows"), i, object) {
        struct flow flow = usual;

        if (!read_flow(&engineering->job, object, by_fraction, &flow, error))
            return error_wrap(error, "flow %zu", i + 1);
        heaviest = MAX(heaviest, flow.weight);
        ARRAY_PUSH(engineering->flows, flow);
    }
    ARRAY_EACH(flow, engineering->flows)
        flow->weight /= heaviest;
    return true;
}

/* Plain shortest paths follow the delay, as in the paper, where every link has one. */
static bool read_objective(struct engineering *engineering, const json_t *request,
                           struct error *error)
{
    unsigned constrained = PATH_HOPS, shortest;

    if (!path_network_metric(&engineering->job.paths, "delay", &shortest, error))
        shortest = PATH_HOPS;
    if (!field_metric(&engineering->job, request, "minimize", &constrained, error) ||
        !field_metric(&engineering->job, request, "shortest-by", &shortest, error))
        return false;
    engineering->objective = engineering->shortest ? shortest : constrained;
    return true;
}

static bool read_request(struct engineering *engineering, const json_t *request, unsigned *method,
                         struct error *error)
{
    unsigned shortest = 0;

    if (!fields_check(request,
                      WORDS("version", "flows", "max", "method", "paths", "count", "minimize",
                            "shortest-by", "fairness", "assume", "time-limit"),
                      WORDS("flows"), error) ||
        !field_assumptions(&engineering->job, request, error) ||
        !field_choice(request, "method", method_names, method, error) ||
        !field_choice(request, "paths", path_names, &shortest, error))
        return false;
    engineering->shortest = shortest;
    engineering->count = *method == METHOD_LP ? DEFAULT_LP_COUNT : ENGINEER_MAX_COUNT;
    if (!field_count(request, "count", 1, ENGINEER_MAX_COUNT, &engineering->count, error) ||
        !read_objective(engineering, request, error) || !read_flows(engineering, request, error))
        return false;
    if (*method == METHOD_LP &&
        engineering->flows.count * engineering->count > ENGINEER_MAX_LP_TUNNELS)
        return error_set(error,
                         "%zu flows of %u paths are more than the %d paths that lp takes; lower "
                         "the count or choose the method greedy",
                         engineering->flows.count, engineering->count, ENGINEER_MAX_LP_TUNNELS);
    return true;
}

static void sum_loads(struct engineering *engineering)
{
    struct job *job = &engineering->job;

    memset(job->load, 0, job->link_count * sizeof(*job->load));
    ARRAY_EACH(flow, engineering->flows)
        ARRAY_EACH(tunnel, flow->tunnels)
            ARRAY_EACH(link, tunnel->path.links)
                job->load[*link] += tunnel->mbps;
}

/* Takes back what a solver's tolerance, or its early end, put above a demand or a link's room. */
static void trim(struct engineering *engineering)
{
    const struct job *job = &engineering->job;

    sum_loads(engineering);
    ARRAY_EACH(flow, engineering->flows) {
        double rate = flow_rate(flow);

        ARRAY_EACH(tunnel, flow->tunnels) {
            double factor = rate > flow->demand ? flow->demand / rate : 1;

            ARRAY_EACH(link, tunnel->path.links)
                if (job->load[*link] > job->available[*link])
                    factor = MIN(factor, job->available[*link] / job->load[*link]);
            tunnel->mbps *= factor;
        }
    }
    sum_loads(engineering);
}

static const char *flow_state(const struct engineering *engineering, const struct flow *flow)
{
    if (flow_rate(flow) >= flow->demand * (1 - 1e-6))
        return "met";
    if (flow->tunnels.count)
        return flow->settled && !engineering->trouble ? "limited" : "gave-up";
    if (!flow->searched)
        return "gave-up";
    return engineering->shortest ? "no-shortest-path" : "no-path";
}

static json_t *describe_flow(const struct engineering *engineering, const struct flow *flow)
{
    const struct names *nodes = &engineering->job.network->nodes;
    json_t *paths = json_array();

    ARRAY_EACH(tunnel, flow->tunnels) {
        if (tunnel->mbps <= 0)
            continue;

        json_t *path = json_pack("{so}", "rate", job_number(tunnel->mbps));
        job_describe_path(&engineering->job, path, flow->source, &tunnel->path, &flow->limits);
        json_array_append_new(paths, path);
    }
    return json_pack("{ss* ss ss so* so ss so}", "name", flow->name, "from",
                     names_at(nodes, flow->source), "to", names_at(nodes, flow->target),
                     "bandwidth", isinf(flow->demand) ? NULL : job_number(flow->demand), "rate",
                     job_number(flow_rate(flow)), "state", flow_state(engineering, flow), "paths",
                     paths);
}

static json_t *describe(const struct engineering *engineering, unsigned method)
{
    const struct job *job = &engineering->job;
    const char *reason = engineering->trouble, *status = "feasible";
    double throughput = 0, carried = 0, least = INFINITY;
    json_t *flows = json_array();

    ARRAY_EACH(flow, engineering->flows) {
        throughput += flow_rate(flow);
        least = MIN(least, flow_rate(flow));
        json_array_append_new(flows, describe_flow(engineering, flow));
    }
    for (uint32_t link = 0; link < job->link_count; link++)
        carried += job->load[link];
    if (reason && job_stopped(job))
        reason = job_stopped(job);
    if (throughput > 0) {
        status = method == METHOD_LP && !reason ? "optimal" : status;
    } else if (reason || engineering->shortest) {
        status = "gave-up";
        reason = reason ? reason : "no shortest path is within its flow's limits";
    } else {
        status = "infeasible";
        reason = "no flow has a path within its limits";
    }
    return json_pack("{si ss ss* ss ss so so so so so}", "version", PLACEMENT_VERSION, "status",
                     status, "reason", reason, "method", method_names[method], "paths",
                     path_names[engineering->shortest], "throughput", job_number(throughput),
                     "least_rate", job_number(least), "mean_hops",
                     job_number(throughput > 0 ? carried / throughput : 0), "energy",
                     job_describe_energy(job), "flows", flows);
}

json_t *placement_engineer(const struct placement_setting *setting, const json_t *request,
                           struct error *error)
{
    struct engineering engineering = {0};
    struct job *job = &engineering.job;
    unsigned method = METHOD_LP;
    json_t *answer = NULL;

    if (job_init(job, setting, request, error) &&
        read_request(&engineering, request, &method, error)) {
        engineering.solver = path_solver_new(&job->paths.graph);
        engineering.full = xcalloc(job->link_count, sizeof(bool));
        for (uint32_t link = 0; link < job->link_count; link++)
            engineering.full[link] = job->available[link] == 0;
        (method == METHOD_LP ? engineer_lp : engineer_greedy)(&engineering);
        trim(&engineering);
        answer = describe(&engineering, method);
        path_solver_free(engineering.solver);
    }
    ARRAY_EACH(flow, engineering.flows) {
        ARRAY_EACH(tunnel, flow->tunnels)
            ARRAY_FREE(tunnel->path.links);
        ARRAY_FREE(flow->tunnels);
    }
    ARRAY_FREE(engineering.flows);
    free(engineering.full);
    job_free(job);
    return answer;
}
