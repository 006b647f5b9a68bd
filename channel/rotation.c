/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "channel/rotation.h"

#include <stdio.h>

#include "base/text.h"

const char *rotation_join(char list[static ROTATION_TEXT_SIZE], const char *address)
{
    size_t length = strlen(list);

    snprintf(list + length, ROTATION_TEXT_SIZE - length, "%s%s", length ? "," : "", address);
    return list;
}

bool rotation_parse(struct rotation *rotation, const char *list, struct error *error)
{
    char *copy = xstrdup(list), *rest = copy;
    bool sound = true;

    while (sound && rest) {
        const char *text = text_trim(strsep(&rest, ","));
        struct generator_address address = {0};
        bool repeated = false;

        ARRAY_EACH(earlier, rotation->addresses)
            repeated |= strcmp(earlier->text, text) == 0;
        if (repeated)
            continue;
        sound = endpoint_parse(&address.endpoint, text, error) &&
                (rotation->addresses.count < ROTATION_MAX_GENERATORS ||
                 error_set(error, "the limit is %d generators", ROTATION_MAX_GENERATORS));
        address.text = xstrdup(text);
        ARRAY_PUSH(rotation->addresses, address);
    }
    free(copy);
    return sound;
}

void rotation_free(struct rotation *rotation)
{
    ARRAY_EACH(address, rotation->addresses)
        free(address->text);
    ARRAY_FREE(rotation->addresses);
}

bool rotation_advance(struct rotation *rotation)
{
    rotation->turn = (rotation->turn + 1) % rotation->addresses.count;
    return ++rotation->failures % rotation->addresses.count == 0;
}
