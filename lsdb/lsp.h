/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * A link-state PDU as the database keeps it: its bytes for flooding, and what they say.
 *
 * Identifiers are integers in wire order. A system ID has 48 bits; a node ID appends the
 * pseudonode number, and an LSP ID appends the fragment number to that.
 */
#pragma once

#include "base/array.h"
#include "base/prefix.h"

/* RFC 5305 section 3: a link with this metric is left out of SPF. */
enum {
    LSP_UNUSABLE_METRIC = 0xffffff
};

static inline uint64_t node_id(uint64_t system, unsigned pseudonode)
{
    return system << 8 | pseudonode;
}

static inline bool node_is_lan(uint64_t node)
{
    return (node & 0xff) != 0;
}

static inline uint64_t lsp_id(uint64_t node, unsigned fragment)
{
    return node << 8 | fragment;
}

struct id_text {
    char text[24];
};

struct id_text system_id_format(uint64_t system); /* 0000.0000.0001 */
struct id_text node_id_format(uint64_t node);     /* 0000.0000.0001.00 */
struct id_text lsp_id_format(uint64_t id);        /* 0000.0000.0001.00-00 */

/* Traffic engineering attributes (RFC 5305, 8570). Negative where a link has none. */
struct link_traits {
    float bandwidth_mbps;
    float delay_ms;
    float loss;
};

#define LINK_TRAITS_NONE ((struct link_traits){-1, -1, -1})

struct lsp_neighbor {
    uint64_t node;
    uint32_t metric;
    uint32_t link_id; /* RFC 5307; 0 if absent */
    struct link_traits traits;
};

struct lsp_prefix {
    struct prefix prefix;
    uint32_t metric;
};

struct lsp_content {
    bool overload;
    char *hostname; /* valid UTF-8, or NULL */
    ARRAY(struct lsp_neighbor) neighbors;
    ARRAY(struct lsp_prefix) prefixes; /* in the order of lsp_prefix_compare() */

    /* Shown but not routed by: narrow entries or, on a narrow router, wide ones (metrics.h). */
    ARRAY(struct lsp_neighbor) narrow_neighbors;
    ARRAY(struct lsp_prefix) narrow_prefixes;

    uint16_t cores;          /* 0 for a router that does not run MCPR */
    bool declines;           /* it carries no more substrates than it has cores */
    bool legacy;             /* it runs MCPR 0.3, which knows no overrides and orders only plans */
    bool overrides_all;      /* it has more overrides than it can list */
    ARRAY(uint64_t) digests; /* of the substrates that it carries */
    ARRAY(uint32_t) service_digests;
    /* Prefixes that its main table routes otherwise than IS-IS does (daemon/rib/overrides.h). */
    ARRAY(struct prefix) overrides;
};

struct lsp {
    uint64_t id;
    uint32_t sequence;
    uint16_t checksum;
    bool purged;
    bool originated;     /* by this run of this router, which still stands behind it */
    uint64_t expires_ms; /* when it is purged or, being purged, forgotten */
    uint32_t slot;       /* small and unique, for arrays of flooding flags */
    uint16_t length;
    uint8_t *pdu;
    struct lsp_content content;
};

int lsp_prefix_compare(const void *a, const void *b);
void lsp_content_free(struct lsp_content *content);
