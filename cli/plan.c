/* SPDX-License-Identifier: GPL-2.0-or-later */
/* mcpr plan: makes substrates for a network file. */

#include "base/flags.h"
#include "cli/command.h"
#include "cli/method_options.h"
#include "cli/plan_report.h"
#include "cli/progress.h"
#include "substrate/network/read.h"
#include "substrate/plan_file.h"

struct request {
    struct generate_options options;
    const char *network;
    ARRAY(const char *) demands;
    const char *output;
    bool json;
    bool help;
    struct progress bar;
};

static void print_help(void)
{
    fputs("usage: mcpr plan NETWORK [--demands FILE]... [-k N] [--method NAME] [-o PLAN]\n"
          "       mcpr plan get|put|replan|approve|...  on the generator; see \"mcpr plan get "
          "--help\"\n"
          "\n"
          "Makes a plan of substrates for a network.\n"
          "\n"
          "  -o PLAN           write the plan there and print a report; by default print the plan\n"
          "  --json            print the report as JSON\n"
          "  --demands FILE    a traffic matrix to plan for; may be repeated\n"
          "  --spread          put shares of ordinary TCP and UDP flows on the substrates\n"
          "  --peak-only       with --spread: minimise the busiest link alone, and disregard\n"
          "                    errors in the demands, detours and failures\n"
          "  --symmetric       bring each flow back the way it went, for stateful firewalls\n",
          stdout);
    method_options_help(stdout);
}

static bool parse(struct request *request, int argc, char **argv, struct error *error)
{
    static const struct option options[] = {
        METHOD_OPTIONS,
        {"demands", required_argument, NULL, 'd'},
        {"output", required_argument, NULL, 'o'},
        {"spread", no_argument, NULL, 's'},
        {"peak-only", no_argument, NULL, 'p'},
        {"symmetric", no_argument, NULL, 'y'},
        {"json", no_argument, NULL, 'j'},
        {"help", no_argument, NULL, 'h'},
        {0},
    };
    int option;

    while ((option = flags_next(argc, argv, "k:o:h", options, NULL)) != -1) {
        switch (option) {
        case 'd':
            ARRAY_PUSH(request->demands, optarg);
            break;
        case 'o':
            request->output = strcmp(optarg, "-") == 0 ? NULL : optarg;
            break;
        case 's':
            request->options.spread = true;
            break;
        case 'p':
            request->options.peak_only = true;
            break;
        case 'y':
            request->options.symmetric = true;
            break;
        case 'j':
            request->json = true;
            break;
        case 'h':
            request->help = true;
            return true;
        default:
            if (!method_option_parse(&request->options, option, optarg, error))
                return false;
        }
    }
    if (argc - optind != 1)
        return error_set(error, "name one network file");
    request->network = argv[optind];
    return generate_check(&request->options, error);
}

static int deliver(const struct request *request, const struct plan *plan,
                   const struct generate_report *report, const struct network *network)
{
    struct error error;

    if (request->output) {
        if (!plan_write(plan, request->output, &error))
            return command_fail(STATUS_FAILED, &error);
        plan_report(plan, report, network, request->json);
    } else {
        json_t *document = plan_to_json(plan);

        command_print_records(document);
        plan_report_figures(stderr, report, network, plan->spread);
        json_decref(document);
    }
    return STATUS_DONE;
}

static int run(struct request *request)
{
    struct error error;
    struct network *network = network_read(request->network, &error);
    struct demands *matrices = xcalloc(request->demands.count, sizeof(*matrices));
    struct generate_report report;
    bool good = network;

    for (size_t i = 0; good && i < request->demands.count; i++)
        good = demands_read(&matrices[i], request->demands.items[i], network, &error);
    request->bar = progress_start("planning");
    request->options.progress = progress_draw;
    request->options.progress_context = &request->bar;
    request->options.demands = matrices;
    request->options.demand_count = request->demands.count;

    struct plan *plan = good ? generate_plan(network, &request->options, &report, &error) : NULL;
    int status =
        plan ? deliver(request, plan, &report, network) : command_fail(STATUS_BAD_INPUT, &error);

    plan_free(plan);
    for (size_t i = 0; i < request->demands.count; i++)
        demands_free(&matrices[i]);
    free(matrices);
    network_free(network);
    return status;
}

int command_plan(int argc, char **argv, const struct global_options *global)
{
    struct request request = {.options = generate_defaults(), .json = global->json};
    struct error error;
    int status = STATUS_DONE;

    if (!parse(&request, argc, argv, &error))
        status = command_usage_error("plan", "%s", error.message);
    else if (request.help)
        print_help();
    else
        status = run(&request);
    ARRAY_FREE(request.demands);
    return status;
}
