/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A count of what the kernel refused, for logs and reports. */
#pragma once

#include "daemon/kernel/kernel.h"

struct kernel_faults {
    uint64_t count;
    struct error last;
    uint64_t quiet_until_ms;
};

/* Counts it, and logs at most one in ten seconds. */
void kernel_fault(struct kernel_faults *faults, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* A refusal_fn for deletions, with a struct kernel_faults as context: gone already is no fault. */
void deletion_refused(void *faults, const struct refusal *refusal);
