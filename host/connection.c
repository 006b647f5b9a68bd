/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "host/connection.h"

#include <errno.h>

#include "host/trace.h"

enum {
    /* The peer hears of a change in one bare ACK, which a full queue may drop. */
    REPEAT_MS = 1000,
};

void connection_free(struct connection *connection)
{
    connection_forget_setbacks(connection);
    ARRAY_FREE(connection->subflows);
}

size_t connection_substrate(const struct connection *connection, const struct flow *flow)
{
    return bands_select(&connection->steering->ports.bands, socket_address_port(&flow->local),
                        socket_address_port(&flow->remote));
}

struct subflow *connection_note_subflow(struct connection *connection, const struct flow *flow,
                                        uint64_t now_ms)
{
    connection->seen_ms = now_ms;
    ARRAY_EACH(subflow, connection->subflows) {
        if (flow_equal(&subflow->flow, flow))
            return subflow;
    }
    ARRAY_PUSH(connection->subflows,
               (struct subflow){.flow = *flow, .since_ms = now_ms, .role = ROLE_NEW});
    return &connection->subflows.items[connection->subflows.count - 1];
}

void connection_note_sample(struct connection *connection, const struct kernel_subflow *listed,
                            uint64_t now_ms)
{
    struct subflow *subflow = connection_note_subflow(connection, &listed->flow, now_ms);

    if (listed->established && !subflow->established) {
        subflow->established = connection->established = true;
        subflow->since_ms = now_ms;
        connection->steering->count.joins_established += connection->opened_here && listed->is_join;
    }
    if (listed->fell_back)
        connection->obstacle = "it fell back to TCP: the peer has no MPTCP, or the path strips it";
    subflow->is_first = !listed->is_join;
    subflow->unseen = 0;
    subflow->tcp = listed->tcp;
    subflow->peers_backup_ms = listed->tcp.is_peers_backup && !listed->tcp.is_backup
                                   ? subflow->peers_backup_ms ?: now_ms
                                   : 0;
}

void connection_sample(struct connection *connection, uint64_t now_ms)
{
    for (size_t i = 0; i < connection->subflows.count; i++) {
        struct flow flow = connection->subflows.items[i].flow;
        struct kernel_subflow listed;

        if (kernel_sample_subflow(connection->steering->kernel, connection->token, &flow,
                                  &listed)) {
            listed.flow = flow;
            connection_note_sample(connection, &listed, now_ms);
        }
    }
}

void connection_check_managed(struct connection *connection)
{
    struct kernel_subflow listed;

    if (connection->obstacle || kernel_manages(connection->steering->kernel, connection->token))
        return;
    if (kernel_sample_subflow(connection->steering->kernel, connection->token, &connection->first,
                              &listed) &&
        listed.established)
        connection->obstacle = "it is older than the agent, so the kernel manages its paths";
    else
        connection->closed = true; /* one that the peer aborts has no close event */
}

/* The one place that sets a subflow's backup flag. Returns as connection_attend() does. */
static uint64_t apply_role(struct connection *connection, struct subflow *subflow, uint64_t now_ms)
{
    bool backup = subflow->role != ROLE_ACTIVE, changes = backup != subflow->tcp.is_backup;
    struct error ignored; /* it has just been lost, or the next call tries again */

    if (!subflow->established)
        return POLICY_NEVER;
    if (changes || (subflow->repeat_ms && subflow->repeat_ms <= now_ms)) {
        if (kernel_set_backup(connection->steering->kernel, connection->token, &subflow->flow,
                              backup, &ignored) == 0) {
            connection->steering->count.holds += changes && subflow->role == ROLE_HELD;
            subflow->tcp.is_backup = backup;
        }
        subflow->repeat_ms = changes ? now_ms + REPEAT_MS : 0;
    }
    return subflow->repeat_ms ? subflow->repeat_ms - now_ms : POLICY_NEVER;
}

/* The resting subflow with the longest backlog; failing that, any join if the end is near. */
static struct subflow *most_dispensable(const struct connection *connection)
{
    struct subflow *resting = NULL, *join = NULL;
    size_t working = 0;

    ARRAY_EACH(subflow, connection->subflows) {
        if (role_rests(subflow->role)) {
            resting = resting && resting->tcp.backlog >= subflow->tcp.backlog ? resting : subflow;
        } else if (subflow->established && !subflow->tcp.timeouts) {
            working++;
            join = subflow->is_first ? join : subflow;
        }
    }
    if (resting && working)
        return resting;
    return connection->closed && working > 1 ? join : NULL;
}

/* A connection that is shutting down can only be made to resend by closing a real subflow. */
static void resend(struct connection *connection)
{
    struct error ignored; /* the data then arrives in its own time */
    int cause = kernel_resend(connection->steering->kernel, connection->token, &connection->first,
                              &ignored);
    struct subflow *subflow = cause == ENOTCONN ? most_dispensable(connection) : NULL;

    if (subflow)
        connection_discard(connection, subflow, true);
    connection->steering->count.resends += !cause || subflow;
}

uint64_t connection_attend(struct connection *connection, uint64_t step_ms, uint64_t now_ms)
{
    struct steering *steering = connection->steering;
    struct moment moment = {.mode = steering->mode, .now_ms = now_ms, .step_ms = step_ms};

    if (connection->obstacle || !connection->established)
        return POLICY_NEVER;
    if (connection->subflows.count > 1)
        kernel_sample_stream(connection->steering->kernel, connection->token, &moment.stream);

    struct decision decision = policy_decide(&connection->policy, connection->subflows, moment);
    uint64_t next_ms = decision.next_ms;

    if (steering->trace)
        trace_write(steering->trace, connection->token, connection->subflows, moment, decision);
    /* Releases come first, or for a moment all might be backups, and any of them be used. */
    for (int active = 1; active >= 0; active--) {
        ARRAY_EACH(subflow, connection->subflows) {
            if ((subflow->role == ROLE_ACTIVE) == active) {
                uint64_t repeat_ms = apply_role(connection, subflow, now_ms);

                next_ms = MIN(next_ms, repeat_ms);
            }
        }
    }
    if (decision.resend)
        resend(connection);

    uint64_t steer_ms = connection_steer(connection, decision.wants_subflows, now_ms);

    return MIN(next_ms, steer_ms);
}

void connection_let_go(struct connection *connection)
{
    ARRAY_EACH(subflow, connection->subflows) {
        if (subflow->role == ROLE_HELD || subflow->role == ROLE_NEW) {
            subflow->role = ROLE_ACTIVE;
            apply_role(connection, subflow, 0);
        }
    }
}
