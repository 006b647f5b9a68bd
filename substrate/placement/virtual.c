/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "substrate/placement/virtual.h"

#include "substrate/paths/path_json.h"
#include "substrate/placement/fields.h"

#define LETTERS_AND_DIGITS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789"

struct reading {
    struct virtual_network *virtual;
    struct job *job;
    struct virtual_link usual; /* the request's bandwidth and limits */
    struct error *error;
};

/* Names become those of services, and so have their alphabet. */
static bool read_name(const json_t *object, const char **name, struct error *error)
{
    if (!field_name(object, "name", name, error))
        return false;
    if (*name && (!strspn(*name, LETTERS_AND_DIGITS) ||
                  strspn(*name, LETTERS_AND_DIGITS ".-_:") != strlen(*name)))
        return error_set(error,
                         "name: begin with a letter (a-z, A-Z) or a digit, and go on with those or "
                         "\".-_:\"");
    return true;
}

static uint32_t find_node(const struct virtual_network *virtual, const char *name)
{
    for (uint32_t i = 0; i < virtual->nodes.count; i++)
        if (strcmp(virtual->nodes.items[i].name, name) == 0)
            return i;
    return NAME_ABSENT;
}

static bool read_routers(const struct reading *reading, const json_t *on, bool *allowed)
{
    size_t count = json_is_array(on) ? json_array_size(on) : 1;
    uint32_t router;

    if (!on) {
        memset(allowed, true, reading->job->node_count);
        return true;
    }
    if (count == 0)
        return error_set(reading->error, "name a router, or leave the key out to allow all");
    for (size_t i = 0; i < count; i++) {
        if (!path_json_router(reading->job->network, json_is_array(on) ? json_array_get(on, i) : on,
                              &router, reading->error))
            return false;
        allowed[router] = true;
    }
    return true;
}

static bool read_node(const struct reading *reading, const json_t *object, bool in_chain)
{
    struct error *error = reading->error;
    struct virtual_node node = {0};

    if (!fields_check(object,
                      in_chain ? WORDS("name", "cpu", "on", "link") : WORDS("name", "cpu", "on"),
                      WORDS("name"), error) ||
        !read_name(object, &node.name, error) ||
        !field_number(object, "cpu", 0, PLACEMENT_MAX_AMOUNT, &node.cpu, error))
        return false;
    if (find_node(reading->virtual, node.name) != NAME_ABSENT)
        return error_set(error, "another node is called %s too", node.name);
    node.allowed = xcalloc(reading->job->node_count, sizeof(bool));
    ARRAY_PUSH(reading->virtual->nodes, node);
    return read_routers(reading, json_object_get(object, "on"), node.allowed) ||
           error_wrap(error, "on");
}

static bool check_link_name(const struct reading *reading, const struct virtual_link *link)
{
    if (strlen(reading->virtual->name) + 1 + strlen(link->name) > FIELD_MAX_NAME)
        return error_set(reading->error,
                         "%s:%s is too long for a service (%d bytes); give the link a short name",
                         reading->virtual->name, link->name, FIELD_MAX_NAME);
    for (const struct virtual_link *other = reading->virtual->links.items; other < link; other++)
        if (strcmp(other->name, link->name) == 0)
            return error_set(reading->error, "another link is called %s too; give each a name",
                             link->name);
    return true;
}

/* `object` may be NULL. */
static bool add_link(const struct reading *reading, const json_t *object, uint32_t from,
                     uint32_t to)
{
    struct virtual_network *virtual = reading->virtual;
    struct virtual_link link = reading->usual;
    struct error *error = reading->error;
    const char *name = NULL;

    if (!read_name(object, &name, error) ||
        !field_number(object, "bandwidth", PLACEMENT_MIN_AMOUNT, PLACEMENT_MAX_AMOUNT,
                      &link.bandwidth, error) ||
        !field_limits(reading->job, object, "max", &link.limits, error))
        return false;
    if (link.bandwidth == 0)
        return error_set(error, "\"bandwidth\" is missing, from the link and from the request");
    for (unsigned i = 0; i < virtual->totals.count; i++) {
        struct path_limit *limit = limits_on(&link.limits, virtual->totals.items[i].metric, error);

        if (!limit)
            return false;
        limit->value = MIN(limit->value, virtual->totals.items[i].value);
    }
    link.match = json_object_get(object, "match");
    if (link.match && !json_is_object(link.match))
        return error_set(error, "match: an object is needed");
    link.from = from;
    link.to = to;
    link.name =
        name ? xstrdup(name)
             : xasprintf("%s-%s", virtual->nodes.items[from].name, virtual->nodes.items[to].name);
    ARRAY_PUSH(virtual->links, link);
    return check_link_name(reading, &virtual->links.items[virtual->links.count - 1]);
}

