/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "generator/demands/estimate.h"

#include <math.h>

#include "substrate/generate/weights.h"

#define WORK_BUDGET 3e8 /* arcs visited in all rounds together: a second or two */
#define BAND_PRIOR 0.1  /* the traffic first guessed for a band, against all ordinary flows */
#define TRANSIT_PRIOR 1e-3
#define NEGLIGIBLE 1e-3 /* of the demand that an even matrix of the same total has */
#define VANISHING 1e-30 /* becomes 0 before it can become denormal, and slow */

enum {
    LEAST_ROUNDS = 30,
    MOST_ROUNDS = 1000,
};

bool observation_init(struct observation *observation, const struct fabric *fabric,
                      const struct plan *plan, struct error *error)
{
    size_t count = plan->substrates.count;

    if ((size_t)fabric->node_count * fabric->node_count * count > ESTIMATE_MAX_UNKNOWNS)
        return error_set(error, "routers squared times substrates is over the limit of %d",
                         ESTIMATE_MAX_UNKNOWNS);

    uint32_t *link_weights = weights_from_plan(plan, fabric->network, error);

    if (!link_weights)
        return false;
    *observation = (struct observation){
        .fabric = fabric,
        .substrate_count = count,
        .weights = fabric_weights(fabric, link_weights, count),
        .shares = {1},
        .load = xcalloc(fabric->arc_count, sizeof(double)),
        .entering = xcalloc(fabric->node_count, sizeof(double)),
        .leaving = xcalloc(fabric->node_count, sizeof(double)),
    };
    for (size_t i = 0; plan->spread && i < count; i++)
        observation->shares[i] = plan->substrates.items[i].share;
    free(link_weights);
    return true;
}

void observation_forget_rates(struct observation *observation)
{
    for (uint32_t arc = 0; arc < observation->fabric->arc_count; arc++)
        observation->load[arc] = NAN;
    for (uint32_t node = 0; node < observation->fabric->node_count; node++)
        observation->entering[node] = observation->leaving[node] = NAN;
}

void observation_free(struct observation *observation)
{
    free(observation->weights);
    free(observation->load);
    free(observation->entering);
    free(observation->leaving);
    *observation = (struct observation){0};
}

/* The unknowns of one target and substrate. */
struct column {
    struct routes routes;
    double *mbps;      /* [source] */
    double *witnesses; /* [source] how many known rates its traffic adds to */
};

/* A value for each rate of an observation. */
struct gauges {
    double *load;
    double *entering;
    double *leaving;
};

struct solver {
    const struct observation *observation;
    uint32_t nodes;
    bool has_edges;
    size_t column_count;
    struct column *columns; /* [target][substrate] */
    struct gauges gauges;
    double *at;  /* [node] zero between uses */
    double *sum; /* [node] */
};

static bool has_path(const struct solver *solver, size_t column, uint32_t source)
{
    const struct routes *plain =
        &solver->columns[column - column % solver->observation->substrate_count].routes;

    return source != plain->target && plain->distance[source] != SPF_INFINITY;
}

/* Sets sum[source] to the total of the gauges that a unit of its traffic passes. */
static void sum_along(struct solver *solver, const struct column *column)
{
    routes_mean(&column->routes, solver->gauges.load, solver->sum);
    for (uint32_t source = 0; source < solver->nodes; source++)
        solver->sum[source] +=
            solver->gauges.entering[source] + solver->gauges.leaving[column->routes.target];
}

static void mark_known(double *gauge, const double *rate, size_t count)
{
    for (size_t i = 0; i < count; i++)
        gauge[i] = !isnan(rate[i]);
}

/*
 * A router without edge counters has no passive interface, so it is likely to be there for
 * transit. The first guess only settles what the rates leave open; they can still overrule it.
 */
static double end_prior(const struct solver *solver, uint32_t node)
{
    return solver->has_edges && isnan(solver->observation->entering[node]) ? TRANSIT_PRIOR : 1;
}

static void start_column(struct solver *solver, size_t index, struct spf_tree *tree)
{
    const struct observation *observation = solver->observation;
    size_t substrate = index % observation->substrate_count;
    struct column *column = &solver->columns[index];

    routes_compute(&column->routes, observation->fabric,
                   observation->weights + substrate * observation->fabric->arc_count,
                   index / observation->substrate_count,
                   substrate ? &column[-(ptrdiff_t)substrate].routes : NULL, tree);
    column->mbps = xcalloc(solver->nodes, sizeof(double));
    column->witnesses = xcalloc(solver->nodes, sizeof(double));
    sum_along(solver, column);
    for (uint32_t source = 0; source < solver->nodes; source++) {
        if (has_path(solver, index, source) && solver->sum[source] > 0) {
            column->witnesses[source] = solver->sum[source];
            column->mbps[source] = (observation->shares[substrate] + BAND_PRIOR) *
                                   end_prior(solver, source) *
                                   end_prior(solver, column->routes.target);
        }
    }
}

