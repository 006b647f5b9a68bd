/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "daemon/kernel/nexthops.h"

#include <errno.h>

enum {
    MAX_SHARING_PREFIXES = 8,
    /* On carrier loss the kernel waits for RCU once per copy, so a table has few such groups. */
    MIN_COPYING_PREFIXES = 256,
    MAX_COPYING_GROUPS = 16,
    /* Divides evenly among up to six equal paths, and still leaves an alternate none. */
    BUCKETS = 120,
    SINGLE_PATH_BUCKETS = 4,
};

static uint32_t new_id(struct nexthops *nexthops)
{
    uint32_t id;

    do
        id = ++*nexthops->last_id;
    while (id == 0 || id >= UNREACHABLE_ID);
    return id;
}

static void single_refused(void *context, const struct refusal *refusal)
{
    struct nexthops *nexthops = context;
    struct single_hop *single = &nexthops->singles.items[refusal->tag];

    /* The first two mean that the link has just failed, and news of it is on its way. */
    if (refusal->code != ENETDOWN && refusal->code != ENODEV)
        kernel_fault(nexthops->faults, "the kernel refused the next hop %s: %s",
                     prefix_format_address(&single->gateway).text, refusal->reason);
    single->id = 0;
    single->lost = nexthops->incomplete = true;
    if (single->owner)
        single->owner->lost = true;
}

static size_t create_single(struct nexthops *nexthops, struct single_hop single)
{
    size_t at = nexthops->singles.count;

    single.id = new_id(nexthops);
    single.used = true;
    ARRAY_PUSH(nexthops->singles, single);
    nexthop_begin_single(nexthops->netlink, single.id, single.ifindex, &single.gateway,
                         single.onlink);
    netlink_queue(nexthops->netlink, single_refused, nexthops, at);
    return at;
}

static size_t find_or_create_single(struct nexthops *nexthops, const struct next_hop *hop,
                                    const struct prefix *gateway)
{
    ARRAY_EACH(single, nexthops->singles) {
        if (!single->lost && single->serial == hop->serial &&
            prefix_equal(&single->gateway, gateway)) {
            single->used = true;
            return single - nexthops->singles.items;
        }
    }
    return create_single(nexthops,
                         (struct single_hop){.serial = hop->serial,
                                             .ifindex = hop->ifindex,
                                             .gateway = *gateway,
                                             .onlink = hop->onlink && gateway->family == AF_INET});
}

void nexthops_prepare(struct nexthops *nexthops, const struct snapshot *snapshot,
                      uint32_t hop_count)
{
    nexthops->incomplete = false;
    nexthops->copying_prefixes =
        MAX(MIN_COPYING_PREFIXES, snapshot_slot_count(snapshot) / MAX_COPYING_GROUPS);
    nexthops->single_of.count = nexthops->pinned.count = 0;
    ARRAY_EACH(single, nexthops->singles)
        single->used = single->owner != NULL;

    for (uint32_t i = 0; i < 2 * hop_count; i++) {
        const struct next_hop *hop = &snapshot->hops[i / 2];
        const struct prefix *gateway = next_hop_gateway(hop, i % 2 ? AF_INET6 : AF_INET);
        ARRAY_PUSH(nexthops->single_of,
                   gateway->family ? find_or_create_single(nexthops, hop, gateway) : UINT32_MAX);
    }
    netlink_flush(nexthops->netlink);
    ARRAY_EACH(at, nexthops->single_of)
        *at = *at == UINT32_MAX ? 0 : nexthops->singles.items[*at].id;
}

static void add_member(const struct nexthops *nexthops, struct members *members, uint32_t arc,
                       int family)
{
    uint32_t id = arc == NO_ARC ? 0 : nexthops->single_of.items[2 * arc + (family == AF_INET6)];

    if (id)
        members->ids[members->count++] = id;
}

static void members_of(const struct nexthops *nexthops, const struct choice *choice, int family,
                       struct members *members)
{
    members->count = 0;
    for (uint32_t i = 0; i < choice->count; i++)
        add_member(nexthops, members, choice->arcs[i], family);

    uint32_t primaries = members->count;
    add_member(nexthops, members, choice->alternate, family);
    members->has_alternate = primaries > 0 && members->count > primaries;
}

static bool has_members(const struct nexthop_group *group, const struct members *members)
{
    return members_equal(members, group->members.items, group->members.count, group->has_alternate);
}

