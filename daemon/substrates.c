/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "daemon/substrates.h"

#include <inttypes.h>

#include "daemon/fib/rules.h"
#include "daemon/rib/policy.h"

enum {
    RETRY_MS = 1000
};

_Static_assert(PLAN_MAX_SUBSTRATES - 1 <= ISIS_MAX_DIGESTS, "an LSP holds every digest");

/* The first of those tables that another program uses, or 0. */
static uint32_t find_taken_table(const struct substrates *substrates, const struct rules *foreign,
                                 unsigned bank, size_t count)
{
    for (size_t index = 1; index < count; index++)
        if (!fib_table_is_vacant(substrates->kernel, substrate_table(index, bank), foreign))
            return substrate_table(index, bank);
    return 0;
}

/* At the start it is the bank that an earlier run's rules point at, whose routes we take over. */
static void choose_bank(const struct substrates *substrates, struct deployment *deployment)
{
    const struct deployment *old = substrates->current;
    struct fib_rules found = {0};

    fib_rules_load(&found, substrates->kernel, RULES_OF_SUBSTRATES, substrates->faults);
    deployment->bank = old ? TABLE_BANKS : rules_bank(&found.own);
    for (unsigned bank = 0; bank < TABLE_BANKS && deployment->bank == TABLE_BANKS; bank++) {
        if (old && bank == old->bank)
            continue;

        uint32_t taken = find_taken_table(substrates, &found.foreign, bank, deployment->carried);
        if (taken)
            log_warning("table %u is in use by another program, so the plan avoids it", taken);
        else
            deployment->bank = bank;
    }
    fib_rules_free(&found);
    if (deployment->bank == TABLE_BANKS) {
        kernel_fault(substrates->faults,
                     "other programs use tables in every hundred from %u to %u, so this router "
                     "carries only substrate 0; free one hundred and restart it",
                     FIRST_SUBSTRATE_TABLE, substrate_table(TABLE_BANK_SIZE - 1, TABLE_BANKS - 1));
        deployment->carried = 1;
    }
}

static void deploy(struct substrates *substrates, struct plan *plan)
{
    const struct isis_config *config = &substrates->isis->config;
    struct deployment *deployment = xcalloc(1, sizeof(*deployment));
    size_t count = plan ? plan->substrates.count : 1;

    deployment->serial = substrates->current ? substrates->current->serial + 1 : 1;
    deployment->plan = plan;
    deployment->carried = config->declines ? MIN(count, config->cores) : count;
    choose_bank(substrates, deployment);
    substrates->retiring = substrates->current;
    substrates->current = deployment;
    substrates->advertised = substrates->rules_in_place = false;
    substrates->rules_due_ms = 0;
    if (!plan)
        return;

    substrates->plans_applied++;
    log_info("running plan %016" PRIx64 " with %zu of its %zu substrates", plan_digest(plan),
             deployment->carried, count);
    if (count > 1 && names_find(&plan->routers, config->hostname) == NAME_ABSENT &&
        names_find(&plan->routers, system_id_format(config->system).text) == NAME_ABSENT)
        log_warning("the plan gives \"%s\" no link, so all its traffic follows substrate 0; plans "
                    "name routers by hostname",
                    config->hostname);
}

static void advertise(struct substrates *substrates)
{
    const struct deployment *current = substrates->current;
    uint64_t digests[PLAN_MAX_SUBSTRATES];

    for (size_t index = 1; index < current->carried; index++)
        digests[index - 1] = current->plan->substrates.items[index].digest;
    isis_set_digests(substrates->isis, digests, current->carried - 1);
    substrates->advertised = true;
}

void substrates_start(struct substrates *substrates, struct plan *plan)
{
    deploy(substrates, plan);
    /* The tables of the earlier run are still forwarding, so the network need notice nothing. */
    if (substrates->isis->restarting)
        advertise(substrates);
}

static void drop_next(struct substrates *substrates)
{
    if (substrates->next)
        plan_free(substrates->next);
    substrates->next = NULL;
    substrates->has_next = false;
}

void substrates_free(struct substrates *substrates)
{
    drop_next(substrates);
    deployment_drop(substrates->current);
    deployment_drop(substrates->retiring);
    ARRAY_FREE(substrates->leftovers.tables);
}

static bool same_plan(const struct plan *a, const struct plan *b)
{
    return a && b ? plan_digest(a) == plan_digest(b) : a == b;
}

