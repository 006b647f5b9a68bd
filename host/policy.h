/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The policy: whether a connection should have further subflows, and which of them carry data.
 *
 * Linux gives every subflow its own congestion control, and shares data out by pacing rates that
 * may be far off. So a subflow can do harm in two ways. On a slow path it holds up the stream
 * behind its data, and on a full one it takes a second share from other traffic. The policy
 * therefore asks for subflows only while the network limits a transfer, puts each on trial, and
 * gives the ones that fail a role in which they are backups.
 *
 * Only a sender sees queues and round trips, so each end judges what it sends, and a subflow
 * carries data while neither end objects. The policy does no I/O and reads no clock: the same
 * samples always give the same decisions. Times are milliseconds; rates are bytes a millisecond.
 */
#pragma once

#include "host/kernel.h"

#define POLICY_NEVER UINT64_MAX

enum policy_mode {
    POLICY_ON_DEMAND,
    POLICY_EAGER,    /* every connection gets subflows, and they rest only when slow */
    POLICY_HANDS_OFF /* the same, and they never rest */
};

/* In every role but the first, a subflow is a backup. */
enum role {
    ROLE_ACTIVE,
    ROLE_NEW,     /* until the peer has attached it */
    ROLE_SPARE,   /* the first subflow is enough at present */
    ROLE_HELD,    /* for a moment, since it has more data waiting than the others */
    ROLE_SLOW,    /* it rests, since the others would wait for it */
    ROLE_CROWDED, /* it rests, since its path has no room to spare */
    ROLE_RETIRED, /* to be closed, so that a new one can look at its path afresh */
};

/* The policy's notes on a subflow. They start as zeros. */
struct record {
    uint32_t handshake_us;      /* its round trip before it carried any data */
    uint32_t firsts_rtt_us;     /* the first subflow's, at that time */
    struct tcp_sample previous; /* at the last decision */
    struct tcp_sample at_round; /* when the present round began */
    struct tcp_sample at_trial;
    double delivered, busy_us; /* sums in which older work counts for less */
    double best_rate;          /* of any round since its trial */
    uint64_t owed; /* the bytes_sent at which it has delivered all that it held at the gap */
    uint32_t longest_rtt_us;
    unsigned rounds;  /* that it has ended since its trial began */
    unsigned strikes; /* bad rounds in a row */
    bool passed;      /* its trial */
    bool stranded;    /* it began to rest with data that the others have yet to send again */
};

struct subflow {
    struct flow flow;
    bool is_first;
    bool answered;     /* the peer has replied to its SYN */
    bool established;  /* and has confirmed the whole handshake */
    uint64_t since_ms; /* of the join, then of its establishment */
    unsigned unseen;   /* listings in a row that lacked it */
    struct tcp_sample tcp;
    uint64_t peers_backup_ms; /* since when the peer has had it as a backup, or 0 */
    enum role role;           /* only the policy changes this */
    uint64_t repeat_ms;       /* when to tell the peer its backup flag once more, or 0 */
    struct record record;
};

typedef ARRAY(struct subflow) subflow_list;

/* A stretch of time in which every sample, or nearly every one, showed the same. */
struct streak {
    uint64_t first_ms;
    uint64_t last_ms;
};

/* The place up to which the peer has acknowledged the stream, while that stands still. */
struct gap {
    uint64_t place;
    uint64_t since_ms;
    bool had_backlog; /* some subflow had, then */
    bool resent;
};

/* The policy's notes on a connection. They start as zeros. */
struct policy {
    uint64_t previous_ms;
    struct streak limited;   /* its data waited for the network */
    struct streak receiving; /* data came in bulk */
    uint64_t needed_ms;      /* when it last had a use for further subflows */
    bool wants_subflows;
    double rate_alone; /* what it sent before the present trial */
    uint64_t round_ms; /* when the present round began */
    bool coasting;     /* the subflows from before the trial get no data yet */
    uint64_t uneven_ms;
    uint64_t wake_ms; /* when its resting subflows get another trial, or 0 */
    uint64_t rest_ms; /* the length of the latest rest */
    struct gap gap;
};

/* What the policy is told besides the subflows' samples. */
struct moment {
    enum policy_mode mode;
    uint64_t now_ms;
    uint64_t step_ms; /* the next samples cannot come any sooner */
    struct stream_sample stream;
};

struct decision {
    bool wants_subflows;
    bool resend;      /* all that the peer has not acknowledged in order */
    uint64_t next_ms; /* the time until it wants samples again, or POLICY_NEVER while idle */
};

/* Call it with fresh samples in every subflow. It sets their roles. */
struct decision policy_decide(struct policy *policy, subflow_list subflows, struct moment moment);

/* The paths have changed, so rests end, and any that follow are short. */
void policy_start_afresh(struct policy *policy, uint64_t now_ms);

/* Whether a join is to open as a backup, given the shortest round trip of its connection. */
bool policy_guards_join(uint32_t min_rtt_us);

static inline bool role_rests(enum role role)
{
    return role >= ROLE_SLOW;
}

const char *role_name(enum role role);
