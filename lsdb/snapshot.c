/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "lsdb/snapshot.h"

#include <stdlib.h>

struct snapshot *snapshot_take(struct snapshot *snapshot)
{
    refcount_take(&snapshot->references);
    return snapshot;
}

void topology_drop(struct topology *topology)
{
    if (!topology || !refcount_drop(&topology->references))
        return;
    for (uint32_t node = 0; node < topology->graph.node_count; node++) {
        free(topology->nodes[node].name);
        free(topology->nodes[node].digests);
    }
    graph_free(&topology->graph);
    graph_free(&topology->reverse);
    free(topology->link_id);
    free(topology->lan);
    free(topology->nodes);
    free(topology);
}

void destinations_drop(struct destinations *destinations)
{
    if (!destinations || !refcount_drop(&destinations->references))
        return;
    free(destinations->items);
    free(destinations->origins);
    free(destinations);
}

void prefix_page_drop(struct prefix_page *page)
{
    if (page && refcount_drop(&page->references))
        free(page);
}

void snapshot_drop(struct snapshot *snapshot)
{
    if (!snapshot || !refcount_drop(&snapshot->references))
        return;
    topology_drop(snapshot->topology);
    destinations_drop(snapshot->destinations);
    for (uint32_t page = 0; page < snapshot->page_count; page++)
        prefix_page_drop(snapshot->pages[page]);
    free(snapshot->pages);
    free(snapshot->state);
    free(snapshot->metric);
    free(snapshot->hops);
    free(snapshot);
}

bool topology_node_carries(const struct topology_node *node, uint64_t digest)
{
    for (uint32_t i = 0; i < node->digest_count; i++)
        if (node->digests[i] == digest)
            return true;
    return false;
}
