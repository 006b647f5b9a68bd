/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "generator/demands/drift.h"

static double total(const struct demands *demands)
{
    double sum = 0;

    ARRAY_EACH(demand, demands->list)
        sum += demand->mbps;
    return sum;
}

double drift_distance(const struct demands *a, const struct demands *b)
{
    double total_a = total(a);
    double total_b = total(b);
    double shared = 0;

    for (size_t i = 0, j = 0; i < a->list.count && j < b->list.count;) {
        const struct demand *left = &a->list.items[i];
        const struct demand *right = &b->list.items[j];
        int order = COMPARE(left->target, right->target) ?: COMPARE(left->source, right->source);

        if (order == 0)
            shared += MIN(left->mbps / total_a, right->mbps / total_b);
        i += order <= 0;
        j += order >= 0;
    }
    return MAX(1 - shared, 0);
}

void drift_reset(struct drift *drift)
{
    demands_free(&drift->sum);
    *drift = (struct drift){0};
}

bool drift_update(struct drift *drift, const struct demands *planned,
                  const struct demands *estimate, double hold_s, double now_s, struct demands *mean)
{
    if (!estimate->list.count ||
        drift_distance(planned, estimate) < (drift->windows ? DRIFT_ENDS : DRIFT_BEGINS)) {
        drift_reset(drift);
        return false;
    }
    if (!drift->windows++)
        drift->since_s = now_s;
    ARRAY_EACH(demand, estimate->list)
        ARRAY_PUSH(drift->sum.list, *demand);
    demands_normalise(&drift->sum);
    if (now_s - drift->since_s < hold_s)
        return false;

    /* Traffic that swings to and fro around the plan is far from it in every window. */
    bool lasting = drift_distance(planned, &drift->sum) >= DRIFT_BEGINS;

    for (size_t i = 0; lasting && i < drift->sum.list.count; i++) {
        ARRAY_PUSH(mean->list, drift->sum.list.items[i]);
        mean->list.items[i].mbps /= drift->windows;
    }
    drift_reset(drift);
    return lasting;
}