/* The group's number of members if it has no such one. */
static size_t position_of(const struct nexthop_group *group, uint32_t id)
{
    size_t at = 0;

    while (at < group->members.count && group->members.items[at] != id)
        at++;
    return at;
}

/* Whether deleting some members leaves these, in their order and with fitting weights. */
static bool shrinks_to(const struct nexthop_group *group, const struct members *members)
{
    size_t next = 0;

    for (uint32_t i = 0; i < members->count; i++) {
        size_t at = position_of(group, members->ids[i]);

        if (at < next || at == group->members.count)
            return false;
        next = at + 1;
    }
    return members->count == 1 ||
           members->has_alternate == (group->has_alternate && next == group->members.count);
}

static uint32_t make_copy(struct nexthops *nexthops, struct nexthop_group *group, uint32_t id)
{
    const struct single_hop *original = nexthops->singles.items;

    while (original->id != id)
        original++;

    struct single_hop copy = *original;
    copy.serial = 0;
    copy.owner = group;

    size_t at = create_single(nexthops, copy);
    return nexthops->singles.items[at].id;
}

/* Those not among `kept` are deleted at the end of the round. */
static void give_up_copies(struct nexthops *nexthops, const struct nexthop_group *group,
                           const struct members *kept)
{
    ARRAY_EACH(single, nexthops->singles) {
        if (single->owner != group)
            continue;
        single->used = false;
        for (uint32_t i = 0; i < kept->count; i++)
            single->used |= kept->ids[i] == single->id;
        single->owner = single->used ? single->owner : NULL;
    }
}

static uint64_t hash_members(const uint32_t *ids, size_t count)
{
    return hash_bytes(HASH_START, ids, count * sizeof(*ids));
}

struct shared_key {
    const struct nexthops *nexthops;
    const struct members *members;
};

static bool shared_matches(const void *context, uint32_t slot)
{
    const struct shared_key *key = context;
    const struct nexthop_group *group = key->nexthops->groups.items[slot];

    return !group->lost && has_members(group, key->members);
}

static void group_refused(void *context, const struct refusal *refusal)
{
    struct nexthops *nexthops = context;
    /* NOLINTNEXTLINE(performance-no-int-to-ptr): the tag is this pointer */
    struct nexthop_group *group = (struct nexthop_group *)(uintptr_t)refusal->tag;
    bool lacks_a_copy = group->lost; /* whose refusal has been judged */

    group->lost = true;
    if (refusal->code == ENOENT)
        return; /* it went with its last member's carrier, and so did its routes */
    if (refusal->code == EEXIST)
        group->id = 0; /* another program's, and not ours to delete */
    else if (!lacks_a_copy)
        kernel_fault(nexthops->faults, "the kernel refused a nexthop group: %s", refusal->reason);
    nexthops->incomplete = true;
}

static void set_members(struct nexthops *nexthops, struct nexthop_group *group,
                        const struct members *members, bool copied)
{
    bool create = group->members.count == 0, was_copied = group->copies.count > 0;
    bool by_deletion = copied && was_copied && shrinks_to(group, members);
    struct members in_kernel = *members;

    for (uint32_t i = 0; copied && i < members->count; i++) {
        size_t at = position_of(group, members->ids[i]);

        in_kernel.ids[i] = at < group->copies.count ? group->copies.items[at]
                                                    : make_copy(nexthops, group, members->ids[i]);
    }
    if (was_copied)
        give_up_copies(nexthops, group, &in_kernel);
    group->members.count = group->copies.count = 0;
    ARRAY_APPEND(group->members, members->ids, members->count);
    if (copied)
        ARRAY_APPEND(group->copies, in_kernel.ids, members->count);
    group->has_alternate = members->has_alternate;
    if (by_deletion)
        return;
    nexthop_begin_group(nexthops->netlink, group->id, create, &in_kernel, group->buckets);
    netlink_queue(nexthops->netlink, group_refused, nexthops, (uintptr_t)group);
}

