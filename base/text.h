/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Text files as people save them. Whatever the editor or spreadsheet wrote, a reader gets valid
 * UTF-8 with "\n" line ends, no byte-order mark and no NUL.
 *
 * UTF-16 is recognised with or without its mark, UTF-32 with it, and an XML declaration is
 * believed. Other text that is not UTF-8 is taken as Windows-1252, with a warning. What cannot be
 * the file that was meant is refused by name: nothing at all, an archive, a web page.
 */
#pragma once

#include <stddef.h>

#include "base/error.h"

#define NO_BREAK_SPACE "\xc2\xa0"

/* The caller frees the text. `limit` is in bytes of the file. Errors begin with the path. */
char *text_read(const char *path, size_t limit, struct error *error);
/* The same for bytes in memory; `origin` stands for the path in messages. */
char *text_decode(const char *bytes, size_t length, const char *origin, struct error *error);

/* Cuts white space, no-break spaces included, off both ends, in place. */
char *text_trim(char *text);
const char *text_skip_space(const char *text);
bool text_starts_with(const char *text, const char *prefix);

bool text_is_utf8(const char *text);
/* A copy of any bytes as UTF-8 without control characters: the rest become question marks. */
char *text_printable(const char *text);

/* Walks a text and cuts it up in place. Start with {.rest = text}. */
struct text_lines {
    char *rest;
    unsigned number; /* of the line last returned, from 1 */
};

/* The next line that is not blank, trimmed; NULL at the end. */
char *text_next_line(struct text_lines *lines);

/* Splits at blanks, in place. Stores at most `room` words, and returns how many there are. */
size_t text_split_words(char *line, char **words, size_t room);
