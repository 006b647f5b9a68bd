/* SPDX-License-Identifier: GPL-2.0-or-later */
/* NetworkX node-link JSON. Attributes keep their names; those that are not numbers are ignored. */
#include <math.h>

#include "base/json.h"
#include "base/number.h"
#include "base/text.h"
#include "substrate/network/quantity.h"
#include "substrate/network/reader.h"

typedef bool item_fn(struct reader *reader, json_t *item, enum link_direction direction);

bool node_link_recognise(const char *text)
{
    text = text_skip_space(text);
    return *text == '{' || (*text == '[' && *text_skip_space(text + 1) == '{');
}

static bool read_attribute(struct reader *reader, const char *name, const json_t *value,
                           reader_set_fn *set)
{
    if (json_is_number(value))
        return set(reader, name, json_number_value(value));
    if (json_is_string(value))
        return reader_set_text(reader, set, name, json_string_value(value));
    if (json_is_boolean(value) && strcmp(name, "legacy") == 0)
        return set(reader, name, json_is_true(value));
    return !quantity_named(name) || json_is_null(value) ||
           error_set(reader->error, "\"%s\" must be a number", name);
}

static bool read_attributes(struct reader *reader, json_t *item, reader_set_fn *set)
{
    const char *name;
    const json_t *value;

    json_object_foreach(item, name, value)
        if (!read_attribute(reader, name, value, set))
            return false;
    return true;
}

/* NetworkX writes a tuple, such as a node of a grid, as a list: [0, 1] is named "0_1". */
static char *node_name(const json_t *id)
{
    char *name = json_identifier(json_is_array(id) ? json_array_get(id, 0) : id);

    for (size_t i = 1; name && i < json_array_size(id); i++) {
        char *part = i < NETWORK_MAX_NAME ? json_identifier(json_array_get(id, i)) : NULL;
        char *longer = part ? xasprintf("%s_%s", name, part) : NULL;

        free(part);
        free(name);
        name = longer;
    }
    return name;
}

static bool read_node(struct reader *reader, json_t *node, enum link_direction direction)
{
    char *name = node_name(json_is_object(node) ? json_object_get(node, "id") : node);
    bool added = name ? reader_add_node(reader, name)
                      : error_set(reader->error, "needs an \"id\" that is a string or a number");

    (void)direction;
    free(name);
    return added && read_attributes(reader, node, reader_set_node);
}

static double coordinate(const json_t *node, size_t axis)
{
    const json_t *value = json_array_get(json_object_get(node, "pos"), axis);
    double number = json_is_number(value) ? json_number_value(value) : NAN;

    if (json_is_string(value) && !number_parse_real(json_string_value(value), -INFINITY, INFINITY,
                                                    &number, &(struct error){0}))
        return NAN;
    return number;
}

/* "pos" is a longitude and a latitude in TopoHub's real networks, and a point of a plane elsewhere.
 */
static bool read_positions(struct reader *reader, const json_t *nodes)
{
    const json_t *node;
    bool globe = true;
    size_t i;

    json_array_foreach(nodes, i, node)
        globe &= json_object_get(node, "name") && !(fabs(coordinate(node, 0)) > 180) &&
                 !(fabs(coordinate(node, 1)) > 90);

    const char *east = globe ? "longitude" : "x", *north = globe ? "latitude" : "y";

    if (network_node_values(reader->network, east))
        return true;
    json_array_foreach(nodes, i, node) {
        reader->node = i;
        if (!reader_set_node(reader, east, coordinate(node, 0)) ||
            !reader_set_node(reader, north, coordinate(node, 1)))
            return false;
    }
    return true;
}

/*
 * TopoHub numbers its nodes, and gives each a "name". Those become the nodes' names, and the
 * numbers go on finding them, for the plans and demands that were written with numbers.
 */
