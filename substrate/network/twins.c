/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Names that are different to the program and one to a person: in another case or Unicode form. */
#include <unicase.h>
#include <uninorm.h>

#include "base/log.h"
#include "substrate/network/reader.h"

/* In Unicode's composed form, and perhaps without case; for the caller to free. */
static char *canonical(const char *name, bool fold)
{
    const uint8_t *bytes = (const uint8_t *)name;
    size_t length = strlen(name) + 1, ascii = 0;

    while (bytes[ascii] && bytes[ascii] < 0x80)
        ascii++;

    uint8_t *result = fold           ? u8_casefold(bytes, length, NULL, UNINORM_NFC, NULL, &length)
                      : bytes[ascii] ? u8_normalize(UNINORM_NFC, bytes, length, NULL, &length)
                                     : NULL;

    return result ? (char *)result : xstrdup(name);
}

static bool same_but_for_form(const char *one, const char *other)
{
    char *a = canonical(one, false), *b = canonical(other, false);
    bool same = strcmp(a, b) == 0;

    free(a);
    free(b);
    return same;
}

uint32_t twins_find(const struct names *nodes, const char *name, bool *in_form)
{
    char *wanted = canonical(name, true);
    uint32_t twin = NAME_ABSENT;

    for (uint32_t node = 0; twin == NAME_ABSENT && node < names_count(nodes); node++) {
        char *own = canonical(names_at(nodes, node), true);

        twin = strcmp(own, wanted) == 0 ? node : twin;
        free(own);
    }
    free(wanted);
    *in_form = twin != NAME_ABSENT && same_but_for_form(name, names_at(nodes, twin));
    return twin;
}

/* Case counts only where rows bring their own nodes, and a slip of the hand makes a new one. */
void twins_warn(const struct reader *reader)
{
    const struct names *nodes = &reader->network->nodes;
    struct names seen = {0};

    for (uint32_t node = 0; node < names_count(nodes); node++) {
        char *name = canonical(names_at(nodes, node), reader->nodes_implied);
        uint32_t twin = names_add(&seen, name);

        free(name);
        if (twin != node) {
            log_warning("%s: \"%s\" and \"%s\" differ only in %s, and are taken as two nodes",
                        reader->path, names_at(nodes, twin), names_at(nodes, node),
                        same_but_for_form(names_at(nodes, twin), names_at(nodes, node))
                            ? "their Unicode form (one has its accents as separate characters)"
                            : "case");
            break;
        }
    }
    names_free(&seen);
}
