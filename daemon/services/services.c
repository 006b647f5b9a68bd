/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "daemon/services/services.h"

#include "channel/client.h"
#include "daemon/router.h"

static struct service_set *empty_set(void)
{
    return service_set_decode(&(Mcpr__Services)MCPR__SERVICES__INIT, &(struct error){0});
}

/* Nobody waits for a source or a target, so only transit routers spend their LSPs on digests. */
static bool is_transit(const struct service_route *route, const char *hostname, const char *id)
{
    for (size_t hop = 1; hop < route->link_ids.count; hop++)
        if (strcmp(route->routers.items[hop], hostname) == 0 ||
            strcmp(route->routers.items[hop], id) == 0)
            return true;
    return false;
}

/* Without statuses, all count as installed. */
static void advertise(struct router *router, const struct service_set *set,
                      const struct service_status *statuses)
{
    struct services *services = &router->services;
    const struct isis_config *config = &router->isis->config;
    struct id_text id = system_id_format(config->system);
    size_t count = 0;
    bool changed = false;

    for (size_t i = 0; i < set->routes.count; i++) {
        const struct service_route *route = &set->routes.items[i];

        if (!route->understood || (statuses && statuses[i].state == HOP_REFUSED) ||
            !is_transit(route, config->hostname, id.text))
            continue;
        changed |= count >= services->advertised.count ||
                   services->advertised.items[count] != route->digest;
        ARRAY_EXTEND(services->advertised, count + 1);
        services->advertised.items[count++] = route->digest;
    }
    changed |= count != services->advertised.count;
    services->advertised.count = count;
    if (changed && !isis_set_service_digests(router->isis, services->advertised.items, count)) {
        isis_set_service_digests(router->isis, NULL, 0);
        kernel_fault(&router->faults, "%zu services are too many to advertise, so none is", count);
    }
}

bool services_start(struct router *router, void (*wake)(void *router), struct error *error)
{
    struct services *services = &router->services;

    services->set = (router->config->generator ? state_read_services(router) : NULL) ?: empty_set();
    services->changed = true;
    /* The tables of the earlier run are still forwarding, so the network need notice nothing. */
    if (router->isis->restarting)
        advertise(router, services->set, NULL);
    services->installer = installer_start(wake, router, error);
    return services->installer != NULL;
}

void services_stop(struct router *router, bool remove)
{
    struct services *services = &router->services;

    if (services->installer)
        installer_stop(services->installer, remove ? router->config->state_dir : NULL);
    service_set_drop(services->set);
    service_set_drop(services->dispatched);
    service_report_free(services->report);
    ARRAY_FREE(services->advertised);
    *services = (struct services){0};
}

void services_take(void *owner, struct service_set *set)
{
    struct services *services = &((struct router *)owner)->services;

    service_set_drop(services->set);
    services->set = set;
    state_store_services(owner, set);
}

void services_reconfigure(struct router *router)
{
    if (!router->config->generator)
        services_take(router, empty_set());
    router->services.changed = true;
}

void services_fill_acks(void *owner, service_acks *acks)
{
    const struct service_report *report = ((struct router *)owner)->services.report;

    for (size_t i = 0; report && i < report->set->routes.count; i++)
        ARRAY_PUSH(*acks, {report->set->routes.items[i].digest, report->statuses[i].state});
}

static bool same_states(const struct service_report *a, const struct service_report *b)
{
    for (size_t i = 0; a->set == b->set && i < a->set->routes.count; i++)
        if (a->statuses[i].state != b->statuses[i].state)
            return false;
    return a->set == b->set;
}

void services_collect(struct router *router)
{
    struct services *services = &router->services;
    struct service_report *old = services->report, *fresh = installer_report(services->installer);

    if (!fresh)
        return;
    if (fresh->faults.count != (old ? old->faults.count : 0)) {
        router->faults.count += fresh->faults.count - (old ? old->faults.count : 0);
        router->faults.last = fresh->faults.last;
    }
    if (!old || !same_states(old, fresh)) {
        advertise(router, fresh->set, fresh->statuses);
        if (router->generator)
            channel_client_services_changed(router->generator);
    }
    service_report_free(old);
    services->report = fresh;
}

static void copy_digests(const struct lsdb *lsdb, const struct topology *topology,
                         struct advertised *advertised)
{
    for (uint32_t node = 0; node < topology->graph.node_count; node++) {
        uint32_t found =
            topology->nodes[node].name ? lsdb_find_node(lsdb, topology->nodes[node].id) : NO_NODE;

        ARRAY_PUSH(advertised->first, advertised->digests.count);
        if (found != NO_NODE)
            ARRAY_EACH(digest, lsdb->nodes.items[found].sum.service_digests)
                ARRAY_PUSH(advertised->digests, *digest);
    }
    ARRAY_PUSH(advertised->first, advertised->digests.count);
}

static shaped_links links_to_shape(const struct router *router)
{
    shaped_links links = {0};

    ARRAY_EACH(interface, router->interfaces) {
        struct shaped_link link = {interface->ifindex, "", interface->config->bandwidth_mbps};

        if (interface->config->shape && interface->ifindex) {
            snprintf(link.name, sizeof(link.name), "%s", interface->config->name);
            ARRAY_PUSH(links, link);
        }
    }
    return links;
}

/* The installer gets the newest set for which the overrides are known. */
void services_dispatch(struct router *router)
{
    struct services *services = &router->services;
    struct service_set *set = router->imports.services;
    struct job *newest = workers_job(router->workers);

    services->changed |= set != services->dispatched;
    if (!newest || !set || (!services->changed && services->seen_job == router->counters.jobs))
        return;
    services->seen_job = router->counters.jobs;

    shaped_links shaped = links_to_shape(router);
    if (!services->changed && !set->routes.count && !shaped.count)
        return;

    struct service_job *job = xcalloc(1, sizeof(*job));
    job->set = service_set_take(set);
    job->routing = newest;
    refcount_take(&newest->references);
    job->shaped = shaped;
    job->state_dir = xstrdup(router->config->state_dir);
    if (job->set->routes.count)
        copy_digests(&router->isis->lsdb, newest->snapshot->topology, &job->advertised);
    installer_submit(services->installer, job);
    service_set_drop(services->dispatched);
    services->dispatched = service_set_take(set);
    services->changed = false;
}

void services_audit(struct router *router, unsigned suspects)
{
    if (suspects)
        installer_audit(router->services.installer, suspects);
}
