/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "daemon/rib/nexthops.h"

#define IDENTITY_OFFSET offsetof(struct nexthop_set, type)

static size_t size_of(const struct nexthop_set *set)
{
    return offsetof(struct nexthop_set, hops) + set->count * sizeof(*set->hops);
}

static uint64_t hash_of(const struct nexthop_set *set)
{
    return hash_bytes(HASH_START, (const char *)set + IDENTITY_OFFSET,
                      size_of(set) - IDENTITY_OFFSET);
}

static bool matches(const void *key, uint32_t slot)
{
    const struct nexthop_set *wanted = key, *set = wanted->pool->sets.items[slot];

    return set->count == wanted->count &&
           memcmp((const char *)set + IDENTITY_OFFSET, (const char *)wanted + IDENTITY_OFFSET,
                  size_of(set) - IDENTITY_OFFSET) == 0;
}

static int compare_hops(const void *left, const void *right)
{
    const struct nexthop *a = left, *b = right;

    return COMPARE(a->ifindex, b->ifindex) ?: prefix_compare(&a->gateway, &b->gateway);
}

struct nexthop_set *nexthop_set_of(struct nexthop_pool *pool, const struct kernel_route *route)
{
    union {
        struct nexthop_set set;
        char room[sizeof(struct nexthop_set) + MAX_EQUAL_HOPS * sizeof(struct nexthop)];
    } key;

    key.set = (struct nexthop_set){.pool = pool,
                                   .users = 1,
                                   .type = route->type,
                                   .source = route->source,
                                   .count = MIN(route->hop_count, MAX_EQUAL_HOPS)};
    for (uint32_t i = 0; i < key.set.count; i++)
        key.set.hops[i] = route->hops[i];
    qsort(key.set.hops, key.set.count, sizeof(struct nexthop), compare_hops);

    uint64_t hash = hash_of(&key.set);
    uint32_t slot = hash_index_find(&pool->index, hash, matches, &key.set);
    if (slot != HASH_ABSENT)
        return nexthop_set_take(pool->sets.items[slot]);

    key.set.slot = slot = ARRAY_TAKE_SLOT(pool->sets, pool->free_slots);
    hash_index_add(&pool->index, hash, slot);
    return pool->sets.items[slot] = xmemdup(&key, MAX(size_of(&key.set), sizeof(key.set)));
}

struct nexthop_set *nexthop_set_take(struct nexthop_set *set)
{
    if (set)
        set->users++;
    return set;
}

void nexthop_set_drop(struct nexthop_set *set)
{
    if (!set || --set->users)
        return;
    hash_index_remove(&set->pool->index, hash_of(set), set->slot);
    ARRAY_PUSH(set->pool->free_slots, set->slot);
    free(set);
}

void nexthop_set_assign(struct nexthop_set **place, struct nexthop_set *set)
{
    struct nexthop_set *old = *place;

    *place = nexthop_set_take(set);
    nexthop_set_drop(old);
}

void nexthop_pool_free(struct nexthop_pool *pool)
{
    ARRAY_FREE(pool->sets);
    ARRAY_FREE(pool->free_slots);
    hash_index_free(&pool->index);
}