static void solver_init(struct solver *solver, const struct observation *observation)
{
    uint32_t nodes = observation->fabric->node_count;
    uint32_t arcs = observation->fabric->arc_count;
    struct spf_tree tree = {0};

    *solver = (struct solver){
        .observation = observation,
        .nodes = nodes,
        .column_count = nodes * observation->substrate_count,
        .columns = xcalloc(nodes * observation->substrate_count, sizeof(struct column)),
        .gauges = {xcalloc(arcs, sizeof(double)), xcalloc(nodes, sizeof(double)),
                   xcalloc(nodes, sizeof(double))},
        .at = xcalloc(nodes, sizeof(double)),
        .sum = xcalloc(nodes, sizeof(double)),
    };
    for (uint32_t node = 0; node < nodes; node++)
        solver->has_edges |= !isnan(observation->entering[node]);
    mark_known(solver->gauges.load, observation->load, arcs);
    mark_known(solver->gauges.entering, observation->entering, nodes);
    mark_known(solver->gauges.leaving, observation->leaving, nodes);
    for (size_t i = 0; i < solver->column_count; i++)
        start_column(solver, i, &tree);
    spf_tree_free(&tree);
}

static void solver_free(struct solver *solver)
{
    for (size_t i = 0; i < solver->column_count; i++) {
        routes_free(&solver->columns[i].routes);
        free(solver->columns[i].mbps);
        free(solver->columns[i].witnesses);
    }
    free(solver->columns);
    free(solver->gauges.load);
    free(solver->gauges.entering);
    free(solver->gauges.leaving);
    free(solver->at);
    free(solver->sum);
}

static void divide_observed(double *predicted, const double *observed, size_t count)
{
    for (size_t i = 0; i < count; i++)
        predicted[i] = observed[i] > 0 && predicted[i] > 0 ? observed[i] / predicted[i] : 0;
}

/* Sets each gauge to the observed rate over the one that the present estimate would cause. */
static void compare(struct solver *solver)
{
    const struct observation *observation = solver->observation;
    struct gauges *gauges = &solver->gauges;

    memset(gauges->load, 0, observation->fabric->arc_count * sizeof(double));
    memset(gauges->entering, 0, solver->nodes * sizeof(double));
    memset(gauges->leaving, 0, solver->nodes * sizeof(double));
    for (size_t i = 0; i < solver->column_count; i++) {
        const struct column *column = &solver->columns[i];

        for (uint32_t source = 0; source < solver->nodes; source++) {
            solver->at[source] = column->mbps[source];
            gauges->entering[source] += column->mbps[source];
            gauges->leaving[column->routes.target] += column->mbps[source];
        }
        routes_carry(&column->routes, solver->at, gauges->load);
    }
    divide_observed(gauges->load, observation->load, observation->fabric->arc_count);
    divide_observed(gauges->entering, observation->entering, solver->nodes);
    divide_observed(gauges->leaving, observation->leaving, solver->nodes);
}

/* Scales each unknown by the mean of those ratios along its way. */
static void correct(struct solver *solver)
{
    for (size_t i = 0; i < solver->column_count; i++) {
        struct column *column = &solver->columns[i];

        sum_along(solver, column);
        for (uint32_t source = 0; source < solver->nodes; source++) {
            double *mbps = &column->mbps[source];

            *mbps = *mbps > VANISHING ? *mbps * solver->sum[source] / column->witnesses[source] : 0;
        }
    }
}

static struct demands collect(const struct solver *solver)
{
    size_t substrates = solver->observation->substrate_count;
    struct demands demands = {0};
    double total = 0;

    for (size_t i = 0; i < solver->column_count; i++) {
        for (uint32_t source = 0; source < solver->nodes; source++)
            total += solver->columns[i].mbps[source];
    }
    for (uint32_t target = 0; target < solver->nodes; target++) {
        for (uint32_t source = 0; source < solver->nodes; source++) {
            double mbps = 0;

            for (size_t i = 0; i < substrates; i++)
                mbps += solver->columns[target * substrates + i].mbps[source];
            if (mbps > NEGLIGIBLE * total / solver->nodes / solver->nodes)
                ARRAY_PUSH(demands.list, {source, target, mbps});
        }
    }
    return demands;
}

struct demands estimate_demands(const struct observation *observation, const atomic_bool *cancel)
{
    struct solver solver;

    solver_init(&solver, observation);

    double affordable = WORK_BUDGET / (double)solver.column_count / observation->fabric->arc_count;
    unsigned rounds = MAX(MIN(affordable, MOST_ROUNDS), LEAST_ROUNDS);

    while (rounds-- && !(cancel && atomic_load(cancel))) {
        compare(&solver);
        correct(&solver);
    }

    struct demands demands = collect(&solver);

    solver_free(&solver);
    return demands;
}
