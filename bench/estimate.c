/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * What estimated demands are worth. Loads the links with the true demands, estimates those from
 * the loads, plans for the estimate, and judges that plan by the true demands.
 */
#include <math.h>
#include <stdio.h>

#include "base/log.h"
#include "generator/demands/drift.h"
#include "generator/demands/estimate.h"
#include "substrate/evaluate/evaluate.h"
#include "substrate/generate/generate.h"
#include "substrate/network/read.h"

enum {
    STEPS = 1500, /* of the optimiser; a budget in moves makes the result the same everywhere */
};

struct trial {
    struct network *network;
    struct demands truth;
    struct fabric fabric;
};

static void require(bool condition, const struct error *error)
{
    if (!condition) {
        log_error("%s", error->message);
        exit(STATUS_BAD_INPUT);
    }
}

static struct plan *plan_for(const struct trial *trial, const struct demands *demands)
{
    struct generate_options options = generate_defaults();
    struct error error;

    options.spread = true;
    options.steps = STEPS;
    options.demands = demands;
    options.demand_count = demands != NULL;

    struct plan *plan = generate_plan(trial->network, &options, NULL, &error);

    require(plan, &error);
    return plan;
}

static struct evaluation *judge(const struct trial *trial, const struct plan *plan)
{
    struct error error;
    struct evaluation *evaluation =
        evaluate_plan(trial->network, plan, &trial->truth, &(struct evaluate_options){0}, &error);

    require(evaluation, &error);
    return evaluation;
}

static void report(const struct trial *trial, const char *label, const struct demands *demands)
{
    struct plan *plan = plan_for(trial, demands);
    struct evaluation *evaluation = judge(trial, plan);

    printf("%-32s %11.3f", label, evaluation->usages[USAGE_SHARES].maximum);
    printf(demands ? " %9.2f\n" : "\n", demands ? drift_distance(&trial->truth, demands) : 0);
    evaluation_free(evaluation);
    plan_free(plan);
}

static struct demands estimate(const struct trial *trial, const struct plan *plan, bool edges)
{
    const struct fabric *fabric = &trial->fabric;
    struct evaluation *evaluation = judge(trial, plan);
    struct observation observation;
    struct error error;

    require(observation_init(&observation, fabric, plan, &error), &error);
    if (!edges)
        observation_forget_rates(&observation);
    for (uint32_t arc = 0; arc < fabric->arc_count; arc++)
        observation.load[arc] = fabric->capacity[arc] *
                                evaluation->usages[USAGE_SHARES].utilisation[fabric->in.link[arc]];
    ARRAY_EACH(demand, trial->truth.list) { /* what is unknown stays NAN */
        observation.entering[demand->source] += demand->mbps;
        observation.leaving[demand->target] += demand->mbps;
    }

    struct demands demands = estimate_demands(&observation, NULL);

    observation_free(&observation);
    evaluation_free(evaluation);
    return demands;
}

int main(int argc, char **argv)
{
    struct error error = {"usage: estimate NETWORK DEMANDS"};
    struct trial trial = {0};

    require(argc == 3, &error);
    trial.network = network_read(argv[1], &error);
    require(trial.network && demands_read(&trial.truth, argv[2], trial.network, &error), &error);

    uint32_t *metrics = network_metrics(trial.network);
    struct plan *blind = plan_for(&trial, NULL);

    fabric_init(&trial.fabric, trial.network, metrics);
    printf("%-32s %11s %9s\n", "planned for", "utilisation", "distance");
    report(&trial, "no demands", NULL);
    for (int edges = 0; edges < 2; edges++) {
        struct demands demands = estimate(&trial, blind, edges);

        report(&trial, edges ? "estimate, with edge counters" : "estimate, link counters only",
               &demands);
        demands_free(&demands);
    }
    report(&trial, "true demands", &trial.truth);
    plan_free(blind);
    free(metrics);
    fabric_free(&trial.fabric);
    demands_free(&trial.truth);
    network_free(trial.network);
    return STATUS_DONE;
}
