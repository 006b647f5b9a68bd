/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Demands as a table in CSV: a row for each source, and a column for each target. */
#include "base/csv.h"
#include "substrate/network/quantity.h"
#include "substrate/network/reader.h"

#define CORNERS " from source src origin node router site name demand traffic "
#define TARGET_WORDS " to target dst dest destination "

/* The corner is empty, or is like "from", "from/to", "source\target" or "Gbit/s". */
static bool is_header(const struct csv *csv)
{
    const char *corner = csv_cell(csv, &csv->header, 0);

    for (unsigned i = 1; i < csv->header.width; i++)
        if (!*csv_cell(csv, &csv->header, i))
            return false;
    return csv->header.width > 2 &&
           (!*corner || name_is_among(corner, CORNERS TARGET_WORDS) || strpbrk(corner, "/\\") ||
            quantity_scale(quantity_named("demand"), corner, &(double){0}, &(struct error){0}));
}

bool demands_table_recognise(const char *text)
{
    return csv_has_header(text, is_header);
}

struct table {
    struct reader *reader;
    struct csv csv;
    uint32_t nodes[CSV_MAX_COLUMNS];
    double scale;
    bool rows_are_targets;
};

static bool read_corner(struct table *table)
{
    const struct quantity *demand = quantity_named("demand");
    char *corner = xstrdup(csv_cell(&table->csv, &table->csv.header, 0));
    char *bracket = strpbrk(corner, "([");
    bool sound = true;

    if (bracket) {
        *bracket = bracket[1 + strcspn(bracket + 1, ")]")] = '\0';
        sound = quantity_scale(demand, bracket + 1, &table->scale, table->reader->error);
    } else if (!quantity_scale(demand, corner, &table->scale, table->reader->error)) {
        table->scale = 1;
        sound = !strstr(corner, "B/s"); /* which may be bytes */
    }
    corner[strcspn(corner, "/\\")] = '\0';
    table->rows_are_targets = name_is_among(corner, TARGET_WORDS);
    free(corner);
    return sound;
}

static bool read_header(struct table *table)
{
    struct csv *csv = &table->csv;

    table->reader->line = csv->header.line;
    for (unsigned i = 1; i < csv->header.width; i++) {
        if (!reader_find_node(table->reader, csv_cell(csv, &csv->header, i), &table->nodes[i])) {
            error_prepend(
                table->reader->error,
                "with no columns \"source\" and \"target\", this is taken for a table of nodes");
            return false;
        }
        csv_study_numbers(csv, i);
    }
    return read_corner(table);
}

static bool read_row(struct table *table, const struct csv_row *row)
{
    struct reader *reader = table->reader;
    uint32_t own;

    reader->line = row->line;
    if (!reader_find_node(reader, csv_cell(&table->csv, row, 0), &own))
        return false;
    for (unsigned i = 1; i < row->width; i++) {
        const char *cell = csv_cell(&table->csv, row, i), *unit = "";
        double value, scale = table->scale;

        if (csv_is_missing(cell) || table->nodes[i] == own)
            continue;
        if (!csv_number(&table->csv, cell, &value, &unit, reader->error) ||
            (*unit && !quantity_scale(quantity_named("demand"), unit, &scale, reader->error)) ||
            !reader_add_demand(reader, table->rows_are_targets ? table->nodes[i] : own,
                               table->rows_are_targets ? own : table->nodes[i], value * scale))
            return error_wrap(reader->error, "%.80s", csv_cell(&table->csv, &table->csv.header, i));
    }
    return true;
}

bool demands_table_read(struct reader *reader)
{
    struct table table = {.reader = reader};
    bool sound = csv_parse(&table.csv, reader->text, is_header, &reader->line, reader->error) &&
                 read_header(&table);

    for (size_t i = 0; sound && i < table.csv.rows.count; i++)
        sound = read_row(&table, &table.csv.rows.items[i]);
    csv_free(&table.csv);
    return sound;
}
