/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Which substrates a connection has subflows on: opening them, giving them up and trying again. */
#include "host/connection.h"

#include <errno.h>

#include "base/hash.h"
#include "base/log.h"

enum {
    JOIN_TIMEOUT_MS = 4000, /* three SYNs */
    /* Doubles with each failure. Subflows also close just before their connection does. */
    FIRST_RETRY_MS = 500,
    REFUSAL_MS = 1000,
    PROVEN_MS = 5000, /* a subflow that lived this long ends a run of failures */
    PORTS_PER_ATTEMPT = 16,
    DEAD_TIMEOUTS = 4, /* TCP itself would go on for a quarter of an hour */
    WARNING_INTERVAL_MS = 1000,
    PEER_MEMORY_MS = 30000,
    PEERS_REST_MS = 1500, /* longer than a hold, whose end may have been lost once */
};

static struct setback *setback_of(struct connection *connection, size_t substrate)
{
    ARRAY_EXTEND(connection->setbacks, substrate + 1);
    return &connection->setbacks.items[substrate];
}

void connection_forget_setbacks(struct connection *connection)
{
    ARRAY_EACH(setback, connection->setbacks)
        free(setback->reason);
    ARRAY_FREE(connection->setbacks);
}

static void set_back(struct connection *connection, size_t substrate, const char *reason,
                     uint64_t now_ms)
{
    struct setback *setback = setback_of(connection, substrate);
    struct steering *steering = connection->steering;
    char peer[ENDPOINT_TEXT_SIZE];

    free(setback->reason);
    setback->reason = xstrdup(reason);
    setback->retry_ms = setback->count + 1 < CONNECTION_MAX_ATTEMPTS
                            ? now_ms + ((uint64_t)FIRST_RETRY_MS << setback->count)
                            : POLICY_NEVER;
    /* The second failure, because the first may be only the connection's end. */
    if (++setback->count == 2 && now_ms >= steering->next_warning_ms) {
        steering->next_warning_ms = now_ms + WARNING_INTERVAL_MS;
        log_warning("connection to %s, substrate %zu: %s",
                    socket_address_format(&connection->first.remote, peer), substrate, reason);
    }
}

void connection_discard(struct connection *connection, struct subflow *subflow, bool still_open)
{
    struct kernel *kernel = connection->steering->kernel;
    struct error ignored; /* either may be gone already */

    /* In this order the peer is told to drop its end, even if the subflow's own path is dead. */
    if (connection->opened_here && subflow->flow.local_id)
        kernel_release_id(kernel, connection->token, subflow->flow.local_id, &ignored);
    if (still_open)
        kernel_destroy_subflow(kernel, connection->token, &subflow->flow, &ignored);
    *subflow = connection->subflows.items[--connection->subflows.count];
}

static void lose(struct connection *connection, struct subflow *subflow, const char *reason,
                 bool still_open, uint64_t now_ms)
{
    size_t substrate = connection_substrate(connection, &subflow->flow);

    if (subflow->established && now_ms - subflow->since_ms >= PROVEN_MS)
        setback_of(connection, substrate)->count = 0;
    set_back(connection, substrate, reason, now_ms);
    connection_discard(connection, subflow, still_open);
}

/* A Linux peer at its limit answers the SYN, and only then resets the subflow. */
static void explain_end(struct error *reason, const struct subflow *subflow, int cause,
                        uint64_t now_ms)
{
    bool fresh = !subflow->is_first && now_ms - subflow->since_ms < REFUSAL_MS;
    bool by_peer = !cause || cause == ECONNRESET || cause == ECONNREFUSED;

    if (by_peer && !subflow->answered && !subflow->established)
        error_format(reason, "the join was reset at once; the peer may have closed its listening "
                             "socket, which joins need, or a firewall rejects them");
    else if (by_peer && (fresh || !subflow->established))
        error_format(reason, "the peer refused the join; it may be at its subflow limit, "
                             "which mcpr-host there would raise");
    else
        error_format(reason, "%s: %s",
                     subflow->established ? "the subflow closed" : "the join failed",
                     cause ? strerror(cause) : "the peer ended it");
}

