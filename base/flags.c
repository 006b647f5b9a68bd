/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "base/flags.h"

#include "base/array.h"
#include "base/log.h"

enum {
    LONGEST_WORD = 40,
};

/* How many letters must be added, dropped, replaced or swapped with the next. */
static size_t edit_distance(const char *a, size_t rows, const char *b, size_t columns)
{
    size_t table[LONGEST_WORD + 1][LONGEST_WORD + 1] = {0};

    for (size_t i = 0; i <= rows; i++) {
        for (size_t j = 0; j <= columns; j++) {
            size_t best = i + j;

            if (i && j)
                best = MIN(MIN(table[i - 1][j], table[i][j - 1]) + 1,
                           table[i - 1][j - 1] + (a[i - 1] != b[j - 1]));
            if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
                best = MIN(best, table[i - 2][j - 2] + 1);
            table[i][j] = best;
        }
    }
    return table[rows][columns];
}

void suggestion_offer(struct suggestion *suggestion, const char *word)
{
    size_t typed = strcspn(suggestion->typed, "="), length = strlen(word);

    if (typed > LONGEST_WORD || length > LONGEST_WORD)
        return;

    size_t distance = edit_distance(suggestion->typed, typed, word, length);

    if (distance <= MAX(length / 3, 1) && (!suggestion->best || distance < suggestion->distance)) {
        suggestion->best = word;
        suggestion->distance = distance;
    }
}

static void suggest(const char *argument, const struct option *options)
{
    struct suggestion suggestion = {.typed = argument + strspn(argument, "-")};

    for (const struct option *option = options; option->name; option++)
        suggestion_offer(&suggestion, option->name);
    if (suggestion.best && suggestion.distance)
        log_info("did you mean --%s?", suggestion.best);
}

int flags_next(int argc, char **argv, const char *letters, const struct option *options, int *index)
{
    ARRAY(struct option) both = {0};
    ARRAY(int) origins = {0}; /* [both] in `options` */
    size_t count = 0;
    int found = -1;

    for (; options[count].name; count++) {
        ARRAY_PUSH(both, options[count]);
        ARRAY_PUSH(origins, (int)count);
    }
    for (size_t i = 0; i < count; i++) {
        const char *ending = strstr(options[i].name, "mize") ?: strstr(options[i].name, "mise");

        if (!ending)
            continue;

        struct option other = options[i];
        char *name = xstrdup(other.name);

        name[ending - other.name + 2] ^= 's' ^ 'z';
        other.name = name;
        ARRAY_PUSH(both, other);
        ARRAY_PUSH(origins, (int)i);
    }
    ARRAY_PUSH(both, {0});

    int code = getopt_long(argc, argv, letters, both.items, &found);

    if (index && found >= 0 && origins.items)
        *index = origins.items[found];
    if (code == '?' && !optopt)
        suggest(argv[optind - 1], options);
    for (size_t i = count; i < both.count; i++)
        free((char *)both.items[i].name);
    ARRAY_FREE(both);
    ARRAY_FREE(origins);
    return code;
}
