/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * OpenSSL works on memory buffers here and never sees the socket. So there is one read path and
 * one write path with or without TLS, and no write can raise SIGPIPE in the owner's process.
 */
#include "channel/stream.h"

#include <errno.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <unistd.h>

#include "base/clock.h"

enum {
    READ_SIZE = 32 << 10, /* per turn of the loop, so that no peer holds up the others */
};

struct stream {
    struct ev_loop *loop;
    const struct stream_handlers *handlers;
    void *owner;
    SSL *tls;
    ev_io reader;
    ev_io writer;
    ev_timer keepalive;
    ev_timer deadline; /* of the greeting, then of silence; at once when the stream has ended */

    frame_buffer in;  /* decrypted */
    frame_buffer out; /* encrypted */
    size_t out_sent;
    size_t frame_limit;
    double allowance; /* of messages: a token bucket */
    uint64_t allowance_ms;

    bool heard; /* any byte */
    bool open;
    bool admitted;
    bool over;
    enum stream_end end;
    struct error reason;
};

/* The owner hears of it on the next turn of the loop, when none of its calls is on the stack. */
static void finish(struct stream *stream, enum stream_end end, const char *reason)
{
    if (stream->over)
        return;
    stream->over = true;
    stream->end = end;
    error_format(&stream->reason, "%s", reason);
    ev_io_stop(stream->loop, &stream->reader);
    ev_feed_event(stream->loop, &stream->deadline, EV_TIMER);
}

size_t stream_backlog(const struct stream *stream)
{
    return stream->out.count - stream->out_sent;
}

static void flush(struct stream *stream)
{
    uint8_t chunk[READ_SIZE];
    int got;

    while (stream->tls && (got = BIO_read(SSL_get_wbio(stream->tls), chunk, sizeof(chunk))) > 0)
        ARRAY_APPEND(stream->out, chunk, got);
    while (stream_backlog(stream)) {
        ssize_t put = send(stream->writer.fd, stream->out.items + stream->out_sent,
                           stream_backlog(stream), MSG_NOSIGNAL);

        if (put < 0 && (errno == EAGAIN || errno == EINTR)) {
            ev_io_start(stream->loop, &stream->writer);
            return;
        }
        if (put < 0)
            break; /* The reader reports it, after any goodbye that is still to be read. */
        stream->out_sent += put;
    }
    ev_io_stop(stream->loop, &stream->writer);
    ARRAY_FREE(stream->out);
    stream->out_sent = 0;
}

void stream_send_frames(struct stream *stream, const frame_buffer *frames)
{
    if (stream->out.count + frames->count > STREAM_MAX_BACKLOG) {
        finish(stream, STREAM_LOST, "the peer does not read what is sent to it");
        return;
    }
    if (!stream->tls)
        ARRAY_APPEND(stream->out, frames->items, frames->count);
    else if (SSL_write(stream->tls, frames->items, (int)frames->count) <= 0)
        finish(stream, STREAM_LOST, "TLS: cannot send");
    flush(stream);
}

void stream_send(struct stream *stream, const Mcpr__Message *message)
{
    frame_buffer frame = {0};
    struct error error;

    if (frame_encode(&frame, message, &error))
        stream_send_frames(stream, &frame);
    else
        finish(stream, STREAM_LOST, error.message);
    ARRAY_FREE(frame);
}

static bool within_rate(struct stream *stream, struct error *error)
{
    uint64_t now = clock_ms();
    double earned = (double)(now - stream->allowance_ms) * STREAM_MESSAGES_PER_S / 1000;

    stream->allowance = MIN(stream->allowance + earned, STREAM_MESSAGE_BURST) - 1;
    stream->allowance_ms = now;
    return stream->allowance >= 0 ||
           error_set(error, "messages come faster than the limit of %d a second",
                     STREAM_MESSAGES_PER_S);
}

