/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * What a spread plan costs. All terms are relative, so 0.01 is worth about 1% of utilisation:
 *
 *  - the logarithm of a soft maximum of utilisation, under the given matrices and under variations
 *    of them, which hedges against errors in the demands;
 *  - the logarithms of the total load and of the total metric travelled, which keep paths short;
 *  - a penalty for each link that is above ECMP's maximum, or above ECMP's worst failure while one
 *    of the watched links has failed.
 *
 * The traffic's first `given` matrices are the given ones, and each further `given` are one
 * variation. With fixed shares, loads are linear in what each substrate would carry alone.
 */
#pragma once

#include "substrate/optimise/moves.h"

enum {
    SHARE_UNITS = 10000, /* so that each share is a few ports or none */
    COST_MAX_MATRICES = 64,
    COST_USUAL_WIDTH = 16, /* the number of matrices that the code is fastest for */
};

/* How far the single precision of routes may lift a utilisation that is at its limit. */
#define COST_SLACK 2e-7

/* The network intact, or with one link failed. A failure is judged on the given matrices alone. */
struct situation {
    uint32_t failed;       /* an arc, which takes its reverse with it; or FABRIC_NO_ARC */
    size_t width;          /* matrices */
    uint32_t *weights;     /* [substrate][arc]; the draft's own while intact */
    struct routes *routes; /* [destination][substrate]; likewise */
    double *alone;         /* [substrate][arc][matrix] if the substrate had all the traffic */
    double *load;          /* [arc][matrix] */
    double *price;         /* [arc][matrix] the gradient of the cost */
    double *heat;          /* [arc] price times load */
    double total_heat;
    double cost;
};

struct cost {
    struct draft *draft;
    size_t given;
    double given_weight; /* against the variations, from 0 to 1 */
    bool peak_only;      /* paths may be as long as they like */
    unsigned sharpness;  /* the soft maximum is the norm of order 2^sharpness */
    double penalty;      /* for a link at twice its limit */

    /* What ECMP does under the given matrices. */
    double ecmp[COST_MAX_MATRICES];
    double ecmp_failure[COST_MAX_MATRICES]; /* the caller sets it before watching any link */
    double ecmp_load, ecmp_length;

    int shares[PLAN_MAX_SUBSTRATES];    /* in SHARE_UNITS */
    ARRAY(struct situation) situations; /* the intact one first */
};

/* All traffic starts on substrate 0. */
void cost_init(struct cost *cost, struct draft *draft, size_t given, double given_weight,
               bool peak_only);
void cost_free(struct cost *cost);

/* Adds the failure of this arc to the situations, or drops one that is not the first. */
void cost_watch(struct cost *cost, uint32_t arc);
void cost_unwatch(struct cost *cost, size_t situation);

/* Call after writing to the draft's weights. */
void cost_reroute(struct cost *cost);
/* Call after changing the shares, sharpness or penalty, or the loads in `alone`. */
void cost_update(struct cost *cost);
double cost_total(const struct cost *cost);

/* What the situation would cost with load[arc][matrix]. */
double cost_of_load(const struct cost *cost, const struct situation *situation, const double *load);
/* The total with other shares. `scratch` is as large as the intact situation's loads. */
double cost_of_shares(const struct cost *cost, const int *shares, double *scratch);
/* The intact network's maximum utilisation under one matrix. */
double cost_utilisation(const struct cost *cost, size_t matrix);
/* Its traffic on all links together, under the given matrices. */
double cost_load(const struct cost *cost);

/*
 * Adds `factor` times a destination's traffic to load[arc][matrix], and returns what that costs at
 * the situation's prices. at[node][matrix] is zero before and after.
 */
double cost_carry(const struct situation *situation, const struct demand_group *to,
                  const struct routes *routes, double factor, double *at, double *load);

static inline size_t situation_size(const struct cost *cost, const struct situation *situation)
{
    return cost->draft->fabric->arc_count * situation->width;
}
