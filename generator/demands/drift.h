/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Decides when traffic has changed for good. It compares the shapes of matrices, since a plan
 * does not depend on their scale, and reads no clock. All matrices are normalised and share one
 * numbering of the routers.
 */
#pragma once

#include "substrate/network/demands.h"

/* A drift begins above the first distance, and is off again only below the second. */
#define DRIFT_BEGINS 0.25
#define DRIFT_ENDS 0.15

/* Zeroed is no drift. */
struct drift {
    unsigned windows;
    double since_s;
    struct demands sum; /* of the estimates since then */
};

/* The part of the traffic that one matrix would have to move to look like the other: 0 to 1. */
double drift_distance(const struct demands *a, const struct demands *b);

/*
 * Takes the estimate of one window. Once a drift from `planned` has lasted `hold_s`, returns true,
 * fills the empty `mean` with the mean of its estimates, and starts over.
 */
bool drift_update(struct drift *drift, const struct demands *planned,
                  const struct demands *estimate, double hold_s, double now_s,
                  struct demands *mean);
void drift_reset(struct drift *drift);
