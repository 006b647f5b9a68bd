/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "daemon/services/coverage.h"

#include "daemon/spf/paths.h"

/* A prefix of the snapshot that holds a destination, or lies in it. */
struct covered_entry {
    uint32_t destination;
    const struct prefix_entry *entry;
};

struct covered_page {
    struct prefix_page *page; /* held */
    ARRAY(struct covered_entry) entries;
};

static struct prefix destination_of(const struct service_match *match, int family)
{
    return match->destination.family ? match->destination : (struct prefix){.family = family};
}

void coverage_free(struct coverage *coverage)
{
    ARRAY_EACH(page, coverage->pages) {
        prefix_page_drop(page->page);
        ARRAY_FREE(page->entries);
    }
    ARRAY_FREE(coverage->pages);
    ARRAY_FREE(coverage->entries);
    ARRAY_FREE(coverage->first);
    ARRAY_FREE(coverage->override_entries);
    overrides_drop(coverage->overrides);
    prefix_set_free(&coverage->destinations);
    service_set_drop(coverage->set);
    *coverage = (struct coverage){0};
}

static void take_set(struct coverage *coverage, struct service_set *set)
{
    coverage_free(coverage);
    coverage->set = service_set_take(set);
    ARRAY_EACH(route, set->routes) {
        for (int ipv6 = 0; route->understood && ipv6 < 2; ipv6++) {
            int family = ipv6 ? AF_INET6 : AF_INET;
            struct prefix destination = destination_of(&route->match, family);

            if (match_has_family(&route->match, family)) {
                prefix_set_add(&coverage->destinations, &destination);
                coverage->has_length[ipv6][destination.length] = true;
            }
        }
    }
}

struct finder {
    struct covered_page *page;
    const struct prefix_entry *entry;
};

static void note(void *context, uint32_t destination)
{
    const struct finder *finder = context;

    if (destination != PREFIX_ABSENT)
        ARRAY_PUSH(finder->page->entries, {destination, finder->entry});
}

static void search_entry(const struct coverage *coverage, struct covered_page *covered,
                         const struct prefix_entry *entry)
{
    const struct prefix *prefix = &entry->prefix;
    struct finder finder = {covered, entry};

    prefix_set_visit_inside(&coverage->destinations, prefix, note, &finder);
    for (unsigned length = 0; length <= prefix->length; length++) {
        if (coverage->has_length[prefix->family == AF_INET6][length]) {
            struct prefix outer = prefix_network(prefix, length);

            note(&finder, prefix_set_find(&coverage->destinations, &outer));
        }
    }
}

static void search_page(const struct coverage *coverage, struct covered_page *covered,
                        struct prefix_page *page)
{
    refcount_take(&page->references);
    prefix_page_drop(covered->page);
    covered->page = page;
    covered->entries.count = 0;
    for (size_t i = 0; i < PREFIX_PAGE_SIZE; i++)
        if (page->entries[i].prefix.family)
            search_entry(coverage, covered, &page->entries[i]);
}

/* This router's overrides have no destination, and take the place of the snapshot's entries. */
static void gather_entries(struct coverage *coverage)
{
    const struct overrides *overrides = coverage->overrides;
    struct covered_page own = {0};

    coverage->entries.count = coverage->override_entries.count = 0;
    for (size_t i = 0; overrides && i < overrides->local.count; i++)
        ARRAY_PUSH(coverage->override_entries,
                   {.prefix = overrides->local.items[i], .destination = NO_DESTINATION});
    ARRAY_EACH(entry, coverage->override_entries)
        search_entry(coverage, &own, entry);
    ARRAY_EACH(entry, own.entries)
        ARRAY_PUSH(coverage->entries, *entry);
    ARRAY_FREE(own.entries);
    ARRAY_EACH(page, coverage->pages)
        ARRAY_EACH(entry, page->entries)
            if (!overrides_contain(overrides, &entry->entry->prefix))
                ARRAY_PUSH(coverage->entries, *entry);
}

