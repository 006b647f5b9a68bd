/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "cli/import/frr.h"

#include "base/number.h"
#include "base/text.h"

enum {
    MAX_BYTES = 4 << 20,
    MAX_BLOCKS = 8192,
};

bool frr_matches(const struct frr_line *line, const char *pattern)
{
    size_t at = 0;

    for (; *pattern && strcmp(pattern, "...") != 0; at++) {
        size_t length = strcspn(pattern, " ");

        if (at == line->count ||
            (*pattern != '*' &&
             (strlen(line->words[at]) != length || strncmp(line->words[at], pattern, length) != 0)))
            return false;
        pattern += length + (pattern[length] == ' ');
    }
    return *pattern || at == line->count;
}

struct frr_line *frr_take(const struct frr_block *block, const char *pattern)
{
    struct frr_line *last = NULL;

    ARRAY_EACH(line, block->lines) {
        if (!(*line)->level_1 && frr_matches(*line, pattern)) {
            last = *line;
            last->taken = true;
        }
    }
    return last;
}

void frr_refuse(struct frr_line *line, const char *reason)
{
    line->taken = false;
    line->note = reason;
}

const char *frr_argument(const struct frr_line *line, const char *keyword)
{
    for (size_t i = 0; i + 1 < line->count; i++)
        if (strcmp(line->words[i], keyword) == 0)
            return line->words[i + 1];
    return NULL;
}

bool frr_number(struct frr_line *line, const char *word, int64_t least, int64_t most,
                int64_t *value)
{
    int64_t read;

    if (!word || !number_parse_integer(word, least, most, &read, &(struct error){0})) {
        frr_refuse(line, "its value is not a number that mcprd allows; see mcprd.conf(5)");
        return false;
    }
    *value = read;
    return true;
}

static char *describe(char *const *words, size_t count)
{
    char *text = xstrdup("");
    bool secret = false;

    for (size_t i = 0; i < count && !secret; i++) {
        char *shorter = text;

        secret = i + 1 < count && (strstr(words[i], "password") || strstr(words[i], "-key") ||
                                   strcmp(words[i], "key-string") == 0);
        text = xasprintf("%s%s%.80s%s", shorter, i ? " " : "", words[i], secret ? " ..." : "");
        free(shorter);
    }

    char *printable = text_printable(text);
    free(text);
    return printable;
}

static struct frr_line *read_line(char *text, unsigned number)
{
    struct frr_line *line = xcalloc(1, sizeof(*line));
    char *words[FRR_MAX_WORDS];
    size_t count = text_split_words(text, words, FRR_MAX_WORDS);

    count = MIN(count, FRR_MAX_WORDS);
    line->number = number;
    line->text = describe(words, count);
    for (size_t i = 0; i < count; i++) {
        bool level_1 = strcmp(words[i], "level-1") == 0;
        bool is_value = i == 0 || strstr(words[i - 1], "-type") || strstr(line->text, "password");

        if (is_value || (!level_1 && strcmp(words[i], "level-2") != 0))
            line->words[line->count++] = words[i];
        else
            line->level_1 = level_1;
    }
    return line;
}

static bool matches_any(const struct frr_line *line, const char *const *patterns)
{
    while (*patterns && !frr_matches(line, *patterns))
        patterns++;
    return *patterns;
}

static enum frr_block_kind kind_opened_by(const struct frr_line *line)
{
    static const char *const foreign[] = {
        "router ...",  "vrf *", "bfd",         "line vty",        "mpls ldp", "segment-routing",
        "key chain *", "rpki",  "pbr-map ...", "nexthop-group *", NULL};

    return frr_matches(line, "interface * ...")     ? FRR_INTERFACE
           : frr_matches(line, "router isis * ...") ? FRR_ISIS
           : frr_matches(line, "route-map * * *")   ? FRR_ROUTE_MAP
           : matches_any(line, foreign)             ? FRR_FOREIGN
                                                    : FRR_TOP;
}

/* Indentation is optional, so these end a block as they do in vtysh. */
static bool belongs_at_top(const struct frr_line *line)
{
    static const char *const patterns[] = {
        "frr ...",         "log ...",        "debug ...",          "service ...",
        "ip route ...",    "ipv6 route ...", "ip prefix-list ...", "ipv6 prefix-list ...",
        "access-list ...", "ip forwarding",  "ipv6 forwarding",    NULL};

    return matches_any(line, patterns) ||
           (frr_matches(line, "hostname *") && !frr_matches(line, "hostname dynamic"));
}

static size_t open_block(struct frr_file *file, enum frr_block_kind kind, struct frr_line *header)
{
    for (size_t i = 1; i < file->blocks.count; i++) {
        if (strcmp(file->blocks.items[i].header->text, header->text) == 0) {
            header->taken = true;
            return i;
        }
    }
    ARRAY_PUSH(file->blocks, {.kind = kind, .header = header});
    return file->blocks.count - 1;
}

/* Returns the block that the next line is in. */
static size_t place(struct frr_file *file, size_t current, struct frr_line *line)
{
    static const char *const ends[] = {"exit", "exit-vrf", "end", "quit", NULL};
    enum frr_block_kind kind = kind_opened_by(line);

    ARRAY_PUSH(file->lines, line);
    if (kind != FRR_TOP)
        return open_block(file, kind, line);
    if (matches_any(line, ends)) {
        line->taken = true;
        return 0;
    }
    if (belongs_at_top(line) || file->blocks.items[current].kind == FRR_FOREIGN)
        current = 0;
    ARRAY_PUSH(file->blocks.items[current].lines, line);
    return current;
}

bool frr_read(struct frr_file *file, const char *path, struct error *error)
{
    *file = (struct frr_file){.text = text_read(path, MAX_BYTES, error)};
    if (!file->text)
        return false;

    struct text_lines lines = {.rest = file->text};
    size_t current = 0;

    ARRAY_PUSH(file->blocks, {.kind = FRR_TOP});
    for (char *text; (text = text_next_line(&lines));) {
        bool indented = text > file->text && (text[-1] == ' ' || text[-1] == '\t');

        if (*text == '!' || *text == '#' ||
            (indented && file->blocks.items[current].kind == FRR_FOREIGN &&
             !text_starts_with(text, "router isis ")))
            continue;
        current = place(file, current, read_line(text, lines.number));
        if (file->blocks.count > MAX_BLOCKS)
            return error_set(error, "%s:%u: more than %d blocks; give only the lines of isisd",
                             path, lines.number, MAX_BLOCKS);
    }
    return true;
}

void frr_free(struct frr_file *file)
{
    ARRAY_EACH(line, file->lines) {
        free((*line)->text);
        free(*line);
    }
    ARRAY_EACH(block, file->blocks)
        free(block->lines.items);
    free(file->lines.items);
    free(file->blocks.items);
    free(file->text);
}