static struct nexthop_group *create_group(struct nexthops *nexthops, const struct members *members,
                                          uint32_t prefix_count, bool resilient)
{
    bool exclusive = prefix_count > MAX_SHARING_PREFIXES;
    struct nexthop_group *group = xcalloc(1, sizeof(*group));
    uint32_t slot = ARRAY_TAKE_SLOT(nexthops->groups, nexthops->free_slots);

    nexthops->groups.items[slot] = group;
    group->id = new_id(nexthops);
    group->exclusive = exclusive;
    /* A group of its own must be able to take an alternate later. */
    if (exclusive ? resilient : members->has_alternate)
        group->buckets = exclusive || members->count > 2 ? BUCKETS : SINGLE_PATH_BUCKETS;
    if (!exclusive)
        hash_index_add(&nexthops->shared, hash_members(members->ids, members->count), slot);
    set_members(nexthops, group, members, prefix_count >= nexthops->copying_prefixes);
    return group;
}

static struct nexthop_group *find_group(struct nexthops *nexthops, struct nexthop_group *old,
                                        const struct members *members, uint32_t prefix_count,
                                        bool resilient)
{
    if (old && !old->lost && old->exclusive && (old->buckets || !members->has_alternate)) {
        bool copied = prefix_count >= nexthops->copying_prefixes;

        if (!has_members(old, members) || (copied && old->copies.count == 0))
            set_members(nexthops, old, members, copied);
        return old;
    }
    if (prefix_count > MAX_SHARING_PREFIXES)
        return create_group(nexthops, members, prefix_count, resilient);
    if (old && !old->lost && has_members(old, members))
        return old;

    uint32_t slot = hash_index_find(&nexthops->shared, hash_members(members->ids, members->count),
                                    shared_matches, &(struct shared_key){nexthops, members});
    return slot == HASH_ABSENT ? create_group(nexthops, members, prefix_count, resilient)
                               : nexthops->groups.items[slot];
}

struct nexthop_group *nexthops_bind(struct nexthops *nexthops, struct nexthop_group *old,
                                    const struct destination *destination,
                                    const struct choice *choice, bool resilient)
{
    struct nexthop_group *group = NULL;
    struct members members;

    members_of(nexthops, choice, destination->family, &members);
    if (choice->count && members.count == 0)
        return old; /* the kernel refused those hops, so the routes stay as they are */
    if (members.count) {
        group = find_group(nexthops, old, &members, destination->prefix_count, resilient);
        group->users++;
    }
    nexthops_release(old);
    return group;
}

void nexthops_release(struct nexthop_group *group)
{
    if (group)
        group->users--;
}

void nexthops_pin(struct nexthops *nexthops, uint32_t id)
{
    if (nexthops->pinned.count == 0 || nexthops->pinned.items[nexthops->pinned.count - 1] != id)
        ARRAY_PUSH(nexthops->pinned, id);
    nexthops->incomplete = true;
}

static void delete_object(struct nexthops *nexthops, uint32_t id)
{
    if (id == 0)
        return;
    nexthop_begin_delete(nexthops->netlink, id);
    netlink_queue(nexthops->netlink, deletion_refused, nexthops->faults, 0);
}

static void free_group(struct nexthop_group *group)
{
    if (!group)
        return;
    free(group->members.items);
    free(group->copies.items);
    free(group);
}

void nexthops_collect(struct nexthops *nexthops)
{
    ARRAY_SORT(nexthops->pinned, compare_uint32);
    for (uint32_t slot = 0; slot < nexthops->groups.count; slot++) {
        struct nexthop_group *group = nexthops->groups.items[slot];

        if (!group || group->users || ARRAY_SEARCH(nexthops->pinned, &group->id, compare_uint32))
            continue;
        delete_object(nexthops, group->id);
        if (group->copies.count)
            give_up_copies(nexthops, group, &(struct members){0});
        if (!group->exclusive)
            hash_index_remove(&nexthops->shared,
                              hash_members(group->members.items, group->members.count), slot);
        free_group(group);
        nexthops->groups.items[slot] = NULL;
        ARRAY_PUSH(nexthops->free_slots, slot);
    }
    for (size_t i = nexthops->singles.count; i-- > 0;) {
        if (nexthops->singles.items[i].used && !nexthops->singles.items[i].lost)
            continue;
        delete_object(nexthops, nexthops->singles.items[i].id);
        ARRAY_REMOVE(nexthops->singles, i);
    }
    netlink_flush(nexthops->netlink);
}

void nexthops_free(struct nexthops *nexthops)
{
    ARRAY_EACH(group, nexthops->groups)
        free_group(*group);
    hash_index_free(&nexthops->shared);
    free(nexthops->singles.items);
    free(nexthops->single_of.items);
    free(nexthops->groups.items);
    free(nexthops->free_slots.items);
    free(nexthops->pinned.items);
}
