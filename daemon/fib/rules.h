/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Keeps our policy rules in the kernel equal to those that are wanted. */
#pragma once

#include "daemon/kernel/faults.h"

/* The substrates' rules and the services' are kept by different threads. */
enum rule_owner {
    RULES_OF_SUBSTRATES,
    RULES_OF_SERVICES,
};

/* The kernel's rules, as last read. Zeroed is empty. */
struct fib_rules {
    struct rules own; /* sorted */
    struct rules foreign;
};

/* Replaces the lists. */
bool fib_rules_load(struct fib_rules *found, struct kernel *kernel, enum rule_owner owner,
                    struct kernel_faults *faults);
/* Goes from those to `wanted`, by rules_reconcile(). False if the kernel refused any. */
bool fib_rules_commit(const struct fib_rules *found, const struct rules *wanted,
                      struct kernel *kernel, struct kernel_faults *faults);
void fib_rules_free(struct fib_rules *found);
