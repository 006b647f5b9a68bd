/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "daemon/rib/foreign.h"

#define NO_ENTRY UINT32_MAX

/* One next hop of a route, with all that the route says but its prefix. No padding. */
struct path_key {
    uint32_t metric;
    uint32_t nexthop_object;
    int ifindex; /* 0 if it has none, or an object that stands for several */
    struct prefix gateway;
    struct prefix source;
    uint8_t protocol;
    uint8_t type;
    /* IPv4 keeps such a route while any hop works, and revives the others without a word. */
    uint16_t ipv4_multipath;
};

struct foreign_path {
    struct path_key key;
    uint32_t users; /* 0 if this is unused */
    bool link_down;
    bool selected; /* by the event at hand */
};

struct foreign_entry {
    uint32_t next;
    uint32_t path : 31;
    uint32_t unseen : 1; /* by the dump in progress */
};

struct path_search {
    const struct foreign_routes *foreign;
    struct path_key key;
};

bool ifindexes_contain(const struct ifindexes *set, int ifindex)
{
    ARRAY_EACH(member, set->list)
        if (*member == ifindex)
            return true;
    return false;
}

static struct foreign_path *path_of(const struct foreign_routes *foreign, uint32_t entry)
{
    return &foreign->paths.items[foreign->entries.items[entry].path];
}

struct foreign_best foreign_best(const struct foreign_routes *foreign, uint32_t slot,
                                 const struct ifindexes *circuits)
{
    struct foreign_best best = {0};

    for (uint32_t at = foreign->first.items[slot]; at != NO_ENTRY;
         at = foreign->entries.items[at].next) {
        const struct path_key *key = &path_of(foreign, at)->key;

        if (path_of(foreign, at)->link_down || key->type == RTN_THROW ||
            (best.exists && key->metric > best.metric))
            continue;
        if (!best.exists || key->metric < best.metric)
            best = (struct foreign_best){.exists = true, .metric = key->metric};
        if (key->protocol == RTPROT_KERNEL)
            best.connected_ifindex = key->ifindex;
        else if (key->type == RTN_UNICAST)
            best.may_reenter |= !key->ifindex || ifindexes_contain(circuits, key->ifindex);
    }
    return best;
}

/* A route with an object has one path, since the kernel may or may not spell its hops out. */
static uint32_t path_count(const struct kernel_route *route)
{
    return route->nexthop_object ? 1 : MAX(route->hop_count, 1);
}

static struct path_key key_of(const struct kernel_route *route, uint32_t hop)
{
    struct path_key key = {.metric = route->metric,
                           .nexthop_object = route->nexthop_object,
                           .source = route->source,
                           .protocol = route->protocol,
                           .type = route->type,
                           .ipv4_multipath =
                               path_count(route) > 1 && route->prefix.family == AF_INET};

    if (route->hop_count == path_count(route)) {
        key.ifindex = route->hops[hop].ifindex;
        key.gateway = route->hops[hop].gateway;
    }
    return key;
}

static uint64_t hash_of(const struct path_key *key)
{
    return hash_bytes(HASH_START, key, sizeof(*key));
}

static bool path_matches(const void *context, uint32_t number)
{
    const struct path_search *search = context;

    return memcmp(&search->foreign->paths.items[number].key, &search->key, sizeof(search->key)) ==
           0;
}

static uint32_t find_or_add_path(struct foreign_routes *foreign, struct path_key key,
                                 bool link_down)
{
    uint32_t number = hash_index_find(&foreign->path_index, hash_of(&key), path_matches,
                                      &(struct path_search){foreign, key});

    if (number == HASH_ABSENT) {
        number = ARRAY_TAKE_SLOT(foreign->paths, foreign->free_paths);
        foreign->paths.items[number] = (struct foreign_path){.key = key, .link_down = link_down};
        hash_index_add(&foreign->path_index, hash_of(&key), number);
    }
    return number;
}

/* `link` is what points at the entry, and then points at the one after it. */
static void remove_entry(struct foreign_routes *foreign, uint32_t *link)
{
    struct foreign_entry entry = foreign->entries.items[*link];
    struct foreign_path *path = path_of(foreign, *link);

    foreign->freed_metric |=
        path->key.metric == ROUTE_METRIC || path->key.metric == ALTERNATE_METRIC;
    ARRAY_PUSH(foreign->free_entries, *link);
    *link = entry.next;
    if (--path->users == 0) {
        hash_index_remove(&foreign->path_index, hash_of(&path->key), entry.path);
        ARRAY_PUSH(foreign->free_paths, entry.path);
    }
}

