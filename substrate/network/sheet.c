/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Links, demands and nodes as CSV: a row for each, under a header that names the columns. */
#include <ctype.h>
#include <math.h>

#include "base/csv.h"
#include "base/log.h"
#include "base/text.h"
#include "substrate/network/quantity.h"
#include "substrate/network/reader.h"

#define NO_COLUMN CSV_MAX_COLUMNS

#define PLAIN_SOURCES " source src from node1 nodea aend sourcenode origin "
#define PLAIN_TARGETS " target dst dest destination to node2 nodeb nodez bend zend targetnode "
/* An inventory lists each cable once, from either end; a table of LLDP neighbours, from both. */
#define CABLE_SOURCES " devicea adevice sideadevice routera "
#define CABLE_TARGETS " deviceb bdevice sidebdevice routerb devicez zdevice routerz "
#define SOURCES PLAIN_SOURCES CABLE_SOURCES " localdevice localsystem "
#define TARGETS PLAIN_TARGETS CABLE_TARGETS " remotedevice remotesystem neighbor neighbour "
#define NODES " router node id name hostname "
#define KEYS " key "
#define DIRECTIONS " directed oneway "

/* A column of numbers. */
struct column {
    unsigned position;
    char *name;
    const struct quantity *quantity; /* NULL if it means nothing to us */
    double scale;                    /* of the unit in its heading */
};

struct sheet {
    struct reader *reader;
    struct csv csv;
    ARRAY(struct column) columns;
    unsigned source, target, node, key, direction;
};

typedef bool row_fn(struct sheet *sheet, const struct csv_row *row);

static unsigned find_column(const struct csv *csv, const char *names)
{
    for (unsigned i = 0; i < csv->header.width; i++)
        if (name_is_among(csv_cell(csv, &csv->header, i), names))
            return i;
    return NO_COLUMN;
}

static unsigned find_end(const struct csv *csv, const char *preferred, const char *names)
{
    unsigned column = find_column(csv, preferred);

    return column != NO_COLUMN ? column : find_column(csv, names);
}

static bool has_ends(const struct csv *csv)
{
    return find_column(csv, SOURCES) != NO_COLUMN && find_column(csv, TARGETS) != NO_COLUMN;
}

static bool has_node(const struct csv *csv)
{
    return csv->header.width > 1 && find_column(csv, NODES) != NO_COLUMN;
}

bool sheet_recognise(const char *text)
{
    return csv_has_header(text, has_ends);
}

static char *last_separator(char *name)
{
    char *last = NULL;

    for (; *name; name++)
        if (*name == '_' || *name == ' ')
            last = name;
    return last;
}

/* Takes "Speed (Gbit/s)" or "delay_ms" apart. Only a unit in brackets has to be one we know. */
static bool understand_heading(struct column *column, const char *heading, struct error *error)
{
    char *name = xstrdup(heading);
    char *bracket = strpbrk(name, "([");
    char *cut = bracket ? bracket : last_separator(name);
    bool good = true;

    column->quantity = quantity_called(name);
    if (!column->quantity && cut) {
        *cut = '\0';
        cut[1 + strcspn(cut + 1, ")]")] = '\0';
        column->quantity = quantity_called(name);
        if (column->quantity && !quantity_scale(column->quantity, cut + 1, &column->scale, error)) {
            good = !bracket;
            column->quantity = NULL;
            column->scale = 1;
        }
    }
    free(name);
    column->name = xstrdup(column->quantity ? column->quantity->name : heading);
    for (char *letter = column->name; *letter; letter++)
        *letter = (char)tolower((unsigned char)*letter);
    return good;
}

