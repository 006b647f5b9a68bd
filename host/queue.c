/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "host/queue.h"

#define MEMORY_US 300000.0
/* Pacing rates that are true still swing by a quarter, and data comes in bursts. */
#define TOLERATED_RATIO 1.25
#define TOLERATED_GAP_US 50000.0

enum {
    FALSE_PACING_RATIO = 8, /* slow start paces at up to three times the true rate */
    /* The scheduler uses an average, which a false rate is slow to leave. */
    DISTRUST_US = 2000000,
};

static double bytes_per_us(const struct queue *queue)
{
    return MAX(queue->delivered, 1) / MAX(queue->busy_us, 1);
}

/* What it delivered lags behind in slow start, and its window is small while BBR probes. */
static bool paces_falsely(const struct queue *queue)
{
    double allowed = (double)queue->latest.window / MAX(queue->latest.rtt_us, 1);

    return (double)queue->latest.pacing_rate / 1e6 >
           FALSE_PACING_RATIO * MAX(bytes_per_us(queue), allowed);
}

void queue_note(struct queue *queue, const struct tcp_sample *sample)
{
    if (sample->busy_us < queue->latest.busy_us)
        return;

    /* `delivered` is an estimate, and may fall. */
    uint64_t delivered = MAX(sample->delivered, queue->latest.delivered);
    double busy_us = (double)(sample->busy_us - queue->latest.busy_us);
    double kept = MEMORY_US / (MEMORY_US + busy_us);

    queue->delivered = (queue->delivered + (double)(delivered - queue->latest.delivered)) * kept;
    queue->busy_us = (queue->busy_us + busy_us) * kept;
    queue->latest = *sample;
    queue->latest.delivered = delivered;
    if (paces_falsely(queue))
        queue->trusted_at_us = sample->busy_us + DISTRUST_US;
}

/* Beyond the path's own round trip. */
static double wait_us(const struct queue *queue)
{
    return MAX(queue->latest.backlog / bytes_per_us(queue) - queue->latest.min_rtt_us, 0);
}

/* A much slower subflow is no relief: it would be handed a whole burst, and stall the others. */
bool queue_is_overfed(const struct queue *queue, const struct queue *other)
{
    return queue->latest.busy_us < queue->trusted_at_us &&
           bytes_per_us(other) > bytes_per_us(queue) / 2 &&
           wait_us(queue) > wait_us(other) * TOLERATED_RATIO + TOLERATED_GAP_US;
}
