/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Restarting without disturbing the network, and helping a neighbour do so (RFC 8706).
 *
 * A restarting router asks each neighbour to keep its adjacency and to describe its database. It
 * issues no LSP and changes no route until it has every LSP that was described.
 */
#include "proto/isis/internal.h"

enum {
    RETRY_MS = 400, /* T1 */
    TRIES = 5,
    RESTART_LIMIT_MS = 20000, /* T2 */
};

void restart_begin(struct isis *isis)
{
    isis->restarting = true;
    isis->restart_ends_ms = isis->now_ms + RESTART_LIMIT_MS;
}

void restart_begin_circuit(struct isis *isis, struct circuit *circuit)
{
    if (isis->restarting)
        circuit->restart = (struct restart_state){
            .requesting = true, .tries_left = TRIES, .retry_ms = isis->now_ms + RETRY_MS};
}

void isis_plan_restart(struct isis *isis, unsigned seconds)
{
    ARRAY_EACH(circuit, isis->circuits)
        if (circuit_has_neighbor_up(*circuit) && !(*circuit)->restart.requesting)
            hello_send(isis, *circuit,
                       &(struct restart_signal){.flags = RESTART_PLANNED, .remaining_s = seconds});
}

/* 3.2.1 c: on a LAN, only the best-ranked of the helpers describes the database. */
static void describe_database(struct isis *isis, struct circuit *circuit)
{
    ARRAY_EACH(other, circuit->adjacencies)
        if (other->state == ADJACENCY_UP && other->restart.present &&
            !(other->restart.flags & RESTART_REQUEST) && lan_outranks_us(circuit, other))
            return;
    circuit->flood.csnp_ms = isis->now_ms;
    ARRAY_EACH(lsp, isis->lsdb.lsps)
        flood_set(circuit, *lsp);
}

void restart_help(struct isis *isis, struct circuit *circuit, struct adjacency *adjacency,
                  const struct hello *hello)
{
    unsigned asked = hello->restart.flags & (RESTART_REQUEST | RESTART_PLANNED);
    bool repeated = asked & adjacency->restart.flags;
    unsigned holding_s =
        asked == RESTART_PLANNED ? MAX(hello->restart.remaining_s, 1) : hello->holding_s;

    /* Only the first request restarts the timer, so a router stuck restarting is dropped. */
    if (!repeated || adjacency->state != ADJACENCY_UP)
        adjacency->expires_ms = isis->now_ms + holding_s * 1000ull;
    adjacency->restart = hello->restart;
    if (!asked)
        return;

    if (!repeated)
        isis_report(isis, LOG_LEVEL_INFO, "%s: %s is restarting", circuit->config.name,
                    system_id_format(adjacency->system).text);
    adjacency->owed_ack = asked == RESTART_PLANNED ? RESTART_PLANNED_ACK : RESTART_ACK;
    hello_hurry(circuit);
    if (asked == RESTART_REQUEST && adjacency->state == ADJACENCY_UP)
        describe_database(isis, circuit);
}

static void stop_requesting(struct circuit *circuit)
{
    if (circuit->restart.requesting)
        hello_hurry(circuit);
    circuit->restart.requesting = false;
}

void restart_hear_answer(struct isis *isis, struct circuit *circuit, struct adjacency *adjacency,
                         const struct hello *hello)
{
    const struct restart_signal *signal = &hello->restart;

    if (!circuit->restart.requesting)
        return;
    if ((signal->flags & RESTART_ACK) &&
        (!signal->has_neighbor || signal->neighbor == isis->config.system))
        circuit->restart.acknowledged = true;

    /* 3.3.1: a neighbour that cannot help describes its database only after a new handshake. */
    if (!signal->present && !circuit->config.broadcast) {
        stop_requesting(circuit);
        circuit->restart.acknowledged = true;
        if (hello->three_way.present && hello->three_way.state == ADJACENCY_UP)
            adjacency_set_state(isis, circuit, adjacency, ADJACENCY_DOWN,
                                "it cannot help with a restart");
    }
}

void restart_note_csnp(struct isis *isis, struct circuit *circuit, const struct snp *csnp)
{
    struct restart_state *state = &circuit->restart;

    if (!state->tries_left || state->described || csnp->first_id > state->next_id)
        return;
    ARRAY_EACH(entry, csnp->entries)
        if (entry->lifetime_s && isis->awaited_lsps.count < isis->config.max_lsps &&
            !lsdb_find(&isis->lsdb, entry->id))
            ARRAY_PUSH(isis->awaited_lsps, entry->id);
    state->described = csnp->last_id == UINT64_MAX;
    state->next_id = csnp->last_id + 1;
}

/* Returns when to look again, or ISIS_NEVER if the circuit has nothing more to wait for. */
static uint64_t run_circuit(struct isis *isis, struct circuit *circuit)
{
    struct restart_state *state = &circuit->restart;
    bool expired = state->retry_ms <= isis->now_ms;

    /* On a LAN all neighbours must have had time to answer, or our next hello would omit some. */
    if (state->acknowledged && state->described && (expired || !circuit->config.broadcast))
        state->tries_left = 0;
    if (state->tries_left && expired) {
        state->tries_left--;
        state->retry_ms = isis->now_ms + RETRY_MS;
        hello_hurry(circuit);
    }
    if (state->tries_left)
        return state->retry_ms;
    /* A neighbour that heard no request believes that we still have its database. */
    if (state->requesting && !state->acknowledged && !circuit->config.broadcast)
        adjacency_drop_all(isis, circuit, "it did not acknowledge the restart");
    stop_requesting(circuit);
    return ISIS_NEVER;
}

uint64_t restart_run(struct isis *isis)
{
    uint64_t next = ISIS_NEVER;

    if (!isis->restarting)
        return next;
    ARRAY_EACH(circuit, isis->circuits) {
        uint64_t due = run_circuit(isis, *circuit);
        next = MIN(next, due);
    }
    while (isis->awaited_lsps.count &&
           lsdb_find(&isis->lsdb, isis->awaited_lsps.items[isis->awaited_lsps.count - 1]))
        isis->awaited_lsps.count--;

    bool complete = next == ISIS_NEVER && isis->awaited_lsps.count == 0 && !isis->restart_held;
    if (!complete && isis->now_ms < isis->restart_ends_ms)
        return MIN(next, isis->restart_ends_ms);

    isis_report(isis, complete ? LOG_LEVEL_INFO : LOG_LEVEL_WARNING,
                complete ? "restart complete" : "restart ended before the database was complete");
    ARRAY_EACH(circuit, isis->circuits) {
        stop_requesting(*circuit);
        (*circuit)->restart.tries_left = 0;
    }
    ARRAY_FREE(isis->awaited_lsps);
    isis->restarting = false;
    return ISIS_NEVER;
}
