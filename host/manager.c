/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "host/manager.h"

#include <time.h>

#include "base/clock.h"
#include "base/hash.h"
#include "base/log.h"
#include "base/random.h"
#include "host/connection.h"

#define SHORTEST_SWEEP_INTERVAL_S 1.0
#define SWEEP_TIME_SHARE 0.01 /* of one core, however many sockets the host has */

enum {
    /* A listing and the events are not in step, so one absence proves nothing. */
    UNSEEN_LIMIT = 2,
    /* net.mptcp.close_timeout: how long a connection outlives its last subflow. */
    ORPHAN_MS = 60000,
    /*
     * The cost of watching is bounded: each watched connection adds this to the time between the
     * samples of all. Those that are watched closely, as on trial, are counted apart.
     */
    STEP_MS = 2,
    CLOSE_MS = 50,
};

struct entry {
    struct connection connection;
    struct manager *manager;
    ev_timer timer; /* runs while it is watched */
    bool closely;
    bool suspect; /* it goes unless the next listing has it */
};

struct manager {
    struct ev_loop *loop;
    struct steering steering;
    ARRAY(struct entry *) entries;
    struct hash_index by_token;
    ev_io events;
    ev_timer sweep; /* runs while there are connections */
    bool sweep_failed;
    size_t watched[2]; /* [closely] */
    json_int_t opened;
    json_int_t closed;
    json_int_t overruns;
};

struct token_key {
    const struct manager *manager;
    uint32_t token;
};

static uint64_t hash_token(uint32_t token)
{
    return hash_bytes(HASH_START, &token, sizeof(token));
}

static bool has_token(const void *wanted, uint32_t item)
{
    const struct token_key *key = wanted;

    return key->manager->entries.items[item]->connection.token == key->token;
}

static uint32_t find(const struct manager *manager, uint32_t token)
{
    return hash_index_find(&manager->by_token, hash_token(token), has_token,
                           &(struct token_key){manager, token});
}

static void stop_watching(struct entry *entry)
{
    entry->manager->watched[entry->closely] -= ev_is_active(&entry->timer) != 0;
    ev_timer_stop(entry->manager->loop, &entry->timer);
}

static void attend(struct entry *entry, uint64_t now_ms)
{
    struct manager *manager = entry->manager;

    stop_watching(entry);

    uint64_t step_ms = manager->watched[true] * STEP_MS;
    uint64_t next_ms = connection_attend(&entry->connection, step_ms, now_ms);

    if (next_ms == POLICY_NEVER)
        return;
    entry->closely = next_ms < CLOSE_MS;
    step_ms = manager->watched[entry->closely]++ * STEP_MS;
    entry->timer.repeat = (double)(MAX(next_ms, step_ms) + 1) / 1000;
    ev_timer_again(manager->loop, &entry->timer);
}

static void look_at(struct entry *entry)
{
    uint64_t now_ms = clock_ms();

    connection_sample(&entry->connection, now_ms);
    attend(entry, now_ms);
}

static void on_due(struct ev_loop *loop, ev_timer *watcher, int events)
{
    (void)loop, (void)events;
    look_at(watcher->data);
}

/* NULL if the table is full. */
static struct entry *find_or_add(struct manager *manager, uint32_t token, const struct flow *flow)
{
    uint32_t item = find(manager, token);

    if (item != HASH_ABSENT)
        return manager->entries.items[item];
    if (manager->entries.count == MANAGER_MAX_CONNECTIONS)
        return NULL;

    struct entry *entry = xcalloc(1, sizeof(*entry));

    entry->manager = manager;
    entry->connection =
        (struct connection){.steering = &manager->steering, .token = token, .first = *flow};
    ev_init(&entry->timer, on_due);
    entry->timer.data = entry;
    hash_index_add(&manager->by_token, hash_token(token), manager->entries.count);
    ARRAY_PUSH(manager->entries, entry);
    manager->opened++;
    if (!ev_is_active(&manager->sweep))
        ev_timer_again(manager->loop, &manager->sweep);
    return entry;
}

/* The last entry takes its place. */
static void remove_entry(struct manager *manager, uint32_t item)
{
    struct entry *entry = manager->entries.items[item];
    uint32_t last = --manager->entries.count;

    hash_index_remove(&manager->by_token, hash_token(entry->connection.token), item);
    if (item != last) {
        uint64_t hash = hash_token(manager->entries.items[last]->connection.token);

        manager->entries.items[item] = manager->entries.items[last];
        hash_index_remove(&manager->by_token, hash, last);
        hash_index_add(&manager->by_token, hash, item);
    }
    stop_watching(entry);
    connection_free(&entry->connection);
    free(entry);
    manager->closed++;
}

