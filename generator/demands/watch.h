/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Watches the traffic: once per counter interval it estimates the demands, on a worker, and when
 * they have drifted from the planned ones for good it has the generator plan for them.
 */
#pragma once

#include "generator/demands/drift.h"
#include "generator/demands/estimate.h"
#include "generator/demands/meter.h"
#include "generator/inputs.h"
#include "generator/sessions/server.h"
#include "generator/worker.h"

/* Zeroed is idle. */
struct watch {
    struct meter meter;
    ev_timer window;
    struct shared_network *network; /* that the fabric and the drift are numbered by */
    uint64_t serial;                /* of the plan in the observation */
    struct fabric fabric;

    struct worker estimator; /* which alone touches the next two while it runs */
    struct observation observation;
    struct demands result;

    struct matrix estimate; /* the latest */
    double utilisation;     /* of the busiest link, in that window */
    double distance;        /* of that estimate from the planned demands */
    struct drift drift;
    struct error pause; /* why the last window gave no estimate; empty if it gave one */
};

struct generator;

/* Starts or stops it, as the generator's options say. */
void watch_configure(struct generator *generator);
void watch_stop(struct generator *generator);

/* [link] the last reading, or NULL; valid until the loop runs, and an array for the caller to free.
 */
const struct link_reading **watch_readings(const struct generator *generator,
                                           const struct network *network);
/* [link] the Mbit/s that the counters last showed, or NAN; for the caller to free. */
double *watch_loads(const struct generator *generator, const struct network *network);
/* Forgets the counters of routers that have fallen silent. */
void watch_expire(struct generator *generator);

/* The owner is the generator. */
server_counters_fn watch_take_counters;
