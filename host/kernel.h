/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The kernel's side of a userspace MPTCP path manager (Linux 5.19 and later): its events, its
 * commands, and the list of subflows from sock_diag. It all needs CAP_NET_ADMIN.
 */
#pragma once

#include <linux/types.h>
#include <stdint.h>

#include "base/array.h"
#include "channel/endpoint.h"

enum {
    KERNEL_RESEND_ID = 255, /* the address ID that kernel_resend() keeps for itself */
};

/* Addresses stay in the socket's own family, so a v4-mapped one is AF_INET6. */
struct flow {
    union socket_address local;
    union socket_address remote;
    int ifindex;      /* if the socket is bound to an interface */
    uint8_t local_id; /* RFC 8684's address ID; 0 for the first subflow */
};

static inline bool flow_equal(const struct flow *a, const struct flow *b)
{
    return socket_address_equal(&a->local, &b->local) &&
           socket_address_equal(&a->remote, &b->remote);
}

enum kernel_event_kind {
    KERNEL_ESTABLISHED,
    KERNEL_CLOSED,              /* has a token only */
    KERNEL_SUBFLOW_ESTABLISHED, /* at the joining end, as soon as its SYN is answered */
    KERNEL_SUBFLOW_CLOSED,
};

struct kernel_event {
    enum kernel_event_kind kind;
    uint32_t token;
    struct flow flow;
    bool accepted;     /* this host is the server */
    bool joins_denied; /* by the peer, to its first address and port */
    int cause;         /* an errno value, or 0 */
};

/* A subflow's TCP_INFO. */
struct tcp_sample {
    uint64_t bytes_sent; /* and acknowledged */
    uint64_t bytes_received;
    uint64_t delivered;  /* bytes_sent, and an estimate of those acknowledged out of order */
    uint64_t busy_us;    /* with data outstanding, in all */
    uint64_t blocked_us; /* of that, waiting for the peer's window */
    uint32_t segments_received;
    uint32_t backlog; /* bytes that wait or are in flight */
    uint32_t unsent;  /* of those, the ones that wait */
    uint32_t rtt_us;
    uint32_t min_rtt_us;
    uint32_t retransmissions;
    unsigned timeouts; /* retransmissions in a row */
    bool is_backup;    /* at this end's request */
    bool is_peers_backup;
};

/* A connection's own sequence numbers, whichever subflows took the data. */
struct stream_sample {
    uint64_t written;
    uint64_t acknowledged; /* in order */
};

/* All false until kernel_probe(). */
struct kernel_features {
    bool probed;         /* which takes a loopback interface that is up */
    bool backup_joins;   /* a join can open as a backup */
    bool must_announce;  /* and on an interface, but only from an address that was announced so */
    bool stream_samples; /* CONFIG_INET_MPTCP_DIAG */
};

/* Others read only the features. */
struct kernel {
    struct nl_sock *commands;
    struct nl_sock *events;
    struct nl_sock *diag; /* or NULL until it is needed */
    int family;
    struct kernel_features features;
};

/* An open or opening subflow. */
struct kernel_subflow {
    uint32_t token;
    struct flow flow;
    bool opened_here;
    bool is_join;
    bool established;
    bool fell_back; /* to plain TCP */
    struct tcp_sample tcp;
};

typedef ARRAY(struct kernel_subflow) kernel_subflow_list;
typedef void kernel_event_fn(void *owner, const struct kernel_event *event);

struct kernel *kernel_open(struct error *error);
void kernel_close(struct kernel *kernel);

/* Call it once the settings are in place. It discards the events that have come so far. */
void kernel_probe(struct kernel *kernel);

/* Readable when there are events. */
int kernel_event_fd(const struct kernel *kernel);
/* Hands over a batch of those that wait. False if the kernel had to drop some. */
bool kernel_read_events(struct kernel *kernel, kernel_event_fn *handle, void *owner);

/* Whether the connection exists, and has its paths managed from user space. */
bool kernel_manages(struct kernel *kernel, uint32_t token);

/* These return 0 or an errno value. The error holds the kernel's own words, where it has any. */
int kernel_create_subflow(struct kernel *kernel, uint32_t token, const struct flow *flow,
                          bool backup, struct error *error);
int kernel_destroy_subflow(struct kernel *kernel, uint32_t token, const struct flow *flow,
                           struct error *error);
/* Either end then sends on a backup subflow only while no other works. */
int kernel_set_backup(struct kernel *kernel, uint32_t token, const struct flow *flow, bool backup,
                      struct error *error);
/*
 * Has the scheduler place anew all that the peer has not acknowledged in order. ENOTCONN once
 * either end has shut the connection down.
 */
int kernel_resend(struct kernel *kernel, uint32_t token, const struct flow *first,
                  struct error *error);
/* The kernel keeps an address ID taken, even after its subflow has gone, until this is called. */
int kernel_release_id(struct kernel *kernel, uint32_t token, uint8_t id, struct error *error);

/* How many further subflows the in-kernel path manager allows a connection. */
bool kernel_get_subflow_limit(struct kernel *kernel, uint32_t *limit, struct error *error);
bool kernel_set_subflow_limit(struct kernel *kernel, uint32_t limit, struct error *error);

/* Appends every subflow of this network namespace. The kernel walks all TCP sockets for it. */
bool kernel_list_subflows(struct kernel *kernel, kernel_subflow_list *list, struct error *error);
/* Reads one subflow, without that walk. False if it has gone. */
bool kernel_sample_subflow(struct kernel *kernel, uint32_t token, const struct flow *flow,
                           struct kernel_subflow *subflow);
/* False if the connection has gone, or the kernel lacks CONFIG_INET_MPTCP_DIAG. */
bool kernel_sample_stream(struct kernel *kernel, uint32_t token, struct stream_sample *sample);
