/* SPDX-License-Identifier: GPL-2.0-or-later */
/* mcpr eval: predicts what a plan does to the load of the links. */
#include <math.h>

#include "base/file.h"
#include "base/flags.h"
#include "base/log.h"
#include "base/number.h"
#include "cli/command.h"
#include "cli/eval_report.h"
#include "cli/progress.h"
#include "substrate/evaluate/map.h"
#include "substrate/generate/generate.h"
#include "substrate/network/read.h"
#include "substrate/plan_file.h"

/* One flag of a what-if. It is read once the network is known. */
struct change {
    const char *flag;
    bool (*add)(struct what_if *what_if, const struct network *network, const char *text,
                struct error *error);
    const char *text;
};

struct request {
    struct evaluate_options options;
    const char *network;
    const char *plan;
    const char *demands;
    const char *svg;
    ARRAY(struct change) changes;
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
        "  --time SECONDS    stop solving, and trying failures, after so long (default 60)\n"
        "\n"
        "what if (each may be repeated; the report then compares with the network as it is):\n"
        "  --fail-link A,B   the links between two routers fail; A,B,KEY names one of several\n"
        "  --fail-router A   a router fails\n"
        "  --grow A,B=X      the demand from A to B is X times as large; * is any router\n"
        "  --grow X          all demands are\n",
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
    case 'l':
        ARRAY_PUSH(request->changes, {"--fail-link", what_if_fail_link, optarg});
        return true;
    case 'r':
        ARRAY_PUSH(request->changes, {"--fail-router", what_if_fail_router, optarg});
        return true;
    case 'g':
        ARRAY_PUSH(request->changes, {"--grow", what_if_grow, optarg});
        return true;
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
        {"demands", required_argument, NULL, 'd'},
        {"svg", required_argument, NULL, 's'},
        {"hottest", required_argument, NULL, 'n'},
        {"failures", required_argument, NULL, 'f'},
        {"time", required_argument, NULL, 't'},
        {"json", no_argument, NULL, 'j'},
        {"fail-link", required_argument, NULL, 'l'},
        {"fail-router", required_argument, NULL, 'r'},
        {"grow", required_argument, NULL, 'g'},
        {"help", no_argument, NULL, 'h'},
        {0},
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
                    const struct plan *plan, const struct demands *demands,
                    const struct what_if *what_if)
{
    struct evaluate_options options = request->options;
    struct progress bar = progress_start("evaluating");
    struct error error;
    int status = STATUS_DONE;

    options.what_if = request->changes.count ? what_if : NULL;
    options.progress = progress_draw;
    options.progress_context = &bar;

    struct evaluation *evaluation = evaluate_plan(network, plan, demands, &options, &error);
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
    if (evaluation->failures_cut_short)
        log_warning(
            "there was time to try only %zu of the %zu link failures; more --time tries more",
            evaluation->failures_tried, evaluation->failures_possible);
    eval_report(evaluation, request->hottest, plan->spread, request->json);
    if (request->svg && !write_map(request->svg, evaluation, &error))
        status = command_fail(STATUS_FAILED, &error);
    evaluation_free(evaluation);
    return status;
}

static bool read_what_if(const struct request *request, const struct network *network,
                         struct what_if *what_if, struct error *error)
{
    ARRAY_EACH(change, request->changes)
        if (!change->add(what_if, network, change->text, error))
            return error_wrap(error, "%s", change->flag);
    return true;
}

static bool read_demands(const struct request *request, const struct network *network,
                         const struct what_if *what_if, struct demands *demands,
                         struct error *error)
{
    struct demands grown = {0};
    bool good = demands_read(demands, request->demands, network, error) &&
                (what_if_demands(what_if, network, demands, &grown, error) ||
                 error_wrap(error, "--grow: %s", request->demands));

    demands_free(&grown);
    return good;
}

static int run(const struct request *request)
{
    struct error error;
    struct network *network = network_read(request->network, &error);
    bool good = network && (generate_check_size(network, &error) ||
                            error_wrap(&error, "%s", request->network));
    struct plan *plan = good ? plan_read(request->plan, &error) : NULL;
    struct demands demands = {0};
    struct what_if what_if = {0};

    good = plan && read_what_if(request, network, &what_if, &error) &&
           (!request->demands || read_demands(request, network, &what_if, &demands, &error));

    int status =
        good ? evaluate(request, network, plan, request->demands ? &demands : NULL, &what_if)
             : command_fail(STATUS_BAD_INPUT, &error);

    what_if_free(&what_if);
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
    int status = STATUS_DONE;

    if (!parse(&request, argc, argv, &error))
        status = command_usage_error("eval", "%s", error.message);
    else if (request.help)
        print_help();
    else
        status = run(&request);
    ARRAY_FREE(request.changes);
    return status;
}
