/* SPDX-License-Identifier: GPL-2.0-or-later */
/* mcpr network, and mcpr plan get, put and the like: the running generator's network and plan. */
#include <string.h>

#include "base/array.h"
#include "base/flags.h"
#include "base/table.h"
#include "channel/control.h"
#include "cli/api.h"
#include "cli/command.h"
#include "cli/diff_report.h"
#include "substrate/plan_file.h"

#define DRY_RUN_HELP "  --dry-run              say what would happen, and change nothing\n"

static const char network_help[] =
    "usage: mcpr network\n"
    "       mcpr network link FROM TO [KEY] [--json]\n"
    "       mcpr network forget [ROUTER [ROUTER]] [--dry-run] [--json]\n"
    "\n"
    "Prints the running generator's network as node-link JSON. link says which demands, "
    "substrates\n"
    "and services load a link. forget stops the generator from showing failed links: all of them,\n"
    "those of one router, or those between two.\n"
    "\n" DRY_RUN_HELP API_OPTIONS_HELP;

static const char plan_help[] =
    "usage: mcpr plan get\n"
    "       mcpr plan put PLAN [--dry-run] [--json]\n"
    "       mcpr plan replan|rollback [--dry-run] [--json]\n"
    "       mcpr plan pending [--json]\n"
    "       mcpr plan approve|reject [DIGEST] [--json]\n"
    "\n"
    "Prints or replaces the running generator's plan. After put or rollback it makes no plan of\n"
    "its own until replan. With approve-plans, pending shows what the next plan would change.\n"
    "\n" DRY_RUN_HELP API_OPTIONS_HELP;

struct invocation {
    const char *command;
    const char *help;
    const struct verb *verb;
    struct api_request request;
    struct api_options api;
    json_t *body;
};

struct verb {
    const char *name, *method, *path;
    int least_operands, most_operands;
    /* Optional. Puts the operands, which end with a NULL, into the request. */
    bool (*prepare)(struct invocation *invocation, char **operands, struct error *error);
};

static bool read_plan(struct invocation *invocation, char **operands, struct error *error)
{
    struct plan *plan = plan_read(operands[0], error);

    invocation->body = plan ? plan_to_json(plan) : NULL;
    plan_free(plan);
    return invocation->body != NULL;
}

static bool take_digest(struct invocation *invocation, char **operands, struct error *error)
{
    (void)error;
    invocation->request.query[0] = (struct api_parameter){"digest", operands[0]};
    return true;
}

static bool take_link(struct invocation *invocation, char **operands, struct error *error)
{
    static const char *const names[] = {"from", "to", "key"};

    (void)error;
    for (size_t i = 0; i < LENGTH_OF(names); i++)
        invocation->request.query[i] = (struct api_parameter){names[i], operands[i]};
    return true;
}

static bool take_routers(struct invocation *invocation, char **operands, struct error *error)
{
    invocation->body =
        json_pack("{s[s* s*]}", "routers", operands[0], operands[0] ? operands[1] : NULL);
    return invocation->body || error_set(error, "a router's name must be UTF-8");
}

