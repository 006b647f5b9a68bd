/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "lsdb/prefixes.h"

/* A destination as it is kept here. Its origins, sorted, and its family are its identity. */
struct origin_group {
    struct origin *origins;
    uint32_t origin_count;
    uint32_t prefix_count;
    uint32_t serial;
    uint8_t family;
};

struct group_key {
    const struct prefixes *prefixes;
    struct origin_group group;
};

static uint64_t hash_group(const struct origin_group *group)
{
    return hash_bytes(HASH_START + group->family, group->origins,
                      group->origin_count * sizeof(*group->origins));
}

static bool group_matches(const void *context, uint32_t number)
{
    const struct group_key *key = context;
    const struct origin_group *group = &key->prefixes->groups.items[number];

    return group->family == key->group.family && group->origin_count == key->group.origin_count &&
           memcmp(group->origins, key->group.origins,
                  group->origin_count * sizeof(*group->origins)) == 0;
}

static uint32_t join_group(struct prefixes *prefixes, struct origin_group wanted)
{
    uint64_t hash = hash_group(&wanted);
    uint32_t number = hash_index_find(&prefixes->group_index, hash, group_matches,
                                      &(struct group_key){prefixes, wanted});

    if (number == HASH_ABSENT) {
        wanted.origins = xmemdup(wanted.origins, wanted.origin_count * sizeof(*wanted.origins));
        wanted.serial = ++prefixes->last_serial ? prefixes->last_serial : ++prefixes->last_serial;
        number = ARRAY_TAKE_SLOT(prefixes->groups, prefixes->free_groups);
        prefixes->groups.items[number] = wanted;
        hash_index_add(&prefixes->group_index, hash, number);
    }
    prefixes->groups.items[number].prefix_count++;
    return number;
}

static void leave_group(struct prefixes *prefixes, uint32_t number)
{
    struct origin_group *group = &prefixes->groups.items[number];

    if (--group->prefix_count)
        return;
    hash_index_remove(&prefixes->group_index, hash_group(group), number);
    free(group->origins);
    *group = (struct origin_group){0};
    ARRAY_PUSH(prefixes->free_groups, number);
}

static const struct prefix_entry *entry_at(const struct prefixes *prefixes, uint32_t slot)
{
    return &prefixes->pages.items[slot / PREFIX_PAGE_SIZE]->entries[slot % PREFIX_PAGE_SIZE];
}

static struct prefix_entry *entry_to_change(struct prefixes *prefixes, uint32_t slot)
{
    size_t number = slot / PREFIX_PAGE_SIZE;

    ARRAY_EXTEND(prefixes->pages, number + 1);
    ARRAY_EXTEND(prefixes->page_shared, number + 1);

    struct prefix_page *old = prefixes->pages.items[number];
    if (!old || prefixes->page_shared.items[number]) {
        struct prefix_page *page = xcalloc(1, sizeof(*page));
        for (size_t i = 0; i < PREFIX_PAGE_SIZE; i++)
            page->entries[i] =
                old ? old->entries[i] : (struct prefix_entry){.destination = NO_DESTINATION};
        prefix_page_drop(old);
        prefixes->pages.items[number] = page;
        prefixes->page_shared.items[number] = false;
    }
    return &prefixes->pages.items[number]->entries[slot % PREFIX_PAGE_SIZE];
}

static uint32_t *announced_with_length(struct prefixes *prefixes, int family, unsigned length)
{
    return &prefixes->announced_by_length[family == AF_INET6][length];
}

