/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "daemon/rib/preference.h"

/* What this router is to a prefix of IS-IS. */
enum role {
    ROLE_NONE,      /* it does not announce it, or only as a backup */
    ROLE_EXIT,      /* it is one of those that announce the least metric */
    ROLE_ONLY_EXIT, /* no other router announces it, so every path ends here anyway */
};

struct cover {
    uint32_t inside; /* more specific foreign routes that no other cover holds */
    enum role role;
};

struct visit {
    struct preference *preference;
    uint32_t cover;
    uint32_t count;
    struct overrides *overrides;
};

static uint32_t *covers_with_length(struct preference *preference, int family, unsigned length)
{
    return &preference->covers_by_length[family == AF_INET6][length];
}

/* The longest that holds the prefix and has at most this length; or PREFIX_ABSENT. */
static uint32_t find_cover(struct preference *preference, const struct prefix *prefix, int longest)
{
    uint32_t slot = PREFIX_ABSENT;

    for (int length = longest; length >= 0 && slot == PREFIX_ABSENT; length--) {
        if (*covers_with_length(preference, prefix->family, length)) {
            struct prefix outer = prefix_network(prefix, length);

            slot = prefix_set_find(&preference->covers, &outer);
        }
    }
    return slot;
}

static const struct prefix *foreign_prefix(const struct preference *preference, uint32_t slot)
{
    return &preference->foreign->prefixes.slots.items[slot];
}

static uint32_t cover_of_route(struct preference *preference, uint32_t foreign_slot)
{
    const struct prefix *prefix = foreign_prefix(preference, foreign_slot);

    return find_cover(preference, prefix, prefix->length);
}

void preference_route_changed(struct preference *preference, uint32_t foreign_slot)
{
    const struct prefix *prefix = foreign_prefix(preference, foreign_slot);
    uint32_t slot = cover_of_route(preference, foreign_slot);
    bool counts = foreign_best(preference->foreign, foreign_slot, &preference->circuits).exists &&
                  prefix_is_routable(prefix);

    ARRAY_EXTEND(preference->counted, foreign_slot + 1);

    int difference = counts - preference->counted.items[foreign_slot];
    preference->counted.items[foreign_slot] = counts;
    if (slot == PREFIX_ABSENT) {
        preference->changed |= preference->steered.count > 0;
    } else if (preference->covers.slots.items[slot].length == prefix->length) {
        preference->changed = true;
    } else {
        struct cover *cover = &preference->cover_of.items[slot];

        cover->inside += difference;
        preference->changed |= cover->inside <= MAX_OVERRIDES_PER_COVER + 1;
    }
}

static bool is_inside(const struct visit *visit, uint32_t foreign_slot)
{
    return visit->preference->counted.items[foreign_slot] &&
           cover_of_route(visit->preference, foreign_slot) == visit->cover;
}

static void count_inside(void *context, uint32_t foreign_slot)
{
    struct visit *visit = context;

    visit->count += is_inside(visit, foreign_slot);
}

/* The slot of the foreign routes for just this prefix, if any counts; or PREFIX_ABSENT. */
static uint32_t find_counted(const struct preference *preference, const struct prefix *prefix)
{
    uint32_t slot = prefix_set_find(&preference->foreign->prefixes, prefix);

    return slot != PREFIX_ABSENT && preference->counted.items[slot] ? slot : PREFIX_ABSENT;
}

/* A cover takes its routes from the next one out, and gives them back when it goes. */
static void move_routes(struct preference *preference, uint32_t slot, int sign)
{
    const struct prefix *prefix = &preference->covers.slots.items[slot];
    uint32_t outer = find_cover(preference, prefix, prefix->length - 1);
    uint32_t moved = preference->cover_of.items[slot].inside +
                     (find_counted(preference, prefix) != PREFIX_ABSENT);

    if (outer != PREFIX_ABSENT)
        preference->cover_of.items[outer].inside -= sign * moved;
    preference->changed |= moved > 0 || preference->steered.count > 0;
}

static void set_cover(struct preference *preference, const struct prefix *prefix, enum role role)
{
    uint32_t before = preference->covers.count, slot = prefix_set_add(&preference->covers, prefix);
    struct visit visit = {.preference = preference, .cover = slot};

    if (preference->covers.count == before) {
        preference->changed |= preference->cover_of.items[slot].role != role;
        preference->cover_of.items[slot].role = role;
        return;
    }
    ++*covers_with_length(preference, prefix->family, prefix->length);
    prefix_set_visit_inside(&preference->foreign->prefixes, prefix, count_inside, &visit);
    ARRAY_EXTEND(preference->cover_of, slot + 1);
    preference->cover_of.items[slot] = (struct cover){visit.count, role};
    move_routes(preference, slot, 1);
}

static void remove_cover(struct preference *preference, const struct prefix *prefix)
{
    uint32_t slot = prefix_set_find(&preference->covers, prefix);

    move_routes(preference, slot, -1);
    --*covers_with_length(preference, prefix->family, prefix->length);
    prefix_set_remove(&preference->covers, slot);
}

static enum role role_in(const struct snapshot *snapshot, const struct prefix_entry *entry)
{
    const struct destination *destination = &snapshot->destinations->items[entry->destination];
    const struct origin *origins = snapshot_origins(snapshot, destination);

    if (origins[0].node != ROOT_NODE || origins[0].metric > 0)
        return ROLE_NONE;
    return origins[destination->origin_count - 1].node == ROOT_NODE ? ROLE_ONLY_EXIT : ROLE_EXIT;
}

