/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "generator/generator.h"

#include <inttypes.h>

#include "base/clock.h"
#include "base/log.h"
#include "generator/topology/failures.h"

#define TICK_S 0.1
#define SAVE_DELAY_S 0.5
#define MOST_SETTLES 5 /* a network that never falls quiet is planned for all the same */

void generator_note_error(struct generator *generator, const struct error *error)
{
    generator->last_error = *error;
    events_note(&generator->events, LOG_LEVEL_ERROR, "error", "%s", error->message);
}

void generator_save(struct generator *generator)
{
    struct error error;

    generator->save_due_s = 0;
    generator->store_edition++;
    if (!store_save(&generator->store, &error)) {
        generator->count.state_errors++;
        generator_note_error(generator, &error);
    }
}

static void save_soon(struct generator *generator)
{
    if (!generator->save_due_s)
        generator->save_due_s = clock_s() + SAVE_DELAY_S;
}

static struct shared_network *learned_network(struct generator *generator)
{
    struct error error;
    struct network *network = dampened_network(&generator->store.topology, &error);

    if (!network) {
        generator->count.planning_errors++;
        generator_note_error(generator, &error);
    } else if (network->links.count) {
        return shared_network_new(network, generator->inputs.options.pes);
    }
    network_free(network);
    return NULL;
}

/* A router that the files name may be yet to come, or gone; the last good reading then serves. */
static void renew_demands(struct generator *generator)
{
    matrix_list *demands = &generator->store.demands;
    struct error error;

    if (!generator->inputs.options.estimate_demands &&
        !inputs_read_demands(&generator->inputs, generator->network->network, demands, &error)) {
        generator->last_error = error;
        log_warning("%s; planning %s", error.message,
                    demands->count ? "for the demands read earlier" : "without demands");
    }
}

static void warn_of_strangers(const struct generator *generator)
{
    const struct reported_router *example = NULL;
    size_t count = 0;

    ARRAY_EACH(router, generator->live.routers) {
        if (router->runs_mcpr && live_node(generator->network->network, router) == NAME_ABSENT) {
            example = router;
            count++;
        }
    }
    if (example)
        log_warning("%s has no node for %zu of the routers, such as %s; they get no weights",
                    generator->inputs.options.network, count,
                    example->hostname ?: system_id_format(example->system_id).text);
}

void generator_renew_network(struct generator *generator)
{
    struct shared_network *from_file = generator->inputs.network;
    struct network *known = from_file ? NULL : dampened_known_network(&generator->store.topology);

    shared_network_drop(generator->known);
    generator->known = known ? shared_network_new(known, true) : NULL;
    shared_network_drop(generator->network);
    generator->network = from_file ? shared_network_hold(from_file) : learned_network(generator);
    generator->first_change_s = 0;
    if (from_file)
        warn_of_strangers(generator);
    if (generator->network)
        renew_demands(generator);
}

json_t *generator_forget(struct generator *generator, const char *one, const char *other,
                         bool dry_run, struct error *error)
{
    if (generator->inputs.network) {
        error_format(error, "the links are those of %s; edit that file and reload",
                     generator->inputs.options.network);
        return NULL;
    }

    json_t *links = failures_forget(&generator->store.topology, one, other, dry_run);

    if (!dry_run && json_array_size(links)) {
        event_info(&generator->events, "link", "%zu failed directed links are forgotten",
                   json_array_size(links));
        generator->server.topology_is_stale = true;
        generator_renew_network(generator);
        generator_save(generator);
        generator_consider_planning(generator);
    }
    return json_pack("{so}", "forgotten", links);
}

bool generator_check_active(const struct generator *generator, struct error *error)
{
    return !generator_is_standby(generator) ||
           error_set(error, "this generator is the standby; ask the active one, or use --promote");
}

bool generator_import(struct generator *generator, const char *state, struct error *error)
{
    struct store *store = &generator->store;
    uint64_t serial = store->serial, revision = store->revision;

    if (!store_import(store, state, error))
        return false;
    /* Peers are sent a plan when the serial changes, so it must, whatever the other counted to. */
    store->serial = MAX(store->serial, serial + (store->revision != revision));
    generator_save(generator);
    if (store->current)
        server_publish(&generator->server, store->current, store->serial, store->revision);
    if (store->revision != revision) {
        event_info(&generator->events, "plan", "plan %" PRIu64 " has come from another generator",
                   store->serial);
        generator->report = (struct generate_report){0};
        generator_drop_proposal(generator);
    }
    generator->server.topology_is_stale = true;
    generator_renew_network(generator);
    generator_consider_planning(generator);
    return true;
}

