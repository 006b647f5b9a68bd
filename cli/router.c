/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The commands that talk to a running mcprd. */
#include <net/if.h>
#include <unistd.h>

#include "base/array.h"
#include "base/flags.h"
#include "base/log.h"
#include "base/table.h"
#include "channel/control.h"
#include "cli/command.h"

/* An LSP's lists would not fit a row, so each LSP has its own lines beneath the table. */
static void print_database(json_t *lsps)
{
    static const char *const lists[] = {"neighbors", "prefixes", "digests"};
    json_t *rows = json_deep_copy(lsps), *details = json_array(), *row, *item;
    size_t i, j;

    json_array_foreach(rows, i, row) {
        for (size_t k = 0; k < LENGTH_OF(lists); k++) {
            json_array_foreach(json_object_get(row, lists[k]), j, item)
                json_array_append_new(details, json_pack("{sO ss sO}", "lsp_id",
                                                         json_object_get(row, "lsp_id"), "list",
                                                         lists[k], "entry", item));
            json_object_del(row, lists[k]);
        }
    }
    table_print(stdout, rows);
    putchar('\n');
    table_print(stdout, details);
    json_decref(details);
    json_decref(rows);
}

static void print_sections(json_t *sections)
{
    const char *title;
    json_t *section;

    json_object_foreach(sections, title, section)
        control_print_section(stdout, title, section);
}

static void print_rows(json_t *rows)
{
    if (json_array_size(rows) == 0)
        puts("none");
    table_print(stdout, rows);
}

static void print_text(json_t *text)
{
    fputs(json_string_value(text) ?: "", stdout);
}

static const struct subject {
    const char *name;
    void (*print)(json_t *value);
    const char *summary;
} subjects[] = {
    {"neighbors", print_rows, "adjacencies and their next hops"},
    {"needs", print_rows, "what keeps neighbours from working with this router, and the cure"},
    {"bfd", print_rows, "BFD sessions, and their timers as negotiated"},
    {"interfaces", print_rows, "configured interfaces, and why packets were discarded"},
    {"database", print_database, "every LSP, and what it says"},
    {"routes", print_rows, "each substrate's routes, with their alternates"},
    {"substrates", print_rows, "the plan: ports, tables, state, and how many routers carry each"},
    {"services", print_rows, "the services on this router, and what it does with each"},
    {"workers", print_rows, "the SPF threads, their CPUs and their last timings"},
    {"status", print_sections, "the router, its counters and errors, and its generator"},
    {"metrics", print_text, "counters and timings in Prometheus's text format"},
};

/* Follows "next" until the answer is whole. */
static json_t *ask_all(const char *socket, const char *request, const char *name,
                       struct error *error)
{
    json_t *whole = control_ask(socket, request, error);

    while (json_is_string(json_object_get(whole, "next"))) {
        json_t *part =
            control_ask(socket, json_string_value(json_object_get(whole, "next")), error);

        if (!part) {
            json_decref(whole);
            return NULL;
        }
        json_array_extend(json_object_get(whole, name), json_object_get(part, name));
        if (json_object_set(whole, "next", json_object_get(part, "next")) < 0)
            json_object_del(whole, "next");
        json_decref(part);
    }
    return whole;
}

static int ask(const struct global_options *options, const char *request, const char *name,
               void (*print)(json_t *value))
{
    struct error error;
    json_t *answer =
        ask_all(options->socket ? options->socket : ROUTER_SOCKET, request, name, &error);

    if (!answer)
        return command_fail(STATUS_FAILED, &error);
    if (options->json)
        table_print_json(stdout, answer);
    else
        print(json_object_get(answer, name));
    json_decref(answer);
    return STATUS_DONE;
}

enum {
    CARRY_ON = -1
};

/* CARRY_ON, with optind at the operands, or an exit status. `interface` is NULL if none is taken.
 */
static int read_options(int argc, char **argv, struct global_options *options,
                        const char **interface, void (*help)(void))
{
    static const struct option known[] = {
        {"interface", required_argument, NULL, 'i'},
        {"socket", required_argument, NULL, 's'},
        {"json", no_argument, NULL, 'j'},
        {"help", no_argument, NULL, 'h'},
        {0},
    };
    int option;

    while ((option = flags_next(argc, argv, "h", known + !interface, NULL)) != -1) {
        if (option == '?')
            return command_usage_error(argv[0], "bad option");
        if (option == 'h') {
            help();
            puts("\n  --socket PATH  the router's control socket (default " ROUTER_SOCKET ")\n"
                 "  --json         print JSON");
            return STATUS_DONE;
        }
        if (option == 'i' && interface) {
            if (*interface)
                return command_usage_error(argv[0], "name one interface at a time");
            *interface = optarg;
        }
        options->socket = option == 's' ? optarg : options->socket;
        options->json |= option == 'j';
    }
    return CARRY_ON;
}

