/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Numbers as people type them in options and files. The whole text must be the number. */
#pragma once

#include <stdint.h>

#include "base/error.h"

bool number_parse_integer(const char *text, int64_t least, int64_t most, int64_t *value,
                          struct error *error);
/* Finite decimal numbers only. */
bool number_parse_real(const char *text, double least, double most, double *value,
                       struct error *error);

struct number_text {
    char text[32];
};

/* A finite number, in 15 digits or in as many more as it takes to read back the same. */
struct number_text number_format(double value);