/* NAN for a missing value. */
static bool read_cell(const struct sheet *sheet, const struct column *column,
                      const struct csv_row *row, double *value, struct error *error)
{
    const char *cell = csv_cell(&sheet->csv, row, column->position);
    const char *unit = "";
    double scale = column->scale;

    *value = NAN;
    if (!csv_is_missing(cell) && !csv_number(&sheet->csv, cell, value, &unit, error))
        return error_wrap(error, "%.80s", column->name);
    if (*unit && !column->quantity)
        return error_set(error, "%.80s: \"%.80s\" is not a number", column->name, cell);
    if (*unit && !quantity_scale(column->quantity, unit, &scale, error))
        return false;
    *value *= scale;
    return true;
}

/* For a column of unknown meaning. If most cells are numbers but not all, a typo is likely. */
static bool holds_numbers(const struct sheet *sheet, const struct column *column)
{
    struct sheet lenient = *sheet;
    size_t numbers = 0;
    size_t others = 0;
    unsigned line = 0;
    struct error ignored;
    double value;

    lenient.csv.decimal_point = true; /* an ambiguous number is still a number */
    lenient.csv.decimal_comma = false;
    ARRAY_EACH(row, lenient.csv.rows) {
        if (read_cell(&lenient, column, row, &value, &ignored))
            numbers += !isnan(value);
        else if (others++ == 0)
            line = row->line;
    }
    if (others && numbers >= others)
        log_warning("%s:%u: not a number, so the column \"%s\" is left out", sheet->reader->path,
                    line, column->name);
    return !others;
}

static bool has_column(const struct sheet *sheet, const char *name)
{
    for (size_t i = 0; i < sheet->columns.count; i++)
        if (strcmp(sheet->columns.items[i].name, name) == 0)
            return true;
    return false;
}

static bool add_column(struct sheet *sheet, unsigned position)
{
    const char *heading = csv_cell(&sheet->csv, &sheet->csv.header, position);
    struct column column = {.position = position, .scale = 1};
    bool good = understand_heading(&column, heading, sheet->reader->error);

    if (good && has_column(sheet, column.name))
        good = error_set(sheet->reader->error, "two columns give the %.80s", column.name);
    if (good && (column.quantity || holds_numbers(sheet, &column))) {
        csv_study_numbers(&sheet->csv, position);
        ARRAY_PUSH(sheet->columns, column);
    } else {
        free(column.name);
    }
    return good;
}

static bool understand_header(struct sheet *sheet)
{
    const struct csv *csv = &sheet->csv;

    sheet->reader->line = csv->header.line;
    sheet->source = find_end(csv, PLAIN_SOURCES, SOURCES);
    sheet->target = find_end(csv, PLAIN_TARGETS, TARGETS);
    sheet->node = find_column(csv, NODES);
    sheet->key = find_column(csv, KEYS);
    sheet->direction = find_column(csv, DIRECTIONS);
    for (unsigned i = 0; i < csv->header.width; i++) {
        const char *heading = csv_cell(csv, &csv->header, i);

        if (*heading && !name_is_among(heading, SOURCES TARGETS NODES KEYS DIRECTIONS) &&
            !add_column(sheet, i))
            return false;
    }
    return csv->rows.count || error_set(sheet->reader->error, "there are no rows under the header");
}

static bool read_sheet(struct reader *reader, csv_header_fn *is_header, row_fn *read_row)
{
    struct sheet sheet = {.reader = reader};
    bool good = csv_parse(&sheet.csv, reader->text, is_header, &reader->line, reader->error) &&
                understand_header(&sheet);

    for (size_t i = 0; good && i < sheet.csv.rows.count; i++) {
        reader->line = sheet.csv.rows.items[i].line;
        good = read_row(&sheet, &sheet.csv.rows.items[i]);
    }
    ARRAY_EACH(column, sheet.columns)
        free(column->name);
    ARRAY_FREE(sheet.columns);
    csv_free(&sheet.csv);
    return good;
}

