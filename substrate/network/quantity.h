/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The attributes that mean something to MCPR: their other names, their units and their ranges. */
#pragma once

#include "base/error.h"

struct quantity {
    const char *name;
    const char *aliases; /* in lower case, each between blanks */
    const struct unit *units;
    double least;
    double most;
};

/* The quantity with exactly this name, or NULL. */
const struct quantity *quantity_named(const char *name);
/* The quantity that a column or a foreign attribute of this name stands for, or NULL. */
const struct quantity *quantity_called(const char *name);

/* What one `unit` is in the quantity's own: 1000 for a bandwidth in "Gbit/s", 1 for "". */
bool quantity_scale(const struct quantity *quantity, const char *unit, double *scale,
                    struct error *error);
/* A number with an optional unit, such as "2.5 Gbps". */
bool quantity_parse(const struct quantity *quantity, const char *text, double *value,
                    struct error *error);
bool quantity_check(const struct quantity *quantity, double value, struct error *error);

/* False unless the text is one of the words for yes or no. */
bool switch_parse(const char *text, bool *on);

/* Whether a list like `aliases` holds the name, whatever its case and its " ", "_" and "-". */
bool name_is_among(const char *name, const char *list);
