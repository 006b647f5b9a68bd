/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "daemon/router.h"

#include <unistd.h>

#include "base/clock.h"
#include "base/cpu.h"
#include "channel/client.h"
#include "daemon/checkup.h"
#include "daemon/generator_client.h"
#include "daemon/interfaces.h"
#include "daemon/kernel/objects.h"
#include "daemon/metrics/http.h"
#include "daemon/metrics/page.h"
#include "daemon/privileges.h"
#include "daemon/requests.h"

/* After a goodbye, the time for other routers to stop sending through this one. */
enum {
    LEAVE_GRACE_US = 150000
};

void router_error(struct router *router, uint64_t *counter, const struct error *error)
{
    ++*counter;
    router->counters.last_error = *error;
    router->counters.last_error_counter = counter;
    router->counters.last_error_ms = clock_ms();
    log_error("%s", error->message);
}

void router_recovered(struct router *router, const uint64_t *counter)
{
    if (router->counters.last_error_counter == counter)
        router->counters.last_error.message[0] = '\0';
}

static void send_pdu(void *context, const struct circuit *circuit, const uint8_t *pdu,
                     size_t length)
{
    struct router *router = context;

    ethernet_send(&router->ethernet, circuit->link.ifindex, circuit->config.broadcast, pdu, length);
}

static void report(void *context, enum log_level level, const char *text)
{
    (void)context;
    log_write(level, "%s", text);
}

static void receive_pdu(void *context, int ifindex, uint64_t source_mac, const uint8_t *pdu,
                        size_t length)
{
    struct router *router = context;

    isis_set_time(router->isis, clock_ms());
    ARRAY_EACH(interface, router->interfaces)
        if (interface->ifindex == ifindex && interface->circuit)
            isis_receive(router->isis, interface->circuit, source_mac, pdu, length);
}

static struct job_settings settings_of(const struct router *router)
{
    return (struct job_settings){router->config->alternates, router->config->transition_step_ms,
                                 router->sources};
}

static void publish(struct router *router)
{
    struct job *job = xcalloc(1, sizeof(*job));
    uint64_t began_ns = clock_ns();

    job->snapshot = isis_snapshot(router->isis);
    job->deployment = deployment_take(router->substrates.current);
    job->changed_ns = router->first_change_ns ? router->last_change_ns : began_ns;
    job->overrides = overrides_take(router->imports.overrides);
    job->settings = settings_of(router);

    router->counters.jobs++;
    router->counters.snapshot_ns = clock_ns() - began_ns;
    router->counters.wait_ns = router->first_change_ns ? began_ns - router->first_change_ns : 0;
    histogram_add(&router->counters.wait_times, router->counters.wait_ns);
    histogram_add(&router->counters.snapshot_times, router->counters.snapshot_ns);
    router->first_change_ns = 0;
    router->owes_job = false;
    workers_publish(router->workers, job);
    imports_take_snapshot(&router->imports, job->snapshot);
}

/* Services follow each snapshot on a thread of their own, and must not wait for the workers. */
static bool can_defer_job(struct router *router)
{
    return router->services.set->routes.count == 0 && workers_defer(router->workers);
}

static void schedule_routes(struct router *router, uint64_t now_ns)
{
    const struct job *last = workers_job(router->workers);
    struct job_settings settings = settings_of(router);
    uint64_t version = isis_version(router->isis);

    if (router->isis->restarting)
        return;
    if (version != router->seen_version) {
        router->seen_version = version;
        router->last_change_ns = now_ns;
        router->first_change_ns = router->first_change_ns ? router->first_change_ns : now_ns;
        backoff_event(&router->backoff, now_ns / 1000000);
        if (router->generator)
            channel_client_topology_changed(router->generator);
    }
    router->owes_job |= backoff_take(&router->backoff, now_ns / 1000000);
    if (!last || (router->owes_job && !can_defer_job(router)) ||
        last->deployment != router->substrates.current ||
        last->overrides != router->imports.overrides ||
        !job_settings_equal(&last->settings, &settings))
        publish(router);
}

static uint64_t run_substrates(struct router *router, uint64_t now_ms)
{
    struct substrates *substrates = &router->substrates;
    struct progress progress = {0};

    if (substrates_await_workers(substrates))
        progress = workers_progress(router->workers, substrates->current);

    uint64_t due_ms = substrates_run(substrates, progress, now_ms);
    /* After an upgrade, once no route of a substrate or a service uses them any more. */
    if (!router->objects_removed && substrates->swept && router->services.report) {
        objects_remove_ours(router->kernel.netlink, &router->faults);
        router->objects_removed = true;
    }
    return due_ms;
}