bool substrates_offer(struct substrates *substrates, struct plan *plan)
{
    bool differs =
        !same_plan(plan, substrates->has_next ? substrates->next : substrates->current->plan);

    drop_next(substrates);
    substrates->next = plan;
    substrates->has_next = true;
    if (same_plan(plan, substrates->current->plan))
        drop_next(substrates);
    return differs;
}

void substrates_audit(struct substrates *substrates)
{
    substrates->rules_due_ms = 0;
}

static struct plan_tables tables_of(const struct deployment *deployment)
{
    return (struct plan_tables){deployment->plan, deployment->carried, deployment->bank};
}

static void list_rules(const struct substrates *substrates, const struct rules *foreign,
                       struct rules *wanted)
{
    const struct deployment *old = substrates->retiring, *fresh = substrates->current;

    if (substrates->has_services || fresh->carried > 1 || (old && old->carried > 1))
        rules_add_local(wanted, foreign);
    if (old)
        rules_add_change(wanted, tables_of(fresh), tables_of(old));
    else
        rules_add_plan(wanted, tables_of(fresh));
}

static bool commit_rules(struct substrates *substrates, bool remove)
{
    struct fib_rules found = {0};
    struct rules wanted = {0};
    bool done = fib_rules_load(&found, substrates->kernel, RULES_OF_SUBSTRATES, substrates->faults);

    if (!remove)
        list_rules(substrates, &found.foreign, &wanted);
    done = done && fib_rules_commit(&found, &wanted, substrates->kernel, substrates->faults);
    fib_rules_free(&found);
    free(wanted.list.items);
    return done;
}

static void sync_rules(struct substrates *substrates, uint64_t now_ms)
{
    if (substrates->rules_due_ms > now_ms)
        return;
    substrates->rules_in_place = commit_rules(substrates, false);
    substrates->rules_due_ms = substrates->rules_in_place ? ISIS_NEVER : now_ms + RETRY_MS;
}

void substrates_remove_rules(struct substrates *substrates)
{
    commit_rules(substrates, true);
}

/* The services find their own tables by their rules. */
static void sweep(struct substrates *substrates, uint64_t now_ms)
{
    struct leftovers *leftovers = &substrates->leftovers;

    for (size_t index = 0; index < substrates->current->carried; index++)
        leftovers_keep(leftovers, substrate_table(index, substrates->current->bank));
    for (size_t i = leftovers->tables.count; i-- > 0;)
        if (is_service_table(leftovers->tables.items[i]))
            leftovers_keep(leftovers, leftovers->tables.items[i]);
    leftovers_remove(leftovers, substrates->kernel, substrates->faults);
    substrates->swept = leftovers->tables.count == 0;
    substrates->sweep_due_ms = now_ms + RETRY_MS;
}

bool substrates_await_workers(const struct substrates *substrates)
{
    return !substrates->swept || !substrates->advertised || substrates->retiring ||
           substrates->has_next;
}

uint64_t substrates_run(struct substrates *substrates, struct progress progress, uint64_t now_ms)
{
    if (substrates->isis->restarting)
        return ISIS_NEVER;
    if (progress.installed && !substrates->swept && !substrates->retiring &&
        substrates->sweep_due_ms <= now_ms)
        sweep(substrates, now_ms);
    if (progress.installed && substrates->rules_in_place && !substrates->advertised)
        advertise(substrates);
    if (progress.taken && !progress.moving && substrates->retiring) {
        deployment_drop(substrates->retiring);
        substrates->retiring = NULL;
        substrates->rules_due_ms = 0;
        sync_rules(substrates, now_ms);
    }
    if (progress.taken && !substrates->retiring && substrates->has_next) {
        deploy(substrates, substrates->next);
        substrates->next = NULL;
        substrates->has_next = false;
    }
    sync_rules(substrates, now_ms);

    bool sweeps_later = !substrates->swept && substrates->sweep_due_ms > now_ms;
    return MIN(substrates->rules_due_ms, sweeps_later ? substrates->sweep_due_ms : ISIS_NEVER);
}

const char *substrates_state(const struct substrates *substrates, size_t index,
                             struct progress progress)
{
    if (index >= substrates->current->carried)
        return "declined";
    if (index == 0)
        return "active";
    if (!substrates->advertised || substrates->isis->restarting)
        return "installing";
    return substrates->retiring || substrates->has_next || progress.moving ? "moving" : "active";
}
