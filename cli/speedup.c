/* SPDX-License-Identifier: GPL-2.0-or-later */
/* mcpr speedup: the MCPR paper's evaluation of a plan, or of a method. */
#include <math.h>

#include "base/flags.h"
#include "base/json.h"
#include "base/table.h"
#include "cli/command.h"
#include "cli/method_options.h"
#include "substrate/generate/weights.h"
#include "substrate/network/read.h"
#include "substrate/plan_file.h"
#include "substrate/speedup/population.h"
#include "substrate/speedup/speedup.h"

struct request {
    struct generate_options options;
    bool chose_method;
    const char *network;
    const char *plan;
    const char *demands;
    enum core_model cores;
    bool failures;
    bool json;
    bool help;
};

static const char *const sharings[] = {
    [SHARING_ONE_PASS] = "one_pass",
    [SHARING_MAX_MIN] = "max_min",
    [SHARING_BLIND] = "blind",
};

static void print_help(void)
{
    fputs("usage: mcpr speedup NETWORK PLAN [OPTION]...\n"
          "       mcpr speedup NETWORK [-k N] [--method NAME] [OPTION]...\n"
          "\n"
          "Measures substrates as the MCPR paper does: fills them one after another, each flow on\n"
          "one shortest path, and compares the throughput so far with that of substrate 0. Links\n"
          "are shared in one pass; MAX MIN and BLIND are the speedups under two other readings\n"
          "of the paper. For link utilisation under ECMP, see \"mcpr eval\".\n"
          "\n"
          "  --demands FILE    the flows; by default, gravity between the nodes' populations\n"
          "  --cores MODEL     equal (default), pes, dlm-p, dlm-a or dlm-h; nodes without\n"
          "                    \"cores\" get 2 to 32 by population\n"
          "  --failures        also the percentage that one failed link or router takes away\n"
          "  --json            print JSON, with every figure under all three readings\n"
          "\n"
          "without a plan:\n",
          stdout);
    method_options_help(stdout);
}

static bool parse(struct request *request, int argc, char **argv, struct error *error)
{
    static const struct option options[] = {
        METHOD_OPTIONS,
        {"demands", required_argument, NULL, 'd'},
        {"cores", required_argument, NULL, 'c'},
        {"failures", no_argument, NULL, 'f'},
        {"json", no_argument, NULL, 'j'},
        {"help", no_argument, NULL, 'h'},
        {0},
    };
    int option;

    while ((option = flags_next(argc, argv, "k:h", options, NULL)) != -1) {
        switch (option) {
        case 'd':
            request->demands = optarg;
            break;
        case 'c':
            if (!speedup_parse_core_model(optarg, &request->cores, error))
                return error_wrap(error, "--cores");
            break;
        case 'f':
            request->failures = true;
            break;
        case 'j':
            request->json = true;
            break;
        case 'h':
            request->help = true;
            return true;
        default:
            request->chose_method = true;
            if (!method_option_parse(&request->options, option, optarg, error))
                return false;
        }
    }
    if (argc - optind != 1 && argc - optind != 2)
        return error_set(error, "name a network file, and perhaps a plan");
    request->network = argv[optind];
    request->plan = argv[optind + 1];
    if (request->plan && request->chose_method)
        return error_set(error, "give a plan or the options that make one, not both");
    return generate_check(&request->options, error);
}

/* People get three decimals. */
static json_t *number(double value, bool json)
{
    return json_plain_number(json ? value : round(value * 1e3) / 1e3);
}

/* A number for each way of sharing: in JSON an object, in a table just the first. */
static json_t *by_sharing(const double *values, double scale, bool json)
{
    if (!json)
        return number(values[0] * scale, json);

    json_t *object = json_object();

    for (enum sharing way = 0; way < SHARING_COUNT; way++)
        json_object_set_new(object, sharings[way], number(values[way] * scale, json));
    return object;
}

