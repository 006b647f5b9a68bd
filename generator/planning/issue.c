/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "generator/planning/issue.h"

#include <inttypes.h>

#include "generator/revision.h"
#include "substrate/plan_file.h"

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

bool issue_is_in_force(const struct generator *generator, const struct plan *plan)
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

void issue_adopt(struct generator *generator, struct plan *plan, uint64_t basis)
{
    struct store *store = &generator->store;

    store->basis = basis;
    generator->replan_forced = false;
    if (!plan || issue_is_in_force(generator, plan)) {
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

void generator_drop_proposal(struct generator *generator)
{
    plan_free(generator->proposal.plan);
    json_decref(generator->proposal.diff);
    generator->proposal = (struct proposal){0};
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
    issue_adopt(generator, proposal->plan, proposal->basis);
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
    bool same = issue_is_in_force(generator, plan);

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
