/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "cli/plan_report.h"

#include <math.h>

#include "base/table.h"
#include "substrate/evaluate/evaluate.h"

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

static const char *router_of(const struct network *network, uint32_t node)
{
    return names_at(&network->nodes, node);
}

static void print_spreading(FILE *out, const struct spread_report *report,
                            const struct network *network)
{
    if (report->load == 0)
        return;
    if (report->failures_tried > 0) {
        const struct network_link *link = &network->links.items[report->worst_link];

        fprintf(out,
                "the same after the worst single link failure (%zu of %zu tried):\n"
                "  ECMP         %.4g\n"
                "  this plan    %.4g  (without %s - %s)\n",
                report->failures_tried, report->failures_possible, report->ecmp_failure,
                report->worst_failure, router_of(network, link->source),
                router_of(network, link->target));
    }
    fprintf(out,
            "over ECMP:\n"
            "  total load   %.2fx\n"
            "  stretch      %.2fx mean, %.2fx worst  (in %s)\n",
            report->load, report->mean_stretch, report->worst_stretch,
            report->stretch_in_hops ? "hops" : "delay");
}

void plan_report_figures(FILE *out, const struct generate_report *report,
                         const struct network *network, bool spread)
{
    print_utilisation(out, report, spread);
    print_spreading(out, &report->spread, network);
    if (report->plan_asymmetry > 0)
        fprintf(out,
                "between %.3g%% of the pairs of routers, a flow may come back by another path "
                "(ECMP: %.3g%%);\na stateful firewall on the way would drop it: see --symmetric\n",
                100 * report->plan_asymmetry, 100 * report->ecmp_asymmetry);
}

/* The keys are those of `mcpr eval --json`, where that has the same figure. */
static void describe_spreading(json_t *document, const struct spread_report *report,
                               const struct network *network)
{
    if (report->load == 0)
        return;
    json_object_update_new(document,
                           json_pack("{s:f, s:{s:s, s:f, s:f}}", "load", report->load, "stretch",
                                     "of", report->stretch_in_hops ? "hops" : "delay", "mean",
                                     report->mean_stretch, "worst", report->worst_stretch));
    if (report->failures_tried > 0)
        json_object_set_new(
            document, "failures",
            json_pack("{s:i, s:i, s:{s:f}, s:{s:f, s:o}}", "possible",
                      (int)report->failures_possible, "tried", (int)report->failures_tried, "ecmp",
                      "worst", report->ecmp_failure, "shares", "worst", report->worst_failure,
                      "worst_link", evaluation_link_to_json(network, report->worst_link)));
}

void plan_report(const struct plan *plan, const struct generate_report *report,
                 const struct network *network, bool json)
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
    if (!isnan(report->plan_asymmetry))
        json_object_set_new(document, "asymmetric_pairs",
                            json_pack("{s:f, s:f}", "ecmp", report->ecmp_asymmetry, "substrates",
                                      report->plan_asymmetry));
    describe_spreading(document, &report->spread, network);
    if (json) {
        table_print_json(stdout, document);
    } else {
        table_print(stdout, rows);
        plan_report_figures(stdout, report, network, plan->spread);
    }
    json_decref(document);
}
