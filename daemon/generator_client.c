/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "daemon/generator_client.h"

#include "channel/client.h"
#include "lsdb/links.h"

static bool take_plan(void *owner, struct plan *plan, struct error *refusal)
{
    struct router *router = owner;

    (void)refusal;
    state_store_plan(router, plan);
    substrates_offer(&router->substrates, plan);
    return true;
}

static void report_links(const struct lsdb *lsdb, uint32_t node, struct lsdb_links *links,
                         struct topology_report *topology)
{
    lsdb_links_of(lsdb, node, links);
    ARRAY_EACH(link, links->list) {
        ARRAY_PUSH(topology->links, {
                                        .source = lsdb->nodes.items[node].id >> 8,
                                        .target = lsdb->nodes.items[link->head].id >> 8,
                                        .metric = link->metric,
                                        .id = link->link_id,
                                        .bandwidth_mbps = MAX(link->traits.bandwidth_mbps, 0),
                                        .delay_ms = MAX(link->traits.delay_ms, 0),
                                        .loss = MAX(link->traits.loss, 0),
                                    });
    }
}

static void fill_topology(void *owner, struct topology_report *topology)
{
    const struct router *router = owner;
    const struct lsdb *lsdb = &router->isis->lsdb;
    struct lsdb_links links = {0};

    ARRAY_EACH(node, lsdb->nodes) {
        if (!node->alive || node_is_lan(node->id))
            continue;
        topology_report_add_router(topology, &(struct reported_router){
                                                 .system_id = node->id >> 8,
                                                 .hostname = node->sum.hostname,
                                                 .cores = node->sum.cores,
                                                 .runs_mcpr = node->sum.cores > 0,
                                                 .declines = node->sum.declines,
                                                 .overload = node->sum.overload,
                                                 .digests = node->sum.digests.items,
                                                 .digest_count = node->sum.digests.count,
                                             });
        report_links(lsdb, node - lsdb->nodes.items, &links, topology);
    }
    free(links.list.items);
}

static void fill_counters(void *owner, struct counter_report *counters)
{
    struct router *router = owner;
    struct kernel_links now = {0};
    struct error error;

    if (!kernel_links_load(&now, router->kernel.netlink, &error))
        kernel_fault(&router->faults, "%s", error.message);
    ARRAY_EACH(interface, router->interfaces) {
        const struct kernel_link *link = kernel_links_find(&now, interface->config->name);

        if (link && interface->circuit) {
            ARRAY_PUSH(counters->links, {interface->circuit->config.link_id, link->sent_bytes});
        } else if (link && !link->loopback) {
            counters->has_edge = true;
            counters->edge_received_bytes += link->received_bytes;
            counters->edge_sent_bytes += link->sent_bytes;
        }
    }
    kernel_links_free(&now);
}

struct channel_client *generator_client_connect(struct router *router, const struct config *config,
                                                struct error *error)
{
    struct channel_client_options options = {
        .generator = config->generator,
        .tls = config->tls,
        .role = CHANNEL_ROUTER,
        .name = config->isis.hostname,
        .system_id = config->isis.system,
        .owner = router,
        .take_plan = take_plan,
        .take_services = services_take,
        .fill_service_acks = services_fill_acks,
        .services = router->services.set,
        .fill_topology = fill_topology,
        .fill_counters = fill_counters,
    };

    return channel_client_new(router->loop, &options, error);
}
