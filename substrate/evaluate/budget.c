/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "substrate/evaluate/budget.h"

#include <math.h>

#include "base/clock.h"

void budget_begin(struct budget *budget, double to)
{
    budget->from = budget->to;
    budget->to = to;
}

uint64_t budget_deadline(const struct budget *budget)
{
    if (budget->seconds == 0)
        return 0;
    return budget->start_ms + (uint64_t)(1000 * budget->seconds * budget->to);
}

bool budget_is_spent(const struct budget *budget)
{
    return budget->seconds > 0 && clock_ms() >= budget_deadline(budget);
}

void budget_report(void *context, double fraction)
{
    struct budget *budget = context;
    double done = budget->from + fraction * (budget->to - budget->from);

    if (!budget->progress || atomic_flag_test_and_set(&budget->reporting))
        return;
    if (budget->seconds > 0)
        done = fmax(done, (double)(clock_ms() - budget->start_ms) / 1000 / budget->seconds);
    budget->done = fmin(fmax(budget->done, done), 0.99);
    budget->progress(budget->context, budget->done);
    atomic_flag_clear(&budget->reporting);
}
