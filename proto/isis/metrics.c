/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "proto/isis/metrics.h"

/* Whether an entry with more details, among the first `count`, stands for the same link. */
static bool is_repeated(const struct lsp_neighbor *link, const struct lsp_neighbor *others,
                        size_t count)
{
    for (size_t i = 0; i < count && !link->link_id; i++)
        if (others[i].node == link->node && others[i].metric == link->metric)
            return true;
    return false;
}

/* A narrow MCPR router lists each link twice, the second time with its ID. */
static void drop_plain_twins(struct lsp_content *content)
{
    __auto_type links = &content->narrow_neighbors;
    bool detailed = false;

    ARRAY_EACH(link, *links)
        detailed |= link->link_id != 0;
    for (size_t i = links->count; detailed && i-- > 0;)
        if (!links->items[i].link_id)
            ARRAY_REMOVE(*links, i);
}

static void set_wide_aside(struct lsp_content *content, struct lsp_content *aside)
{
    size_t kept = 0;

    ARRAY_EACH(link, content->neighbors)
        ARRAY_PUSH(aside->narrow_neighbors, *link);
    content->neighbors.count = 0;
    /* IPv6 has only one kind of TLV. */
    ARRAY_EACH(announced, content->prefixes) {
        if (announced->prefix.family == AF_INET)
            ARRAY_PUSH(aside->narrow_prefixes, *announced);
        else
            content->prefixes.items[kept++] = *announced;
    }
    content->prefixes.count = kept;
}

static void take_narrow_in(struct lsp_content *content)
{
    size_t wide_links = content->neighbors.count, wide_prefixes = content->prefixes.count;

    ARRAY_EACH(link, content->narrow_neighbors)
        if (!is_repeated(link, content->neighbors.items, wide_links))
            ARRAY_PUSH(content->neighbors, *link);
    ARRAY_EACH(announced, content->narrow_prefixes)
        if (!wide_prefixes || !bsearch(announced, content->prefixes.items, wide_prefixes,
                                       sizeof(*announced), lsp_prefix_compare))
            ARRAY_PUSH(content->prefixes, *announced);
    ARRAY_SORT(content->prefixes, lsp_prefix_compare);
    ARRAY_FREE(content->narrow_neighbors);
    ARRAY_FREE(content->narrow_prefixes);
}

void metrics_select(struct lsp_content *content, enum metric_style style)
{
    struct lsp_content aside = {0};

    drop_plain_twins(content);
    if (style == METRICS_WIDE)
        return;
    if (style == METRICS_NARROW)
        set_wide_aside(content, &aside);
    take_narrow_in(content);
    content->narrow_neighbors = aside.narrow_neighbors;
    content->narrow_prefixes = aside.narrow_prefixes;
}
