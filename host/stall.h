/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * When to send a connection's unacknowledged data again: when its active subflows have run dry
 * behind a gap. Either a resting subflow still holds the missing data, or the receiver dropped it
 * as out of window, and the kernel alone would resend one piece per timeout.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* A sample of a connection, in bytes. */
struct progress {
    uint64_t time_ms;
    uint64_t sent;         /* in its own sequence */
    uint64_t acknowledged; /* in order */
    uint64_t delivered;    /* by its present subflows, in any order */
    uint64_t resting_backlog;
    bool dry; /* it has active subflows, and they hold nothing */
};

/* Starts as zeros. */
struct stall {
    struct progress previous;
    struct progress awaited; /* an older one, until all that it had sent is acknowledged */
    uint64_t peak_per_ms;
    uint64_t resend_due; /* not before so many bytes are acknowledged */
};

/* Whether to resend now. */
bool stall_judge(struct stall *stall, struct progress now);
