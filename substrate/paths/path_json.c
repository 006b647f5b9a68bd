/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "substrate/paths/path_json.h"

#include <stdio.h>

#include "base/json.h"

bool path_json_router(const struct network *network, const json_t *value, uint32_t *node,
                      struct error *error)
{
    char *name = json_identifier(value);

    if (!name)
        return error_set(error, "a router's name is needed");
    *node = names_find(&network->nodes, name);
    if (*node == NAME_ABSENT)
        error_format(error, "the network has no router \"%.200s\"", name);
    free(name);
    return *node != NAME_ABSENT;
}

void path_json_route(json_t *object, const struct network *network, uint32_t source,
                     const struct path *path)
{
    json_t *nodes = json_pack("[s]", names_at(&network->nodes, source)), *keys = json_array();

    json_object_set_new(object, "nodes", nodes);
    ARRAY_EACH(number, path->links) {
        const struct network_link *link = &network->links.items[*number];

        json_array_append_new(nodes, json_string(names_at(&network->nodes, link->target)));
        json_array_append_new(keys, link->key ? json_string(link->key) : json_null());
        if (link->key)
            json_object_set(object, "keys", keys);
    }
    json_decref(keys);
}

json_t *path_json_number(double value, int digits)
{
    char text[32];

    snprintf(text, sizeof(text), "%.*g", digits, value);
    return json_plain_number(strtod(text, NULL));
}
