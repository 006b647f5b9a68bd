/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "daemon/rib/rib.h"

struct rib_destination {
    uint32_t serial;            /* as in the snapshot; 0 if this is unused */
    bool changed;               /* `current`, in this update */
    bool on_alternate;          /* `current` is the alternate of a route whose link has failed */
    bool is_exit, next_is_exit; /* for `current` and `next`: there is no route, as we announce it */
    struct rib_route current;   /* in force */
    struct rib_route next;      /* as SPF has it */
    uint64_t expiry_ms;         /* of `current`; 0 unless it is stale */
};

struct update {
    struct rib *rib;
    const struct rib_input *input;
    struct nexthop_set *throw;
    struct nexthop_set **single_hops; /* [arc of the root][IPv4, IPv6], once needed */
    rib_route_fn *emit;
    void *context;
};

struct nexthop rib_nexthop(const struct next_hop *hop, int family)
{
    const struct prefix *gateway = next_hop_gateway(hop, family);

    return (struct nexthop){hop->ifindex, *gateway, hop->onlink && gateway->family == AF_INET};
}

static void assign(struct rib_route *place, struct rib_route route)
{
    nexthop_set_take(route.primary); /* it may be the alternate that is being replaced */
    nexthop_set_assign(&place->alternate, route.alternate);
    nexthop_set_drop(place->primary);
    place->primary = route.primary;
}

static bool same_route(struct rib_route a, struct rib_route b)
{
    return a.primary == b.primary && a.alternate == b.alternate;
}

static void forget(struct rib_destination *destination)
{
    assign(&destination->current, (struct rib_route){0});
    assign(&destination->next, (struct rib_route){0});
    *destination = (struct rib_destination){0};
}

void rib_free(struct rib *rib)
{
    ARRAY_EACH(destination, rib->destinations)
        forget(destination);
    ARRAY_FREE(rib->destinations);
    snapshot_drop(rib->snapshot);
    overrides_drop(rib->overrides);
}

/*
 * A route keeps its first expiry through further changes. If its next hop has got a newer route
 * meanwhile, that became stale later by at least its own depth, and so still outlasts it.
 */
void rib_mark_stale(struct rib *rib, struct paths *paths, const struct ordering *ordering)
{
    for (uint32_t number = 0; !rib->is_main && number < rib->destinations.count; number++) {
        struct rib_destination *destination = &rib->destinations.items[number];

        if (destination->current.primary && !destination->expiry_ms)
            destination->expiry_ms =
                ordering_expiry_ms(ordering, rib->snapshot,
                                   paths_depth(paths, &rib->snapshot->destinations->items[number]));
    }
}

static struct nexthop_set *set_of_arcs(const struct update *update, const uint32_t *arcs,
                                       uint32_t count, int family)
{
    const struct rib_input *input = update->input;
    struct nexthop hops[MAX_EQUAL_HOPS];

    for (uint32_t i = 0; i < count; i++)
        hops[i] = rib_nexthop(&input->snapshot->hops[arcs[i]], family);
    return nexthop_set_of(update->rib->pool,
                          &(struct kernel_route){.type = RTN_UNICAST,
                                                 .source = family == AF_INET ? input->sources.ipv4
                                                                             : input->sources.ipv6,
                                                 .hop_count = count,
                                                 .hops = hops});
}

/* Most routes have one next hop, so these sets are looked up once in an update. Borrowed. */
static struct nexthop_set *set_of_arc(struct update *update, uint32_t arc, int family)
{
    if (arc == NO_ARC)
        return NULL;

    size_t at = 2 * (size_t)arc + (family == AF_INET6);
    if (!update->single_hops[at])
        update->single_hops[at] = set_of_arcs(update, &arc, 1, family);
    return update->single_hops[at];
}

static void find_next(struct update *update, struct rib_destination *destination,
                      const struct destination *announced)
{
    struct spf_route found;

    found.count = found.is_local = false;
    if (update->input->paths)
        paths_route(update->input->paths, announced, &found);
    destination->next_is_exit = found.is_local;
    if (found.count == 0) {
        assign(&destination->next, (struct rib_route){0});
        return;
    }

    struct nexthop_set *primary =
        found.count == 1 ? nexthop_set_take(set_of_arc(update, found.arcs[0], announced->family))
                         : set_of_arcs(update, found.arcs, found.count, announced->family);
    assign(&destination->next,
           (struct rib_route){primary, set_of_arc(update, found.alternate, announced->family)});
    nexthop_set_drop(primary);
}

