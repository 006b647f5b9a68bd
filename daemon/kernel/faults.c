/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "daemon/kernel/faults.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>

#include "base/clock.h"
#include "base/log.h"

enum {
    FAULT_LOG_INTERVAL_MS = 10000
};

void kernel_fault(struct kernel_faults *faults, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(faults->last.message, sizeof(faults->last.message), format, arguments);
    va_end(arguments);
    faults->count++;
    if (clock_ms() >= faults->quiet_until_ms) {
        faults->quiet_until_ms = clock_ms() + FAULT_LOG_INTERVAL_MS;
        log_error("%s", faults->last.message);
    }
}

void deletion_refused(void *faults, const struct refusal *refusal)
{
    if (refusal->code != ENOENT && refusal->code != ESRCH)
        kernel_fault(faults, "the kernel refused a deletion: %s", refusal->reason);
}
