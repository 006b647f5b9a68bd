/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Times the algorithms on a workload. */
#include <inttypes.h>
#include <stdio.h>

#include "base/clock.h"
#include "base/log.h"
#include "bench/paths/bench.h"
#include "bench/paths/boost.h"
#include "spf/path/shortest.h"

struct sample {
    enum path_status status;
    double cost;
    uint64_t labels;
    uint64_t ns, search_ns; /* the second leaves out the look-ahead */
    ARRAY(double) vectors;  /* of a Pareto set */
};

static void solve_ours(struct workload *workload, const struct path_query *query,
                       struct sample *sample)
{
    struct path_result result;
    struct error error;
    uint64_t start = clock_ns();
    bool ok = path_solve(workload->solver, query, &result, &error);
    uint64_t end = clock_ns();

    if (!ok) {
        log_error("%s", error.message);
        exit(STATUS_BAD_INPUT);
    }
    sample->ns = MIN(sample->ns, end - start);
    sample->search_ns = MIN(sample->search_ns, end - MAX(start, workload->solver->looked_ahead_ns));
    sample->status = result.status;
    sample->labels = result.labels;
    sample->cost =
        result.count ? path_value(&workload->graph, result.paths, query->objectives[0]) : NAN;
    sample->vectors.count = 0;
    for (size_t i = 0; query->pareto && i < result.count; i++)
        for (unsigned j = 0; j < query->objective_count; j++)
            ARRAY_PUSH(sample->vectors,
                       path_value(&workload->graph, &result.paths[i], query->objectives[j]));
}

static void solve_boost(struct boost_graph *graph, const struct path_query *query, bool look_ahead,
                        struct sample *sample)
{
    double limits[BOOST_MAX_LIMITS];

    for (unsigned i = 0; i < query->limit_count; i++)
        limits[i] = query->limits[i].value * (1 + PATH_TOLERANCE);

    uint64_t start = clock_ns();
    sample->cost = boost_solve(graph, query->source, query->targets[0], limits, look_ahead);
    uint64_t took = clock_ns() - start;
    sample->ns = sample->search_ns = MIN(sample->ns, took);
    sample->status = isnan(sample->cost) ? PATH_INFEASIBLE : PATH_OPTIMAL;
}

/* All queries of a workload for Boost have the same metrics. */
static struct boost_graph *copy_for_boost(const struct workload *workload)
{
    const struct path_graph *graph = &workload->graph;
    const struct path_query *query = workload->queries.items;
    const double *weights[BOOST_MAX_LIMITS + 1] = {
        graph->metrics.items[query->objectives[0]].value};

    if (query->limit_count < 1 || query->limit_count > BOOST_MAX_LIMITS) {
        log_error("boost takes one or two limits, and this experiment has %u", query->limit_count);
        exit(STATUS_BAD_INPUT);
    }
    for (unsigned i = 0; i < query->limit_count; i++)
        weights[i + 1] = graph->metrics.items[query->limits[i].metric].value;
    return boost_graph_new(workload->node_count, workload->link_count, graph->end[PATH_BACKWARD],
                           graph->end[PATH_FORWARD], weights, query->limit_count);
}

static void run_pass(struct workload *workload, const char *algorithm, double seconds,
                     struct sample *samples)
{
    struct boost_graph *boost =
        strncmp(algorithm, "boost", 5) == 0 ? copy_for_boost(workload) : NULL;
    struct path_method method = {0};
    struct error error;

    if (!boost && !path_method_parse(&method, algorithm, &error)) {
        log_error("%s", error.message);
        exit(STATUS_BAD_INPUT);
    }
    for (size_t i = 0; i < workload->queries.count; i++) {
        struct path_query *query = &workload->queries.items[i];

        query->method = method;
        query->seconds = seconds;
        if (boost)
            solve_boost(boost, query, strcmp(algorithm, "boost-look-ahead") == 0, &samples[i]);
        else
            solve_ours(workload, query, &samples[i]);
    }
    boost_graph_free(boost);
}

/* Xu et al.'s PQ: the mean distance to the nearest true vector, each metric scaled by its greatest.
 */
static double path_quality(const struct sample *found, const struct sample *truth, unsigned width)
{
    double greatest[PATH_MAX_OBJECTIVES] = {0}, total = 0;

    for (size_t i = 0; i < truth->vectors.count; i++)
        greatest[i % width] = MAX(greatest[i % width], truth->vectors.items[i]);
    for (size_t a = 0; a < found->vectors.count; a += width) {
        double nearest = INFINITY;
        for (size_t b = 0; b < truth->vectors.count; b += width) {
            double distance = 0;
            for (unsigned i = 0; i < width; i++)
                distance =
                    hypot(distance, (found->vectors.items[a + i] - truth->vectors.items[b + i]) /
                                        greatest[i]);
            nearest = MIN(nearest, distance);
        }
        total += nearest;
    }
    return total * width / (double)MAX(found->vectors.count, 1);
}

/* What the guess of A* needs is offline work, and would fall on the first algorithm alone. */
static void prepare_guess(struct workload *workload)
{
    ARRAY_EACH(query, workload->queries) {
        solver_pose(workload->solver, query);
        shortest_hops(workload->solver, PATH_FORWARD);
        shortest_hops(workload->solver, PATH_BACKWARD);
        if (workload->solver->dimensions == 2)
            blend_classes(workload->solver);
    }
}

void workload_run(struct workload *workload, const struct settings *settings)
{
    static const char *const statuses[] = {"optimal", "feasible", "infeasible", "gave-up"};
    size_t count = workload->queries.count, algorithms = 0;

    if (count == 0 || (settings->only && strcmp(settings->only, workload->name) != 0))
        return;
    while (settings->algorithms[algorithms])
        algorithms++;
    struct sample *samples = xcalloc(algorithms * count, sizeof(*samples));
    for (size_t i = 0; i < algorithms * count; i++)
        samples[i].ns = samples[i].search_ns = UINT64_MAX;
    prepare_guess(workload);
    /* Whole passes, so that no algorithm finds the caches warmed for its query by another. */
    for (uint32_t pass = 0; pass < settings->passes; pass++)
        for (size_t i = 0; i < algorithms; i++)
            run_pass(workload, settings->algorithms[i], settings->seconds, samples + i * count);
    for (size_t i = 0; i < algorithms * count; i++) {
        const struct sample *sample = &samples[i];
        unsigned width = workload->queries.items[i % count].objective_count;

        printf("%s,%s,\"%s\",%s,%.12g,%zu,%.6g,%" PRIu64 ",%" PRIu64 ",%" PRIu64 "\n",
               workload->name, workload->cases.items[i % count], settings->algorithms[i / count],
               statuses[sample->status], sample->cost, sample->vectors.count / MAX(width, 1),
               path_quality(sample, &samples[i % count], width), sample->labels, sample->ns,
               sample->search_ns);
    }
    for (size_t i = 0; i < algorithms * count; i++)
        ARRAY_FREE(samples[i].vectors);
    free(samples);
}
