/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "daemon/services/gates.h"

#include "daemon/rib/ordering.h"

struct gate {
    uint32_t digest; /* first, for compare_uint32() */
    bool open;
    uint64_t moves_ms; /* 0 while it is as the path calls for */
};

void gates_begin_round(struct gates *gates, uint64_t now_ms, unsigned step_ms)
{
    gates->now_ms = now_ms;
    gates->step_ms = step_ms;
    gates->due_ms = GATES_IDLE;
}

bool gates_is_open(struct gates *gates, uint32_t digest, struct path_view view)
{
    const struct gate *old = ARRAY_SEARCH(gates->old, &digest, compare_uint32);
    struct gate gate = {digest, view.state == PATH_UP, 0};

    if (old && old->open != gate.open && view.state != PATH_DOWN) {
        uint64_t step = ORDERING_SETTLE_STEPS + (gate.open ? view.hops_after : view.hops_before);
        uint64_t moves_ms = old->moves_ms ?: gates->now_ms + step * gates->step_ms;

        if (moves_ms > gates->now_ms) {
            gate = (struct gate){digest, old->open, moves_ms};
            gates->due_ms = MIN(gates->due_ms, moves_ms);
        }
    }
    ARRAY_PUSH(gates->fresh, gate);
    return gate.open;
}

uint64_t gates_end_round(struct gates *gates)
{
    __auto_type spare = gates->old;

    ARRAY_SORT(gates->fresh, compare_uint32);
    gates->old = gates->fresh;
    gates->fresh = spare;
    gates->fresh.count = 0;
    return gates->due_ms;
}

void gates_free(struct gates *gates)
{
    ARRAY_FREE(gates->old);
    ARRAY_FREE(gates->fresh);
}
