/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * When a service starts or stops using its path after a planned change, so that no packet is lost.
 *
 * A packet that a router no longer steers may be routed back to one that still does. So when the
 * path is drained its routers stop one step after another from the source on, and when it returns
 * they start from the target back. A failure stops them all at once. This is pure computation.
 */
#pragma once

#include "base/array.h"

#include <stdbool.h>

#define GATES_IDLE UINT64_MAX

enum path_state {
    PATH_UP,
    PATH_DRAINED, /* it works, but has a link that is costed out or a router that is overloaded */
    PATH_DOWN,
};

/* The rest of a service's path, from this router on. */
struct path_view {
    enum path_state state;
    size_t hops_before;
    size_t hops_after;
};

/* Zeroed is empty. */
struct gates {
    ARRAY(struct gate) old, fresh; /* of the last round, in order of digest; and of this one */
    uint64_t now_ms;
    unsigned step_ms;
    uint64_t due_ms;
};

void gates_begin_round(struct gates *gates, uint64_t now_ms, unsigned step_ms);
/* Whether this router is to steer the service now. One that is new waits for nothing. */
bool gates_is_open(struct gates *gates, uint32_t digest, struct path_view view);
/* Returns when a gate is next due to move, or GATES_IDLE. */
uint64_t gates_end_round(struct gates *gates);
void gates_free(struct gates *gates);
