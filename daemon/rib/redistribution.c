/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "daemon/rib/redistribution.h"

enum state {
    WITHHELD,
    ANNOUNCED,
    ANNOUNCED_AS_BACKUP,
};

static bool is_permitted(const struct redistribution_policy *policy, const struct prefix *prefix)
{
    return (policy->defaults && prefix->length == 0) ||
           (policy->kernel && prefix_is_routable(prefix) &&
            filter_permits(&policy->filter, prefix));
}

static enum state judge(const struct redistribution *redistribution, uint32_t slot)
{
    const struct redistribution_policy *policy = &redistribution->policy;

    if (!is_permitted(policy, &redistribution->foreign->prefixes.slots.items[slot]))
        return WITHHELD;

    struct foreign_best best = foreign_best(redistribution->foreign, slot, &policy->interfaces);
    if (!best.exists || ifindexes_contain(&policy->interfaces, best.connected_ifindex))
        return WITHHELD;
    return best.metric > ROUTE_METRIC && !best.connected_ifindex ? ANNOUNCED_AS_BACKUP : ANNOUNCED;
}

static void reconsider(struct redistribution *redistribution, uint32_t slot, bool metric_changed)
{
    enum state state = judge(redistribution, slot);

    ARRAY_EXTEND(redistribution->state, slot + 1);
    if (state != redistribution->state.items[slot] || (metric_changed && state != WITHHELD))
        ARRAY_PUSH(
            redistribution->changes,
            {redistribution->foreign->prefixes.slots.items[slot], state != WITHHELD,
             redistribution->policy.metric + (state == ANNOUNCED_AS_BACKUP ? FLOATING_METRIC : 0)});
    redistribution->state.items[slot] = state;
}

void redistribution_route_changed(struct redistribution *redistribution, uint32_t foreign_slot)
{
    reconsider(redistribution, foreign_slot, false);
}

void redistribution_set_policy(struct redistribution *redistribution,
                               struct redistribution_policy policy)
{
    const struct prefix_set *prefixes = &redistribution->foreign->prefixes;
    bool metric_changed = policy.metric != redistribution->policy.metric;

    redistribution_policy_free(&redistribution->policy);
    redistribution->policy = policy;
    for (uint32_t slot = 0; slot < prefixes->slots.count; slot++)
        if (prefixes->slots.items[slot].family)
            reconsider(redistribution, slot, metric_changed);
}

void redistribution_policy_free(struct redistribution_policy *policy)
{
    ARRAY_FREE(policy->filter.rules);
    ARRAY_FREE(policy->interfaces.list);
}

void redistribution_free(struct redistribution *redistribution)
{
    redistribution_policy_free(&redistribution->policy);
    ARRAY_FREE(redistribution->state);
    ARRAY_FREE(redistribution->changes);
}
