/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A set of strings, numbered from 0 in order of arrival. It owns its copies. Zeroed is empty. */
#pragma once

#include <stdint.h>

#include "base/array.h"
#include "base/hash.h"

#define NAME_ABSENT HASH_ABSENT

struct names {
    ARRAY(char *) list;
    struct hash_index index;
    struct names *aliases; /* NULL, or a second name for each, which finds it too; owned */
};

/* The name's number, or NAME_ABSENT. */
uint32_t names_find(const struct names *names, const char *name);
/* The name's number, after adding it if it is new. */
uint32_t names_add(struct names *names, const char *name);
void names_free(struct names *names);

static inline uint32_t names_count(const struct names *names)
{
    return (uint32_t)names->list.count;
}

static inline const char *names_at(const struct names *names, uint32_t number)
{
    return names->list.items[number];
}
