/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "proto/isis/fragments.h"

#include "base/hash.h"

enum {
    UNPLACED = -1,
    /* TLV headers: three kinds of item, each TLV at least four fifths full. */
    TLV_OVERHEAD = 24,
    NARROW_TLV_OVERHEAD = 16,
    /* A service's digest decides which of the last fragments holds it. */
    SERVICE_FRAGMENTS = 8,
    FIRST_SERVICE_FRAGMENT = FRAGMENT_COUNT - SERVICE_FRAGMENTS,
    /* Likewise for the overrides, in the fragments before those. */
    OVERRIDE_FRAGMENTS = 4,
    FIRST_OVERRIDE_FRAGMENT = FIRST_SERVICE_FRAGMENT - OVERRIDE_FRAGMENTS,
    /* Prefixes leave the ones before those, and half of the first, to links. */
    PREFIX_FRAGMENTS = FIRST_OVERRIDE_FRAGMENT - 4,
};

struct placed_prefix {
    uint32_t metric;
    int16_t fragment;
    bool external;
};

void fragments_init(struct fragments *fragments, unsigned lsp_size)
{
    *fragments =
        (struct fragments){.room = lsp_size - LSP_HEADER_SIZE - AUTH_USUAL_TLV_SIZE - TLV_OVERHEAD};
}

void fragments_free(struct fragments *fragments)
{
    for (size_t i = 0; i < FRAGMENT_COUNT; i++) {
        free(fragments->all[i].prefixes.items);
        free(fragments->all[i].service_digests.items);
        free(fragments->all[i].overrides.items);
    }
    prefix_set_free(&fragments->prefixes);
    free(fragments->links.list.items);
    free(fragments->placed.items);
    free(fragments->waiting.items);
}

static unsigned room_in(const struct fragments *fragments, unsigned number)
{
    return fragments->room - fragments->overhead - (number == 0 ? fragments->reserved : 0);
}

static void account(struct fragments *fragments, int number, int bytes)
{
    if (number != UNPLACED) {
        fragments->all[number].used += bytes;
        fragments->all[number].changed = true;
    }
}

bool fragments_add_prefix(struct fragments *fragments, const struct prefix *prefix, uint32_t metric,
                          bool external)
{
    uint32_t before = fragments->prefixes.count;
    uint32_t slot = prefix_set_add(&fragments->prefixes, prefix);

    ARRAY_EXTEND(fragments->placed, slot + 1);

    struct placed_prefix *placed = &fragments->placed.items[slot];
    if (fragments->prefixes.count > before) {
        placed->fragment = UNPLACED;
        ARRAY_PUSH(fragments->waiting, slot);
    } else if (placed->metric == metric && placed->external == external) {
        return false;
    }
    placed->metric = metric;
    placed->external = external;
    account(fragments, placed->fragment, 0);
    return true;
}

static void lift_prefix(struct fragments *fragments, uint32_t slot)
{
    int number = fragments->placed.items[slot].fragment;
    size_t at = 0;

    if (number == UNPLACED)
        return;
    while (fragments->all[number].prefixes.items[at] != slot)
        at++;
    ARRAY_REMOVE(fragments->all[number].prefixes, at);
    account(fragments, number,
            -(int)compose_prefix_size(&fragments->prefixes.slots.items[slot], fragments->style));
    fragments->placed.items[slot].fragment = UNPLACED;
}

bool fragments_remove_prefix(struct fragments *fragments, const struct prefix *prefix)
{
    uint32_t slot = prefix_set_find(&fragments->prefixes, prefix);

    if (slot == PREFIX_ABSENT)
        return false;
    lift_prefix(fragments, slot);
    prefix_set_remove(&fragments->prefixes, slot);
    return true;
}

static void lift_link(struct fragments *fragments, struct placed_link *placed)
{
    account(fragments, placed->fragment, -(int)compose_link_size(&placed->link, fragments->style));
    placed->fragment = UNPLACED;
}

static bool put_link(struct fragments *fragments, struct placed_link *placed, int number)
{
    size_t size = compose_link_size(&placed->link, fragments->style);

    if (number == UNPLACED || fragments->all[number].used + size > room_in(fragments, number))
        return false;
    placed->fragment = number;
    account(fragments, number, size);
    return true;
}