static void on_tick(struct ev_loop *loop, ev_timer *watcher, int events)
{
    struct generator *generator = watcher->data;
    const struct options *options = &generator->inputs.options;
    struct dampened *dampened = &generator->store.topology;
    bool news = generator->server.topology_is_stale;
    double now_s = clock_s();

    (void)loop, (void)events;
    if (news) {
        topology_report_free(&generator->live);
        server_gather_topology(&generator->server, &generator->live);
    }
    if ((news || dampened->troubled) &&
        dampened_update(dampened, &generator->live, options->hold_s, now_s)) {
        generator->last_change_s = now_s;
        if (!generator->first_change_s)
            generator->first_change_s = now_s;
        save_soon(generator);
    }
    if (news && failures_update(dampened, &generator->live, &generator->events))
        save_soon(generator);
    if (generator->first_change_s &&
        (now_s - generator->last_change_s >= options->settle_s ||
         (now_s - generator->first_change_s >= MOST_SETTLES * options->settle_s &&
          !generator->planner.job))) {
        generator_renew_network(generator);
        generator_consider_planning(generator);
    }
    if (generator->save_due_s && generator->save_due_s <= now_s)
        generator_save(generator);
    watch_expire(generator);
    services_tick(generator->services, news);
    redundancy_tick(generator);
}

static void take_inputs(struct generator *generator)
{
    const struct options *options = &generator->inputs.options;
    bool metered = options->estimate_demands || generator->inputs.http.addresses.count;
    struct server_settings settings = {
        .tls = generator->inputs.tls,
        .max_routers = options->max_routers,
        .max_hosts = options->max_hosts,
        .counters_interval_ms = metered ? options->counter_interval_s * 1000 : 0,
        .trusted_users = &options->trusted_users,
        .redundant = options->peers.texts.count > 0,
    };

    server_configure(&generator->server, &settings);
    redundancy_configure(generator);
    watch_configure(generator);
    generator_renew_network(generator);
    generator_consider_planning(generator);
}

static bool listen_for_routers(struct generator *generator, struct error *error)
{
    const struct options *options = &generator->inputs.options;

    if (server_open(&generator->server, &generator->inputs.addresses, error)) {
        log_info("mcpr-gen " PACKAGE_VERSION " listens on %s%s%s", options->listen,
                 generator->inputs.tls ? " with TLS" : "",
                 options->state_dir ? ""
                                    : "; without --state-dir it keeps nothing across a restart");
        return true;
    }
    /* A planning service needs no routers, and may run beside another generator. */
    if (!options->network || strcmp(options->listen, DEFAULT_LISTEN) != 0)
        return false;
    log_warning("%s; no router can connect unless --listen names another address", error->message);
    return true;
}

static void warn_if_open(const struct generator *generator)
{
    const struct inputs *inputs = &generator->inputs;
    bool open_api = inputs->http.addresses.count && !inputs->http.token;

    if (!inputs->options.trusted_users.texts.count &&
        (open_api || tls_options_confine(&inputs->options.tls)))
        log_warning(
            "every user of this machine can change plans and services, %s; set trusted-users%s",
            open_api ? "as the API has no token" : "by posing as a router",
            open_api ? " or http-token-file" : "");
}

bool generator_start(struct generator *generator, struct error *error)
{
    const struct options *options = &generator->inputs.options;
    struct store *store = &generator->store;

    generator->server = (struct server){.loop = generator->loop,
                                        .events = &generator->events,
                                        .take_counters = watch_take_counters,
                                        .take_replica = redundancy_take_replica,
                                        .owner = generator};
    if ((options->state_dir && !store_open(store, options->state_dir, error)) ||
        !(generator->services = services_open(generator, error)) ||
        !listen_for_routers(generator, error))
        return false;
    if (store->current) {
        log_info("serving plan %" PRIu64 " from %s", store->serial, store->path);
        server_publish(&generator->server, store->current, store->serial, store->revision);
    }
    ev_timer_init(&generator->tick, on_tick, TICK_S, TICK_S);
    generator->tick.data = generator;
    ev_timer_start(generator->loop, &generator->tick);
    warn_if_open(generator);
    take_inputs(generator);
    return true;
}

void generator_stop(struct generator *generator)
{
    ev_timer_stop(generator->loop, &generator->tick);
    watch_stop(generator);
    worker_stop(&generator->planner);
    if (generator->save_due_s)
        generator_save(generator);
    redundancy_stop(generator);
    generator_drop_proposal(generator);
    services_close(generator->services);
    server_close(&generator->server);
    store_close(&generator->store);
    topology_report_free(&generator->live);
    shared_network_drop(generator->network);
    shared_network_drop(generator->known);
    events_free(&generator->events);
}

static bool same_text(const char *a, const char *b)
{
    return strcmp(a ?: "", b ?: "") == 0;
}

bool generator_reload(struct generator *generator, struct inputs *inputs, struct error *error)
{
    struct inputs running = generator->inputs;

    if (!same_text(running.options.listen, inputs->options.listen) ||
        !same_text(running.options.http.address, inputs->options.http.address) ||
        !same_text(running.options.state_dir, inputs->options.state_dir) ||
        !same_text(running.options.socket, inputs->options.socket) ||
        !running.tls != !inputs->tls ||
        running.options.peers.texts.count != inputs->options.peers.texts.count)
        return error_set(
            error,
            "a change of listen, http, state-dir, socket or the number of peers, and turning the "
            "channel's TLS on or off, need a restart");
    generator->inputs = *inputs;
    *inputs = running;
    generator->count.reloads++;
    event_info(&generator->events, "settings", "reloaded%s",
               generator->store.pinned ? "; the plan is held until --replan" : "");
    take_inputs(generator);
    return true;
}
