/* SPDX-License-Identifier: GPL-2.0-or-later */
/* mcpr service: asks the generator for services, and lists and deletes them. */
#include <string.h>

#include "base/array.h"
#include "base/flags.h"
#include "base/log.h"
#include "base/table.h"
#include "cli/api.h"
#include "cli/command.h"
#include "cli/placement_report.h"
#include "cli/request.h"

static const char help[] =
    "usage: mcpr service add NAME --from A --to B[,C...] --bandwidth MBPS [OPTION]...\n"
    "       mcpr service add --file FILE\n"
    "       mcpr service change NAME [OPTION]...\n"
    "       mcpr service choices --from A --to B[,C...] --bandwidth MBPS [OPTION]...\n"
    "       mcpr service list [NAME]\n"
    "       mcpr service delete NAME | --group GROUP\n"
    "\n"
    "Services with guarantees on the running generator. choices lists the best trade-offs and\n"
    "reserves nothing; add takes one of them with --path. change keeps what it is not given.\n"
    "\n"
    "  --max M=X              a limit, such as delay=10 (ms); may be repeated\n"
    "  --minimize M           what makes a path best (hops)\n"
    "  --match KEY=VALUE      the packets to steer: source, destination, protocol, dscp,\n"
    "                         source_port or destination_port (N or N-M); may be repeated\n"
    "  --priority N           from 0 to 9, to order matches that overlap\n"
    "  --group GROUP          for deleting services together\n"
    "  --path A,X,B           take this path or fail; --keys K,K tells parallel links apart\n"
    "  --pareto M1,M2         the metrics that choices trades off\n"
    "  --file FILE            a request as JSON, or {\"services\": [...]} for all or none\n"
    "  --dry-run              say what would happen, and change nothing\n"
    "  --json                 print JSON\n" API_OPTIONS_HELP "\n"
    "Exit status: 0 done, 1 refused or no answer, 2 bad input.\n";

static const struct option options[] = {
    API_LONG_OPTIONS,
    {"from", required_argument, NULL, AS_TEXT},
    {"to", required_argument, NULL, AS_LIST},
    {"bandwidth", required_argument, NULL, AS_NUMBER},
    {"max", required_argument, NULL, AS_SETTING},
    {"minimize", required_argument, NULL, AS_TEXT},
    {"match", required_argument, NULL, AS_FIELD},
    {"priority", required_argument, NULL, AS_NUMBER},
    {"group", required_argument, NULL, AS_TEXT},
    {"path", required_argument, NULL, AS_LIST},
    {"keys", required_argument, NULL, AS_LIST},
    {"pareto", required_argument, NULL, AS_LIST},
    {"file", required_argument, NULL, 'f'},
    {"dry-run", no_argument, NULL, 'n'},
    {"json", no_argument, NULL, 'j'},
    {"help", no_argument, NULL, 'h'},
    {0},
};

struct invocation {
    struct api_options api;
    json_t *keys; /* from the options */
    const char *name;
    const char *file;
    bool dry_run;
    bool json;
    bool help;
};

static void print_answer(json_t *answer)
{
    const json_t *deleted = json_object_get(answer, "deleted");
    const json_t *choices = json_object_get(answer, "choices");
    json_t *services = json_incref(json_object_get(answer, "services")) ?: json_pack("[O]", answer);

    if (deleted)
        printf("%s %zu service%s\n",
               json_object_get(answer, "dry_run") ? "would delete" : "deleted",
               json_array_size(deleted), json_array_size(deleted) == 1 ? "" : "s");
    else if (choices)
        report_columns(choices, KEYS("metrics", "nodes", "keys"));
    else if (json_array_size(services) == 0)
        log_info("there are no services");
    else
        report_columns(services, KEYS("name", "bandwidth", "state", "metrics", "nodes", "reason"));
    if (json_is_false(json_object_get(answer, "complete")))
        log_warning("the search was cut short, and there may be more choices");
    json_decref(services);
}

static int ask(const struct invocation *invocation, struct api_request request)
{
    json_t *answer;

    request.json = invocation->json;
    request.dry_run = invocation->dry_run;

    int status = api_call(&invocation->api, request, &answer);

    if (answer && invocation->json)
        table_print_json(stdout, answer);
    else if (answer)
        print_answer(answer);
    json_decref(answer);
    return status;
}

