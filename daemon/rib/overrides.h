/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Overrides: the prefixes that a router's main table routes otherwise than IS-IS does, because
 * another program has a more specific route there, or a better one.
 *
 * A substrate takes packets past other routers than plain IS-IS does. It would miss the router
 * that knows better, or meet one that sends the packet back, and a packet that has left a substrate
 * enters it again at the next router. So each router lists its overrides in its LSP, and all
 * routers leave those prefixes to substrate 0. preference.h finds this router's.
 */
#pragma once

#include "base/array.h"
#include "lsdb/snapshot.h"

/* This router's. Immutable, and shared by counting. NULL stands for none. */
struct overrides {
    struct refcount references;
    ARRAY(struct prefix) local;      /* sorted; no substrate or service may hide these here */
    ARRAY(struct prefix) advertised; /* sorted; those of them that other routers must know */
    bool all;                        /* they are too many to list */
};

struct overrides *overrides_take(struct overrides *overrides);
void overrides_drop(struct overrides *overrides);
bool overrides_contain(const struct overrides *overrides, const struct prefix *prefix);
bool overrides_equal(const struct overrides *a, const struct overrides *b);

/* Whether any router's overrides keep the prefix from substrates and services. */
bool is_overridden_anywhere(const struct snapshot *snapshot, const struct prefix_entry *entry);
/* Whether all routers agree on what the prefix means, as far as the database can tell. */
bool substrates_may_carry(const struct snapshot *snapshot, const struct prefix_entry *entry);
