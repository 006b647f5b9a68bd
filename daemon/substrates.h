/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Which plan this router runs, and the steps from one to the next: the new rules join the
 * old ones; the workers take the new tables; only then are the new digests advertised; and
 * when the old tables have drained, their rules go. A plan that arrives meanwhile waits its turn.
 */
#pragma once

#include "daemon/fib/leftovers.h"
#include "daemon/instances.h"
#include "proto/isis/isis.h"

struct substrates {
    struct isis *isis;
    struct kernel *kernel;
    struct kernel_faults *faults;
    struct leftovers leftovers;

    struct deployment *current;
    struct deployment *retiring;
    struct plan *next;
    bool has_next;     /* `next` may be NULL, for no plan */
    bool has_services; /* set by the owner: their rules too must spare local addresses */
    bool advertised;
    bool swept; /* an earlier run's leftovers are gone */
    bool rules_in_place;
    uint64_t rules_due_ms;
    uint64_t sweep_due_ms;
    uint64_t plans_applied;
};

/* With the first four members set. It takes over the plan, which may be NULL. */
void substrates_start(struct substrates *substrates, struct plan *plan);
/* Leaves the kernel as it is. */
void substrates_free(struct substrates *substrates);

/* Takes over the plan. Says whether it differs from the last one offered. */
bool substrates_offer(struct substrates *substrates, struct plan *plan);
/* Has the next run compare the kernel's rules with ours. */
void substrates_audit(struct substrates *substrates);
/* Whether the next run has a use for the workers' progress. */
bool substrates_await_workers(const struct substrates *substrates);
/* Takes what steps it can. Returns when to try again after a refusal, or ISIS_NEVER. */
uint64_t substrates_run(struct substrates *substrates, struct progress progress, uint64_t now_ms);
/* Takes all rules of substrates out of the kernel. */
void substrates_remove_rules(struct substrates *substrates);

/* "active", "installing", "moving" or "declined". */
const char *substrates_state(const struct substrates *substrates, size_t index,
                             struct progress progress);
