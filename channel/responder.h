/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Serves connections that bring one short request and take one reply, on a libev loop. No client
 * blocks the loop or another client.
 */
#pragma once

#include "channel/listener.h"

enum {
    RESPONDER_MAX_CLIENTS = 16,
};

/*
 * Gets the bytes so far, followed by a NUL. Returns the reply, which is freed for it, or NULL to
 * wait for more. Without a reply to `max_request` bytes, the connection is closed.
 */
typedef char *responder_fn(void *owner, char *request, size_t length);

struct responder_terms {
    responder_fn *respond;
    size_t max_request;
    double timeout_s; /* from the connection to the last byte of the reply */
    bool evicts;      /* with all places taken, a newcomer gets the oldest one's, or else waits */
};

/* It serves whatever sockets are given to responder_listener(). `terms` are borrowed. */
struct responder *responder_new(struct ev_loop *loop, const struct responder_terms *terms,
                                void *owner);
struct listener *responder_listener(struct responder *responder);
/* Asks `respond` again for each client that has no reply yet. */
void responder_ask_again(struct responder *responder);
/* Closes the listener too. */
void responder_free(struct responder *responder);