static void put_losses(json_t *rows, const struct experiment *experiment, bool of_routers,
                       bool json)
{
    struct loss losses[PLAN_MAX_SUBSTRATES];

    speedup_under_failures(experiment, of_routers, losses);
    for (unsigned i = 0; i < experiment->k; i++) {
        json_t *row = json_array_get(rows, i);

        json_object_set_new(row, of_routers ? "router_loss" : "link_loss",
                            by_sharing(losses[i].mean, 100, json));
        json_object_set_new(row, of_routers ? "worst_router_loss" : "worst_link_loss",
                            by_sharing(losses[i].worst, 100, json));
    }
}

static json_t *describe(unsigned substrate, const struct outcome *outcome, bool json)
{
    json_t *row = json_pack("{s:i, s:i, s:o, s:i, s:I, s:o}", "substrate", (int)substrate, "links",
                            (int)outcome->links, "mean_degree", number(outcome->mean_degree, json),
                            "max_degree", (int)outcome->max_degree, "unevenness",
                            (json_int_t)outcome->unevenness, "speedup",
                            by_sharing(outcome->speedup, 1, json));

    if (json)
        json_object_set_new(row, "mbps", by_sharing(outcome->throughput, 1, json));
    for (enum sharing way = 1; !json && way < SHARING_COUNT; way++)
        json_object_set_new(row, sharings[way], number(outcome->speedup[way], json));
    return row;
}

static void report(const struct request *request, const struct experiment *experiment)
{
    struct outcome outcomes[PLAN_MAX_SUBSTRATES];
    json_t *rows = json_array();
    json_t *document = json_pack("{s:I, s:o}", "flows", (json_int_t)experiment->demands->list.count,
                                 "substrates", rows);
    bool json = request->json;

    speedup_measure(experiment, outcomes);
    for (unsigned i = 0; i < experiment->k; i++)
        json_array_append_new(rows, describe(i, &outcomes[i], json));
    if (request->failures) {
        put_losses(rows, experiment, false, json);
        put_losses(rows, experiment, true, json);
    }
    if (json)
        table_print_json(stdout, document);
    else
        table_print(stdout, rows);
    json_decref(document);
}

static bool evaluate(struct request *request, const struct network *network,
                     const struct demands *demands, struct error *error)
{
    request->options.demands = demands;
    request->options.demand_count = 1;

    struct plan *plan = request->plan ? plan_read(request->plan, error)
                                      : generate_plan(network, &request->options, NULL, error);
    uint32_t *weights = plan ? weights_from_plan(plan, network, error) : NULL;
    bool fits = weights;

    if (fits) {
        double *capacities = network_capacities(network);

        report(request, &(struct experiment){network, demands, capacities, weights,
                                             plan->substrates.count, request->cores});
        free(capacities);
    } else if (plan && request->plan) {
        error_prepend(error, "%s", request->plan);
    }
    free(weights);
    plan_free(plan);
    return fits;
}

static bool prepare(const struct request *request, struct network *network, struct demands *demands,
                    struct error *error)
{
    bool needs_cores = request->cores != CORES_EQUAL || request->options.pes;

    if (needs_cores && !network_node_values(network, "cores") && !population_cores(network, error))
        return error_wrap(error, "%s", request->network);
    if (request->demands)
        return demands_read(demands, request->demands, network, error);
    return population_demands(demands, network, error) ||
           error_wrap(error, "%s: give --demands", request->network);
}

int command_speedup(int argc, char **argv, const struct global_options *global)
{
    struct request request = {.options = generate_defaults(), .json = global->json};
    struct demands demands = {0};
    struct error error;

    if (!parse(&request, argc, argv, &error))
        return command_usage_error("speedup", "%s", error.message);
    if (request.help) {
        print_help();
        return STATUS_DONE;
    }

    struct network *network = network_read(request.network, &error);
    bool good = network && prepare(&request, network, &demands, &error) &&
                evaluate(&request, network, &demands, &error);

    demands_free(&demands);
    network_free(network);
    return good ? STATUS_DONE : command_fail(STATUS_BAD_INPUT, &error);
}
