/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * One connection of the generator's channel: frames over a non-blocking socket, with or without
 * TLS. It keeps the connection alive, and ends it when the peer is silent, too fast, too slow to
 * read, or sends a bad frame. Callbacks come only from the loop.
 */
#pragma once

#include <ev.h>

#include "channel/tls.h"
#include "proto/frame.h"

enum {
    STREAM_KEEPALIVE_S = 3,
    STREAM_GREETING_S = 10, /* from the connection to stream_admit() */
    STREAM_SILENCE_S = 12,
    STREAM_MESSAGES_PER_S = 20,
    STREAM_MESSAGE_BURST = 200,
    STREAM_MAX_BACKLOG = 2 * FRAME_MAX_BODY,
};

enum stream_end {
    STREAM_DISMISSED, /* the peer said goodbye */
    STREAM_LOST,      /* the connection broke or timed out */
    STREAM_REFUSED,   /* what the peer sent was not acceptable */
};

struct stream_handlers {
    /* Optional: TLS is up, or there is none. Nothing may be sent earlier. */
    bool (*opened)(void *owner, struct error *error);
    /* Anything but keepalives and goodbyes. With false, here or above, the stream is refused. */
    bool (*message)(void *owner, const Mcpr__Message *message, struct error *error);
    /* The last call, and the only one in which the owner may close the stream, as it must. */
    void (*ended)(void *owner, enum stream_end end, const char *reason);
};

/* Takes over a connected socket. `tls` may be NULL. */
struct stream *stream_new(struct ev_loop *loop, int fd, SSL_CTX *tls, bool accepted,
                          const struct stream_handlers *handlers, void *owner);
/* Says goodbye with the reason, if there is one and the socket has room, and frees the stream. */
void stream_close(struct stream *stream, const char *reason);

/* Whether the peer may play the role. Without TLS anyone may. */
bool stream_check_peer(const struct stream *stream, enum channel_role role, struct error *error);
/* The same for a router's name and system id; see tls_check_identity(). */
bool stream_check_identity(const struct stream *stream, const char *name, uint64_t system_id,
                           struct error *error);
/* Ends the greeting, during which frames are limited to FRAME_SMALL_BODY. */
void stream_admit(struct stream *stream, size_t frame_limit);

/* Both queue what the socket does not take. A failure ends the stream later, from the loop. */
void stream_send(struct stream *stream, const Mcpr__Message *message);
void stream_send_frames(struct stream *stream, const frame_buffer *frames);
/* The bytes queued. */
size_t stream_backlog(const struct stream *stream);