/* Returns false, and an exit status, if there is nothing more to do. */
static bool parse(struct invocation *invocation, int argc, char **argv, int *status)
{
    static const struct option options[] = {API_LONG_OPTIONS,
                                            {"dry-run", no_argument, NULL, 'n'},
                                            {"json", no_argument, NULL, 'j'},
                                            {"help", no_argument, NULL, 'h'},
                                            {0}};
    const struct verb *verb = invocation->verb;

    for (int option; (option = flags_next(argc, argv, "h", options, NULL)) != -1;) {
        invocation->request.json |= option == 'j';
        invocation->request.dry_run |= option == 'n';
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
    if (argc - optind >= verb->least_operands && argc - optind <= verb->most_operands)
        return true;
    *status = command_usage_error(invocation->command, "%s",
                                  verb->least_operands == 1 ? "name one plan file"
                                  : verb->least_operands    ? "name two routers, and perhaps a key"
                                  : verb->most_operands     ? "there are too many words"
                                                            : "it takes only options");
    return false;
}

static void print_link(json_t *link)
{
    json_t *computed = json_object_get(link, "computed"), *facts = json_copy(link),
           *sums = json_copy(computed);

    json_object_del(facts, "computed");
    json_object_del(facts, "reservations");
    json_object_del(sums, "largest");
    control_print_section(stdout, "the link, in Mbit/s", facts);
    control_print_section(stdout, "its load, as computed", sums);
    control_print_section(stdout, "the largest demands on it",
                          json_object_get(computed, "largest"));
    control_print_section(stdout, "services", json_object_get(link, "reservations"));
    json_decref(sums);
    json_decref(facts);
}

static void print_answer(const struct api_request *request, json_t *answer)
{
    json_t *forgotten = json_object_get(answer, "forgotten");

    if (!request->json && json_object_get(answer, "diff"))
        diff_report_print(answer);
    else if (!request->json && json_object_get(answer, "computed"))
        print_link(answer);
    else if (request->json || strcmp(request->method, "GET") == 0)
        command_print_records(answer);
    else if (forgotten && !json_array_size(forgotten))
        puts("no such link has failed");
    else if (forgotten)
        control_print_section(stdout, request->dry_run ? "would be forgotten" : "forgotten",
                              forgotten);
    else
        control_print_section(stdout, "plan", json_object_get(answer, "plan"));
}

static int run(struct invocation *invocation, int argc, char **argv,
               const struct global_options *global)
{
    const struct verb *verb = invocation->verb;
    struct api_request *request = &invocation->request;
    struct error error;
    json_t *answer;
    int status;

    *request = (struct api_request){verb->method, verb->path, .json = global->json};
    if (!parse(invocation, argc, argv, &status))
        return status;
    if (verb->prepare && !verb->prepare(invocation, argv + optind, &error))
        return command_fail(STATUS_BAD_INPUT, &error);
    request->body = invocation->body;
    status = api_call(&invocation->api, *request, &answer);
    if (answer)
        print_answer(request, answer);
    json_decref(answer);
    json_decref(invocation->body);
    return status;
}

int command_network(int argc, char **argv, const struct global_options *global)
{
    static const struct verb verbs[] = {
        {"", "GET", "network", 0, 0, NULL},
        {"link", "GET", "link", 2, 3, take_link},
        {"forget", "POST", "network/forget", 0, 2, take_routers},
    };
    struct invocation invocation = {"network", network_help, .verb = verbs};

    for (size_t i = 1; argc > 1 && i < LENGTH_OF(verbs); i++)
        invocation.verb = strcmp(argv[1], verbs[i].name) == 0 ? &verbs[i] : invocation.verb;

    int skipped = invocation.verb != verbs;

    return run(&invocation, argc - skipped, argv + skipped, global);
}

int command_plan_anywhere(int argc, char **argv, const struct global_options *global)
{
    static const struct verb verbs[] = {
        {"get", "GET", "plan", 0, 0, NULL},
        {"put", "PUT", "plan", 1, 1, read_plan},
        {"replan", "POST", "plan/replan", 0, 0, NULL},
        {"rollback", "POST", "plan/rollback", 0, 0, NULL},
        {"pending", "GET", "plan/pending", 0, 0, NULL},
        {"approve", "POST", "plan/approve", 0, 1, take_digest},
        {"reject", "POST", "plan/reject", 0, 1, take_digest},
    };

    for (size_t i = 0; argc > 1 && i < LENGTH_OF(verbs); i++)
        if (strcmp(argv[1], verbs[i].name) == 0)
            return run(&(struct invocation){"plan get", plan_help, .verb = &verbs[i]}, argc - 1,
                       argv + 1, global);
    return command_plan(argc, argv, global);
}
