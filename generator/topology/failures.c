/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "generator/topology/failures.h"

struct router_name {
    char text[TOPOLOGY_MAX_HOSTNAME + 1];
};

static struct router_name name_of(const struct dampened *dampened, uint64_t system_id)
{
    struct reported_router key = {.system_id = system_id};
    const struct dampened_router *router =
        ARRAY_SEARCH(dampened->routers, &key, live_compare_routers);
    struct router_name name;

    snprintf(name.text, sizeof(name.text), "%s",
             router && router->values.hostname ? router->values.hostname
                                               : system_id_format(system_id).text);
    return name;
}

static void note_link(const struct dampened *dampened, const struct dampened_link *link,
                      bool was_down, struct events *events)
{
    const char *change = link->down      ? "has failed"
                         : link->drained ? "is drained"
                         : was_down      ? "is up again"
                                         : "is no longer drained";

    events_note(events, link->down ? LOG_LEVEL_WARNING : LOG_LEVEL_INFO, "link",
                "the link between %s and %s %s", name_of(dampened, link->values.source).text,
                name_of(dampened, link->values.target).text, change);
}

bool failures_update(struct dampened *dampened, const struct topology_report *live,
                     struct events *events)
{
    bool changed = false;

    if (!live->routers.count)
        return false;
    ARRAY_EACH(link, dampened->links) {
        const struct reported_link *seen = live_link(live, &link->values);
        bool was_down = link->down, was_drained = link->drained;

        link->down = !seen;
        link->drained = seen && live_costed_out(live, seen);
        changed |= link->down != was_down;
        if ((link->down != was_down || link->drained != was_drained) &&
            link->values.source < link->values.target)
            note_link(dampened, link, was_down, events);
    }
    ARRAY_EACH(router, dampened->routers) {
        if (router->down == !live_router(live, router->values.system_id))
            continue;
        changed = true;
        router->down = !router->down;
        events_note(events, router->down ? LOG_LEVEL_WARNING : LOG_LEVEL_INFO, "router",
                    "router %s is %s", name_of(dampened, router->values.system_id).text,
                    router->down ? "unreachable" : "reachable again");
    }
    return changed;
}

void failures_last_seen(const struct dampened *dampened, struct topology_report *live)
{
    ARRAY_EACH(router, dampened->routers)
        if (!router->down)
            topology_report_add_router(live, &router->values);
    ARRAY_EACH(link, dampened->links)
        if (!link->down)
            ARRAY_PUSH(live->links, link->values);
}

/* NULL is any router. */
static bool is_named(const struct dampened *dampened, uint64_t system_id, const char *name)
{
    return !name || strcmp(name, name_of(dampened, system_id).text) == 0 ||
           strcmp(name, system_id_format(system_id).text) == 0;
}

static void forget_lone_routers(struct dampened *dampened)
{
    size_t kept = 0, link = 0;

    ARRAY_EACH(router, dampened->routers) {
        uint64_t id = router->values.system_id;

        while (link < dampened->links.count && dampened->links.items[link].values.source < id)
            link++;
        if (!router->down ||
            (link < dampened->links.count && dampened->links.items[link].values.source == id))
            dampened->routers.items[kept++] = *router;
        else
            free((char *)router->values.hostname);
    }
    dampened->routers.count = kept;
}

json_t *failures_forget(struct dampened *dampened, const char *one, const char *other, bool dry_run)
{
    json_t *forgotten = json_array();
    size_t kept = 0;

    ARRAY_EACH(link, dampened->links) {
        uint64_t source = link->values.source, target = link->values.target;
        bool goes =
            link->down && ((is_named(dampened, source, one) && is_named(dampened, target, other)) ||
                           (is_named(dampened, target, one) && is_named(dampened, source, other)));

        if (goes)
            json_array_append_new(forgotten,
                                  json_pack("{ss ss}", "source", name_of(dampened, source).text,
                                            "target", name_of(dampened, target).text));
        if (!goes || dry_run)
            dampened->links.items[kept++] = *link;
    }
    dampened->links.count = kept;
    if (!dry_run)
        forget_lone_routers(dampened);
    return forgotten;
}
