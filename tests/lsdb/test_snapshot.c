/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A database under random changes, against brute force over the LSPs that it holds. */
#include "tests/unit.h"

#include "base/random.h"
#include "lsdb/publish.h"

enum {
    SYSTEMS = 6, /* number 1 is the root */
    FRAGMENTS = 2,
};

static const struct prefix pool[] = {
    {AF_INET, {0}, 0},         {AF_INET, {10}, 8},     {AF_INET, {10}, 16},
    {AF_INET, {10, 0, 1}, 24}, {AF_INET, {10, 1}, 16}, {AF_INET, {127}, 8},
    {AF_INET6, {0}, 0},        {AF_INET6, {0xfd}, 8},  {AF_INET6, {0xfd, 1}, 48},
};

struct arc {
    uint64_t tail, head, link_id, metric;
};

struct arcs {
    ARRAY(struct arc) list;
};

static void no_hop(void *context, uint32_t link_id, uint64_t system, struct next_hop *hop)
{
    (void)context, (void)link_id, (void)system, (void)hop;
}

static uint64_t random_node(struct random *random, bool lans)
{
    if (lans && random_below(random, 5) == 0)
        return node_id(1 + random_below(random, 2), 1);
    return node_id(1 + random_below(random, SYSTEMS), 0);
}

/* Without LANs and unusable metrics, snapshots are revised row by row. */
static void change(struct lsdb *lsdb, struct random *random, bool irregular)
{
    struct lsp lsp = {.id = lsp_id(random_node(random, irregular), random_below(random, FRAGMENTS)),
                      .purged = random_below(random, 10) == 0};
    struct lsp_content *content = &lsp.content;

    if (lsdb_find(lsdb, lsp.id) && random_below(random, 4) == 0) {
        lsdb_remove(lsdb, lsdb_find(lsdb, lsp.id));
        return;
    }
    content->overload = !lsp.purged && random_below(random, 6) == 0;
    if (!lsp.purged && random_below(random, 20) == 0)
        ARRAY_PUSH(content->digests, 7);
    for (uint32_t n = lsp.purged ? 0 : random_below(random, 7); n > 0; n--) {
        bool unusable = irregular && random_below(random, 10) == 0;

        ARRAY_PUSH(content->neighbors, {random_node(random, irregular),
                                        unusable ? LSP_UNUSABLE_METRIC : random_below(random, 3),
                                        random_below(random, 8) == 0, LINK_TRAITS_NONE});
    }
    for (uint32_t n = lsp.purged ? 0 : random_below(random, 3); n > 0; n--)
        ARRAY_PUSH(content->prefixes,
                   {pool[random_below(random, LENGTH_OF(pool))],
                    random_below(random, 20) ? random_below(random, 3) : SPF_MAX_DISTANCE + 1});
    for (uint32_t n = lsp.purged ? 0 : random_below(random, 5) / 3; n > 0; n--)
        ARRAY_PUSH(content->overrides, pool[random_below(random, LENGTH_OF(pool))]);
    ARRAY_SORT(content->prefixes, lsp_prefix_compare);
    lsdb_store(lsdb, &lsp);
}

static const struct lsp *fragment_zero(const struct lsdb *lsdb, uint64_t node)
{
    const struct lsp *zero = lsdb_find(lsdb, lsp_id(node, 0));

    return zero && !zero->purged ? zero : NULL;
}

static bool lists(const struct lsdb *lsdb, uint64_t node, uint64_t other)
{
    ARRAY_EACH(lsp, lsdb->lsps)
        ARRAY_EACH(neighbor, (*lsp)->content.neighbors)
            if ((*lsp)->id >> 8 == node && neighbor->node == other && fragment_zero(lsdb, node))
                return true;
    return false;
}

/* Adds the arcs that continue `so_far` from the node `at`. */
static void extend(const struct lsdb *lsdb, struct arcs *arcs, struct arc so_far, uint64_t at)
{
    ARRAY_EACH(lsp, lsdb->lsps) {
        ARRAY_EACH(neighbor, (*lsp)->content.neighbors) {
            struct arc arc = {so_far.tail, neighbor->node,
                              node_is_lan(at) ? so_far.link_id : neighbor->link_id,
                              so_far.metric + neighbor->metric};

            if ((*lsp)->id >> 8 != at || neighbor->metric == LSP_UNUSABLE_METRIC ||
                !lists(lsdb, arc.head, at) || arc.head == arc.tail)
                continue;
            if (!node_is_lan(arc.head))
                ARRAY_PUSH(arcs->list, arc);
            else if (!node_is_lan(at))
                extend(lsdb, arcs, arc, arc.head);
        }
    }
}

static int compare_arcs(const void *a, const void *b)
{
    return memcmp(a, b, sizeof(struct arc));
}

