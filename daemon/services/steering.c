/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "daemon/services/steering.h"

#include "base/clock.h"
#include "daemon/rib/policy.h"
#include "lsdb/lsp.h"

struct round {
    struct steering *steering;
    const struct snapshot *snapshot;
    const struct advertised *advertised;
    ARRAY(struct service_table) tables;
    ARRAY(struct service_status *) owners; /* [table] */
    service_prefixes prefixes;
};

static void add_name(struct steering *steering, const char *name, uint32_t node)
{
    if (names_add(&steering->names, name) == steering->node_of.count)
        ARRAY_PUSH(steering->node_of, node);
}

static void forget_names(struct steering *steering)
{
    topology_drop(steering->topology);
    names_free(&steering->names);
    ARRAY_FREE(steering->node_of);
    steering->topology = NULL;
    steering->names = (struct names){0};
}

/* System ids come first, since a hostname may be shaped like another router's. */
static void learn_names(struct steering *steering, struct topology *topology)
{
    forget_names(steering);
    refcount_take(&topology->references);
    steering->topology = topology;
    for (uint32_t node = 0; node < topology->graph.node_count; node++)
        if (topology->nodes[node].name)
            add_name(steering, system_id_format(topology->nodes[node].id >> 8).text, node);
    for (uint32_t node = 0; node < topology->graph.node_count; node++)
        if (topology->nodes[node].name)
            add_name(steering, topology->nodes[node].name, node);
}

static uint32_t node_at(const struct round *round, const struct service_route *route, size_t hop)
{
    uint32_t name = names_find(&round->steering->names, route->routers.items[hop]);

    return name == NAME_ABSENT ? NAME_ABSENT : round->steering->node_of.items[name];
}

/* Release 0.3 keeps steering over a link that is costed out, and the routers must agree. */
static bool is_drained(const struct snapshot *snapshot, uint32_t arc)
{
    return snapshot->metric[arc] == SPF_INFINITY ||
           (snapshot->state[arc] == ARC_COSTED_OUT && !snapshot->has_legacy_router);
}

/* One that is not drained, if there is a choice. Our own LSP may lag behind an adjacency. */
static uint32_t find_arc(const struct snapshot *snapshot, uint32_t tail, uint32_t head, uint32_t id)
{
    const struct graph *graph = &snapshot->topology->graph;
    uint32_t found = NO_ARC;

    for (uint32_t arc = graph->first[tail]; arc < graph->first[tail + 1]; arc++)
        if (graph->head[arc] == head && snapshot->state[arc] != ARC_DOWN &&
            (!id || snapshot->topology->link_id[arc] == id) &&
            (tail != ROOT_NODE || snapshot->hops[arc].serial) &&
            (found == NO_ARC || is_drained(snapshot, found)))
            found = arc;
    return found;
}

static bool advertises(const struct advertised *advertised, uint32_t node, uint32_t digest)
{
    size_t first = advertised->first.items[node], count = advertised->first.items[node + 1] - first;

    return count && bsearch(&digest, advertised->digests.items + first, count, sizeof(digest),
                            compare_uint32);
}

/* Sets `next` if this router's own link of the path is up. */
static enum hop_state follow(const struct round *round, const struct service_route *route,
                             const struct next_hop **next)
{
    size_t last = route->link_ids.count, hop = 0;
    enum hop_state state = HOP_FORWARDING;

    while (hop <= last && node_at(round, route, hop) != ROOT_NODE)
        hop++;
    if (hop >= last)
        return hop == last ? HOP_TARGET : HOP_REFUSED;

    struct path_view view = {PATH_UP, hop, last - hop};
    for (uint32_t tail = ROOT_NODE, head; hop < last; hop++, tail = head) {
        head = node_at(round, route, hop + 1);

        uint32_t arc = find_arc(round->snapshot, tail, head, route->link_ids.items[hop]);
        if (arc == NO_ARC) {
            view.state = PATH_DOWN;
            break;
        }
        if (is_drained(round->snapshot, arc))
            view.state = PATH_DRAINED;
        if (tail == ROOT_NODE)
            *next = &round->snapshot->hops[arc];
        else if (!advertises(round->advertised, tail, route->digest))
            state = HOP_WAITING;
    }
    return gates_is_open(&round->steering->gates, route->digest, view) ? state : HOP_BROKEN;
}

