/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "channel/responder.h"

#include <errno.h>
#include <unistd.h>

#include "base/array.h"

struct client {
    struct responder *responder;
    uint64_t serial; /* in the order of arrival; 0 while the place is free */
    ev_io socket;
    ev_timer timeout;
    char *text;    /* the request, and then the reply */
    size_t length; /* of the reply; 0 until there is one */
    size_t done;
};

struct responder {
    struct listener listener;
    const struct responder_terms *terms;
    void *owner;
    uint64_t last_serial;
    struct client clients[RESPONDER_MAX_CLIENTS];
};

static void drop(struct client *client)
{
    if (!client->serial)
        return;

    struct listener *listener = &client->responder->listener;

    ev_io_stop(listener->loop, &client->socket);
    ev_timer_stop(listener->loop, &client->timeout);
    close(client->socket.fd);
    free(client->text);
    client->serial = 0;
    listener_resume(listener);
}

static void reply_if_whole(struct ev_loop *loop, struct client *client)
{
    const struct responder *responder = client->responder;
    char *reply = responder->terms->respond(responder->owner, client->text, client->done);

    if (reply) {
        free(client->text);
        client->text = reply;
        client->length = strlen(reply);
        client->done = 0;
        ev_io_stop(loop, &client->socket);
        ev_io_set(&client->socket, client->socket.fd, EV_WRITE);
        ev_io_start(loop, &client->socket);
    } else if (client->done == responder->terms->max_request) {
        drop(client);
    }
}

static void on_ready(struct ev_loop *loop, ev_io *watcher, int events)
{
    struct client *client = watcher->data;
    char *at = client->text + client->done;
    size_t left = (client->length ?: client->responder->terms->max_request) - client->done;
    ssize_t moved =
        client->length ? send(watcher->fd, at, left, MSG_NOSIGNAL) : recv(watcher->fd, at, left, 0);

    (void)events;
    if (moved < 0 && (errno == EAGAIN || errno == EINTR))
        return;
    /* A client that has said all may close its half, and still wait for a reply that takes time. */
    if (moved == 0 && !client->length && memchr(client->text, '\n', client->done)) {
        ev_io_stop(loop, watcher);
        return;
    }
    client->done += MAX(moved, 0);
    if (moved <= 0 || client->done == client->length)
        drop(client);
    else if (!client->length)
        reply_if_whole(loop, client);
}

static void on_timeout(struct ev_loop *loop, ev_timer *watcher, int events)
{
    (void)loop, (void)events;
    drop(watcher->data);
}

/* A free one, or else the oldest client's. */
static struct client *next_place(struct responder *responder)
{
    struct client *client = responder->clients;

    for (size_t i = 1; i < RESPONDER_MAX_CLIENTS; i++)
        if (responder->clients[i].serial < client->serial)
            client = &responder->clients[i];
    return client;
}

static void on_connection(void *owner, int fd, const union socket_address *from)
{
    struct responder *responder = owner;
    struct client *client = next_place(responder);

    (void)from;
    drop(client);
    *client = (struct client){.responder = responder,
                              .serial = ++responder->last_serial,
                              .text = xcalloc(responder->terms->max_request + 1, 1)};
    ev_io_init(&client->socket, on_ready, fd, EV_READ);
    ev_timer_init(&client->timeout, on_timeout, responder->terms->timeout_s, 0);
    client->socket.data = client->timeout.data = client;
    ev_io_start(responder->listener.loop, &client->socket);
    ev_timer_start(responder->listener.loop, &client->timeout);
    if (!responder->terms->evicts && next_place(responder)->serial)
        listener_suspend(&responder->listener);
}

struct responder *responder_new(struct ev_loop *loop, const struct responder_terms *terms,
                                void *owner)
{
    struct responder *responder = xmalloc(sizeof(*responder));

    *responder = (struct responder){
        .listener = {.loop = loop, .accept = on_connection, .owner = responder},
        .terms = terms,
        .owner = owner,
    };
    return responder;
}

void responder_ask_again(struct responder *responder)
{
    for (size_t i = 0; i < RESPONDER_MAX_CLIENTS; i++)
        if (responder->clients[i].serial && !responder->clients[i].length)
            reply_if_whole(responder->listener.loop, &responder->clients[i]);
}

struct listener *responder_listener(struct responder *responder)
{
    return &responder->listener;
}

void responder_free(struct responder *responder)
{
    listener_close(&responder->listener);
    for (size_t i = 0; i < RESPONDER_MAX_CLIENTS; i++)
        drop(&responder->clients[i]);
    free(responder);
}
