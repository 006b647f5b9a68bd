/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "base/settings.h"

#include <confuse.h>

#include "base/number.h"
#include "base/text.h"

enum {
    MAX_FILE_SIZE = 1 << 20
};

/* Appended to every file: libConfuse accepts one that ends inside a section or a comment. */
#define END_MARK "end-of-this-file"

struct sections {
    ARRAY(char) bytes; /* counted in items, not in bytes */
};

static const struct setting *find(const struct setting *table, const char *name)
{
    for (const struct setting *row = table; row->name; row++) {
        const struct setting *inner = row->members ? find(row->members, name) : NULL;
        if (inner || strcmp(row->name, name) == 0)
            return inner ? inner : row;
    }
    return NULL;
}

static void *member_of(const struct settings *settings, const struct setting *row)
{
    return (char *)settings->values + row->offset;
}

static struct settings section_at(const struct settings *settings, const struct setting *row,
                                  size_t at)
{
    const struct sections *sections = member_of(settings, row);

    return (struct settings){row->members, sections->bytes.items + at * row->item_size,
                             settings->strings};
}

static const char *keep(struct names *strings, const char *text)
{
    uint32_t number = names_add(strings, text);

    return names_at(strings, number);
}

static bool parse_choice(const struct setting *row, const char *text, int64_t *position,
                         struct error *error)
{
    const char *word = row->argument;

    for (*position = 0; *word; ++*position) {
        size_t length = strcspn(word, "|");
        if (strlen(text) == length && strncmp(word, text, length) == 0)
            return true;
        word += length + (word[length] == '|');
    }
    return error_set(error, "\"%.80s\" is none of %s", text, row->argument);
}

union scalar {
    bool flag;
    int64_t integer;
    double real;
};

static bool parse_value(const struct setting *row, const char *text, union scalar *value,
                        struct error *error)
{
    if (!*text)
        return error_set(error, "it is empty");
    switch (row->kind) {
    case SETTING_SWITCH:
        value->flag = cfg_parse_boolean(text) == cfg_true;
        return cfg_parse_boolean(text) != CFG_FAIL ||
               error_set(error, "\"%.80s\" is neither true nor false", text);
    case SETTING_INTEGER:
        return number_parse_integer(text, row->least, row->most, &value->integer, error);
    case SETTING_REAL:
        return number_parse_real(text, row->least, row->most, &value->real, error);
    case SETTING_CHOICE:
        return parse_choice(row, text, &value->integer, error);
    default:
        if (row->most && strlen(text) > row->most)
            return error_set(error, "it is longer than %g bytes", row->most);
        return !row->check || row->check(text, error);
    }
}

bool settings_assign(const struct settings *settings, const char *name, const char *text,
                     struct error *error)
{
    const struct setting *row = find(settings->table, name);
    void *member = member_of(settings, row);
    union scalar value = {0};

    if (!parse_value(row, text, &value, error))
        return error_wrap(error, "%s", name);
    if (row->kind == SETTING_TEXT)
        *(const char **)member = keep(settings->strings, text);
    else if (row->kind == SETTING_LIST)
        ARRAY_PUSH(((struct setting_list *)member)->texts, keep(settings->strings, text));
    else
        memcpy(member, &value, row->kind == SETTING_SWITCH ? sizeof(value.flag) : sizeof(value));
    return true;
}

bool settings_repeat(const struct settings *settings, const char *name, const char *text,
                     struct error *error)
{
    const struct setting *row = find(settings->table, name);
    char *joined =
        row->joins ? xasprintf("%s,%s", *(const char **)member_of(settings, row), text) : NULL;
    bool sound = settings_assign(settings, name, joined ?: text, error);

    free(joined);
    return sound;
}

void settings_init(const struct settings *settings)
{
    struct error error;

    for (const struct setting *row = settings->table; row->name; row++)
        if (row->initial && !settings_assign(settings, row->name, row->initial, &error))
            abort(); /* a mistake in the table */
}