static void follow_gateways(struct router *router)
{
    struct arp_entries wanted = {0};

    if (router->arp_version == router->isis->hop_version)
        return;
    router->arp_version = router->isis->hop_version;
    ARRAY_EACH(circuit, router->isis->circuits) {
        ARRAY_EACH(adjacency, (*circuit)->adjacencies) {
            struct arp_entry entry = {adjacency->mac, adjacency->hop.ifindex, {0}};

            memcpy(entry.address, adjacency->hop.ipv4_gateway.bytes, sizeof(entry.address));
            if (adjacency->hop.onlink)
                ARRAY_PUSH(wanted.list, entry);
        }
    }
    arp_sync(router->kernel.netlink, &router->arp, wanted, &router->faults);
}

static void on_before_sleep(struct ev_loop *loop, ev_prepare *watcher, int events)
{
    struct router *router = watcher->data;
    uint64_t now_ns = clock_ns(), now_ms = now_ns / 1000000;
    bool was_restarting = router->isis->restarting;

    (void)events;
    isis_set_time(router->isis, now_ms);
    if (router->monitor.links.changed)
        interfaces_follow_kernel(router);
    liveness_run(router);
    imports_run(router);
    services_collect(router);

    uint64_t plan_due_ms = run_substrates(router, now_ms);
    uint64_t isis_due_ms = isis_run(router->isis);
    schedule_routes(router, now_ns);
    services_dispatch(router);
    follow_gateways(router);

    uint64_t due_ms = MIN(MIN(plan_due_ms, isis_due_ms), backoff_deadline(&router->backoff));
    if (was_restarting && !router->isis->restarting)
        due_ms = now_ms;
    ev_timer_stop(loop, &router->timer);
    if (due_ms != ISIS_NEVER) {
        ev_now_update(loop);
        ev_timer_set(&router->timer, MAX((double)due_ms / 1e3 - (double)clock_ns() / 1e9, 0), 0);
        ev_timer_start(loop, &router->timer);
    }
}

/* Waking the loop is all that these two are for. */
static void on_timer(struct ev_loop *loop, ev_timer *watcher, int events)
{
    (void)loop, (void)watcher, (void)events;
}

static void on_worker_reported(struct ev_loop *loop, ev_async *watcher, int events)
{
    (void)loop, (void)watcher, (void)events;
}

static void wake_loop(void *context)
{
    struct router *router = context;

    ev_async_send(router->loop, &router->worker_reported);
}

static void audit(void *context, unsigned suspects)
{
    struct router *router = context;

    services_audit(router, suspects);
    if (suspects & (SUSPECT_RULES | SUSPECT_FOREIGN_RULES))
        checkup_rules(router);
    if (suspects & (SUSPECT_RULES | SUSPECT_FOREIGN_RULES))
        substrates_audit(&router->substrates);
    if (suspects & SUSPECT_ROUTES)
        workers_audit(router->workers);
}

static bool is_configured(void *context, int ifindex)
{
    const struct router *router = context;

    ARRAY_EACH(interface, router->interfaces)
        if (interface->ifindex == ifindex)
            return true;
    return false;
}

/* The interfaces come before the routes, so that their prefixes get the first fragment. */
static bool start_monitors(struct router *router, struct error *error)
{
    ARRAY(uint32_t) ports = {0};

    ARRAY_PUSH(ports, netlink_port(router->kernel.netlink));
    ARRAY_PUSH(ports, installer_netlink_port(router->services.installer));
    for (unsigned i = 0; i < workers_count(router->workers); i++)
        ARRAY_PUSH(ports, workers_netlink_port(router->workers, i));
    router->monitor = (struct monitor){
        .loop = router->loop,
        .requests = router->kernel.netlink,
        .faults = &router->faults,
        .audit = audit,
        .is_configured = is_configured,
        .context = router,
    };

    bool started = monitor_start(&router->monitor, ports.items, ports.count, error);
    if (started) {
        interfaces_configure(router);
        started = imports_start(router, ports.items, ports.count, wake_loop, error);
    }
    free(ports.items);
    return started;
}

static void apply_config(struct router *router)
{
    struct isis_config isis = router->config->isis;

    isis.overload |= router->drained;
    isis_set_time(router->isis, clock_ms());
    isis_configure(router->isis, &isis);
    router->backoff.config = router->config->backoff;
    router->substrates.has_services = router->config->generator != NULL;
    substrates_audit(&router->substrates);
    log_set_level(config_log_level(router->config));
}

static void start_watchers(struct router *router)
{
    ev_prepare_init(&router->before_sleep, on_before_sleep);
    ev_timer_init(&router->timer, on_timer, 0, 0);
    ev_async_init(&router->worker_reported, on_worker_reported);
    router->before_sleep.data = router;
    ev_prepare_start(router->loop, &router->before_sleep);
    ev_async_start(router->loop, &router->worker_reported);
}

bool router_start(struct router *router, struct config *config, struct plan *plan,
                  struct error *error)
{
    struct substrates *substrates = &router->substrates;

