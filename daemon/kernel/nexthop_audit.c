/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Finding out which of a worker's nexthops the kernel no longer has as they were made. */
#include "daemon/kernel/nexthops.h"

struct audit {
    struct nexthops *nexthops;
    struct hash_index by_id;
    uint32_t id;
};

static bool id_matches(const void *context, uint32_t slot)
{
    const struct audit *audit = context;

    return audit->nexthops->groups.items[slot]->id == audit->id;
}

static void tick_off(void *context, const struct kernel_nexthop *found)
{
    struct audit *audit = context;

    audit->id = found->id;
    if (found->members.count) {
        uint32_t slot = hash_index_find(&audit->by_id, found->id, id_matches, audit);
        struct nexthop_group *group =
            slot == HASH_ABSENT ? NULL : audit->nexthops->groups.items[slot];

        if (group)
            group->seen = members_equal(
                &found->members, group->copies.count ? group->copies.items : group->members.items,
                group->members.count, group->has_alternate);
        return;
    }
    ARRAY_EACH(single, audit->nexthops->singles)
        if (single->id == found->id)
            single->seen = single->ifindex == found->ifindex &&
                           prefix_equal(&single->gateway, &found->gateway);
}

static bool is_newly_lost(bool *lost, bool *seen, bool trust)
{
    bool news = trust && !*seen && !*lost;

    *lost |= news;
    *seen = false;
    return news;
}

size_t nexthops_audit(struct nexthops *nexthops)
{
    struct audit audit = {.nexthops = nexthops};
    struct error error;
    size_t lost = 0;

    for (uint32_t slot = 0; slot < nexthops->groups.count; slot++)
        if (nexthops->groups.items[slot])
            hash_index_add(&audit.by_id, nexthops->groups.items[slot]->id, slot);

    bool complete = nexthop_dump(nexthops->netlink, tick_off, &audit, &error);
    if (!complete)
        kernel_fault(nexthops->faults, "%s", error.message);
    ARRAY_EACH(group, nexthops->groups)
        lost += *group && is_newly_lost(&(*group)->lost, &(*group)->seen, complete);
    ARRAY_EACH(single, nexthops->singles) {
        lost += is_newly_lost(&single->lost, &single->seen, complete);
        if (single->lost && single->owner)
            single->owner->lost = true;
    }
    hash_index_free(&audit.by_id);
    return lost;
}