static bool rename_nodes(struct reader *reader, const json_t *nodes)
{
    struct names *names = &reader->network->nodes;
    const json_t *node;
    size_t i;

    json_array_foreach(nodes, i, node) {
        const char *name = json_string_value(json_object_get(node, "name"));

        if (strspn(names_at(names, i), "0123456789") != strlen(names_at(names, i)) || !name ||
            !*name || names_find(names, name) != NAME_ABSENT || !reader_name_is_sound(name))
            return true;
    }

    struct names *numbers = xmemdup(names, sizeof(*names));
    bool sound = true;

    *names = (struct names){0};
    for (i = 0; sound && i < json_array_size(nodes); i++)
        sound = reader_add_labelled_node(
            reader, json_string_value(json_object_get(json_array_get(nodes, i), "name")),
            names_at(numbers, i));
    names->aliases = numbers;
    return sound;
}

static bool read_end(struct reader *reader, const json_t *link, const char *end, uint32_t *node)
{
    char *name = node_name(json_object_get(link, end));
    bool found = name ? reader_find_node(reader, name, node)
                      : error_set(reader->error, "needs a \"%s\" that is a node's id", end);

    free(name);
    return found;
}

static bool read_link(struct reader *reader, json_t *link, enum link_direction direction)
{
    char *key = json_identifier(json_object_get(link, "key"));
    uint32_t source;
    uint32_t target;
    bool added = read_end(reader, link, "source", &source) &&
                 read_end(reader, link, "target", &target) &&
                 reader_add_link(reader, source, target, key, direction);

    free(key);
    return added && read_attributes(reader, link, reader_set_link);
}

static bool read_list(struct reader *reader, const json_t *document, const char *name,
                      item_fn *read_item)
{
    const json_t *list = json_object_get(document, name);
    bool directed = json_is_true(json_object_get(document, "directed"));

    if (!json_is_array(list))
        return error_set(reader->error, "not a network: it has no list of \"%s\"%s", name,
                         json_object_get(document, "substrates") ? "; it looks like a plan" : "");
    for (size_t i = 0; i < json_array_size(list); i++) {
        if (!read_item(reader, json_array_get(list, i), directed ? LINK_ONE_WAY : LINK_TWO_WAY)) {
            reader->line = json_find_line(reader->text, name, i);
            return error_wrap(reader->error, "%s[%zu]", name, i);
        }
    }
    return true;
}

static bool read_document(struct reader *reader, const json_t *document)
{
    const json_t *directed = json_object_get(document, "directed");
    const json_t *edges = json_object_get(document, "edges");

    if (directed && !json_is_boolean(directed))
        return error_set(reader->error, "\"directed\" must be true or false");
    if (edges && json_object_get(document, "links"))
        return error_set(reader->error, "there are both \"links\" and \"edges\"; keep one list");
    return read_list(reader, document, "nodes", read_node) &&
           read_list(reader, document, edges ? "edges" : "links", read_link) &&
           read_positions(reader, json_object_get(document, "nodes")) &&
           rename_nodes(reader, json_object_get(document, "nodes"));
}

/* Python writes a missing number as NaN, which is not JSON. */
static void replace_nans(struct reader *reader)
{
    char *text = xmalloc(strlen(reader->text) / 3 * 4 + 4);
    char *out = text;
    bool quoted = false;

    for (const char *in = reader->text; *in; in++) {
        if (!quoted && text_starts_with(in, "NaN")) {
            out = stpcpy(out, "null");
            in += 2;
            continue;
        }
        quoted ^= *in == '"';
        if (*in == '\\' && in[1])
            *out++ = *in++;
        *out++ = *in;
    }
    *out = '\0';
    free(reader->text);
    reader->text = text;
}

bool node_link_read(struct reader *reader)
{
    if (strstr(reader->text, "NaN"))
        replace_nans(reader);

    json_t *document = json_parse_text(reader->text, reader->path, reader->error);
    bool good = document && (reader->demands ? demands_json_read : read_document)(reader, document);

    reader->placed = !document;
    json_decref(document);
    return good;
}