static bool deliver(struct stream *stream, const uint8_t *body, size_t length, struct error *error)
{
    Mcpr__Message *message = within_rate(stream, error) ? frame_decode(body, length, error) : NULL;
    bool accepted = true;

    if (!message)
        return false;
    if (message->body_case == MCPR__MESSAGE__BODY_GOODBYE)
        finish(stream, STREAM_DISMISSED, message->goodbye->reason);
    else if (message->body_case != MCPR__MESSAGE__BODY_KEEPALIVE)
        accepted = stream->handlers->message(stream->owner, message, error);
    frame_free(message);
    return accepted;
}

static bool deliver_frames(struct stream *stream, struct error *error)
{
    frame_buffer *in = &stream->in;
    size_t used = 0;
    size_t length;

    while (!stream->over && in->count - used >= FRAME_HEADER_SIZE) {
        if (!frame_read_header(in->items + used, stream->frame_limit, &length, error))
            return false;
        if (in->count - used - FRAME_HEADER_SIZE < length)
            break;
        if (!deliver(stream, in->items + used + FRAME_HEADER_SIZE, length, error))
            return false;
        used += FRAME_HEADER_SIZE + length;
    }
    in->count -= used;
    if (!in->count)
        ARRAY_FREE(*in);
    else if (used)
        memmove(in->items, in->items + used, in->count);
    return true;
}

/* Moves the handshake on, and then decrypts what has arrived. */
static bool run_tls(struct stream *stream, struct error *error)
{
    uint8_t chunk[READ_SIZE];
    int got;

    ERR_clear_error();
    while ((got = SSL_read(stream->tls, chunk, sizeof(chunk))) > 0)
        ARRAY_APPEND(stream->in, chunk, got);

    int status = SSL_get_error(stream->tls, got);
    bool sound = status == SSL_ERROR_WANT_READ || status == SSL_ERROR_ZERO_RETURN;

    if (!sound) {
        tls_describe_failure(stream->tls, error);
        stream->open = false;
    }
    flush(stream);
    return sound;
}

static bool advance(struct stream *stream, struct error *error)
{
    if (stream->tls && !run_tls(stream, error))
        return false;
    if (!stream->open && (!stream->tls || SSL_is_init_finished(stream->tls))) {
        stream->open = true;
        if (stream->handlers->opened && !stream->handlers->opened(stream->owner, error))
            return false;
    }
    return deliver_frames(stream, error);
}

static bool take_bytes(struct stream *stream, const uint8_t *bytes, size_t length,
                       struct error *error)
{
    struct error ignored;
    size_t body;

    if (stream->tls && !stream->heard && length >= FRAME_HEADER_SIZE &&
        frame_read_header(bytes, FRAME_MAX_BODY, &body, &ignored)) {
        /* Drop TLS, only so that the peer can read why it is refused. */
        SSL_free(stream->tls);
        stream->tls = NULL;
        stream->open = true;
        return error_set(error, FRAME_TLS_MISMATCH);
    }
    stream->heard = true;
    if (stream->admitted)
        ev_timer_again(stream->loop, &stream->deadline);
    if (stream->tls)
        BIO_write(SSL_get_rbio(stream->tls), bytes, (int)length);
    else
        ARRAY_APPEND(stream->in, bytes, length);
    return advance(stream, error);
}

static void on_readable(struct ev_loop *loop, ev_io *watcher, int events)
{
    struct stream *stream = watcher->data;
    uint8_t chunk[READ_SIZE];
    struct error error;
    ssize_t got = recv(watcher->fd, chunk, sizeof(chunk), 0);

    (void)loop, (void)events;
    if (got == 0)
        finish(stream, STREAM_LOST, "the peer closed the connection");
    else if (got < 0 && errno != EAGAIN && errno != EINTR)
        finish(stream, STREAM_LOST, strerror(errno));
    else if (got > 0 ? !take_bytes(stream, chunk, got, &error) : !advance(stream, &error))
        finish(stream, STREAM_REFUSED, error.message);
}

static void on_writable(struct ev_loop *loop, ev_io *watcher, int events)
{
    (void)loop, (void)events;
    flush(watcher->data);
}

static void on_keepalive(struct ev_loop *loop, ev_timer *watcher, int events)
{
    Mcpr__Keepalive keepalive = MCPR__KEEPALIVE__INIT;
    struct stream *stream = watcher->data;

    (void)loop, (void)events;
    if (!stream->over && !stream_backlog(stream))
        stream_send(stream, FRAME_MESSAGE(KEEPALIVE, keepalive, &keepalive));
}