typedef bool entry_test_fn(const struct foreign_routes *foreign, uint32_t entry,
                           const void *context);

/* Returns how many it removed. */
static size_t remove_if(struct foreign_routes *foreign, uint32_t slot, entry_test_fn *test,
                        const void *context)
{
    size_t removed = 0;

    for (uint32_t *link = &foreign->first.items[slot]; *link != NO_ENTRY;) {
        if (test(foreign, *link, context)) {
            remove_entry(foreign, link);
            removed++;
        } else {
            link = &foreign->entries.items[*link].next;
        }
    }
    return removed;
}

static void report(struct foreign_routes *foreign, uint32_t slot)
{
    foreign->changed(foreign->context, slot);
    if (foreign->first.items[slot] == NO_ENTRY)
        prefix_set_remove(&foreign->prefixes, slot);
}

static bool is_foreign(const struct kernel_route *route)
{
    return route->table == RT_TABLE_MAIN && route->protocol != KERNEL_PROTOCOL;
}

/* Says whether it is new. */
static bool add_entry(struct foreign_routes *foreign, uint32_t slot, uint32_t path)
{
    for (uint32_t at = foreign->first.items[slot]; at != NO_ENTRY;
         at = foreign->entries.items[at].next) {
        if (foreign->entries.items[at].path == path) {
            foreign->entries.items[at].unseen = false;
            return false;
        }
    }

    uint32_t at = ARRAY_TAKE_SLOT(foreign->entries, foreign->free_entries);
    foreign->entries.items[at] = (struct foreign_entry){foreign->first.items[slot], path, false};
    foreign->first.items[slot] = at;
    foreign->paths.items[path].users++;
    return true;
}

static bool has_metric(const struct foreign_routes *foreign, uint32_t entry, const void *route)
{
    return path_of(foreign, entry)->key.metric == ((const struct kernel_route *)route)->metric;
}

/* IPv4 can hold several routes with one metric. A replacement takes the first, whichever that is.
 */
static bool is_ambiguous(const struct foreign_routes *foreign, uint32_t slot,
                         const struct kernel_route *route)
{
    size_t singles = 0, shared = 0;

    for (uint32_t at = foreign->first.items[slot]; at != NO_ENTRY;
         at = foreign->entries.items[at].next)
        if (has_metric(foreign, at, route))
            ++*(path_of(foreign, at)->key.ipv4_multipath ? &shared : &singles);
    return route->prefix.family == AF_INET && singles + (shared > 0) > 1;
}

void foreign_add(struct foreign_routes *foreign, const struct kernel_route *route, bool replace)
{
    if (!is_foreign(route))
        return;

    uint32_t before = foreign->prefixes.count;
    uint32_t slot = prefix_set_add(&foreign->prefixes, &route->prefix);
    bool changed = replace;

    ARRAY_EXTEND(foreign->first, slot + 1);
    if (foreign->prefixes.count > before)
        foreign->first.items[slot] = NO_ENTRY;
    if (replace) {
        foreign->stale |= is_ambiguous(foreign, slot, route);
        remove_if(foreign, slot, has_metric, route);
    }
    for (uint32_t hop = 0; hop < path_count(route); hop++)
        changed |= add_entry(foreign, slot,
                             find_or_add_path(foreign, key_of(route, hop), route->link_down));
    if (changed)
        report(foreign, slot);

    /* A dump also makes up for a lost notification of the link. */
    const struct foreign_path *path = path_of(foreign, foreign->first.items[slot]);
    if (route->hop_count == 1 && path->key.ifindex == route->hops->ifindex &&
        path->link_down != route->link_down)
        foreign_link_carrier(foreign, path->key.ifindex, !route->link_down);
}

/* The preferred source is left out, since IPv6 forgets it when that address goes. */
static bool belongs_to(const struct foreign_routes *foreign, uint32_t entry, const void *context)
{
    const struct kernel_route *route = context;
    const struct path_key *key = &path_of(foreign, entry)->key;

    if (key->metric != route->metric || key->nexthop_object != route->nexthop_object)
        return false;
    for (uint32_t hop = 0; hop < path_count(route); hop++) {
        struct path_key other = key_of(route, hop);

        if (key->nexthop_object || (key->ifindex == other.ifindex && key->type == other.type &&
                                    prefix_equal(&key->gateway, &other.gateway)))
            return true;
    }
    return false;
}

