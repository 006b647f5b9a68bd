/* SPDX-License-Identifier: GPL-2.0-or-later */
/* An evaluation as JSON. */
#include <math.h>

#include "substrate/evaluate/evaluate.h"

const char *usage_name(enum usage usage)
{
    static const char *const names[USAGE_COUNT] = {"ecmp", "shares", "best_split"};

    return names[usage];
}

json_t *evaluation_link_to_json(const struct network *network, uint32_t number)
{
    if (number == NETWORK_NO_LINK)
        return json_null();

    const struct network_link *link = &network->links.items[number];
    return json_pack("{s:s, s:s, s:s*}", "source", names_at(&network->nodes, link->source),
                     "target", names_at(&network->nodes, link->target), "key", link->key);
}

static int hottest_first(const void *a, const void *b, void *utilisation)
{
    uint32_t left = *(const uint32_t *)a, right = *(const uint32_t *)b;
    const double *of = utilisation;

    return of[left] != of[right] ? COMPARE(of[right], of[left]) : COMPARE(left, right);
}

static json_t *hottest_links(const struct evaluation *evaluation, enum usage usage, size_t most)
{
    size_t count = 0;
    uint32_t *order = xcalloc(evaluation->network->links.count, sizeof(*order));
    json_t *rows = json_array();

    for (uint32_t link = 0; link < evaluation->network->links.count; link++)
        if (!evaluation->failed || !evaluation->failed[link])
            order[count++] = link;
    qsort_r(order, count, sizeof(*order), hottest_first, evaluation->usages[usage].utilisation);
    for (size_t i = 0; i < MIN(count, most); i++) {
        json_t *row = evaluation_link_to_json(evaluation->network, order[i]);

        for (int column = 0; column < USAGE_COUNT; column++)
            json_object_set_new(row, usage_name(column),
                                json_real(evaluation->usages[column].utilisation[order[i]]));
        json_array_append_new(rows, row);
    }
    free(order);
    return rows;
}

static json_t *describe_stretch(const struct evaluation *evaluation)
{
    json_t *rows = json_array();

    for (size_t i = 1; i < evaluation->substrate_count; i++)
        json_array_append_new(rows, json_pack("{s:i, s:f, s:f}", "substrate", (int)i, "mean",
                                              evaluation->stretch[i].mean, "worst",
                                              evaluation->stretch[i].worst));
    return json_pack("{s:s, s:o}", "of", evaluation->stretch_in_hops ? "hops" : "delay",
                     "substrates", rows);
}

static json_t *describe_failures(const struct evaluation *evaluation)
{
    if (evaluation->failures_tried == 0)
        return json_null();

    json_t *failures =
        json_pack("{s:i, s:i, s:i}", "possible", (int)evaluation->failures_possible, "tried",
                  (int)evaluation->failures_tried, "cutting", (int)evaluation->failures_cutting);
    for (int usage = 0; usage < USAGE_COUNT; usage++) {
        const struct usage_figures *figures = &evaluation->usages[usage];

        json_object_set_new(
            failures, usage_name(usage),
            json_pack("{s:f, s:f, s:o}", "mean", figures->mean_failure, "worst",
                      figures->worst_failure, "worst_link",
                      evaluation_link_to_json(evaluation->network, figures->worst_link)));
    }
    return failures;
}

static json_t *real_or_null(double value)
{
    return isfinite(value) ? json_real(value) : json_null();
}

/* A two-way link is listed once. */
static json_t *failed_links(const struct evaluation *evaluation)
{
    const struct network *network = evaluation->network;
    json_t *rows = json_array();

    for (uint32_t link = 0; link < network->links.count; link++)
        if (evaluation->failed[link] && network->links.items[link].reverse > link)
            json_array_append_new(rows, evaluation_link_to_json(network, link));
    return rows;
}

json_t *evaluation_to_json(const struct evaluation *evaluation, size_t hottest)
{
    json_t *report = json_pack("{s:i}", "substrates", (int)evaluation->substrate_count);
    json_t *links = json_object();

    for (int usage = 0; usage < USAGE_COUNT; usage++) {
        json_object_set_new(report, usage_name(usage),
                            json_real(evaluation->usages[usage].maximum));
        json_object_set_new(links, usage_name(usage), hottest_links(evaluation, usage, hottest));
    }
    json_object_set_new(report, "optimum", real_or_null(evaluation->optimum));
    json_object_set_new(report, "lower_bounds",
                        json_pack("{s:f, s:o}", "best_split", evaluation->best_split_bound,
                                  "optimum", real_or_null(evaluation->optimum_bound)));
    json_object_set_new(report, "demand_mbps", json_real(evaluation->demand_mbps));
    json_object_set_new(report, "unroutable_mbps", json_real(evaluation->unroutable_mbps));
    json_object_set_new(report, "load", json_real(evaluation->load));
    json_object_set_new(report, "asymmetric_pairs",
                        json_pack("{s:f, s:f}", "ecmp", evaluation->asymmetry.ecmp, "substrates",
                                  evaluation->asymmetry.substrates));
    json_object_set_new(report, "stretch", describe_stretch(evaluation));
    json_object_set_new(report, "failures", describe_failures(evaluation));
    json_object_set_new(report, "hottest", links);
    if (evaluation->before) {
        json_object_set_new(report, "failed_links", failed_links(evaluation));
        json_object_set_new(report, "before", evaluation_to_json(evaluation->before, hottest));
    }
    return report;
}
