/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "host/connection.h"

#include <errno.h>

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
};

/* Neither ephemeral nor in a default band, so these stay on substrate 0 under spreading too. */
static const struct port_range plain_ports = {PLAN_LAST_SPREAD_PORT + 1, PLAN_FIRST_BAND_PORT - 1};

size_t connection_substrate(const struct connection *connection, const struct flow *flow)
{
    return bands_select(&connection->steering->bands, socket_address_port(&flow->local),
                        socket_address_port(&flow->remote));
}

static struct subflow *find(const struct connection *connection, const struct flow *flow)
{
    ARRAY_EACH(subflow, connection->subflows) {
        if (socket_address_equal(&subflow->flow.local, &flow->local) &&
            socket_address_equal(&subflow->flow.remote, &flow->remote))
            return subflow;
    }
    return NULL;
}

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

void connection_free(struct connection *connection)
{
    connection_forget_setbacks(connection);
    ARRAY_FREE(connection->subflows);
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
                            : CONNECTION_NEVER;
    /* The second failure, because the first may be only the connection's end. */
    if (++setback->count == 2 && now_ms >= steering->next_warning_ms) {
        steering->next_warning_ms = now_ms + WARNING_INTERVAL_MS;
        log_warning("connection to %s, substrate %zu: %s",
                    socket_address_format(&connection->first.remote, peer), substrate, reason);
    }
}

struct subflow *connection_note_subflow(struct connection *connection, const struct flow *flow,
                                        bool established, uint64_t now_ms)
{
    struct subflow *subflow = find(connection, flow);

    if (!subflow) {
        ARRAY_PUSH(connection->subflows,
                   (struct subflow){.flow = *flow, .established = established, .since_ms = now_ms});
        subflow = &connection->subflows.items[connection->subflows.count - 1];
    } else if (established && !subflow->established) {
        subflow->established = true;
        subflow->since_ms = now_ms;
        connection->steering->count.joins_established +=
            connection->opened_here && !subflow->is_first;
    }
    connection->established |= established;
    connection->seen_ms = now_ms;
    subflow->unseen = 0;
    return subflow;
}

/* Takes it off the list, whose last item moves into its place. */
static void discard(struct connection *connection, struct subflow *subflow, bool still_open)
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

void connection_close_subflow(struct connection *connection, struct subflow *subflow)
{
    discard(connection, subflow, true);
}

bool connection_set_backup(const struct connection *connection, const struct subflow *subflow,
                           bool backup)
{
    struct error ignored;

    return kernel_set_backup(connection->steering->kernel, connection->token, &subflow->flow,
                             backup, &ignored) == 0;
}

static void lose(struct connection *connection, struct subflow *subflow, const char *reason,
                 bool still_open, uint64_t now_ms)
{
    size_t substrate = connection_substrate(connection, &subflow->flow);

    if (subflow->established && now_ms - subflow->since_ms >= PROVEN_MS)
        setback_of(connection, substrate)->count = 0;
    set_back(connection, substrate, reason, now_ms);
    discard(connection, subflow, still_open);
}

