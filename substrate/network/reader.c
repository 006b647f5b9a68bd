/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "substrate/network/reader.h"

#include <ctype.h>
#include <math.h>

#include "base/log.h"
#include "base/number.h"
#include "substrate/network/quantity.h"

bool reader_fail(struct reader *reader)
{
    if (reader->placed)
        return false;
    reader->placed = true;
    return reader->line ? error_wrap(reader->error, "%s:%u", reader->path, reader->line)
                        : error_wrap(reader->error, "%s", reader->path);
}

static bool check_name(const char *name, const char *kind, struct error *error)
{
    if (!*name)
        return error_set(error, "a %s is empty", kind);
    if (strlen(name) > NETWORK_MAX_NAME)
        return error_set(error, "the %s \"%.40s...\" is longer than the limit of %d bytes", kind,
                         name, NETWORK_MAX_NAME);
    for (const char *at = name; *at; at++)
        if (iscntrl((unsigned char)*at))
            return error_set(error, "the %s \"%.80s\" holds a line break or a control character",
                             kind, name);
    return true;
}

bool reader_name_is_sound(const char *name)
{
    return check_name(name, "name", &(struct error){0});
}

static bool is_node(const struct reader *reader, const char *name)
{
    return names_find(&reader->network->nodes, name) != NAME_ABSENT;
}

bool reader_add_node(struct reader *reader, const char *name)
{
    if (!check_name(name, "node's name", reader->error))
        return false;
    if (is_node(reader, name))
        return error_set(reader->error, "the node \"%.80s\" is listed twice", name);
    if (names_count(&reader->network->nodes) == NETWORK_MAX_NODES)
        return error_set(reader->error, "more than the limit of %d nodes", NETWORK_MAX_NODES);
    reader->node = network_add_node(reader->network, name);
    return true;
}

bool reader_add_labelled_node(struct reader *reader, const char *label, const char *id)
{
    char *name = xstrdup(label && *label ? label : id);

    for (char *at = name; (at = strpbrk(at, "\t\n"));) /* a label of several lines */
        *at = ' ';
    while (*id && is_node(reader, name)) {
        char *longer = xasprintf("%s_%s", name, id);

        free(name);
        name = longer;
    }

    bool added = reader_add_node(reader, name);

    free(name);
    return added;
}

bool reader_find_node(struct reader *reader, const char *name, uint32_t *node)
{
    const struct names *nodes = reader->known ? &reader->known->nodes : &reader->network->nodes;

    *node = names_find(nodes, name);
    if (*node != NAME_ABSENT)
        return true;

    bool in_form;
    uint32_t twin = twins_find(nodes, name, &in_form);

    if (twin == NAME_ABSENT)
        return error_set(reader->error, "the network has no node \"%.80s\"", name);
    return error_set(
        reader->error, "the network has no node \"%.80s\", but has \"%.80s\"%s", name,
        names_at(nodes, twin),
        in_form ? "; in one of them the accents are separate characters, as macOS writes them"
                : "");
}

/* Adds the way back of a link, with the same key and attributes. */
static void mirror_link(struct network *network, uint32_t out)
{
    struct network_link link = network->links.items[out];
    uint32_t back = network_add_link(network, link.target, link.source, link.key);

    network->links.items[out].reverse = back;
    network->links.items[back].reverse = out;
    ARRAY_EACH(column, network->link_attributes.columns)
        (*column)[back] = (*column)[out];
}

static bool check_link_count(const struct reader *reader)
{
    return reader->network->links.count <= NETWORK_MAX_LINKS ||
           error_set(reader->error, "more than the limit of %d directed links", NETWORK_MAX_LINKS);
}

bool reader_add_link(struct reader *reader, uint32_t source, uint32_t target, const char *key,
                     enum link_direction direction)
{
    reader->first_link = (uint32_t)reader->network->links.count;
    if (key && !check_name(key, "link's key", reader->error))
        return false;
    if (source == target) {
        reader->loops++;
        return true;
    }
    network_add_link(reader->network, source, target, key);
    if (direction == LINK_TWO_WAY)
        mirror_link(reader->network, reader->first_link);
    if (direction == LINK_UNSTATED)
        ARRAY_PUSH(reader->unstated, reader->first_link);
    return check_link_count(reader);
}

