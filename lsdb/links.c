/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "lsdb/links.h"

/* RFC 5286 section 3.5: the greatest metric that SPF still uses marks a link as out of service. */
enum {
    COSTED_OUT_METRIC = LSP_UNUSABLE_METRIC - 1
};

/* The number of the node `far`, if it lists `near` as a neighbour; and its least metric back. */
static uint32_t find_mutual(const struct lsdb *lsdb, uint64_t near, const struct lsp_neighbor *far,
                            uint32_t *metric_back)
{
    uint32_t number =
        far->metric == LSP_UNUSABLE_METRIC ? NO_NODE : lsdb_find_node(lsdb, far->node);

    *metric_back = SPF_INFINITY;
    if (number != NO_NODE)
        ARRAY_EACH(back, lsdb->nodes.items[number].sum.neighbors)
            if (back->node == near)
                *metric_back = MIN(*metric_back, back->metric);
    return *metric_back == SPF_INFINITY ? NO_NODE : number;
}

static int compare_links(const void *a, const void *b)
{
    const struct lsdb_link *x = a, *y = b;

    if (x->head != y->head)
        return COMPARE(x->head, y->head);
    return x->link_id != y->link_id ? COMPARE(x->link_id, y->link_id)
                                    : COMPARE(x->metric, y->metric);
}

void lsdb_links_of(const struct lsdb *lsdb, uint32_t node, struct lsdb_links *links)
{
    const struct lsdb_node *tail = &lsdb->nodes.items[node];

    links->list.count = 0;
    if (node_is_lan(tail->id))
        return;
    ARRAY_EACH(neighbor, tail->sum.neighbors) {
        uint32_t metric_back;
        struct lsdb_link link = {.head = find_mutual(lsdb, tail->id, neighbor, &metric_back),
                                 .link_id = neighbor->link_id,
                                 .metric = neighbor->metric,
                                 .traits = neighbor->traits};

        if (link.head == NO_NODE || link.head == node)
            continue;
        if (!node_is_lan(neighbor->node)) {
            link.costed_out = MAX(link.metric, metric_back) >= COSTED_OUT_METRIC;
            ARRAY_PUSH(links->list, link);
            continue;
        }
        ARRAY_EACH(member, lsdb->nodes.items[link.head].sum.neighbors) {
            struct lsdb_link across = link;

            across.lan = link.head;
            across.head = find_mutual(lsdb, neighbor->node, member, &metric_back);
            across.metric += member->metric;
            across.costed_out = MAX(across.metric, metric_back) >= COSTED_OUT_METRIC;
            if (across.head != NO_NODE && across.head != node && !node_is_lan(member->node))
                ARRAY_PUSH(links->list, across);
        }
    }
    ARRAY_SORT(links->list, compare_links);
}
