/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "generator/topology/live.h"

#include "substrate/plan.h"

#define SYSTEM_ID_LIMIT ((uint64_t)1 << 48)

int live_compare_routers(const void *left, const void *right)
{
    const struct reported_router *a = left;
    const struct reported_router *b = right;

    return COMPARE(a->system_id, b->system_id);
}

static int compare_ends(const void *left, const void *right)
{
    const struct reported_link *a = left;
    const struct reported_link *b = right;

    return COMPARE(a->source, b->source) ?: COMPARE(a->target, b->target);
}

int live_compare_links(const void *left, const void *right)
{
    const struct reported_link *a = left;
    const struct reported_link *b = right;

    return compare_ends(a, b) ?: COMPARE(a->id, b->id);
}

const struct reported_router *live_router(const struct topology_report *live, uint64_t system_id)
{
    struct reported_router key = {.system_id = system_id};

    return ARRAY_SEARCH(live->routers, &key, live_compare_routers);
}

const struct reported_link *live_link(const struct topology_report *live,
                                      const struct reported_link *like)
{
    return ARRAY_SEARCH(live->links, like, live_compare_links);
}

size_t live_first_link(const struct topology_report *live, uint64_t source, uint64_t target)
{
    struct reported_link like = {.source = source, .target = target};
    size_t low = 0;

    for (size_t high = live->links.count; low < high;) {
        size_t middle = (low + high) / 2;

        if (compare_ends(&live->links.items[middle], &like) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

bool live_costed_out(const struct topology_report *live, const struct reported_link *link)
{
    struct reported_link like = {
        .source = link->target, .target = link->source, .id = link->remote_id ?: link->id};
    const struct reported_link *links = live->links.items, *back = live_link(live, &like);

    if (link->metric >= NETWORK_MAX_METRIC || back)
        return link->metric >= NETWORK_MAX_METRIC || back->metric >= NETWORK_MAX_METRIC;
    for (size_t i = live_first_link(live, like.source, like.target);
         i < live->links.count && compare_ends(&links[i], &like) == 0; i++) {
        back = &links[i];
        if (back->metric < NETWORK_MAX_METRIC)
            return false;
    }
    return back != NULL;
}

/* Drops what no plan can use, sorts the rest, and folds together what has the same identity. */
static void tidy_links(struct topology_report *report)
{
    size_t kept = 0;

    ARRAY_EACH(link, report->links) {
        const struct reported_router *source = live_router(report, link->source);

        /* RFC 5305, section 3: a link with the greatest metric is not for routing. */
        if (!source || link->source == link->target || link->metric > PLAN_MAX_WEIGHT ||
            link->target >= SYSTEM_ID_LIMIT || !live_router(report, link->target))
            continue;
        if (!source->runs_mcpr)
            link->id = 0; /* it takes no weights, and may renumber its links when it restarts */
        link->metric = MAX(link->metric, 1);
        report->links.items[kept++] = *link;
    }
    report->links.count = kept;
    ARRAY_SORT(report->links, live_compare_links);
    kept = 0;
    ARRAY_EACH(link, report->links) {
        struct reported_link *last = kept ? &report->links.items[kept - 1] : NULL;

        if (!last || live_compare_links(last, link) != 0)
            report->links.items[kept++] = *link;
        else if (link->metric == last->metric)
            last->bandwidth_mbps += link->bandwidth_mbps;
        else if (link->metric < last->metric)
            *last = *link;
    }
    report->links.count = kept;
}

/* A breadth-first search, whose queue is the list of routers that it returns. */
static struct topology_report reachable_part(const struct topology_report *report,
                                             const struct reported_router *root)
{
    struct topology_report part = {0};
    bool *reached = xcalloc(report->routers.count, sizeof(*reached));

    reached[root - report->routers.items] = true;
    topology_report_add_router(&part, root);
    for (size_t next = 0; next < part.routers.count; next++) {
        uint64_t source = part.routers.items[next].system_id;

        for (size_t i = live_first_link(report, source, 0);
             i < report->links.count && report->links.items[i].source == source; i++) {
            const struct reported_link *link = &report->links.items[i];
            struct reported_link back = {.source = link->target, .target = source};
            const struct reported_router *target = live_router(report, link->target);

            if (!ARRAY_SEARCH(report->links, &back, compare_ends))
                continue;
            ARRAY_PUSH(part.links, *link);
            if (!reached[target - report->routers.items])
                topology_report_add_router(&part, target);
            reached[target - report->routers.items] = true;
        }
    }
    free(reached);
    return part;
}

void live_trim(struct topology_report *report, uint64_t sender)
{
    struct topology_report part = {0};

    ARRAY_SORT(report->routers, live_compare_routers);
    tidy_links(report);

    const struct reported_router *root = live_router(report, sender);

    if (root && sender < SYSTEM_ID_LIMIT)
        part = reachable_part(report, root);
    ARRAY_SORT(part.routers, live_compare_routers);
    ARRAY_SORT(part.links, live_compare_links);
    topology_report_free(report);
    *report = part;
}

void live_merge(struct topology_report *live, const struct topology_report *part)
{
    size_t known = live->routers.count;

    for (size_t i = 0; i < part->links.count; i++) {
        if (!live_router(live, part->links.items[i].source))
            ARRAY_PUSH(live->links, part->links.items[i]);
    }
    for (size_t i = 0; i < part->routers.count; i++) {
        const struct reported_router *router = &part->routers.items[i];

        if (!known ||
            !bsearch(router, live->routers.items, known, sizeof(*router), live_compare_routers))
            topology_report_add_router(live, router);
    }
    ARRAY_SORT(live->routers, live_compare_routers);
    ARRAY_SORT(live->links, live_compare_links);
}

uint32_t live_node(const struct network *network, const struct reported_router *router)
{
    if (!router)
        return NAME_ABSENT;

    uint32_t node = names_find(&network->nodes, system_id_format(router->system_id).text);

    return node == NAME_ABSENT && router->hostname ? names_find(&network->nodes, router->hostname)
                                                   : node;
}
