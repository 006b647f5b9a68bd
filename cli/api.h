/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Requests to the generator's HTTP interface, by libcurl. */
#pragma once

#include <jansson.h>

#include "base/error.h"

/* Where one is NULL, MCPR_API, MCPR_TOKEN_FILE or MCPR_CA of the environment stands in. */
struct api_options {
    const char *url;
    const char *token_file;
    const char *ca;
};

/* For a command's getopt_long() table, its switch and its --help. */
enum {
    API_OPTION_URL = 0x7200,
    API_OPTION_TOKEN_FILE,
    API_OPTION_CA,
};

/* clang-format off */
#define API_LONG_OPTIONS                                            \
    {"api", required_argument, NULL, API_OPTION_URL},               \
    {"token-file", required_argument, NULL, API_OPTION_TOKEN_FILE}, \
    {"ca", required_argument, NULL, API_OPTION_CA}

#define API_OPTIONS_HELP                                                                   \
    "  --api URL              the generator ($MCPR_API, or http://127.0.0.1:7480)\n"       \
    "  --token-file FILE      its token ($MCPR_TOKEN_FILE)\n"                              \
    "  --ca FILE              trust this authority for its certificate ($MCPR_CA)\n"
/* clang-format on */

/* False if the option is none of those. `argument` is not copied. */
bool api_options_take(struct api_options *options, int option, const char *argument);

struct api_parameter {
    const char *name;
    const char *value; /* with NULL it is left out */
};

struct api_request {
    const char *method;
    const char *path;   /* after "/v1/" */
    const char *name;   /* is encoded and appended; or NULL */
    const json_t *body; /* or NULL */
    bool json;          /* print a refusal on standard output too */
    bool dry_run;
    struct api_parameter query[3];
};

/* Returns an exit status. After STATUS_DONE the caller owns `*answer`; else the cause is printed.
 */
int api_call(const struct api_options *options, struct api_request request, json_t **answer);
