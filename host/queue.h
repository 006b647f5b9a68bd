/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * How long the data on a subflow will wait, and when that is too long beside another's.
 *
 * The kernel's scheduler means to keep these times equal, but goes by pacing rates. A subflow that
 * ran dry may measure a false one, and is handed all the data. Then the others run dry, and so on
 * in turn. Going by what each has delivered breaks that circle, and once none is dry it stays so.
 */
#pragma once

#include "host/kernel.h"

/* Starts as zeros. */
struct queue {
    struct tcp_sample latest;
    /* Sums in which older work counts for less. */
    double delivered;
    double busy_us;
    uint64_t trusted_at_us; /* of busy time: when a false pacing rate will have worn off */
};

/* Samples may come at any interval. One that is older than the latest is ignored. */
void queue_note(struct queue *queue, const struct tcp_sample *sample);
/* Whether a false pacing rate draws data to `queue` that `other` would deliver much sooner. */
bool queue_is_overfed(const struct queue *queue, const struct queue *other);
