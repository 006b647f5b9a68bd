/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * FRR redistributes by protocol. mcprd takes the whole main table and filters it by prefix, so each
 * source becomes the rules that let its prefixes through.
 */
#include "cli/import/convert.h"

#include "base/prefix.h"
#include "proto/isis/metrics.h"

/* FRR has fewer protocols than this, in both families together. */
enum {
    MAX_SOURCES = 64
};

static const struct family {
    int family;
    const char *name;    /* in redistribute */
    const char *command; /* before route and prefix-list */
    const char *all;
} families[] = {{AF_INET, "ipv4", "ip", "0.0.0.0/0"}, {AF_INET6, "ipv6", "ipv6", "::/0"}};

struct filter_texts {
    ARRAY(char *) rules;
};

struct redistribution {
    struct conversion *conversion;
    struct filter_texts exact;  /* they permit single prefixes, and so can come first */
    struct filter_texts ranges; /* from at most one list for each family */
    bool has_ranges[LENGTH_OF(families)];
    int64_t metric; /* -1 until a line has given it */
};

static struct frr_line *take(const struct frr_block *block, const char *start, const char *middle,
                             const char *end)
{
    char *pattern = xasprintf("%s %s %s", start, middle, end);
    struct frr_line *line = frr_take(block, pattern);

    free(pattern);
    return line;
}

static bool is_command(const struct frr_line *line, const struct family *family, const char *rest)
{
    return frr_matches(line, rest) && strcmp(line->words[0], family->command) == 0;
}

static bool parse(const char *text, const struct family *family, struct prefix *prefix)
{
    return text && prefix_parse(text, prefix, &(struct error){0}) &&
           prefix->family == family->family;
}

static int64_t metric_of(struct frr_line *line)
{
    int64_t metric = 0;

    if (frr_argument(line, "metric"))
        frr_number(line, frr_argument(line, "metric"), 0, ISIS_MAX_METRIC, &metric);
    return metric;
}

static void adopt_metric(struct redistribution *state, struct frr_line *line)
{
    int64_t metric = metric_of(line);

    if (state->metric >= 0 && state->metric != metric)
        line->note = "mcprd has one redistribute-metric, which an earlier source has set";
    state->metric = state->metric < 0 ? metric : state->metric;
}

/* The one match of a route map that has one entry and nothing else, or NULL. */
static struct frr_line *find_only_match(const struct frr_file *file, const char *name,
                                        struct frr_line **header)
{
    const struct frr_block *found = NULL;

    ARRAY_EACH(block, file->blocks) {
        if (block->kind != FRR_ROUTE_MAP || strcmp(block->header->words[1], name) != 0)
            continue;
        if (found || block->lines.count != 1 || strcmp(block->header->words[2], "permit") != 0)
            return NULL;
        found = block;
    }
    *header = found ? found->header : NULL;
    return found ? found->lines.items[0] : NULL;
}

static char *rule_of(struct frr_line *entry, const struct family *family)
{
    const char *verb = frr_argument(entry, "permit") ? "permit" : "deny";
    const char *text = frr_argument(entry, verb);
    int64_t longest = (int64_t)family_bytes(family->family) * 8, least, most = longest;
    struct prefix prefix;

    if (text && strcmp(text, "any") == 0)
        return xasprintf("%s %s le %d", verb, family->all, (int)longest);
    if (!parse(text, family, &prefix))
        return NULL;

    const char *ge = frr_argument(entry, "ge"), *le = frr_argument(entry, "le");
    least = prefix.length;
    if ((ge && !frr_number(entry, ge, prefix.length, longest, &least)) ||
        (le && !frr_number(entry, le, least, longest, &most)))
        return NULL;
    return ge || le ? xasprintf("%s %s ge %d le %d", verb, prefix_format(&prefix).text, (int)least,
                                (int)most)
                    : xasprintf("%s %s", verb, prefix_format(&prefix).text);
}

/* An entry without a sequence number comes after those that have one. */
static int compare_entries(const void *a, const void *b)
{
    const struct frr_line *x = *(struct frr_line *const *)a, *y = *(struct frr_line *const *)b;
    uint64_t first = strtoull(frr_argument(x, "seq") ?: "-1", NULL, 10);
    uint64_t second = strtoull(frr_argument(y, "seq") ?: "-1", NULL, 10);

    return first != second ? COMPARE(first, second) : COMPARE(x->number, y->number);
}

/* Adds all of the list, or nothing. */
static bool add_prefix_list(struct redistribution *state, const struct family *family,
                            const char *name)
{
    ARRAY(struct frr_line *) entries = {0};
    size_t before = state->ranges.rules.count;
    bool whole = true;

    ARRAY_EACH(line, state->conversion->file->blocks.items->lines)
        if (is_command(*line, family, "* prefix-list * * * ...") &&
            strcmp((*line)->words[2], name) == 0 && strcmp((*line)->words[3], "description") != 0)
            ARRAY_PUSH(entries, *line);
    ARRAY_SORT(entries, compare_entries);
    ARRAY_EACH(entry, entries) {
        ARRAY_PUSH(state->ranges.rules, rule_of(*entry, family));
        whole &= state->ranges.rules.items[state->ranges.rules.count - 1] != NULL;
    }
    ARRAY_EACH(entry, entries)
        (*entry)->taken = whole;
    while (!whole && state->ranges.rules.count > before)
        free(state->ranges.rules.items[--state->ranges.rules.count]);
    free(entries.items);
    return state->ranges.rules.count > before;
}

