/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The solvers of substrate/evaluate, run for several matrices side by side. */
#pragma once

#include "substrate/optimise/optimise.h"
#include "substrate/optimise/state.h"

/* Fills found[matrix]; with zeros for a matrix that there was no time to begin. */
void solve_optima(const struct traffic *traffic, size_t matrix_count,
                  const struct solve_limits *limits, struct interval *found);
/* Brings each split to its best, and returns the worst of their maximum utilisations. */
double solve_splits(struct state *state, const struct solve_limits *limits);
