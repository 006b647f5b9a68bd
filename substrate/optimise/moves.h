/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Random changes to one substrate's weights, aimed at the hot links. They only read the draft. */
#pragma once

#include "base/random.h"
#include "substrate/optimise/draft.h"

struct new_weight {
    uint32_t arc;
    uint32_t weight;
};

/* With no changes, no move was found. */
struct move {
    size_t substrate;
    ARRAY(struct new_weight) changes;
};

/* What a move looks at: the draft's own weights and routes, or those after a link has failed. */
struct guide {
    const struct draft *draft;
    const uint32_t *weights;     /* [substrate][arc] */
    const struct routes *routes; /* [destination][substrate] */
    const double *heat;          /* [arc] how much it needs relief; NULL to aim at no link */
    double total_heat;
};

/* Changes a weight or two. */
void move_nearby(struct move *move, const struct guide *guide, struct random *random);
/* Draws all the weights of a substrate afresh, to avoid heat[arc], and mostly so if `bold`. */
void move_afresh(struct move *move, const struct draft *draft, size_t substrate, const double *heat,
                 bool bold, struct random *random);
