/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Command lines that forgive: either spelling of a word, and a suggestion for a slip of the hand.
 */
#pragma once

#include <getopt.h>
#include <stddef.h>

/*
 * getopt_long(), but a long option with "mize" in its name may be spelt with "mise" and the other
 * way round, and after an unknown one it logs the nearest that there is.
 */
int flags_next(int argc, char **argv, const char *letters, const struct option *options,
               int *index);

/* Finds the word nearest to a mistyped one. Start with {.typed = ...}, and offer each in turn. */
struct suggestion {
    const char *typed;
    const char *best; /* NULL while none is near enough */
    size_t distance;
};

void suggestion_offer(struct suggestion *suggestion, const char *word);