static void on_deadline(struct ev_loop *loop, ev_timer *watcher, int events)
{
    struct stream *stream = watcher->data;

    (void)loop, (void)events;
    if (!stream->over) {
        stream->end = STREAM_LOST;
        if (stream->admitted)
            error_format(&stream->reason, "silent for %d s", STREAM_SILENCE_S);
        else
            error_format(&stream->reason, "no greeting within %d s", STREAM_GREETING_S);
    }
    stream->handlers->ended(stream->owner, stream->end, stream->reason.message);
}

static SSL *start_tls(SSL_CTX *context, bool accepted)
{
    SSL *tls = SSL_new(context);
    BIO *in = BIO_new(BIO_s_mem());
    BIO *out = BIO_new(BIO_s_mem());

    if (!tls || !in || !out)
        abort(); /* out of memory, as in base/alloc.h */
    SSL_set_bio(tls, in, out);
    if (accepted)
        SSL_set_accept_state(tls);
    else
        SSL_set_connect_state(tls);
    return tls;
}

struct stream *stream_new(struct ev_loop *loop, int fd, SSL_CTX *tls, bool accepted,
                          const struct stream_handlers *handlers, void *owner)
{
    struct stream *stream = xmalloc(sizeof(*stream));

    *stream = (struct stream){
        .loop = loop,
        .handlers = handlers,
        .owner = owner,
        .tls = tls ? start_tls(tls, accepted) : NULL,
        .frame_limit = FRAME_SMALL_BODY,
        .allowance = STREAM_MESSAGE_BURST,
        .allowance_ms = clock_ms(),
    };
    setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    ev_io_init(&stream->reader, on_readable, fd, EV_READ);
    ev_io_init(&stream->writer, on_writable, fd, EV_WRITE);
    ev_timer_init(&stream->keepalive, on_keepalive, STREAM_KEEPALIVE_S, STREAM_KEEPALIVE_S);
    ev_timer_init(&stream->deadline, on_deadline, STREAM_GREETING_S, STREAM_SILENCE_S);
    stream->reader.data = stream->writer.data = stream;
    stream->keepalive.data = stream->deadline.data = stream;
    /* After a pause of this process, bytes that are waiting count before the silence does. */
    ev_set_priority(&stream->deadline, EV_MINPRI);
    ev_io_start(loop, &stream->reader);
    ev_timer_start(loop, &stream->deadline);
    ev_feed_event(loop, &stream->reader, EV_READ); /* opens it, or starts the handshake */
    return stream;
}

void stream_close(struct stream *stream, const char *reason)
{
    if (!stream)
        return;
    if (reason && stream->open) {
        Mcpr__Goodbye goodbye = MCPR__GOODBYE__INIT;

        goodbye.reason = (char *)reason;
        stream_send(stream, FRAME_MESSAGE(GOODBYE, goodbye, &goodbye));
    }
    ev_io_stop(stream->loop, &stream->reader);
    ev_io_stop(stream->loop, &stream->writer);
    ev_timer_stop(stream->loop, &stream->keepalive);
    ev_timer_stop(stream->loop, &stream->deadline);
    close(stream->reader.fd);
    SSL_free(stream->tls);
    ARRAY_FREE(stream->in);
    ARRAY_FREE(stream->out);
    free(stream);
}

bool stream_check_peer(const struct stream *stream, enum channel_role role, struct error *error)
{
    return !stream->tls || tls_check_peer(stream->tls, role, error);
}

bool stream_check_identity(const struct stream *stream, const char *name, uint64_t system_id,
                           struct error *error)
{
    return !stream->tls || tls_check_identity(stream->tls, name, system_id, error);
}

void stream_admit(struct stream *stream, size_t frame_limit)
{
    stream->admitted = true;
    stream->frame_limit = frame_limit;
    if (!stream->over)
        ev_timer_again(stream->loop, &stream->deadline);
    ev_timer_start(stream->loop, &stream->keepalive);
}
