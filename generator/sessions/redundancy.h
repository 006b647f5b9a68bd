/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Several generators, of which one is active and the others stand by. The network runs without any
 * generator, so there is no quorum: during a partition each side may have an active one.
 *
 * Each generator calls each of its peers and sends it its role, plans and services as they change.
 * The later revision of a plan or a service stands, whoever has it, so the two sides of a partition
 * agree again without losing a change.
 *
 * A generator with peers starts as a standby, and turns routers away. It becomes active when all
 * its peers stand by too and its random id is the highest; or when it has heard no active generator
 * for `takeover-time` and a router has come that found none either. That last condition keeps it
 * from taking over when only the way between the generators has failed. Of two active generators
 * that hear each other, the one that has been active for longer stays.
 */
#pragma once

#include "channel/client.h"
#include "generator/sessions/server.h"

struct generator;

/* Our connection to a peer, and what it has been sent in this session. */
struct partner {
    struct channel_client *client;
    uint64_t session;
    uint64_t active_since_ms;
    uint64_t store_edition;
    uint64_t services_edition;
};

/* Zeroed, the generator is alone and active. */
struct redundancy {
    ARRAY(struct partner) partners;
    uint64_t id;
    uint64_t active_since_ms;
    double active_heard_s; /* when an active generator was last heard, or we began to stand by */
    double allowance_s;    /* for the rate of replicas: when the bucket is full again */
};

/* Connects to the peers that the options name, at the start and after a reload. */
void redundancy_configure(struct generator *generator);
void redundancy_stop(struct generator *generator);

/* Settles the role, and sends what has changed. */
void redundancy_tick(struct generator *generator);
/* Sends what has changed if it can. Returns whether all connected peers have been sent all. */
bool redundancy_flush(struct generator *generator);
/* Makes a standby active, unless it hears an active generator. */
bool redundancy_promote(struct generator *generator, struct error *error);

/* The owner is the generator. */
server_replica_fn redundancy_take_replica;

/* A new object: "role", "peers", "peers_heard" and "peers_reached"; JSON's null without peers. */
json_t *redundancy_status(const struct generator *generator);
