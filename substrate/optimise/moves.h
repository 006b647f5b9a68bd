/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Random changes to one substrate's weights, aimed at the state's goal. They only read it. */
#pragma once

#include "base/random.h"
#include "substrate/optimise/state.h"

struct new_weight {
    uint32_t arc;
    uint32_t weight;
};

/* With no changes, no move was found. */
struct move {
    size_t substrate;
    ARRAY(struct new_weight) changes;
};

/* Changes a weight or two. */
void move_nearby(struct move *move, const struct state *state, struct random *random);
/* Draws all the weights of a substrate afresh: from the link prices, and mostly so if `bold`. */
void move_afresh(struct move *move, const struct state *state, size_t substrate, bool bold,
                 struct random *random);