/* Fragments are marked as changed too readily here; one that comes out the same is not sent. */
void fragments_set_links(struct fragments *fragments, struct own_links links)
{
    ARRAY_EACH(old, fragments->links.list)
        account(fragments, old->fragment, -(int)compose_link_size(&old->link, fragments->style));
    ARRAY_EACH(fresh, links.list) {
        fresh->fragment = UNPLACED;
        ARRAY_EACH(old, fragments->links.list)
            if (old->circuit_id == fresh->circuit_id)
                put_link(fragments, fresh, old->fragment);
    }
    free(fragments->links.list.items);
    fragments->links = links;
}

bool fragments_set_services(struct fragments *fragments, const uint32_t *digests, size_t count)
{
    struct fragment *first = &fragments->all[FIRST_SERVICE_FRAGMENT];
    unsigned used[SERVICE_FRAGMENTS] = {0};

    /* A sixteenth of each goes to the subtypes that begin its TLVs. */
    for (size_t i = 0; i < count; i++)
        if ((used[digests[i] % SERVICE_FRAGMENTS] += sizeof(*digests)) > fragments->room / 16 * 15)
            return false;
    for (size_t i = 0; i < SERVICE_FRAGMENTS; i++) {
        first[i].changed |= first[i].used || used[i];
        first[i].used = used[i];
        first[i].service_digests.count = 0;
    }
    for (size_t i = 0; i < count; i++)
        ARRAY_PUSH(first[digests[i] % SERVICE_FRAGMENTS].service_digests, digests[i]);
    for (size_t i = 0; i < SERVICE_FRAGMENTS; i++)
        ARRAY_SORT(first[i].service_digests, compare_uint32);
    return true;
}

bool fragments_set_overrides(struct fragments *fragments, const struct prefix *sorted, size_t count)
{
    struct fragment *first = &fragments->all[FIRST_OVERRIDE_FRAGMENT];

    for (size_t i = 0; i < OVERRIDE_FRAGMENTS; i++) {
        first[i].changed |= first[i].used > 0;
        first[i].used = first[i].overrides.count = 0;
    }
    for (const struct prefix *prefix = sorted; prefix < sorted + count; prefix++) {
        struct fragment *fragment =
            &first[(hash_bytes(HASH_START, prefix, sizeof(*prefix)) >> 32) % OVERRIDE_FRAGMENTS];

        fragment->changed = true;
        fragment->used += 1 + (prefix->length + 7) / 8;
        ARRAY_PUSH(fragment->overrides, *prefix);
        if (fragment->used > fragments->room / 16 * 15) {
            fragments_set_overrides(fragments, sorted, 0);
            return false;
        }
    }
    return true;
}

void fragments_reserve(struct fragments *fragments, unsigned bytes)
{
    struct fragment *zero = &fragments->all[0];

    fragments->reserved = bytes;
    while (zero->used > room_in(fragments, 0) && zero->prefixes.count) {
        uint32_t slot = zero->prefixes.items[zero->prefixes.count - 1];
        lift_prefix(fragments, slot);
        ARRAY_PUSH(fragments->waiting, slot);
    }
    ARRAY_EACH(placed, fragments->links.list)
        if (zero->used > room_in(fragments, 0) && placed->fragment == 0)
            lift_link(fragments, placed);
}

static bool is_waiting(const struct fragments *fragments, uint32_t slot)
{
    return fragments->prefixes.slots.items[slot].family &&
           fragments->placed.items[slot].fragment == UNPLACED;
}

static bool put_prefix(struct fragments *fragments, uint32_t slot, unsigned number, unsigned limit)
{
    size_t size = compose_prefix_size(&fragments->prefixes.slots.items[slot], fragments->style);

    if (fragments->all[number].used + size > limit)
        return false;
    ARRAY_PUSH(fragments->all[number].prefixes, slot);
    fragments->placed.items[slot].fragment = (int16_t)number;
    account(fragments, number, size);
    return true;
}

void fragments_suggest(struct fragments *fragments, const struct prefix *prefix, unsigned fragment)
{
    uint32_t slot = prefix_set_find(&fragments->prefixes, prefix);

    if (slot != PREFIX_ABSENT && is_waiting(fragments, slot) && fragment < PREFIX_FRAGMENTS)
        put_prefix(fragments, slot, fragment, room_in(fragments, fragment));
}

