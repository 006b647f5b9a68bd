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
#include "generator/revision.h"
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

static void publish(struct generator *generator)
{
    const struct store *store = &generator->store;

    server_publish(&generator->server, store->current, store->serial, store->revision);
    event_info(&generator->events, "plan",
               "plan %" PRIu64 " is out: %zu substrates, digest %016" PRIx64, store->serial,
               store->current->substrates.count, plan_digest(store->current));
}

static uint64_t next_revision(const struct generator *generator)
{
    return revision_after(MAX(generator->store.revision, generator->server.latest_revision));
}

/* An equal plan is issued again only to replace a later one that routers have from elsewhere. */
static bool is_in_force(const struct generator *generator, const struct plan *plan)
{
    const struct store *store = &generator->store;

    return store->current && plan_digest(plan) == plan_digest(store->current) &&
           !(generator->server.settings.redundant &&
             generator->server.latest_revision > store->revision);
}

/* On disk first, so that a crash cannot leave routers ahead of the generator. */
static void issue_current(struct generator *generator)
{
    generator->store.serial++;
    generator->store.revision = next_revision(generator);
    generator_save(generator);
    publish(generator);
}

/* Takes over the plan. NULL keeps the current one, as good enough for the new basis. */
static void adopt(struct generator *generator, struct plan *plan, uint64_t basis)
{
    struct store *store = &generator->store;

    store->basis = basis;
    generator->replan_forced = false;
    if (!plan || is_in_force(generator, plan)) {
        event_info(&generator->events, "plan", "plan %" PRIu64 " stays", store->serial);
        plan_free(plan);
        generator_save(generator);
        return;
    }
    plan_free(store->previous);
    store->previous = store->current;
    store->current = plan;
    issue_current(generator);
}

struct plan *generator_copy_plan(const struct plan *plan)
{
    json_t *document = plan_to_json(plan);
    struct error ignored; /* it has been checked */
    struct plan *copy = plan_from_json(document, &ignored);

    json_decref(document);
    return copy;
}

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

void generator_drop_proposal(struct generator *generator)
{
    plan_free(generator->proposal.plan);
    json_decref(generator->proposal.diff);
    generator->proposal = (struct proposal){0};
}

/* Takes over the job's plan. */
static void conclude(struct generator *generator, struct job *job)
{
    if (job->diff && !is_in_force(generator, job->plan)) {
        generator->proposal =
            (struct proposal){job->plan, job->basis, job->report, json_incref(job->diff)};
        generator->replan_forced = false;
        event_warning(&generator->events, "plan",
                      "a plan with the digest %016" PRIx64
                      " waits for approval; see --show pending",
                      plan_digest(job->plan));
    } else {
        generator->report = job->report;
        adopt(generator, job->plan, job->basis);
    }
    job->plan = NULL;
}

static void job_done(void *argument, bool cancelled)
{
    struct job *job = argument;
    struct generator *generator = job->generator;

    generator->count.plans_made += !cancelled && job->plan;
    if (!cancelled && job->needless) {
        adopt(generator, NULL, job->basis);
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
            adopt(generator, generator_copy_plan(from_file), plan_digest(from_file));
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
    if (lasting_adopt_drains(&generator->store.topology, &generator->survey)) {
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
    lasting_catch_up(&generator->store.topology, &generator->survey,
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

    json_t *stored = lasting_to_json(&generator->store.topology);
    struct lasting copy = {0};
    struct error error;

    lasting_from_json(&copy, stored, &error);
    lasting_catch_up(&copy, &generator->survey, generator->inputs.options.hold_s, clock_s());

    struct network *network = lasting_network(&copy, &error);

    lasting_free(&copy);
    json_decref(stored);
    if (network && network->links.count)
        return shared_network_new(network, generator->inputs.options.pes);
    network_free(network);
    return NULL;
}

static bool check_proposal(const struct generator *generator, struct error *error)
{
    return generator->proposal.plan || error_set(error, "no plan waits for approval");
}

json_t *generator_describe_proposal(const struct generator *generator, struct error *error)
{
    const struct proposal *proposal = &generator->proposal;

    return check_proposal(generator, error)
               ? json_pack("{so sO so}", "digest",
                           json_sprintf("%016" PRIx64, plan_digest(proposal->plan)), "diff",
                           proposal->diff, "plan", plan_to_json(proposal->plan))
               : NULL;
}

bool generator_approve(struct generator *generator, struct error *error)
{
    struct proposal *proposal = &generator->proposal;

    if (!check_proposal(generator, error))
        return false;
    event_info(&generator->events, "plan", "the operator approves the plan");
    generator->report = proposal->report;
    adopt(generator, proposal->plan, proposal->basis);
    proposal->plan = NULL;
    generator_drop_proposal(generator);
    return true;
}

bool generator_reject(struct generator *generator, struct error *error)
{
    if (!check_proposal(generator, error))
        return false;
    event_info(&generator->events, "plan", "the operator rejects the plan");
    generator->store.basis = generator->failed_basis = generator->proposal.basis;
    generator_save(generator);
    generator_drop_proposal(generator);
    return true;
}

bool generator_rollback(struct generator *generator, struct error *error)
{
    struct store *store = &generator->store;
    struct plan *previous = store->previous;

    if (!previous)
        return error_set(error, "there is no previous plan");
    event_info(&generator->events, "plan", "rolling back");
    worker_cancel(&generator->planner);
    store->previous = store->current;
    store->current = previous;
    store->pinned = true;
    store->imposed = false;
    generator->report = (struct generate_report){0};
    generator_drop_proposal(generator);
    issue_current(generator);
    return true;
}

bool generator_impose(struct generator *generator, struct plan *plan, struct error *error)
{
    struct store *store = &generator->store;
    struct store next = *store;
    bool same = is_in_force(generator, plan);

    next.pinned = next.imposed = true;
    if (!same) {
        next.previous = store->current;
        next.current = plan;
        next.serial++;
        next.revision = next_revision(generator);
    }
    if (!store_save(&next, error)) {
        generator->count.state_errors++;
        plan_free(plan);
        return false;
    }
    worker_cancel(&generator->planner);
    plan_free(same ? plan : store->previous);
    *store = next;
    generator->store_edition++;
    generator_drop_proposal(generator);
    if (!same) {
        generator->report = (struct generate_report){0};
        publish(generator);
    }
    return true;
}
