/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Demand matrices over one list of pairs, grouped by destination, and the routes of every
 * substrate to those destinations. Pairs that the network does not connect are left out.
 */
#pragma once

#include "base/random.h"
#include "substrate/evaluate/routes.h"
#include "substrate/network/demands.h"

/* Destinations times routers times substrates, each of which takes about 30 bytes. */
#define TRAFFIC_MAX_ROUTES 150000000

struct demand_group {
    uint32_t target;
    uint32_t source_count;
    uint32_t *sources; /* in ascending order */
    double *mbps;      /* [matrix][source] */
};

struct traffic {
    const struct fabric *fabric;
    size_t matrix_count;
    ARRAY(struct demand_group) destinations;
    double unroutable_mbps; /* left out, in all matrices together */
};

/* The matrices must be normalised. */
void traffic_init(struct traffic *traffic, const struct fabric *fabric,
                  const struct demands *matrices, size_t matrix_count);
void traffic_free(struct traffic *traffic);

void traffic_scale(struct traffic *traffic, size_t matrix, double factor);
/*
 * Appends `count` variations of all the matrices, in which each demand is off by up to `error` of
 * itself. A demand's factors are evenly spaced and then shuffled, so that their mean is exactly 1.
 */
void traffic_vary(struct traffic *traffic, size_t count, double error, struct random *random);
/* Appends the routers that no demand goes to, as destinations without sources. */
void traffic_add_idle_destinations(struct traffic *traffic);

/* Refuses more than TRAFFIC_MAX_ROUTES. */
bool traffic_check_size(size_t destinations, uint32_t routers, size_t substrate_count,
                        struct error *error);

/* [destination][substrate] under weights[substrate][arc], computed on all cores. */
struct routes *traffic_route(const struct traffic *traffic, const uint32_t *weights,
                             size_t substrate_count);
void traffic_free_routes(const struct traffic *traffic, struct routes *routes,
                         size_t substrate_count);

static inline const double *group_mbps(const struct demand_group *destination, size_t matrix)
{
    return destination->mbps + matrix * destination->source_count;
}