static void take_established(struct manager *manager, const struct kernel_event *event)
{
    struct entry *entry = find_or_add(manager, event->token, &event->flow);

    if (!entry)
        return;
    entry->connection.opened_here = !event->accepted;
    if (event->joins_denied && !event->accepted)
        entry->connection.obstacle = "the peer allows no joins to its address and port";

    struct subflow *first = connection_note_subflow(&entry->connection, &event->flow, clock_ms());

    first->is_first = first->established = entry->connection.established = true;
    attend(entry, first->since_ms);
}

/* Its subflows may have data left to deliver, so it stays until a listing lacks them. */
static void take_closed(struct manager *manager, uint32_t item)
{
    struct entry *entry = manager->entries.items[item];

    entry->connection.closed = entry->suspect = true;
    if (manager->sweep_failed)
        remove_entry(manager, item);
}

static void take_event(void *owner, const struct kernel_event *event)
{
    struct manager *manager = owner;
    uint32_t item = find(manager, event->token);

    if (event->kind == KERNEL_ESTABLISHED) {
        take_established(manager, event);
    } else if (item == HASH_ABSENT) {
        return; /* the kernel repeats close events, and sends them for strangers */
    } else if (event->kind == KERNEL_CLOSED) {
        take_closed(manager, item);
    } else {
        struct entry *entry = manager->entries.items[item];

        if (event->kind == KERNEL_SUBFLOW_ESTABLISHED)
            connection_note_subflow(&entry->connection, &event->flow, clock_ms())->answered = true;
        else
            connection_subflow_closed(&entry->connection, &event->flow, event->cause, clock_ms());
        look_at(entry);
    }
}

static void take_listed(struct manager *manager, const struct kernel_subflow *listed,
                        uint64_t now_ms)
{
    /* A first handshake that is not done yet will bring its own event. */
    if (!listed->established && !listed->fell_back && !listed->is_join)
        return;

    struct entry *entry = find_or_add(manager, listed->token, &listed->flow);

    if (!entry)
        return;

    struct connection *connection = &entry->connection;
    bool is_adopted = !connection->established && !listed->is_join;

    /* The first subflow settles the side. Without it, whoever joins is taken for the client. */
    if (!listed->is_join || !connection->established) {
        connection->first = listed->flow;
        connection->opened_here = listed->opened_here;
    }
    connection_note_sample(connection, listed, now_ms);
    if (is_adopted)
        connection_check_managed(connection);
    entry->suspect = false;
}

/* Returns whether the connection itself lives on. */
static bool drop_unseen(struct entry *entry, uint64_t now_ms)
{
    struct connection *connection = &entry->connection;

    if (entry->suspect)
        return false;
    for (size_t i = connection->subflows.count; i-- > 0;) {
        struct subflow subflow = connection->subflows.items[i];

        if (subflow.unseen >= UNSEEN_LIMIT)
            connection_subflow_closed(connection, &subflow.flow, 0, now_ms);
    }
    if (!connection->subflows.count && !connection->closed)
        connection_check_managed(connection);
    return connection->subflows.count || (!connection->obstacle && !connection->closed &&
                                          now_ms - connection->seen_ms < ORPHAN_MS);
}

static void merge_listing(struct manager *manager, const kernel_subflow_list *list)
{
    uint64_t now_ms = clock_ms();

    ARRAY_EACH(entry, manager->entries) {
        ARRAY_EACH(subflow, (*entry)->connection.subflows)
            subflow->unseen++;
    }
    ARRAY_EACH(listed, *list)
        take_listed(manager, listed, now_ms);
    for (size_t i = manager->entries.count; i-- > 0;) {
        if (drop_unseen(manager->entries.items[i], now_ms))
            attend(manager->entries.items[i], now_ms);
        else
            remove_entry(manager, i);
    }
}

static uint64_t thread_time_us(void)
{
    struct timespec spent;

    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &spent);
    return (uint64_t)spent.tv_sec * 1000000 + (uint64_t)spent.tv_nsec / 1000;
}

static void sweep(struct manager *manager)
{
    kernel_subflow_list list = {0};
    uint64_t began_us = thread_time_us();
    struct error error;
    bool listed = kernel_list_subflows(manager->steering.kernel, &list, &error);

    if (listed)
        merge_listing(manager, &list);
    else if (!manager->sweep_failed)
        log_warning("%s; only events are followed", error.message);
    manager->sweep_failed = !listed;
    ARRAY_FREE(list);
    manager->sweep.repeat = MAX(SHORTEST_SWEEP_INTERVAL_S,
                                (double)(thread_time_us() - began_us) / 1e6 / SWEEP_TIME_SHARE);
    if (manager->entries.count)
        ev_timer_again(manager->loop, &manager->sweep);
    else
        ev_timer_stop(manager->loop, &manager->sweep);
}

