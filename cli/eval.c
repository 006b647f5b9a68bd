/* SPDX-License-Identifier: GPL-2.0-or-later */
/* mcpr eval: predicts what a plan does to the load of the links. */
#include <math.h>

#include "base/file.h"
#include "base/flags.h"
#include "base/log.h"
#include "base/number.h"
#include "cli/command.h"
#include "cli/eval_report.h"
#include "substrate/evaluate/map.h"
#include "substrate/network/read.h"
#include "substrate/plan_file.h"

struct request {
    struct evaluate_options options;
    const char *network;
    const char *plan;
    const char *demands;
    const char *svg;
    size_t hottest;
    bool json;
    bool help;
};

static void print_help(void)
{
    fputs(
        "usage: mcpr eval NETWORK PLAN [--demands FILE] [OPTION]...\n"
        "\n"
        "Prints the maximum link utilisation with ECMP alone, with the plan's fixed shares, with\n"
        "the best split of each demand over the substrates, and under the optimal flow.\n"
        "\n"
        "  --demands FILE    the traffic matrix; by default a gravity model by capacity\n"
        "  --json            print the report as JSON\n"
        "  --svg FILE        draw a map of the links' utilisation\n"
        "  --hottest N       list so many of the hottest links (default 5)\n"
        "  --failures N|all  fail so many links, one at a time (default: a few seconds' worth)\n"
        "  --time SECONDS    limit the search for the best split and the optimum (default 60)\n",
        stdout);
}

static bool parse_count(const char *option, size_t *count, struct error *error)
{
    int64_t number = NETWORK_MAX_LINKS;

    if (strcmp(optarg, "all") != 0 &&
        !number_parse_integer(optarg, 0, NETWORK_MAX_LINKS, &number, error))
        return error_wrap(error, "%s", option);
    *count = (size_t)number;
    return true;
}

static bool parse_option(struct request *request, int option, struct error *error)
{
    switch (option) {
    case 'd':
        if (request->demands)
            return error_set(error, "give --demands once: one matrix is evaluated at a time");
        request->demands = optarg;
        return true;
    case 's':
        request->svg = optarg;
        return true;
    case 'n':
        return parse_count("--hottest", &request->hottest, error);
    case 'f':
        return parse_count("--failures", &request->options.failures, error);
    case 't':
        return number_parse_real(optarg, 0.001, 1e6, &request->options.seconds, error) ||
               error_wrap(error, "--time");
    case 'j':
        return request->json = true;
    case 'h':
        return request->help = true;
    default:
        return error_set(error, "bad option");
    }
}

static bool parse(struct request *request, int argc, char **argv, struct error *error)
{
    static const struct option options[] = {
        {"demands", required_argument, NULL, 'd'}, {"svg", required_argument, NULL, 's'},
        {"hottest", required_argument, NULL, 'n'}, {"failures", required_argument, NULL, 'f'},
        {"time", required_argument, NULL, 't'},    {"json", no_argument, NULL, 'j'},
        {"help", no_argument, NULL, 'h'},          {0},
    };
    int option;

    while ((option = flags_next(argc, argv, "h", options, NULL)) != -1)
        if (!parse_option(request, option, error))
            return false;
    if (request->help)
        return true;
    if (argc - optind != 2)
        return error_set(error, "name a network file and a plan");
    request->network = argv[optind];
    request->plan = argv[optind + 1];
    return true;
}

static void warn_if_loose(const char *what, double lower, double upper)
{
    if (upper > lower * 1.01)
        log_warning("the %s is only known to lie between %.4g and %.4g; more --time may narrow it",
                    what, lower, upper);
}

static bool write_map(const char *path, const struct evaluation *evaluation, struct error *error)
{
    char *text = NULL;
    size_t length;
    FILE *out = open_memstream(&text, &length);

    if (!out)
        return error_set(error, "%s: out of memory", path);
    map_write_svg(out, evaluation);
    fclose(out);

    bool good = file_write_atomic(path, text, length, error);
    free(text);
    return good;
}

static int evaluate(const struct request *request, const struct network *network,
                    const struct plan *plan, const struct demands *demands)
{
    struct error error;
    struct evaluation *evaluation =
        evaluate_plan(network, plan, demands, &request->options, &error);
    int status = STATUS_DONE;

    if (!evaluation) {
        error_prepend(&error, "%s", request->plan);
        return command_fail(STATUS_BAD_INPUT, &error);
    }
    if (!demands)
        log_info("no --demands; assuming %g Mbit/s in all, by a gravity model",
                 round(evaluation->demand_mbps));
    if (evaluation->unroutable_mbps > 0)
        log_warning("leaving out %g Mbit/s between routers that no path joins",
                    evaluation->unroutable_mbps);
    warn_if_loose("best split", evaluation->best_split_bound,
                  evaluation->usages[USAGE_BEST_SPLIT].maximum);
    warn_if_loose("optimum", evaluation->optimum_bound, evaluation->optimum);
    eval_report(evaluation, request->hottest, plan->spread, request->json);
    if (request->svg && !write_map(request->svg, evaluation, &error))
        status = command_fail(STATUS_FAILED, &error);
    evaluation_free(evaluation);
    return status;
}

static int run(const struct request *request)
{
    struct error error;
    struct network *network = network_read(request->network, &error);
    struct plan *plan = network ? plan_read(request->plan, &error) : NULL;
    struct demands demands = {0};
    int status;

    if (!plan || (request->demands && !demands_read(&demands, request->demands, network, &error)))
        status = command_fail(STATUS_BAD_INPUT, &error);
    else
        status = evaluate(request, network, plan, request->demands ? &demands : NULL);
    demands_free(&demands);
    plan_free(plan);
    network_free(network);
    return status;
}

int command_eval(int argc, char **argv, const struct global_options *global)
{
    struct request request = {
        .options = {.optimum = true, .failures = EVALUATE_SOME_FAILURES, .seconds = 60},
        .hottest = 5,
        .json = global->json,
    };
    struct error error;

    if (!parse(&request, argc, argv, &error))
        return command_usage_error("eval", "%s", error.message);
    if (!request.help)
        return run(&request);
    print_help();
    return STATUS_DONE;
}
