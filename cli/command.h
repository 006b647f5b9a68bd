/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The commands of mcpr. Each gets its own name as argv[0], parses the rest with getopt_long(),
 * answers --help, and returns an exit status.
 */
#pragma once

#include <jansson.h>

#include "base/error.h"

/* The options that may stand before the command's name. */
struct global_options {
    const char *socket; /* NULL unless given */
    bool json;
};

typedef int command_fn(int argc, char **argv, const struct global_options *global);

/* Prints the message with a pointer to `mcpr COMMAND --help`; returns STATUS_BAD_INPUT. */
int command_usage_error(const char *command, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
/* Prints the error; returns `status`. */
int command_fail(int status, const struct error *error);
/* Prints JSON as it is written to files: see json_format_records(). */
void command_print_records(const json_t *document);

command_fn command_show;
command_fn command_reload;
command_fn command_drain;
command_fn command_trace;
command_fn command_doctor;
command_fn command_import;

/*
 * The commands that need the planner's libraries, which routers and hosts do not have. The
 * installed mcpr is linked without them, so they are NULL there, and it runs the complete program
 * from libexec for them.
 */
command_fn command_convert __attribute__((weak));
command_fn command_plan __attribute__((weak));
command_fn command_plan_anywhere __attribute__((weak)); /* that, or get and put */
command_fn command_service __attribute__((weak));
command_fn command_network __attribute__((weak));
command_fn command_eval __attribute__((weak));
command_fn command_path __attribute__((weak));
command_fn command_speedup __attribute__((weak));
command_fn command_te __attribute__((weak));
command_fn command_embed __attribute__((weak));
