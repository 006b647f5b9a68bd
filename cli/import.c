/* SPDX-License-Identifier: GPL-2.0-or-later */
/* mcpr import: FRR's IS-IS configuration as an mcprd.conf. */
#include <getopt.h>

#include "base/log.h"
#include "base/table.h"
#include "cli/command.h"
#include "cli/import/convert.h"

static void print_help(void)
{
    puts("usage: mcpr import FRR_CONF [--json]\n\n"
         "Prints the mcprd.conf that does what FRR's IS-IS does in that file. Each line that is "
         "not\n"
         "carried over, or not exactly, is listed on standard error and in a comment at the end.\n"
         "The output holds the file's IS-IS passwords.\n\n"
         "  --json  print the configuration and that list as JSON");
}

static void print_text(const char *settings, const struct frr_file *file, const char *path)
{
    const char *heading = "\n# Lines of FRR's configuration that need a look:\n";

    fputs(settings, stdout);
    ARRAY_EACH(at, file->lines) {
        const struct frr_line *line = *at;
        const char *outcome = line->taken ? "differs" : "not carried over";

        if (!line->note)
            continue;
        printf("%s# %u: %s\n#     %s: %s\n", heading, line->number, line->text, outcome,
               line->note);
        log_warning("%s:%u: \"%s\" %s: %s", path, line->number, line->text, outcome, line->note);
        heading = "";
    }
}

static void print_json(const char *settings, const struct frr_file *file)
{
    json_t *notes = json_array(), *whole = json_pack("{ss so}", "config", settings, "notes", notes);

    ARRAY_EACH(line, file->lines)
        if ((*line)->note)
            json_array_append_new(notes, json_pack("{si ss sb ss}", "line", (*line)->number, "text",
                                                   (*line)->text, "carried", (*line)->taken, "note",
                                                   (*line)->note));
    table_print_json(stdout, whole);
    json_decref(whole);
}

static int import(const char *path, bool as_json)
{
    char *settings = NULL;
    size_t length;
    FILE *out = open_memstream(&settings, &length);
    struct frr_file file;
    struct error error;

    if (!out) {
        log_error("out of memory");
        return STATUS_FAILED;
    }

    bool done = frr_read(&file, path, &error) &&
                (convert_frr(&file, out, &error) || error_wrap(&error, "%s", path));
    fclose(out);
    if (done && as_json)
        print_json(settings, &file);
    else if (done)
        print_text(settings, &file, path);
    frr_free(&file);
    free(settings);
    return done ? STATUS_DONE : command_fail(STATUS_BAD_INPUT, &error);
}

int command_import(int argc, char **argv, const struct global_options *global)
{
    static const struct option known[] = {
        {"json", no_argument, NULL, 'j'},
        {"help", no_argument, NULL, 'h'},
        {0},
    };
    bool as_json = global->json;
    int option;

    while ((option = getopt_long(argc, argv, "h", known, NULL)) != -1) {
        if (option == '?')
            return command_usage_error("import", "bad option");
        if (option == 'h') {
            print_help();
            return STATUS_DONE;
        }
        as_json = true;
    }
    if (argc - optind != 1)
        return command_usage_error("import", "name one file, such as /etc/frr/frr.conf");
    return import(argv[optind], as_json);
}
