/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "generator/services/ledger.h"

#include <math.h>

#define MOST_BITS_PER_S 1e18

void ledger_init(struct ledger *ledger, struct shared_network *shared)
{
    const struct network *network = shared->network;
    const double *legacy = network_node_values(network, "legacy");
    double *capacities = network_capacities(network);
    uint32_t *metrics = network_metrics(network);

    *ledger = (struct ledger){
        .shared = shared_network_hold(shared),
        .network = network,
        .links = xcalloc(network->links.count, sizeof(*ledger->links)),
        .routers = xcalloc(names_count(&network->nodes), sizeof(*ledger->routers)),
    };
    for (size_t link = 0; link < network->links.count; link++) {
        struct link_account *account = &ledger->links[link];

        account->capacity = llround(MIN(capacities[link] * BITS_PER_MEGABIT, MOST_BITS_PER_S));
        account->drained = account->drained_in_plan = network_costed_out(network, metrics, link);
    }
    for (uint32_t node = 0; legacy && node < names_count(&network->nodes); node++)
        ledger->routers[node].legacy = legacy[node] > 0;
    free(capacities);
    free(metrics);

    path_network_init(&ledger->paths, network);
    ledger->left_metric = path_graph_add_metric(&ledger->paths.graph, PATH_BOTTLENECK);
    path_network_name_metric(&ledger->paths, "bandwidth", ledger->left_metric);
    ledger->solver = path_solver_new(&ledger->paths.graph);
}

void ledger_free(struct ledger *ledger)
{
    if (!ledger->network)
        return;
    path_solver_free(ledger->solver);
    path_network_free(&ledger->paths);
    shared_network_drop(ledger->shared);
    free(ledger->links);
    free(ledger->routers);
    *ledger = (struct ledger){0};
}

static const struct reported_link *find_seen(const struct topology_report *live, uint64_t source,
                                             uint64_t target, const char *key)
{
    const struct reported_link *links = live->links.items;

    for (size_t i = live_first_link(live, source, target);
         i < live->links.count && links[i].source == source && links[i].target == target; i++)
        if (!key || links[i].id == plan_link_id(key))
            return &links[i];
    return NULL;
}

static bool is_parallel(const struct ledger *ledger, uint32_t link)
{
    const struct graph *graph = &ledger->paths.graph.side[PATH_FORWARD];
    const struct network_link *ends = &ledger->network->links.items[link];

    for (uint32_t arc = graph->first[ends->source]; arc < graph->first[ends->source + 1]; arc++)
        if (graph->head[arc] == ends->target && graph->link[arc] != link)
            return true;
    return false;
}

/* The key of a lone link need not be the one that its router has, and is not needed. */
static const char *key_of(const struct ledger *ledger, uint32_t link)
{
    const char *key = ledger->network->links.items[link].key;

    return key && is_parallel(ledger, link) ? key : NULL;
}

bool ledger_observe(struct ledger *ledger, const struct topology_report *live)
{
    const struct network *network = ledger->network;
    const struct reported_router **seen =
        xcalloc(names_count(&network->nodes), sizeof(const struct reported_router *));
    bool changed = false;

    ARRAY_EACH(router, live->routers) {
        uint32_t node = live_node(network, router);

        if (node == NAME_ABSENT)
            continue;

        struct router_account *account = &ledger->routers[node];
        seen[node] = router;
        changed |= account->legacy == router->runs_mcpr || account->overload != router->overload;
        account->legacy = !router->runs_mcpr;
        account->overload = router->overload;
    }
    for (uint32_t node = 0; live->routers.count && node < names_count(&network->nodes); node++)
        ledger->routers[node].unreachable = !seen[node];
    for (uint32_t link = 0; live->routers.count && link < network->links.count; link++) {
        const struct reported_router *source = seen[network->links.items[link].source];
        const struct reported_router *target = seen[network->links.items[link].target];
        const struct reported_link *up =
            source && target
                ? find_seen(live, source->system_id, target->system_id, key_of(ledger, link))
                : NULL;
        struct link_account *account = &ledger->links[link];
        bool drained = account->drained_in_plan || (up && live_costed_out(live, up));

        changed |= account->down != !up || account->drained != drained;
        account->down = !up;
        account->drained = drained;
        account->interface = up ? up->id : account->interface;
    }
    free(seen);
    return changed;
}