static int compare_entries(const void *left, const void *right)
{
    const struct covered_entry *a = left, *b = right;

    return COMPARE(a->destination, b->destination)
               ?: prefix_compare(&a->entry->prefix, &b->entry->prefix);
}

void coverage_update(struct coverage *coverage, struct service_set *set,
                     const struct snapshot *snapshot, struct overrides *overrides)
{
    bool changed = coverage->set != set || coverage->overrides != overrides;

    if (coverage->set != set)
        take_set(coverage, set);
    overrides_take(overrides);
    overrides_drop(coverage->overrides);
    coverage->overrides = overrides;
    for (uint32_t i = 0; coverage->destinations.count && i < snapshot->page_count; i++) {
        ARRAY_EXTEND(coverage->pages, i + 1); /* a database never loses pages */
        if (coverage->pages.items[i].page != snapshot->pages[i]) {
            search_page(coverage, &coverage->pages.items[i], snapshot->pages[i]);
            changed = true;
        }
    }
    if (!changed)
        return;
    gather_entries(coverage);
    coverage->first.count = 0;
    ARRAY_SORT(coverage->entries, compare_entries);
    for (size_t destination = 0, at = 0; destination <= coverage->destinations.slots.count;
         destination++) {
        while (at < coverage->entries.count &&
               coverage->entries.items[at].destination < destination)
            at++;
        ARRAY_PUSH(coverage->first, at);
    }
}

/* A service is a substrate of one path, and so has the exits that any but substrate 0 has. */
static bool is_exit(const struct snapshot *snapshot, const struct destination *destination,
                    uint32_t node)
{
    const struct origin *origins = snapshot_origins(snapshot, destination);

    for (uint32_t i = 0; i < destination->origin_count; i++)
        if (origins[i].node == node && origin_is_exit(snapshot, 1, &origins[i]))
            return true;
    return false;
}

static bool leaves_at(const struct snapshot *snapshot, const struct prefix_entry *entry,
                      uint32_t target)
{
    if (entry->destination == NO_DESTINATION || is_overridden_anywhere(snapshot, entry))
        return false;

    const struct destination *destination = &snapshot->destinations->items[entry->destination];
    return is_exit(snapshot, destination, target) && !is_exit(snapshot, destination, ROOT_NODE);
}

/* An override that release 0.3 cannot know of must not keep a service from its packets here. */
static bool is_ignored(const struct snapshot *snapshot, const struct prefix_entry *entry)
{
    return entry->destination == NO_DESTINATION && entry->overridden && snapshot->has_legacy_router;
}

void coverage_routes(const struct coverage *coverage, const struct snapshot *snapshot,
                     const struct service_match *match, int family, uint32_t target,
                     service_prefixes *out)
{
    struct prefix whole = destination_of(match, family);
    uint32_t slot = prefix_set_find(&coverage->destinations, &whole);
    size_t at = coverage->first.items[slot], end = coverage->first.items[slot + 1];
    const struct covered_entry *entries = coverage->entries.items;

    /* The routes written so far that hold the prefix at hand, innermost last. */
    struct service_prefix nest[130] = {{whole, whole.length > 0}};
    size_t depth = 0;

    for (; at < end && entries[at].entry->prefix.length <= whole.length; at++)
        if (!is_ignored(snapshot, entries[at].entry))
            nest[0].steers = leaves_at(snapshot, entries[at].entry, target);
    if (nest[0].steers)
        ARRAY_PUSH(*out, nest[0]);
    for (; at < end; at++) {
        struct service_prefix route = {entries[at].entry->prefix,
                                       leaves_at(snapshot, entries[at].entry, target)};

        while (depth && !prefix_contains(&nest[depth].prefix, &route.prefix))
            depth--;
        if (route.steers != nest[depth].steers && !is_ignored(snapshot, entries[at].entry)) {
            nest[++depth] = route;
            ARRAY_PUSH(*out, route);
        }
    }
}
