/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * When to plan, and what becomes of the result. All that goes into a plan is boiled down to one
 * digest, its basis. A plan is made when the basis differs from the stored one, which is why
 * neither a restart nor a reload makes a needless one.
 */
#include "generator/generator.h"

#include <inttypes.h>
#include <math.h>

#include "base/clock.h"
#include "generator/planning/diff.h"
#include "generator/planning/issue.h"
#include "substrate/evaluate/evaluate.h"
#include "substrate/plan_file.h"

/* What a plan for changed traffic must take off the highest utilisation to be worth issuing. */
#define LEAST_GAIN 0.1

struct job {
    struct generator *generator;
    struct shared_network *network;
    ARRAY(struct demands) demands;
    struct generate_options options; /* owns the method's name */
    uint64_t basis;
    struct plan *current; /* a copy, or NULL */
    bool to_improve;      /* the result must clearly beat that */
    bool for_approval;

    struct plan *plan;
    bool needless;
    json_t *diff;
    struct generate_report report;
    struct error error;
};

static uint64_t basis_of(const struct job *job)
{
    const struct generate_options *options = &job->options;
    char *text =
        xasprintf("%016" PRIx64 " %u %s %d %d %" PRIu64 " %g %g%s%s", job->network->digest,
                  options->k, options->method, options->spread, options->pes, options->seed,
                  options->seconds, options->max_stretch, options->peak_only ? " peak-only" : "",
                  options->symmetric ? " symmetric" : "");
    uint64_t basis = hash_bytes(HASH_START, text, strlen(text));

    ARRAY_EACH(demands, job->demands)
        basis = hash_bytes(basis, demands->list.items, demands->list.count * sizeof(struct demand));
    free(text);
    return basis;
}

static struct job *job_new(struct generator *generator)
{
    struct job *job = xcalloc(1, sizeof(*job));

    job->generator = generator;
    job->network = shared_network_hold(generator->network);
    ARRAY_EACH(matrix, generator->store.demands) {
        struct demands demands = matrix_project(matrix, job->network->network);

        if (demands.list.count)
            ARRAY_PUSH(job->demands, demands);
        else
            demands_free(&demands);
    }
    job->options = options_for_planner(&generator->inputs.options);
    job->options.method = xstrdup(job->options.method);
    job->options.pes = job->network->pes;
    job->options.demands = job->demands.items;
    job->options.demand_count = job->demands.count;
    job->basis = basis_of(job);
    return job;
}

static void job_free(struct job *job)
{
    shared_network_drop(job->network);
    ARRAY_EACH(demands, job->demands)
        demands_free(demands);
    ARRAY_FREE(job->demands);
    free((char *)job->options.method);
    plan_free(job->current);
    json_decref(job->diff);
    plan_free(job->plan);
    free(job);
}

static double utilisation_under(const struct job *job, const struct plan *plan)
{
    struct evaluate_options options = {.seconds = job->options.seconds};
    struct error ignored;
    struct evaluation *evaluation =
        evaluate_plan(job->network->network, plan, job->demands.items, &options, &ignored);

    if (!evaluation)
        return INFINITY;

    double maximum = evaluation->usages[plan->spread ? USAGE_SHARES : USAGE_BEST_SPLIT].maximum;

    evaluation_free(evaluation);
    return maximum;
}

static void job_run(void *argument, const atomic_bool *cancel)
{
    struct job *job = argument;

    job->options.cancel = cancel;
    job->plan = generate_plan(job->network->network, &job->options, &job->report, &job->error);
    job->needless =
        job->plan && job->to_improve &&
        utilisation_under(job, job->plan) > (1 - LEAST_GAIN) * utilisation_under(job, job->current);
    if (job->plan && job->for_approval && !job->needless && !atomic_load(cancel))
        job->diff = plan_diff(job->network->network, job->demands.count ? job->demands.items : NULL,
                              job->current, job->plan);
}

/* Takes over the job's plan. */
static void conclude(struct generator *generator, struct job *job)
{
    if (job->diff && !issue_is_in_force(generator, job->plan)) {
        generator->proposal =
            (struct proposal){job->plan, job->basis, job->report, json_incref(job->diff)};
        generator->replan_forced = false;
        event_warning(&generator->events, "plan",
                      "a plan with the digest %016" PRIx64
                      " waits for approval; see --show pending",
                      plan_digest(job->plan));
    } else {
        generator->report = job->report;
        issue_adopt(generator, job->plan, job->basis);
    }
    job->plan = NULL;
}

