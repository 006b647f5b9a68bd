/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The database's prefixes, grouped into destinations and kept up to date one change at a time.
 * A prefix has an entry while some router announces it or overrides it. Zeroed is empty.
 */
#pragma once

#include "base/hash.h"
#include "base/prefix_set.h"
#include "lsdb/lsp.h"
#include "lsdb/snapshot.h"

struct prefixes {
    struct prefix_set set;
    ARRAY(struct prefix_page *) pages; /* [slot / PREFIX_PAGE_SIZE] */
    ARRAY(bool) page_shared;           /* with a snapshot, so copied before the next write */
    ARRAY(uint8_t) cover_count;        /* [slot] announced prefixes that are less specific */
    ARRAY(uint32_t) override_count;    /* [slot] */
    uint32_t announced_by_length[2][129];
    uint32_t announced_count;

    ARRAY(struct origin_group) groups; /* [destination] */
    ARRAY(uint32_t) free_groups;
    struct hash_index group_index;
    uint32_t last_serial;
    struct destinations *destinations; /* NULL when out of date */
    ARRAY(struct origin) scratch;
};

/* One router's announcement comes or goes. The same one may be made several times. */
void prefixes_announce(struct prefixes *prefixes, uint32_t node,
                       const struct lsp_prefix *announced);
void prefixes_withdraw(struct prefixes *prefixes, uint32_t node,
                       const struct lsp_prefix *announced);
/* The same for a router's override. */
void prefixes_add_override(struct prefixes *prefixes, const struct prefix *prefix);
void prefixes_remove_override(struct prefixes *prefixes, const struct prefix *prefix);

/* Fills in the snapshot's destinations and pages. */
void prefixes_share(struct prefixes *prefixes, struct snapshot *snapshot);
void prefixes_free(struct prefixes *prefixes);