static bool add_route_map(struct redistribution *state, const struct family *family,
                          const char *name)
{
    struct frr_line *header = NULL,
                    *match = find_only_match(state->conversion->file, name, &header);

    if (!match || !frr_matches(match, "match * address prefix-list *") ||
        strcmp(match->words[1], family->command) != 0 ||
        !add_prefix_list(state, family, match->words[4]))
        return false;
    header->taken = match->taken = true;
    return true;
}

static void add_static_routes(struct redistribution *state, const struct family *family)
{
    struct prefix prefix;

    ARRAY_EACH(line, state->conversion->file->blocks.items->lines)
        if (is_command(*line, family, "* route * ...") && strchr((*line)->words[2], '/') &&
            parse((*line)->words[2], family, &prefix) && prefix.length &&
            !frr_argument(*line, "vrf") && !frr_argument(*line, "table"))
            ARRAY_PUSH(state->exact.rules, xasprintf("permit %s", prefix_format(&prefix).text));
}

static bool runs_other_protocols(const struct frr_file *file)
{
    ARRAY_EACH(block, file->blocks)
        if (block->kind == FRR_FOREIGN && frr_matches(block->header, "router ..."))
            return true;
    return false;
}

/* For any source but connected routes without a route map. */
static void convert_source(struct redistribution *state, const struct family *family,
                           struct frr_line *line)
{
    const char *map = frr_argument(line, "route-map");
    bool *has_ranges = &state->has_ranges[family - families];
    size_t before = state->exact.rules.count;

    line->taken = true;
    if (!map && frr_matches(line, "redistribute * static ...")) {
        add_static_routes(state, family);
        line->note = "the filter lists the static routes of this file; add later ones to it";
        if (state->exact.rules.count == before)
            frr_refuse(line, "this file has no static routes to list in redistribute-filter");
    } else if (!*has_ranges && map && add_route_map(state, family, map)) {
        *has_ranges = true;
        line->note = "mcprd announces every route that the prefix list permits, whatever made it";
    } else if (!*has_ranges && !map && frr_matches(line, "redistribute * kernel ...") &&
               !runs_other_protocols(state->conversion->file)) {
        *has_ranges = true;
        ARRAY_PUSH(state->ranges.rules, xasprintf("permit %s ge 1", family->all));
        line->note = "mcprd announces connected and static routes as well";
    } else {
        frr_refuse(line, "mcprd cannot choose routes by their source or by such a route map; list "
                         "the prefixes in redistribute-filter");
    }
    if (line->taken)
        adopt_metric(state, line);
}

static bool is_all_connected(const struct frr_line *line)
{
    return frr_matches(line, "redistribute * connected ...") && !frr_argument(line, "route-map");
}

static void convert_connected(const struct conversion *conversion)
{
    int64_t metric = 0;

    ARRAY_EACH(at, conversion->isis->lines) {
        struct frr_line *line = *at;

        if (line->level_1 || !is_all_connected(line))
            continue;
        line->taken = true;

        int64_t asked = metric_of(line);
        metric = metric ?: MIN(MAX(asked, 1), conversion->max_metric);
        line->note = line->note
                         ?: "the section '*' announces every other interface, in both "
                            "families and at a metric of at least 1";
    }
    if (metric)
        fprintf(conversion->out, "interface '*' {\n    passive = true\n    metric = %d\n}\n",
                (int)metric);
}

static void convert_default(struct redistribution *state)
{
    struct frr_line *lines[LENGTH_OF(families)];
    bool always[LENGTH_OF(families)];

    for (size_t i = 0; i < LENGTH_OF(families); i++) {
        lines[i] =
            take(state->conversion->isis, "default-information originate", families[i].name, "...");
        always[i] = lines[i] && frr_matches(lines[i], "* * * always ...");
    }
    for (size_t i = 0; i < LENGTH_OF(families); i++) {
        if (!lines[i])
            continue;
        if (frr_argument(lines[i], "route-map")) {
            frr_refuse(lines[i], "mcprd cannot apply a route map to a default route");
            always[i] = false;
            continue;
        }
        if (!always[i])
            ARRAY_PUSH(state->exact.rules, xasprintf("permit %s", families[i].all));
        else if (!always[!i])
            lines[i]->note = "originate-default announces a default route of both families";
        adopt_metric(state, lines[i]);
    }
    if (always[0] || always[1])
        fputs("originate-default = true\n", state->conversion->out);
}

static void print_rules(FILE *out, struct filter_texts *texts, const char **separator)
{
    ARRAY_EACH(rule, texts->rules) {
        fprintf(out, "%s\n    '%s'", *separator, *rule);
        *separator = ",";
        free(*rule);
    }
    free(texts->rules.items);
}

void convert_redistribution(struct conversion *conversion)
{
    struct redistribution state = {.conversion = conversion, .metric = -1};
    const char *separator = "redistribute = {kernel}\nredistribute-filter = {";
    size_t sources = 0;

    convert_connected(conversion);
    ARRAY_EACH(line, conversion->isis->lines)
        for (const struct family *family = families; family < families + LENGTH_OF(families);
             family++)
            if (!(*line)->level_1 && frr_matches(*line, "redistribute * * ...") &&
                strcmp((*line)->words[1], family->name) == 0 && !is_all_connected(*line) &&
                sources++ < MAX_SOURCES)
                convert_source(&state, family, *line);
    convert_default(&state);
    print_rules(conversion->out, &state.exact, &separator);
    print_rules(conversion->out, &state.ranges, &separator);
    if (*separator == ',')
        fputs("\n}\n", conversion->out);
    if (state.metric > 0)
        fprintf(conversion->out, "redistribute-metric = %d\n", (int)state.metric);
}
