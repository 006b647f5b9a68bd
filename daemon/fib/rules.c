/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "daemon/fib/rules.h"

#include <errno.h>

#include "daemon/rib/policy.h"

bool fib_rules_load(struct fib_rules *found, struct kernel *kernel, enum rule_owner owner,
                    struct kernel_faults *faults)
{
    struct error error;
    size_t kept = 0;

    found->own.list.count = found->foreign.list.count = 0;

    bool loaded = kernel->list_rules(kernel, &found->own, &found->foreign, &error);
    if (!loaded)
        kernel_fault(faults, "%s", error.message);
    ARRAY_EACH(rule, found->own.list)
        if (is_service_table(rule->table) == (owner == RULES_OF_SERVICES))
            found->own.list.items[kept++] = *rule;
    found->own.list.count = kept;
    ARRAY_SORT(found->own.list, rule_compare);
    return loaded;
}

static void rule_refused(void *faults, const struct refusal *refusal)
{
    /* The kernel may have been built or booted without IPv6. */
    if (refusal->code != EAFNOSUPPORT || refusal->tag != AF_INET6)
        kernel_fault(faults, "the kernel refused a policy rule: %s", refusal->reason);
}

struct sender {
    struct kernel *kernel;
    struct kernel_faults *faults;
};

static void send_step(void *context, bool add, const struct rule *rule)
{
    const struct sender *sender = context;

    sender->kernel->change_rule(
        sender->kernel, add, rule,
        (struct on_refusal){add ? rule_refused : deletion_refused, sender->faults, rule->family});
}

bool fib_rules_commit(const struct fib_rules *found, const struct rules *wanted,
                      struct kernel *kernel, struct kernel_faults *faults)
{
    uint64_t faults_before = faults->count;

    rules_reconcile(&found->own, wanted, send_step, &(struct sender){kernel, faults});
    kernel->flush(kernel);
    return faults->count == faults_before;
}

void fib_rules_free(struct fib_rules *found)
{
    ARRAY_FREE(found->own.list);
    ARRAY_FREE(found->foreign.list);
}
