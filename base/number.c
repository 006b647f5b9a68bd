/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "base/number.h"

#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

bool number_parse_integer(const char *text, int64_t least, int64_t most, int64_t *value,
                          struct error *error)
{
    char *end;

    errno = 0;
    *value = strtoll(text, &end, 10);
    if (end == text || *end || errno || *value < least || *value > most)
        return error_set(error, "\"%.80s\" is not a whole number from %" PRId64 " to %" PRId64,
                         text, least, most);
    return true;
}

bool number_parse_real(const char *text, double least, double most, double *value,
                       struct error *error)
{
    char *end;

    *value = strtod(text, &end);
    if (end == text || *end || !isfinite(*value) || strpbrk(text, "xX"))
        return error_set(error, "\"%.80s\" is not a number", text);
    if (*value < least)
        return error_set(error, "%.80s is less than %g, the least allowed", text, least);
    if (*value > most)
        return error_set(error, "%.80s is more than %g, the most allowed", text, most);
    return true;
}

struct number_text number_format(double value)
{
    struct number_text out;

    for (int digits = 15; digits <= 17; digits++) {
        snprintf(out.text, sizeof(out.text), "%.*g", digits, value);
        if (strtod(out.text, NULL) == value)
            break;
    }
    return out;
}
