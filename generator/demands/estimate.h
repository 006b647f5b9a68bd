/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Estimates demands from link loads. There are far more pairs than links, so many matrices fit;
 * this finds one near the even matrix, by the multiplicative EM iteration (Vardi, "Network
 * Tomography"). Each pair has an unknown per substrate, since MPTCP splits as it pleases.
 * Traffic that enters and leaves at each router, where known, removes much of the ambiguity.
 * It runs on any thread.
 */
#pragma once

#include <stdatomic.h>

#include "substrate/evaluate/routes.h"
#include "substrate/network/demands.h"

/* Routers squared times substrates, each of which takes about 50 bytes. */
#define ESTIMATE_MAX_UNKNOWNS 20000000

/* Rates are in Mbit/s, and NAN where they are not known. */
struct observation {
    const struct fabric *fabric;
    size_t substrate_count;
    uint32_t *weights;                  /* [substrate][arc] */
    double shares[PLAN_MAX_SUBSTRATES]; /* of ordinary flows */
    double *load;                       /* [arc] */
    double *entering;                   /* [node] */
    double *leaving;
};

/* With all rates 0. Fails if the plan does not fit the network, or that is too large. */
bool observation_init(struct observation *observation, const struct fabric *fabric,
                      const struct plan *plan, struct error *error);
void observation_forget_rates(struct observation *observation);
/* Leaves it zeroed. */
void observation_free(struct observation *observation);

/* Normalised, without the pairs whose demand is negligible or unseen. `cancel` may be NULL. */
struct demands estimate_demands(const struct observation *observation, const atomic_bool *cancel);
