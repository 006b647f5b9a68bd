/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Checks a spread plan against every single link failure. The search itself watches only a few
 * failures; an audit finds the ones that it should watch next, and the shares that are safe with
 * the present weights. All traffic on substrate 0 is ECMP, so some shares always are.
 */
#pragma once

#include "substrate/optimise/spread/cost.h"

struct audited_failure {
    uint32_t arc;
    double busyness;    /* the load that it carried */
    double utilisation; /* the maximum afterwards, under any given matrix */
    double excess;      /* the same, relative to each matrix's limit */
};

/* Zeroed is empty, but for `most` and `cancel`. */
struct audit {
    size_t most;               /* failures to try, the busiest links first */
    const atomic_bool *cancel; /* may be NULL; once it is set the results mean nothing */

    size_t possible;                        /* failures; a two-way link fails as one */
    ARRAY(struct audited_failure) failures; /* those tried, the greatest excess first */
    ARRAY(double) rows; /* [row][substrate] utilisations over their limit, where any is above 1 */
};

/* Sets the cost's limits for failures. All traffic must be on substrate 0. */
void audit_ecmp(struct audit *audit, struct cost *cost);
/* Audits the present weights and shares. */
void audit_plan(struct audit *audit, const struct cost *cost);
/* With the audited weights, do these shares keep every limit, with and without a failure? */
bool audit_admits(const struct audit *audit, size_t substrate_count, const int *shares);
/* The failure with the highest utilisation; zeroed if none was tried. */
struct audited_failure audit_worst(const struct audit *audit);
void audit_free(struct audit *audit);
