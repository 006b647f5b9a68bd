/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "host/stall.h"

enum {
    LEAST_INTERVAL_MS = 8,
    /* Above this part of its peak, the resting subflows fill a link that the others share. */
    PEAK_FRACTION = 3,
    TOLERABLE_WAIT_MS = 30, /* resending takes about as long */
    /* A reader that pauses looks like dropped data, and the first timeout may be enough. */
    LONGEST_GAP_MS = 250,
};

bool stall_judge(struct stall *stall, struct progress now)
{
    struct progress before = stall->previous;
    uint64_t interval_ms = now.time_ms - before.time_ms;

    if (interval_ms < LEAST_INTERVAL_MS)
        return false;
    stall->previous = now;
    if (now.acknowledged >= stall->awaited.sent)
        stall->awaited = now;
    if (now.delivered < before.delivered)
        return false; /* a subflow has gone */

    uint64_t per_ms = (now.delivered - before.delivered) / interval_ms;

    if (per_ms > stall->peak_per_ms)
        stall->peak_per_ms = per_ms;

    bool blocked = now.dry && now.acknowledged < before.sent;
    bool crawling = per_ms <= stall->peak_per_ms / PEAK_FRACTION;
    bool worthwhile = now.resting_backlog ? now.resting_backlog >= per_ms * TOLERABLE_WAIT_MS
                                          : now.time_ms - stall->awaited.time_ms >= LONGEST_GAP_MS;

    /* Only once at each place, since the peer may simply have stopped reading. */
    if (!blocked || !crawling || !worthwhile || now.acknowledged < stall->resend_due)
        return false;
    stall->resend_due = now.acknowledged + 1;
    return true;
}
