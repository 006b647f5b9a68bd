/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The network as it is now, put together from routers' reports. Of a report only that part
 * counts which its sender can reach over two-way links; the rest is LSPs that have yet to age out.
 * It is a topology_report without repeats and in the order of the two comparisons
 * below.
 */
#pragma once

#include "channel/reports.h"
#include "lsdb/lsp.h"
#include "substrate/network/network.h"

/* For qsort() and bsearch(), of structures that begin with a reported_router or reported_link. */
int live_compare_routers(const void *left, const void *right);
int live_compare_links(const void *left, const void *right);

/*
 * Makes a report into a live topology of its sender's part. Parallel links that cannot be told
 * apart become one: the best metric, and the sum of the bandwidths that have it.
 */
void live_trim(struct topology_report *report, uint64_t sender);
/* Adds the routers that `live` lacks, and their links, from a trimmed report. */
void live_merge(struct topology_report *live, const struct topology_report *part);

/* NULL if it has none. */
const struct reported_router *live_router(const struct topology_report *live, uint64_t system_id);
const struct reported_link *live_link(const struct topology_report *live,
                                      const struct reported_link *like);

/* Where the links between these two begin, or would; with a `target` of 0, all of the source's. */
size_t live_first_link(const struct topology_report *live, uint64_t source, uint64_t target);

/*
 * Whether either direction of the link has the maximum metric. Where parallel links cannot be
 * paired with their ways back, the far end counts only if it has costed out all of them.
 */
bool live_costed_out(const struct topology_report *live, const struct reported_link *link);

/* The node that stands for the router, or NAME_ABSENT. `router` may be NULL. */
uint32_t live_node(const struct network *network, const struct reported_router *router);
