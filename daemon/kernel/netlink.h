/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * One thread's route netlink socket. Requests are gathered and sent in batches, and ask for no
 * acknowledgement: the kernel handles a batch inside send(), so silence afterwards is success.
 */
#pragma once

#include <netlink/attr.h>
#include <netlink/msg.h>

#include "daemon/kernel/faults.h"

typedef void message_fn(void *context, struct nlmsghdr *message);

struct netlink *netlink_open(struct error *error);
/* The same for another protocol than NETLINK_ROUTE. */
struct netlink *netlink_open_protocol(int protocol, struct error *error);
void netlink_close(struct netlink *netlink);
uint32_t netlink_port(const struct netlink *netlink);
uint64_t netlink_request_count(const struct netlink *netlink);

/* Begins a request, for the caller to add attributes to and then pass to one of the next two. */
struct nl_msg *netlink_begin(struct netlink *netlink, int type, int flags, const void *header,
                             size_t header_size);
/* `refused` may be called from any later call here, up to the next flush. It must not queue. */
void netlink_queue(struct netlink *netlink, refusal_fn *refused, void *context, uint64_t tag);
/*
 * `visit` must not use this socket. A table or family that does not exist is an empty one. A dump
 * that the kernel marks as inconsistent is made again, and only a whole one is visited.
 */
bool netlink_dump(struct netlink *netlink, message_fn *visit, void *context, struct error *error);
/* The same for a dump too large to hold. It is visited as it comes, and fails if inconsistent. */
bool netlink_stream(struct netlink *netlink, message_fn *visit, void *context, struct error *error);
/* The same for a request with one answer. Returns 0 or an errno value. */
int netlink_ask(struct netlink *netlink, message_fn *visit, void *context);
void netlink_flush(struct netlink *netlink);
/* Returns once the kernel's routing lock has been free, by asking a question that takes it. */
void netlink_await_lock(struct netlink *netlink);

/*
 * A non-blocking socket for the notifications of `groups`, a list that ends with 0. It does not
 * hear of changes made through `ports`.
 */
struct netlink *netlink_open_monitor(const int *groups, const uint32_t *ports, size_t port_count,
                                     struct error *error);
int netlink_fd(const struct netlink *netlink);
/* Reads a bounded number of them. False if the socket overran and some were lost. */
bool netlink_read(struct netlink *netlink, message_fn *visit, void *context);
/* Throws away those that are waiting, before a dump that supersedes them. */
void netlink_discard(struct netlink *netlink);

/* These accept a missing attribute. */
uint32_t netlink_u32(const struct nlattr *attribute, uint32_t otherwise);
struct prefix netlink_address(const struct nlattr *attribute, int family);
