/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Revisions say which of two versions of a plan or a service is the later, when they come from
 * different generators or from before a loss of state. A revision is the time of the change, or
 * one more than the latest that is known, so a wrong clock never makes a change look older than
 * what it replaced. Release 0.3.1 had none, so what it stored counts as older than all else.
 */
#pragma once

#include <stdint.h>
#include <sys/param.h>
#include <time.h>

/* JSON holds it exactly, with room to count on. */
#define REVISION_LIMIT ((uint64_t)1 << 52)

static inline uint64_t wall_clock_ms(void)
{
    struct timespec now;

    clock_gettime(CLOCK_REALTIME, &now);
    return (uint64_t)now.tv_sec * 1000 + (uint64_t)now.tv_nsec / 1000000;
}

static inline uint64_t revision_after(uint64_t latest)
{
    uint64_t now_ms = wall_clock_ms();

    return MAX(now_ms, latest + 1);
}
