/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The best weights so far. */
#pragma once

#include "substrate/optimise/draft.h"

/* Zeroed is empty; the caller frees `weights`. */
struct record {
    uint32_t *weights;
    double value;
};

void record_keep(struct record *record, const struct draft *draft, double value);
/* Says whether that changed the weights; the caller must then reroute. */
bool record_restore(const struct record *record, struct draft *draft);
