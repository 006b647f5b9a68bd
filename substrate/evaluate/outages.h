/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The loads after each of many single link failures, fast enough for the optimiser to check its
 * plans against all of them. For each destination only the routers that sent over the failed link
 * find new paths, and only their traffic is moved.
 */
#pragma once

#include <stdatomic.h>

#include "substrate/evaluate/traffic.h"

/*
 * Called on any thread, for arcs[nth]. `load` is [matrix][substrate][arc]: what each substrate
 * would carry if it had the whole matrix. Demand that is cut off is dropped.
 */
typedef void outage_fn(void *context, size_t nth, const double *load, unsigned thread);

struct outages {
    const struct traffic *traffic;
    size_t matrix_count;         /* the first so many of the traffic's */
    size_t substrate_count;      /* the first so many of `stride` */
    size_t stride;               /* substrates in `routes` */
    const uint32_t *weights;     /* [substrate][arc] */
    const struct routes *routes; /* [destination][stride] */
    const double *intact;        /* the loads with no failure, laid out as for outage_fn */
    const atomic_bool *cancel;   /* may be NULL; once set, failures are skipped */
};

/* Fails each arc in turn, together with its reverse. */
void outages_visit(const struct outages *outages, const uint32_t *arcs, size_t count,
                   outage_fn *visit, void *context);
