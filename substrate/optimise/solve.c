/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "substrate/optimise/solve.h"

#include <math.h>

#include "base/cpu.h"
#include "substrate/evaluate/optimum.h"

/* A sharper start would be slow to follow changed routes. */
enum {
    MOST_SHARPNESS_AT_START = 7
};

struct solving {
    const struct traffic *traffic;
    struct split *splits;
    const struct solve_limits *limits;
    struct interval *found;
};

static void solve_optimum(void *context, size_t matrix, unsigned thread)
{
    const struct solving *solving = context;

    (void)thread;
    solving->found[matrix] = (struct interval){0, 0};
    if (matrix == 0 || !solve_out_of_time(solving->limits))
        solving->found[matrix] = optimum_solve(solving->traffic, matrix, solving->limits);
}

void solve_optima(const struct traffic *traffic, size_t matrix_count,
                  const struct solve_limits *limits, struct interval *found)
{
    cpu_parallel_for(matrix_count, solve_optimum, &(struct solving){traffic, NULL, limits, found});
}

static void solve_split(void *context, size_t matrix, unsigned thread)
{
    const struct solving *solving = context;
    struct split *split = &solving->splits[matrix];

    (void)thread;
    split->congestion.sharpness = MIN(split->congestion.sharpness, MOST_SHARPNESS_AT_START);
    solving->found[matrix] = split_solve(split, solving->limits);
}

double solve_splits(struct state *state, const struct solve_limits *limits)
{
    struct interval found[OPTIMISE_MAX_MATRICES] = {0};
    double worst = 0;

    cpu_parallel_for(state->traffic->matrix_count, solve_split,
                     &(struct solving){state->traffic, state->splits, limits, found});
    for (size_t matrix = 0; matrix < state->traffic->matrix_count; matrix++)
        worst = fmax(worst, fmin(found[matrix].upper, state->ecmp[matrix]));
    return worst;
}
