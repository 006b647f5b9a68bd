/* SPDX-License-Identifier: GPL-2.0-or-later */
/* mcpr network, mcpr plan get and mcpr plan put: files from and to the running generator. */
#include <getopt.h>
#include <string.h>

#include "base/table.h"
#include "channel/control.h"
#include "cli/api.h"
#include "cli/command.h"
#include "substrate/plan_file.h"

static const char network_help[] = "usage: mcpr network\n"
                                   "\n"
                                   "Prints the running generator's network as node-link JSON.\n"
                                   "\n" API_OPTIONS_HELP;

static const char plan_help[] =
    "usage: mcpr plan get\n"
    "       mcpr plan put PLAN [--json]\n"
    "       mcpr plan replan|rollback [--json]\n"
    "\n"
    "Prints or replaces the running generator's plan. After put or rollback it makes no plan of\n"
    "its own until replan.\n"
    "\n" API_OPTIONS_HELP;

struct invocation {
    const char *command;
    const char *help;
    int operands;
    struct api_request request;
    struct api_options api;
};

/* Returns false, and an exit status, if there is nothing more to do. */
static bool parse(struct invocation *invocation, int argc, char **argv, int *status)
{
    static const struct option options[] = {
        API_LONG_OPTIONS, {"json", no_argument, NULL, 'j'}, {"help", no_argument, NULL, 'h'}, {0}};

    for (int option; (option = getopt_long(argc, argv, "h", options, NULL)) != -1;) {
        invocation->request.json |= option == 'j';
        api_options_take(&invocation->api, option, optarg);
        if (option == 'h') {
            fputs(invocation->help, stdout);
            *status = STATUS_DONE;
            return false;
        }
        if (option == '?') {
            *status = command_usage_error(invocation->command, "bad option");
            return false;
        }
    }
    if (argc - optind != invocation->operands)
        *status = command_usage_error(invocation->command, invocation->operands
                                                               ? "name one plan file"
                                                               : "it takes only options");
    return argc - optind == invocation->operands;
}

static int run(struct invocation *invocation, int argc, char **argv)
{
    struct api_request *request = &invocation->request;
    json_t *body = NULL, *answer;
    struct error error;
    int status;

    if (!parse(invocation, argc, argv, &status))
        return status;
    if (invocation->operands) {
        struct plan *plan = plan_read(argv[optind], &error);

        if (!plan)
            return command_fail(STATUS_BAD_INPUT, &error);
        request->body = body = plan_to_json(plan);
        plan_free(plan);
    }
    status = api_call(&invocation->api, *request, &answer);
    if (answer && (request->json || strcmp(request->method, "GET") == 0))
        command_print_records(answer);
    else if (answer)
        control_print_section(stdout, "plan", json_object_get(answer, "plan"));
    json_decref(answer);
    json_decref(body);
    return status;
}

int command_network(int argc, char **argv, const struct global_options *global)
{
    struct invocation invocation = {"network", network_help,
                                    .request = {"GET", "network", .json = global->json}};

    return run(&invocation, argc, argv);
}

int command_plan_anywhere(int argc, char **argv, const struct global_options *global)
{
    static const struct {
        const char *verb, *method, *path;
        int operands;
    } verbs[] = {
        {"get", "GET", "plan", 0},
        {"put", "PUT", "plan", 1},
        {"replan", "POST", "plan/replan", 0},
        {"rollback", "POST", "plan/rollback", 0},
    };

    for (size_t i = 0; argc > 1 && i < LENGTH_OF(verbs); i++) {
        struct invocation invocation = {
            "plan get", plan_help, verbs[i].operands,
            .request = {verbs[i].method, verbs[i].path, .json = global->json}};

        if (strcmp(argv[1], verbs[i].verb) == 0)
            return run(&invocation, argc - 1, argv + 1);
    }
    return command_plan(argc, argv, global);
}
