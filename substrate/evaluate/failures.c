/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "substrate/evaluate/failures.h"

#include <math.h>

#include "base/cpu.h"
#include "base/random.h"

/* Failures times routes that take a few seconds. */
#define USUAL_WORK 4e7

struct failure {
    uint32_t link;
    double busyness;
    bool listed; /* in the order */
    bool tried;
    double maximum[USAGE_COUNT];
    bool cutting;
};

struct study {
    const struct split *intact;
    const uint32_t *weights;
    const double *shares;
    unsigned rounds; /* that the best split gets to adapt */
    struct budget *budget;
    ARRAY(struct failure) failures; /* the busiest first */
    ARRAY(uint32_t) order;          /* those to try */
};

static bool uses(const struct routes *routes, const uint32_t *failed)
{
    ARRAY_EACH(hop, routes->hops)
        if (hop->arc == failed[0] || hop->arc == failed[1])
            return true;
    return false;
}

static void free_repairs(const struct split *intact, struct routes *routes)
{
    for (size_t i = 0; i < intact->traffic->destinations.count * intact->substrate_count; i++)
        if (routes[i].distance != intact->routes[i].distance)
            routes_free(&routes[i]);
    free(routes);
}

/* Routes that the failure does not touch are shallow copies of the intact ones. NULL if time is up.
 */
static struct routes *repair(const struct study *study, uint32_t link)
{
    const struct traffic *traffic = study->intact->traffic;
    const struct fabric *fabric = traffic->fabric;
    size_t substrates = study->intact->substrate_count, arcs = fabric->arc_count;
    size_t count = traffic->destinations.count * substrates;
    uint32_t reverse = fabric->network->links.items[link].reverse;
    uint32_t failed[] = {fabric->arc[link],
                         fabric->arc[reverse == NETWORK_NO_LINK ? link : reverse]};
    uint32_t *weights = xmemdup(study->weights, substrates * arcs * sizeof(*weights));
    struct routes *routes = xmemdup(study->intact->routes, count * sizeof(*routes));
    struct spf_tree tree = {0};
    bool late = false;

    for (size_t i = 0; i < substrates; i++)
        weights[i * arcs + failed[0]] = weights[i * arcs + failed[1]] = SPF_INFINITY;
    for (size_t i = 0; i < count && !late; i++) {
        size_t substrate = i % substrates;
        const struct routes *base = &routes[i - substrate];
        uint32_t target = base->target;
        bool base_changed = base->distance != study->intact->routes[i - substrate].distance;

        if (!uses(&routes[i], failed) && !(base_changed && routes[i].falls_back))
            continue;
        routes[i] = (struct routes){0};
        routes_compute(&routes[i], fabric, weights + substrate * arcs, target,
                       substrate ? base : NULL, &tree);
        late = budget_is_spent(study->budget);
    }
    spf_tree_free(&tree);
    free(weights);
    if (late)
        free_repairs(study->intact, routes);
    return late ? NULL : routes;
}

static bool cuts_demand_off(const struct split *split)
{
    const struct routes *base = split->routes;

    ARRAY_EACH(destination, split->traffic->destinations) {
        for (uint32_t i = 0; i < destination->source_count; i++)
            if (base->distance[destination->sources[i]] == SPF_INFINITY)
                return true;
        base += split->substrate_count;
    }
    return false;
}

static void try_failure(void *context, size_t index, unsigned thread)
{
    const struct study *study = context;
    const struct split *intact = study->intact;
    struct failure *failure = &study->failures.items[study->order.items[index]];
    struct routes *routes = budget_is_spent(study->budget) ? NULL : repair(study, failure->link);
    size_t destinations = intact->traffic->destinations.count;
    struct solve_limits limits = {
        .tolerance = 0.005, .rounds = study->rounds, .deadline_ms = budget_deadline(study->budget)};
    double *maximum = failure->maximum;
    struct split split;

    (void)thread;
    if (!routes)
        return;
    split_init(&split, intact->traffic, 0, routes, intact->substrate_count);
    failure->cutting = cuts_demand_off(&split);
    maximum[USAGE_ECMP] = congestion_maximum(&split.congestion);
    split_set_shares(&split, study->shares);
    maximum[USAGE_SHARES] = congestion_maximum(&split.congestion);

    for (size_t i = 0; i < destinations; i++)
        split_copy_row(&split, i, &split.rows[i], &intact->rows[i]);
    split_reload(&split);
    split.congestion.sharpness = 5;
    maximum[USAGE_BEST_SPLIT] =
        fmin(split_solve(&split, &limits).upper, fmin(maximum[USAGE_ECMP], maximum[USAGE_SHARES]));

    /* A best split that was cut short would pass for a bad failure. */
    failure->tried = !budget_is_spent(study->budget);
    split_free(&split);
    free_repairs(intact, routes);
    budget_report(study->budget, (double)index / (double)study->order.count);
}

