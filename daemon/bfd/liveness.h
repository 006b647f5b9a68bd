/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * IS-IS as BFD's client (RFC 5882): a session for each adjacency that is up on an interface with
 * `bfd = true`, and the end of that adjacency when the session fails. The next adjacency with
 * that neighbour is not used until its session is up, or the neighbour turns BFD off.
 *
 * Our BFD shares the fate of the daemon, so there is no session with a neighbour that says it is
 * restarting: the first packet of its new session would otherwise count as a failure of the old.
 */
#pragma once

#include "daemon/bfd/thread.h"

struct router;

/* It begins zeroed. */
struct liveness {
    struct bfd_thread *thread;
    ARRAY(struct bfd_peer) peers; /* as the thread has them; the tag is the adjacency's ID */
    int listen_error;
    uint64_t failures;
};

/*
 * Starts the thread if an interface has BFD, while it can still inherit CAP_SYS_NICE. If only a
 * reload asks for BFD, it starts with the first session.
 */
bool liveness_start(struct router *router, struct error *error);
/* Call it between IS-IS's inputs and isis_run(). */
void liveness_run(struct router *router);
/* Tells the peers AdminDown, so that they do not take our end for a failure. */
void liveness_stop(struct liveness *liveness);

struct liveness_row {
    const struct bfd_session *session;
    const char *interface;
    uint64_t system;
};

/* The sessions that have an adjacency. Valid until IS-IS's next input. */
struct liveness_view {
    struct bfd_report report;
    ARRAY(struct liveness_row) rows;
};

struct liveness_view liveness_look(struct router *router);
void liveness_view_free(struct liveness_view *view);
