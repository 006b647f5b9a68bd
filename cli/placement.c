/* SPDX-License-Identifier: GPL-2.0-or-later */
/* mcpr te and mcpr embed: a request from a file, with options that override its keys. */
#include <stdio.h>

#include "base/flags.h"
#include "cli/api.h"
#include "cli/command.h"
#include "cli/placement_report.h"
#include "cli/request.h"
#include "substrate/network/read.h"
#include "substrate/placement/placement.h"

static const char te_help[] =
    "usage: mcpr te NETWORK REQUEST [OPTION]...\n"
    "       mcpr te NETWORK --demands FILE [OPTION]...\n"
    "       mcpr te --live REQUEST [OPTION]...\n"
    "\n"
    "Traffic engineering: max-min fair rates for flows, on paths within their limits. REQUEST is\n"
    "JSON such as {\"version\": 1, \"flows\": [{\"from\": \"a\", \"to\": \"b\", \"bandwidth\": "
    "100}]}.\n"
    "An option replaces the request's key of the same name.\n"
    "\n"
    "  --demands FILE         a flow for each demand of a traffic matrix\n"
    "  --max M=X              a limit for flows without their own on M; may be repeated\n"
    "  --method lp|greedy     linear programs (the default), or progressive filling\n"
    "  --paths constrained|shortest\n"
    "                         the best paths within the limits (the default), or plain shortest\n"
    "                         paths, dropped if they break one\n"
    "  --count N              paths per flow (4 for lp, 1000 for greedy)\n"
    "  --minimize M           what makes a constrained path best (hops)\n"
    "  --shortest-by M        what makes a plain path shortest (delay, or else hops)\n"
    "  --fairness rate|fraction\n"
    "                         equal rates (the default), or equal fractions of the demands\n"
    "  --compare              sum up both methods with both kinds of path\n"
    "  --assume M=X           the value for links that have none\n"
    "  --time-limit SECONDS   then answer with the rates so far (60)\n"
    "  --json                 print JSON\n"
    "  --live                 on the running generator, in the bandwidth that services have "
    "left\n" API_OPTIONS_HELP "\n"
    "Exit status: 0 some flow has a rate, 1 none has, 2 bad input.\n";

static const char embed_help[] =
    "usage: mcpr embed NETWORK REQUEST [OPTION]...\n"
    "       mcpr embed --live REQUEST [--install] [OPTION]...\n"
    "\n"
    "Chooses routers and paths for a virtual network, a service chain, or a sequence of them.\n"
    "REQUEST is JSON such as {\"version\": 1, \"bandwidth\": 100, \"max-total\": {\"delay\": 20},\n"
    "\"chain\": [{\"name\": \"in\", \"on\": \"a\"}, {\"name\": \"firewall\", \"cpu\": 2}]}.\n"
    "An option replaces the request's key of the same name.\n"
    "\n"
    "  --method columns|exact|greedy\n"
    "                         column generation (the default), the integer program, or one\n"
    "                         node after another\n"
    "  --paths constrained|shortest\n"
    "                         the best paths within the limits (the default), or plain shortest\n"
    "                         paths, dropped if they break one\n"
    "  --objective balance|cost\n"
    "                         use the least share of what is left (the default), or the least\n"
    "  --price M              the attribute that says what a link or a router costs (1 each)\n"
    "  --install              with --live, add its links as a group of services, all or none\n"
    "  --branches N           how far columns searches on once it has an embedding (50)\n"
    "  --assume M=X           the value for links that have none\n"
    "  --time-limit SECONDS   then answer with the best embedding so far (60)\n"
    "  --json                 print JSON\n"
    "  --live                 on the running generator, in the bandwidth that services have "
    "left\n" API_OPTIONS_HELP "\n"
    "Exit status: 0 all is embedded, 1 it is impossible or the search gave up, 2 bad input.\n";

/* clang-format off */
#define COMMON_OPTIONS \
    API_LONG_OPTIONS, \
    {"live", no_argument, NULL, 'l'}, \
    {"method", required_argument, NULL, AS_TEXT}, \
    {"paths", required_argument, NULL, AS_TEXT}, \
    {"assume", required_argument, NULL, AS_SETTING}, \
    {"time-limit", required_argument, NULL, AS_NUMBER}, \
    {"json", no_argument, NULL, 'j'}, \
    {"help", no_argument, NULL, 'h'}
/* clang-format on */

static const struct option te_options[] = {
    COMMON_OPTIONS,
    {"max", required_argument, NULL, AS_SETTING},
    {"count", required_argument, NULL, AS_NUMBER},
    {"minimize", required_argument, NULL, AS_TEXT},
    {"shortest-by", required_argument, NULL, AS_TEXT},
    {"fairness", required_argument, NULL, AS_TEXT},
    {"demands", required_argument, NULL, 'd'},
    {"compare", no_argument, NULL, 'c'},
    {0},
};

static const struct option embed_options[] = {
    COMMON_OPTIONS,
    {"objective", required_argument, NULL, AS_TEXT},
    {"price", required_argument, NULL, AS_TEXT},
    {"install", no_argument, NULL, 'i'},
    {"branches", required_argument, NULL, AS_NUMBER},
    {0},
};

struct invocation {
    json_t *overrides;
    const char *network, *request, *demands;
    struct api_options api;
    bool json, compare, help, live, install;
};

