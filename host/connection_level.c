/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A subflow with too long a queue is held as a backup, so new data goes to the others. */
#include "host/connection.h"

enum {
    CALM_MS = 1000, /* without a hold, after which levelling ends */
};

/*
 * One that the peer has made a backup is dry for that reason, and could relieve no other. Older
 * kernels show our own request as the peer's too.
 */
static bool takes_part(const struct subflow *subflow)
{
    return subflow->established && subflow->settling != SETTLING && !subflow->resting &&
           (subflow->held || !subflow->queue.latest.is_peers_backup);
}

static bool is_overfed(const struct connection *connection, const struct subflow *subflow)
{
    ARRAY_EACH(other, connection->subflows)
        if (takes_part(subflow) && takes_part(other) &&
            queue_is_overfed(&subflow->queue, &other->queue))
            return true;
    return false;
}

static void set_held(struct connection *connection, struct subflow *subflow, bool held)
{
    if (!connection_set_backup(connection, subflow, held))
        return;
    subflow->held = held;
    subflow->was_held |= held;
    connection->steering->count.holds += held;
}

bool connection_is_uneven(struct connection *connection)
{
    if (!connection->sending || connection->closed)
        return false;
    ARRAY_EACH(subflow, connection->subflows)
        queue_note(&subflow->queue, &subflow->tcp);
    ARRAY_EACH(subflow, connection->subflows)
        if (is_overfed(connection, subflow))
            return true;
    return false;
}

/* False if one has gone, and news of that is on its way. */
static bool sample_queues(struct connection *connection)
{
    ARRAY_EACH(subflow, connection->subflows) {
        struct tcp_sample sample;

        if (!subflow->established || subflow->resting)
            continue;
        if (!kernel_sample_subflow(connection->token, &subflow->flow, &sample))
            return false;
        queue_note(&subflow->queue, &sample);
    }
    return true;
}

bool connection_level(struct connection *connection, uint64_t now_ms)
{
    if (connection->closed || !sample_queues(connection))
        return false;
    ARRAY_EACH(subflow, connection->subflows) {
        bool overfed = is_overfed(connection, subflow);

        if (overfed != subflow->held)
            set_held(connection, subflow, overfed);
        if (overfed)
            connection->uneven_ms = now_ms;
    }
    return now_ms - connection->uneven_ms < CALM_MS;
}

/* The peer hears of a release in one bare ACK, which may have been lost. So repeat it. */
void connection_end_levelling(struct connection *connection)
{
    ARRAY_EACH(subflow, connection->subflows) {
        if (subflow->was_held && !subflow->resting)
            set_held(connection, subflow, false);
        subflow->was_held = false;
    }
}
