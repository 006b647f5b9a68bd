/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Keeps data off a new subflow until the peer has attached it, by opening it as a backup.
 *
 * If a join completes while the peer's application is in a call on the socket, Linux attaches it
 * when that call ends, and then resets its data sequence number (mptcp_subflow_joined()). Data that
 * has arrived on it by then is put in the wrong place, and the reader gets wrong bytes.
 */
#include "host/connection.h"

enum {
    SETTLE_MS = 10,
    /* The peer hears of the release in one bare ACK, which a full queue may drop. */
    REPEAT_MS = 1000,
};

bool connection_joins_must_settle(const struct connection *connection)
{
    struct tcp_sample first;

    /* The first data follows the handshake by a round trip, and a long one is wait enough. */
    return !kernel_sample_subflow(connection->token, &connection->first, &first) ||
           first.min_rtt_us < SETTLE_MS * 1000;
}

static uint64_t release_time(const struct subflow *subflow)
{
    if (!subflow->established || subflow->settling == SETTLED)
        return CONNECTION_NEVER;
    return subflow->since_ms + (subflow->settling == SETTLING ? SETTLE_MS : REPEAT_MS);
}

static void release(struct connection *connection, struct subflow *subflow)
{
    if (!subflow->resting && !subflow->held)
        connection_set_backup(connection, subflow, false);
    subflow->settling = subflow->settling == SETTLING ? RELEASED_ONCE : SETTLED;
}

uint64_t connection_settle(struct connection *connection, uint64_t now_ms)
{
    uint64_t due_ms = CONNECTION_NEVER;

    ARRAY_EACH(subflow, connection->subflows) {
        while (release_time(subflow) <= now_ms)
            release(connection, subflow);
        due_ms = MIN(due_ms, release_time(subflow));
    }
    return due_ms;
}

void connection_end_settling(struct connection *connection)
{
    ARRAY_EACH(subflow, connection->subflows)
        if (subflow->settling == SETTLING)
            release(connection, subflow);
}
