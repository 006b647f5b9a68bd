/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The link-state database: every LSP, and what the fragments of each router or LAN add up to.
 * It belongs to one thread; others see it through snapshots. It knows no protocol and no time.
 */
#pragma once

#include "lsdb/lsp.h"
#include "lsdb/prefixes.h"
#include "lsdb/snapshot.h"

#define NO_NODE HASH_ABSENT

/* A router or a LAN. Its number stays the same for as long as it has an LSP. */
struct lsdb_node {
    uint64_t id;
    uint32_t lsp_count;
    bool changed; /* since the last snapshot */

    /* ISO 10589 7.2.5: all of this is empty unless fragment 0 is alive. */
    bool alive;
    struct lsp_content sum; /* without prefixes and overrides; its other lists are in order */
};

struct lsdb {
    ARRAY(struct lsp *) lsps;    /* in order of ID */
    ARRAY(struct lsp *) by_slot; /* NULL where a slot is free */
    ARRAY(uint32_t) free_slots;
    size_t bytes;

    ARRAY(struct lsdb_node) nodes;
    ARRAY(uint32_t) free_nodes;
    ARRAY(uint32_t) changed_nodes;
    struct hash_index node_index;

    struct prefixes prefixes;
    uint64_t version; /* moves when anything but an LSP's age or sequence number does */
    struct snapshot *latest;
};

void lsdb_init(struct lsdb *lsdb, uint64_t own_system);
void lsdb_free(struct lsdb *lsdb);

struct lsp *lsdb_find(const struct lsdb *lsdb, uint64_t id);
/* The position in `lsps` of the first LSP whose ID is not below `id`. */
size_t lsdb_position(const struct lsdb *lsdb, uint64_t id);

/* Adds or replaces an LSP, taking over its `pdu` and `content`. A replacement keeps its address. */
struct lsp *lsdb_store(struct lsdb *lsdb, const struct lsp *lsp);
void lsdb_remove(struct lsdb *lsdb, struct lsp *lsp);

/* The node's number, or NO_NODE. */
uint32_t lsdb_find_node(const struct lsdb *lsdb, uint64_t id);
/* NULL if it has none. Valid until the database changes. */
const char *lsdb_hostname(const struct lsdb *lsdb, uint64_t system);
