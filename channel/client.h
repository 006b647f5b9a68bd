/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The router's and the host's end of the generator's channel, on the owner's libev loop. One
 * generator also reaches another through it.
 *
 * It never blocks, not even to resolve a name. It reconnects by itself with bounded back-off and
 * logs each new kind of trouble once. Every function and callback runs on the loop's thread.
 * Callbacks come only from the loop, never from inside these functions, and must not free the
 * client.
 */
#pragma once

#include <ev.h>
#include <jansson.h>

#include "channel/bands.h"
#include "channel/reports.h"
#include "channel/services.h"
#include "channel/tls.h"
#include "substrate/plan.h"

struct channel_client_options {
    const char *generator; /* HOST:PORT or [ADDRESS]:PORT; several have commas between them */
    struct tls_options tls;
    enum channel_role role;
    const char *name;   /* the hostname, for the generator's logs; may be NULL */
    uint64_t system_id; /* routers only */
    void *owner;        /* handed to the callbacks */

    /*
     * Routers. A finished plan, which is the owner's to free whatever it answers. One comes after
     * every reconnection, so it may equal the running plan: compare plan_digest(). The answer is
     * the acknowledgement; with false, the generator is told the error.
     */
    bool (*take_plan)(void *owner, struct plan *plan, struct error *error);
    /* Routers. Fills an empty topology, while the generator wants it; at most twice a second. */
    void (*fill_topology)(void *owner, struct topology_report *topology);
    /* Routers, optional. Fills empty counters, at the interval that the generator asks for. */
    void (*fill_counters)(void *owner, struct counter_report *counters);
    /* Routers, both or neither. The set is the owner's to drop; the list to fill is empty. */
    void (*take_services)(void *owner, struct service_set *set);
    void (*fill_service_acks)(void *owner, service_acks *acks);
    /* Routers, optional. Those that it holds now, for a generator that has lost its state. */
    struct service_set *services;

    /* Hosts. The bands are valid during the call. */
    void (*take_bands)(void *owner, const struct bands *bands);
};

/*
 * The options are copied. Fails, as bad input, on a malformed address, on unusable TLS files,
 * and on an address off loopback with neither TLS nor `tls.disabled`.
 */
struct channel_client *channel_client_new(struct ev_loop *loop,
                                          const struct channel_client_options *options,
                                          struct error *error);
void channel_client_free(struct channel_client *client);

/*
 * For a reload: keeps the running client, and so its session, if the fresh one has the same
 * addresses, identity and TLS files. Frees one and returns the other. Either may be NULL.
 */
struct channel_client *channel_client_renew(struct channel_client *running,
                                            struct channel_client *fresh);

/* The same checks without a client, for checking a configuration. */
bool channel_client_check(const struct channel_client_options *options, struct error *error);

/* Only starts a timer, so call it on every change of the database, on the failure path too. */
void channel_client_topology_changed(struct channel_client *client);
/* The same for the state of the router's services. */
void channel_client_services_changed(struct channel_client *client);

/* Generators. A number that is new for each session, and 0 between them. */
uint64_t channel_client_session(const struct channel_client *client);
/* Generators, in a session. Returns false, and sends nothing, while earlier frames are queued. */
bool channel_client_send(struct channel_client *client, const frame_buffer *frames);

/*
 * A new object: "generator" (the one in use), "state" (resolving, connecting, connected or
 * waiting), "tls", "plan_serial", the counts "connections", "connection_errors", "protocol_errors",
 * "plans_accepted", "plans_refused" and "topologies_sent", and "last_error" (null if none).
 */
json_t *channel_client_status(const struct channel_client *client);
