/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Configuration files, read by libConfuse into a struct that a table describes:
 *
 *     name = value        list = {a, b}        section TITLE { name = value }
 *
 * Errors name the file, the line and the setting. Users link $(CONFUSE_LIBS).
 */
#pragma once

#include "base/error.h"
#include "base/names.h"

enum setting_kind {
    SETTING_TEXT,    /* const char *, NULL if not set */
    SETTING_LIST,    /* struct setting_list */
    SETTING_SWITCH,  /* bool */
    SETTING_INTEGER, /* int64_t */
    SETTING_REAL,    /* double */
    SETTING_CHOICE,  /* int64_t: the position among the words of `argument`, "a|b" */
    SETTING_SECTION, /* ARRAY(struct ...), each beginning with its title as a const char * */
};

struct setting_list {
    ARRAY(const char *) texts;
};

/* A table ends with a zeroed row. Names are unique across it and its sections. */
struct setting {
    const char *name;
    enum setting_kind kind;
    size_t offset;
    const char *initial;  /* as it would be typed; with NULL the member stays zero */
    double least, most;   /* of a number; `most` also limits the bytes of a text */
    const char *argument; /* for --help */
    const char *help;
    bool (*check)(const char *text, struct error *error); /* of a text, a list's item or a title */
    const struct setting *members;                        /* of a section */
    size_t item_size;
    bool joins; /* a text outside any section that is given several times gets all of them, with
                   commas between */
};

/* Where values go. The texts belong to `strings`. */
struct settings {
    const struct setting *table;
    void *values;
    struct names *strings;
};

/* Gives zeroed values their initial ones. */
void settings_init(const struct settings *settings);
/* Frees the lists and sections; the strings are the caller's. */
void settings_free(const struct settings *settings);

/* At most 1 MiB. */
bool settings_read(const struct settings *settings, const char *path, struct error *error);
/* One value, as from a flag. The name must be in the table. A list grows by it. */
bool settings_assign(const struct settings *settings, const char *name, const char *text,
                     struct error *error);
/* The same for a flag that was given before. */
bool settings_repeat(const struct settings *settings, const char *name, const char *text,
                     struct error *error);
/* Finds or adds the section with this title. It is valid until the next is added. */
bool settings_section(const struct settings *settings, const char *name, const char *title,
                      struct settings *section, struct error *error);
