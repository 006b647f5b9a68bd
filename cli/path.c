/* SPDX-License-Identifier: GPL-2.0-or-later */
/* mcpr path: the best path under limits, or all the best trade-offs. */
#include <stdio.h>

#include "base/flags.h"
#include "cli/command.h"
#include "cli/path_batch.h"
#include "cli/path_report.h"
#include "cli/request.h"
#include "substrate/network/read.h"

static const char help[] =
    "usage: mcpr path NETWORK --from A --to B[,C...] --minimize M [OPTION]...\n"
    "       mcpr path NETWORK --from A --to B[,C...] --pareto M1,M2[,...] [OPTION]...\n"
    "       mcpr path NETWORK --batch FILE [OPTION]...\n"
    "       mcpr path --list\n"
    "\n"
    "Finds the best path to any of the targets, or all the best trade-offs. A metric is hops,\n"
    "bandwidth (the least on the path), loss (compounds) or any other link attribute (adds up).\n"
    "\n"
    "  --minimize M           the metric to make least\n"
    "  --maximize bandwidth   the widest path, and of those the one with the fewest hops\n"
    "  --pareto M1,M2,...     one path for each trade-off that no other path beats\n"
    "  --max M=X              an upper limit; may be repeated\n"
    "  --min bandwidth=X      a lower limit, in Mbit/s\n"
    "  -k, --count N          the N best paths\n"
    "  --show M1,M2,...       report these metrics too\n"
    "  --assume M=X           the value for links that have none\n"
    "  --algorithm NAME[:PARAMETER=X,...]\n"
    "                         one of --list; the default, auto, is exact\n"
    "  --time-limit SECONDS   then answer with the best path so far and its gap\n"
    "  --memory-limit MIB     the same for memory (1024)\n"
    "  --batch FILE           JSON queries, solved on all cores; the options are their defaults\n"
    "  --json                 print JSON\n"
    "\n"
    "Exit status: 0 a path was found, 1 there is none or the search gave up, 2 bad input.\n";

static const struct option options[] = {
    {"count", required_argument, NULL, AS_NUMBER}, /* first, for -k */
    {"from", required_argument, NULL, AS_TEXT},
    {"to", required_argument, NULL, AS_JOINED},
    {"minimize", required_argument, NULL, AS_TEXT},
    {"maximize", required_argument, NULL, AS_TEXT},
    {"pareto", required_argument, NULL, AS_LIST},
    {"max", required_argument, NULL, AS_SETTING},
    {"min", required_argument, NULL, AS_SETTING},
    {"show", required_argument, NULL, AS_LIST},
    {"assume", required_argument, NULL, AS_SETTING},
    {"algorithm", required_argument, NULL, AS_TEXT},
    {"time-limit", required_argument, NULL, AS_NUMBER},
    {"memory-limit", required_argument, NULL, AS_NUMBER},
    {"batch", required_argument, NULL, 'b'},
    {"list", no_argument, NULL, 'l'},
    {"json", no_argument, NULL, 'j'},
    {"help", no_argument, NULL, 'h'},
    {0},
};

struct invocation {
    json_t *query;
    const char *batch;
    bool json, list, help;
};

static bool parse_options(struct invocation *invocation, int argc, char **argv, struct error *error)
{
    for (int option, index = 0; (option = flags_next(argc, argv, "hk:", options, &index)) != -1;
         index = 0) {
        invocation->json |= option == 'j';
        invocation->list |= option == 'l';
        invocation->help |= option == 'h';
        invocation->batch = option == 'b' ? optarg : invocation->batch;
        if (option == '?')
            return error_set(error, "bad option");
        if ((option >= AS_TEXT || option == 'k') &&
            !request_take_option(invocation->query, &options[index], optarg, REPEAT_REFUSED, error))
            return false;
    }
    if (invocation->list && (optind < argc || json_object_size(invocation->query)))
        return error_set(error, "--list takes no network and no query");
    return invocation->help || invocation->list || argc - optind == 1 ||
           error_set(error, "name one network file");
}

static bool load_queries(struct path_batch *batch, const struct invocation *invocation,
                         struct error *error)
{
    const char *name;
    json_t *value;

    json_object_foreach(json_object_get(invocation->query, "assume"), name, value)
        if (!path_network_assume(&batch->paths, name, json_number_value(value), error))
            return error_wrap(error, "--assume");
    json_object_del(invocation->query, "assume");
    return invocation->batch ? path_batch_read(batch, invocation->batch, invocation->query, error)
                             : path_batch_add(batch, invocation->query, error);
}

static int report(json_t *answers, const struct invocation *invocation)
{
    json_t *answer;
    size_t i;

    if (invocation->json) {
        json_t *document = invocation->batch ? json_pack("{sO}", "results", answers)
                                             : json_incref(json_array_get(answers, 0));
        command_print_records(document);
        json_decref(document);
    } else {
        path_report_answers(answers, invocation->batch);
    }
    if (!invocation->batch)
        path_report_remark(json_array_get(answers, 0));
    json_array_foreach(answers, i, answer)
        if (json_array_size(json_object_get(answer, "paths")) == 0)
            return STATUS_FAILED;
    return STATUS_DONE;
}

static int answer_queries(const char *path, const struct invocation *invocation)
{
    struct error error;
    struct network *network = network_read(path, &error);
    struct path_batch batch;
    json_t *answers = NULL;

    if (!network)
        return command_fail(STATUS_BAD_INPUT, &error);
    path_batch_init(&batch, network);
    if (load_queries(&batch, invocation, &error))
        answers = path_batch_solve(&batch, &error);

    int status = answers ? report(answers, invocation) : command_fail(STATUS_BAD_INPUT, &error);
    json_decref(answers);
    path_batch_free(&batch);
    network_free(network);
    return status;
}

int command_path(int argc, char **argv, const struct global_options *global)
{
    struct invocation invocation = {.query = json_object(), .json = global->json};
    int status = STATUS_DONE;
    struct error error;

    if (!parse_options(&invocation, argc, argv, &error))
        status = command_usage_error("path", "%s", error.message);
    else if (invocation.help)
        fputs(help, stdout);
    else if (invocation.list)
        path_report_algorithms(invocation.json);
    else
        status = answer_queries(argv[optind], &invocation);
    json_decref(invocation.query);
    return status;
}
