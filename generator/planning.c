/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * When to plan, and what becomes of the result. All that goes into a plan is boiled down to one
 * digest, its basis. A plan is made when the basis differs from the stored one, which is why
 * neither a restart nor a reload makes a needless one.
 */
#include "generator/generator.h"

#include <inttypes.h>
#include <math.h>

#include "base/log.h"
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
    struct plan *incumbent; /* which the result must clearly beat; or NULL */

    struct plan *plan;
    bool needless;
    struct generate_report report;
    struct error error;
};

static void save(struct generator *generator)
{
    struct error error;

    if (!store_save(&generator->store, &error)) {
        generator->count.state_errors++;
        generator_note_error(generator, &error);
    }
}

static void publish(struct generator *generator)
{
    const struct store *store = &generator->store;

    server_publish(&generator->server, store->current, store->serial);
    log_info("plan %" PRIu64 " is out: %zu substrates, digest %016" PRIx64, store->serial,
             store->current->substrates.count, plan_digest(store->current));
}

/* On disk first, so that a crash cannot leave routers ahead of the generator. */
static void issue_current(struct generator *generator)
{
    generator->store.serial++;
    save(generator);
    publish(generator);
}

/* Takes over the plan. NULL keeps the current one, as good enough for the new basis. */
static void adopt(struct generator *generator, struct plan *plan, uint64_t basis)
{
    struct store *store = &generator->store;

    store->basis = basis;
    generator->replan_forced = false;
    if (!plan || (store->current && plan_digest(plan) == plan_digest(store->current))) {
        log_info("plan %" PRIu64 " stays", store->serial);
        plan_free(plan);
        save(generator);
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
    char *text = xasprintf("%016" PRIx64 " %u %s %d %d %" PRIu64 " %g %g", job->network->digest,
                           options->k, options->method, options->spread, options->pes,
                           options->seed, options->seconds, options->max_stretch);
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
    plan_free(job->incumbent);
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
    job->needless = job->plan && job->incumbent &&
                    utilisation_under(job, job->plan) >
                        (1 - LEAST_GAIN) * utilisation_under(job, job->incumbent);
}

static void job_done(void *argument, bool cancelled)
{
    struct job *job = argument;
    struct generator *generator = job->generator;

    generator->count.plans_made += !cancelled && job->plan;
    if (!cancelled && job->needless) {
        adopt(generator, NULL, job->basis);
    } else if (!cancelled && job->plan && server_check_plan(job->plan, &job->error)) {
        generator->report = job->report;
        adopt(generator, job->plan, job->basis);
        job->plan = NULL;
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
           (basis != generator->failed_basis && (!store->current || basis != store->basis));
}

/* With `to_improve`, the current plan is still sound and a new one must be clearly better. */
static void consider(struct generator *generator, bool to_improve)
{
    const struct plan *from_file = generator->inputs.plan;
    const struct job *running = generator->planner.job;

    if (generator->store.pinned || from_file || !generator->network) {
        worker_cancel(&generator->planner);
        if (!generator->store.pinned && from_file && is_due(generator, plan_digest(from_file)))
            adopt(generator, generator_copy_plan(from_file), plan_digest(from_file));
        return;
    }

    struct job *job = job_new(generator);

    if (running && running->basis != job->basis)
        worker_cancel(&generator->planner); /* its end brings us back here */
    if (running || !is_due(generator, job->basis)) {
        job_free(job);
        return;
    }
    /* A drain is no reason to plan, but a plan that is made anyway must not count on the link. */
    if (lasting_adopt_drains(&generator->store.topology, &generator->survey)) {
        job_free(job);
        generator_renew_network(generator);
        job = job_new(generator);
    }
    if (to_improve)
        job->incumbent = generator_copy_plan(generator->store.current);
    log_info("planning by %s for %u routers and %zu directed links%s", job->options.method,
             names_count(&job->network->network->nodes), job->network->network->links.count,
             job->demands.count ? ", with demands" : "");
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
    if (!generator->network && !generator->inputs.plan)
        return error_set(error, "no router has reported any link yet");
    generator->store.pinned = generator->store.imposed = false;
    generator->replan_forced = true;
    generator_consider_planning(generator);
    return true;
}

bool generator_rollback(struct generator *generator, struct error *error)
{
    struct store *store = &generator->store;
    struct plan *previous = store->previous;

    if (!previous)
        return error_set(error, "there is no previous plan");
    log_info("rolling back");
    worker_cancel(&generator->planner);
    store->previous = store->current;
    store->current = previous;
    store->pinned = true;
    store->imposed = false;
    generator->report = (struct generate_report){0};
    issue_current(generator);
    return true;
}

bool generator_impose(struct generator *generator, struct plan *plan, struct error *error)
{
    struct store *store = &generator->store;
    struct store next = *store;
    bool same = store->current && plan_digest(plan) == plan_digest(store->current);

    next.pinned = next.imposed = true;
    if (!same) {
        next.previous = store->current;
        next.current = plan;
        next.serial++;
    }
    if (!store_save(&next, error)) {
        generator->count.state_errors++;
        plan_free(plan);
        return false;
    }
    worker_cancel(&generator->planner);
    plan_free(same ? plan : store->previous);
    *store = next;
    if (!same) {
        generator->report = (struct generate_report){0};
        publish(generator);
    }
    return true;
}