bool ledger_forwards(const struct ledger *ledger, uint32_t link, uint32_t source)
{
    uint32_t tail = ledger->network->links.items[link].source;
    const struct router_account *router = &ledger->routers[tail];

    return !ledger->links[link].down && !router->legacy && (!router->overload || tail == source);
}

bool ledger_carries(const struct ledger *ledger, uint32_t link, uint32_t source)
{
    return ledger_forwards(ledger, link, source) && !ledger->links[link].drained;
}

int64_t ledger_left(const struct ledger *ledger, uint32_t link)
{
    const struct graph *graph = &ledger->paths.graph.side[PATH_FORWARD];
    const struct link_account *account = &ledger->links[link];
    uint32_t tail = ledger->network->links.items[link].source;
    int64_t left = account->capacity - account->reserved;

    for (uint32_t arc = graph->first[tail]; account->interface && arc < graph->first[tail + 1];
         arc++)
        if (graph->link[arc] != link &&
            ledger->links[graph->link[arc]].interface == account->interface)
            left -= ledger->links[graph->link[arc]].reserved;
    return left;
}

void ledger_measure_left(struct ledger *ledger)
{
    double *left = xcalloc(ledger->network->links.count, sizeof(*left));

    for (uint32_t link = 0; link < ledger->network->links.count; link++)
        left[link] = to_mbps(ledger_left(ledger, link));
    path_graph_set_metric(&ledger->paths.graph, ledger->left_metric, left);
    free(left);
}

void ledger_book(struct ledger *ledger, const struct service_request *request,
                 const struct path *path, int sign)
{
    ARRAY_EACH(link, path->links) {
        ledger->links[*link].reserved += sign * request->bits_per_s;
        ledger->links[*link].services += sign;
        ledger->routers[ledger->network->links.items[*link].source].steered +=
            sign * request->steers;
    }
}

static int64_t merit(const struct ledger *ledger, uint32_t link)
{
    const struct link_account *account = &ledger->links[link];

    return account->down ? -2 : account->drained ? -1 : ledger_left(ledger, link);
}

static uint32_t find_link(const struct ledger *ledger, const char *source, const char *target,
                          const char *key)
{
    const struct graph *graph = &ledger->paths.graph.side[PATH_FORWARD];
    uint32_t tail = names_find(&ledger->network->nodes, source);
    uint32_t head = names_find(&ledger->network->nodes, target);
    uint32_t best = NETWORK_NO_LINK;

    if (tail == NAME_ABSENT)
        return best;
    for (uint32_t arc = graph->first[tail]; arc < graph->first[tail + 1]; arc++) {
        uint32_t link = graph->link[arc];
        const char *own_key = ledger->network->links.items[link].key;

        if (graph->head[arc] == head && (!key || !own_key || strcmp(key, own_key) == 0) &&
            (best == NETWORK_NO_LINK || merit(ledger, link) > merit(ledger, best)))
            best = link;
    }
    return best;
}

bool ledger_resolve(const struct ledger *ledger, const json_t *nodes, const json_t *keys,
                    struct path *path, struct error *error)
{
    for (size_t i = 0; i + 1 < json_array_size(nodes); i++) {
        const char *source = json_string_value(json_array_get(nodes, i));
        const char *target = json_string_value(json_array_get(nodes, i + 1));
        const char *key = json_string_value(json_array_get(keys, i));
        uint32_t link = find_link(ledger, source, target, key);

        if (link == NETWORK_NO_LINK) {
            ARRAY_FREE(path->links);
            return error_set(error, "there is no link from %.80s to %.80s%s", source, target,
                             key ? " with that key" : "");
        }
        ARRAY_PUSH(path->links, link);
    }
    return true;
}

json_t *ledger_name_path(const struct ledger *ledger, const struct path *path)
{
    const struct network *network = ledger->network;
    json_t *nodes = json_array(), *keys = json_array(), *named = json_pack("{so}", "nodes", nodes);

    ARRAY_EACH(number, path->links) {
        const struct network_link *link = &network->links.items[*number];
        const char *key = key_of(ledger, *number);

        if (number == path->links.items)
            json_array_append_new(nodes, json_string(names_at(&network->nodes, link->source)));
        json_array_append_new(nodes, json_string(names_at(&network->nodes, link->target)));
        json_array_append_new(keys, key ? json_string(key) : json_null());
        if (key)
            json_object_set(named, "keys", keys);
    }
    json_decref(keys);
    return named;
}
