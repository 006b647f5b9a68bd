/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "host/manager.h"

#include <time.h>

#include "base/clock.h"
#include "base/hash.h"
#include "base/log.h"
#include "base/random.h"
#include "host/connection.h"

#define SHORTEST_SWEEP_INTERVAL_S 2.0
#define BUSY_SWEEP_INTERVAL_S (1.1 * STRAGGLER_WINDOW_MS / 1000)
#define LEVELLING_STEP_S 0.02
#define SWEEP_TIME_SHARE 0.01 /* of one core, however many sockets the host has */

enum {
    /* A listing and the events are not in step, so one absence proves nothing. */
    UNSEEN_LIMIT = 2,
    /* net.mptcp.close_timeout: how long a connection outlives its last subflow. */
    ORPHAN_MS = 60000,
    MAX_TRIALS = 8,   /* at once, to bound their cost; other connections have only the windows */
    MAX_LEVELLED = 8, /* likewise */
};

struct entry {
    struct connection connection;
    struct manager *manager;
    ev_timer timer;
    ev_timer trial;
    ev_timer levelling;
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
    bool rests_stragglers;
    uint64_t window_ms; /* when the present window began */
    bool busy;          /* some connection had a backlog then */
    unsigned trials;
    unsigned levelled;
    double shortest_sweep_s;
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

static void steer(struct entry *entry)
{
    struct ev_loop *loop = entry->manager->loop;
    uint64_t now_ms = clock_ms();
    uint64_t settle_ms = connection_settle(&entry->connection, now_ms);
    uint64_t steer_ms = connection_steer(&entry->connection, now_ms);
    uint64_t due_ms = MIN(settle_ms, steer_ms);

    ev_timer_stop(loop, &entry->timer);
    if (due_ms != CONNECTION_NEVER) {
        ev_timer_set(&entry->timer, (double)(due_ms - now_ms + 1) / 1000, 0);
        ev_timer_start(loop, &entry->timer);
    }
}

static void on_due(struct ev_loop *loop, ev_timer *watcher, int events)
{
    (void)loop, (void)events;
    steer(watcher->data);
}

static void end_trial(struct entry *entry)
{
    entry->manager->trials -= ev_is_active(&entry->trial);
    ev_timer_stop(entry->manager->loop, &entry->trial);
}

static void begin_trial(struct entry *entry)
{
    struct manager *manager = entry->manager;

    end_trial(entry);
    if (!manager->rests_stragglers || entry->connection.obstacle || manager->trials == MAX_TRIALS)
        return;
    manager->trials++;
    connection_begin_trial(&entry->connection, clock_ms());
    entry->trial.repeat = STRAGGLER_TRIAL_STEP_MS / 1000.0;
    ev_timer_again(manager->loop, &entry->trial);
}

static void on_trial_due(struct ev_loop *loop, ev_timer *watcher, int events)
{
    struct entry *entry = watcher->data;

    (void)events;
    watcher->repeat = (double)connection_judge_trial(&entry->connection, clock_ms()) / 1000;
    if (watcher->repeat > 0)
        ev_timer_again(loop, watcher);
    else
        end_trial(entry);
}

static void end_levelling(struct entry *entry)
{
    entry->manager->levelled -= ev_is_active(&entry->levelling);
    ev_timer_stop(entry->manager->loop, &entry->levelling);
    connection_end_levelling(&entry->connection);
}

static void begin_levelling(struct entry *entry)
{
    struct manager *manager = entry->manager;

    if (ev_is_active(&entry->levelling) || manager->levelled == MAX_LEVELLED)
        return;
    manager->levelled++;
    entry->connection.uneven_ms = clock_ms();
    ev_timer_again(manager->loop, &entry->levelling);
}

static void on_levelling_due(struct ev_loop *loop, ev_timer *watcher, int events)
{
    struct entry *entry = watcher->data;

    (void)loop, (void)events;
    if (!connection_level(&entry->connection, clock_ms()))
        end_levelling(entry);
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
    ev_init(&entry->trial, on_trial_due);
    ev_timer_init(&entry->levelling, on_levelling_due, 0, LEVELLING_STEP_S);
    entry->timer.data = entry->trial.data = entry->levelling.data = entry;
    hash_index_add(&manager->by_token, hash_token(token), manager->entries.count);
    ARRAY_PUSH(manager->entries, entry);
    manager->opened++;
    if (!ev_is_active(&manager->sweep)) {
        manager->window_ms = clock_ms();
        ev_timer_again(manager->loop, &manager->sweep);
    }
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
    ev_timer_stop(manager->loop, &entry->timer);
    end_trial(entry);
    end_levelling(entry);
    connection_free(&entry->connection);
    free(entry);
    manager->closed++;
}

/* A transfer often begins with its connection, and is best judged before slow queues grow. */
static void hasten_sweep(struct manager *manager)
{
    double soon_s = MAX(BUSY_SWEEP_INTERVAL_S, manager->shortest_sweep_s);

    if (manager->rests_stragglers && ev_timer_remaining(manager->loop, &manager->sweep) > soon_s) {
        manager->sweep.repeat = soon_s;
        ev_timer_again(manager->loop, &manager->sweep);
    }
}

static void take_established(struct manager *manager, const struct kernel_event *event)
{
    struct entry *entry = find_or_add(manager, event->token, &event->flow);

    if (!entry)
        return;
    entry->connection.opened_here = !event->accepted;
    if (event->joins_denied && !event->accepted)
        entry->connection.obstacle = "the peer allows no joins to its address and port";
    connection_note_subflow(&entry->connection, &event->flow, true, clock_ms())->is_first = true;
    hasten_sweep(manager);
    steer(entry);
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

        if (event->kind == KERNEL_SUBFLOW_ESTABLISHED) {
            connection_note_subflow(&entry->connection, &event->flow, true, clock_ms());
            begin_trial(entry);
        } else {
            connection_subflow_closed(&entry->connection, &event->flow, event->cause, clock_ms());
        }
        steer(entry);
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

    /* The first subflow settles the side. Without it, whoever joins is taken for the client. */
    if (!listed->is_join || !connection->established) {
        connection->first = listed->flow;
        connection->opened_here = listed->opened_here;
    }
    if (listed->fell_back)
        connection->obstacle = "it fell back to TCP: the peer has no MPTCP, or the path strips it";

    struct subflow *subflow =
        connection_note_subflow(connection, &listed->flow, listed->established, now_ms);

    subflow->is_first = !listed->is_join;
    subflow->resting = listed->is_backup && !subflow->held && subflow->settling != SETTLING;
    subflow->tcp = listed->tcp;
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
            steer(manager->entries.items[i]);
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

static void end_window(struct manager *manager)
{
    uint64_t now_ms = clock_ms();
    uint64_t length_ms = now_ms - manager->window_ms;

    if (!manager->rests_stragglers || length_ms < STRAGGLER_WINDOW_MS)
        return;
    manager->window_ms = now_ms;
    manager->busy = false;
    ARRAY_EACH(entry, manager->entries) {
        if (connection_rest_stragglers(&(*entry)->connection, length_ms, now_ms))
            begin_trial(*entry);
        if (connection_is_uneven(&(*entry)->connection))
            begin_levelling(*entry);
        manager->busy |= (*entry)->connection.sending;
    }
}

static void sweep(struct manager *manager)
{
    kernel_subflow_list list = {0};
    uint64_t began_us = thread_time_us();
    struct error error;
    bool listed = kernel_list_subflows(&list, &error);

    if (listed)
        merge_listing(manager, &list);
    else if (!manager->sweep_failed)
        log_warning("%s; only events are followed", error.message);
    manager->sweep_failed = !listed;
    ARRAY_FREE(list);
    if (listed)
        end_window(manager);
    manager->shortest_sweep_s = (double)(thread_time_us() - began_us) / 1e6 / SWEEP_TIME_SHARE;
    manager->sweep.repeat = MAX(manager->busy ? BUSY_SWEEP_INTERVAL_S : SHORTEST_SWEEP_INTERVAL_S,
                                manager->shortest_sweep_s);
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

struct manager *manager_new(struct ev_loop *loop, struct kernel *kernel, bool rests_stragglers)
{
    struct manager *manager = xcalloc(1, sizeof(*manager));
    struct random random = {clock_ns()};

    manager->loop = loop;
    manager->rests_stragglers = rests_stragglers;
    manager->steering.kernel = kernel;
    for (size_t i = 0; i < PLAN_MAX_SUBSTRATES; i++)
        manager->steering.port_cursor[i] = random_below(&random, UINT16_MAX);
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
    ARRAY_EACH(entry, manager->entries) {
        connection_wake_stragglers(&(*entry)->connection);
        connection_end_settling(&(*entry)->connection);
    }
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
    if (memcmp(bands, &manager->steering.bands, sizeof(*bands)) == 0)
        return;
    manager->steering.bands = *bands;
    log_info("steering subflows over %zu substrates", bands->count);
    ARRAY_EACH(entry, manager->entries) {
        connection_forget_setbacks(&(*entry)->connection);
        steer(*entry);
    }
}

json_t *manager_status(struct manager *manager)
{
    const struct steering *steering = &manager->steering;
    json_t *bands = json_array();
    json_t *connections = json_array();

    sweep(manager);
    for (size_t i = 1; i < steering->bands.count; i++)
        json_array_append_new(bands, json_pack("{si si si}", "substrate", (int)i, "first_port",
                                               steering->bands.band[i].first, "last_port",
                                               steering->bands.band[i].last));
    ARRAY_EACH(entry, manager->entries)
        json_array_append_new(connections, connection_to_json(&(*entry)->connection));
    /* clang-format off */
    return json_pack("{so s{sI sI sI sI sI sI sI sI sI sI} so}",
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
                     "connections", connections);
    /* clang-format on */
}

void manager_check_up(void *owner, struct checkup *checkup)
{
    const struct manager *manager = owner;

    snprintf(checkup->status, sizeof(checkup->status), "connections: %zu, substrates: %zu",
             manager->entries.count, (size_t)manager->steering.bands.count);
}
