/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The weights that the optimiser is working on, their routes, and the rules that any weights must
 * keep whatever the goal: barred links stay absent, stretch stays within its bound, and in a
 * symmetric plan both directions of a link weigh the same and no two paths tie.
 */
#pragma once

#include "substrate/evaluate/traffic.h"
#include "substrate/generate/generate.h"

struct draft {
    const struct traffic *traffic;
    const struct fabric *fabric;
    size_t substrate_count;
    double max_stretch; /* 0 for no bound */
    bool symmetric;     /* every router must then be among the traffic's destinations */

    /* [substrate][arc] the metrics, scaled to leave room between them; SPF_INFINITY if barred. */
    uint32_t *plain;
    double mean_weight; /* of those */
    uint32_t max_weight;

    uint32_t *weights;     /* [substrate][arc] */
    struct routes *routes; /* [destination][substrate] */
};

/*
 * `allowed` is [substrate][arc], SPF_INFINITY where barred. Every substrate starts with the plain
 * weights. Fails if no symmetric start is found; the draft must be freed either way.
 */
bool draft_init(struct draft *draft, const struct traffic *traffic, const uint32_t *allowed,
                const struct generate_options *options, struct error *error);
void draft_free(struct draft *draft);

/* Call after writing to `weights`. `routes` moves. */
void draft_reroute(struct draft *draft);

/* Whether a substrate may route so to the destination. `scratch` has two numbers for each node. */
bool draft_admits(const struct draft *draft, size_t destination, const struct routes *routes,
                  double *scratch);

static inline size_t draft_weight_bytes(const struct draft *draft)
{
    return draft->substrate_count * draft->fabric->arc_count * sizeof(uint32_t);
}

static inline uint32_t *draft_weights(const struct draft *draft, size_t substrate)
{
    return draft->weights + substrate * draft->fabric->arc_count;
}

static inline uint32_t *draft_plain(const struct draft *draft, size_t substrate)
{
    return draft->plain + substrate * draft->fabric->arc_count;
}

static inline struct routes *draft_routes(const struct draft *draft, size_t destination)
{
    return draft->routes + destination * draft->substrate_count;
}