static int post(const struct invocation *invocation, const char *path)
{
    struct error error;
    json_t *body = invocation->file ? request_read(invocation->file, &error) : json_object();
    bool batch = json_object_get(body, "services");
    int status;

    if (!body)
        return command_fail(STATUS_BAD_INPUT, &error);
    if (batch &&
        (invocation->name || json_object_size(invocation->keys) || strcmp(path, "services") != 0)) {
        status = command_usage_error("service", "a list of services can only be added as it is");
    } else {
        json_object_update_recursive(body, invocation->keys);
        if (invocation->name)
            json_object_set_new(body, "name", json_string(invocation->name) ?: json_null());
        status =
            ask(invocation, (struct api_request){"POST", batch ? "batch" : path, .body = body});
    }
    json_decref(body);
    return status;
}

static int add(const struct invocation *invocation)
{
    return post(invocation, "services");
}

/* What the generator adds to a request when it shows a service. */
static void strip_description(json_t *service)
{
    static const char *const added[] = {"nodes",  "metrics", "state", "within_limits",
                                        "reason", "routers", "moves"};

    if (json_object_get(service, "nodes") &&
        !json_equal(json_object_get(service, "path"), json_object_get(service, "nodes")))
        json_object_del(service, "keys"); /* they belong to "nodes" */
    for (size_t i = 0; i < LENGTH_OF(added); i++)
        json_object_del(service, added[i]);
}

static int change(const struct invocation *invocation)
{
    struct api_request request = {"GET", "services/", invocation->name, .json = invocation->json};
    struct error error;
    json_t *body = NULL;
    int status = STATUS_DONE;

    if (!invocation->name || !*invocation->name)
        return command_usage_error("service", "name the service to change");
    if (invocation->file && !(body = request_read(invocation->file, &error)))
        return command_fail(STATUS_BAD_INPUT, &error);
    if (!body && (status = api_call(&invocation->api, request, &body)) != STATUS_DONE)
        return status;
    strip_description(body);
    json_object_update_recursive(body, invocation->keys);
    request.method = "PUT";
    request.body = body;
    status = ask(invocation, request);
    json_decref(body);
    return status;
}

static int choices(const struct invocation *invocation)
{
    return post(invocation, "choices");
}

static int list(const struct invocation *invocation)
{
    if (invocation->file || json_object_size(invocation->keys))
        return command_usage_error("service", "list takes only a name");
    return ask(invocation, (struct api_request){"GET", invocation->name ? "services/" : "services",
                                                .name = invocation->name});
}

static int delete_named(const struct invocation *invocation)
{
    const char *group = json_string_value(json_object_get(invocation->keys, "group"));
    const char *name = group ?: invocation->name;

    if (!name || !*name || invocation->file ||
        json_object_size(invocation->keys) + (invocation->name != NULL) != 1)
        return command_usage_error("service", "delete takes either a name or --group");
    return ask(invocation,
               (struct api_request){"DELETE", group ? "groups/" : "services/", .name = name});
}

static int dispatch(struct invocation *invocation, int count, char **words)
{
    static const struct {
        const char *name;
        int (*run)(const struct invocation *invocation);
    } verbs[] = {{"add", add},
                 {"change", change},
                 {"choices", choices},
                 {"list", list},
                 {"delete", delete_named}};

    if (count > 2)
        return command_usage_error("service", "name one service at most");
    invocation->name = count == 2 ? words[1] : NULL;
    for (size_t i = 0; count && i < LENGTH_OF(verbs); i++) {
        if (strcmp(words[0], verbs[i].name) == 0)
            return verbs[i].run(invocation);
    }
    return command_usage_error("service", "say add, change, choices, list or delete");
}

static bool parse(struct invocation *invocation, int argc, char **argv, struct error *error)
{
    for (int option, index = 0; (option = flags_next(argc, argv, "h", options, &index)) != -1;) {
        invocation->json |= option == 'j';
        invocation->dry_run |= option == 'n';
        invocation->help |= option == 'h';
        invocation->file = option == 'f' ? optarg : invocation->file;
        if (option == '?')
            return error_set(error, "bad option");
        if (option >= AS_TEXT && !api_options_take(&invocation->api, option, optarg) &&
            !request_take_option(invocation->keys, &options[index], optarg, REPEAT_REPLACES, error))
            return false;
    }
    return true;
}

int command_service(int argc, char **argv, const struct global_options *global)
{
    struct invocation invocation = {.keys = json_object(), .json = global->json};
    int status = STATUS_DONE;
    struct error error;

    if (!parse(&invocation, argc, argv, &error))
        status = command_usage_error("service", "%s", error.message);
    else if (invocation.help)
        fputs(help, stdout);
    else
        status = dispatch(&invocation, argc - optind, argv + optind);
    json_decref(invocation.keys);
    return status;
}
