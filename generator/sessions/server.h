/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The generator's end of the channel. It admits routers and hosts, keeps each supplied with the
 * current plan, and notes their answers. A peer has one plan in flight at most, so a slow one
 * costs a bounded amount of memory and skips the plans that it was too slow for.
 */
#pragma once

#include <jansson.h>

#include "base/settings.h"
#include "channel/listener.h"
#include "channel/services.h"
#include "channel/stream.h"
#include "generator/events.h"
#include "generator/topology/live.h"
#include "substrate/plan.h"

enum {
    /* Connections without a greeting; a further one evicts the oldest. */
    SERVER_MAX_STRANGERS = 256,
};

struct peer {
    struct server *server;
    struct stream *stream;
    enum channel_role role; /* CHANNEL_NO_ROLE until it has greeted */
    char address[ENDPOINT_TEXT_SIZE];
    char *name; /* any bytes, or NULL */
    uint64_t system_id;
    char *distrust;   /* why its user may be no more than a host, or NULL */
    bool turned_away; /* by a standby, which is no error */

    uint64_t plan_revision; /* of the plan that it came with */
    uint64_t offered;       /* serials of plans */
    uint64_t answered;
    char *refusal; /* of the plan answered; NULL if it was taken */

    bool reporting; /* it was asked for the topology */
    bool has_report;
    ev_tstamp asked_at;
    struct topology_report report; /* trimmed */

    bool takes_services;
    bool returns_services; /* that it holds, before it gets any */
    bool has_returned_services;
    struct service_set *held;  /* until it is merged */
    uint64_t services_version; /* these two belong to generator/services/ */
    uint64_t services_hash;
    service_acks service_acks;

    /* Of another generator, from its last Replica; the id is 0 before the first. */
    uint64_t generator_id;
    uint64_t active_since_ms;
};

typedef void server_counters_fn(void *owner, uint64_t system_id,
                                const struct counter_report *counters, uint64_t time_us);

typedef bool server_replica_fn(void *owner, const Mcpr__Replica *replica, struct error *error);

struct server_settings {
    SSL_CTX *tls; /* the caller's, or NULL; it serves the connections that are made from now on */
    size_t max_routers;
    size_t max_hosts;
    uint32_t counters_interval_ms;
    const struct setting_list *trusted_users; /* the caller's */
    bool redundant;                           /* there are other generators */
};

struct server {
    struct ev_loop *loop;
    struct events *events;
    server_counters_fn *take_counters;
    server_replica_fn *take_replica;
    void *owner;

    /* The rest starts zeroed, and others only read it. */
    struct server_settings settings;
    struct listener listener;
    ARRAY(struct peer *) peers;            /* oldest first */
    size_t present[CHANNEL_GENERATOR + 1]; /* by role */
    bool topology_is_stale;

    bool standby;     /* it turns routers and hosts away */
    double knocked_s; /* when it last turned away a router that had tried every other generator */

    uint64_t serial;
    uint64_t revision;
    uint64_t latest_revision; /* that any peer has come with */
    frame_buffer plan_frame;
    frame_buffer bands_frame;

    struct error last_warning;
    ev_tstamp warned_at;
    struct {
        json_int_t connections;
        json_int_t protocol_errors;
        json_int_t plans_refused;
        json_int_t topologies_received;
    } count;
};

/* Call server_close() whether or not it succeeds. */
bool server_open(struct server *server, const struct resolution *addresses, struct error *error);
void server_close(struct server *server);

void server_configure(struct server *server, const struct server_settings *settings);

/* Becoming a standby ends the sessions of all routers and hosts. */
void server_set_standby(struct server *server, bool standby);
/* Whether the peer has a later plan, from another generator, and is not sent ours. */
bool server_is_behind(const struct peer *peer);

/* Whether the plan fits a frame. */
bool server_check_plan(const struct plan *plan, struct error *error);
/* Sends a checked plan to all, now and as they connect. `serial` is above 0. */
void server_publish(struct server *server, const struct plan *plan, uint64_t serial,
                    uint64_t revision);

/*
 * Fills an empty live topology from the reports at hand, and settles who reports from now on: the
 * router that has been connected longest in each part of the network. Call it when stale.
 */
void server_gather_topology(struct server *server, struct topology_report *live);