static void job_done(void *argument, bool cancelled)
{
    struct job *job = argument;
    struct generator *generator = job->generator;

    generator->count.plans_made += !cancelled && job->plan;
    if (!cancelled && job->needless) {
        issue_adopt(generator, NULL, job->basis);
    } else if (!cancelled && job->plan && server_check_plan(job->plan, &job->error)) {
        conclude(generator, job);
    } else if (!cancelled) {
        generator->count.planning_errors++;
        generator->failed_basis = job->basis;
        generator->replan_forced = false;
        error_prepend(&job->error, "cannot plan");
        generator_note_error(generator, &job->error);
    }
    job_free(job);
    if (ev_is_active(&generator->tick)) /* or else it is stopping */
        generator_consider_planning(generator);
}

static bool is_due(const struct generator *generator, uint64_t basis)
{
    const struct store *store = &generator->store;

    return generator->replan_forced ||
           (basis != generator->failed_basis && !generator->proposal.plan &&
            (!store->current || basis != store->basis));
}

static const char *motive(const struct generator *generator, const struct job *job)
{
    if (generator->replan_forced)
        return "the operator asks for it";
    if (!generator->store.current)
        return "there is no plan";
    if (job->to_improve)
        return "the traffic has changed";
    if (!generator->planned_network)
        return "the stored plan was made for other settings or another network";
    return job->network->digest != generator->planned_network ? "the network has changed"
                                                              : "settings or demands have changed";
}

/* With `to_improve`, the current plan is still sound and a new one must be clearly better. */
static void consider(struct generator *generator, bool to_improve)
{
    const struct plan *from_file = generator->inputs.plan;
    const struct job *running = generator->planner.job;

    bool held = generator->store.pinned || generator_is_standby(generator);

    if (held || from_file || !generator->network) {
        worker_cancel(&generator->planner);
        generator_drop_proposal(generator);
        if (!held && from_file && is_due(generator, plan_digest(from_file)))
            issue_adopt(generator, generator_copy_plan(from_file), plan_digest(from_file));
        return;
    }

    struct job *job = job_new(generator);

    if (generator->proposal.plan &&
        (generator->proposal.basis != job->basis || generator->replan_forced ||
         !generator->inputs.options.approve_plans)) {
        event_info(&generator->events, "plan", "the plan that waited for approval is outdated");
        generator_drop_proposal(generator);
    }
    if (running && running->basis != job->basis)
        worker_cancel(&generator->planner); /* its end brings us back here */
    if (running || !is_due(generator, job->basis)) {
        generator->planned_network = running ? generator->planned_network : job->network->digest;
        job_free(job);
        return;
    }
    /* A drain is no reason to plan, but a plan that is made anyway must not count on the link. */
    if (dampened_adopt_drains(&generator->store.topology, &generator->live)) {
        job_free(job);
        generator_renew_network(generator);
        job = job_new(generator);
    }
    job->to_improve = to_improve;
    job->for_approval = generator->inputs.options.approve_plans;
    if (generator->store.current && (to_improve || job->for_approval))
        job->current = generator_copy_plan(generator->store.current);
    event_info(&generator->events, "plan",
               "planning by %s for %u routers and %zu directed links%s, because %s",
               job->options.method, names_count(&job->network->network->nodes),
               job->network->network->links.count, job->demands.count ? ", with demands" : "",
               motive(generator, job));
    generator->planned_network = job->network->digest;
    worker_start(&generator->planner, generator->loop, "planner", job_run, job_done, job);
}

void generator_consider_planning(struct generator *generator)
{
    consider(generator, false);
}

void generator_plan_for_traffic(struct generator *generator, struct matrix matrix)
{
    matrix_list_free(&generator->store.demands);
    ARRAY_PUSH(generator->store.demands, matrix);
    consider(generator, true);
}

bool generator_replan(struct generator *generator, struct error *error)
{
    dampened_catch_up(&generator->store.topology, &generator->live,
                      generator->inputs.options.hold_s, clock_s());
    generator_renew_network(generator);
    if (!generator->network && !generator->inputs.plan)
        return error_set(error, "no router has reported any link yet");
    generator->store.pinned = generator->store.imposed = false;
    generator->replan_forced = true;
    generator_consider_planning(generator);
    return true;
}

struct shared_network *generator_newest_network(const struct generator *generator)
{
    if (generator->inputs.network)
        return shared_network_hold(generator->inputs.network);

    json_t *stored = dampened_to_json(&generator->store.topology);
    struct dampened copy = {0};
    struct error error;

    dampened_from_json(&copy, stored, &error);
    dampened_catch_up(&copy, &generator->live, generator->inputs.options.hold_s, clock_s());

    struct network *network = dampened_network(&copy, &error);

    dampened_free(&copy);
    json_decref(stored);
    if (network && network->links.count)
        return shared_network_new(network, generator->inputs.options.pes);
    network_free(network);
    return NULL;
}
