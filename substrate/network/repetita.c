/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * REPETITA (Gay, Schaus, Vissicchio): sections of a title with a count, a header and that many
 * rows. Nodes are referred to by position; rates are in kbit/s.
 */
#include <math.h>

#include "base/log.h"
#include "base/number.h"
#include "base/text.h"
#include "substrate/network/reader.h"

enum {
    MOST_WORDS = 6,
    KBPS_PER_MBPS = 1000,
    LONGEST_DELAY_MS = 500, /* more than a link by way of a geostationary satellite has */
};

struct section {
    const char *title;
    const char *header;
    size_t width;
    bool (*read_row)(struct reader *reader, char **words);
};

static bool begins_section(const char *text, const char *title)
{
    text = text_skip_space(text);
    if (!text_starts_with(text, title))
        return false;
    text += strlen(title);
    return strspn(text + strspn(text, " \t"), "0123456789") > 0;
}

bool repetita_recognise_network(const char *text)
{
    return begins_section(text, "NODES");
}

bool repetita_recognise_demands(const char *text)
{
    return begins_section(text, "DEMANDS");
}

static bool read_number(struct reader *reader, const char *word, double *value)
{
    return number_parse_real(word, -INFINITY, INFINITY, value, reader->error);
}

static bool read_ends(struct reader *reader, char **words, int64_t ends[static 2])
{
    const struct network *network = reader->known ? reader->known : reader->network;
    int64_t last = (int64_t)names_count(&network->nodes) - 1;

    return (number_parse_integer(words[1], 0, last, &ends[0], reader->error) &&
            number_parse_integer(words[2], 0, last, &ends[1], reader->error)) ||
           error_wrap(reader->error, "the network has no such node");
}

/* Files without a layout put every node at the origin. */
static bool read_node(struct reader *reader, char **words)
{
    char *id = xasprintf("%u", names_count(&reader->network->nodes));
    bool added = reader_add_labelled_node(reader, words[0], id);
    double x;
    double y;

    free(id);
    if (!added || !read_number(reader, words[1], &x) || !read_number(reader, words[2], &y))
        return false;
    return (x == 0 && y == 0) ||
           (reader_set_node(reader, "x", x) && reader_set_node(reader, "y", y));
}

static bool read_link(struct reader *reader, char **words)
{
    int64_t ends[2];
    double metric;
    double kbps;
    double delay;

    return read_ends(reader, words, ends) && read_number(reader, words[3], &metric) &&
           read_number(reader, words[4], &kbps) && read_number(reader, words[5], &delay) &&
           reader_add_link(reader, ends[0], ends[1], NULL, LINK_ONE_WAY) &&
           reader_set_link(reader, "metric", metric) &&
           reader_set_link(reader, "bandwidth", kbps / KBPS_PER_MBPS) &&
           reader_set_link(reader, "delay", delay);
}

static bool read_demand(struct reader *reader, char **words)
{
    int64_t ends[2];
    double kbps;

    return read_ends(reader, words, ends) && read_number(reader, words[3], &kbps) &&
           reader_add_demand(reader, ends[0], ends[1], kbps / KBPS_PER_MBPS);
}

static const struct section nodes = {"NODES", "label x y", 3, read_node};
static const struct section links = {"EDGES", "label src dest weight bw delay", 6, read_link};
static const struct section demands = {"DEMANDS", "label src dest bw", 4, read_demand};

/* Returns how many words the next line has: 0 at the end. */
static size_t next_words(struct reader *reader, struct text_lines *lines, char **words)
{
    char *line = text_next_line(lines);

    reader->line = lines->number;
    return line ? text_split_words(line, words, MOST_WORDS) : 0;
}

static bool read_section(struct reader *reader, struct text_lines *lines,
                         const struct section *section)
{
    char *words[MOST_WORDS];
    size_t width = next_words(reader, lines, words);
    int64_t count;

    if (width != 2 || strcmp(words[0], section->title) != 0)
        return error_set(reader->error, "expected \"%s\" and a count; %s", section->title,
                         width ? "is the count above too low?" : "is the file cut off?");
    if (!number_parse_integer(words[1], 0, INT32_MAX, &count, reader->error))
        return false;
    if (next_words(reader, lines, words) != section->width || strcasecmp(words[0], "label") != 0)
        return error_set(reader->error, "expected the header \"%s\"", section->header);
    for (int64_t i = 0; i < count; i++) {
        width = next_words(reader, lines, words);
        if (!width)
            return error_set(reader->error, "the file ends after %d of %d %s; is it cut off?",
                             (int)i, (int)count, section->title);
        if (width != section->width)
            return error_set(reader->error, "row %d of %d %s has %zu fields, not \"%s\"%s",
                             (int)i + 1, (int)count, section->title, width, section->header,
                             lines->rest ? "" : "; is the file cut off?");
        if (!section->read_row(reader, words))
            return false;
    }
    return true;
}

static bool expect_end(struct reader *reader, struct text_lines *lines)
{
    char *words[MOST_WORDS];

    return !next_words(reader, lines, words) ||
           error_set(reader->error, "more rows than the section's count says");
}

/* The format names no unit. Its Rocketfuel networks are in ms, and its Topology Zoo networks in us.
 */
static bool settle_delays(struct reader *reader)
{
    struct network *network = reader->network;
    const double *delays = network_link_values(network, "delay");
    double longest = 0;

    for (size_t link = 0; delays && link < network->links.count; link++)
        longest = fmax(longest, delays[link]);
    if (longest > LONGEST_DELAY_MS)
        log_info("%s: the delays reach %g, so they are taken as microseconds", reader->path,
                 longest);
    else if (longest > 0 && network_node_values(network, "x"))
        log_info("%s: the delays are taken as milliseconds, since none is above %d", reader->path,
                 LONGEST_DELAY_MS);
    for (uint32_t link = 0; delays && longest > LONGEST_DELAY_MS && link < network->links.count;
         link++)
        network_set_link_value(network, link, "delay", delays[link] / 1000);
    return true;
}

bool repetita_read_network(struct reader *reader)
{
    struct text_lines lines = {.rest = reader->text};

    return read_section(reader, &lines, &nodes) && read_section(reader, &lines, &links) &&
           expect_end(reader, &lines) && settle_delays(reader);
}

bool repetita_read_demands(struct reader *reader)
{
    struct text_lines lines = {.rest = reader->text};

    return read_section(reader, &lines, &demands) && expect_end(reader, &lines);
}
