/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The optimiser: link weights for each substrate that minimise the maximum link utilisation.
 * Without spreading it judges a plan by its best split, and among plans that tie prefers those that
 * give each pair of routers single, disjoint and short paths (schedule.h). A spread plan is also
 * hedged, kept short and guarded against failures (spread/spread.h). docs/planning.md describes
 * the method.
 *
 * It runs on all cores, and fails only on input beyond a limit or if no symmetric plan is found.
 */
#pragma once

#include "substrate/generate/method.h"

enum {
    OPTIMISE_MAX_MATRICES = 64
};

method_fn optimise_generate;