bool reader_add_named_link(struct reader *reader, const char *source, const char *target,
                           const char *key, enum link_direction direction)
{
    const struct names *nodes = &reader->network->nodes;

    reader->nodes_implied = true;
    return (is_node(reader, source) || reader_add_node(reader, source)) &&
           (is_node(reader, target) || reader_add_node(reader, target)) &&
           reader_add_link(reader, names_find(nodes, source), names_find(nodes, target), key,
                           direction);
}

static bool check_value(const struct attributes *attributes, const char *name, double value,
                        struct error *error)
{
    const struct quantity *quantity = quantity_named(name);

    if (names_count(&attributes->names) == NETWORK_MAX_ATTRIBUTES &&
        names_find(&attributes->names, name) == NAME_ABSENT)
        return error_set(error, "more than the limit of %d numeric attributes",
                         NETWORK_MAX_ATTRIBUTES);
    if (isinf(value))
        return error_set(error, "%.80s is infinite", name);
    return !quantity || quantity_check(quantity, value, error);
}

/* The names that node-link JSON uses for other things cannot be attributes. */
bool reader_set_node(struct reader *reader, const char *name, double value)
{
    if (isnan(value) || strcmp(name, "id") == 0)
        return true;
    if (!check_value(&reader->network->node_attributes, name, value, reader->error))
        return false;
    network_set_node_value(reader->network, reader->node, name, value);
    return true;
}

bool reader_set_link(struct reader *reader, const char *name, double value)
{
    if (isnan(value) || strcmp(name, "source") == 0 || strcmp(name, "target") == 0 ||
        strcmp(name, "key") == 0)
        return true;
    if (!check_value(&reader->network->link_attributes, name, value, reader->error))
        return false;
    for (uint32_t link = reader->first_link; link < reader->network->links.count; link++)
        network_set_link_value(reader->network, link, name, value);
    return true;
}

bool reader_set_text(struct reader *reader, reader_set_fn *set, const char *name, const char *text)
{
    const struct quantity *quantity = quantity_named(name);
    struct error ignored;
    double value;
    bool on;

    if (quantity)
        return quantity_parse(quantity, text, &value, reader->error) && set(reader, name, value);
    if (strcmp(name, "legacy") == 0 && switch_parse(text, &on))
        return set(reader, name, on);
    if (name_is_among(name, " name label ") ||
        !number_parse_real(text, -INFINITY, INFINITY, &value, &ignored))
        return true;
    return set(reader, name, value);
}

bool reader_add_demand(struct reader *reader, uint32_t source, uint32_t target, double mbps)
{
    if (!quantity_check(quantity_named("demand"), mbps, reader->error))
        return false;
    ARRAY_PUSH(reader->demands->list, {source, target, mbps});
    return true;
}

bool reader_add_named_demand(struct reader *reader, const char *source, const char *target,
                             double mbps)
{
    uint32_t from;
    uint32_t to;

    return reader_find_node(reader, source, &from) && reader_find_node(reader, target, &to) &&
           reader_add_demand(reader, from, to, mbps);
}

static size_t count_keys(const struct network *network)
{
    size_t count = 0;

    ARRAY_EACH(link, network->links)
        count += link->key != NULL;
    return count;
}

bool reader_finish(struct reader *reader)
{
    struct network *network = reader->network;
    size_t listed = network->links.count;
    size_t keyed = count_keys(network);

    reader->line = 0;
    if (!names_count(&network->nodes))
        return error_set(reader->error, "the network has no nodes");
    twins_warn(reader);
    if (reader->loops)
        log_info("%s: links from a node to itself are left out: %zu", reader->path, reader->loops);
    if (!network_finish(network, reader->error))
        return false;
    if (count_keys(network) > keyed) /* or a row was repeated by mistake */
        log_info("%s: some nodes are joined more than once; these are kept as parallel links",
                 reader->path);
    ARRAY_EACH(link, reader->unstated)
        if (network->links.items[*link].reverse == NETWORK_NO_LINK)
            mirror_link(network, *link);

    size_t mirrored = network->links.count - listed;

    if (mirrored && mirrored < reader->unstated.count)
        log_info("%s: some links have a row for each direction; the %zu with one row "
                 "are taken as two-way too",
                 reader->path, mirrored);
    return !mirrored || (check_link_count(reader) && network_finish(network, reader->error));
}
