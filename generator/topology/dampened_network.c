/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Turns the dampened topology into the planner's kind of network, and so names the routers. */
#include "generator/topology/dampened.h"

#include <ctype.h>

static bool looks_like_system_id(const char *name)
{
    static const char shape[] = "xxxx.xxxx.xxxx";

    for (size_t i = 0; i < sizeof(shape); i++) {
        if (shape[i] == 'x' ? !isxdigit((unsigned char)name[i]) : name[i] != shape[i])
            return false;
    }
    return true;
}

static struct names repeated_hostnames(const struct dampened *dampened)
{
    struct names seen = {0};
    struct names repeated = {0};

    ARRAY_EACH(router, dampened->routers) {
        const char *hostname = router->values.hostname;

        if (router->tenure.member && hostname)
            names_add(names_find(&seen, hostname) == NAME_ABSENT ? &seen : &repeated, hostname);
    }
    names_free(&seen);
    return repeated;
}

static uint32_t add_node(struct network *network, const struct reported_router *router,
                         const struct names *repeated)
{
    bool named = router->hostname && !looks_like_system_id(router->hostname) &&
                 names_find(repeated, router->hostname) == NAME_ABSENT &&
                 names_find(&network->nodes, router->hostname) == NAME_ABSENT;
    uint32_t node = network_add_node(network, named ? router->hostname
                                                    : system_id_format(router->system_id).text);

    network_set_node_value(network, node, "system_id", (double)router->system_id);
    network_set_node_value(network, node, "legacy", !router->runs_mcpr);
    if (router->runs_mcpr && router->cores) {
        network_set_node_value(network, node, "cores", router->cores);
        network_set_node_value(network, node, "declines", router->declines);
    }
    return node;
}

static void set_if_known(struct network *network, uint32_t link, const char *name, double value)
{
    if (value > 0)
        network_set_link_value(network, link, name, value);
}

static const struct dampened_router *router_of(const struct dampened *dampened, uint64_t system_id)
{
    struct reported_router key = {.system_id = system_id};

    return ARRAY_SEARCH(dampened->routers, &key, live_compare_routers);
}

/* A parallel link keeps its key while its siblings are away, or they would inherit its weight. */
static bool has_sibling(const struct dampened *dampened, size_t i)
{
    const struct dampened_link *links = dampened->links.items;

    for (size_t j = i ? i - 1 : 1; j <= i + 1 && j < dampened->links.count; j += 2) {
        if (links[j].values.source == links[i].values.source &&
            links[j].values.target == links[i].values.target)
            return true;
    }
    return false;
}

typedef ARRAY(const struct reported_link *) link_list;

static int compare_pointed_links(const void *left, const void *right)
{
    return live_compare_links(*(const void *const *)left, *(const void *const *)right);
}

/*
 * The two ends of a cable may have different ids, so keys alone would pair them wrongly. The links
 * from `first` on are in order.
 */
static void pair_by_remote_id(struct network *network, const link_list *added, size_t first)
{
    struct network_link *links = network->links.items;

    for (uint32_t i = first; i < added->count; i++) {
        const struct reported_link *link = added->items[i];
        const struct reported_link *key = &(struct reported_link){
            .source = link->target, .target = link->source, .id = link->remote_id};
        const struct reported_link **back =
            bsearch(&key, added->items + first, added->count - first, sizeof(const void *),
                    compare_pointed_links);

        if (back && links[i].reverse == NETWORK_NO_LINK &&
            links[back - added->items].reverse == NETWORK_NO_LINK) {
            links[i].reverse = back - added->items;
            links[links[i].reverse].reverse = i;
        }
    }
}

/* Adds those that plans are made for, or the others. `nodes` is indexed like dampened->routers. */
static void add_links(struct network *network, link_list *added, const struct dampened *dampened,
                      const uint32_t *nodes, bool members)
{
    size_t first = added->count;

    for (size_t i = 0; i < dampened->links.count; i++) {
        const struct reported_link *values = &dampened->links.items[i].values;
        const struct dampened_router *tail = router_of(dampened, values->source);
        const struct dampened_router *head = router_of(dampened, values->target);
        char key[sizeof("0x00000000")];

        if (!tail || !head ||
            members != (dampened->links.items[i].tenure.member && tail->tenure.member &&
                        head->tenure.member))
            continue;
        snprintf(key, sizeof(key), "0x%08x", values->id);

        uint32_t link = network_add_link(network, nodes[tail - dampened->routers.items],
                                         nodes[head - dampened->routers.items],
                                         values->id && has_sibling(dampened, i) ? key : NULL);

        network_set_link_value(network, link, "metric", values->metric);
        set_if_known(network, link, "bandwidth", values->bandwidth_mbps);
        set_if_known(network, link, "delay", values->delay_ms);
        set_if_known(network, link, "loss", values->loss);
        ARRAY_PUSH(*added, values);
    }
    pair_by_remote_id(network, added, first);
}

/* Without remote ids, a drained one of several parallel links is the way back of a drained one. */
static void pair_drained(struct network *network, const link_list *added)
{
    struct network_link *links = network->links.items;
    ARRAY(uint32_t) drained = {0};

    for (uint32_t i = 0; i < added->count; i++) {
        if (added->items[i]->metric < NETWORK_MAX_METRIC || links[i].reverse != NETWORK_NO_LINK)
            continue;
        ARRAY_EACH(back, drained) {
            if (links[*back].reverse == NETWORK_NO_LINK && links[*back].source == links[i].target &&
                links[*back].target == links[i].source) {
                links[i].reverse = *back;
                links[*back].reverse = i;
                break;
            }
        }
        ARRAY_PUSH(drained, i);
    }
    ARRAY_FREE(drained);
}

static void add_nodes(struct network *network, const struct dampened *dampened, uint32_t *nodes,
                      bool members)
{
    struct names repeated = repeated_hostnames(dampened);

    ARRAY_EACH(router, dampened->routers)
        if (router->tenure.member == members)
            nodes[router - dampened->routers.items] = add_node(network, &router->values, &repeated);
    names_free(&repeated);
}

static struct network *make_network(const struct dampened *dampened, bool whole,
                                    struct error *error)
{
    struct network *network = network_new();
    uint32_t *nodes = xcalloc(dampened->routers.count + 1, sizeof(*nodes));
    link_list added = {0};

    add_nodes(network, dampened, nodes, true);
    add_links(network, &added, dampened, nodes, true);
    if (whole) {
        add_nodes(network, dampened, nodes, false);
        add_links(network, &added, dampened, nodes, false);
    }
    pair_drained(network, &added);
    ARRAY_FREE(added);
    free(nodes);
    if (network_finish(network, error))
        return network;
    network_free(network);
    return NULL;
}

struct network *dampened_network(const struct dampened *dampened, struct error *error)
{
    return make_network(dampened, false, error);
}

struct network *dampened_known_network(const struct dampened *dampened)
{
    bool all_members = true;

    ARRAY_EACH(router, dampened->routers)
        all_members &= router->tenure.member;
    ARRAY_EACH(link, dampened->links)
        all_members &= link->tenure.member;
    return all_members ? NULL : make_network(dampened, true, &(struct error){0});
}