/* Whether we still have an adjacency for each of the set's hops. */
static bool is_alive(const struct snapshot *snapshot, const struct nexthop_set *set, int family)
{
    uint32_t alive = 0;

    for (uint32_t i = 0; set && i < set->count; i++) {
        for (uint32_t arc = 0; alive == i && arc < snapshot_root_degree(snapshot); arc++) {
            struct nexthop hop = rib_nexthop(&snapshot->hops[arc], family);

            alive += memcmp(&hop, &set->hops[i], sizeof(hop)) == 0;
        }
    }
    return set && alive == set->count;
}

static void set_current(struct rib_destination *destination, struct rib_route route)
{
    destination->changed |= !same_route(destination->current, route);
    assign(&destination->current, route);
}

/* RFC 5286 section 4.1 and RFC 8333. A destination without an alternate does not wait. */
static bool stays_on_alternate(const struct update *update, struct rib_destination *destination,
                               int family)
{
    const struct snapshot *snapshot = update->input->snapshot;
    struct ordering *ordering = update->input->ordering;
    const struct rib_route *current = &destination->current;

    if (!destination->next.primary)
        return false;
    if (!is_alive(snapshot, current->primary, family)) {
        destination->on_alternate = is_alive(snapshot, current->alternate, family);
        if (destination->on_alternate)
            set_current(destination, (struct rib_route){current->alternate, NULL});
    }
    return destination->on_alternate && current->primary != destination->next.primary &&
           !ordering_has_come(ordering, ordering_install_ms(ordering, snapshot, 0));
}

static bool step_has_come(const struct update *update, const struct destination *announced)
{
    const struct rib_input *input = update->input;
    uint32_t depth = paths_depth(input->paths, announced);

    return ordering_has_come(input->ordering,
                             ordering_install_ms(input->ordering, input->snapshot, depth));
}

/* Only packets that are being delivered are worth waiting for, by the old route or by us as exit.
 */
static bool waits_in_main(const struct update *update, const struct rib_destination *destination,
                          const struct destination *announced)
{
    return update->input->ordering->orders_main && destination->next.primary &&
           !same_route(destination->current, destination->next) &&
           (destination->is_exit ||
            is_alive(update->input->snapshot, destination->current.primary, announced->family)) &&
           !step_has_come(update, announced);
}

static bool waits_in_substrate(const struct update *update, struct rib_destination *destination,
                               const struct destination *announced)
{
    if (destination->next.primary && step_has_come(update, announced))
        return false;
    if (!destination->current.primary)
        return true;
    if (!is_alive(update->input->snapshot, destination->current.primary, announced->family))
        return false;
    if (ordering_has_come(update->input->ordering, destination->expiry_ms))
        set_current(destination, (struct rib_route){0});
    return true;
}

static bool waits(const struct update *update, struct rib_destination *destination,
                  const struct destination *announced)
{
    switch (update->input->ordering->mode) {
    case ORDER_BY_DEPTH:
        return update->rib->is_main ? waits_in_main(update, destination, announced)
                                    : waits_in_substrate(update, destination, announced);
    case ORDER_LOCAL_DELAY:
        return stays_on_alternate(update, destination, announced->family);
    default:
        return false;
    }
}

/* Says whether the route in force changed. */
static bool update_destination(struct update *update, uint32_t number)
{
    struct rib_destination *destination = &update->rib->destinations.items[number];
    const struct destination *announced = &update->input->snapshot->destinations->items[number];
    bool is_new = destination->serial != announced->serial;

    if (is_new)
        forget(destination);
    destination->changed = is_new;
    destination->serial = announced->serial;
    if (announced->serial == 0)
        return false;
    if (is_new || update->input->paths_changed)
        find_next(update, destination, announced);

    /* A destination that is new to the network has no old routes to wait on; a new table has. */
    if ((is_new && update->rib->snapshot) || !waits(update, destination, announced)) {
        set_current(destination, destination->next);
        destination->is_exit = destination->next_is_exit;
        destination->on_alternate = false;
        destination->expiry_ms = 0;
    }
    return destination->changed;
}

static void count_routes(struct rib *rib)
{
    rib->route_count = rib->protected_count = 0;
    for (uint32_t number = 0; number < rib->destinations.count; number++) {
        struct rib_route route = rib->destinations.items[number].current;
        uint32_t prefixes = rib->snapshot->destinations->items[number].prefix_count;

        rib->route_count += route.primary ? prefixes : 0;
        rib->protected_count +=
            route.alternate || (route.primary && route.primary->count > 1) ? prefixes : 0;
    }
}

