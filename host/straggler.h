/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Which subflows to rest. Only the sender sees queues, so each end
 * judges what it sends.
 *
 * The kernel's scheduler shares data out by pacing rate. A new or idle subflow's comes from one
 * burst and can be a thousand times its path's, so a slow subflow is handed a full send buffer,
 * and the fast ones wait for it. A trial watches for this closely whenever subflows start to
 * send; windows watch for a path that slows down later.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum {
    STRAGGLER_WINDOW_MS = 200, /* the least time between samples */
    STRAGGLER_TRIAL_MS = 1000,
    STRAGGLER_TRIAL_STEP_MS = 10, /* the same within a trial */
    STRAGGLER_FRACTION = 4,       /* slow is under a quarter of the best subflow's bytes */
    STRAGGLER_PAUSE_MS = 200,     /* the rest after a first, doubtful trial */
    STRAGGLER_FIRST_REST_MS = 10000,
    STRAGGLER_MAX_DOUBLINGS = 4,
};

/* What a subflow did between two samples. */
struct window {
    uint64_t delivered; /* bytes */
    uint64_t best;      /* the most that any subflow of its connection delivered */
    bool busy;          /* it had data outstanding most of the time */
    bool has_unsent;    /* at the end */
    bool timed_out;
};

/* What a subflow has done since some sample, and how it stands now. */
struct effort {
    uint64_t delivered; /* bytes */
    uint64_t busy_us;   /* with data outstanding */
    uint32_t backlog;   /* bytes */
    uint32_t rtt_us;
    uint32_t min_rtt_us;
};

/* Starts as zeros. */
struct straggler {
    struct window previous;
    bool paused; /* ever */
    unsigned doublings;
    uint64_t wake_ms;
};

/* Whether it is to rest now, going by this window and the one before. */
bool straggler_judge(struct straggler *straggler, struct window window, uint64_t now_ms);
/* The same, going by what it and another subflow have done since their trial began. */
bool straggler_try(struct straggler *straggler, struct effort effort, struct effort rival,
                   uint64_t now_ms);
