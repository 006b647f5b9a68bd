/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "lsdb/publish.h"

#include "lsdb/changes.h"
#include "lsdb/links.h"

/* The last topology's metrics, being brought up to date. */
struct revision {
    const struct lsdb *lsdb;
    const struct topology *topology;
    uint8_t *state;
    uint32_t *metric;
    struct lsdb_links links;
    bool members_changed;
    bool every_row;
    bool outgrown; /* the topology lacks an arc or a node, or describes one wrongly */
};

static uint32_t transit_metric(const struct lsdb *lsdb, uint32_t tail, const struct lsdb_link *link)
{
    return tail != ROOT_NODE && lsdb->nodes.items[tail].sum.overload ? SPF_INFINITY : link->metric;
}

static enum arc_state state_of(const struct lsdb_link *link)
{
    return link->costed_out ? ARC_COSTED_OUT : ARC_UP;
}

/*
 * The rows that depend on a node are those that its own arcs lead to, except for a LAN, which
 * has no row, for a router on one, and where a link is usable in one direction only.
 */
static bool is_irregular(const struct lsdb_node *node)
{
    ARRAY_EACH(neighbor, node->sum.neighbors)
        if (neighbor->metric == LSP_UNUSABLE_METRIC || node_is_lan(neighbor->node))
            return true;
    return node_is_lan(node->id);
}

static struct topology_node describe(const struct lsdb_node *node)
{
    struct topology_node described = {.id = node->id, .irregular = is_irregular(node)};

    if (node->alive && !node_is_lan(node->id)) {
        described.name =
            xstrdup(node->sum.hostname ? node->sum.hostname : system_id_format(node->id >> 8).text);
        described.digest_count = node->sum.digests.count;
        described.digests =
            xmemdup(node->sum.digests.items, described.digest_count * sizeof(uint64_t));
    }
    return described;
}

static bool still_describes(const struct topology_node *old, const struct lsdb_node *node)
{
    struct topology_node now = describe(node);
    bool same = old->id == now.id && !old->name == !now.name;

    if (same && old->name && now.name)
        same = strcmp(old->name, now.name) == 0 && old->digest_count == now.digest_count &&
               memcmp(old->digests, now.digests, now.digest_count * sizeof(uint64_t)) == 0;
    free(now.name);
    free(now.digests);
    return same;
}

/* A row of the topology and a node's links are in the same order, so one pass pairs them. */
static void revise_row(struct revision *revision, uint32_t node)
{
    const struct graph *graph = &revision->topology->graph;
    size_t paired = 0;

    lsdb_links_of(revision->lsdb, node, &revision->links);
    for (uint32_t arc = graph->first[node]; arc < graph->first[node + 1]; arc++) {
        revision->state[arc] = ARC_DOWN;
        revision->metric[arc] = SPF_INFINITY;
        if (paired == revision->links.list.count)
            continue;

        const struct lsdb_link *link = &revision->links.list.items[paired];
        if (link->head == graph->head[arc] && link->link_id == revision->topology->link_id[arc] &&
            link->lan == revision->topology->lan[arc]) {
            revision->state[arc] = state_of(link);
            revision->metric[arc] = transit_metric(revision->lsdb, node, link);
            paired++;
        }
    }
    revision->outgrown |= paired < revision->links.list.count;
}

static void revise_node(struct revision *revision, uint32_t node)
{
    const struct graph *graph = &revision->topology->graph;
    const struct lsdb_node *now = &revision->lsdb->nodes.items[node];

    if (node >= graph->node_count)
        return;
    if (!still_describes(&revision->topology->nodes[node], now))
        revision->outgrown = revision->members_changed = true;

    if (revision->topology->nodes[node].irregular || is_irregular(now)) {
        revision->outgrown |= revision->topology->nodes[node].irregular != is_irregular(now);
        revision->every_row = true;
        return;
    }
    revise_row(revision, node);
    for (uint32_t arc = graph->first[node]; arc < graph->first[node + 1]; arc++)
        revise_row(revision, graph->head[arc]);
}

