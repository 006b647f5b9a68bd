/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Text that came off the wire, which may hold any bytes. */
#pragma once

#include <jansson.h>
#include <stdbool.h>

/* Whether it is UTF-8 without control characters, and not empty. */
bool printable_as_is(const char *text);

/* A JSON string with question marks for what is not printable; JSON's null for NULL or "". */
json_t *printable_json(const char *text);
