/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The cost of a spread plan as the search's objective. An attempt is one thread's workspace for
 * finding what a move would gain. The situations that cost something now are rerouted first, since
 * only they can gain; the other watched failures are looked at only if the move still seems good.
 */
#pragma once

#include "substrate/optimise/search.h"
#include "substrate/optimise/spread/cost.h"

struct attempts {
    struct cost *cost;
    ARRAY(struct attempt) threads;
};

void attempts_init(struct attempts *attempts, struct cost *cost);
void attempts_free(struct attempts *attempts);

struct objective attempts_objective(struct attempts *attempts);
