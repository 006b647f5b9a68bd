/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "cli/eval_report.h"

#include "base/table.h"

static json_t *percent(double utilisation)
{
    return json_sprintf(utilisation >= 0.01 ? "%.1f%%" : "%.3g%%", 100 * utilisation);
}

static json_t *link_text(const json_t *link)
{
    const char *key = json_string_value(json_object_get(link, "key"));

    return json_sprintf("%s -> %s%s%s", json_string_value(json_object_get(link, "source")),
                        json_string_value(json_object_get(link, "target")), key ? " key " : "",
                        key ? key : "");
}

/* Consumes the rows. */
static void print_table(json_t *rows)
{
    table_print(stdout, rows);
    json_decref(rows);
}

/* The maximum utilisation of a usage, or with USAGE_COUNT that of the optimum. */
static double maximum_of(const struct evaluation *evaluation, int usage)
{
    return usage < USAGE_COUNT ? evaluation->usages[usage].maximum : evaluation->optimum;
}

static json_t *routing_row(const struct evaluation *evaluation, int usage)
{
    double ecmp = evaluation->usages[USAGE_ECMP].maximum, maximum = maximum_of(evaluation, usage);
    json_t *row =
        json_pack("{s:s}", "routing", usage < USAGE_COUNT ? usage_name(usage) : "optimum");

    if (evaluation->before)
        json_object_set_new(row, "before", percent(maximum_of(evaluation->before, usage)));
    json_object_update_new(
        row, json_pack("{s:o, s:o, s:o}", "busiest_link", percent(maximum), "gain",
                       json_sprintf("%.2fx", maximum > 0 ? ecmp / maximum : 1), "of_optimum",
                       percent(maximum > 0 ? evaluation->optimum / maximum : 1)));
    return row;
}

static void print_routings(const struct evaluation *evaluation)
{
    json_t *rows = json_array();

    for (int usage = 0; usage <= USAGE_COUNT; usage++)
        json_array_append_new(rows, routing_row(evaluation, usage));
    print_table(rows);
}

static void print_what_if(const struct evaluation *evaluation, const json_t *report)
{
    if (!evaluation->before)
        return;
    printf("What if: %zu of the links down, and %g Mbit/s of demand (before: %g), of which %g "
           "finds no path.\n\n",
           json_array_size(json_object_get(report, "failed_links")), evaluation->demand_mbps,
           evaluation->before->demand_mbps, evaluation->unroutable_mbps);
}

static void print_hottest(const json_t *report, enum usage usage)
{
    json_t *links = json_object_get(json_object_get(report, "hottest"), usage_name(usage));
    json_t *rows = json_array(), *link;
    size_t i;

    json_array_foreach(links, i, link) {
        json_t *row = json_pack("{s:o}", "link", link_text(link));

        for (int column = 0; column < USAGE_COUNT; column++)
            json_object_set_new(
                row, usage_name(column),
                percent(json_real_value(json_object_get(link, usage_name(column)))));
        json_array_append_new(rows, row);
    }
    if (json_array_size(rows) > 0)
        printf("\nHottest links under %s:\n", usage_name(usage));
    print_table(rows);
}

static void print_stretch(const struct evaluation *evaluation)
{
    json_t *rows = json_array();

    for (size_t i = 1; i < evaluation->substrate_count; i++)
        json_array_append_new(rows,
                              json_pack("{s:i, s:o, s:o}", "substrate", (int)i, "mean",
                                        json_sprintf("%.2fx", evaluation->stretch[i].mean), "worst",
                                        json_sprintf("%.2fx", evaluation->stretch[i].worst)));
    if (evaluation->substrate_count > 1)
        printf("\nStretch over substrate 0, in %s:\n",
               evaluation->stretch_in_hops ? "hops (no link has a delay)" : "delay");
    print_table(rows);
}

static void print_shape(const struct evaluation *evaluation, bool spread)
{
    const struct asymmetry *asymmetry = &evaluation->asymmetry;

    if (spread)
        printf("\nWith the shares, all links together carry %.2f times as much as with ECMP.\n",
               evaluation->load);
    if (asymmetry->substrates > 0)
        printf("\nBetween %.3g%% of the pairs of routers, a flow may come back by another path "
               "(ECMP: %.3g%%).\nA stateful firewall on the way would drop it.\n",
               100 * asymmetry->substrates, 100 * asymmetry->ecmp);
}

static void print_failures(const struct evaluation *evaluation, const json_t *failures)
{
    if (evaluation->failures_tried == 0)
        return;

    json_t *rows = json_array();
    for (int usage = 0; usage < USAGE_COUNT; usage++) {
        const struct usage_figures *figures = &evaluation->usages[usage];
        json_t *link = json_object_get(json_object_get(failures, usage_name(usage)), "worst_link");

        json_array_append_new(rows, json_pack("{s:s, s:o, s:o, s:o}", "routing", usage_name(usage),
                                              "mean", percent(figures->mean_failure), "worst",
                                              percent(figures->worst_failure), "worst_to_lose",
                                              link_text(link)));
    }
    printf("\nBusiest link after one link fails (%zu of %zu tried; %zu cut demand off):\n",
           evaluation->failures_tried, evaluation->failures_possible, evaluation->failures_cutting);
    print_table(rows);
}

void eval_report(const struct evaluation *evaluation, size_t hottest, bool spread, bool json)
{
    json_t *report = evaluation_to_json(evaluation, hottest);

    if (json) {
        table_print_json(stdout, report);
    } else {
        print_what_if(evaluation, report);
        print_routings(evaluation);
        print_hottest(report, USAGE_ECMP);
        print_hottest(report, spread ? USAGE_SHARES : USAGE_BEST_SPLIT);
        print_stretch(evaluation);
        print_shape(evaluation, spread);
        print_failures(evaluation, json_object_get(report, "failures"));
    }
    json_decref(report);
}
