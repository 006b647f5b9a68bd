/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "daemon/substrates.h"

#include <inttypes.h>

#include "daemon/kernel/rules.h"

enum {
    RULES_RETRY_MS = 1000
};

_Static_assert(PLAN_MAX_SUBSTRATES - 1 <= ISIS_MAX_DIGESTS, "an LSP holds every digest");

static void deploy(struct substrates *substrates, struct plan *plan, unsigned bank)
{
    const struct isis_config *config = &substrates->isis->config;
    struct deployment *deployment = xcalloc(1, sizeof(*deployment));
    size_t count = plan ? plan->substrates.count : 1;

    deployment->serial = substrates->current ? substrates->current->serial + 1 : 1;
    deployment->plan = plan;
    deployment->carried = config->declines ? MIN(count, config->cores) : count;
    deployment->bank = bank;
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
    deploy(substrates, plan, rules_find_bank(substrates->netlink));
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
    ARRAY_FREE(substrates->leftovers.nexthops);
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

static void sync_rules(struct substrates *substrates, uint64_t now_ms)
{
    const struct deployment *old = substrates->retiring, *fresh = substrates->current;
    struct rules wanted = {0};

    if (substrates->rules_due_ms > now_ms)
        return;
    if (old)
        rules_add_change(&wanted, tables_of(fresh), tables_of(old), substrates->first_release);
    else
        rules_add_plan(&wanted, tables_of(fresh));
    substrates->rules_in_place = rules_sync(substrates->netlink, &wanted, substrates->faults);
    substrates->rules_due_ms = substrates->rules_in_place ? ISIS_NEVER : now_ms + RULES_RETRY_MS;
    free(wanted.list.items);
}

struct progress {
    bool taken;     /* every worker has had a round with the current plan */
    bool installed; /* and one in which the kernel refused nothing */
    bool moving;
};

static struct progress ask_workers(const struct substrates *substrates)
{
    struct progress progress = {.taken = true, .installed = true};

    for (unsigned i = 0; i < workers_count(substrates->workers); i++) {
        struct lanes_status status = workers_status(substrates->workers, i).lanes;

        progress.taken &= status.taken_serial == substrates->current->serial;
        progress.installed &= status.installed_serial == substrates->current->serial;
        progress.moving |= status.moving;
    }
    return progress;
}

static void sweep(struct substrates *substrates)
{
    uint32_t tables[PLAN_MAX_SUBSTRATES];

    for (size_t index = 0; index < substrates->current->carried; index++)
        tables[index] = substrate_table(index, substrates->current->bank);
    leftovers_remove(substrates->netlink, &substrates->leftovers, tables,
                     substrates->current->carried, substrates->faults);
    substrates->swept = true;
}

uint64_t substrates_run(struct substrates *substrates, uint64_t now_ms)
{
    if (substrates->isis->restarting)
        return ISIS_NEVER;
    if (!substrates->swept || !substrates->advertised || substrates->retiring ||
        substrates->has_next) {
        struct progress progress = ask_workers(substrates);

        if (progress.installed && !substrates->swept && !substrates->retiring)
            sweep(substrates);
        if (progress.installed && substrates->rules_in_place && !substrates->advertised)
            advertise(substrates);
        if (progress.taken && !progress.moving && substrates->retiring) {
            deployment_drop(substrates->retiring);
            substrates->retiring = NULL;
            substrates->rules_due_ms = 0;
            sync_rules(substrates, now_ms);
        }
        if (progress.taken && !substrates->retiring && substrates->has_next) {
            substrates->first_release =
                workers_job(substrates->workers)->snapshot->topology->has_first_release;
            deploy(substrates, substrates->next, !substrates->current->bank);
            substrates->next = NULL;
            substrates->has_next = false;
        }
    }
    sync_rules(substrates, now_ms);
    return substrates->rules_due_ms;
}

const char *substrates_state(const struct substrates *substrates, size_t index)
{
    if (index >= substrates->current->carried)
        return "declined";
    if (index == 0)
        return "active";
    if (!substrates->advertised || substrates->isis->restarting)
        return "installing";
    return substrates->retiring || substrates->has_next || ask_workers(substrates).moving
               ? "moving"
               : "active";
}
