/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "channel/endpoint.h"

#include <arpa/inet.h>
#include <errno.h>
#include <netdb.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "base/alloc.h"
#include "base/cpu.h"
#include "base/number.h"

bool endpoint_parse(struct endpoint *endpoint, const char *text, struct error *error)
{
    const char *colon = strrchr(text, ':');
    const char *host = text;
    size_t length = colon ? (size_t)(colon - text) : 0;
    bool bracketed = length >= 2 && text[0] == '[' && colon[-1] == ']';
    int64_t port;

    if (bracketed) {
        host++;
        length -= 2;
    }
    if (!length || length >= sizeof(endpoint->host) || (!bracketed && memchr(host, ':', length)))
        return error_set(error, "\"%.80s\" is not HOST:PORT, or [ADDRESS]:PORT for IPv6", text);
    if (!number_parse_integer(colon + 1, 1, UINT16_MAX, &port, error))
        return error_wrap(error, "the port of \"%.80s\"", text);
    snprintf(endpoint->host, sizeof(endpoint->host), "%.*s", (int)length, host);
    snprintf(endpoint->port, sizeof(endpoint->port), "%u", (uint16_t)port);
    return true;
}

static bool resolve(const struct endpoint *endpoint, int flags, struct resolution *resolution)
{
    struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = flags | AI_NUMERICSERV};
    struct addrinfo *found;
    int code = getaddrinfo(endpoint->host, endpoint->port, &hints, &found);

    memset(resolution, 0, sizeof(*resolution));
    if (code != 0)
        return error_set(&resolution->error, "cannot resolve %s: %s", endpoint->host,
                         gai_strerror(code));
    for (struct addrinfo *at = found; at && resolution->count < ENDPOINT_MAX_ADDRESSES;
         at = at->ai_next)
        memcpy(&resolution->addresses[resolution->count++], at->ai_addr, at->ai_addrlen);
    freeaddrinfo(found);
    return true;
}

bool endpoint_resolve_literal(const struct endpoint *endpoint, struct resolution *resolution)
{
    return resolve(endpoint, AI_NUMERICHOST, resolution);
}

bool endpoint_look_up(struct endpoint *endpoint, const char *text, struct resolution *resolution,
                      struct error *error)
{
    return endpoint_parse(endpoint, text, error) &&
           (resolve(endpoint, 0, resolution) || error_set(error, "%s", resolution->error.message));
}

struct lookup {
    struct endpoint endpoint;
    int answer_fd;
};

static void *run_lookup(void *argument)
{
    struct lookup *lookup = argument;
    struct resolution resolution;

    resolve(&lookup->endpoint, 0, &resolution);
    send(lookup->answer_fd, &resolution, sizeof(resolution), MSG_NOSIGNAL);
    close(lookup->answer_fd);
    free(lookup);
    return NULL;
}

int endpoint_resolve_in_background(const struct endpoint *endpoint, struct error *error)
{
    pthread_t thread;
    int pair[2];

    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_NONBLOCK | SOCK_CLOEXEC, 0, pair) < 0) {
        error_format(error, "cannot resolve %s: %s", endpoint->host, strerror(errno));
        return -1;
    }

    struct lookup *lookup = xmalloc(sizeof(*lookup));

    *lookup = (struct lookup){*endpoint, pair[1]};

    int cause = cpu_start_thread(&thread, run_lookup, lookup);

    if (!cause) {
        pthread_detach(thread);
        return pair[0];
    }
    error_format(error, "cannot resolve %s: %s", endpoint->host, strerror(cause));
    free(lookup);
    close(pair[0]);
    close(pair[1]);
    return -1;
}

socklen_t socket_address_size(const union socket_address *address)
{
    return address->any.sa_family == AF_INET ? sizeof(address->v4) : sizeof(address->v6);
}

uint16_t socket_address_port(const union socket_address *address)
{
    return ntohs(address->any.sa_family == AF_INET ? address->v4.sin_port : address->v6.sin6_port);
}

bool socket_address_is_loopback(const union socket_address *address)
{
    const struct in6_addr *v6 = &address->v6.sin6_addr;

    if (address->any.sa_family == AF_INET)
        return ntohl(address->v4.sin_addr.s_addr) >> IN_CLASSA_NSHIFT == IN_LOOPBACKNET;
    return IN6_IS_ADDR_LOOPBACK(v6) ||
           (IN6_IS_ADDR_V4MAPPED(v6) && v6->s6_addr[12] == IN_LOOPBACKNET);
}

char *socket_address_format(const union socket_address *address, char text[ENDPOINT_TEXT_SIZE])
{
    char host[INET6_ADDRSTRLEN];

    if (address->any.sa_family == AF_INET)
        snprintf(text, ENDPOINT_TEXT_SIZE, "%s:%u",
                 inet_ntop(AF_INET, &address->v4.sin_addr, host, sizeof(host)),
                 socket_address_port(address));
    else
        snprintf(text, ENDPOINT_TEXT_SIZE, "[%s]:%u",
                 inet_ntop(AF_INET6, &address->v6.sin6_addr, host, sizeof(host)),
                 socket_address_port(address));
    return text;
}

void socket_address_set_port(union socket_address *address, uint16_t port)
{
    if (address->any.sa_family == AF_INET)
        address->v4.sin_port = htons(port);
    else
        address->v6.sin6_port = htons(port);
}

bool socket_address_equal(const union socket_address *a, const union socket_address *b)
{
    if (a->any.sa_family != b->any.sa_family || socket_address_port(a) != socket_address_port(b))
        return false;
    return a->any.sa_family == AF_INET ? a->v4.sin_addr.s_addr == b->v4.sin_addr.s_addr
                                       : IN6_ARE_ADDR_EQUAL(&a->v6.sin6_addr, &b->v6.sin6_addr);
}