static void rebuild(const struct lsdb *lsdb, struct snapshot *snapshot)
{
    struct topology *topology = xcalloc(1, sizeof(*topology));
    ARRAY(uint32_t) tails = {0}, heads = {0}, ids = {0}, lans = {0}, metrics = {0};
    ARRAY(uint8_t) states = {0};
    struct lsdb_links links = {0};

    ARRAY_RESERVE(ids, 1);
    ARRAY_RESERVE(metrics, 1);
    ARRAY_RESERVE(states, 1);
    topology->nodes = xcalloc(lsdb->nodes.count, sizeof(*topology->nodes));
    for (uint32_t node = 0; node < lsdb->nodes.count; node++) {
        topology->nodes[node] = describe(&lsdb->nodes.items[node]);
        topology->router_count += topology->nodes[node].name != NULL;
        lsdb_links_of(lsdb, node, &links);
        ARRAY_EACH(link, links.list) {
            ARRAY_PUSH(tails, node);
            ARRAY_PUSH(heads, link->head);
            ARRAY_PUSH(ids, link->link_id);
            ARRAY_PUSH(lans, link->lan);
            ARRAY_PUSH(states, state_of(link));
            ARRAY_PUSH(metrics, transit_metric(lsdb, node, link));
        }
    }
    /* The tails are in order, so an arc's number is its position in these lists. */
    graph_init(&topology->graph, lsdb->nodes.count, tails.count, tails.items, heads.items);
    graph_init(&topology->reverse, lsdb->nodes.count, tails.count, heads.items, tails.items);
    topology->link_id = ids.items;
    topology->lan = lans.items;
    snapshot->topology = topology;
    snapshot->state = states.items;
    snapshot->metric = metrics.items;
    free(tails.items);
    free(heads.items);
    free(links.list.items);
}

/* Says whether a router's name or digests changed. */
static bool revise(struct lsdb *lsdb, const struct snapshot *last, struct snapshot *snapshot)
{
    struct revision revision = {
        .lsdb = lsdb,
        .topology = last->topology,
        .state = xmemdup(last->state, last->topology->graph.arc_count),
        .metric = xmemdup(last->metric, last->topology->graph.arc_count * sizeof(*last->metric)),
        /* Also for a node that lacks fragment 0: it has no links, but is an origin of prefixes. */
        .outgrown = lsdb->nodes.count > last->topology->graph.node_count,
    };

    ARRAY_EACH(node, lsdb->changed_nodes)
        if (!revision.outgrown || !revision.members_changed)
            revise_node(&revision, *node);
    for (uint32_t node = 0; revision.every_row && node < last->topology->graph.node_count; node++)
        revise_row(&revision, node);
    free(revision.links.list.items);

    if (revision.outgrown) {
        free(revision.state);
        free(revision.metric);
        rebuild(lsdb, snapshot);
    } else {
        snapshot->state = revision.state;
        snapshot->metric = revision.metric;
        snapshot->topology = last->topology;
        refcount_take(&snapshot->topology->references);
    }
    return revision.members_changed;
}

static void find_hops(struct snapshot *snapshot, next_hop_fn *find_hop, void *context)
{
    const struct topology *topology = snapshot->topology;

    snapshot->hops = xcalloc(snapshot_root_degree(snapshot), sizeof(*snapshot->hops));
    for (uint32_t arc = 0; arc < snapshot_root_degree(snapshot); arc++)
        if (snapshot->metric[arc] != SPF_INFINITY)
            find_hop(context, topology->link_id[arc],
                     topology->nodes[topology->graph.head[arc]].id >> 8, &snapshot->hops[arc]);
}

static void note_kinds_of_router(const struct lsdb *lsdb, struct snapshot *snapshot)
{
    ARRAY_EACH(node, lsdb->nodes) {
        bool is_plain = node->alive && !node->sum.cores && !node_is_lan(node->id);

        snapshot->has_legacy_router |= node->sum.legacy;
        snapshot->has_plain_router |= is_plain;
        snapshot->has_plain_transit |= is_plain && node->sum.neighbors.count > 1;
        snapshot->overrides_all |= node->sum.overrides_all;
    }
}

struct snapshot *lsdb_snapshot(struct lsdb *lsdb, next_hop_fn *find_hop, void *context)
{
    struct snapshot *snapshot = xcalloc(1, sizeof(*snapshot));
    struct snapshot *last = lsdb->latest;
    bool members_changed = last && revise(lsdb, last, snapshot);

    if (!last)
        rebuild(lsdb, snapshot);
    find_hops(snapshot, find_hop, context);
    prefixes_share(&lsdb->prefixes, snapshot);
    note_kinds_of_router(lsdb, snapshot);
    snapshot->root_is_overloaded = lsdb->nodes.items[ROOT_NODE].sum.overload;
    if (last)
        changes_count(last, snapshot, members_changed);

    ARRAY_EACH(node, lsdb->changed_nodes)
        lsdb->nodes.items[*node].changed = false;
    lsdb->changed_nodes.count = 0;
    snapshot_drop(last);
    lsdb->latest = snapshot;
    return snapshot_take(snapshot);
}
