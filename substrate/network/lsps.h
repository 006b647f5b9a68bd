/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * A network from the LSPs of a running IS-IS network, wherever they were found. It is what a router
 * would route on: the newest copy of each LSP, level 2 if there is any, and the links that both
 * ends advertise. A LAN becomes a link between each two of its routers.
 */
#pragma once

#include "substrate/network/reader.h"

/* A node id is the system id, shifted by a byte for the pseudonode number. */
struct lsp_link {
    uint64_t neighbour;
    bool wide;
    double metric;
    double bandwidth_mbps; /* these three are NAN where they are not advertised */
    double delay_ms;
    double loss;
};

struct found_lsp {
    unsigned level;
    uint64_t node;
    unsigned fragment;
    uint32_t sequence;
    bool purged;
    char *hostname; /* or NULL */
    ARRAY(struct lsp_link) links;
};

typedef ARRAY(struct found_lsp) lsp_list;

/* Adds a link of which only this is known, and returns it. */
struct lsp_link *lsp_add_link(struct found_lsp *lsp, uint64_t neighbour, bool wide, double metric);
/*
 * Fills the reader's network, and reorders the list. A link that only one end advertises is an
 * error if `strict`, and otherwise left out with a warning; `cure` ends either message.
 */
bool lsps_to_network(struct reader *reader, lsp_list *lsps, bool strict, const char *cure);
void lsps_free(lsp_list *lsps);
