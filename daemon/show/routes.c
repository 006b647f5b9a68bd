/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The routes of the workers' last job. They are computed again here, from the same snapshot and
 * by the same code, so that asking takes nothing from a worker.
 */
#include "daemon/show/show.h"

#include "daemon/rib/policy.h"

enum {
    SLOTS_PER_PART = 4096
};

static json_t *hop_json(const struct snapshot *snapshot, uint32_t arc, int family)
{
    if (arc == NO_ARC)
        return json_null();

    const struct topology *topology = snapshot->topology;
    return json_pack("{ss ss ss?}", "interface", snapshot->hops[arc].interface, "via",
                     prefix_format_address(next_hop_gateway(&snapshot->hops[arc], family)).text,
                     "hostname", topology->nodes[topology->graph.head[arc]].name);
}

static void add_route(json_t *rows, const struct job *job, const struct paths *paths, size_t index,
                      const struct prefix_entry *entry)
{
    const struct snapshot *snapshot = paths->snapshot;
    struct spf_route route;

    if (entry->destination == NO_DESTINATION ||
        (index && (!substrates_may_carry(snapshot, entry) ||
                   overrides_contain(job->overrides, &entry->prefix))))
        return;
    paths_route(paths, &snapshot->destinations->items[entry->destination], &route);
    if (route.count == 0)
        return;

    json_t *hops = json_array();
    for (uint32_t i = 0; i < route.count; i++)
        json_array_append_new(hops, hop_json(snapshot, route.arcs[i], entry->prefix.family));
    json_array_append_new(
        rows, json_pack("{sI ss sI so so}", "substrate", (json_int_t)index, "prefix",
                        prefix_format(&entry->prefix).text, "metric",
                        (json_int_t)route.distance + entry->metric, "next_hops", hops, "alternate",
                        hop_json(snapshot, route.alternate, entry->prefix.family)));
}

/* The position is a substrate and a slot. */
json_t *show_routes(struct router *router, struct query *query)
{
    const struct job *job = workers_job(router->workers);
    size_t index = query->position >> 32;
    uint32_t slot = (uint32_t)query->position;
    ARRAY(struct prefix_entry) entries = {0};
    json_t *rows = json_array();
    struct paths paths;

    if (!job || index >= job->deployment->carried)
        return rows;
    for (; slot < snapshot_slot_count(job->snapshot) && entries.count < SLOTS_PER_PART; slot++)
        ARRAY_PUSH(entries, *snapshot_entry(job->snapshot, slot));
    ARRAY_SORT(entries, prefix_compare);

    paths_init(&paths, job->deployment->plan, index);
    paths_compute(&paths, job->snapshot, job->settings.alternates);
    ARRAY_EACH(entry, entries)
        add_route(rows, job, &paths, index, entry);
    paths_free(&paths);
    free(entries.items);

    query->position = slot < snapshot_slot_count(job->snapshot) ? (uint64_t)index << 32 | slot
                                                                : (uint64_t)(index + 1) << 32;
    query->more = query->position >> 32 < job->deployment->carried;
    return rows;
}

/* For substrate 0, every router. */
static json_int_t count_carriers(const struct job *job, const struct substrate *substrate)
{
    json_int_t count = 0;

    for (uint32_t node = 0; job && node < job->snapshot->topology->graph.node_count; node++) {
        const struct topology_node *router = &job->snapshot->topology->nodes[node];
        count += router->name && (!substrate || topology_node_carries(router, substrate->digest));
    }
    return count;
}

static json_t *substrate_json(struct router *router, size_t index)
{
    const struct deployment *current = router->substrates.current;
    const struct substrate *substrate = index ? &current->plan->substrates.items[index] : NULL;
    unsigned worker = index % workers_count(router->workers);
    struct instances_status status = workers_status(router->workers, worker).instances;
    bool carried = index < current->carried;

    return json_pack(
        "{sI ss so so so so so sI sI sI}", "index", (json_int_t)index, "state",
        substrates_state(&router->substrates, index, workers_progress(router->workers, current)),
        "digest",
        substrate ? json_sprintf("%016llx", (unsigned long long)substrate->digest) : json_null(),
        "ports", substrate ? ports_json(substrate->band) : json_null(), "spread_ports",
        substrate ? ports_json(substrate->spread) : json_null(), "table",
        carried ? json_integer(substrate_table(index, current->bank)) : json_null(), "worker",
        carried ? json_integer(worker) : json_null(), "routers",
        count_carriers(workers_job(router->workers), substrate), "routes",
        (json_int_t)(carried ? status.route_count[index] : 0), "protected",
        (json_int_t)(carried ? status.protected_count[index] : 0));
}

json_t *show_substrates(struct router *router, struct query *query)
{
    const struct plan *plan = router->substrates.current->plan;
    json_t *rows = json_array();

    (void)query;
    for (size_t index = 0; index < (plan ? plan->substrates.count : 1); index++)
        json_array_append_new(rows, substrate_json(router, index));
    return rows;
}