static bool read_end(const struct reading *reading, const json_t *object, const char *key,
                     uint32_t *node)
{
    const char *name = "";

    if (!field_name(object, key, &name, reading->error))
        return false;
    *node = find_node(reading->virtual, name);
    return *node != NAME_ABSENT ||
           error_set(reading->error, "%s: the request has no node \"%s\"", key, name);
}

static bool read_link(const struct reading *reading, const json_t *object)
{
    uint32_t from, to;

    if (!fields_check(object, WORDS("name", "from", "to", "bandwidth", "max", "match"),
                      WORDS("from", "to"), reading->error) ||
        !read_end(reading, object, "from", &from) || !read_end(reading, object, "to", &to))
        return false;
    if (from == to)
        return error_set(reading->error, "from and to are the same node");
    return add_link(reading, object, from, to);
}

static bool read_nodes(const struct reading *reading, const json_t *request, bool chain)
{
    const char *key = chain ? "chain" : "nodes";
    json_t *object;
    size_t i;

    if (!field_list(request, key, chain ? 2 : 1, VIRTUAL_MAX_NODES, reading->error))
        return false;
    json_array_foreach(json_object_get(request, key), i, object)
        if (!read_node(reading, object, chain))
            return error_wrap(reading->error, "node %zu", i + 1);
    return true;
}

static bool read_links(const struct reading *reading, const json_t *request)
{
    json_t *object;
    size_t i;

    if (!field_list(request, "links", 0, VIRTUAL_MAX_LINKS, reading->error))
        return false;
    json_array_foreach(json_object_get(request, "links"), i, object)
        if (!read_link(reading, object))
            return error_wrap(reading->error, "link %zu", i + 1);
    return true;
}

static bool read_chain_links(const struct reading *reading, const json_t *chain)
{
    uint32_t last = (uint32_t)json_array_size(chain) - 1;

    for (uint32_t i = 0; i < last; i++) {
        const json_t *object = json_object_get(json_array_get(chain, i), "link");

        if ((object && !fields_check(object, WORDS("name", "bandwidth", "max", "match"), NULL,
                                     reading->error)) ||
            !add_link(reading, object, i, i + 1))
            return error_wrap(reading->error, "node %u: link", i + 1);
    }
    return !json_object_get(json_array_get(chain, last), "link") ||
           error_set(reading->error, "node %u: no link leaves the last node of a chain", last + 1);
}

bool virtual_read(struct virtual_network *virtual, struct job *job, const json_t *request,
                  struct error *error)
{
    struct reading reading = {.virtual = virtual, .job = job, .error = error};
    const json_t *chain = json_object_get(request, "chain");

    *virtual = (struct virtual_network){.name = "embedding"};
    if (chain && (json_object_get(request, "nodes") || json_object_get(request, "links")))
        return error_set(error, "give either a chain, or nodes and links");
    if (!chain && json_object_get(request, "max-total"))
        return error_set(error, "max-total: only a chain has a total");
    return read_name(request, &virtual->name, error) &&
           field_switch(request, "colocate", &virtual->colocate, error) &&
           field_number(request, "bandwidth", PLACEMENT_MIN_AMOUNT, PLACEMENT_MAX_AMOUNT,
                        &reading.usual.bandwidth, error) &&
           field_limits(job, request, "max", &reading.usual.limits, error) &&
           field_limits(job, request, "max-total", &virtual->totals, error) &&
           read_nodes(&reading, request, chain != NULL) &&
           (chain ? read_chain_links(&reading, chain) : read_links(&reading, request));
}

void virtual_free(struct virtual_network *virtual)
{
    ARRAY_EACH(node, virtual->nodes)
        free(node->allowed);
    ARRAY_EACH(link, virtual->links)
        free(link->name);
    ARRAY_FREE(virtual->nodes);
    ARRAY_FREE(virtual->links);
}