void connection_subflow_closed(struct connection *connection, const struct flow *flow, int cause,
                               uint64_t now_ms)
{
    struct subflow *subflow = NULL;
    struct error reason;

    ARRAY_EACH(each, connection->subflows)
        subflow = flow_equal(&each->flow, flow) ? each : subflow;
    if (!subflow)
        return;
    /* A sending peer closes a subflow that it has rested, to have it opened afresh. */
    if (!connection->opened_here || connection->obstacle || connection->closed ||
        (subflow->peers_backup_ms && now_ms - subflow->peers_backup_ms >= FIRST_RETRY_MS)) {
        connection_discard(connection, subflow, false);
        return;
    }
    explain_end(&reason, subflow, cause, now_ms);
    connection->steering->count.joins_failed += !subflow->established;
    connection->steering->count.subflows_lost += subflow->established && cause;
    lose(connection, subflow, reason.message, false, now_ms);
}

static uint8_t next_id(struct connection *connection)
{
    bool taken;

    do {
        taken = ++connection->last_id == 0 || connection->last_id == KERNEL_RESEND_ID;
        ARRAY_EACH(subflow, connection->subflows)
            taken |= subflow->flow.local_id == connection->last_id;
    } while (taken);
    return connection->last_id;
}

static int try_ports(struct connection *connection, size_t substrate, struct flow *flow,
                     bool backup, struct error *error)
{
    struct steering *steering = connection->steering;
    struct error ignored;
    int cause = EADDRINUSE;

    ports_read_reserved(&steering->ports);
    /* EINVAL may mean an ID or port that the kernel still holds from an earlier agent. */
    for (int i = 0; i < PORTS_PER_ATTEMPT && (cause == EADDRINUSE || cause == EINVAL); i++) {
        uint16_t port = ports_next(&steering->ports, substrate, socket_address_port(&flow->remote));

        if (!port) {
            error_format(error, "every source port that selects it together with the peer's port "
                                "is reserved, or there is none");
            return ERANGE;
        }
        socket_address_set_port(&flow->local, port);
        flow->local_id = next_id(connection);
        cause = kernel_create_subflow(steering->kernel, connection->token, flow, backup, error);
        if (cause == EINVAL && !kernel_manages(steering->kernel, connection->token))
            return ESRCH;
        steering->count.ports_taken += cause == EADDRINUSE;
        if (cause && cause != EINVAL)
            kernel_release_id(steering->kernel, connection->token, flow->local_id, &ignored);
    }
    if (cause == EADDRINUSE)
        error_format(error, "the ports of its band are taken (%d tried)", PORTS_PER_ATTEMPT);
    else if (cause)
        error_prepend(error, "the kernel refused the subflow");
    return cause;
}

static void join(struct connection *connection, size_t substrate, uint64_t now_ms)
{
    struct flow flow = connection->first;
    struct error error;
    uint32_t min_rtt_us = UINT32_MAX;

    ARRAY_EACH(subflow, connection->subflows)
        min_rtt_us = MIN(min_rtt_us, subflow->tcp.min_rtt_us ?: UINT32_MAX);

    bool backup = min_rtt_us == UINT32_MAX || policy_guards_join(min_rtt_us);
    int cause = try_ports(connection, substrate, &flow, backup, &error);

    if (!cause) {
        connection->steering->count.joins++;
        connection_note_subflow(connection, &flow, now_ms);
    } else if (cause == ESRCH) {
        connection_check_managed(connection);
    } else if (cause == ENOTCONN) {
        struct setback *setback = setback_of(connection, substrate);

        /* It is closing, or not quite open: worth neither a warning nor a place in the counts. */
        setback->retry_ms =
            ++setback->count < CONNECTION_MAX_ATTEMPTS ? now_ms + FIRST_RETRY_MS : POLICY_NEVER;
    } else {
        connection->steering->count.joins++;
        connection->steering->count.joins_failed++;
        set_back(connection, substrate, error.message, now_ms);
    }
}

