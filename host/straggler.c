/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "host/straggler.h"

enum {
    LEAST_EFFORT_US = 16000, /* the kernel counts busy time in ticks, of up to 10 ms */
    LEAST_EFFORT_RTTS = 4,
    LEAST_QUEUE_US = 2000,
    NOTICEABLE_WAIT_US = 15000,
    RTT_NOISE_US = 100,
    /* Of the rival's bytes, under which one trial is proof; see is_proof(). */
    PROOF_FRACTION = 8,
    CROWDED_PROOF_FRACTION = 64,
};

/* A path that delivers nothing is broken rather than slow, and may be mended at any moment. */
static bool laboured(struct window window)
{
    return window.busy && !window.timed_out && window.delivered;
}

static bool straggles(struct window earlier, struct window later)
{
    bool speeding_up = later.delivered > earlier.delivered + earlier.delivered / 2;

    return laboured(earlier) && laboured(later) && (earlier.has_unsent || later.has_unsent) &&
           !speeding_up &&
           earlier.delivered + later.delivered < (earlier.best + later.best) / STRAGGLER_FRACTION;
}

static void rest(struct straggler *straggler, uint64_t now_ms)
{
    straggler->wake_ms = now_ms + ((uint64_t)STRAGGLER_FIRST_REST_MS << straggler->doublings);
    straggler->doublings += straggler->doublings < STRAGGLER_MAX_DOUBLINGS;
}

bool straggler_judge(struct straggler *straggler, struct window window, uint64_t now_ms)
{
    if (now_ms < straggler->wake_ms)
        return true;
    if (!straggles(straggler->previous, window)) {
        straggler->previous = window;
        return false;
    }
    straggler->previous = (struct window){0};
    rest(straggler, now_ms);
    return true;
}

/* A queue shows that the path is the limit, and not slow start or a lack of data. */
static bool at_its_limit(struct effort effort)
{
    return effort.busy_us >= LEAST_EFFORT_US + (uint64_t)LEAST_EFFORT_RTTS * effort.min_rtt_us &&
           effort.rtt_us > (uint64_t)effort.min_rtt_us * 5 / 4 + LEAST_QUEUE_US &&
           effort.backlog * effort.busy_us > effort.delivered * NOTICEABLE_WAIT_US;
}

/* A path that was never as quick as the rival's may only have met a burst of other traffic. */
static bool is_proof(struct effort effort, struct effort rival)
{
    bool crowded = effort.min_rtt_us > 2 * (uint64_t)rival.min_rtt_us + RTT_NOISE_US;

    return effort.delivered < rival.delivered / (crowded ? CROWDED_PROOF_FRACTION : PROOF_FRACTION);
}

bool straggler_try(struct straggler *straggler, struct effort effort, struct effort rival,
                   uint64_t now_ms)
{
    /* A head start is discounted. Idle time is not made up for, as bursts would inflate that. */
    if (rival.busy_us > effort.busy_us)
        rival.delivered = rival.delivered * effort.busy_us / rival.busy_us;
    if (!at_its_limit(effort) || effort.delivered >= rival.delivered / STRAGGLER_FRACTION)
        return false;
    straggler->previous = (struct window){0};
    if (straggler->paused || straggler->doublings || is_proof(effort, rival)) {
        rest(straggler, now_ms);
    } else {
        straggler->paused = true;
        straggler->wake_ms = now_ms + STRAGGLER_PAUSE_MS;
    }
    return true;
}