static void want_table(struct round *round, const struct service_route *route, int family,
                       const struct next_hop *next, struct service_status *status)
{
    struct service_table table = {.rule = rule_of_service(&route->match, route->rank, family),
                                  .hop = next,
                                  .first_prefix = round->prefixes.count};

    if (status->state != HOP_BROKEN)
        coverage_routes(&round->steering->coverage, round->snapshot, &route->match, family,
                        node_at(round, route, route->link_ids.count), &round->prefixes);
    table.prefix_count = round->prefixes.count - table.first_prefix;

    /* To advertise what it cannot forward would have the routers before it loop those packets. */
    if (next && table.prefix_count && !next_hop_gateway(next, family)->family) {
        kernel_fault(round->steering->tables.faults, "service %s: the neighbour on %s has no IPv%d",
                     route->name, next->interface, family == AF_INET ? 4 : 6);
        status->state = HOP_REFUSED;
    }
    if (table.prefix_count || status->state != HOP_TARGET) {
        ARRAY_PUSH(round->tables, table);
        ARRAY_PUSH(round->owners, status);
    }
}

static void consider(struct round *round, const struct service_route *route,
                     struct service_status *status)
{
    const struct next_hop *next = NULL;
    size_t first = round->tables.count;

    status->state = route->understood ? follow(round, route, &next) : HOP_REFUSED;
    if (status->state == HOP_REFUSED) {
        kernel_fault(round->steering->tables.faults, "service %s: %s", route->name,
                     route->understood ? "its path does not name this router"
                                       : "it needs a later release of mcprd");
        return;
    }
    if (next) {
        status->ifindex = next->ifindex;
        memcpy(status->interface, next->interface, sizeof(status->interface));
    }
    if (match_has_family(&route->match, AF_INET))
        want_table(round, route, AF_INET, next, status);
    if (match_has_family(&route->match, AF_INET6))
        want_table(round, route, AF_INET6, next, status);
    for (size_t i = first; i < round->tables.count; i++) {
        if (status->state != HOP_FORWARDING && status->state != HOP_TARGET)
            round->tables.items[i].prefix_count = 0;
        status->route_count += round->tables.items[i].prefix_count;
    }
    if (status->state == HOP_FORWARDING && !status->route_count)
        status->state = HOP_IDLE;
}

bool steering_run(struct steering *steering, struct service_set *set, const struct job *job,
                  const struct advertised *advertised, struct service_status *statuses)
{
    const struct snapshot *snapshot = job->snapshot;
    struct round round = {.steering = steering, .snapshot = snapshot, .advertised = advertised};

    if (!set->routes.count)
        forget_names(steering);
    else if (steering->topology != snapshot->topology)
        learn_names(steering, snapshot->topology);
    coverage_update(&steering->coverage, set, snapshot, job->overrides);
    gates_begin_round(&steering->gates, clock_ms(),
                      snapshot->has_legacy_router ? 0 : job->settings.step_ms);
    for (size_t i = 0; i < set->routes.count; i++) {
        statuses[i] = (struct service_status){0};
        consider(&round, &set->routes.items[i], &statuses[i]);
    }
    steering->due_ms = gates_end_round(&steering->gates);
    steering->tables.sources = job->settings.sources;

    bool settled = service_tables_apply(&steering->tables, round.tables.items, round.tables.count,
                                        round.prefixes.items);
    ARRAY_EACH(table, round.tables) {
        struct service_status *status = round.owners.items[table - round.tables.items];

        status->table = status->table ?: table->rule.table;
        /* A kernel without IPv6 refuses that family's rule, which then has nothing to steer. */
        if (table->refused && (table->prefix_count || table->rule.table == status->table))
            status->state = HOP_REFUSED;
        else if (table->link_down && status->state != HOP_REFUSED)
            status->state = HOP_BROKEN;
    }
    ARRAY_FREE(round.tables);
    ARRAY_FREE(round.owners);
    ARRAY_FREE(round.prefixes);
    return settled;
}

void steering_free(struct steering *steering)
{
    forget_names(steering);
    coverage_free(&steering->coverage);
    gates_free(&steering->gates);
    service_tables_free(&steering->tables);
}
