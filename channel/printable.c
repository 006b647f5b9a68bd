/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "channel/printable.h"

#include <stdlib.h>
#include <string.h>

#include "base/text.h"

bool printable_as_is(const char *text)
{
    char *cleaned = text_printable(text);
    bool same = *text && strcmp(cleaned, text) == 0;

    free(cleaned);
    return same;
}

json_t *printable_json(const char *text)
{
    if (!text || !*text)
        return json_null();

    char *cleaned = text_printable(text);
    json_t *string = json_string(cleaned);

    free(cleaned);
    return string;
}