static struct arcs arcs_of(const struct snapshot *snapshot)
{
    const struct topology *topology = snapshot->topology;
    const struct graph *graph = &topology->graph;
    struct arcs arcs = {0};

    for (uint32_t node = 0; node < graph->node_count; node++)
        for (uint32_t arc = graph->first[node]; arc < graph->first[node + 1]; arc++)
            if (snapshot->metric[arc] != SPF_INFINITY)
                ARRAY_PUSH(arcs.list,
                           {topology->nodes[node].id, topology->nodes[graph->head[arc]].id,
                            topology->link_id[arc], snapshot->metric[arc]});
    ARRAY_SORT(arcs.list, compare_arcs);
    return arcs;
}

static bool same_arcs(struct arcs a, struct arcs b)
{
    bool same = a.list.count == b.list.count &&
                (!a.list.count ||
                 memcmp(a.list.items, b.list.items, a.list.count * sizeof(struct arc)) == 0);

    free(a.list.items);
    free(b.list.items);
    return same;
}

static void check_topology(const struct lsdb *lsdb, const struct snapshot *snapshot)
{
    struct arcs expected = {0};
    uint32_t routers = 0;

    for (uint64_t system = 1; system <= SYSTEMS; system++) {
        uint64_t id = node_id(system, 0);
        const struct lsp *zero = fragment_zero(lsdb, id), *one = lsdb_find(lsdb, lsp_id(id, 1));

        if (!zero)
            continue;
        routers++;
        if (system == 1 || !zero->content.overload)
            extend(lsdb, &expected, (struct arc){.tail = id}, id);
        assert_int_equal(
            topology_node_carries(&snapshot->topology->nodes[lsdb_find_node(lsdb, id)], 7),
            zero->content.digests.count || (one && one->content.digests.count));
    }
    ARRAY_SORT(expected.list, compare_arcs);
    assert_true(same_arcs(arcs_of(snapshot), expected));
    assert_int_equal(snapshot->topology->router_count, routers);
}

/* A sum over the announcements, whatever their order; 0 if there is none. */
static uint64_t announcements(const struct lsdb *lsdb, const struct prefix *prefix)
{
    uint64_t sum = 0;

    ARRAY_EACH(lsp, lsdb->lsps)
        ARRAY_EACH(found, (*lsp)->content.prefixes)
            if (prefix_equal(&found->prefix, prefix) && found->metric <= SPF_MAX_DISTANCE &&
                prefix->bytes[0] != 127 && !node_is_lan((*lsp)->id >> 8))
                sum += random_next(&(struct random){
                    (uint64_t)lsdb_find_node(lsdb, (*lsp)->id >> 8) << 32 | found->metric});
    return sum;
}

static uint64_t origins(const struct snapshot *snapshot, const struct prefix_entry *entry)
{
    if (entry->destination == NO_DESTINATION)
        return 0;

    const struct destination *destination = &snapshot->destinations->items[entry->destination];
    const struct origin *origin = snapshot->destinations->origins + destination->first_origin;
    uint64_t sum = 0;

    assert_true(destination->serial && destination->family == entry->prefix.family);
    for (uint32_t i = 0; i < destination->origin_count; i++, origin++) {
        assert_true(origin->node < snapshot->topology->graph.node_count);
        assert_true(i == 0 || origin[-1].node <= origin->node);
        sum += random_next(
            &(struct random){(uint64_t)origin->node << 32 | (entry->metric + origin->metric)});
    }
    return sum;
}

static const struct prefix_entry *entry_of(const struct snapshot *snapshot,
                                           const struct prefix *prefix)
{
    for (uint32_t slot = 0; snapshot->page_count && slot < LENGTH_OF(pool); slot++)
        if (prefix_equal(&snapshot_entry(snapshot, slot)->prefix, prefix))
            return snapshot_entry(snapshot, slot);
    return NULL;
}

static bool is_overridden(const struct lsdb *lsdb, const struct prefix *prefix)
{
    ARRAY_EACH(lsp, lsdb->lsps)
        ARRAY_EACH(found, (*lsp)->content.overrides)
            if (prefix_equal(found, prefix))
                return true;
    return false;
}

static void check_prefixes(const struct lsdb *lsdb, const struct snapshot *snapshot)
{
    for (size_t i = 0; i < LENGTH_OF(pool); i++) {
        const struct prefix_entry *entry = entry_of(snapshot, &pool[i]);
        uint64_t expected = announcements(lsdb, &pool[i]);
        bool covered = false;

        assert_int_equal(entry != NULL, expected || is_overridden(lsdb, &pool[i]));
        if (!entry)
            continue;
        for (size_t j = 0; j < LENGTH_OF(pool); j++)
            covered |=
                j != i && prefix_contains(&pool[j], &pool[i]) && announcements(lsdb, &pool[j]);
        assert_int_equal(origins(snapshot, entry), expected);
        assert_true(entry->covered == covered &&
                    entry->overridden == is_overridden(lsdb, &pool[i]));
    }
}

