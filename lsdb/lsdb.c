/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "lsdb/lsdb.h"

struct node_key {
    const struct lsdb *lsdb;
    uint64_t id;
};

static bool node_matches(const void *context, uint32_t number)
{
    const struct node_key *key = context;

    return key->lsdb->nodes.items[number].id == key->id;
}

uint32_t lsdb_find_node(const struct lsdb *lsdb, uint64_t id)
{
    return hash_index_find(&lsdb->node_index, id, node_matches, &(struct node_key){lsdb, id});
}

static uint32_t find_or_add_node(struct lsdb *lsdb, uint64_t id)
{
    uint32_t number = lsdb_find_node(lsdb, id);

    if (number == NO_NODE) {
        bool reused = lsdb->free_nodes.count > 0;
        number = ARRAY_TAKE_SLOT(lsdb->nodes, lsdb->free_nodes);
        lsdb->nodes.items[number] =
            (struct lsdb_node){.id = id, .changed = reused && lsdb->nodes.items[number].changed};
        hash_index_add(&lsdb->node_index, id, number);
    }
    return number;
}

void lsdb_init(struct lsdb *lsdb, uint64_t own_system)
{
    *lsdb = (struct lsdb){0};
    find_or_add_node(lsdb, node_id(own_system, 0)); /* becomes ROOT_NODE */
}