void fragments_set_format(struct fragments *fragments, enum metric_style style,
                          unsigned auth_tlv_size)
{
    unsigned overhead = MAX(auth_tlv_size, AUTH_USUAL_TLV_SIZE) - AUTH_USUAL_TLV_SIZE +
                        (style == METRICS_WIDE ? 0 : NARROW_TLV_OVERHEAD);

    if (style == fragments->style && overhead == fragments->overhead)
        return;
    ARRAY_EACH(placed, fragments->links.list)
        lift_link(fragments, placed);
    fragments->style = style;
    fragments->overhead = overhead;
    for (unsigned number = 0; number < PREFIX_FRAGMENTS; number++) {
        struct fragment *fragment = &fragments->all[number];
        size_t count = fragment->prefixes.count;

        fragment->changed |= count > 0;
        fragment->used = fragment->prefixes.count = 0;
        for (size_t i = 0; i < count; i++) {
            uint32_t slot = fragment->prefixes.items[i];

            fragments->placed.items[slot].fragment = UNPLACED;
            if (!put_prefix(fragments, slot, number, room_in(fragments, number)))
                ARRAY_PUSH(fragments->waiting, slot);
        }
    }
}

static bool place_prefix(struct fragments *fragments, uint32_t slot)
{
    for (unsigned number = 0; number < PREFIX_FRAGMENTS; number++)
        if (put_prefix(fragments, slot, number, room_in(fragments, number) / (number == 0 ? 2 : 1)))
            return true;
    return false;
}

size_t fragments_place(struct fragments *fragments)
{
    size_t links_left = 0, prefixes_left = 0;
    bool full = false;

    ARRAY_EACH(placed, fragments->links.list) {
        for (int number = 0; number < FIRST_OVERRIDE_FRAGMENT && placed->fragment == UNPLACED;
             number++)
            put_link(fragments, placed, number);
        links_left += placed->fragment == UNPLACED;
    }
    ARRAY_EACH(slot, fragments->waiting) {
        if (!is_waiting(fragments, *slot))
            continue;
        full = full || !place_prefix(fragments, *slot);
        if (full)
            fragments->waiting.items[prefixes_left++] = *slot;
    }
    fragments->waiting.count = prefixes_left;
    if (prefixes_left == 0)
        ARRAY_FREE(fragments->waiting);
    return links_left + prefixes_left;
}

/* One kind of TLV at a time, as each change of kind begins a new TLV. */
static void compose_prefixes(const struct fragments *fragments, const struct fragment *fragment,
                             struct composer *pdu)
{
    static const struct pass {
        int family;
        enum metric_style skipped_in;
        bool narrow, external;
    } passes[] = {
        {AF_INET, METRICS_WIDE, true, false},
        {AF_INET, METRICS_WIDE, true, true},
        {AF_INET, METRICS_NARROW, false, false},
        {AF_INET6, 0, false, false},
    };

    for (const struct pass *pass = passes; pass < passes + LENGTH_OF(passes); pass++) {
        if (pass->family == AF_INET && pass->skipped_in == fragments->style)
            continue;
        ARRAY_EACH(slot, fragment->prefixes) {
            const struct placed_prefix *placed = &fragments->placed.items[*slot];
            struct lsp_prefix item = {fragments->prefixes.slots.items[*slot], placed->metric};

            if (item.prefix.family != pass->family)
                continue;
            if (pass->family == AF_INET && fragments->style != METRICS_WIDE)
                item.metric = MIN(item.metric, NARROW_MAX_METRIC);
            if (!pass->narrow)
                compose_prefix(pdu, &item, placed->external);
            else if (placed->external == pass->external)
                compose_narrow_prefix(pdu, &item, placed->external);
        }
    }
}

void fragments_compose(const struct fragments *fragments, unsigned fragment, struct composer *pdu)
{
    ARRAY(struct own_link) links = {0};

    ARRAY_EACH(placed, fragments->links.list)
        if (placed->fragment == (int)fragment)
            ARRAY_PUSH(links, placed->link);
    compose_links(pdu, links.items, links.count, fragments->style);
    free(links.items);
    compose_prefixes(fragments, &fragments->all[fragment], pdu);
    ARRAY_EACH(digest, fragments->all[fragment].service_digests)
        compose_service_digest(pdu, *digest);
    ARRAY_EACH(prefix, fragments->all[fragment].overrides)
        compose_override(pdu, prefix);
}