static bool parse_options(struct invocation *invocation, const struct option *options, int argc,
                          char **argv, struct error *error)
{
    for (int option, index = 0; (option = flags_next(argc, argv, "h", options, &index)) != -1;) {
        invocation->json |= option == 'j';
        invocation->compare |= option == 'c';
        invocation->help |= option == 'h';
        invocation->demands = option == 'd' ? optarg : invocation->demands;
        if (option == '?')
            return error_set(error, "bad option");
        invocation->install |= option == 'i';
        invocation->live |= api_options_take(&invocation->api, option, optarg) || option == 'l';
        if (option >= AS_TEXT && !request_take_option(invocation->overrides, &options[index],
                                                      optarg, REPEAT_REPLACES, error))
            return false;
    }
    if (invocation->help)
        return true;
    if (invocation->live) {
        invocation->request = argv[optind];
        return (argc - optind == 1 && !invocation->demands && !invocation->compare) ||
               error_set(error, "with --live, name just a request file, and give neither --demands "
                                "nor --compare");
    }
    if (invocation->install)
        return error_set(error, "--install needs --live");
    if (invocation->compare && (json_object_get(invocation->overrides, "method") ||
                                json_object_get(invocation->overrides, "paths")))
        return error_set(error, "--compare tries each --method and --paths; give neither");
    if (argc - optind != (invocation->demands ? 1 : 2))
        return error_set(error, invocation->demands ? "with --demands, name just a network file"
                                                    : "name a network file and a request file");
    invocation->network = argv[optind];
    invocation->request = invocation->demands ? invocation->demands : argv[optind + 1];
    return true;
}

static json_t *request_for_demands(const char *path, const struct network *network,
                                   struct error *error)
{
    struct demands demands = {0};

    if (!demands_read(&demands, path, network, error))
        return NULL;

    json_t *flows = json_array();
    ARRAY_EACH(demand, demands.list)
        json_array_append_new(
            flows, json_pack("{ss ss sf}", "from", names_at(&network->nodes, demand->source), "to",
                             names_at(&network->nodes, demand->target), "bandwidth", demand->mbps));
    demands_free(&demands);
    return json_pack("{si so}", "version", PLACEMENT_VERSION, "flows", flows);
}

static json_t *compare(const struct placement_setting *setting, const json_t *request,
                       struct error *error)
{
    json_t *variant = json_deep_copy(request), *rows = json_array();

    for (int i = 0; rows && i < 4; i++) {
        json_object_set_new(variant, "method", json_string(i < 2 ? "lp" : "greedy"));
        json_object_set_new(variant, "paths", json_string(i % 2 ? "shortest" : "constrained"));

        json_t *answer = placement_engineer(setting, variant, error);
        json_object_del(answer, "version");
        json_object_del(answer, "flows");
        if (json_array_append_new(rows, answer) != 0) {
            json_decref(rows);
            rows = NULL;
        }
    }
    json_decref(variant);
    return json_pack("{si so}", "version", PLACEMENT_VERSION, "comparison", rows);
}

static json_t *embed(const struct placement_setting *setting, const json_t *request,
                     struct error *error)
{
    return json_object_get(request, "sequence") ? placement_embed_sequence(setting, request, error)
                                                : placement_embed(setting, request, error);
}

static json_t *ask(const struct invocation *invocation, placement_fn *place, struct error *error)
{
    struct network *network = network_read(invocation->network, error);
    json_t *answer = NULL;

    if (!network)
        return NULL;

    json_t *request = invocation->demands ? request_for_demands(invocation->demands, network, error)
                                          : request_read(invocation->request, error);
    if (request) {
        json_object_update_recursive(request, invocation->overrides);
        answer = place(&(struct placement_setting){.network = network}, request, error);
        if (!answer)
            error_prepend(error, "%s", invocation->request);
    }
    json_decref(request);
    network_free(network);
    return answer;
}

static int ask_generator(const struct invocation *invocation, const char *command)
{
    struct error error;
    json_t *request = request_read(invocation->request, &error), *answer;

    if (!request)
        return command_fail(STATUS_BAD_INPUT, &error);
    json_object_update_recursive(request, invocation->overrides);

    char *path = xasprintf("placement/%s%s", command, invocation->install ? "?install=true" : "");
    int status = api_call(
        &invocation->api,
        (struct api_request){"POST", path, NULL, request, .json = invocation->json}, &answer);

    if (answer)
        status = placement_report(answer, invocation->json);
    json_decref(answer);
    json_decref(request);
    free(path);
    return status;
}

static int run(int argc, char **argv, const struct global_options *global,
               const struct option *options, const char *help, placement_fn *place)
{
    struct invocation invocation = {.overrides = json_object(), .json = global->json};
    int status = STATUS_DONE;
    struct error error;

    if (!parse_options(&invocation, options, argc, argv, &error)) {
        status = command_usage_error(argv[0], "%s", error.message);
    } else if (invocation.help) {
        fputs(help, stdout);
    } else if (invocation.live) {
        status = ask_generator(&invocation, argv[0]);
    } else {
        json_t *answer = ask(&invocation, invocation.compare ? compare : place, &error);

        status = answer ? placement_report(answer, invocation.json)
                        : command_fail(STATUS_BAD_INPUT, &error);
        json_decref(answer);
    }
    json_decref(invocation.overrides);
    return status;
}

int command_te(int argc, char **argv, const struct global_options *global)
{
    return run(argc, argv, global, te_options, te_help, placement_engineer);
}

int command_embed(int argc, char **argv, const struct global_options *global)
{
    return run(argc, argv, global, embed_options, embed_help, embed);
}
