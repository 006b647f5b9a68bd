/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "substrate/optimise/spread/shares.h"

#include <math.h>

/* Of an equal share, what each substrate keeps while its weights are being improved. */
#define LEAST_PART 0.3

enum {
    SMALLEST_ADAPTING_STEP = 20, /* in SHARE_UNITS */
    SETTLING_STEPS = 60,         /* for each of the first few substrates */
};

struct walk {
    struct cost *cost;
    const struct audit *audit; /* or NULL */
    int least;                 /* of each substrate above 0 */
    double value;
    double *scratch;
};

static bool step_to(struct walk *walk, const int *shares)
{
    size_t count = walk->cost->draft->substrate_count;

    if (memcmp(shares, walk->cost->shares, count * sizeof(*shares)) == 0 ||
        (walk->audit && !audit_admits(walk->audit, count, shares)))
        return false;

    double value = cost_of_shares(walk->cost, shares, walk->scratch);
    if (value >= walk->value - 1e-9)
        return false;
    walk->value = value;
    memcpy(walk->cost->shares, shares, count * sizeof(*shares));
    return true;
}

/* Shifts some share between two substrates; along a ridge of the cost it takes two such shifts. */
static bool take_step(struct walk *walk, double smallest, struct random *random)
{
    uint32_t count = (uint32_t)walk->cost->draft->substrate_count;
    double size = smallest * pow(SHARE_UNITS / smallest / count, random_unit(random));
    int shares[PLAN_MAX_SUBSTRATES];

    memcpy(shares, walk->cost->shares, sizeof(shares));
    for (uint32_t shifts = 1 + random_below(random, 2); shifts > 0; shifts--) {
        uint32_t from = random_below(random, count);
        uint32_t to = (from + 1 + random_below(random, count - 1)) % count;
        int units = (int)ceil(size * (0.3 + random_unit(random)));

        units = MIN(units, shares[from] - (from ? walk->least : 0));
        shares[from] -= units;
        shares[to] += units;
    }
    return step_to(walk, shares);
}

static void walk_on(struct walk *walk, size_t steps, double smallest, struct random *random)
{
    bool moved = false;

    walk->value = cost_total(walk->cost);
    walk->scratch =
        xcalloc(situation_size(walk->cost, walk->cost->situations.items), sizeof(double));
    while (steps-- > 0)
        moved |= take_step(walk, smallest, random);
    free(walk->scratch);
    if (moved)
        cost_update(walk->cost);
}

void shares_adapt(struct cost *cost, size_t steps, struct random *random)
{
    size_t count = cost->draft->substrate_count;
    struct walk walk = {cost, .least = (int)(LEAST_PART * SHARE_UNITS / (double)count)};
    bool raised = false;

    for (size_t i = 1; i < count; i++) {
        while (cost->shares[i] < walk.least) {
            size_t richest = 0;

            for (size_t other = 1; other < count; other++)
                richest = cost->shares[other] > cost->shares[richest] ? other : richest;
            cost->shares[richest]--;
            cost->shares[i]++;
            raised = true;
        }
    }
    if (raised)
        cost_update(cost);
    walk_on(&walk, steps, SMALLEST_ADAPTING_STEP, random);
}

void shares_settle(struct cost *cost, const struct audit *audit, struct random *random)
{
    size_t count = cost->draft->substrate_count;

    /* Substrate 0 alone is always admitted, and the admitted shares are a convex set. */
    while (audit && cost->shares[0] < SHARE_UNITS && !audit_admits(audit, count, cost->shares)) {
        for (size_t i = 1; i < count; i++) {
            int units = MIN(cost->shares[i], 1 + cost->shares[i] / 20);

            cost->shares[i] -= units;
            cost->shares[0] += units;
        }
    }
    cost_update(cost);
    walk_on(&(struct walk){cost, .audit = audit}, SETTLING_STEPS * MIN(count, 10), 1, random);
}
