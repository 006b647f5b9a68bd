/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * What FRR prints for `show isis database detail`, perhaps after `show isis hostname`.
 *
 * It heads each LSP with a hostname but gives neighbours by system id, and only the second command
 * says which is which. Without that, order does: LSPs are listed by system id, so the nth router
 * with neighbours has the nth id that any router names. That is believed only if all links then
 * pair up.
 */
#include <ctype.h>
#include <math.h>

#include "base/text.h"
#include "substrate/network/lsps.h"

#define DATABASE_TITLE " link-state database:"
#define CURE "put the output of \"show isis hostname\" into the file too"

enum {
    MOST_WORDS = 8,
};

struct listing {
    struct reader *reader;
    unsigned level;
    lsp_list lsps;         /* whose nodes have only the pseudonode number at first */
    ARRAY(char *) labels;  /* [lsp] the name or system id in its heading; in the text */
    struct lsp_link *link; /* that the next lines describe, or NULL */
    struct names hostnames;
    ARRAY(uint64_t) system_ids; /* [hostnames] */
};

bool frr_database_recognise(const char *text)
{
    return strstr(text, "IS-IS Level-1" DATABASE_TITLE) ||
           strstr(text, "IS-IS Level-2" DATABASE_TITLE);
}

/* Text of this shape, with an x for each hex digit, as one number. What follows is not looked at.
 */
static bool parse_hex(const char *text, const char *shape, uint64_t *value)
{
    for (*value = 0; *shape; shape++, text++) {
        if (*shape == 'x' ? !isxdigit((unsigned char)*text) : *text != *shape)
            return false;
        if (*shape == 'x')
            *value = *value << 4 | strtoul((char[]){*text, '\0'}, NULL, 16);
    }
    return true;
}

/* "NAME.00-00 [*] LENGTH SEQUENCE CHECKSUM HOLDTIME BITS"; a purge has its time in brackets. */
static bool read_heading(struct listing *listing, char **words, size_t count)
{
    size_t length = strlen(words[0]);
    uint64_t suffix;

    if (!listing->level || count < 6 || count > 7 || length < sizeof(".00-00") ||
        !text_starts_with(words[count - 4], "0x") ||
        !parse_hex(words[0] + length - 6, ".xx-xx", &suffix))
        return false;
    words[0][length - 6] = '\0';
    ARRAY_PUSH(listing->labels, words[0]);
    ARRAY_PUSH(listing->lsps, {.level = listing->level,
                               .node = suffix >> 8,
                               .fragment = suffix & 0xff,
                               .sequence = strtoul(words[count - 4], NULL, 16),
                               .purged = *words[count - 2] == '('});
    listing->link = NULL;
    return true;
}

/* "LEVEL SYSTEM_ID NAME", with a star for the level on the router's own row. */
static void read_hostname_row(struct listing *listing, char **words, size_t count)
{
    uint64_t id;

    if (count == 3 && strlen(words[0]) == 1 && parse_hex(words[1], "xxxx.xxxx.xxxx", &id) &&
        names_add(&listing->hostnames, words[2]) == listing->system_ids.count)
        ARRAY_PUSH(listing->system_ids, id);
}

static bool read_field(struct listing *listing, const char *name, const char *value)
{
    struct found_lsp *lsp = &listing->lsps.items[listing->lsps.count - 1];
    struct lsp_link *link = listing->link;
    bool wide = strcmp(name, "Extended Reachability") == 0;
    const char *metric = strstr(value, "(Metric: ");
    uint64_t neighbour;

    if (wide || strcmp(name, "IS Reachability") == 0) {
        if (!metric || !strchr(metric, ')') || !parse_hex(value, "xxxx.xxxx.xxxx.xx", &neighbour))
            return error_set(listing->reader->error,
                             "expected a system id and a metric; is the file cut off?");
        listing->link =
            lsp_add_link(lsp, neighbour, wide, strtod(metric + strlen("(Metric: "), NULL));
    } else if (strstr(name, "Reachability")) {
        listing->link = NULL; /* of a prefix, or in another topology */
    } else if (strcmp(name, "Hostname") == 0 && !lsp->hostname) {
        lsp->hostname = xstrdup(value);
    } else if (link && strcmp(name, "Maximum Bandwidth") == 0) {
        link->bandwidth_mbps = round(strtod(value, NULL) * 8 / 1e3) / 1e3;
    } else if (link && strstr(name, "Average Link Delay")) {
        link->delay_ms = strtod(value, NULL) / 1e3;
    } else if (link && strstr(name, "Link Packet Loss")) {
        link->loss = strtod(value, NULL) / 100;
    }
    return true;
}

