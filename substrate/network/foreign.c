/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "substrate/network/foreign.h"

#include <math.h>
#include <strings.h>

#include "substrate/network/quantity.h"

#define OC1_MBPS 51.84
#define STM1_MBPS 155.52

/* Layout and bookkeeping, which would pass for additive metrics. */
#define IGNORED " id label linkspeed internal hyperedge geocodeid "

bool foreign_set_number(struct reader *reader, reader_set_fn *set, const char *name, double value)
{
    const struct quantity *quantity = quantity_called(name);

    if (strcmp(name, "LinkSpeedRaw") == 0)
        return set(reader, "bandwidth", value / 1e6);
    return name_is_among(name, IGNORED) || set(reader, quantity ? quantity->name : name, value);
}

/* The speed in a label such as "OC-192c", "STM-16" or "10 Gbps"; or NAN. */
static double labelled_speed(const char *label)
{
    struct error ignored;
    double mbps = NAN;

    if (strncasecmp(label, "OC", 2) == 0)
        mbps = OC1_MBPS * (double)labs(strtol(label + 2, NULL, 10) % 10000);
    else if (strncasecmp(label, "STM", 3) == 0)
        mbps = STM1_MBPS * (double)labs(strtol(label + 3, NULL, 10) % 10000);
    else if (!strpbrk(label, "kKMGT") ||
             !quantity_parse(quantity_named("bandwidth"), label, &mbps, &ignored))
        return NAN;
    return mbps > 0 ? mbps : NAN;
}

static bool lacks_bandwidth(const struct reader *reader)
{
    const double *bandwidth = network_link_values(reader->network, "bandwidth");

    return reader->first_link < reader->network->links.count &&
           (!bandwidth || isnan(bandwidth[reader->first_link]));
}

bool foreign_set_text(struct reader *reader, reader_set_fn *set, const char *name, const char *text)
{
    const struct quantity *quantity = quantity_called(name);

    if (set == reader_set_link && strcmp(name, "LinkLabel") == 0 && lacks_bandwidth(reader))
        return set(reader, "bandwidth", labelled_speed(text));
    return !*text || name_is_among(name, IGNORED) ||
           reader_set_text(reader, set, quantity ? quantity->name : name, text);
}