void foreign_delete(struct foreign_routes *foreign, const struct kernel_route *route)
{
    uint32_t slot = prefix_set_find(&foreign->prefixes, &route->prefix);

    if (!is_foreign(route) || slot == PREFIX_ABSENT)
        return;

    size_t removed = remove_if(foreign, slot, belongs_to, route);
    foreign->stale |= removed > path_count(route); /* it has taken a twin with it */
    if (removed)
        report(foreign, slot);
}

static void remove_everywhere(struct foreign_routes *foreign, entry_test_fn *test)
{
    for (uint32_t slot = 0; slot < foreign->first.count; slot++)
        if (remove_if(foreign, slot, test, NULL))
            report(foreign, slot);
}

void foreign_begin_dump(struct foreign_routes *foreign)
{
    ARRAY_EACH(entry, foreign->entries)
        entry->unseen = true;
}

static bool is_unseen(const struct foreign_routes *foreign, uint32_t entry, const void *context)
{
    (void)context;
    return foreign->entries.items[entry].unseen;
}

static bool has_entry(const struct foreign_routes *foreign, uint32_t slot, entry_test_fn *test)
{
    uint32_t at = foreign->first.items[slot];

    while (at != NO_ENTRY && !test(foreign, at, NULL))
        at = foreign->entries.items[at].next;
    return at != NO_ENTRY;
}

bool foreign_dump_missed(const struct foreign_routes *foreign, int family)
{
    for (uint32_t slot = 0; slot < foreign->first.count; slot++)
        if (foreign->prefixes.slots.items[slot].family == family &&
            has_entry(foreign, slot, is_unseen))
            return true;
    return false;
}

void foreign_end_dump(struct foreign_routes *foreign)
{
    remove_everywhere(foreign, is_unseen);
}

static bool is_selected(const struct foreign_routes *foreign, uint32_t entry, const void *context)
{
    (void)context;
    return path_of(foreign, entry)->selected;
}

void foreign_link_gone(struct foreign_routes *foreign, int ifindex)
{
    bool any = false;

    ARRAY_EACH(path, foreign->paths) {
        bool uses_it = path->users && path->key.ifindex == ifindex;

        foreign->stale |= uses_it && path->key.ipv4_multipath;
        any |= path->selected = uses_it && !path->key.ipv4_multipath;
    }
    if (any)
        remove_everywhere(foreign, is_selected);
}

void foreign_link_carrier(struct foreign_routes *foreign, int ifindex, bool has_carrier)
{
    bool any = false;

    ARRAY_EACH(path, foreign->paths) {
        any |= path->selected =
            path->users && path->key.ifindex == ifindex && path->link_down == has_carrier;
        path->link_down ^= path->selected;
    }
    for (uint32_t slot = 0; any && slot < foreign->first.count; slot++)
        if (has_entry(foreign, slot, is_selected))
            report(foreign, slot);
}

bool foreign_depends_on(const struct foreign_routes *foreign, int ifindex,
                        const struct prefix *address)
{
    /* The kernel does announce the end of connected routes. */
    ARRAY_EACH(path, foreign->paths)
        if (path->users && path->key.protocol != RTPROT_KERNEL &&
            (path->key.ifindex == ifindex || prefix_equal(&path->key.source, address)))
            return true;
    return false;
}

bool foreign_uses_objects(const struct foreign_routes *foreign)
{
    ARRAY_EACH(path, foreign->paths)
        if (path->users && path->key.nexthop_object)
            return true;
    return false;
}

void foreign_keep_objects(struct foreign_routes *foreign, const uint32_t *ids, size_t count)
{
    bool any = false;

    ARRAY_EACH(path, foreign->paths) {
        const uint32_t *id = &path->key.nexthop_object;

        any |= path->selected =
            path->users && *id && !(count && bsearch(id, ids, count, sizeof(*id), compare_uint32));
    }
    if (any)
        remove_everywhere(foreign, is_selected);
}

void foreign_free(struct foreign_routes *foreign)
{
    prefix_set_free(&foreign->prefixes);
    hash_index_free(&foreign->path_index);
    free(foreign->first.items);
    free(foreign->entries.items);
    free(foreign->free_entries.items);
    free(foreign->paths.items);
    free(foreign->free_paths.items);
}
