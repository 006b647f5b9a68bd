/* SPDX-License-Identifier: GPL-2.0-or-later */
/* mcpr plan: makes substrates for a network file. */
#include <math.h>
#include <unistd.h>

#include "base/flags.h"
#include "base/table.h"
#include "cli/command.h"
#include "cli/method_options.h"
#include "substrate/network/read.h"
#include "substrate/plan_file.h"

struct request {
    struct generate_options options;
    const char *network;
    ARRAY(const char *) demands;
    const char *output;
    bool json;
    bool help;
    int percent_shown;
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
          "  --spread          put shares of ordinary TCP and UDP flows on the substrates\n",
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

/* How far the plan may be above the best that any routing could do. */
static double gap_of(const struct generate_report *report)
{
    return report->lower_bound > 0 ? report->plan_utilisation / report->lower_bound - 1 : 0;
}

static void print_utilisation(FILE *out, const struct generate_report *report, bool spread)
{
    if (isnan(report->lower_bound))
        return;
    fprintf(out,
            "maximum link utilisation, after %.1f s:\n"
            "  ECMP         %.4g\n"
            "  this plan    %.4g  (%s)\n"
            "  lower bound  %.4g  (gap %.2f%%; no routing can go below it)\n",
            report->seconds, report->ecmp_utilisation, report->plan_utilisation,
            spread ? "fixed shares" : "best split", report->lower_bound, 100 * gap_of(report));
}

static void print_report(const struct plan *plan, const struct generate_report *report, bool json)
{
    json_t *rows = json_array();

    for (size_t i = 1; i < plan->substrates.count; i++) {
        const struct substrate *substrate = &plan->substrates.items[i];
        char ports[16];

        snprintf(ports, sizeof(ports), "%u-%u", substrate->band.first, substrate->band.last);
        json_array_append_new(rows, json_pack("{s:i, s:s, s:f, s:i}", "substrate", (int)i, "ports",
                                              ports, "share", substrate->share, "links",
                                              (int)substrate->links.count));
    }

    json_t *document = json_pack("{s:s, s:f, s:o}", "method", report->method, "seconds",
                                 report->seconds, "substrates", rows);

    if (report->steps > 0)
        json_object_set_new(document, "steps", json_integer((json_int_t)report->steps));
    if (!isnan(report->lower_bound))
        json_object_update_new(document,
                               json_pack("{s:f, s:f, s:f, s:f}", "ecmp", report->ecmp_utilisation,
                                         "utilisation", report->plan_utilisation, "lower_bound",
                                         report->lower_bound, "gap", gap_of(report)));
    if (json) {
        table_print_json(stdout, document);
    } else {
        table_print(stdout, rows);
        print_utilisation(stdout, report, plan->spread);
    }
    json_decref(document);
}

static int deliver(const struct request *request, const struct plan *plan,
                   const struct generate_report *report)
{
    struct error error;

    if (request->output) {
        if (!plan_write(plan, request->output, &error))
            return command_fail(STATUS_FAILED, &error);
        print_report(plan, report, request->json);
    } else {
        json_t *document = plan_to_json(plan);

        command_print_records(document);
        print_utilisation(stderr, report, plan->spread);
        json_decref(document);
    }
    return STATUS_DONE;
}

/* `context` is the percentage on display. The finished bar is wiped. */
static void draw_progress(void *context, double done)
{
    static const char full[] = "########################################";
    const int width = sizeof(full) - 1;
    int *shown = context, percent = (int)(100 * done);

    if (percent == *shown)
        return;
    *shown = percent;
    if (percent >= 100)
        fputs("\r\033[K", stderr);
    else
        fprintf(stderr, "\rplanning [%-*.*s] %d%%", width, percent * width / 100, full, percent);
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
    if (isatty(STDERR_FILENO)) {
        request->options.progress = draw_progress;
        request->options.progress_context = &request->percent_shown;
    }
    request->options.demands = matrices;
    request->options.demand_count = request->demands.count;

    struct plan *plan = good ? generate_plan(network, &request->options, &report, &error) : NULL;
    int status = plan ? deliver(request, plan, &report) : command_fail(STATUS_BAD_INPUT, &error);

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