void preference_take_snapshot(struct preference *preference, struct snapshot *snapshot)
{
    struct snapshot *old = preference->snapshot;

    for (uint32_t slot = 0; old && slot < snapshot_slot_count(old); slot++) {
        const struct prefix_entry *was = snapshot_entry(old, slot);
        const struct prefix_entry *now = snapshot_entry(snapshot, slot);

        if (was != now && was->destination != NO_DESTINATION &&
            (now->destination == NO_DESTINATION || !prefix_equal(&was->prefix, &now->prefix)))
            remove_cover(preference, &was->prefix);
    }
    for (uint32_t slot = 0; slot < snapshot_slot_count(snapshot); slot++) {
        const struct prefix_entry *now = snapshot_entry(snapshot, slot);
        bool same = old && slot < snapshot_slot_count(old) && snapshot_entry(old, slot) == now;

        if (!same && now->destination != NO_DESTINATION)
            set_cover(preference, &now->prefix, role_in(snapshot, now));
    }
    preference->snapshot = snapshot_take(snapshot);
    snapshot_drop(old);
}

static void list(struct overrides *overrides, const struct prefix *prefix, bool advertised)
{
    ARRAY_PUSH(overrides->local, *prefix);
    if (advertised)
        ARRAY_PUSH(overrides->advertised, *prefix);
}

/* The subnet of a configured interface is about to be a prefix of IS-IS, and so is no news. */
static void list_inside(void *context, uint32_t foreign_slot)
{
    const struct visit *visit = context;
    const struct preference *preference = visit->preference;

    if (!is_inside(visit, foreign_slot))
        return;

    int connected =
        foreign_best(preference->foreign, foreign_slot, &preference->circuits).connected_ifindex;
    list(visit->overrides, foreign_prefix(preference, foreign_slot),
         visit->cover != PREFIX_ABSENT && !ifindexes_contain(&preference->interfaces, connected));
}

/*
 * A packet that ends at a connected subnet has arrived, whichever router it was on its way to. An
 * exit's own route is what it announces, and matters to others only if it may lead back to them.
 */
static void list_cover(struct preference *preference, struct overrides *overrides, uint32_t slot)
{
    const struct prefix *prefix = &preference->covers.slots.items[slot];
    const struct cover *cover = &preference->cover_of.items[slot];
    uint32_t same = find_counted(preference, prefix);
    struct foreign_best best = {0};

    if (same != PREFIX_ABSENT)
        best = foreign_best(preference->foreign, same, &preference->circuits);

    bool wins = best.exists && best.metric <= ROUTE_METRIC;
    /* An exit has no route of IS-IS, so there even a floating route is in use. */
    bool diverts = cover->role == ROLE_EXIT ? best.may_reenter : wins && !best.connected_ifindex;
    if (diverts || cover->inside > MAX_OVERRIDES_PER_COVER) {
        list(overrides, prefix, true);
        return;
    }
    if (wins && cover->role == ROLE_NONE)
        list(overrides, prefix, false);
    if (cover->inside)
        prefix_set_visit_inside(&preference->foreign->prefixes, prefix, list_inside,
                                &(struct visit){preference, slot, 0, overrides});
}

static bool lies_in_foreign_route(const struct preference *preference, const struct prefix *prefix)
{
    for (unsigned length = 0; length <= prefix->length; length++) {
        struct prefix outer = prefix_network(prefix, length);

        if (find_counted(preference, &outer) != PREFIX_ABSENT)
            return true;
    }
    return false;
}

static void list_steered(struct preference *preference, struct overrides *overrides,
                         const struct prefix *prefix)
{
    const struct prefix_set *routes = &preference->foreign->prefixes;
    struct visit visit = {preference, PREFIX_ABSENT, 0, overrides};

    if (find_cover(preference, prefix, prefix->length) != PREFIX_ABSENT)
        return;

    bool whole = lies_in_foreign_route(preference, prefix);
    if (!whole)
        prefix_set_visit_inside(routes, prefix, count_inside, &visit);
    if (whole || visit.count > MAX_OVERRIDES_PER_COVER)
        list(overrides, prefix, false);
    else if (visit.count)
        prefix_set_visit_inside(routes, prefix, list_inside, &visit);
}

struct overrides *preference_list_overrides(struct preference *preference)
{
    struct overrides *overrides = xcalloc(1, sizeof(*overrides));
    size_t kept = 0;

    for (uint32_t slot = 0; slot < preference->covers.slots.count; slot++)
        if (preference->covers.slots.items[slot].family &&
            preference->cover_of.items[slot].role != ROLE_ONLY_EXIT)
            list_cover(preference, overrides, slot);
    ARRAY_EACH(prefix, preference->steered)
        list_steered(preference, overrides, prefix);

    overrides->all = overrides->advertised.count > MAX_OVERRIDES;
    if (overrides->all)
        ARRAY_FREE(overrides->advertised);
    ARRAY_SORT(overrides->advertised, prefix_compare);
    ARRAY_SORT(overrides->local, prefix_compare);
    ARRAY_EACH(prefix, overrides->local)
        if (kept == 0 || !prefix_equal(prefix, &overrides->local.items[kept - 1]))
            overrides->local.items[kept++] = *prefix;
    overrides->local.count = kept;
    preference->changed = false;
    return overrides;
}

void preference_free(struct preference *preference)
{
    snapshot_drop(preference->snapshot);
    prefix_set_free(&preference->covers);
    free(preference->circuits.list.items);
    free(preference->interfaces.list.items);
    free(preference->steered.items);
    free(preference->cover_of.items);
    free(preference->counted.items);
}