void connection_subflow_closed(struct connection *connection, const struct flow *flow, int cause,
                               uint64_t now_ms)
{
    struct subflow *subflow = find(connection, flow);
    struct error reason;

    if (!subflow)
        return;
    if (!connection->opened_here || connection->obstacle || connection->closed) {
        discard(connection, subflow, false);
        return;
    }
    /* A Linux peer at its limit completes the handshake, and only then resets the subflow. */
    bool fresh = !subflow->is_first && now_ms - subflow->since_ms < REFUSAL_MS;
    bool by_peer = !cause || cause == ECONNRESET || cause == ECONNREFUSED;

    if (by_peer && (fresh || !subflow->established))
        error_format(&reason, "the peer refused the join; it may be at its subflow limit, "
                              "which mcpr-host there would raise");
    else
        error_format(&reason, "%s: %s",
                     subflow->established ? "the subflow closed" : "the join failed",
                     cause ? strerror(cause) : "the peer ended it");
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

/* Sets the next port that selects the substrate. There is none if the peer's port outranks it. */
static bool choose_port(struct connection *connection, size_t substrate, struct flow *flow)
{
    struct steering *steering = connection->steering;
    struct port_range range = substrate ? steering->bands.band[substrate] : plain_ports;
    uint32_t size = range.last - range.first + 1;

    for (uint32_t i = 0; range.first && i < size; i++) {
        socket_address_set_port(&flow->local,
                                range.first + steering->port_cursor[substrate]++ % size);
        if (connection_substrate(connection, flow) == substrate)
            return true;
    }
    return false;
}

static int try_ports(struct connection *connection, size_t substrate, struct flow *flow,
                     bool backup, struct error *error)
{
    struct steering *steering = connection->steering;
    struct error ignored;
    int cause = EADDRINUSE;

    /* EINVAL may mean an ID or port that the kernel still holds from an earlier agent. */
    for (int i = 0; i < PORTS_PER_ATTEMPT && (cause == EADDRINUSE || cause == EINVAL); i++) {
        if (!choose_port(connection, substrate, flow)) {
            error_format(error, "no source port selects it together with the peer's port");
            return ERANGE;
        }
        flow->local_id = next_id(connection);
        cause = kernel_create_subflow(steering->kernel, connection->token, flow, backup, error);
        if (cause && strstr(error->message, "invalid token"))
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
    bool settles = connection_joins_must_settle(connection);
    int cause = try_ports(connection, substrate, &flow, settles, &error);

    if (!cause) {
        connection->steering->count.joins++;
        ARRAY_PUSH(connection->subflows, (struct subflow){.flow = flow,
                                                          .settling = settles ? SETTLING : SETTLED,
                                                          .since_ms = now_ms});
    } else if (strstr(error.message, "userspace PM not selected")) {
        connection->obstacle = "it is older than the agent, so the kernel manages its paths";
    } else if (cause == ESRCH) {
        connection->closed = true; /* one that the peer aborts has no close event */
    } else if (cause == ENOTCONN) {
        struct setback *setback = setback_of(connection, substrate);

        /* It is closing, or not quite open: worth neither a warning nor a place in the counts. */
        setback->retry_ms =
            ++setback->count < CONNECTION_MAX_ATTEMPTS ? now_ms + FIRST_RETRY_MS : CONNECTION_NEVER;
    } else {
        connection->steering->count.joins++;
        connection->steering->count.joins_failed++;
        set_back(connection, substrate, error.message, now_ms);
    }
}

/* With more substrates than subflows, the token decides which ones this connection uses. */
static substrate_set wanted_substrates(const struct connection *connection)
{
    size_t banded = connection->steering->bands.count - 1;
    substrate_set wanted = SUBSTRATE_BIT(0);

    ARRAY_EACH(subflow, connection->subflows) {
        if (subflow->is_first)
            wanted |= SUBSTRATE_BIT(connection_substrate(connection, &subflow->flow));
    }
    for (size_t i = 0; i < banded && __builtin_popcountll(wanted) < CONNECTION_MAX_SUBFLOWS; i++)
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
            lose(connection, subflow, "the join got no answer; a firewall may drop its port", true,
                 now_ms);
        } else if (subflow->established && subflow->tcp.timeouts >= DEAD_TIMEOUTS &&
                   count_working(connection)) {
            connection->steering->count.subflows_lost++;
            lose(connection, subflow, "the subflow stopped getting answers", true, now_ms);
        }
    }
}

/* A subflow that a change of the bands has left on an unwanted or already covered substrate. */
static struct subflow *find_surplus(const struct connection *connection, substrate_set wanted)
{
    ARRAY_EACH(subflow, connection->subflows) {
        if (subflow->is_first)
            wanted &= ~SUBSTRATE_BIT(connection_substrate(connection, &subflow->flow));
    }
    ARRAY_EACH(subflow, connection->subflows) {
        substrate_set bit = SUBSTRATE_BIT(connection_substrate(connection, &subflow->flow));

        if (!subflow->is_first && !(wanted & bit))
            return subflow;
        wanted &= ~bit;
    }
    return NULL;
}

static substrate_set covered_substrates(const struct connection *connection)
{
    substrate_set covered = 0;

    ARRAY_EACH(subflow, connection->subflows)
        covered |= SUBSTRATE_BIT(connection_substrate(connection, &subflow->flow));
    return covered;
}

static uint64_t retry_time(const struct connection *connection, size_t substrate)
{
    return substrate < connection->setbacks.count ? connection->setbacks.items[substrate].retry_ms
                                                  : 0;
}

static uint64_t next_join_timeout(const struct connection *connection)
{
    uint64_t due_ms = CONNECTION_NEVER;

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
    discard(connection, surplus, true);
    return true;
}

uint64_t connection_steer(struct connection *connection, uint64_t now_ms)
{
    if (!connection->opened_here || !connection->established || connection->obstacle ||
        connection->closed || !connection->steering->bands.count)
        return CONNECTION_NEVER;
    give_up_on_silent_subflows(connection, now_ms);

    substrate_set wanted = wanted_substrates(connection);
    substrate_set missing = wanted & ~covered_substrates(connection);
    uint64_t due_ms = CONNECTION_NEVER;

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
    while (next_join_timeout(connection) == CONNECTION_NEVER && close_surplus(connection, wanted))
        continue;
    return MIN(due_ms, next_join_timeout(connection));
}