size_t lsdb_position(const struct lsdb *lsdb, uint64_t id)
{
    size_t low = 0, high = lsdb->lsps.count;

    while (low < high) {
        size_t middle = (low + high) / 2;
        if (lsdb->lsps.items[middle]->id < id)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

struct lsp *lsdb_find(const struct lsdb *lsdb, uint64_t id)
{
    size_t at = lsdb_position(lsdb, id);

    return at < lsdb->lsps.count && lsdb->lsps.items[at]->id == id ? lsdb->lsps.items[at] : NULL;
}

const char *lsdb_hostname(const struct lsdb *lsdb, uint64_t system)
{
    uint32_t number = lsdb_find_node(lsdb, node_id(system, 0));

    return number == NO_NODE ? NULL : lsdb->nodes.items[number].sum.hostname;
}

static int compare_neighbors(const void *a, const void *b)
{
    const struct lsp_neighbor *x = a, *y = b;

    if (x->node != y->node)
        return COMPARE(x->node, y->node);
    return x->link_id != y->link_id ? COMPARE(x->link_id, y->link_id)
                                    : COMPARE(x->metric, y->metric);
}

static void add_fragment(struct lsp_content *sum, const struct lsp_content *part)
{
    if (part->hostname && !sum->hostname)
        sum->hostname = xstrdup(part->hostname);
    sum->cores = MAX(sum->cores, part->cores);
    sum->declines |= part->declines;
    sum->legacy |= part->legacy;
    sum->overrides_all |= part->overrides_all;
    ARRAY_EACH(neighbor, part->neighbors)
        ARRAY_PUSH(sum->neighbors, *neighbor);
    ARRAY_EACH(digest, part->digests)
        ARRAY_PUSH(sum->digests, *digest);
    ARRAY_EACH(digest, part->service_digests)
        ARRAY_PUSH(sum->service_digests, *digest);
}

static bool same_bytes(const void *a, size_t a_size, const void *b, size_t b_size)
{
    return a_size == b_size && (a_size == 0 || memcmp(a, b, a_size) == 0);
}

static bool same_sum(const struct lsp_content *a, const struct lsp_content *b)
{
    if (a->overload != b->overload || a->cores != b->cores || a->declines != b->declines ||
        a->legacy != b->legacy || a->overrides_all != b->overrides_all ||
        a->neighbors.count != b->neighbors.count ||
        strcmp(a->hostname ? a->hostname : "", b->hostname ? b->hostname : "") != 0)
        return false;
    for (size_t i = 0; i < a->neighbors.count; i++) {
        const struct lsp_neighbor *x = &a->neighbors.items[i], *y = &b->neighbors.items[i];
        if (compare_neighbors(x, y) != 0 ||
            !same_bytes(&x->traits, sizeof(x->traits), &y->traits, sizeof(y->traits)))
            return false;
    }
    return same_bytes(a->digests.items, a->digests.count * sizeof(uint64_t), b->digests.items,
                      b->digests.count * sizeof(uint64_t)) &&
           same_bytes(a->service_digests.items, a->service_digests.count * sizeof(uint32_t),
                      b->service_digests.items, b->service_digests.count * sizeof(uint32_t));
}

static void sum_fragments(struct lsdb *lsdb, uint32_t number)
{
    struct lsdb_node *node = &lsdb->nodes.items[number];
    const struct lsp *zero = lsdb_find(lsdb, lsp_id(node->id, 0));
    bool alive = zero && !zero->purged;
    struct lsp_content sum = {.overload = alive && zero->content.overload};

    for (size_t i = 0, first = lsdb_position(lsdb, lsp_id(node->id, 0));
         alive && i < node->lsp_count; i++)
        add_fragment(&sum, &lsdb->lsps.items[first + i]->content);
    ARRAY_SORT(sum.neighbors, compare_neighbors);
    ARRAY_SORT(sum.service_digests, compare_uint32);

    if (alive != node->alive || !same_sum(&sum, &node->sum)) {
        lsdb->version++;
        if (!node->changed)
            ARRAY_PUSH(lsdb->changed_nodes, number);
        node->changed = true;
    }
    lsp_content_free(&node->sum);
    node->sum = sum;
    node->alive = alive;
}

/* Merges the two sorted lists. New ones go in first, so a change of metric keeps its slot. */
static void change_prefixes(struct lsdb *lsdb, uint32_t node, const struct lsp_content *old,
                            const struct lsp_content *fresh)
{
    if (node_is_lan(lsdb->nodes.items[node].id))
        return;
    for (int withdrawing = 0; withdrawing < 2; withdrawing++) {
        const struct lsp_content *from = withdrawing ? old : fresh,
                                 *other = withdrawing ? fresh : old;
        size_t at = 0;

        ARRAY_EACH(prefix, from->prefixes) {
            int order = 1;
            while (at < other->prefixes.count &&
                   (order = lsp_prefix_compare(&other->prefixes.items[at], prefix)) < 0)
                at++;
            if (order == 0) {
                at++;
                continue;
            }
            (withdrawing ? prefixes_withdraw : prefixes_announce)(&lsdb->prefixes, node, prefix);
            lsdb->version++;
        }
    }
}

static void change_overrides(struct lsdb *lsdb, const struct lsp_content *old,
                             const struct lsp_content *fresh)
{
    if (same_bytes(old->overrides.items, old->overrides.count * sizeof(struct prefix),
                   fresh->overrides.items, fresh->overrides.count * sizeof(struct prefix)))
        return;
    ARRAY_EACH(prefix, fresh->overrides)
        prefixes_add_override(&lsdb->prefixes, prefix);
    ARRAY_EACH(prefix, old->overrides)
        prefixes_remove_override(&lsdb->prefixes, prefix);
    lsdb->version++;
}

static struct lsp *insert(struct lsdb *lsdb, uint64_t id)
{
    struct lsp *lsp = xcalloc(1, sizeof(*lsp));
    size_t at = lsdb_position(lsdb, id);

    lsp->slot = ARRAY_TAKE_SLOT(lsdb->by_slot, lsdb->free_slots);
    lsdb->by_slot.items[lsp->slot] = lsp;
    ARRAY_RESERVE(lsdb->lsps, lsdb->lsps.count + 1);
    memmove(lsdb->lsps.items + at + 1, lsdb->lsps.items + at,
            (lsdb->lsps.count++ - at) * sizeof(lsp));
    lsdb->lsps.items[at] = lsp;
    return lsp;
}

static void free_parts(struct lsdb *lsdb, struct lsp *lsp)
{
    lsdb->bytes -= lsp->length;
    free(lsp->pdu);
    lsp_content_free(&lsp->content);
}

struct lsp *lsdb_store(struct lsdb *lsdb, const struct lsp *lsp)
{
    uint32_t node = find_or_add_node(lsdb, lsp->id >> 8);
    struct lsp *stored = lsdb_find(lsdb, lsp->id);

    if (!stored) {
        stored = insert(lsdb, lsp->id);
        lsdb->nodes.items[node].lsp_count++;
    }
    change_prefixes(lsdb, node, &stored->content, &lsp->content);
    change_overrides(lsdb, &stored->content, &lsp->content);
    free_parts(lsdb, stored);

    uint32_t slot = stored->slot;
    *stored = *lsp;
    stored->slot = slot;
    lsdb->bytes += stored->length;
    sum_fragments(lsdb, node);
    return stored;
}

void lsdb_remove(struct lsdb *lsdb, struct lsp *lsp)
{
    uint32_t number = lsdb_find_node(lsdb, lsp->id >> 8);
    struct lsdb_node *node = &lsdb->nodes.items[number];
    size_t at = lsdb_position(lsdb, lsp->id);

    change_prefixes(lsdb, number, &lsp->content, &(struct lsp_content){0});
    change_overrides(lsdb, &lsp->content, &(struct lsp_content){0});
    ARRAY_REMOVE(lsdb->lsps, at);
    lsdb->by_slot.items[lsp->slot] = NULL;
    ARRAY_PUSH(lsdb->free_slots, lsp->slot);
    free_parts(lsdb, lsp);
    free(lsp);

    node->lsp_count--;
    sum_fragments(lsdb, number);
    if (node->lsp_count == 0 && number != ROOT_NODE) {
        hash_index_remove(&lsdb->node_index, node->id, number);
        ARRAY_PUSH(lsdb->free_nodes, number);
    }
}

void lsdb_free(struct lsdb *lsdb)
{
    ARRAY_EACH(lsp, lsdb->lsps) {
        free_parts(lsdb, *lsp);
        free(*lsp);
    }
    ARRAY_EACH(node, lsdb->nodes)
        lsp_content_free(&node->sum);
    snapshot_drop(lsdb->latest);
    prefixes_free(&lsdb->prefixes);
    hash_index_free(&lsdb->node_index);
    free(lsdb->lsps.items);
    free(lsdb->by_slot.items);
    free(lsdb->free_slots.items);
    free(lsdb->nodes.items);
    free(lsdb->free_nodes.items);
    free(lsdb->changed_nodes.items);
}
