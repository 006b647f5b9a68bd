/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "lsdb/changes.h"

#include "base/array.h"
#include "base/hash.h"

struct changes {
    bool metric;
    bool local_failure;
    bool failure;
};

/* The arcs that leave one node. The two snapshots may number them differently. */
struct row {
    const struct snapshot *snapshot;
    uint32_t arc;
    uint32_t end;
};

static struct row row_of(const struct snapshot *snapshot, uint32_t node)
{
    const struct graph *graph = &snapshot->topology->graph;

    return node < graph->node_count
               ? (struct row){snapshot, graph->first[node], graph->first[node + 1]}
               : (struct row){snapshot, 0, 0};
}

/* Moves on to the next arc that is up, and returns its head and link, by which a row is sorted. */
static uint64_t next_key(struct row *row)
{
    const struct topology *topology = row->snapshot->topology;

    while (row->arc < row->end && row->snapshot->state[row->arc] == ARC_DOWN)
        row->arc++;
    return row->arc == row->end
               ? UINT64_MAX
               : (uint64_t)topology->graph.head[row->arc] << 32 | topology->link_id[row->arc];
}

static void compare_rows(struct changes *changes, const struct snapshot *old,
                         const struct snapshot *fresh, uint32_t node)
{
    struct row was = row_of(old, node), now = row_of(fresh, node);

    for (;;) {
        uint64_t old_key = next_key(&was), fresh_key = next_key(&now);

        if (old_key < fresh_key) {
            bool local = node == ROOT_NODE || old_key >> 32 == ROOT_NODE;

            *(local ? &changes->local_failure : &changes->failure) = true;
        } else if (old_key > fresh_key) {
            changes->metric = true;
        } else if (old_key == UINT64_MAX) {
            return;
        } else {
            changes->metric |= old->metric[was.arc] != fresh->metric[now.arc] ||
                               old->state[was.arc] != fresh->state[now.arc];
            /* Our own LSP may lag behind an adjacency that has gone. */
            changes->local_failure |=
                node == ROOT_NODE && old->hops[was.arc].serial && !fresh->hops[now.arc].serial;
        }
        was.arc += old_key <= fresh_key;
        now.arc += old_key >= fresh_key;
    }
}

/* With one topology, only the root's row and those with a difference need comparing. */
static void compare_in_place(struct changes *changes, const struct snapshot *old,
                             const struct snapshot *fresh)
{
    const struct graph *graph = &fresh->topology->graph;
    uint32_t node = ROOT_NODE;

    compare_rows(changes, old, fresh, ROOT_NODE);
    for (uint32_t arc = 0; arc < graph->arc_count; arc++) {
        if (old->metric[arc] == fresh->metric[arc] && old->state[arc] == fresh->state[arc])
            continue;
        while (graph->first[node + 1] <= arc)
            node++;
        compare_rows(changes, old, fresh, node);
        arc = graph->first[node + 1] - 1;
    }
}

/* Whatever the arcs' numbers: a serial changes with anything else in its hop. */
static uint64_t sum_of_serials(const struct snapshot *snapshot)
{
    uint64_t sum = 0;

    for (uint32_t arc = 0; arc < snapshot_root_degree(snapshot); arc++)
        if (snapshot->hops[arc].serial)
            sum += hash_bytes(HASH_START, &snapshot->hops[arc].serial, sizeof(uint32_t));
    return sum;
}

void changes_count(const struct snapshot *old, struct snapshot *fresh, bool members_changed)
{
    bool release_changed = old->has_legacy_router != fresh->has_legacy_router;
    /* Our own overload changes none of our paths, but we must keep in step with those it does. */
    struct changes changes = {.metric = old->root_is_overloaded != fresh->root_is_overloaded};

    if (old->topology == fresh->topology)
        compare_in_place(&changes, old, fresh);
    else
        for (uint32_t node = 0; node < fresh->topology->graph.node_count; node++)
            compare_rows(&changes, old, fresh, node);

    fresh->metric_version = old->metric_version + changes.metric;
    fresh->local_failure_version = old->local_failure_version + changes.local_failure;
    fresh->failure_version = old->failure_version + changes.failure;
    fresh->membership_version = old->membership_version + (members_changed || release_changed);
    fresh->link_version =
        old->link_version + (changes.metric || changes.local_failure || changes.failure ||
                             release_changed || sum_of_serials(old) != sum_of_serials(fresh));
}
