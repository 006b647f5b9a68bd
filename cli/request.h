/* SPDX-License-Identifier: GPL-2.0-or-later */
/* JSON requests, from a file and from options that stand for its keys. */
#pragma once

#include <getopt.h>
#include <jansson.h>

#include "base/error.h"

/* As an option's `val`: how its argument becomes the request's key of the same name. */
enum request_argument {
    AS_TEXT = 256,
    AS_NUMBER,
    AS_JOINED,  /* text, added to any earlier one after a comma */
    AS_SETTING, /* NAME=NUMBER, added to an object */
    AS_LIST,    /* A,B: texts, added to an array */
    AS_FIELD,   /* NAME=VALUE, added to an object; a number, a range of two, or else text */
};

/* What becomes of a second value for a key that holds only one. */
enum request_repeat {
    REPEAT_REPLACES,
    REPEAT_REFUSED,
};

/* Cuts up `text`. Does nothing for an option of another kind. */
bool request_take_option(json_t *request, const struct option *option, char *text,
                         enum request_repeat repeat, struct error *error);

json_t *request_read(const char *path, struct error *error);