static uint32_t find_or_add(struct prefixes *prefixes, const struct prefix *prefix)
{
    uint32_t before = prefixes->set.count;
    uint32_t slot = prefix_set_add(&prefixes->set, prefix);
    uint8_t covers = 0;

    if (prefixes->set.count == before)
        return slot;
    for (unsigned length = 0; length < prefix->length; length++) {
        if (*announced_with_length(prefixes, prefix->family, length) == 0)
            continue;
        struct prefix outer = prefix_network(prefix, length);
        uint32_t found = prefix_set_find(&prefixes->set, &outer);
        covers +=
            found != PREFIX_ABSENT && entry_at(prefixes, found)->destination != NO_DESTINATION;
    }
    ARRAY_EXTEND(prefixes->cover_count, slot + 1);
    prefixes->cover_count.items[slot] = covers;
    *entry_to_change(prefixes, slot) = (struct prefix_entry){
        .prefix = *prefix, .covered = covers > 0, .destination = NO_DESTINATION};
    return slot;
}

static void remove_if_unused(struct prefixes *prefixes, uint32_t slot)
{
    struct prefix_entry *entry = entry_to_change(prefixes, slot);

    if (entry->destination == NO_DESTINATION && !entry->overridden) {
        *entry = (struct prefix_entry){.destination = NO_DESTINATION};
        prefix_set_remove(&prefixes->set, slot);
    }
}

static void add_cover(void *context, uint32_t slot)
{
    struct prefixes *prefixes = context;

    if (prefixes->cover_count.items[slot]++ == 0)
        entry_to_change(prefixes, slot)->covered = true;
}

static void remove_cover(void *context, uint32_t slot)
{
    struct prefixes *prefixes = context;

    if (--prefixes->cover_count.items[slot] == 0)
        entry_to_change(prefixes, slot)->covered = false;
}

/* Puts the slot's origins into `scratch`, with their full metrics. */
static void load_origins(struct prefixes *prefixes, uint32_t slot)
{
    const struct prefix_entry *entry = entry_at(prefixes, slot);

    prefixes->scratch.count = 0;
    if (entry->destination == NO_DESTINATION)
        return;

    const struct origin_group *group = &prefixes->groups.items[entry->destination];
    for (uint32_t i = 0; i < group->origin_count; i++)
        ARRAY_PUSH(prefixes->scratch, (struct origin){group->origins[i].node,
                                                      group->origins[i].metric + entry->metric});
}

static int compare_origins(const void *a, const void *b)
{
    const struct origin *x = a, *y = b;

    return x->node != y->node ? COMPARE(x->node, y->node) : COMPARE(x->metric, y->metric);
}

/* Moves the slot to the destination with the origins in `scratch`. */
static void store_origins(struct prefixes *prefixes, uint32_t slot)
{
    struct prefix_entry *entry = entry_to_change(prefixes, slot);
    const struct prefix prefix = entry->prefix;
    uint32_t old = entry->destination;
    bool announced = prefixes->scratch.count > 0;

    entry->metric = UINT32_MAX;
    ARRAY_EACH(origin, prefixes->scratch)
        entry->metric = MIN(entry->metric, origin->metric);
    ARRAY_EACH(origin, prefixes->scratch)
        origin->metric -= entry->metric;
    ARRAY_SORT(prefixes->scratch, compare_origins);

    struct origin_group wanted = {.origins = prefixes->scratch.items,
                                  .origin_count = prefixes->scratch.count,
                                  .family = prefix.family};
    entry->destination = announced ? join_group(prefixes, wanted) : NO_DESTINATION;
    if (old != NO_DESTINATION)
        leave_group(prefixes, old);
    destinations_drop(prefixes->destinations);
    prefixes->destinations = NULL;

    if (announced != (old != NO_DESTINATION)) {
        *announced_with_length(prefixes, prefix.family, prefix.length) += announced ? 1 : -1;
        prefixes->announced_count += announced ? 1 : -1;
        prefix_set_visit_inside(&prefixes->set, &prefix, announced ? add_cover : remove_cover,
                                prefixes);
    }
    remove_if_unused(prefixes, slot);
}

/* RFC 5305 section 4 leaves a prefix with a higher metric out of SPF. */
static bool is_routed(const struct lsp_prefix *announced)
{
    return announced->metric <= SPF_MAX_DISTANCE && prefix_is_routable(&announced->prefix);
}

