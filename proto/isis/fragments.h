/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Which fragment of our LSP holds each link and prefix. An item stays where it was put, so one
 * change rewrites one fragment, and no prefix is ever missing while it moves between two.
 */
#pragma once

#include "base/prefix_set.h"
#include "proto/isis/compose.h"

enum {
    FRAGMENT_COUNT = 256
};

struct fragment {
    ARRAY(uint32_t) prefixes; /* slots */
    ARRAY(uint32_t) service_digests;
    ARRAY(struct prefix) overrides;
    unsigned used; /* bytes */
    bool changed;
};

struct placed_link {
    struct own_link link;
    uint32_t circuit_id;
    int fragment;
};

struct own_links {
    ARRAY(struct placed_link) list;
};

struct fragments {
    unsigned room;     /* for items, in each */
    unsigned reserved; /* of that, in fragment 0 */
    unsigned overhead; /* of that, in each, for a long digest or more kinds of TLV */
    enum metric_style style;
    struct fragment all[FRAGMENT_COUNT];
    struct own_links links;
    struct prefix_set prefixes;
    ARRAY(struct placed_prefix) placed; /* [slot] */
    ARRAY(uint32_t) waiting;            /* slots */
};

void fragments_init(struct fragments *fragments, unsigned lsp_size);
void fragments_free(struct fragments *fragments);

/* Items that no longer fit their fragments wait for fragments_place(). */
void fragments_set_format(struct fragments *fragments, enum metric_style style,
                          unsigned auth_tlv_size);

/* A new prefix waits for fragments_place(). Both say whether anything changed. */
bool fragments_add_prefix(struct fragments *fragments, const struct prefix *prefix, uint32_t metric,
                          bool external);
bool fragments_remove_prefix(struct fragments *fragments, const struct prefix *prefix);
/* Takes over the list, which replaces the last. */
void fragments_set_links(struct fragments *fragments, struct own_links links);
/* Replaces the last set. If they do not fit it returns false and changes nothing. */
bool fragments_set_services(struct fragments *fragments, const uint32_t *digests, size_t count);
/* Replaces the last set. If they do not fit it returns false, and holds none. */
bool fragments_set_overrides(struct fragments *fragments, const struct prefix *sorted,
                             size_t count);
/* Keeps `bytes` of fragment 0 free of items, moving out those that no longer fit. */
void fragments_reserve(struct fragments *fragments, unsigned bytes);

/* Puts a waiting prefix back where an earlier run had it, if there is room. */
void fragments_suggest(struct fragments *fragments, const struct prefix *prefix, unsigned fragment);
/* Places what is waiting; returns how many items found no room. */
size_t fragments_place(struct fragments *fragments);

void fragments_compose(const struct fragments *fragments, unsigned fragment, struct composer *pdu);
