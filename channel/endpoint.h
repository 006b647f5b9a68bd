/* SPDX-License-Identifier: GPL-2.0-or-later */
/* HOST:PORT as people type it, and the socket addresses that it stands for. */
#pragma once

#include <netinet/in.h>

#include "base/error.h"

enum {
    ENDPOINT_MAX_ADDRESSES = 8,
    ENDPOINT_TEXT_SIZE = INET6_ADDRSTRLEN + sizeof("[]:65535"),
};

struct endpoint {
    char host[256];
    char port[6];
};

union socket_address {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
};

/* With no address, `error` says why. */
struct resolution {
    size_t count;
    union socket_address addresses[ENDPOINT_MAX_ADDRESSES];
    struct error error;
};

/* NAME:PORT, 192.0.2.1:PORT or [2001:db8::1]:PORT. */
bool endpoint_parse(struct endpoint *endpoint, const char *text, struct error *error);

/* Succeeds, without blocking, if the host is an address and not a name. */
bool endpoint_resolve_literal(const struct endpoint *endpoint, struct resolution *resolution);
/* Parses and resolves, which may block. */
bool endpoint_look_up(struct endpoint *endpoint, const char *text, struct resolution *resolution,
                      struct error *error);
/*
 * Resolves on a thread of its own. Returns a socket from which one struct resolution can be read
 * when it is done, or -1. Closing the socket abandons the work.
 */
int endpoint_resolve_in_background(const struct endpoint *endpoint, struct error *error);

socklen_t socket_address_size(const union socket_address *address);
uint16_t socket_address_port(const union socket_address *address);
void socket_address_set_port(union socket_address *address, uint16_t port);
bool socket_address_equal(const union socket_address *a, const union socket_address *b);
bool socket_address_is_loopback(const union socket_address *address);
/* Returns `text`. */
char *socket_address_format(const union socket_address *address, char text[ENDPOINT_TEXT_SIZE]);
