/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "generator/demands/contributions.h"

#include "base/clock.h"
#include "substrate/evaluate/split.h"
#include "substrate/generate/weights.h"
#include "substrate/paths/path_json.h"

#define SOLVER_MS 2000
#define NEGLIGIBLE \
    1e-6 /* of a pair's demand, which a solver leaves on paths that it has given up */

struct contribution {
    uint32_t source, target;
    double total;
    double mbps[PLAN_MAX_SUBSTRATES];
};

struct tally {
    size_t substrate_count;
    struct contribution sum;
    json_int_t pairs;
    ARRAY(struct contribution) largest; /* in falling order */
};

static void add_pair(struct tally *tally, const struct contribution *pair)
{
    size_t at = tally->largest.count;

    tally->pairs++;
    tally->sum.total += pair->total;
    for (size_t substrate = 0; substrate < tally->substrate_count; substrate++)
        tally->sum.mbps[substrate] += pair->mbps[substrate];
    ARRAY_PUSH(tally->largest, *pair);
    for (; at && tally->largest.items[at - 1].total < pair->total; at--)
        tally->largest.items[at] = tally->largest.items[at - 1];
    tally->largest.items[at] = *pair;
    tally->largest.count = MIN(tally->largest.count, CONTRIBUTIONS_LISTED);
}

static void add_destinations(struct tally *tally, const struct split *split, uint32_t arc)
{
    const struct fabric *fabric = split->traffic->fabric;
    size_t count = split->substrate_count, nodes = fabric->node_count;
    double *is_link = xcalloc(fabric->arc_count, sizeof(*is_link));
    double *crossing =
        xcalloc(count * nodes, sizeof(*crossing)); /* [substrate][source] as a part */

    is_link[arc] = 1;
    for (size_t i = 0; i < split->traffic->destinations.count; i++) {
        const struct demand_group *group = &split->traffic->destinations.items[i];

        for (size_t substrate = 0; substrate < count; substrate++)
            routes_mean(&split->routes[i * count + substrate], is_link,
                        crossing + substrate * nodes);
        for (uint32_t j = 0; j < group->source_count; j++) {
            struct contribution pair = {group->sources[j], .target = group->target};

            for (size_t substrate = 0; substrate < count; substrate++) {
                pair.mbps[substrate] = split->rows[i].mbps[substrate * group->source_count + j] *
                                       crossing[substrate * nodes + pair.source];
                pair.total += pair.mbps[substrate];
            }
            if (pair.total > NEGLIGIBLE * group->mbps[j])
                add_pair(tally, &pair);
        }
    }
    free(crossing);
    free(is_link);
}

static void divide_and_add(struct tally *tally, const struct traffic *traffic,
                           const struct plan *plan, const uint32_t *link_weights, uint32_t link)
{
    size_t count = plan->substrates.count;
    uint32_t *weights = fabric_weights(traffic->fabric, link_weights, count);
    struct routes *routes = traffic_route(traffic, weights, count);
    double shares[PLAN_MAX_SUBSTRATES];
    struct split split;

    for (size_t substrate = 0; substrate < count; substrate++)
        shares[substrate] = plan->substrates.items[substrate].share;
    split_init(&split, traffic, 0, routes, count);
    split_set_shares(&split, shares);
    if (!plan->spread)
        split_solve(&split, &(struct solve_limits){.tolerance = 0.0005,
                                                   .rounds = 500,
                                                   .deadline_ms = clock_ms() + SOLVER_MS});
    add_destinations(tally, &split, traffic->fabric->arc[link]);
    split_free(&split);
    traffic_free_routes(traffic, routes, count);
    free(weights);
}

static json_t *describe(const struct contribution *contribution, size_t substrate_count)
{
    json_t *substrates = json_array();

    for (size_t substrate = 0; substrate < substrate_count; substrate++)
        json_array_append_new(substrates, path_json_number(contribution->mbps[substrate], 6));
    return json_pack("{so so}", "total", path_json_number(contribution->total, 6), "substrates",
                     substrates);
}

static json_t *report(const struct tally *tally, const struct network *network, bool spread)
{
    json_t *answer = describe(&tally->sum, tally->substrate_count), *largest = json_array();

    ARRAY_EACH(pair, tally->largest) {
        json_t *row = json_pack("{ss ss}", "source", names_at(&network->nodes, pair->source),
                                "target", names_at(&network->nodes, pair->target));

        json_object_update_new(row, describe(pair, tally->substrate_count));
        json_array_append_new(largest, row);
    }
    json_object_update_new(answer,
                           json_pack("{ss sI so}", "usage", spread ? "shares" : "best_split",
                                     "pairs", tally->pairs, "largest", largest));
    return answer;
}

json_t *contributions_to_link(const struct network *network, const struct plan *plan,
                              const struct demands *demands, uint32_t link, struct error *error)
{
    uint32_t *weights = weights_from_plan(plan, network, error);
    struct tally tally = {.substrate_count = plan->substrates.count};
    struct fabric fabric;
    struct traffic traffic;
    json_t *answer = NULL;

    if (!weights)
        return NULL;
    fabric_init(&fabric, network, weights);
    traffic_init(&traffic, &fabric, demands, 1);
    if (traffic_check_size(traffic.destinations.count, fabric.node_count, plan->substrates.count,
                           error)) {
        if (link != NETWORK_NO_LINK)
            divide_and_add(&tally, &traffic, plan, weights, link);
        answer = report(&tally, network, plan->spread);
    }
    ARRAY_FREE(tally.largest);
    traffic_free(&traffic);
    fabric_free(&fabric);
    free(weights);
    return answer;
}
