/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "substrate/network/lsps.h"

#include <math.h>

#include "base/log.h"
#include "base/text.h"

/* All fragments of one router or LAN. */
struct speaker {
    uint64_t id;
    const char *hostname;
    ARRAY(struct lsp_link) links; /* in order of neighbour and metric */
    uint32_t node;
};

typedef ARRAY(struct speaker) speaker_list;

struct lsp_link *lsp_add_link(struct found_lsp *lsp, uint64_t neighbour, bool wide, double metric)
{
    ARRAY_PUSH(lsp->links, {neighbour, wide, metric, NAN, NAN, NAN});
    return &lsp->links.items[lsp->links.count - 1];
}

void lsps_free(lsp_list *lsps)
{
    ARRAY_EACH(lsp, *lsps) {
        free(lsp->hostname);
        ARRAY_FREE(lsp->links);
    }
    ARRAY_FREE(*lsps);
}

/* Level 2 first, and of one LSP the newest copy first; a purge beats its own sequence number. */
static int compare_lsps(const void *left, const void *right)
{
    const struct found_lsp *a = left, *b = right;

    return COMPARE(b->level, a->level) ?: COMPARE(a->node, b->node) ?: COMPARE(a->fragment, b->fragment)
           ?: COMPARE(b->sequence, a->sequence) ?: COMPARE(b->purged, a->purged);
}

/* Of speakers and of links, which both begin with a node id. */
static int compare_ids(const void *left, const void *right)
{
    return COMPARE(*(const uint64_t *)left, *(const uint64_t *)right);
}

static int compare_links(const void *left, const void *right)
{
    const struct lsp_link *a = left, *b = right;

    return compare_ids(a, b) ?: COMPARE(a->metric, b->metric);
}

/* A router in transition advertises each link in both styles, and the wide one counts. */
static void tidy_links(struct speaker *speaker)
{
    bool wide = false;
    size_t kept = 0;

    ARRAY_EACH(link, speaker->links)
        wide |= link->wide;
    ARRAY_EACH(link, speaker->links)
        if (link->wide == wide)
            speaker->links.items[kept++] = *link;
    speaker->links.count = kept;
    ARRAY_SORT(speaker->links, compare_links);
}

static speaker_list gather(const lsp_list *lsps)
{
    speaker_list speakers = {0};

    for (size_t i = 0; i < lsps->count && lsps->items[i].level == lsps->items[0].level; i++) {
        const struct found_lsp *lsp = &lsps->items[i];

        if (lsp->purged || (i && lsp[-1].node == lsp->node && lsp[-1].fragment == lsp->fragment))
            continue;
        if (!speakers.count || speakers.items[speakers.count - 1].id != lsp->node)
            ARRAY_PUSH(speakers, {.id = lsp->node});

        struct speaker *speaker = &speakers.items[speakers.count - 1];

        speaker->hostname = speaker->hostname ?: lsp->hostname;
        ARRAY_EACH(link, lsp->links)
            ARRAY_PUSH(speaker->links, *link);
    }
    ARRAY_EACH(speaker, speakers)
        tidy_links(speaker);
    return speakers;
}

static bool is_lan(uint64_t node)
{
    return (node & 0xff) != 0;
}

static bool add_router(struct reader *reader, struct speaker *router)
{
    bool named = router->hostname && text_is_utf8(router->hostname) &&
                 reader_name_is_sound(router->hostname) &&
                 names_find(&reader->network->nodes, router->hostname) == NAME_ABSENT;
    char id[sizeof("0000.0000.0000")];

    snprintf(id, sizeof(id), "%04x.%04x.%04x", (uint16_t)(router->id >> 40),
             (uint16_t)(router->id >> 24), (uint16_t)(router->id >> 8));
    router->node = names_count(&reader->network->nodes);
    return reader_add_labelled_node(reader, named ? router->hostname : NULL, id) &&
           reader_set_node(reader, "system_id", (double)(router->id >> 8));
}

/* The far end of a link, if it has an LSP that names the near end. */
static const struct speaker *far_end(const speaker_list *speakers, const struct speaker *near,
                                     const struct lsp_link *link)
{
    const struct speaker *far = ARRAY_SEARCH(*speakers, &link->neighbour, compare_ids);

    return far && far != near && ARRAY_SEARCH(far->links, &near->id, compare_ids) ? far : NULL;
}

static bool add_link(struct reader *reader, const struct speaker *from, const struct speaker *to,
                     const struct lsp_link *link)
{
    return reader_add_link(reader, from->node, to->node, NULL, LINK_ONE_WAY) &&
           reader_set_link(reader, "metric", link->metric) &&
           reader_set_link(reader, "bandwidth", link->bandwidth_mbps) &&
           reader_set_link(reader, "delay", link->delay_ms) &&
           reader_set_link(reader, "loss", link->loss);
}

static bool add_links(struct reader *reader, const speaker_list *speakers,
                      const struct speaker *router, size_t *one_way)
{
    ARRAY_EACH(link, router->links) {
        const struct speaker *far = far_end(speakers, router, link);

        *one_way += !far;
        if (far && !is_lan(far->id) && !add_link(reader, router, far, link))
            return false;
        for (size_t i = 0; far && is_lan(far->id) && i < far->links.count; i++) {
            const struct speaker *member = far_end(speakers, far, &far->links.items[i]);

            *one_way += !member;
            if (member && member != router && !is_lan(member->id) &&
                !add_link(reader, router, member, link))
                return false;
        }
    }
    return true;
}

bool lsps_to_network(struct reader *reader, lsp_list *lsps, bool strict, const char *cure)
{
    size_t one_way = 0;
    bool sound = true;

    reader->line = 0;
    ARRAY_SORT(*lsps, compare_lsps);

    speaker_list speakers = gather(lsps);

    ARRAY_EACH(speaker, speakers)
        sound = sound && (is_lan(speaker->id) || add_router(reader, speaker));
    ARRAY_EACH(speaker, speakers)
        sound = sound && (is_lan(speaker->id) || add_links(reader, &speakers, speaker, &one_way));
    ARRAY_EACH(speaker, speakers)
        ARRAY_FREE(speaker->links);
    ARRAY_FREE(speakers);
    if (sound && !reader->network->links.count)
        return error_set(reader->error, "it has %zu LSPs, and no link that both ends advertise; %s",
                         lsps->count, cure);
    if (sound && one_way && strict)
        return error_set(reader->error, "%zu links seem to be advertised by only one end; %s",
                         one_way, cure);
    if (sound && one_way)
        log_warning("%s: %zu links that only one end advertises are left out; %s", reader->path,
                    one_way, cure);
    if (sound && lsps->items[0].level != lsps->items[lsps->count - 1].level)
        log_info("%s has LSPs of both levels; taking level 2", reader->path);
    return sound;
}