bool settings_section(const struct settings *settings, const char *name, const char *title,
                      struct settings *section, struct error *error)
{
    const struct setting *row = find(settings->table, name);
    struct sections *sections = member_of(settings, row);

    if (!row->members)
        abort(); /* a mistake of the caller */
    if (!parse_value(row, title, &(union scalar){0}, error))
        return error_wrap(error, "%s", name);
    title = keep(settings->strings, title);
    for (size_t at = 0; at < sections->bytes.count; at++) {
        *section = section_at(settings, row, at);
        if (*(const char **)section->values == title)
            return true;
    }
    sections->bytes.items = array_reserve(sections->bytes.items, &sections->bytes.capacity,
                                          sections->bytes.count + 1, row->item_size);
    *section = section_at(settings, row, sections->bytes.count++);
    memset(section->values, 0, row->item_size);
    *(const char **)section->values = title;
    settings_init(section);
    return true;
}

void settings_free(const struct settings *settings)
{
    for (const struct setting *row = settings->table; row->name; row++) {
        struct sections *sections = member_of(settings, row);

        for (size_t at = 0; row->kind == SETTING_SECTION && at < sections->bytes.count; at++) {
            struct settings section = section_at(settings, row, at);
            settings_free(&section);
        }
        if (row->kind == SETTING_SECTION)
            ARRAY_FREE(sections->bytes);
        else if (row->kind == SETTING_LIST)
            ARRAY_FREE(((struct setting_list *)member_of(settings, row))->texts);
    }
}

/* libConfuse gives its callbacks no context. */
static _Thread_local struct {
    const struct setting *table;
    struct error complaint;
    ARRAY(char *) joined; /* [row of the table] the values so far of a setting that joins */
} parsing;

__attribute__((format(printf, 2, 0))) static void complain(cfg_t *file, const char *format,
                                                           va_list arguments)
{
    (void)file;
    vsnprintf(parsing.complaint.message, sizeof(parsing.complaint.message), format, arguments);
}

/* libConfuse has just replaced the earlier value. */
static int join(const struct setting *row, cfg_opt_t *option, const char *text)
{
    size_t at = row - parsing.table;

    ARRAY_EXTEND(parsing.joined, at + 1);

    char *earlier = parsing.joined.items[at];

    parsing.joined.items[at] = earlier ? xasprintf("%s,%s", earlier, text) : xstrdup(text);
    free(earlier);
    return cfg_opt_setnstr(option, parsing.joined.items[at], 0);
}

static int validate(cfg_t *file, cfg_opt_t *option)
{
    const struct setting *row = find(parsing.table, option->name);
    unsigned last = cfg_opt_size(option) - 1;
    const char *text =
        row->members ? cfg_title(cfg_opt_getnsec(option, last)) : cfg_opt_getnstr(option, last);

    (void)file;
    if (!text || parse_value(row, text, &(union scalar){0}, &parsing.complaint))
        return text && row->joins ? join(row, option, text) : 0;
    error_prepend(&parsing.complaint, "%s", row->name);
    return -1;
}

/* All values are read as text, so that files and flags pass the same checks. */
static cfg_t *make_parser(const struct setting *table)
{
    ARRAY(cfg_opt_t) options = {0};
    ARRAY(cfg_t *) inner = {0};

    for (const struct setting *row = table; row->name; row++) {
        cfg_opt_t option = CFG_STR(row->name, NULL, CFGF_NODEFAULT);

        if (row->members) {
            ARRAY_PUSH(inner, make_parser(row->members));
            option = (cfg_opt_t)CFG_SEC(row->name, inner.items[inner.count - 1]->opts,
                                        CFGF_MULTI | CFGF_TITLE | CFGF_NO_TITLE_DUPES);
        }
        option.flags |= row->kind == SETTING_LIST ? CFGF_LIST : 0;
        option.validcb = validate;
        ARRAY_PUSH(options, option);
    }
    if (table == parsing.table)
        ARRAY_PUSH(options, (cfg_opt_t)CFG_STR(END_MARK, NULL, CFGF_NODEFAULT));
    ARRAY_PUSH(options, (cfg_opt_t)CFG_END());

    cfg_t *parser = cfg_init(options.items, CFGF_NONE); /* which copies them */
    ARRAY_EACH(section, inner)
        cfg_free(*section);
    free(inner.items);
    free(options.items);
    return parser;
}

