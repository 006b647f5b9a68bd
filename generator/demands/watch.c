/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "generator/demands/watch.h"

#include <math.h>

#include "base/clock.h"
#include "base/log.h"
#include "generator/generator.h"

#define STALE_WINDOWS 2.5
/* Below this utilisation no plan gains anything, and the counters show mostly hellos. */
#define IDLE_UTILISATION 0.05

void watch_take_counters(void *owner, uint64_t system_id, const struct counter_report *counters,
                         uint64_t time_us)
{
    meter_take(&((struct generator *)owner)->watch.meter, system_id, counters, time_us, clock_s());
}

/* The links across a LAN have one interface, whose counter says nothing of any one of them. */
static bool shares_interface(const struct topology_report *live, const struct reported_link *link)
{
    const struct reported_link *links = live->links.items;

    for (size_t i = live_first_link(live, link->source, 0);
         i < live->links.count && links[i].source == link->source; i++) {
        if (&links[i] != link && links[i].id == link->id)
            return true;
    }
    return false;
}

const struct link_reading **watch_readings(const struct generator *generator,
                                           const struct network *network)
{
    const struct topology_report *live = &generator->live;
    const struct network_link *links = network->links.items;
    const struct link_reading **readings = xcalloc(network->links.count, sizeof(const void *));
    /* The links that leave each router, chained by their numbers plus 1. */
    uint32_t *first = xcalloc(names_count(&network->nodes), sizeof(*first));
    uint32_t *next = xcalloc(network->links.count, sizeof(*next));

    for (uint32_t i = 0; i < network->links.count; i++) {
        next[i] = first[links[i].source];
        first[links[i].source] = i + 1;
    }
    ARRAY_EACH(link, live->links) {
        uint32_t source = live_node(network, live_router(live, link->source));
        uint32_t target = live_node(network, live_router(live, link->target));
        const struct link_reading *reading =
            meter_link(meter_router(&generator->watch.meter, link->source), link->id);

        if (source == NAME_ABSENT || !reading || shares_interface(live, link))
            continue;
        for (uint32_t at = first[source]; at; at = next[at - 1]) {
            const char *key = links[at - 1].key;

            if (links[at - 1].target == target && (!key || plan_link_id(key) == link->id))
                readings[at - 1] = reading;
        }
    }
    free(next);
    free(first);
    return readings;
}

double *watch_loads(const struct generator *generator, const struct network *network)
{
    const struct link_reading **readings = watch_readings(generator, network);
    double *loads = xcalloc(network->links.count, sizeof(*loads));

    for (size_t link = 0; link < network->links.count; link++)
        loads[link] = readings[link] ? readings[link]->mbps : NAN;
    free(readings);
    return loads;
}

void watch_expire(struct generator *generator)
{
    meter_expire(&generator->watch.meter,
                 clock_s() - STALE_WINDOWS * generator->inputs.options.counter_interval_s);
}

static void observe(struct generator *generator)
{
    struct watch *watch = &generator->watch;
    const struct topology_report *live = &generator->live;
    const struct fabric *fabric = &watch->fabric;
    double *loads = watch_loads(generator, fabric->network);

    observation_forget_rates(&watch->observation);
    watch->utilisation = 0;
    for (uint32_t arc = 0; arc < fabric->arc_count; arc++) {
        double mbps = loads[fabric->in.link[arc]];

        watch->observation.load[arc] = mbps;
        watch->utilisation = fmax(watch->utilisation, mbps / fabric->capacity[arc]);
    }
    free(loads);
    ARRAY_EACH(router, watch->meter.routers) {
        uint32_t node = live_node(watch->fabric.network, live_router(live, router->system_id));

        if (node != NAME_ABSENT) {
            watch->observation.entering[node] = router->entering_mbps;
            watch->observation.leaving[node] = router->leaving_mbps;
        }
    }
}

static void forget_routing(struct watch *watch)
{
    observation_free(&watch->observation);
    if (watch->network)
        fabric_free(&watch->fabric);
    shared_network_drop(watch->network);
    watch->network = NULL;
    drift_reset(&watch->drift);
}

static bool follow_routing(struct generator *generator, struct error *error)
{
    struct watch *watch = &generator->watch;

    if (watch->network == generator->network && watch->serial == generator->store.serial &&
        watch->observation.fabric)
        return true;
    forget_routing(watch);
    watch->network = shared_network_hold(generator->network);
    watch->serial = generator->store.serial;

    uint32_t *metrics = network_metrics(watch->network->network);

    fabric_init(&watch->fabric, watch->network->network, metrics);
    free(metrics);
    return observation_init(&watch->observation, &watch->fabric, generator->store.current, error);
}

/* Loads say something of demands only if the routing that caused them is known. */
static bool open_window(struct generator *generator, struct error *error)
{
    struct watch *watch = &generator->watch;

    if (!generator->network || !generator->store.current)
        return error_set(error, "there is no plan");
    if (generator->store.topology.troubled || generator->first_change_s || generator->planner.job)
        return error_set(error, "the topology or the plan is changing");
    if (!follow_routing(generator, error))
        return false;
    observe(generator);
    return watch->utilisation >= IDLE_UTILISATION ||
           error_set(error, "no link is loaded to %g%%", 100 * IDLE_UTILISATION);
}

static void run_estimate(void *job, const atomic_bool *cancel)
{
    struct watch *watch = &((struct generator *)job)->watch;

    watch->result = estimate_demands(&watch->observation, cancel);
}

static void weigh_estimate(struct generator *generator)
{
    struct watch *watch = &generator->watch;
    const struct network *network = watch->network->network;
    const matrix_list *stored = &generator->store.demands;
    struct demands planned =
        stored->count ? matrix_project(&stored->items[0], network) : (struct demands){0};
    struct demands mean = {0};

    watch->distance = drift_distance(&planned, &watch->result);
    if (drift_update(&watch->drift, &planned, &watch->result, generator->inputs.options.hold_s,
                     clock_s(), &mean) &&
        !generator->store.pinned) {
        log_info("the traffic has changed for good");
        generator_plan_for_traffic(generator, matrix_of(&mean, network));
    }
    demands_free(&mean);
    demands_free(&planned);
    matrix_free(&watch->estimate);
    watch->estimate = matrix_of(&watch->result, network);
}

static void take_estimate(void *job, bool cancelled)
{
    struct generator *generator = job;

    if (!cancelled)
        weigh_estimate(generator);
    demands_free(&generator->watch.result);
}

static void on_window(struct ev_loop *loop, ev_timer *watcher, int events)
{
    struct generator *generator = watcher->data;
    struct watch *watch = &generator->watch;

    (void)events;
    if (watch->estimator.job)
        return;
    watch->pause.message[0] = '\0';
    if (open_window(generator, &watch->pause))
        worker_start(&watch->estimator, loop, "estimator", run_estimate, take_estimate, generator);
    else
        drift_reset(&watch->drift);
}

void watch_configure(struct generator *generator)
{
    const struct options *options = &generator->inputs.options;
    ev_timer *window = &generator->watch.window;

    if (!options->estimate_demands) {
        watch_stop(generator);
        return;
    }
    ev_timer_stop(generator->loop, window);
    ev_timer_init(window, on_window, options->counter_interval_s, options->counter_interval_s);
    window->data = generator;
    ev_timer_start(generator->loop, window);
}

void watch_stop(struct generator *generator)
{
    struct watch *watch = &generator->watch;

    ev_timer_stop(generator->loop, &watch->window);
    worker_stop(&watch->estimator);
    forget_routing(watch);
    meter_free(&watch->meter);
    matrix_free(&watch->estimate);
}
