/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "substrate/evaluate/what_if.h"

#include "base/number.h"

#define MOST_FACTOR 1e6

struct ends {
    uint32_t source;
    uint32_t target;
    const char *key; /* within the text; or NULL */
};

void what_if_free(struct what_if *what_if)
{
    ARRAY_FREE(what_if->links);
    ARRAY_FREE(what_if->routers);
    ARRAY_FREE(what_if->growths);
}

static bool find_router(const struct network *network, const char *start, const char *end,
                        bool wildcard, uint32_t *node)
{
    char *name = xasprintf("%.*s", (int)(end - start), start);

    *node = names_find(&network->nodes, name);

    bool found = *node != NAME_ABSENT;
    if (!found && wildcard && strcmp(name, "*") == 0) {
        *node = WHAT_IF_ANY_ROUTER;
        found = true;
    }
    free(name);
    return found;
}

/* Reads a link's ends and maybe its key, or else a demand's ends, from `text` up to `end`. */
static bool parse_ends(const struct network *network, const char *text, const char *end,
                       bool is_link, struct ends *ends, struct error *error)
{
    const char *unknown = text; /* where the first name that is no router's begins */
    unsigned readings = 0;
    uint32_t source, target;

    for (const char *comma = text; comma < end; comma++) {
        if (*comma != ',' || !find_router(network, text, comma, !is_link, &source))
            continue;
        unknown = comma + 1;
        for (const char *stop = comma + 1; stop <= end; stop++) {
            if ((stop == end || (is_link && *stop == ',')) &&
                find_router(network, comma + 1, stop, !is_link, &target)) {
                *ends = (struct ends){source, target, stop == end ? NULL : stop + 1};
                readings++;
            }
        }
    }
    if (readings == 1)
        return true;
    if (readings > 1)
        return error_set(error, "\"%.200s\" can be read as more than one pair of routers", text);
    if (!memchr(text, ',', (size_t)(end - text)))
        return error_set(error, "\"%.200s\": name two routers, as in A,B", text);
    return error_set(error, "the network has no router \"%.*s\"",
                     (int)MIN(MIN(strcspn(unknown, ","), (size_t)(end - unknown)), 200), unknown);
}

static bool joins(const struct network_link *link, const struct ends *ends)
{
    return ((link->source == ends->source && link->target == ends->target) ||
            (link->source == ends->target && link->target == ends->source)) &&
           (!ends->key || (link->key && strcmp(link->key, ends->key) == 0));
}

bool what_if_fail_link(struct what_if *what_if, const struct network *network, const char *text,
                       struct error *error)
{
    size_t before = what_if->links.count;
    struct ends ends;

    if (!parse_ends(network, text, text + strlen(text), true, &ends, error))
        return false;
    for (uint32_t link = 0; link < network->links.count; link++)
        if (joins(&network->links.items[link], &ends))
            ARRAY_PUSH(what_if->links, link);
    return what_if->links.count > before ||
           error_set(error, "the network has no link between %.80s and %.80s%s%.80s",
                     names_at(&network->nodes, ends.source), names_at(&network->nodes, ends.target),
                     ends.key ? " with the key " : "", ends.key ?: "");
}

bool what_if_fail_router(struct what_if *what_if, const struct network *network, const char *name,
                         struct error *error)
{
    uint32_t node = names_find(&network->nodes, name);

    if (node == NAME_ABSENT)
        return error_set(error, "the network has no router \"%.200s\"", name);
    ARRAY_PUSH(what_if->routers, node);
    return true;
}

bool what_if_grow(struct what_if *what_if, const struct network *network, const char *text,
                  struct error *error)
{
    const char *equals = strrchr(text, '=');
    struct ends ends = {WHAT_IF_ANY_ROUTER, WHAT_IF_ANY_ROUTER, NULL};
    double factor;

    if (equals && !parse_ends(network, text, equals, false, &ends, error))
        return false;
    if (!number_parse_real(equals ? equals + 1 : text, 0, MOST_FACTOR, &factor, error))
        return error_wrap(error, "give a factor, as in 1.5 or A,B=1.5");
    ARRAY_PUSH(what_if->growths, {ends.source, ends.target, factor});
    return true;
}

bool *what_if_failed_links(const struct what_if *what_if, const struct network *network)
{
    const struct network_link *links = network->links.items;
    bool *failed = xcalloc(network->links.count, sizeof(*failed));

    ARRAY_EACH(link, what_if->links) {
        failed[*link] = true;
        if (links[*link].reverse != NETWORK_NO_LINK)
            failed[links[*link].reverse] = true;
    }
    ARRAY_EACH(router, what_if->routers)
        for (size_t link = 0; link < network->links.count; link++)
            failed[link] |= links[link].source == *router || links[link].target == *router;
    return failed;
}

static const char *name_of(const struct network *network, uint32_t node)
{
    return node == WHAT_IF_ANY_ROUTER ? "any router" : names_at(&network->nodes, node);
}

static bool grow(const struct growth *growth, const struct network *network,
                 struct demands *demands, struct error *error)
{
    bool any = false;

    ARRAY_EACH(demand, demands->list) {
        if ((growth->source != WHAT_IF_ANY_ROUTER && growth->source != demand->source) ||
            (growth->target != WHAT_IF_ANY_ROUTER && growth->target != demand->target))
            continue;
        demand->mbps *= growth->factor;
        if (demand->mbps > 1e30) /* routes hold single precision */
            return error_set(error, "the growth factors multiply to more than can be evaluated");
        any = true;
    }
    return any || error_set(error, "there is no demand from %.80s to %.80s that could grow",
                            name_of(network, growth->source), name_of(network, growth->target));
}

bool what_if_demands(const struct what_if *what_if, const struct network *network,
                     const struct demands *before, struct demands *after, struct error *error)
{
    ARRAY_EACH(demand, before->list)
        ARRAY_PUSH(after->list, *demand);
    ARRAY_EACH(growth, what_if->growths)
        if (!grow(growth, network, after, error))
            return false;
    demands_normalise(after);
    return true;
}
