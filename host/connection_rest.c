/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A straggler rests as a backup subflow, so it is still there if the others fail. */
#include "host/connection.h"

#include <errno.h>

enum {
    BUSY_EASING = 16, /* a trial's samples are this fraction of its age apart, while data flows */
};

static void set_resting(struct connection *connection, struct subflow *subflow, bool resting)
{
    /* One that is held is a backup already. */
    if (resting == subflow->resting ||
        (!subflow->held && !connection_set_backup(connection, subflow, resting)))
        return;
    subflow->resting = resting;
    subflow->held = false;
}

static struct effort effort_since(const struct subflow *subflow, const struct tcp_sample *start)
{
    return (struct effort){
        .delivered = MAX(subflow->tcp.delivered, start->delivered) - start->delivered,
        .busy_us = subflow->tcp.busy_us - start->busy_us,
        .backlog = subflow->tcp.backlog,
        .rtt_us = subflow->tcp.rtt_us,
        .min_rtt_us = subflow->tcp.min_rtt_us,
    };
}

static bool is_active(const struct subflow *subflow)
{
    return subflow->established && !subflow->resting;
}

/* The resting subflow with the longest backlog; failing that, any join if the end is near. */
static struct subflow *most_dispensable(const struct connection *connection)
{
    struct subflow *resting = NULL, *join = NULL;
    size_t working = 0;

    ARRAY_EACH(subflow, connection->subflows) {
        if (subflow->resting && (!resting || subflow->tcp.backlog > resting->tcp.backlog)) {
            resting = subflow;
        } else if (is_active(subflow) && !subflow->tcp.timeouts) {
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
        connection_close_subflow(connection, subflow);
    connection->steering->count.resends += !cause || subflow;
}

/* Resends if that is due. Returns whether the connection has data on the way. */
static bool keep_flowing(struct connection *connection, uint64_t now_ms)
{
    struct stream_sample stream = {0};
    struct progress progress = {.time_ms = now_ms};
    size_t active = 0, loaded = 0;

    ARRAY_EACH(subflow, connection->subflows) {
        active += is_active(subflow);
        loaded += is_active(subflow) && subflow->tcp.backlog;
        progress.delivered += subflow->tcp.delivered;
        progress.resting_backlog += subflow->resting ? subflow->tcp.backlog : 0;
    }
    progress.dry = active && !loaded;
    if (kernel_sample_stream(connection->token, &stream)) {
        progress.sent = stream.sent;
        progress.acknowledged = stream.acknowledged;
        if (stall_judge(&connection->stall, progress))
            resend(connection);
    }
    return loaded || stream.acknowledged < stream.sent;
}

bool connection_rest_stragglers(struct connection *connection, uint64_t window_ms, uint64_t now_ms)
{
    uint64_t best = 0;
    bool was_sending = connection->sending, changed = false;

    connection->sending = false;
    if (connection->obstacle)
        return false;
    ARRAY_EACH(subflow, connection->subflows) {
        if (!subflow->resting)
            best = MAX(best, effort_since(subflow, &subflow->at_window).delivered);
    }
    ARRAY_EACH(subflow, connection->subflows) {
        struct effort effort = effort_since(subflow, &subflow->at_window);
        struct window window = {
            .delivered = effort.delivered,
            .best = best,
            .busy = effort.busy_us / 1000 > window_ms / 2,
            .has_unsent = subflow->tcp.has_unsent,
            .timed_out = subflow->tcp.timeouts,
        };
        bool was_resting = subflow->resting;

        set_resting(connection, subflow, straggler_judge(&subflow->straggler, window, now_ms));
        changed |= subflow->resting != was_resting;
        subflow->at_window = subflow->tcp;
        connection->sending |= window.delivered && (window.has_unsent || window.busy);
    }
    connection->sending &= connection->subflows.count > 1;
    /* A stalled transfer is not busy, but still trickles. */
    if (connection->sending || (was_sending && best))
        connection->sending |= keep_flowing(connection, now_ms);
    return connection->sending && (changed || !was_sending);
}

void connection_begin_trial(struct connection *connection, uint64_t now_ms)
{
    connection->trial_ms = now_ms;
    ARRAY_EACH(subflow, connection->subflows)
        subflow->at_trial = subflow->tcp;
}

static bool fails_trial(const struct connection *connection, struct subflow *subflow,
                        uint64_t now_ms)
{
    /* One that stands still is broken rather than slow. */
    if (subflow->resting || !subflow->moving)
        return false;
    ARRAY_EACH(rival, connection->subflows) {
        if (!rival->resting &&
            straggler_try(&subflow->straggler, effort_since(subflow, &subflow->at_trial),
                          effort_since(rival, &rival->at_trial), now_ms))
            return true;
    }
    return false;
}

uint64_t connection_judge_trial(struct connection *connection, uint64_t now_ms)
{
    ARRAY_EACH(subflow, connection->subflows) {
        uint64_t before = subflow->tcp.delivered;

        subflow->moving = subflow->established &&
                          kernel_sample_subflow(connection->token, &subflow->flow, &subflow->tcp) &&
                          subflow->tcp.delivered > before;
    }
    ARRAY_EACH(subflow, connection->subflows) {
        if (fails_trial(connection, subflow, now_ms)) {
            set_resting(connection, subflow, true);
            if (subflow->resting)
                connection->trial_ms = now_ms; /* a stall is likely to follow */
        }
    }

    bool flowing = keep_flowing(connection, now_ms);
    uint64_t age_ms = now_ms - connection->trial_ms;

    if (age_ms >= STRAGGLER_TRIAL_MS || (connection->closed && !flowing))
        return 0;
    return MAX(STRAGGLER_TRIAL_STEP_MS, flowing ? age_ms / BUSY_EASING : age_ms);
}

void connection_wake_stragglers(struct connection *connection)
{
    ARRAY_EACH(subflow, connection->subflows)
        set_resting(connection, subflow, false);
}
