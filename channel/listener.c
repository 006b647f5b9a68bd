/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "channel/listener.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "base/log.h"

#define PAUSE_S 1.0

void listener_suspend(struct listener *listener)
{
    for (size_t i = 0; i < listener->count; i++)
        ev_io_stop(listener->loop, &listener->sockets[i]);
}

void listener_resume(struct listener *listener)
{
    ev_timer_stop(listener->loop, &listener->pause);
    for (size_t i = 0; i < listener->count; i++)
        ev_io_start(listener->loop, &listener->sockets[i]);
}

static void on_pause_over(struct ev_loop *loop, ev_timer *watcher, int events)
{
    (void)loop, (void)events;
    listener_resume(watcher->data);
}

static void on_connection(struct ev_loop *loop, ev_io *watcher, int events)
{
    struct listener *listener = watcher->data;
    union socket_address from = {0};
    int fd =
        accept4(watcher->fd, &from.any, &(socklen_t){sizeof(from)}, SOCK_NONBLOCK | SOCK_CLOEXEC);

    (void)events;
    if (fd >= 0) {
        listener->accept(listener->owner, fd, &from);
    } else if (errno == EMFILE || errno == ENFILE || errno == ENOBUFS || errno == ENOMEM) {
        /* The connection stays in the queue, so trying again at once would spin. */
        log_warning("cannot accept a connection: %s", strerror(errno));
        listener_suspend(listener);
        ev_timer_init(&listener->pause, on_pause_over, PAUSE_S, 0);
        listener->pause.data = listener;
        ev_timer_start(loop, &listener->pause);
    }
}

void listener_adopt(struct listener *listener, int fd)
{
    ev_io *watcher = &listener->sockets[listener->count++];

    ev_io_init(watcher, on_connection, fd, EV_READ);
    watcher->data = listener;
    ev_io_start(listener->loop, watcher);
}

/* Returns 0 or an errno value. */
static int add_socket(struct listener *listener, const union socket_address *address)
{
    int fd = socket(address->any.sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);

    if (fd < 0)
        return errno;
    setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int));
    if (bind(fd, &address->any, socket_address_size(address)) < 0 || listen(fd, SOMAXCONN) < 0) {
        int cause = errno;

        close(fd);
        return cause;
    }
    listener_adopt(listener, fd);
    return 0;
}

static bool is_repeated(const struct resolution *addresses, size_t index)
{
    for (size_t i = 0; i < index; i++) {
        if (socket_address_equal(&addresses->addresses[i], &addresses->addresses[index]))
            return true;
    }
    return false;
}

bool listener_open(struct listener *listener, const struct resolution *addresses,
                   struct error *error)
{
    for (size_t i = 0; i < addresses->count; i++) {
        int cause = is_repeated(addresses, i) ? 0 : add_socket(listener, &addresses->addresses[i]);
        char text[ENDPOINT_TEXT_SIZE];

        if (cause)
            error_format(error, "cannot listen on %s: %s",
                         socket_address_format(&addresses->addresses[i], text), strerror(cause));
        /* A name may have addresses, or families, that this machine lacks. */
        if (cause && cause != EADDRNOTAVAIL && cause != EAFNOSUPPORT)
            return false;
    }
    return listener->count > 0;
}

void listener_close(struct listener *listener)
{
    while (listener->count) {
        ev_io *watcher = &listener->sockets[--listener->count];

        ev_io_stop(listener->loop, watcher);
        close(watcher->fd);
    }
    ev_timer_stop(listener->loop, &listener->pause);
}