static bool is_overridden_here(const struct update *update, const struct prefix *prefix)
{
    return !update->rib->is_main && overrides_contain(update->input->overrides, prefix);
}

static void emit_entry(const struct update *update, const struct prefix_entry *entry)
{
    const struct rib *rib = update->rib;
    struct rib_route route = {0};

    if (entry->destination != NO_DESTINATION &&
        (rib->is_main || substrates_may_carry(update->input->snapshot, entry)))
        route = rib->destinations.items[entry->destination].current;
    if (!rib->is_main && !route.primary && entry->covered &&
        (entry->destination != NO_DESTINATION || !update->input->snapshot->has_legacy_router))
        route.primary = update->throw;
    if (!is_overridden_here(update, &entry->prefix))
        update->emit(update->context, &entry->prefix, route);
}

/* Slots may have gone to other prefixes. Those that have only moved get their routes again. */
static void withdraw_old_entries(const struct update *update, const struct snapshot *old)
{
    const struct snapshot *snapshot = update->input->snapshot;

    for (uint32_t page = 0; page < old->page_count; page++) {
        for (uint32_t i = 0; old->pages[page] != snapshot->pages[page] && i < PREFIX_PAGE_SIZE;
             i++) {
            const struct prefix *was = &old->pages[page]->entries[i].prefix;

            if (was->family && !prefix_equal(was, &snapshot->pages[page]->entries[i].prefix) &&
                !is_overridden_here(update, was))
                update->emit(update->context, was, (struct rib_route){0});
        }
    }
}

static void emit_overrides(const struct update *update, const struct overrides *overrides,
                           struct nexthop_set *set)
{
    for (size_t i = 0; overrides && i < overrides->local.count; i++)
        update->emit(update->context, &overrides->local.items[i], (struct rib_route){set, NULL});
}

static bool same_kinds_of_router(const struct snapshot *a, const struct snapshot *b)
{
    return a->has_legacy_router == b->has_legacy_router &&
           a->has_plain_router == b->has_plain_router && a->overrides_all == b->overrides_all;
}

static void emit_changes(const struct update *update, bool routes_changed)
{
    const struct rib *rib = update->rib;
    const struct snapshot *old = rib->snapshot, *snapshot = update->input->snapshot;
    bool all = !old || (!rib->is_main && !same_kinds_of_router(old, snapshot));

    if (old)
        withdraw_old_entries(update, old);
    if (!rib->is_main && rib->overrides != update->input->overrides) {
        emit_overrides(update, rib->overrides, NULL);
        emit_overrides(update, update->input->overrides, update->throw);
        all = true;
    }
    for (uint32_t page = 0; page < snapshot->page_count; page++) {
        bool whole = all || page >= old->page_count || old->pages[page] != snapshot->pages[page];

        for (uint32_t i = 0; (whole || routes_changed) && i < PREFIX_PAGE_SIZE; i++) {
            const struct prefix_entry *entry = &snapshot->pages[page]->entries[i];

            if (entry->prefix.family &&
                (whole || (entry->destination != NO_DESTINATION &&
                           rib->destinations.items[entry->destination].changed)))
                emit_entry(update, entry);
        }
    }
}

void rib_update(struct rib *rib, const struct rib_input *input, rib_route_fn *emit, void *context)
{
    size_t hop_count = 2 * (size_t)snapshot_root_degree(input->snapshot);
    struct update update = {
        .single_hops = xcalloc(hop_count, sizeof(struct nexthop_set *)),
        .rib = rib,
        .input = input,
        .throw = nexthop_set_of(rib->pool, &(struct kernel_route){.type = RTN_THROW}),
        .emit = emit,
        .context = context};
    bool routes_changed = false;

    ARRAY_EXTEND(rib->destinations, input->snapshot->destinations->count);
    for (uint32_t number = 0; number < rib->destinations.count; number++)
        routes_changed |= update_destination(&update, number);
    emit_changes(&update, routes_changed);

    snapshot_take(input->snapshot);
    snapshot_drop(rib->snapshot);
    rib->snapshot = input->snapshot;
    overrides_take(input->overrides);
    overrides_drop(rib->overrides);
    rib->overrides = input->overrides;
    count_routes(rib);

    for (size_t i = 0; i < hop_count; i++)
        nexthop_set_drop(update.single_hops[i]);
    free(update.single_hops);
    nexthop_set_drop(update.throw);
}
