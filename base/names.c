/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "base/names.h"

struct lookup {
    const struct names *names;
    const char *name;
};

static bool matches(const void *key, uint32_t number)
{
    const struct lookup *lookup = key;

    return strcmp(names_at(lookup->names, number), lookup->name) == 0;
}

static uint64_t hash_name(const char *name)
{
    return hash_bytes(HASH_START, name, strlen(name));
}

uint32_t names_find(const struct names *names, const char *name)
{
    uint32_t number =
        hash_index_find(&names->index, hash_name(name), matches, &(struct lookup){names, name});

    return number == NAME_ABSENT && names->aliases ? names_find(names->aliases, name) : number;
}

uint32_t names_add(struct names *names, const char *name)
{
    uint32_t number = names_find(names, name);

    if (number == NAME_ABSENT) {
        number = names_count(names);
        ARRAY_PUSH(names->list, xstrdup(name));
        hash_index_add(&names->index, hash_name(name), number);
    }
    return number;
}

void names_free(struct names *names)
{
    ARRAY_EACH(name, names->list)
        free(*name);
    ARRAY_FREE(names->list);
    hash_index_free(&names->index);
    if (names->aliases)
        names_free(names->aliases);
    free(names->aliases);
    names->aliases = NULL;
}