static cfg_t *parse(const struct setting *table, const char *text, int length, struct error *error)
{
    char *marked = xasprintf("%.*s\n" END_MARK " = yes\n", length, text);

    parsing.table = table;
    error_format(&parsing.complaint, END_MARK);

    cfg_t *file = make_parser(table);
    cfg_set_error_function(file, complain);

    bool whole = cfg_parse_buf(file, marked) == CFG_SUCCESS && cfg_size(file, END_MARK);
    free(marked);
    ARRAY_EACH(joined, parsing.joined)
        free(*joined);
    ARRAY_FREE(parsing.joined);
    if (whole)
        return file;
    cfg_free(file);
    *error = parsing.complaint;
    if (strstr(error->message, END_MARK) || strstr(error->message, "token '='") ||
        strstr(error->message, "end of file"))
        error_format(error,
                     "a value, quote, brace or comment is left open, or the file is cut off");
    return NULL;
}

/* libConfuse 3.3 miscounts lines after a comment, so find the first lines that fail alike. */
static size_t line_at_fault(const struct setting *table, const char *text,
                            const struct error *complaint)
{
    ARRAY(int) ends = {0};
    size_t low = 0;

    for (const char *at = text; *at; at++)
        if (*at == '\n' || !at[1])
            ARRAY_PUSH(ends, (int)(at + 1 - text));
    for (size_t high = ends.count ? ends.count - 1 : 0; low < high;) {
        size_t middle = (low + high) / 2;
        struct error error;
        cfg_t *file = parse(table, text, ends.items[middle], &error);

        if (!file && strcmp(error.message, complaint->message) == 0)
            high = middle;
        else
            low = middle + 1;
        if (file)
            cfg_free(file);
    }
    free(ends.items);
    return low + 1;
}

/* Two slips for which libConfuse blames the word that follows. Cuts up the text. */
static const char *likely_slip(char *text, size_t fault_line)
{
    bool dangling = false;

    for (size_t number = 1; text && number < fault_line; number++) {
        const char *line = text_trim(strsep(&text, "\n"));

        if (*line && *line != '#')
            dangling = line[strlen(line) - 1] == '=';
    }
    if (text && strstr(strsep(&text, "\n"), NO_BREAK_SPACE))
        return "; the line holds a no-break space, which is not a blank here";
    return dangling ? "; does the setting before it lack a value?" : "";
}

static void place_fault(const struct setting *table, const char *path, char *text,
                        struct error *error)
{
    struct error complaint = *error;
    size_t line = line_at_fault(table, text, &complaint);

    error_format(error, "%s:%zu: %s%s", path, line, complaint.message, likely_slip(text, line));
}

static bool copy_values(const struct settings *settings, cfg_t *file, struct error *error)
{
    for (const struct setting *row = settings->table; row->name; row++) {
        for (unsigned i = 0; i < cfg_size(file, row->name); i++) {
            cfg_t *inner = row->members ? cfg_getnsec(file, row->name, i) : NULL;
            struct settings section;

            if (inner
                    ? !settings_section(settings, row->name, cfg_title(inner), &section, error) ||
                          !copy_values(&section, inner, error)
                    : !settings_assign(settings, row->name, cfg_getnstr(file, row->name, i), error))
                return false;
        }
    }
    return true;
}

bool settings_read(const struct settings *settings, const char *path, struct error *error)
{
    char *text = text_read(path, MAX_FILE_SIZE, error);
    cfg_t *file = text ? parse(settings->table, text, (int)strlen(text), error) : NULL;
    bool sound = file && (copy_values(settings, file, error) || error_wrap(error, "%s", path));

    if (text && !file)
        place_fault(settings->table, path, text, error);
    if (file)
        cfg_free(file);
    free(text);
    return sound;
}
