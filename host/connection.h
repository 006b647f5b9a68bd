/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * One MPTCP connection: its list of subflows, and the only code that changes them in the kernel.
 * The policy (policy.h) says what it wants, and connection_attend() brings that about. Only the end
 * that opened the connection opens subflows. Times are milliseconds of clock_ms().
 */
#pragma once

#include <jansson.h>

#include "host/policy.h"
#include "host/ports.h"

enum {
    CONNECTION_MAX_SUBFLOWS = 8, /* the kernel's MPTCP_SUBFLOWS_MAX, the first included */
    CONNECTION_MAX_ATTEMPTS = 10,
    STEERING_PEERS = 1024,
};

typedef uint64_t substrate_set;
#define SUBSTRATE_BIT(substrate) ((substrate_set)1 << (substrate))

/* The substrates that were slow toward an address, so that the next transfer skips their trial. */
struct peer {
    union socket_address address;
    substrate_set slow;
    uint64_t until_ms;
};

/* What all connections share. */
struct steering {
    struct kernel *kernel;
    enum policy_mode mode;
    FILE *trace; /* or NULL */
    struct ports ports;
    struct peer peers[STEERING_PEERS]; /* by a hash of the address; a newer one takes the place */
    uint64_t next_warning_ms;
    struct {
        json_int_t joins;
        json_int_t joins_established;
        json_int_t joins_failed;
        json_int_t subflows_lost;
        json_int_t ports_taken;
        json_int_t resends;
        json_int_t holds;
    } count;
};

/* The failures in a row on one substrate. */
struct setback {
    unsigned count;
    uint64_t retry_ms;
    char *reason;
};

struct connection {
    struct steering *steering;
    uint32_t token;
    struct flow first; /* the addresses that joins use */
    bool opened_here;
    bool established;
    bool closed;          /* though its subflows may still be delivering */
    const char *obstacle; /* why it can have no further subflows, or NULL */
    uint8_t last_id;
    uint64_t seen_ms; /* when the kernel last listed any of its subflows */
    struct policy policy;
    subflow_list subflows;
    ARRAY(struct setback) setbacks; /* [substrate], as far as there are any */
};

void connection_free(struct connection *connection);

/* The substrate that the present bands give a subflow. */
size_t connection_substrate(const struct connection *connection, const struct flow *flow);

/* The subflow with these addresses, added if it is new. Valid until the next call of any kind. */
struct subflow *connection_note_subflow(struct connection *connection, const struct flow *flow,
                                        uint64_t now_ms);
void connection_note_sample(struct connection *connection, const struct kernel_subflow *listed,
                            uint64_t now_ms);
/* `cause` is an errno value or 0. A subflow that is not on the list is ignored. */
void connection_subflow_closed(struct connection *connection, const struct flow *flow, int cause,
                               uint64_t now_ms);
/* Lets it try afresh, as after a change of the bands. */
void connection_forget_setbacks(struct connection *connection);
/* Sets `closed` or `obstacle` if the kernel takes no commands for it. */
void connection_check_managed(struct connection *connection);

/* Reads each subflow from the kernel. */
void connection_sample(struct connection *connection, uint64_t now_ms);
/* Decides and acts, on fresh samples. Returns the time until the next call, or POLICY_NEVER. */
uint64_t connection_attend(struct connection *connection, uint64_t step_ms, uint64_t now_ms);
/* Before the agent exits: releases the subflows that were backups only for a moment. */
void connection_let_go(struct connection *connection);

/* For connection_attend(). In joins.c: opens and closes subflows, and returns as it does. */
uint64_t connection_steer(struct connection *connection, bool wants_subflows, uint64_t now_ms);
/* Takes it off the list, whose last item moves into its place. */
void connection_discard(struct connection *connection, struct subflow *subflow, bool still_open);

json_t *connection_to_json(const struct connection *connection);
json_t *steering_avoided_to_json(const struct steering *steering, uint64_t now_ms);