void prefixes_announce(struct prefixes *prefixes, uint32_t node, const struct lsp_prefix *announced)
{
    if (!is_routed(announced))
        return;

    uint32_t slot = find_or_add(prefixes, &announced->prefix);
    load_origins(prefixes, slot);
    ARRAY_PUSH(prefixes->scratch, (struct origin){node, announced->metric});
    store_origins(prefixes, slot);
}

void prefixes_withdraw(struct prefixes *prefixes, uint32_t node, const struct lsp_prefix *announced)
{
    if (!is_routed(announced))
        return;

    uint32_t slot = prefix_set_find(&prefixes->set, &announced->prefix);
    load_origins(prefixes, slot);
    ARRAY_EACH(origin, prefixes->scratch) {
        if (origin->node == node && origin->metric == announced->metric) {
            *origin = prefixes->scratch.items[--prefixes->scratch.count];
            break;
        }
    }
    store_origins(prefixes, slot);
}

void prefixes_add_override(struct prefixes *prefixes, const struct prefix *prefix)
{
    uint32_t slot = find_or_add(prefixes, prefix);

    ARRAY_EXTEND(prefixes->override_count, slot + 1);
    if (prefixes->override_count.items[slot]++ == 0)
        entry_to_change(prefixes, slot)->overridden = true;
}

void prefixes_remove_override(struct prefixes *prefixes, const struct prefix *prefix)
{
    uint32_t slot = prefix_set_find(&prefixes->set, prefix);

    if (--prefixes->override_count.items[slot] == 0) {
        entry_to_change(prefixes, slot)->overridden = false;
        remove_if_unused(prefixes, slot);
    }
}

static struct destinations *flatten_groups(const struct prefixes *prefixes)
{
    struct destinations *flat = xcalloc(1, sizeof(*flat));
    uint32_t total = 0;

    flat->count = prefixes->groups.count;
    flat->items = xcalloc(flat->count, sizeof(*flat->items));
    ARRAY_EACH(group, prefixes->groups) {
        flat->items[group - prefixes->groups.items] = (struct destination){
            group->serial, group->prefix_count, total, group->origin_count, group->family};
        total += group->origin_count;
    }
    flat->origins = xcalloc(total, sizeof(*flat->origins));
    total = 0;
    ARRAY_EACH(group, prefixes->groups)
        for (uint32_t i = 0; i < group->origin_count; i++)
            flat->origins[total++] = group->origins[i];
    return flat;
}

void prefixes_share(struct prefixes *prefixes, struct snapshot *snapshot)
{
    if (!prefixes->destinations)
        prefixes->destinations = flatten_groups(prefixes);
    snapshot->destinations = prefixes->destinations;
    refcount_take(&snapshot->destinations->references);

    snapshot->prefix_count = prefixes->announced_count;
    snapshot->page_count = prefixes->pages.count;
    snapshot->pages =
        xmemdup(prefixes->pages.items, snapshot->page_count * sizeof(*snapshot->pages));
    for (uint32_t page = 0; page < snapshot->page_count; page++) {
        refcount_take(&snapshot->pages[page]->references);
        prefixes->page_shared.items[page] = true;
    }
}

void prefixes_free(struct prefixes *prefixes)
{
    ARRAY_EACH(page, prefixes->pages)
        prefix_page_drop(*page);
    ARRAY_EACH(group, prefixes->groups)
        free(group->origins);
    destinations_drop(prefixes->destinations);
    prefix_set_free(&prefixes->set);
    hash_index_free(&prefixes->group_index);
    free(prefixes->pages.items);
    free(prefixes->page_shared.items);
    free(prefixes->cover_count.items);
    free(prefixes->override_count.items);
    free(prefixes->groups.items);
    free(prefixes->free_groups.items);
    free(prefixes->scratch.items);
}
