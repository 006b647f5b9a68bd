/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The listening sockets for one HOST:PORT: one for each address that the name has. */
#pragma once

#include <ev.h>

#include "channel/endpoint.h"

/* The socket is non-blocking, and the callee's. */
typedef void listener_accept_fn(void *owner, int fd, const union socket_address *from);

struct listener {
    struct ev_loop *loop;
    listener_accept_fn *accept;
    void *owner;

    /* The rest starts zeroed. */
    ev_io sockets[ENDPOINT_MAX_ADDRESSES];
    size_t count;
    ev_timer pause;
};

/* Call listener_close() whether or not it succeeds. */
bool listener_open(struct listener *listener, const struct resolution *addresses,
                   struct error *error);
/* Takes over one non-blocking socket that listens. Unless it is of IP, `from` means nothing. */
void listener_adopt(struct listener *listener, int fd);
void listener_close(struct listener *listener);

/* In between, connections wait in the kernel's queue. */
void listener_suspend(struct listener *listener);
void listener_resume(struct listener *listener);
