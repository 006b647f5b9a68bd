/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "substrate/evaluate/evaluate.h"

#include <math.h>

#include "base/clock.h"
#include "base/cpu.h"
#include "substrate/evaluate/assume.h"
#include "substrate/evaluate/failures.h"
#include "substrate/evaluate/optimum.h"
#include "substrate/generate/generate.h"
#include "substrate/generate/weights.h"

/* What the evaluations before and after a change have in common. */
struct task {
    const struct plan *plan;
    const struct evaluate_options *options;
    uint32_t *link_weights; /* [substrate][link] */
    struct budget budget;
};

struct solving {
    struct split *split;
    struct solve_limits limits;
    struct interval best_split;
    struct interval optimum;
};

static void solve(void *context, size_t task, unsigned thread)
{
    struct solving *solving = context;

    (void)thread;
    if (task == 0)
        solving->best_split = split_solve(solving->split, &solving->limits);
    else
        solving->optimum = optimum_solve(solving->split->traffic, 0, &solving->limits);
}

static void record_usage(struct usage_figures *usage, const struct split *split)
{
    const struct fabric *fabric = split->traffic->fabric;

    usage->maximum = congestion_maximum(&split->congestion);
    usage->worst_link = NETWORK_NO_LINK;
    usage->utilisation = xcalloc(fabric->network->links.count, sizeof(double));
    for (uint32_t arc = 0; arc < fabric->arc_count; arc++)
        usage->utilisation[fabric->in.link[arc]] =
            fmax(split->congestion.load[arc], 0) / fabric->capacity[arc];
}

/* Leaves the split at its best. */
static void measure_usages(struct evaluation *evaluation, struct split *split, const double *shares,
                           struct task *task)
{
    const struct evaluate_options *options = task->options;
    const double ecmp[PLAN_MAX_SUBSTRATES] = {1};
    struct usage_figures *usages = evaluation->usages;
    struct solve_limits limits = {.tolerance = 0.0005,
                                  .rounds = 500,
                                  .deadline_ms = budget_deadline(&task->budget),
                                  .progress = budget_report,
                                  .context = &task->budget};
    struct solving solving = {split, limits, .optimum = {NAN, NAN}};

    record_usage(&usages[USAGE_ECMP], split);
    split_set_shares(split, shares);
    record_usage(&usages[USAGE_SHARES], split);

    cpu_parallel_for(options->optimum ? 2 : 1, solve, &solving);

    /* The solver stops just short of the best, where a fixed split may already be. */
    if (usages[USAGE_ECMP].maximum <= congestion_maximum(&split->congestion))
        split_set_shares(split, ecmp);
    if (usages[USAGE_SHARES].maximum < congestion_maximum(&split->congestion))
        split_set_shares(split, shares);
    record_usage(&usages[USAGE_BEST_SPLIT], split);

    double best = usages[USAGE_BEST_SPLIT].maximum;
    evaluation->best_split_bound =
        fmin(fmax(solving.best_split.lower, solving.optimum.lower), best);
    evaluation->optimum = options->optimum ? fmin(solving.optimum.upper, best) : NAN;
    evaluation->optimum_bound = options->optimum ? fmin(solving.optimum.lower, best) : NAN;
}

static double total_mbps(const struct usage_figures *usage, const struct fabric *fabric)
{
    double sum = 0;

    for (uint32_t arc = 0; arc < fabric->arc_count; arc++)
        sum += usage->utilisation[fabric->in.link[arc]] * fabric->capacity[arc];
    return sum;
}

