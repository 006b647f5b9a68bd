/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Demands as JSON: a list of rows, what `mcpr-gen --show demands` prints, or TopoHub's table. */
#include "base/json.h"
#include "base/log.h"
#include "substrate/network/reader.h"

static bool read_row(struct reader *reader, const json_t *row)
{
    char *source = json_identifier(json_object_get(row, "source"));
    char *target = json_identifier(json_object_get(row, "target"));
    const json_t *mbps = json_object_get(row, "demand");
    bool sound = source && target && json_is_number(mbps)
                     ? reader_add_named_demand(reader, source, target, json_number_value(mbps))
                     : error_set(reader->error,
                                 "needs a \"source\", a \"target\" and a number in \"demand\"");

    free(source);
    free(target);
    return sound;
}

static bool read_rows(struct reader *reader, const json_t *rows)
{
    for (size_t i = 0; i < json_array_size(rows); i++)
        if (!read_row(reader, json_array_get(rows, i)))
            return error_wrap(reader->error, "demand %zu", i + 1);
    return true;
}

/* {source: {target: Mbit/s}} */
static bool read_table(struct reader *reader, json_t *table)
{
    const char *source, *target;
    json_t *row, *mbps;

    json_object_foreach(table, source, row) {
        json_object_foreach(row, target, mbps) {
            if (!json_is_number(mbps))
                return error_set(reader->error, "the demand from %.80s to %.80s is not a number",
                                 source, target);
            if (!reader_add_named_demand(reader, source, target, json_number_value(mbps)))
                return false;
        }
    }
    return true;
}

static bool read_generator_output(struct reader *reader, const json_t *document)
{
    const json_t *planned = json_object_get(document, "planned");
    const json_t *estimated = json_object_get(document, "estimated");

    if (json_array_size(planned) + (json_array_size(estimated) > 0) > 1)
        log_info("%s has several matrices; taking the %s", reader->path,
                 json_array_size(estimated) ? "estimated one" : "first");
    return read_rows(reader, json_array_size(estimated) ? estimated : json_array_get(planned, 0));
}

bool demands_json_read(struct reader *reader, const json_t *document)
{
    json_t *demands = json_object_get(document, "demands")
                          ?: json_object_get(json_object_get(document, "graph"), "demands");

    if (json_is_array(document))
        return read_rows(reader, document);
    if (json_object_get(document, "planned") || json_object_get(document, "estimated"))
        return read_generator_output(reader, document);
    if (demands)
        return json_is_object(demands) ? read_table(reader, demands) : read_rows(reader, demands);
    return error_set(reader->error, "the file is %s, where demands are expected",
                     json_object_get(document, "nodes") ? "node-link JSON"
                                                        : "JSON without \"demands\"");
}
