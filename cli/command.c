/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "cli/command.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/json.h"
#include "base/log.h"

int command_usage_error(const char *command, const char *format, ...)
{
    struct error error;
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(error.message, sizeof(error.message), format, arguments);
    va_end(arguments);
    log_error("%s; see \"mcpr %s --help\"", error.message, command);
    return STATUS_BAD_INPUT;
}

int command_fail(int status, const struct error *error)
{
    log_error("%s", error->message);
    return status;
}

void command_print_records(const json_t *document)
{
    char *text = json_format_records(document);

    fputs(text, stdout);
    free(text);
}
