/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The search for a spread plan: weights and shares of the least cost (cost.h) among those whose
 * worst single link failure is no worse than ECMP's (audit.h).
 */
#pragma once

#include "substrate/optimise/search.h"

/*
 * Adds variations of the traffic's matrices, in which each demand is scaled by 0.5 to 1.5: as many
 * as there is room for, which may be none.
 */
void spread_vary(struct traffic *traffic, uint64_t seed);

/*
 * The first `given` matrices of the draft's traffic are the demands, and the rest their variations.
 * With `given` 0 all are guesses, the likeliest first, and the report is left as it is. Leaves the
 * best weights in the draft, and sets shares[substrate].
 */
void spread_run(struct search *search, size_t given, double *shares,
                struct generate_report *report);
