/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "daemon/imports.h"

#include "daemon/router.h"

/* Of all that a policy is made of. It is asked for in every pass, so it allocates nothing. */
static uint64_t policy_digest(const struct router *router)
{
    uint64_t digest = hash_bytes(HASH_START, &router->counters.reloads, sizeof(uint64_t));

    ARRAY_EACH(interface, router->interfaces)
        digest = hash_bytes(digest, &interface->ifindex, sizeof(interface->ifindex));
    return digest;
}

static struct route_policy *make_policy(const struct router *router)
{
    const struct config *config = router->config;
    struct route_policy *policy = xcalloc(1, sizeof(*policy));
    struct redistribution_policy *redistribution = &policy->redistribution;

    redistribution->kernel = config->redistributes_kernel;
    redistribution->defaults = config->redistributes_default;
    redistribution->metric = config->redistribute_metric;
    ARRAY_EACH(rule, config->filter.rules)
        ARRAY_PUSH(redistribution->filter.rules, *rule);
    ARRAY_EACH(interface, router->interfaces) {
        if (interface->ifindex)
            ARRAY_PUSH(redistribution->interfaces.list, interface->ifindex);
        if (interface->ifindex && interface->circuit)
            ARRAY_PUSH(policy->circuits.list, interface->ifindex);
    }
    return policy;
}

static void ask(struct imports *imports, struct route_request request)
{
    request.serial = ++imports->asked_serial;
    route_monitor_submit(imports->monitor, request);
}

void imports_take_snapshot(struct imports *imports, struct snapshot *snapshot)
{
    if (snapshot->destinations == imports->destinations)
        return;
    destinations_drop(imports->destinations);
    imports->destinations = snapshot->destinations;
    refcount_take(&imports->destinations->references);
    ask(imports, (struct route_request){.snapshot = snapshot_take(snapshot)});
}

const uint32_t *imports_find(const struct imports *imports, const struct prefix *prefix)
{
    uint32_t slot = prefix_set_find(&imports->redistributed, prefix);

    return slot == PREFIX_ABSENT ? NULL : &imports->metrics.items[slot];
}

static void take_change(struct router *router, const struct redistribution_change *change)
{
    struct imports *imports = &router->imports;
    uint32_t slot = prefix_set_add(&imports->redistributed, &change->prefix);

    ARRAY_EXTEND(imports->metrics, slot + 1);
    imports->metrics.items[slot] = change->metric;
    if (!change->announced)
        prefix_set_remove(&imports->redistributed, slot);
    interfaces_reconsider(router, &change->prefix);
}

static void take_overrides(struct router *router, const struct route_report *report)
{
    struct imports *imports = &router->imports;
    struct overrides *overrides = report->overrides;

    imports->answered_serial = report->serial;
    if (report->services != imports->services) {
        service_set_drop(imports->services);
        imports->services = service_set_take(report->services);
    }
    if (overrides == imports->overrides)
        return;
    overrides_drop(imports->overrides);
    imports->overrides = overrides_take(overrides);
    if (!isis_set_overrides(router->isis, overrides->advertised.items, overrides->advertised.count,
                            overrides->all))
        kernel_fault(&router->faults,
                     "other programs' routes override too many prefixes of IS-IS to list them, so "
                     "all traffic stays on substrate 0; give those routes a metric above %d",
                     ALTERNATE_METRIC);
}

static void collect(struct router *router)
{
    struct route_report report;

    if (!route_monitor_collect(router->imports.monitor, &report))
        return;
    ARRAY_EACH(change, report.changes)
        take_change(router, change);
    if (report.overrides)
        take_overrides(router, &report);
    if (report.alarms.suspect)
        monitor_suspect(&router->monitor, SUSPECT_ROUTES, report.alarms.tampered);
    router->monitor.overruns += report.alarms.overruns;
    router->faults.count += report.faults.count;
    if (report.faults.count)
        router->faults.last = report.faults.last;
    route_report_free(&report);
}

/* A restart must end with the overrides of the earlier run, or other routers would change routes.
 */
static void hold_restart(struct router *router)
{
    struct imports *imports = &router->imports;

    if (imports->restart_version != isis_version(router->isis)) {
        struct snapshot *snapshot = isis_snapshot(router->isis);

        imports->restart_version = isis_version(router->isis);
        imports_take_snapshot(imports, snapshot);
        snapshot_drop(snapshot);
    }
    router->isis->restart_held = imports->answered_serial != imports->asked_serial;
}

void imports_run(struct router *router)
{
    struct imports *imports = &router->imports;

    collect(router);
    if (imports->policy_digest != policy_digest(router)) {
        imports->policy_digest = policy_digest(router);
        ask(imports, (struct route_request){.policy = make_policy(router)});
    }
    if (imports->asked_services != router->services.set) {
        service_set_drop(imports->asked_services);
        imports->asked_services = service_set_take(router->services.set);
        ask(imports, (struct route_request){.services = service_set_take(router->services.set)});
    }
    if (router->isis->restarting)
        hold_restart(router);
}

bool imports_start(struct router *router, const uint32_t *own_ports, size_t port_count,
                   void (*wake)(void *router), struct error *error)
{
    router->imports.policy_digest = policy_digest(router);
    router->imports.monitor =
        route_monitor_start(make_policy(router), own_ports, port_count, wake, router, error);
    return router->imports.monitor != NULL;
}

void imports_stop(struct imports *imports)
{
    route_monitor_stop(imports->monitor);
    prefix_set_free(&imports->redistributed);
    free(imports->metrics.items);
    overrides_drop(imports->overrides);
    service_set_drop(imports->services);
    service_set_drop(imports->asked_services);
    destinations_drop(imports->destinations);
    *imports = (struct imports){0};
}
