/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "generator/topology/failures.h"

struct router_name {
    char text[TOPOLOGY_MAX_HOSTNAME + 1];
};

static struct router_name name_of(const struct lasting *lasting, uint64_t system_id)
{
    struct reported_router key = {.system_id = system_id};
    const struct lasting_router *router =
        ARRAY_SEARCH(lasting->routers, &key, survey_compare_routers);
    struct router_name name;

    snprintf(name.text, sizeof(name.text), "%s",
             router && router->values.hostname ? router->values.hostname
                                               : system_id_format(system_id).text);
    return name;
}

static void note_link(const struct lasting *lasting, const struct lasting_link *link, bool was_down,
                      struct events *events)
{
    const char *change = link->down      ? "has failed"
                         : link->drained ? "is drained"
                         : was_down      ? "is up again"
                                         : "is no longer drained";

    events_note(events, link->down ? LOG_LEVEL_WARNING : LOG_LEVEL_INFO, "link",
                "the link between %s and %s %s", name_of(lasting, link->values.source).text,
                name_of(lasting, link->values.target).text, change);
}

bool failures_update(struct lasting *lasting, const struct topology_report *survey,
                     struct events *events)
{
    bool changed = false;

    if (!survey->routers.count)
        return false;
    ARRAY_EACH(link, lasting->links) {
        const struct reported_link *seen = survey_link(survey, &link->values);
        bool was_down = link->down, was_drained = link->drained;

        link->down = !seen;
        link->drained = seen && survey_costed_out(survey, seen);
        changed |= link->down != was_down;
        if ((link->down != was_down || link->drained != was_drained) &&
            link->values.source < link->values.target)
            note_link(lasting, link, was_down, events);
    }
    ARRAY_EACH(router, lasting->routers) {
        if (router->down == !survey_router(survey, router->values.system_id))
            continue;
        changed = true;
        router->down = !router->down;
        events_note(events, router->down ? LOG_LEVEL_WARNING : LOG_LEVEL_INFO, "router",
                    "router %s is %s", name_of(lasting, router->values.system_id).text,
                    router->down ? "unreachable" : "reachable again");
    }
    return changed;
}

void failures_last_seen(const struct lasting *lasting, struct topology_report *survey)
{
    ARRAY_EACH(router, lasting->routers)
        if (!router->down)
            topology_report_add_router(survey, &router->values);
    ARRAY_EACH(link, lasting->links)
        if (!link->down)
            ARRAY_PUSH(survey->links, link->values);
}

/* NULL is any router. */
static bool is_named(const struct lasting *lasting, uint64_t system_id, const char *name)
{
    return !name || strcmp(name, name_of(lasting, system_id).text) == 0 ||
           strcmp(name, system_id_format(system_id).text) == 0;
}

static void forget_lone_routers(struct lasting *lasting)
{
    size_t kept = 0, link = 0;

    ARRAY_EACH(router, lasting->routers) {
        uint64_t id = router->values.system_id;

        while (link < lasting->links.count && lasting->links.items[link].values.source < id)
            link++;
        if (!router->down ||
            (link < lasting->links.count && lasting->links.items[link].values.source == id))
            lasting->routers.items[kept++] = *router;
        else
            free((char *)router->values.hostname);
    }
    lasting->routers.count = kept;
}

json_t *failures_forget(struct lasting *lasting, const char *one, const char *other, bool dry_run)
{
    json_t *forgotten = json_array();
    size_t kept = 0;

    ARRAY_EACH(link, lasting->links) {
        uint64_t source = link->values.source, target = link->values.target;
        bool goes =
            link->down && ((is_named(lasting, source, one) && is_named(lasting, target, other)) ||
                           (is_named(lasting, target, one) && is_named(lasting, source, other)));

        if (goes)
            json_array_append_new(forgotten,
                                  json_pack("{ss ss}", "source", name_of(lasting, source).text,
                                            "target", name_of(lasting, target).text));
        if (!goes || dry_run)
            lasting->links.items[kept++] = *link;
    }
    lasting->links.count = kept;
    if (!dry_run)
        forget_lone_routers(lasting);
    return forgotten;
}
