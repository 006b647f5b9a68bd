/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "generator/planning/diff.h"

#include <math.h>

#include "channel/printable.h"
#include "substrate/evaluate/evaluate.h"
#include "substrate/generate/weights.h"
#include "substrate/paths/path_json.h"
#include "substrate/plan_file.h"

#define SOLVER_SECONDS 2

static char *link_label(const char *source, const char *target, const char *key)
{
    return xasprintf("%s\n%s\n%s", source, target, key ?: "");
}

static struct names link_labels(const struct network *network)
{
    struct names labels = {0};

    ARRAY_EACH(link, network->links) {
        for (int keyed = 0; keyed < 2; keyed++) {
            char *label =
                link_label(names_at(&network->nodes, link->source),
                           names_at(&network->nodes, link->target), keyed ? link->key : NULL);

            names_add(&labels, label);
            free(label);
        }
    }
    return labels;
}

struct plan *plan_within(const struct plan *plan, const struct network *network)
{
    json_t *document =
        plan ? plan_to_json(plan) : json_pack("{si s[{}]}", "version", 1, "substrates");
    struct names labels = link_labels(network);
    json_t *substrate, *link;
    size_t i, j;

    json_array_foreach(json_object_get(document, "substrates"), i, substrate) {
        json_t *kept = json_array();

        json_array_foreach(json_object_get(substrate, "links"), j, link) {
            char *label = link_label(json_string_value(json_object_get(link, "source")),
                                     json_string_value(json_object_get(link, "target")),
                                     json_string_value(json_object_get(link, "key")));

            if (names_find(&labels, label) != NAME_ABSENT)
                json_array_append(kept, link);
            free(label);
        }
        if (json_object_get(substrate, "links"))
            json_object_set(substrate, "links", kept);
        json_decref(kept);
    }

    struct plan *copy = plan_from_json(document, &(struct error){0}); /* a part of a checked one */

    names_free(&labels);
    json_decref(document);
    return copy;
}

/* One plan's side of the comparison. */
struct side {
    struct plan *plan;
    struct evaluation *evaluation;
    const struct usage_figures *usage;
};

static bool weigh(struct side *side, const struct network *network, const struct demands *demands,
                  const struct plan *plan, struct error *error)
{
    struct evaluate_options options = {.failures = EVALUATE_SOME_FAILURES,
                                       .seconds = SOLVER_SECONDS};

    side->plan = plan_within(plan, network);
    side->evaluation = evaluate_plan(network, side->plan, demands, &options, error);
    if (side->evaluation)
        side->usage =
            &side->evaluation->usages[side->plan->spread ? USAGE_SHARES : USAGE_BEST_SPLIT];
    return side->evaluation != NULL;
}

static json_t *figure(double value)
{
    return isfinite(value) ? path_json_number(value, 6) : json_null();
}

static json_t *describe_link(const struct network *network, uint32_t number, double utilisation)
{
    if (number == NETWORK_NO_LINK)
        return json_null();

    const struct network_link *link = &network->links.items[number];

    return json_pack("{ss ss ss* so}", "source", names_at(&network->nodes, link->source), "target",
                     names_at(&network->nodes, link->target), "key", link->key, "utilisation",
                     figure(utilisation));
}

static json_t *describe_side(const struct side *side, const double *capacities)
{
    const struct network *network = side->evaluation->network;
    const double *utilisation = side->usage->utilisation,
                 *delays = network_link_values(network, "delay");
    double routed = side->evaluation->demand_mbps - side->evaluation->unroutable_mbps;
    double hops = 0, delay = delays ? 0 : NAN;
    uint32_t hottest = NETWORK_NO_LINK;

    for (uint32_t link = 0; link < network->links.count; link++) {
        double part = utilisation[link] * capacities[link] / routed;

        if (hottest == NETWORK_NO_LINK || utilisation[link] > utilisation[hottest])
            hottest = link;
        hops += part;
        delay += delays && part > 0 ? part * delays[link] : 0;
    }
    /* clang-format off */
    return json_pack("{sI so so so so}",
        "substrates", (json_int_t)side->plan->substrates.count,
        "hottest_link", describe_link(network, hottest, side->usage->maximum),
        "worst_failure", describe_link(network, side->usage->worst_link, side->usage->worst_failure),
        "mean_delay", figure(delay),
        "mean_hops", figure(hops));
    /* clang-format on */
}

/* The part of the load on all links that leaves the link it is on. */
static double traffic_moved(const struct side *before, const struct side *after,
                            const double *capacities)
{
    double moved = 0, total = 0;

    for (size_t link = 0; link < before->evaluation->network->links.count; link++) {
        double was = before->usage->utilisation[link];

        moved += fmax(was - after->usage->utilisation[link], 0) * capacities[link];
        total += was * capacities[link];
    }
    return total > 0 ? moved / total : 0;
}

static json_int_t weights_changed(const struct plan *before, const struct plan *after,
                                  const struct network *network)
{
    uint32_t *old = weights_from_plan(before, network, &(struct error){0});
    uint32_t *new = weights_from_plan(after, network, &(struct error){0});
    size_t old_count = before->substrates.count * network->links.count;
    size_t new_count = after->substrates.count * network->links.count;
    json_int_t changed = 0;

    for (size_t i = 0; old && new &&i < MAX(old_count, new_count); i++)
        changed += i >= old_count || i >= new_count || old[i] != new[i];
    free(old);
    free(new);
    return changed;
}

json_t *plan_diff(const struct network *network, const struct demands *demands,
                  const struct plan *before, const struct plan *after)
{
    struct side sides[2] = {0};
    struct error error;
    json_t *diff;

    if (weigh(&sides[0], network, demands, before, &error) &&
        weigh(&sides[1], network, demands, after, &error)) {
        double *capacities = network_capacities(network);

        /* clang-format off */
        diff = json_pack("{ss so sI so so}",
            "demands", demands ? "planned" : "assumed",
            "traffic_moved", figure(traffic_moved(&sides[0], &sides[1], capacities)),
            "weights_changed", weights_changed(sides[0].plan, sides[1].plan, network),
            "before", describe_side(&sides[0], capacities),
            "after", describe_side(&sides[1], capacities));
        /* clang-format on */
        free(capacities);
    } else {
        diff = json_pack("{so}", "error", printable_json(error.message));
    }
    for (size_t i = 0; i < LENGTH_OF(sides); i++) {
        evaluation_free(sides[i].evaluation);
        plan_free(sides[i].plan);
    }
    return diff;
}
