/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "substrate/network/read.h"

#include "base/file.h"
#include "base/text.h"
#include "substrate/network/reader.h"

/* The first row that recognises a file reads it, so the formats with a signature come first. */
static const struct format {
    const char *name;
    format_recognise_fn *recognise;
    format_read_fn *read_network;
    format_read_fn *read_demands;
} formats[] = {
    {"node-link JSON", node_link_recognise, node_link_read, node_link_read},
    {"a REPETITA graph", repetita_recognise_network, repetita_read_network, NULL},
    {"REPETITA demands", repetita_recognise_demands, NULL, repetita_read_demands},
    {"GraphML", graphml_recognise, graphml_read, NULL},
    {"SNDlib XML", sndlib_xml_recognise, sndlib_xml_read, sndlib_xml_read},
    {"SNDlib", sndlib_recognise, sndlib_read, sndlib_read},
    {"FRR's IS-IS database", frr_database_recognise, frr_database_read, NULL},
    {"GML", gml_recognise, gml_read, NULL},
    {"CSV", sheet_recognise, sheet_read_network, sheet_read_demands},
    {"a list of weighted links", rocketfuel_recognise, rocketfuel_read, NULL},
};

/* Says what was found, if the first line looks like the header of a table. */
static bool refuse_unknown(struct reader *reader)
{
    const char *line = text_skip_space(reader->text);
    int length = (int)MIN(strcspn(line, "\n"), 160);

    reader->line = 1;
    if (strcspn(line, ",;\t|") < (size_t)length)
        return error_set(reader->error,
                         "unknown format; the columns are \"%.*s\", and CSV needs a header row "
                         "\"source,target,%s\"",
                         length, line, reader->demands ? "demand" : "...");
    if (reader->demands)
        return error_set(reader->error,
                         "unknown format; demands are CSV under a header row "
                         "\"source,target,demand\", a table in CSV, JSON, REPETITA or SNDlib");
    return error_set(reader->error,
                     "unknown format; a network is node-link JSON, CSV under a header row "
                     "\"source,target,...\", GML, GraphML, REPETITA, Rocketfuel, SNDlib, a capture "
                     "of LSPs or FRR's \"show isis database detail\"");
}

static bool read_text(struct reader *reader)
{
    for (const struct format *format = formats; format < formats + LENGTH_OF(formats); format++) {
        format_read_fn *read = reader->demands ? format->read_demands : format->read_network;

        if (!format->recognise(reader->text))
            continue;
        if (read)
            return read(reader);
        return error_set(reader->error, "the file is %s, where %s expected", format->name,
                         reader->demands ? "demands are" : "a network is");
    }
    /* Almost any header could be a table's, so that is tried only for demands, and last. */
    if (reader->demands && demands_table_recognise(reader->text))
        return demands_table_read(reader);
    return refuse_unknown(reader);
}

/* The network, or NULL unless `good`. */
static struct network *conclude(struct reader *reader, bool good)
{
    ARRAY_FREE(reader->unstated);
    free(reader->text);
    if (good)
        return reader->network;
    network_free(reader->network);
    return NULL;
}

struct network *network_read(const char *path, struct error *error)
{
    char *file = rocketfuel_main_file(path);
    struct reader reader = {.path = file, .error = error, .network = network_new()};
    size_t length = 0;
    char *bytes = file_read(file, NETWORK_MAX_FILE_SIZE, &length, error);
    bool is_capture = bytes && capture_recognise(bytes, length), good = false;

    if (bytes && !is_capture) {
        reader.text = text_decode(bytes, length, file, error);
        free(bytes);
    }
    if (is_capture || reader.text)
        good = ((is_capture ? capture_read(&reader, bytes, length) : read_text(&reader)) &&
                reader_finish(&reader)) ||
               reader_fail(&reader);
    else if (strcmp(file, path) != 0)
        error_prepend(error, "%s is taken for a Rocketfuel network", path);
    if (is_capture)
        free(bytes);
    free(file);
    return conclude(&reader, good);
}

struct network *sites_read(const char *path, struct error *error)
{
    struct reader reader = {.path = path, .error = error, .network = network_new()};

    reader.text = text_read(path, NETWORK_MAX_FILE_SIZE, error);
    return conclude(&reader, reader.text && (sheet_read_sites(&reader) || reader_fail(&reader)));
}

static bool finish_demands(struct reader *reader)
{
    reader->line = 0;
    demands_normalise(reader->demands);
    return reader->demands->list.count ||
           error_set(reader->error, "there is no demand above 0 between two different nodes");
}

bool demands_read(struct demands *demands, const char *path, const struct network *network,
                  struct error *error)
{
    struct reader reader = {.path = path, .error = error, .known = network, .demands = demands};

    reader.text = text_read(path, NETWORK_MAX_FILE_SIZE, error);

    bool good =
        reader.text && ((read_text(&reader) && finish_demands(&reader)) || reader_fail(&reader));

    free(reader.text);
    if (!good)
        demands_free(demands);
    return good;
}
