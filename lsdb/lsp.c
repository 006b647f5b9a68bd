/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "lsdb/lsp.h"

#include <stdio.h>

struct id_text lsp_id_format(uint64_t id)
{
    struct id_text out;

    snprintf(out.text, sizeof(out.text), "%04x.%04x.%04x.%02x-%02x", (uint16_t)(id >> 48),
             (uint16_t)(id >> 32), (uint16_t)(id >> 16), (uint8_t)(id >> 8), (uint8_t)id);
    return out;
}

struct id_text node_id_format(uint64_t node)
{
    struct id_text out = lsp_id_format(lsp_id(node, 0));

    out.text[strlen(out.text) - strlen("-00")] = '\0';
    return out;
}

struct id_text system_id_format(uint64_t system)
{
    struct id_text out = node_id_format(node_id(system, 0));

    out.text[strlen(out.text) - strlen(".00")] = '\0';
    return out;
}

int lsp_prefix_compare(const void *a, const void *b)
{
    const struct lsp_prefix *x = a, *y = b;
    int order = prefix_compare(&x->prefix, &y->prefix);

    return order ? order : COMPARE(x->metric, y->metric);
}

void lsp_content_free(struct lsp_content *content)
{
    free(content->hostname);
    free(content->neighbors.items);
    free(content->prefixes.items);
    free(content->narrow_neighbors.items);
    free(content->narrow_prefixes.items);
    free(content->digests.items);
    free(content->service_digests.items);
    free(content->overrides.items);
    *content = (struct lsp_content){0};
}