static bool read_lines(struct listing *listing)
{
    struct text_lines lines = {.rest = listing->reader->text};
    bool closed = false;

    for (char *line; (line = text_next_line(&lines));) {
        char *colon = strstr(line, ": "), *words[MOST_WORDS];

        listing->reader->line = lines.number;
        if (frr_database_recognise(line)) {
            listing->level = strstr(line, "Level-1") ? 1 : 2;
            closed = false;
        } else if (colon) {
            *colon = '\0';
            if (listing->lsps.count && !closed &&
                !read_field(listing, line, text_skip_space(colon + 2)))
                return false;
        } else {
            size_t count = text_split_words(line, words, MOST_WORDS);

            closed |= count == 2 && strcmp(words[1], "LSPs") == 0;
            if (!read_heading(listing, words, count))
                read_hostname_row(listing, words, count);
        }
    }
    return closed || error_set(listing->reader->error,
                               "the count of LSPs at the end is missing; is the file cut off?");
}

/* Whether this LSP is the first of its router, whose pseudonodes and fragments follow it. */
static bool begins_router(const struct listing *listing, size_t i)
{
    const struct found_lsp *lsp = &listing->lsps.items[i];

    return !i || lsp->level != lsp[-1].level ||
           strcmp(listing->labels.items[i], listing->labels.items[i - 1]) != 0 ||
           (COMPARE(lsp->node, lsp[-1].node) ?: COMPARE(lsp->fragment, lsp[-1].fragment)) <= 0;
}

/* One router's LSPs. */
struct run {
    size_t first, end;
    bool has_links;
    bool identified;
    uint64_t system_id;
};

typedef ARRAY(struct run) run_list;

/* Those of one level, identified where the heading or the table of hostnames does that. */
static run_list find_runs(const struct listing *listing, unsigned level)
{
    run_list runs = {0};

    for (size_t i = 0; i < listing->lsps.count; i++) {
        const struct found_lsp *lsp = &listing->lsps.items[i];
        uint32_t row = names_find(&listing->hostnames, lsp->hostname ?: "");

        if (lsp->level != level)
            continue;
        if (!runs.count || begins_router(listing, i))
            ARRAY_PUSH(runs, {.first = i});

        struct run *run = &runs.items[runs.count - 1];

        run->end = i + 1;
        run->has_links |= lsp->links.count > 0;
        if (!run->identified && row != NAME_ABSENT)
            run->system_id = listing->system_ids.items[row];
        run->identified = run->identified || row != NAME_ABSENT ||
                          parse_hex(listing->labels.items[i], "xxxx.xxxx.xxxx", &run->system_id);
    }
    return runs;
}

static int compare_ids(const void *left, const void *right)
{
    return COMPARE(*(const uint64_t *)left, *(const uint64_t *)right);
}

/* Returns whether the counts agree, and with them the ids that were known. */
static bool identify_by_order(const struct listing *listing, unsigned level, run_list *runs)
{
    ARRAY(uint64_t) named = {0};
    size_t next = 0;
    bool fits = true;

    ARRAY_EACH(lsp, listing->lsps)
        for (size_t i = 0; lsp->level == level && i < lsp->links.count; i++)
            ARRAY_PUSH(named, lsp->links.items[i].neighbour >> 8);
    ARRAY_SORT(named, compare_ids);
    ARRAY_EACH(run, *runs) {
        if (!run->has_links)
            continue;
        fits =
            fits && next < named.count && (!run->identified || run->system_id == named.items[next]);
        if (!fits)
            break;
        run->system_id = named.items[next];
        run->identified = true;
        while (next < named.count && named.items[next] == run->system_id)
            next++;
    }
    fits &= next == named.count;
    ARRAY_FREE(named);
    return fits;
}

/* Completes the node ids. LSPs of the other level, and of unknown routers without links, count as
 * purged. */
static bool identify(struct listing *listing, bool *guessed)
{
    unsigned level = 1;
    bool any_links = false;

    ARRAY_EACH(lsp, listing->lsps)
        level = MAX(level, lsp->level);

    run_list runs = find_runs(listing, level);

    ARRAY_EACH(run, runs) {
        *guessed |= run->has_links && !run->identified;
        any_links |= run->has_links;
    }

    bool sound = !*guessed || identify_by_order(listing, level, &runs);

    ARRAY_EACH(run, runs) {
        for (size_t i = run->first; i < run->end; i++) {
            listing->lsps.items[i].node |= run->identified ? run->system_id << 8 : 0;
            listing->lsps.items[i].purged |= !run->identified;
        }
    }
    ARRAY_FREE(runs);
    listing->reader->line = 0;
    if (!any_links)
        return error_set(listing->reader->error,
                         "it shows no neighbours; use \"show isis database detail\"");
    return sound || error_set(listing->reader->error,
                              "the hostnames cannot be matched with system ids; " CURE);
}

bool frr_database_read(struct reader *reader)
{
    struct listing listing = {.reader = reader};
    bool guessed = false;
    bool sound = read_lines(&listing) && identify(&listing, &guessed) &&
                 lsps_to_network(reader, &listing.lsps, guessed,
                                 guessed ? CURE : "they may be of a router that has failed");

    lsps_free(&listing.lsps);
    ARRAY_FREE(listing.labels);
    ARRAY_FREE(listing.system_ids);
    names_free(&listing.hostnames);
    return sound;
}