static int busiest_first(const void *a, const void *b)
{
    const struct failure *left = a, *right = b;

    return left->busyness != right->busyness ? COMPARE(right->busyness, left->busyness)
                                             : COMPARE(left->link, right->link);
}

static double mbps_on(const struct evaluation *evaluation, const struct fabric *fabric,
                      uint32_t link)
{
    double sum = 0;

    for (int usage = 0; link != NETWORK_NO_LINK && usage < USAGE_COUNT; usage++)
        sum += evaluation->usages[usage].utilisation[link] * fabric->capacity[fabric->arc[link]];
    return sum;
}

static void list_failures(struct study *study, const struct evaluation *evaluation)
{
    const struct fabric *fabric = study->intact->traffic->fabric;

    for (uint32_t link = 0; link < fabric->network->links.count; link++) {
        uint32_t reverse = fabric->network->links.items[link].reverse;

        if (reverse > link && fabric->arc[link] != FABRIC_NO_ARC)
            ARRAY_PUSH(study->failures, {.link = link,
                                         .busyness = mbps_on(evaluation, fabric, link) +
                                                     mbps_on(evaluation, fabric, reverse)});
    }
    ARRAY_SORT(study->failures, busiest_first);
}

/* Two of the busiest, then one at random, and so on: that is a fair sample wherever it stops. */
static void order_failures(struct study *study, size_t most)
{
    struct failure *failures = study->failures.items;
    uint32_t count = (uint32_t)study->failures.count, busiest = 0;
    struct random random = {1};

    while (study->order.count < MIN(most, count)) {
        bool drawn = study->order.count % 3 == 2;
        uint32_t next = drawn ? busiest + random_below(&random, count - busiest) : busiest;

        if (!failures[next].listed)
            ARRAY_PUSH(study->order, next);
        failures[next].listed = true;
        while (busiest < count && failures[busiest].listed)
            busiest++;
    }
}

/* In the mean, the failures that were drawn at random stand for all but the busiest. */
static void sum_up(struct evaluation *evaluation, const struct study *study)
{
    const struct failure *failures = study->failures.items;
    size_t count = study->failures.count, busiest = 0, tried = 0;

    for (size_t i = 0; i < count; i++) {
        tried += failures[i].tried;
        busiest += tried == i + 1;
    }
    evaluation->failures_possible = count;
    evaluation->failures_tried = tried;
    evaluation->failures_cut_short = tried < study->order.count;
    busiest = busiest < tried ? busiest : 0;

    for (size_t nth = 0; nth < count; nth++) {
        const struct failure *failure = &failures[nth];

        if (!failure->tried)
            continue;

        double stands_for =
            nth < busiest ? 1 : (double)(count - busiest) / (double)(tried - busiest);
        evaluation->failures_cutting += failure->cutting;
        for (int i = 0; i < USAGE_COUNT; i++) {
            struct usage_figures *usage = &evaluation->usages[i];

            usage->mean_failure += failure->maximum[i] * stands_for / (double)count;
            if (usage->worst_link == NETWORK_NO_LINK ||
                failure->maximum[i] > usage->worst_failure) {
                usage->worst_failure = failure->maximum[i];
                usage->worst_link = failure->link;
            }
        }
    }
}

void failures_measure(struct evaluation *evaluation, const struct split *intact,
                      const uint32_t *weights, const double *shares, size_t most,
                      struct budget *budget)
{
    struct study study = {.intact = intact, .weights = weights, .shares = shares, .budget = budget};
    size_t routes = intact->traffic->destinations.count * intact->traffic->fabric->node_count *
                    intact->substrate_count;

    if (most == EVALUATE_SOME_FAILURES)
        most = (size_t)fmax(USUAL_WORK / (double)MAX(routes, 1), 3);
    list_failures(&study, evaluation);
    order_failures(&study, most);
    study.rounds = (unsigned)fmin(
        fmax(5 * USUAL_WORK / (1 + (double)routes * (double)study.order.count), 5), 20);
    cpu_parallel_for(study.order.count, try_failure, &study);
    sum_up(evaluation, &study);
    ARRAY_FREE(study.failures);
    ARRAY_FREE(study.order);
}
