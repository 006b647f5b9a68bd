/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * FRR's configuration file, as lines of words in blocks.
 *
 * Nothing is interpreted here. The converter asks for the lines that it knows, and takes those
 * that it carries over. Whatever is left at the end has not been carried over, so a line that
 * nobody thought of is reported too.
 */
#pragma once

#include "base/array.h"
#include "base/error.h"

enum {
    FRR_MAX_WORDS = 16
};

enum frr_block_kind {
    FRR_TOP,
    FRR_INTERFACE,
    FRR_ISIS,
    FRR_ROUTE_MAP,
    FRR_FOREIGN, /* another protocol's; only its first line is kept */
};

struct frr_line {
    unsigned number;
    char *text;                       /* for messages: printable, and without passwords */
    const char *words[FRR_MAX_WORDS]; /* without a level-1 or level-2 that qualifies the line */
    size_t count;
    bool level_1; /* it holds for level 1 alone */
    bool taken;
    const char *note; /* why it was not taken, or else what differs although it was */
};

struct frr_block {
    enum frr_block_kind kind;
    struct frr_line *header; /* NULL at the top */
    ARRAY(struct frr_line *) lines;
};

struct frr_file {
    char *text;
    ARRAY(struct frr_line *) lines; /* all, in order */
    ARRAY(struct frr_block) blocks; /* the top comes first; one that is opened twice is one */
};

/* At most 4 MiB and 8,192 blocks. Call frr_free() whatever the outcome. */
bool frr_read(struct frr_file *file, const char *path, struct error *error);
void frr_free(struct frr_file *file);

/* In a pattern, * stands for any one word, and a final ... for any further words. */
bool frr_matches(const struct frr_line *line, const char *pattern);
/* Takes the block's lines that match and hold for level 2. Returns the last, which wins, or NULL.
 */
struct frr_line *frr_take(const struct frr_block *block, const char *pattern);
/* Gives a line back, as not carried over. */
void frr_refuse(struct frr_line *line, const char *reason);

/* The word after `keyword`, or NULL. */
const char *frr_argument(const struct frr_line *line, const char *keyword);
/* Reads a word of the line, and refuses the line if that is no number in the range. */
bool frr_number(struct frr_line *line, const char *word, int64_t least, int64_t most,
                int64_t *value);
