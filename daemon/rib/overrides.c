/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "daemon/rib/overrides.h"

struct overrides *overrides_take(struct overrides *overrides)
{
    if (overrides)
        refcount_take(&overrides->references);
    return overrides;
}

void overrides_drop(struct overrides *overrides)
{
    if (!overrides || !refcount_drop(&overrides->references))
        return;
    free(overrides->local.items);
    free(overrides->advertised.items);
    free(overrides);
}

bool overrides_contain(const struct overrides *overrides, const struct prefix *prefix)
{
    return overrides && ARRAY_SEARCH(overrides->local, prefix, prefix_compare);
}

static bool same_prefixes(const struct prefix *a, const struct prefix *b, size_t count)
{
    return count == 0 || memcmp(a, b, count * sizeof(*a)) == 0;
}

bool overrides_equal(const struct overrides *a, const struct overrides *b)
{
    static const struct overrides none;

    a = a ? a : &none;
    b = b ? b : &none;
    return a->all == b->all && a->local.count == b->local.count &&
           a->advertised.count == b->advertised.count &&
           same_prefixes(a->local.items, b->local.items, a->local.count) &&
           same_prefixes(a->advertised.items, b->advertised.items, a->advertised.count);
}

/* Release 0.3 heeds only its own, and routers that disagree on a prefix bounce its packets. */
bool is_overridden_anywhere(const struct snapshot *snapshot, const struct prefix_entry *entry)
{
    return (entry->overridden || snapshot->overrides_all) && !snapshot->has_legacy_router;
}

/* Other software lists no overrides, and a default route is what its BGP routes would refine. */
bool substrates_may_carry(const struct snapshot *snapshot, const struct prefix_entry *entry)
{
    bool is_doubtful = entry->prefix.length == 0 && snapshot->has_plain_router;

    return !is_overridden_anywhere(snapshot, entry) &&
           (!is_doubtful || snapshot->has_legacy_router);
}