/* Tries so many failures, and takes the budget up to `until`. */
static void measure(struct evaluation *evaluation, const struct traffic *traffic, struct task *task,
                    size_t failures, double until)
{
    const struct plan *plan = task->plan;
    size_t count = plan->substrates.count;
    uint32_t *weights = fabric_weights(traffic->fabric, task->link_weights, count);
    struct routes *routes = traffic_route(traffic, weights, count);
    double shares[PLAN_MAX_SUBSTRATES];
    struct split split;

    split_init(&split, traffic, 0, routes, count);
    for (size_t substrate = 0; substrate < count; substrate++) {
        shares[substrate] = plan->substrates.items[substrate].share;
        evaluation->stretch[substrate] = shape_stretch(traffic, routes, count, substrate);
    }
    evaluation->asymmetry = shape_asymmetry(traffic->fabric, weights, count);
    budget_begin(&task->budget, failures ? (task->budget.to + until) / 2 : until);
    measure_usages(evaluation, &split, shares, task);

    double ecmp_mbps = total_mbps(&evaluation->usages[USAGE_ECMP], traffic->fabric);
    evaluation->load =
        ecmp_mbps > 0 ? total_mbps(&evaluation->usages[USAGE_SHARES], traffic->fabric) / ecmp_mbps
                      : 1;
    budget_begin(&task->budget, until);
    failures_measure(evaluation, &split, weights, shares, failures, &task->budget);
    split_free(&split);
    traffic_free_routes(traffic, routes, count);
    free(weights);
}

static struct evaluation *evaluate(struct task *task, const struct fabric *fabric,
                                   const struct demands *demands, size_t failures, double until)
{
    struct evaluation *evaluation = xcalloc(1, sizeof(*evaluation));
    struct traffic traffic;

    traffic_init(&traffic, fabric, demands, 1);
    evaluation->network = fabric->network;
    evaluation->substrate_count = task->plan->substrates.count;
    evaluation->unroutable_mbps = traffic.unroutable_mbps;
    evaluation->stretch_in_hops = !fabric->has_delay;
    ARRAY_EACH(demand, demands->list)
        evaluation->demand_mbps += demand->mbps;
    measure(evaluation, &traffic, task, failures, until);
    traffic_free(&traffic);
    return evaluation;
}

static struct evaluation *evaluate_what_if(struct task *task, const struct fabric *whole,
                                           const struct demands *demands, struct error *error)
{
    const struct evaluate_options *options = task->options;
    struct evaluation *after = NULL;
    struct demands grown = {0};

    if (what_if_demands(options->what_if, whole->network, demands, &grown, error)) {
        struct evaluation *before = evaluate(task, whole, demands, 0, 1.0 / 3);
        bool *failed = what_if_failed_links(options->what_if, whole->network);
        struct fabric rest;

        fabric_init_without(&rest, whole, failed);
        after = evaluate(task, &rest, &grown, options->failures, 1);
        after->before = before;
        after->failed = failed;
        fabric_free(&rest);
    }
    demands_free(&grown);
    return after;
}

static size_t count_destinations(const struct demands *demands)
{
    size_t count = 0;

    ARRAY_EACH(demand, demands->list)
        count += demand == demands->list.items || demand->target != demand[-1].target;
    return count;
}

struct evaluation *evaluate_plan(const struct network *network, const struct plan *plan,
                                 const struct demands *demands,
                                 const struct evaluate_options *options, struct error *error)
{
    struct task task = {plan, options,
                        .budget = {clock_ms(), options->seconds, options->progress,
                                   options->progress_context, .reporting = ATOMIC_FLAG_INIT}};
    struct evaluation *evaluation = NULL;
    struct demands guess = {0};
    struct fabric fabric;

    if (!generate_check_size(network, error))
        return NULL;
    task.link_weights = weights_from_plan(plan, network, error);
    if (!task.link_weights)
        return NULL;
    fabric_init(&fabric, network, task.link_weights);
    if (!demands) {
        assume_demands(&guess, &fabric, ASSUMED_ROUTERS, 0);
        demands = &guess;
    }
    if (traffic_check_size(count_destinations(demands), fabric.node_count, plan->substrates.count,
                           error))
        evaluation = options->what_if ? evaluate_what_if(&task, &fabric, demands, error)
                                      : evaluate(&task, &fabric, demands, options->failures, 1);
    if (options->progress)
        options->progress(options->progress_context, 1);
    fabric_free(&fabric);
    demands_free(&guess);
    free(task.link_weights);
    return evaluation;
}

void evaluation_free(struct evaluation *evaluation)
{
    if (!evaluation)
        return;
    for (int usage = 0; usage < USAGE_COUNT; usage++)
        free(evaluation->usages[usage].utilisation);
    evaluation_free(evaluation->before);
    free(evaluation->failed);
    free(evaluation);
}
