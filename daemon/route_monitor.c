/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "daemon/route_monitor.h"

#include <errno.h>
#include <poll.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/cpu.h"
#include "daemon/rib/preference.h"

enum {
    /* A new route that is being redistributed is in our LSP by then, and so never an override. */
    OVERRIDE_DELAY_MS = 20,
    /* After listing the overrides it rests this many times as long. */
    REST_PER_LISTING = 9,
};

struct route_monitor {
    pthread_t thread;
    int bell;
    void (*wake)(void *context);
    void *context;
    atomic_bool stopping;
    atomic_bool has_report;

    pthread_mutex_t lock; /* held only to move these two */
    struct route_request request;
    struct route_report report;

    /* The thread's own. */
    struct route_events events;
    struct kernel_faults faults;
    struct foreign_routes foreign;
    struct preference preference;
    struct redistribution redistribution;
    struct overrides *overrides;
    struct service_set *services;
    uint64_t taken_serial;
    uint64_t answered_serial;
    uint64_t listing_due_ms;
    uint64_t no_listing_before_ms;
};

static void free_policy(struct route_policy *policy)
{
    if (!policy)
        return;
    redistribution_policy_free(&policy->redistribution);
    free(policy->circuits.list.items);
    free(policy);
}

static void free_request(struct route_request *request)
{
    snapshot_drop(request->snapshot);
    service_set_drop(request->services);
    free_policy(request->policy);
}

void route_report_free(struct route_report *report)
{
    free(report->changes.items);
    overrides_drop(report->overrides);
    service_set_drop(report->services);
}

static void route_changed(void *context, uint32_t slot)
{
    struct route_monitor *monitor = context;

    preference_route_changed(&monitor->preference, slot);
    redistribution_route_changed(&monitor->redistribution, slot);
}

static void copy_ifindexes(struct ifindexes *to, const struct ifindexes *from)
{
    to->list.count = 0;
    ARRAY_EACH(ifindex, from->list)
        ARRAY_PUSH(to->list, *ifindex);
}

static void take_policy(struct route_monitor *monitor, struct route_policy *policy)
{
    copy_ifindexes(&monitor->preference.circuits, &policy->circuits);
    copy_ifindexes(&monitor->preference.interfaces, &policy->redistribution.interfaces);
    monitor->preference.changed = true;
    redistribution_set_policy(&monitor->redistribution, policy->redistribution);
    policy->redistribution = (struct redistribution_policy){0};
}

static void take_services(struct route_monitor *monitor, struct service_set *services)
{
    service_set_drop(monitor->services);
    monitor->services = service_set_take(services);
    monitor->preference.steered.count = 0;
    ARRAY_EACH(route, services->routes)
        if (route->match.destination.length)
            ARRAY_PUSH(monitor->preference.steered, route->match.destination);
    monitor->preference.changed = true;
}

static void take_request(struct route_monitor *monitor)
{
    pthread_mutex_lock(&monitor->lock);

    struct route_request request = monitor->request;
    monitor->request = (struct route_request){.serial = request.serial};
    pthread_mutex_unlock(&monitor->lock);

    if (request.policy)
        take_policy(monitor, request.policy);
    if (request.services)
        take_services(monitor, request.services);
    if (request.snapshot)
        preference_take_snapshot(&monitor->preference, request.snapshot);
    monitor->taken_serial = request.serial;
    free_request(&request);
}

/* Says whether there is something to report: other overrides, or the answer to a request. */
static bool update_overrides(struct route_monitor *monitor)
{
    bool asked = monitor->answered_serial != monitor->taken_serial;
    uint64_t now_ms = clock_ms();

    if (!monitor->preference.changed)
        return asked;
    monitor->listing_due_ms =
        MIN(monitor->listing_due_ms,
            MAX(now_ms + (asked ? 0 : OVERRIDE_DELAY_MS), monitor->no_listing_before_ms));
    if (now_ms < monitor->listing_due_ms)
        return false;

    struct overrides *fresh = preference_list_overrides(&monitor->preference);
    bool same = overrides_equal(fresh, monitor->overrides);

    overrides_drop(same ? fresh : monitor->overrides);
    monitor->overrides = same ? monitor->overrides : fresh;
    monitor->listing_due_ms = ROUTE_EVENTS_IDLE;
    monitor->no_listing_before_ms = clock_ms() + REST_PER_LISTING * (clock_ms() - now_ms);
    return asked || !same;
}

static void add_to_report(struct route_monitor *monitor, bool with_overrides)
{
    struct route_report *report = &monitor->report;
    const struct route_alarms *alarms = &monitor->events.alarms;

    ARRAY_EACH(change, monitor->redistribution.changes)
        ARRAY_PUSH(report->changes, *change);
    report->alarms.suspect |= alarms->suspect;
    report->alarms.tampered |= alarms->tampered;
    report->alarms.overruns += alarms->overruns;
    report->faults.count += monitor->faults.count;
    report->faults.last = monitor->faults.last;
    if (!with_overrides)
        return;
    overrides_drop(report->overrides);
    service_set_drop(report->services);
    report->overrides = overrides_take(monitor->overrides);
    report->services = monitor->services ? service_set_take(monitor->services) : NULL;
    report->serial = monitor->answered_serial = monitor->taken_serial;
}

