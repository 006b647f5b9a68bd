/* SPDX-License-Identifier: GPL-2.0-or-later */
/* mcpr: looks into a running router, and plans, evaluates and finds paths offline. */
#include <errno.h>
#include <libgen.h>
#include <stdio.h>
#include <unistd.h>

#include "base/array.h"
#include "base/flags.h"
#include "base/log.h"
#include "cli/command.h"
#include "cli/folders.h"

static const struct command {
    const char *name;
    command_fn *run; /* NULL where the planner is not linked */
    const char *summary;
} commands[] = {
    {"show", command_show, "look into a running router"},
    {"reload", command_reload, "have it read its configuration again"},
    {"drain", command_drain, "move traffic off it or one of its links, or back"},
    {"trace", command_trace, "ask it which substrate and paths a flow takes"},
    {"doctor", command_doctor, "check this machine's kernel and settings"},
    {"import", command_import, "turn FRR's IS-IS configuration into an mcprd.conf"},
    {"convert", command_convert, "print any network file as node-link JSON"},
    {"plan", command_plan_anywhere, "make substrates for a network; get or put the generator's"},
    {"eval", command_eval, "predict what a plan does to the load of the links"},
    {"speedup", command_speedup, "measure substrates as the MCPR paper does"},
    {"path", command_path, "find the best path under limits, or all the best trade-offs"},
    {"te", command_te, "share the links fairly among flows with limits"},
    {"embed", command_embed, "place a virtual network or a service chain"},
    {"service", command_service, "add, change, list or delete the generator's services"},
    {"network", command_network, "print the generator's network, or what loads a link"},
};

static void print_help(FILE *out)
{
    fputs("usage: mcpr [--socket PATH] [--json] COMMAND ...\n\ncommands:\n", out);
    for (size_t i = 0; i < LENGTH_OF(commands); i++)
        fprintf(out, "  %-10s %s\n", commands[i].name, commands[i].summary);
    fputs("\n\"mcpr COMMAND --help\" describes a command; \"mcpr --version\" prints the version.\n",
          out);
}

/* Hands the whole command line to the complete program, wherever the installation has moved. */
static int run_planner(const char *command, char **argv)
{
    char *self = realpath("/proc/self/exe", NULL);
    char *planner = xasprintf("%s/" PLANNER_FROM_BINDIR, self ? dirname(self) : BINDIR);

    execv(planner, argv);
    log_error("\"mcpr %s\" needs the planner, from the package mcpr-tools: %s: %s", command,
              planner, strerror(errno));
    free(planner);
    free(self);
    return STATUS_FAILED;
}

/* The command's name is argv[first]. */
static int dispatch(int argc, char **argv, int first, const struct global_options *global)
{
    if (first == argc) {
        print_help(stderr);
        return STATUS_BAD_INPUT;
    }
    for (size_t i = 0; i < LENGTH_OF(commands); i++) {
        if (strcmp(argv[first], commands[i].name) != 0)
            continue;
        if (!commands[i].run)
            return run_planner(argv[first], argv);
        optind = 0; /* glibc's way to make getopt_long() start afresh */
        return commands[i].run(argc - first, argv + first, global);
    }

    struct suggestion suggestion = {.typed = argv[first]};

    for (size_t i = 0; i < LENGTH_OF(commands); i++)
        suggestion_offer(&suggestion, commands[i].name);
    log_error("there is no command \"%s\"; see \"mcpr --help\"", argv[first]);
    if (suggestion.best)
        log_info("did you mean \"%s\"?", suggestion.best);
    return STATUS_BAD_INPUT;
}

static int run(int argc, char **argv)
{
    static const struct option options[] = {
        {"socket", required_argument, NULL, 's'},
        {"json", no_argument, NULL, 'j'},
        {"help", no_argument, NULL, 'h'},
        {"version", no_argument, NULL, 'V'},
        {0},
    };
    struct global_options global = {0};
    int option;

    while ((option = flags_next(argc, argv, "+h", options, NULL)) != -1) {
        switch (option) {
        case 's':
            global.socket = optarg;
            break;
        case 'j':
            global.json = true;
            break;
        case 'h':
            print_help(stdout);
            return STATUS_DONE;
        case 'V':
            puts("mcpr " PACKAGE_VERSION);
            return STATUS_DONE;
        default:
            log_error("see \"mcpr --help\"");
            return STATUS_BAD_INPUT;
        }
    }
    return dispatch(argc, argv, optind, &global);
}

int main(int argc, char **argv)
{
    int status = run(argc, argv);

    if (fflush(stdout) != 0 || ferror(stdout)) {
        log_error("cannot write the result: %s", strerror(errno));
        return status == STATUS_DONE ? STATUS_FAILED : status;
    }
    return status;
}
