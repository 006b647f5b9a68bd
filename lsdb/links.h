/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The links that leave a router and pass the two-way check (ISO 10589 7.2.8.2). */
#pragma once

#include "lsdb/lsdb.h"

struct lsdb_link {
    uint32_t head; /* always a router: a LAN gives one link to each other router on it */
    uint32_t link_id;
    uint32_t metric;
    struct link_traits traits;
    uint32_t lan;    /* the node of the LAN that it crosses, or 0 */
    bool costed_out; /* it has the maximum metric, or all ways back over it have */
};

struct lsdb_links {
    ARRAY(struct lsdb_link) list;
};

/* Replaces the content of `links`; they come in order of head, link identifier and metric. */
void lsdb_links_of(const struct lsdb *lsdb, uint32_t node, struct lsdb_links *links);
