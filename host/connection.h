/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * One MPTCP connection, and the policy that gives it a subflow on each substrate. Only the end
 * that opened the connection opens subflows; the other end keeps the list. Each end rests and holds
 * subflows by what it sends. Times are milliseconds of clock_ms().
 */
#pragma once

#include <jansson.h>

#include "channel/bands.h"
#include "host/kernel.h"
#include "host/queue.h"
#include "host/stall.h"
#include "host/straggler.h"

enum {
    CONNECTION_MAX_SUBFLOWS = 8, /* the kernel's MPTCP_SUBFLOWS_MAX, the first included */
    CONNECTION_MAX_ATTEMPTS = 10,
};

#define CONNECTION_NEVER UINT64_MAX

typedef uint64_t substrate_set;
#define SUBSTRATE_BIT(substrate) ((substrate_set)1 << (substrate))

/* What all connections share. */
struct steering {
    struct kernel *kernel;
    struct bands bands;
    uint32_t port_cursor[PLAN_MAX_SUBSTRATES]; /* ports go round, to outlast TIME_WAIT */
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

enum settling {
    SETTLED,
    SETTLING, /* a backup, because it is new */
    RELEASED_ONCE,
};

struct subflow {
    struct flow flow;
    bool is_first;
    bool established;
    enum settling settling;
    uint64_t since_ms; /* of the join, then of its establishment */
    unsigned unseen;   /* listings in a row that lacked it */
    struct tcp_sample tcp;
    struct tcp_sample at_window; /* when the present window began */
    struct tcp_sample at_trial;
    struct straggler straggler;
    bool moving; /* it delivered between its trial's last two samples */
    bool resting;
    struct queue queue;
    bool held;     /* a backup until its queue has shrunk; never while it rests */
    bool was_held; /* since levelling began */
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
    const char *obstacle; /* why it can have no further subflows, or NULL */
    uint8_t last_id;
    uint64_t seen_ms;   /* when the kernel last listed any of its subflows */
    bool sending;       /* in the last window */
    bool closed;        /* though its subflows may still be delivering */
    uint64_t trial_ms;  /* when its trial began, or last rested a subflow */
    uint64_t uneven_ms; /* when levelling began, or last held a subflow */
    struct stall stall;
    ARRAY(struct subflow) subflows;
    ARRAY(struct setback) setbacks; /* [substrate], as far as there are any */
};

void connection_free(struct connection *connection);

/* The substrate that the present bands give a subflow. */
size_t connection_substrate(const struct connection *connection, const struct flow *flow);

/* The subflow with these addresses, added if it is new. Valid until the next call of any kind. */
struct subflow *connection_note_subflow(struct connection *connection, const struct flow *flow,
                                        bool established, uint64_t now_ms);
/* `cause` is an errno value or 0. A subflow that is not on the list is ignored. */
void connection_subflow_closed(struct connection *connection, const struct flow *flow, int cause,
                               uint64_t now_ms);
/* The last subflow on the list takes its place. */
void connection_close_subflow(struct connection *connection, struct subflow *subflow);
/* Asks the kernel alone; the caller notes why. False if it refused, as for a lost subflow. */
bool connection_set_backup(const struct connection *connection, const struct subflow *subflow,
                           bool backup);
/* Lets it try afresh, as after a change of the bands. */
void connection_forget_setbacks(struct connection *connection);

/* Opens and closes what is due, and returns when to call it again, or CONNECTION_NEVER. */
uint64_t connection_steer(struct connection *connection, uint64_t now_ms);

/* Whether a join is to open as SETTLING. */
bool connection_joins_must_settle(const struct connection *connection);
/* Lets data onto the joins that have settled. Returns as connection_steer() does. */
uint64_t connection_settle(struct connection *connection, uint64_t now_ms);
void connection_end_settling(struct connection *connection);

/* Ends a window, after a listing. Returns whether a trial should begin. */
bool connection_rest_stragglers(struct connection *connection, uint64_t window_ms, uint64_t now_ms);
/* A trial goes by what the subflows do after their latest samples. */
void connection_begin_trial(struct connection *connection, uint64_t now_ms);
/* Samples the subflows, and rests those that fail it. Returns the time to the next sample, or 0. */
uint64_t connection_judge_trial(struct connection *connection, uint64_t now_ms);
void connection_wake_stragglers(struct connection *connection);

/* Whether levelling should begin, going by the listing that ended a window. */
bool connection_is_uneven(struct connection *connection);
/* Samples the subflows, and holds those with too long a queue. Returns whether to go on. */
bool connection_level(struct connection *connection, uint64_t now_ms);
void connection_end_levelling(struct connection *connection);

json_t *connection_to_json(const struct connection *connection);