static void on_sweep_due(struct ev_loop *loop, ev_timer *watcher, int events)
{
    (void)loop, (void)events;
    sweep(watcher->data);
}

static void on_events(struct ev_loop *loop, ev_io *watcher, int events)
{
    struct manager *manager = watcher->data;

    (void)loop, (void)events;
    if (kernel_read_events(manager->steering.kernel, take_event, manager))
        return;
    if (!manager->overruns++)
        log_warning("the kernel dropped MPTCP events; reading its list of subflows instead");
    ARRAY_EACH(entry, manager->entries)
        (*entry)->suspect = true;
    sweep(manager);
}

struct manager *manager_new(struct ev_loop *loop, struct kernel *kernel, enum policy_mode mode,
                            FILE *trace)
{
    struct manager *manager = xcalloc(1, sizeof(*manager));
    struct random random = {clock_ns()};

    manager->loop = loop;
    manager->steering.mode = mode;
    manager->steering.trace = trace;
    manager->steering.kernel = kernel;
    for (size_t i = 0; i < PLAN_MAX_SUBSTRATES; i++)
        manager->steering.ports.cursor[i] = random_below(&random, UINT16_MAX);
    ev_io_init(&manager->events, on_events, kernel_event_fd(kernel), EV_READ);
    ev_timer_init(&manager->sweep, on_sweep_due, 0, SHORTEST_SWEEP_INTERVAL_S);
    manager->events.data = manager->sweep.data = manager;
    ev_io_start(loop, &manager->events);
    sweep(manager);
    return manager;
}

void manager_free(struct manager *manager)
{
    if (!manager)
        return;
    ARRAY_EACH(entry, manager->entries)
        connection_let_go(&(*entry)->connection);
    while (manager->entries.count)
        remove_entry(manager, manager->entries.count - 1);
    ev_io_stop(manager->loop, &manager->events);
    ev_timer_stop(manager->loop, &manager->sweep);
    ARRAY_FREE(manager->entries);
    hash_index_free(&manager->by_token);
    free(manager);
}

void manager_set_bands(struct manager *manager, const struct bands *bands)
{
    bool had_bands = manager->steering.ports.bands.count;

    if (memcmp(bands, &manager->steering.ports.bands, sizeof(*bands)) == 0)
        return;
    manager->steering.ports.bands = *bands;
    memset(manager->steering.peers, 0, sizeof(manager->steering.peers));
    log_info("steering subflows over %zu substrates", bands->count);
    ARRAY_EACH(entry, manager->entries) {
        connection_forget_setbacks(&(*entry)->connection);
        if (had_bands)
            policy_start_afresh(&(*entry)->connection.policy, clock_ms());
        look_at(*entry);
    }
}

json_t *manager_status(struct manager *manager)
{
    const struct steering *steering = &manager->steering;
    json_t *bands = json_array();
    json_t *connections = json_array();

    sweep(manager);
    for (size_t i = 1; i < steering->ports.bands.count; i++)
        json_array_append_new(bands, json_pack("{si si si}", "substrate", (int)i, "first_port",
                                               steering->ports.bands.band[i].first, "last_port",
                                               steering->ports.bands.band[i].last));
    ARRAY_EACH(entry, manager->entries)
        json_array_append_new(connections, connection_to_json(&(*entry)->connection));
    /* clang-format off */
    return json_pack("{so s{sI sI sI sI sI sI sI sI sI sI} so so}",
                     "bands", bands,
                     "counters",
                         "opened", manager->opened,
                         "closed", manager->closed,
                         "joins", steering->count.joins,
                         "joins_established", steering->count.joins_established,
                         "joins_failed", steering->count.joins_failed,
                         "subflows_lost", steering->count.subflows_lost,
                         "ports_taken", steering->count.ports_taken,
                         "resends", steering->count.resends,
                         "holds", steering->count.holds,
                         "event_overruns", manager->overruns,
                     "avoided", steering_avoided_to_json(steering, clock_ms()),
                     "connections", connections);
    /* clang-format on */
}

void manager_check_up(void *owner, struct checkup *checkup)
{
    const struct manager *manager = owner;

    snprintf(checkup->status, sizeof(checkup->status), "connections: %zu, substrates: %zu",
             manager->entries.count, (size_t)manager->steering.ports.bands.count);
}