static struct peer *peer_of(const struct connection *connection, uint64_t now_ms)
{
    union socket_address address = connection->first.remote;

    socket_address_set_port(&address, 0);

    uint64_t hash = hash_bytes(HASH_START, &address, socket_address_size(&address));
    struct peer *peer = &connection->steering->peers[hash % STEERING_PEERS];

    if (!socket_address_equal(&peer->address, &address) || now_ms >= peer->until_ms)
        *peer = (struct peer){.address = address};
    return peer;
}

/* In a download the peer judges, which shows here as a lasting backup that brought little. */
static substrate_set slow_substrates(const struct connection *connection, uint64_t now_ms)
{
    struct peer *peer = peer_of(connection, now_ms);
    bool downloading = now_ms - connection->policy.receiving.last_ms < PEERS_REST_MS / 2;
    uint64_t most = 0;

    ARRAY_EACH(subflow, connection->subflows)
        most = MAX(most, subflow->tcp.bytes_received);
    ARRAY_EACH(subflow, connection->subflows) {
        bool by_peer = downloading && subflow->peers_backup_ms &&
                       now_ms - subflow->peers_backup_ms >= PEERS_REST_MS &&
                       subflow->tcp.bytes_received && subflow->tcp.bytes_received < most / 4;

        if (!subflow->is_first && (subflow->role == ROLE_SLOW || by_peer)) {
            peer->slow |= SUBSTRATE_BIT(connection_substrate(connection, &subflow->flow));
            peer->until_ms = peer->until_ms ?: now_ms + PEER_MEMORY_MS;
        }
    }
    return peer->slow;
}

/* Where routers spread flows, the first subflow may be on any substrate, and counts for none. */
static substrate_set covered_substrates(const struct connection *connection, bool first_only)
{
    const struct steering *steering = connection->steering;
    bool first_counts = steering->mode != POLICY_ON_DEMAND || !ports_are_spread(&steering->ports);
    substrate_set covered = 0;

    ARRAY_EACH(subflow, connection->subflows) {
        if (subflow->is_first ? first_counts : !first_only)
            covered |= SUBSTRATE_BIT(connection_substrate(connection, &subflow->flow));
    }
    return covered;
}

static bool has_first(const struct connection *connection)
{
    ARRAY_EACH(subflow, connection->subflows) {
        if (subflow->is_first)
            return true;
    }
    return false;
}

/* With more substrates than subflows, the token decides which ones this connection uses. */
static substrate_set wanted_substrates(const struct connection *connection, bool wants_subflows)
{
    size_t banded = connection->steering->ports.bands.count - 1;
    substrate_set wanted = covered_substrates(connection, true);
    int room = CONNECTION_MAX_SUBFLOWS - (has_first(connection) && !wanted);

    if (wants_subflows || !has_first(connection))
        wanted |= SUBSTRATE_BIT(0);
    for (size_t i = 0; wants_subflows && i < banded && __builtin_popcountll(wanted) < room; i++)
        wanted |= SUBSTRATE_BIT(1 + (connection->token + i) % banded);
    return wanted;
}

static size_t count_working(const struct connection *connection)
{
    size_t count = 0;

    ARRAY_EACH(subflow, connection->subflows)
        count += subflow->established && !subflow->tcp.timeouts;
    return count;
}