static bool read_values(struct sheet *sheet, const struct csv_row *row, reader_set_fn *set)
{
    double value;

    ARRAY_EACH(column, sheet->columns)
        if (!read_cell(sheet, column, row, &value, sheet->reader->error) ||
            !set(sheet->reader, column->name, value))
            return false;
    return true;
}

static bool check_ends(const struct sheet *sheet, const struct csv_row *row)
{
    return (*csv_cell(&sheet->csv, row, sheet->source) &&
            *csv_cell(&sheet->csv, row, sheet->target)) ||
           error_set(sheet->reader->error,
                     "the row lacks a source or a target; delete it if it is a total or a note");
}

static bool read_link(struct sheet *sheet, const struct csv_row *row)
{
    const struct csv *csv = &sheet->csv;
    const char *key = csv_cell(csv, row, sheet->key);
    const char *directed = csv_cell(csv, row, sheet->direction);
    bool cable = name_is_among(csv_cell(csv, &csv->header, sheet->source), CABLE_SOURCES);
    enum link_direction direction = cable ? LINK_TWO_WAY : LINK_UNSTATED;
    bool one_way;

    if (sheet->columns.count == 1 && has_column(sheet, "demand"))
        return error_set(sheet->reader->error, "these are demands, where a network is expected");
    if (switch_parse(directed, &one_way))
        direction = one_way ? LINK_ONE_WAY : LINK_TWO_WAY;
    else if (*directed)
        return error_set(sheet->reader->error, "directed: \"%.80s\" is not yes or no", directed);
    return check_ends(sheet, row) &&
           reader_add_named_link(sheet->reader, csv_cell(csv, row, sheet->source),
                                 csv_cell(csv, row, sheet->target), *key ? key : NULL, direction) &&
           read_values(sheet, row, reader_set_link);
}

static bool read_demand(struct sheet *sheet, const struct csv_row *row)
{
    struct reader *reader = sheet->reader;
    double mbps;

    ARRAY_EACH(column, sheet->columns) {
        if (strcmp(column->name, "demand") != 0)
            continue;
        if (!check_ends(sheet, row) || !read_cell(sheet, column, row, &mbps, reader->error))
            return false;
        if (isnan(mbps))
            return error_set(reader->error, "the demand is missing; write 0 for none");
        return reader_add_named_demand(reader, csv_cell(&sheet->csv, row, sheet->source),
                                       csv_cell(&sheet->csv, row, sheet->target), mbps);
    }
    reader->line = sheet->csv.header.line;
    return error_set(reader->error, "there is no column \"demand\"");
}

/* A table of sites may well cover more than this network. */
static bool read_node(struct sheet *sheet, const struct csv_row *row)
{
    struct reader *reader = sheet->reader;

    reader->node = names_find(&reader->network->nodes, csv_cell(&sheet->csv, row, sheet->node));
    return reader->node == NAME_ABSENT || read_values(sheet, row, reader_set_node);
}

bool sheet_read_network(struct reader *reader)
{
    return read_sheet(reader, has_ends, read_link);
}

bool sheet_read_demands(struct reader *reader)
{
    return read_sheet(reader, has_ends, read_demand);
}

static bool read_site(struct sheet *sheet, const struct csv_row *row)
{
    if (!has_column(sheet, "latitude") || !has_column(sheet, "longitude")) {
        sheet->reader->line = sheet->csv.header.line;
        return error_set(sheet->reader->error,
                         "the columns \"latitude\" and \"longitude\" are needed");
    }
    return reader_add_node(sheet->reader, csv_cell(&sheet->csv, row, sheet->node)) &&
           read_values(sheet, row, reader_set_node);
}

bool sheet_read_sites(struct reader *reader)
{
    return csv_has_header(reader->text, has_node)
               ? read_sheet(reader, has_node, read_site)
               : error_set(reader->error,
                           "sites are CSV under a header row \"router,latitude,longitude\"");
}

bool sheet_read_nodes(struct reader *reader)
{
    return read_sheet(reader, has_node, read_node);
}
