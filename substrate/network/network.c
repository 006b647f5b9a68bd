/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "substrate/network/network.h"

#include <math.h>

static void fill_missing(double *column, size_t first, size_t end)
{
    for (size_t i = first; i < end; i++)
        column[i] = NAN;
}

static void attributes_reserve(struct attributes *attributes, size_t items)
{
    if (items <= attributes->room)
        return;

    size_t room = MAX(items, 2 * attributes->room);

    ARRAY_EACH(column, attributes->columns) {
        *column = xreallocarray(*column, room, sizeof(**column));
        fill_missing(*column, attributes->room, room);
    }
    attributes->room = room;
}

static const double *attributes_find(const struct attributes *attributes, const char *name)
{
    uint32_t column = names_find(&attributes->names, name);

    return column == NAME_ABSENT ? NULL : attributes->columns.items[column];
}

static void attributes_set(struct attributes *attributes, uint32_t item, const char *name,
                           double value)
{
    if (isnan(value) && !attributes_find(attributes, name))
        return;

    uint32_t column = names_add(&attributes->names, name);

    if (column == attributes->columns.count) {
        ARRAY_PUSH(attributes->columns, xcalloc(attributes->room, sizeof(double)));
        fill_missing(attributes->columns.items[column], 0, attributes->room);
    }
    attributes->columns.items[column][item] = value;
}

static void attributes_free(struct attributes *attributes)
{
    ARRAY_EACH(column, attributes->columns)
        free(*column);
    ARRAY_FREE(attributes->columns);
    names_free(&attributes->names);
}

struct network *network_new(void)
{
    return xcalloc(1, sizeof(struct network));
}

void network_free(struct network *network)
{
    if (!network)
        return;
    ARRAY_EACH(link, network->links)
        free(link->key);
    ARRAY_FREE(network->links);
    names_free(&network->nodes);
    attributes_free(&network->node_attributes);
    attributes_free(&network->link_attributes);
    free(network);
}

uint32_t network_add_node(struct network *network, const char *name)
{
    uint32_t node = names_add(&network->nodes, name);

    attributes_reserve(&network->node_attributes, node + 1);
    return node;
}

uint32_t network_add_link(struct network *network, uint32_t source, uint32_t target,
                          const char *key)
{
    ARRAY_PUSH(network->links, {source, target, NETWORK_NO_LINK, key ? xstrdup(key) : NULL});
    attributes_reserve(&network->link_attributes, network->links.count);
    return (uint32_t)network->links.count - 1;
}

void network_set_node_value(struct network *network, uint32_t node, const char *name, double value)
{
    attributes_set(&network->node_attributes, node, name, value);
}

void network_set_link_value(struct network *network, uint32_t link, const char *name, double value)
{
    attributes_set(&network->link_attributes, link, name, value);
}

const double *network_node_values(const struct network *network, const char *name)
{
    return attributes_find(&network->node_attributes, name);
}

const double *network_link_values(const struct network *network, const char *name)
{
    return attributes_find(&network->link_attributes, name);
}

static void attributes_copy(struct attributes *to, uint32_t to_item, const struct attributes *from,
                            size_t item)
{
    for (uint32_t column = 0; column < from->columns.count; column++)
        attributes_set(to, to_item, names_at(&from->names, column),
                       from->columns.items[column][item]);
}

struct network *network_copy(const struct network *network, const bool *dropped)
{
    struct network *copy = network_new();
    uint32_t *numbers = xcalloc(network->links.count, sizeof(*numbers));

    for (uint32_t node = 0; node < names_count(&network->nodes); node++)
        attributes_copy(&copy->node_attributes,
                        network_add_node(copy, names_at(&network->nodes, node)),
                        &network->node_attributes, node);
    for (size_t i = 0; i < network->links.count; i++) {
        const struct network_link *link = &network->links.items[i];

        numbers[i] = NETWORK_NO_LINK;
        if (dropped && dropped[i])
            continue;
        numbers[i] = network_add_link(copy, link->source, link->target, link->key);
        attributes_copy(&copy->link_attributes, numbers[i], &network->link_attributes, i);
        if (link->reverse < i && numbers[link->reverse] != NETWORK_NO_LINK) {
            copy->links.items[numbers[i]].reverse = numbers[link->reverse];
            copy->links.items[numbers[link->reverse]].reverse = numbers[i];
        }
    }
    free(numbers);
    return copy;
}