static uint64_t prefix_fingerprint(const struct snapshot *snapshot)
{
    uint64_t hash = HASH_START;

    for (uint32_t slot = 0; snapshot->page_count && slot < LENGTH_OF(pool); slot++)
        hash = hash * 31 + origins(snapshot, snapshot_entry(snapshot, slot)) +
               snapshot_entry(snapshot, slot)->covered;
    return hash;
}

static size_t count_links(const struct snapshot *snapshot, uint32_t tail, uint32_t head,
                          uint32_t id)
{
    const struct graph *graph = &snapshot->topology->graph;
    size_t count = 0;

    for (uint32_t arc = graph->first[tail]; arc < graph->first[tail + 1]; arc++)
        count += graph->head[arc] == head && snapshot->topology->link_id[arc] == id &&
                 snapshot->state[arc] != ARC_DOWN;
    return count;
}

static bool has_lost_a_link(const struct snapshot *old, const struct snapshot *fresh)
{
    const struct graph *graph = &old->topology->graph;

    for (uint32_t node = 0; node < graph->node_count; node++)
        for (uint32_t arc = graph->first[node]; arc < graph->first[node + 1]; arc++)
            if (count_links(old, node, graph->head[arc], old->topology->link_id[arc]) >
                count_links(fresh, node, graph->head[arc], old->topology->link_id[arc]))
                return true;
    return false;
}

static void revised_snapshots_equal_brute_force(void **state)
{
    unsigned kept_topologies = 0;

    (void)state;
    for (uint64_t seed = 0; seed < 150; seed++) {
        struct random random = {seed};
        struct lsdb lsdb;

        lsdb_init(&lsdb, 1);

        struct snapshot *last = lsdb_snapshot(&lsdb, no_hop, NULL);
        for (int step = 0; step < 100; step++) {
            uint64_t version = lsdb.version, fingerprint = prefix_fingerprint(last);

            for (uint32_t n = 1 + random_below(&random, 3); n > 0; n--)
                change(&lsdb, &random, seed % 2);

            struct snapshot *snapshot = lsdb_snapshot(&lsdb, no_hop, NULL);
            check_topology(&lsdb, snapshot);
            check_prefixes(&lsdb, snapshot);
            assert_int_equal(prefix_fingerprint(last), fingerprint);
            if (!same_arcs(arcs_of(last), arcs_of(snapshot)))
                assert_true(snapshot->link_version != last->link_version &&
                            lsdb.version != version);
            assert_int_equal(snapshot->failure_version + snapshot->local_failure_version >
                                 last->failure_version + last->local_failure_version,
                             has_lost_a_link(last, snapshot));
            kept_topologies += snapshot->topology == last->topology;
            snapshot_drop(last);
            last = snapshot;
        }
        snapshot_drop(last);
        lsdb_free(&lsdb);
    }
    assert_true(kept_topologies > 500);
}

static void store_prefixes(struct lsdb *lsdb, uint64_t system, uint32_t count, uint32_t metric)
{
    struct lsp lsp = {.id = lsp_id(node_id(system, 0), 0)};

    for (uint32_t i = 0; i < count; i++)
        ARRAY_PUSH(lsp.content.prefixes, {{AF_INET, {10, i >> 8, i}, 24}, metric + i});
    lsdb_store(lsdb, &lsp);
}

static void prefixes_announced_alike_share_a_destination_and_pages_are_shared(void **state)
{
    struct lsdb lsdb;

    (void)state;
    lsdb_init(&lsdb, 1);
    store_prefixes(&lsdb, 2, 1000, 5);

    struct snapshot *before = lsdb_snapshot(&lsdb, no_hop, NULL);
    store_prefixes(&lsdb, 3, 10, 7);

    struct snapshot *after = lsdb_snapshot(&lsdb, no_hop, NULL);
    const struct destination *items = after->destinations->items;
    assert_int_equal(before->destinations->count, 1);
    assert_int_equal(after->destinations->count, 2);
    assert_true(items[0].prefix_count == 990 && items[1].prefix_count == 10);
    assert_int_equal(items[0].serial, before->destinations->items[0].serial);
    assert_ptr_not_equal(before->pages[0], after->pages[0]);
    assert_ptr_equal(before->pages[3], after->pages[3]);
    snapshot_drop(before);
    snapshot_drop(after);
    lsdb_free(&lsdb);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(revised_snapshots_equal_brute_force),
        cmocka_unit_test(prefixes_announced_alike_share_a_destination_and_pages_are_shared),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