    router->config = config;
    router->started_ms = clock_ms();
    substrates->next = plan; /* so that it is freed if this fails */
    start_watchers(router);
    state_start(router);
    if (!ethernet_open(&router->ethernet, router->loop, receive_pdu, router, error) ||
        !requests_listen(router, error) || !metrics_listen(router, error) ||
        !liveness_start(router, error) || !privileges_drop(config, error) ||
        !linux_kernel_open(&router->kernel, error) ||
        !leftovers_find(&substrates->leftovers, &router->kernel.kernel, error) ||
        !(router->disk = disk_start(router->loop, error)) ||
        !(router->workers =
              workers_start(MIN(cpu_count(), config->isis.cores), wake_loop, router, error)))
        return false;

    bool restarting = substrates->leftovers.tables.count > 0;
    router->isis = isis_new(&config->isis, &(struct isis_io){router, send_pdu, report}, restarting,
                            clock_ms());
    apply_config(router);
    log_info("mcprd " PACKAGE_VERSION " is %s (%s), with %u workers%s", config->isis.hostname,
             system_id_format(config->isis.system).text, workers_count(router->workers),
             restarting ? "; an earlier run's routes keep forwarding" : "");
    if (!services_start(router, wake_loop, error) || !start_monitors(router, error) ||
        (config->generator &&
         !(router->generator = generator_client_connect(router, config, error))))
        return false;

    substrates->isis = router->isis;
    substrates->kernel = &router->kernel.kernel;
    substrates->faults = &router->faults;
    substrates->next = NULL;
    substrates_start(substrates, config->generator ? state_read_plan(router) : plan);
    return true;
}

bool router_reconfigure(struct router *router, struct config *fresh, struct plan *plan,
                        struct error *error)
{
    struct channel_client *generator = NULL;
    struct config *old = router->config;

    /* A new client checks the channel's settings; it replaces the old one only if they differ. */
    if (fresh->generator && !(generator = generator_client_connect(router, fresh, error)))
        return false;
    router->generator = channel_client_renew(router->generator, generator);
    router->config = fresh;
    router_recovered(router, &router->counters.reloads_refused);
    apply_config(router);
    interfaces_configure(router);
    if (!fresh->generator)
        substrates_offer(&router->substrates, plan);
    services_reconfigure(router);
    if (strcmp(old->state_dir, fresh->state_dir) != 0)
        state_folder_changed(router);
    config_free(old);
    router->counters.reloads++;
    return true;
}

void router_drain(struct router *router, bool drained)
{
    if (drained != router->drained)
        log_info(drained ? "draining: other routers will stop sending transit traffic"
                         : "carrying transit traffic again");
    router->drained = drained;
    apply_config(router);
}

static void stop_workers(struct router *router)
{
    workers_stop(router->workers);
    router->workers = NULL;
}

void router_leave(struct router *router)
{
    struct leftovers all = {0};
    struct error error;
    bool had_neighbors = false;

    ARRAY_EACH(circuit, router->isis->circuits)
        had_neighbors |= (*circuit)->adjacencies.count > 0;
    liveness_stop(&router->liveness);
    stop_workers(router);
    isis_set_time(router->isis, clock_ms());
    isis_leave(router->isis);
    if (had_neighbors)
        usleep(LEAVE_GRACE_US);

    services_stop(router, true);
    substrates_remove_rules(&router->substrates);
    arp_sync(router->kernel.netlink, &router->arp, (struct arp_entries){0}, &router->faults);
    if (!leftovers_find(&all, &router->kernel.kernel, &error))
        log_error("%s", error.message);
    leftovers_remove(&all, &router->kernel.kernel, &router->faults);
    ARRAY_FREE(all.tables);
    objects_remove_ours(router->kernel.netlink, &router->faults);
    log_info("stopped, and removed its routes");
}

void router_hand_over(struct router *router)
{
    liveness_stop(&router->liveness);
    isis_set_time(router->isis, clock_ms());
    isis_plan_restart(router->isis, router->config->restart_time_s);
    log_info("stopped for a restart; the neighbours wait %d s for it",
             (int)router->config->restart_time_s);
}

void router_free(struct router *router)
{
    liveness_stop(&router->liveness);
    state_stop(router);
    imports_stop(&router->imports);
    services_stop(router, false);
    stop_workers(router);
    ev_prepare_stop(router->loop, &router->before_sleep);
    ev_timer_stop(router->loop, &router->timer);
    ev_async_stop(router->loop, &router->worker_reported);
    if (router->generator)
        channel_client_free(router->generator);
    control_free(router->control);
    http_free(router->http);
    monitor_stop(&router->monitor);
    substrates_free(&router->substrates);
    isis_free(router->isis);
    ethernet_close(&router->ethernet);
    linux_kernel_close(&router->kernel);
    config_free(router->config);
    interfaces_free(router);
    free(router->own_prefixes.items);
    free(router->arp.list.items);
}
