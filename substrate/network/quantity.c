/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "substrate/network/quantity.h"

#include <ctype.h>
#include <math.h>

#include "base/array.h"
#include "base/text.h"

struct unit {
    const char *spellings;
    double scale;
};

static const struct unit rates[] = {
    {" mbit/s mbps mbit mbits mbits/s mb/s m mbitpersec ", 1},
    {" gbit/s gbps gbit gbits gbits/s gb/s g gbitpersec ", 1e3},
    {" kbit/s kbps kbit kbits kbits/s kb/s k kbitpersec ", 1e-3},
    {" tbit/s tbps tbit tb/s ", 1e6},
    {" bit/s bps bits/s b/s ", 1e-6},
    {0},
};
static const struct unit times[] = {
    {" ms msec millis milliseconds ", 1},
    {" us \u00b5s \u03bcs usec microseconds ", 1e-3},
    {" ns ", 1e-6},
    {" s sec seconds ", 1e3},
    {0},
};
static const struct unit fractions[] = {{" % percent pct ", 0.01}, {0}};
static const struct unit angles[] = {{" \u00b0 deg degrees ", 1}, {0}};

#define VAST 1e15

static const struct quantity quantities[] = {
    {"bandwidth", " bandwidth capacity bw speed ", rates, 0, VAST},
    {"delay", " delay latency ", times, 0, VAST},
    {"loss", " loss packetloss ", fractions, 0, 1},
    {"metric", " metric igpmetric isismetric igp ospfcost ", NULL, 0, VAST},
    {"weight", " weight ", NULL, 0, VAST},
    {"demand", " demand traffic volume ", rates, 0, VAST},
    {"cores", " cores ", NULL, 1, 65535},
    {"latitude", " latitude lat ", angles, -VAST, VAST},
    {"longitude", " longitude lon lng long ", angles, -VAST, VAST},
    {"population", " population ", NULL, 0, VAST},
};

bool name_is_among(const char *name, const char *list)
{
    char word[40] = " ";
    size_t length = 1;

    for (; *name; name++) {
        if (length + 2 >= sizeof(word))
            return false;
        if (!strchr(" _-#", *name))
            word[length++] = (char)tolower((unsigned char)*name);
    }
    word[length] = ' ';
    return length > 1 && strstr(list, word);
}

bool switch_parse(const char *text, bool *on)
{
    *on = name_is_among(text, " yes y true 1 ");
    return *on || name_is_among(text, " no n false 0 ");
}

const struct quantity *quantity_named(const char *name)
{
    for (size_t i = 0; i < LENGTH_OF(quantities); i++)
        if (strcmp(name, quantities[i].name) == 0)
            return &quantities[i];
    return NULL;
}

const struct quantity *quantity_called(const char *name)
{
    for (size_t i = 0; i < LENGTH_OF(quantities); i++)
        if (name_is_among(name, quantities[i].aliases))
            return &quantities[i];
    return NULL;
}

bool quantity_scale(const struct quantity *quantity, const char *unit, double *scale,
                    struct error *error)
{
    *scale = 1;
    if (!*unit)
        return true;
    if (quantity->units == rates && (strstr(unit, "B/s") || strstr(unit, "Bps")))
        return error_set(error, "\"%.40s\" may be bytes or bits; use Mbit/s", unit);
    for (const struct unit *known = quantity->units; known && known->spellings; known++) {
        *scale = known->scale;
        if (name_is_among(unit, known->spellings))
            return true;
    }
    return error_set(error, "\"%.40s\" is not a unit of %s", unit, quantity->name);
}

bool quantity_parse(const struct quantity *quantity, const char *text, double *value,
                    struct error *error)
{
    char *unit;
    double scale;

    *value = strtod(text, &unit);
    if (unit == text || !isfinite(*value) || strpbrk(text, "xX,"))
        return error_set(error, "%s \"%.80s\" is not a number", quantity->name, text);
    if (!quantity_scale(quantity, text_skip_space(unit), &scale, error))
        return false;
    *value *= scale;
    return true;
}

bool quantity_check(const struct quantity *quantity, double value, struct error *error)
{
    if (value < quantity->least)
        return error_set(error, "%s %g is less than %g", quantity->name, value, quantity->least);
    if (value > quantity->most)
        return error_set(error, "%s %g is more than %g", quantity->name, value, quantity->most);
    return true;
}