static void give_up_on_silent_subflows(struct connection *connection, uint64_t now_ms)
{
    for (size_t i = connection->subflows.count; i-- > 0;) {
        struct subflow *subflow = &connection->subflows.items[i];

        if (!subflow->established && !subflow->is_first &&
            now_ms - subflow->since_ms >= JOIN_TIMEOUT_MS) {
            connection->steering->count.joins_failed++;
            lose(connection, subflow,
                 subflow->answered
                     ? "the peer never confirmed the join; a firewall may drop its third ACK"
                     : "the join got no answer; a firewall may drop its port",
                 true, now_ms);
        } else if (subflow->established && subflow->tcp.timeouts >= DEAD_TIMEOUTS &&
                   count_working(connection)) {
            connection->steering->count.subflows_lost++;
            lose(connection, subflow, "the subflow stopped getting answers", true, now_ms);
        }
    }
}

/* A join on a substrate that is no longer wanted, or that another subflow covers. */
static struct subflow *find_surplus(const struct connection *connection, substrate_set wanted)
{
    wanted &= ~covered_substrates(connection, true);
    ARRAY_EACH(subflow, connection->subflows) {
        substrate_set bit = SUBSTRATE_BIT(connection_substrate(connection, &subflow->flow));

        if (subflow->is_first)
            continue;
        if (!(wanted & bit))
            return subflow;
        wanted &= ~bit;
    }
    return NULL;
}

static uint64_t retry_time(const struct connection *connection, size_t substrate)
{
    return substrate < connection->setbacks.count ? connection->setbacks.items[substrate].retry_ms
                                                  : 0;
}

static uint64_t next_join_timeout(const struct connection *connection)
{
    uint64_t due_ms = POLICY_NEVER;

    ARRAY_EACH(subflow, connection->subflows) {
        if (!subflow->established && !subflow->is_first)
            due_ms = MIN(due_ms, subflow->since_ms + JOIN_TIMEOUT_MS);
    }
    return due_ms;
}

static bool close_surplus(struct connection *connection, substrate_set wanted)
{
    struct subflow *surplus = find_surplus(connection, wanted);

    if (!surplus || count_working(connection) <= (surplus->established && !surplus->tcp.timeouts))
        return false;
    connection_discard(connection, surplus, true);
    return true;
}

uint64_t connection_steer(struct connection *connection, bool wants_subflows, uint64_t now_ms)
{
    for (size_t i = connection->subflows.count; i-- > 0;) {
        if (connection->subflows.items[i].role == ROLE_RETIRED)
            connection_discard(connection, &connection->subflows.items[i], true);
    }
    if (!connection->opened_here || connection->closed || !connection->steering->ports.bands.count)
        return POLICY_NEVER;
    give_up_on_silent_subflows(connection, now_ms);

    size_t before = connection->subflows.count;
    substrate_set wanted = wanted_substrates(connection, wants_subflows);
    substrate_set missing = wanted & ~covered_substrates(connection, false);
    uint64_t due_ms = POLICY_NEVER;

    if (connection->steering->mode == POLICY_ON_DEMAND && wants_subflows &&
        count_working(connection))
        missing &= ~slow_substrates(connection, now_ms);
    for (; missing && !connection->obstacle && !connection->closed; missing &= missing - 1) {
        size_t substrate = __builtin_ctzll(missing);

        if (retry_time(connection, substrate) <= now_ms &&
            (connection->subflows.count < CONNECTION_MAX_SUBFLOWS ||
             close_surplus(connection, wanted)))
            join(connection, substrate, now_ms);
        if (retry_time(connection, substrate) > now_ms)
            due_ms = MIN(due_ms, retry_time(connection, substrate));
    }
    /* New subflows come first, so that the transfer keeps its rate across a change. */
    while (next_join_timeout(connection) == POLICY_NEVER && close_surplus(connection, wanted))
        continue;
    due_ms = connection->subflows.count > before ? now_ms + 1 : due_ms;
    due_ms = MIN(due_ms, next_join_timeout(connection));
    return due_ms == POLICY_NEVER ? due_ms : due_ms - now_ms;
}