static void help_show(void)
{
    puts("usage: mcpr show WHAT\n");
    for (size_t i = 0; i < LENGTH_OF(subjects); i++)
        printf("  %-14s %s\n", subjects[i].name, subjects[i].summary);
}

int command_show(int argc, char **argv, const struct global_options *global)
{
    struct global_options options = *global;
    int status = read_options(argc, argv, &options, NULL, help_show);

    if (status != CARRY_ON)
        return status;
    if (argc - optind != 1)
        return command_usage_error("show", "name one thing to show");
    for (const struct subject *subject = subjects; subject < subjects + LENGTH_OF(subjects);
         subject++)
        if (strcmp(argv[optind], subject->name) == 0)
            return ask(&options, subject->name, subject->name, subject->print);
    return command_usage_error("show", "there is no \"%.80s\" to show", argv[optind]);
}

static void help_reload(void)
{
    puts(
        "usage: mcpr reload\n\nLike SIGHUP, but waits and reports why a configuration is refused.");
}

static void print_reloaded(json_t *value)
{
    (void)value;
    puts("reloaded");
}

int command_reload(int argc, char **argv, const struct global_options *global)
{
    struct global_options options = *global;
    int status = read_options(argc, argv, &options, NULL, help_reload);

    if (status != CARRY_ON)
        return status;
    if (optind != argc)
        return command_usage_error("reload", "it takes no operand");
    return ask(&options, "reload", "reload", print_reloaded);
}

static void help_drain(void)
{
    puts("usage: mcpr drain [on|off] [--interface NAME]\n\n"
         "Sets the overload bit, so that transit traffic of every substrate goes around this\n"
         "router. It lasts until \"drain off\" or the daemon's end.\n\n"
         "  --interface NAME  empty only this link, in both directions, and warn if the other\n"
         "                    end does not follow");
}

static void print_drained(json_t *drained)
{
    puts(json_is_true(drained) ? "drained" : "not drained");
}

static const char *text_of(const json_t *row, const char *key)
{
    return json_string_value(json_object_get(row, key)) ?: "";
}

/* The interface's row once the router has stopped waiting for the other end, as it soon does. */
static json_t *await_link(const char *socket, const char *name, struct error *error)
{
    enum {
        POLL_US = 20000
    };

    for (;; usleep(POLL_US)) {
        json_t *answer = control_ask(socket, "interfaces", error), *found = NULL, *row;
        size_t i;

        if (!answer)
            return NULL;
        json_array_foreach(json_object_get(answer, "interfaces"), i, row)
            if (!found && strcmp(text_of(row, "name"), name) == 0)
                found = json_incref(row);
        json_decref(answer);
        if (!found)
            error_format(error, "%s has left the configuration", name);
        if (strcmp(text_of(found, "drain"), "waiting") != 0)
            return found;
        json_decref(found);
    }
}

static void print_link(const char *name, bool drained, const json_t *row, bool as_json)
{
    const char *state = text_of(row, "drain");

    if (as_json) {
        json_t *report =
            json_pack("{sb sO sO}", "drain", drained, "interface", json_object_get(row, "name"),
                      "state", json_object_get(row, "drain"));
        table_print_json(stdout, report);
        json_decref(report);
    } else {
        printf("%s: %s%s\n", name, *state ? "drained " : "not drained", state);
    }
    if (strcmp(state, "outbound only") == 0)
        log_warning("%s: %s", name, text_of(row, "last_error"));
}

static int drain_link(const struct global_options *options, const char *name, bool drained)
{
    const char *socket = options->socket ? options->socket : ROUTER_SOCKET;
    struct error error;

    if (!*name || strlen(name) >= IF_NAMESIZE || strpbrk(name, " \t\r\n"))
        return command_usage_error("drain", "\"%.80s\" cannot be the name of an interface", name);

    char *request = xasprintf("%s %s", drained ? "drain-link" : "undrain-link", name);
    json_t *answer = control_ask(socket, request, &error);
    json_t *row = answer ? await_link(socket, name, &error) : NULL;
    int status = row ? STATUS_DONE : command_fail(STATUS_FAILED, &error);

    if (row)
        print_link(name, drained, row, options->json);
    json_decref(row);
    json_decref(answer);
    free(request);
    return status;
}

int command_drain(int argc, char **argv, const struct global_options *global)
{
    struct global_options options = *global;
    const char *interface = NULL;
    int status = read_options(argc, argv, &options, &interface, help_drain);

    if (status != CARRY_ON)
        return status;

    const char *state = optind < argc ? argv[optind] : "on";
    bool drained = strcmp(state, "on") == 0;
    if (argc - optind > 1 || (!drained && strcmp(state, "off") != 0))
        return command_usage_error("drain", "say on or off");
    if (interface)
        return drain_link(&options, interface, drained);
    return ask(&options, drained ? "drain on" : "drain off", "drain", print_drained);
}
