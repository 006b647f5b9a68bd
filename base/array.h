/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Growable arrays. A zeroed ARRAY(type) is empty; growing one may move its items. The macros
 * evaluate the array argument more than once.
 */
#pragma once

#include <stddef.h>
#include <stdint.h>
#include <string.h>
#include <sys/param.h> /* MIN, MAX */

#include "base/alloc.h"

#define LENGTH_OF(fixed_array) (sizeof(fixed_array) / sizeof((fixed_array)[0]))

/* NOLINTBEGIN(bugprone-macro-parentheses): type and variable names cannot be parenthesised */
#define ARRAY(type)      \
    struct {             \
        type *items;     \
        size_t count;    \
        size_t capacity; \
    }

/* Declares `item`, a pointer to each item in turn. The body must not grow the array. */
#define ARRAY_EACH(item, array) \
    for (__auto_type item = (array).items; item && item < (array).items + (array).count; item++)
/* NOLINTEND(bugprone-macro-parentheses) */

#define ARRAY_RESERVE(array, wanted) \
    ((array).items =                 \
         array_reserve((array).items, &(array).capacity, wanted, sizeof(*(array).items)))

#define ARRAY_PUSH(array, ...)                            \
    do {                                                  \
        __typeof__(*(array).items) pushed_ = __VA_ARGS__; \
        ARRAY_RESERVE(array, (array).count + 1);          \
        (array).items[(array).count++] = pushed_;         \
    } while (0)

#define ARRAY_APPEND(array, from, more)                                              \
    do {                                                                             \
        size_t more_ = (more);                                                       \
        ARRAY_RESERVE(array, (array).count + more_);                                 \
        memcpy((array).items + (array).count, from, more_ * sizeof(*(array).items)); \
        (array).count += more_;                                                      \
    } while (0)

/* Grows the array to at least `wanted` items; the new ones are zeroed. */
#define ARRAY_EXTEND(array, wanted)                                     \
    do {                                                                \
        size_t wanted_ = (wanted);                                      \
        if (wanted_ > (array).count) {                                  \
            ARRAY_RESERVE(array, wanted_);                              \
            memset((array).items + (array).count, 0,                    \
                   (wanted_ - (array).count) * sizeof(*(array).items)); \
            (array).count = wanted_;                                    \
        }                                                               \
    } while (0)

/* The number of an item to fill: one from `vacant`, an array of such numbers, or else a new one. */
#define ARRAY_TAKE_SLOT(array, vacant)                 \
    ((vacant).count ? (vacant).items[--(vacant).count] \
                    : (ARRAY_RESERVE(array, (array).count + 1), (array).count++))

/* Removes one item and keeps the order of the rest. */
#define ARRAY_REMOVE(array, at)                             \
    memmove((array).items + (at), (array).items + (at) + 1, \
            (--(array).count - (at)) * sizeof(*(array).items))

#define ARRAY_SORT(array, compare)                                                \
    do {                                                                          \
        if ((array).count > 1)                                                    \
            qsort((array).items, (array).count, sizeof(*(array).items), compare); \
    } while (0)

/* In a sorted array: an item that compares equal to `*key`, or NULL. */
#define ARRAY_SEARCH(array, key, compare)                                                        \
    ((array).count ? bsearch(key, (array).items, (array).count, sizeof(*(array).items), compare) \
                   : NULL)

#define ARRAY_FREE(array) \
    (free((array).items), (array).items = NULL, (array).count = (array).capacity = 0)

/* The three-way comparison that qsort wants. */
#define COMPARE(a, b) (((a) > (b)) - ((a) < (b)))

static inline int compare_uint32(const void *a, const void *b)
{
    return COMPARE(*(const uint32_t *)a, *(const uint32_t *)b);
}

static inline ALLOCATOR void *array_reserve(void *items, size_t *capacity, size_t wanted,
                                            size_t item_size)
{
    if (items && wanted <= *capacity)
        return items;
    *capacity = MAX(wanted, MAX(*capacity * 2, 4));
    return xreallocarray(items, *capacity, item_size);
}