static void report(struct route_monitor *monitor, bool with_overrides)
{
    if (!with_overrides && !monitor->redistribution.changes.count &&
        !monitor->events.alarms.suspect && !monitor->faults.count)
        return;
    pthread_mutex_lock(&monitor->lock);
    add_to_report(monitor, with_overrides);
    monitor->has_report = true;
    pthread_mutex_unlock(&monitor->lock);

    ARRAY_FREE(monitor->redistribution.changes);
    monitor->events.alarms = (struct route_alarms){0};
    monitor->faults.count = 0;
    monitor->wake(monitor->context);
}

static void *work(void *context)
{
    struct route_monitor *monitor = context;
    struct pollfd inputs[] = {{monitor->bell, POLLIN, 0},
                              {netlink_fd(monitor->events.notifications), POLLIN, 0}};

    pthread_setname_np(pthread_self(), "routes");
    while (!monitor->stopping) {
        uint64_t due_ms = route_events_run(&monitor->events);

        take_request(monitor);
        report(monitor, update_overrides(monitor));
        due_ms = MIN(due_ms, monitor->listing_due_ms);

        uint64_t now_ms = clock_ms();
        poll(inputs, LENGTH_OF(inputs),
             due_ms == ROUTE_EVENTS_IDLE ? -1 : (int)(MAX(due_ms, now_ms) - now_ms));
        if (inputs[0].revents)
            eventfd_read(monitor->bell, &(eventfd_t){0});
    }
    return NULL;
}

static void free_monitor(struct route_monitor *monitor)
{
    free_request(&monitor->request);
    route_report_free(&monitor->report);
    route_events_close(&monitor->events);
    foreign_free(&monitor->foreign);
    preference_free(&monitor->preference);
    redistribution_free(&monitor->redistribution);
    overrides_drop(monitor->overrides);
    service_set_drop(monitor->services);
    if (monitor->bell >= 0)
        close(monitor->bell);
    free(monitor);
}

struct route_monitor *route_monitor_start(struct route_policy *policy, const uint32_t *own_ports,
                                          size_t port_count, void (*wake)(void *context),
                                          void *context, struct error *error)
{
    struct route_monitor *monitor = xmalloc(sizeof(*monitor));

    *monitor = (struct route_monitor){
        .bell = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK),
        .wake = wake,
        .context = context,
        .lock = PTHREAD_MUTEX_INITIALIZER,
        .events = {.foreign = &monitor->foreign, .faults = &monitor->faults},
        .foreign = {.changed = route_changed, .context = monitor},
        .preference.foreign = &monitor->foreign,
        .redistribution.foreign = &monitor->foreign,
        .overrides = xcalloc(1, sizeof(struct overrides)),
        .listing_due_ms = ROUTE_EVENTS_IDLE,
    };
    take_policy(monitor, policy);
    free_policy(policy);
    if (route_events_open(&monitor->events, own_ports, port_count, error)) {
        report(monitor, false);

        int code = monitor->bell < 0 ? EMFILE : cpu_start_thread(&monitor->thread, work, monitor);
        if (code == 0)
            return monitor;
        error_format(error, "cannot start the thread for the kernel's routes: %s", strerror(code));
    }
    free_monitor(monitor);
    return NULL;
}

void route_monitor_stop(struct route_monitor *monitor)
{
    if (!monitor)
        return;
    monitor->stopping = true;
    eventfd_write(monitor->bell, 1);
    pthread_join(monitor->thread, NULL);
    free_monitor(monitor);
}

void route_monitor_submit(struct route_monitor *monitor, struct route_request request)
{
    pthread_mutex_lock(&monitor->lock);

    struct route_request old = monitor->request;
    struct route_request superseded = {0, request.snapshot ? old.snapshot : NULL,
                                       request.services ? old.services : NULL,
                                       request.policy ? old.policy : NULL};
    monitor->request =
        (struct route_request){request.serial, request.snapshot ?: old.snapshot,
                               request.services ?: old.services, request.policy ?: old.policy};
    pthread_mutex_unlock(&monitor->lock);
    free_request(&superseded);
    eventfd_write(monitor->bell, 1);
}

bool route_monitor_collect(struct route_monitor *monitor, struct route_report *report)
{
    if (!monitor->has_report)
        return false;
    pthread_mutex_lock(&monitor->lock);
    *report = monitor->report;
    monitor->report = (struct route_report){0};
    monitor->has_report = false;
    pthread_mutex_unlock(&monitor->lock);
    return true;
}
