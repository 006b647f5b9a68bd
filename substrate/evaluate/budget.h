/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The time that one part of an evaluation may take, and the report of its progress. */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

/* `done` goes from 0 to 1. Called from any thread, but from one at a time. */
typedef void budget_progress_fn(void *context, double done);

struct budget {
    uint64_t start_ms;
    double seconds;               /* for all parts together; 0 for no limit */
    budget_progress_fn *progress; /* may be NULL */
    void *context;

    double from, to; /* the present part, as fractions of the whole */
    double done;
    atomic_flag reporting;
};

/* Begins the next part. It gets the time up to `to`, and so what earlier parts have left over. */
void budget_begin(struct budget *budget, double to);
/* When the present part must end, by clock_ms(); 0 if there is no limit. */
uint64_t budget_deadline(const struct budget *budget);
bool budget_is_spent(const struct budget *budget);
/*
 * Reports that this fraction of the present part is done, or more if more of the time has gone.
 * `context` is the budget, so that a solver can call this.
 */
void budget_report(void *context, double fraction);
