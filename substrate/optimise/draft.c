/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "substrate/optimise/draft.h"

#include <math.h>

#include "base/random.h"

#define WANTED_MEAN_WEIGHT 1000
/* Weights of many digits make ties rare, also among the paths that are left after a failure. */
#define SYMMETRIC_MEAN_WEIGHT 200000

enum {
    MOST_UNTYING_ROUNDS = 30
};

void draft_reroute(struct draft *draft)
{
    traffic_free_routes(draft->traffic, draft->routes, draft->substrate_count);
    draft->routes = traffic_route(draft->traffic, draft->weights, draft->substrate_count);
}

static void route_plainly(struct draft *draft)
{
    memcpy(draft->weights, draft->plain, draft_weight_bytes(draft));
    draft_reroute(draft);
}

static bool is_fork(const struct routes *routes, const struct route_hop *hop)
{
    return hop->part < 1 && routes->distance[hop->from] != SPF_INFINITY;
}

bool draft_admits(const struct draft *draft, size_t destination, const struct routes *routes,
                  double *scratch)
{
    const struct demand_group *to = &draft->traffic->destinations.items[destination];
    double *base = scratch, *delay = scratch + draft->fabric->node_count;

    for (size_t i = 0; draft->symmetric && i < routes->hops.count; i++)
        if (is_fork(routes, &routes->hops.items[i]))
            return false;
    if (draft->max_stretch == 0)
        return true;
    routes_worst(draft_routes(draft, destination), draft->fabric->delay, base);
    routes_worst(routes, draft->fabric->delay, delay);
    for (uint32_t i = 0; i < to->source_count; i++)
        if (delay[to->sources[i]] > base[to->sources[i]] * draft->max_stretch * (1 + 1e-9))
            return false;
    return true;
}

/* A drained link is in no substrate, and its metric says nothing of the others. */
static bool is_costed_out(const struct fabric *fabric, uint32_t arc)
{
    uint32_t back = fabric_reverse(fabric, arc);

    return fabric->metric[arc] >= NETWORK_MAX_METRIC ||
           (back != FABRIC_NO_ARC && fabric->metric[back] >= NETWORK_MAX_METRIC);
}

static void scale_metrics(struct draft *draft)
{
    const struct fabric *fabric = draft->fabric;
    uint32_t arcs = fabric->arc_count, greatest = 1, counted = 0;

    for (uint32_t arc = 0; arc < arcs; arc++)
        counted += !is_costed_out(fabric, arc);

    double mean = counted ? 0 : 1;
    for (uint32_t arc = 0; arc < arcs; arc++) {
        if (is_costed_out(fabric, arc))
            continue;
        mean += (double)fabric->metric[arc] / counted;
        greatest = MAX(greatest, fabric->metric[arc]);
    }
    draft->max_weight = MIN(PLAN_MAX_WEIGHT, SPF_MAX_DISTANCE / MAX(fabric->node_count, 1));

    /* A whole factor keeps the shortest paths. Huge metrics must shrink, to leave room above. */
    double wanted = draft->symmetric ? SYMMETRIC_MEAN_WEIGHT : WANTED_MEAN_WEIGHT;
    double factor = fmin(ceil(wanted / mean), (double)draft->max_weight / greatest);
    factor = draft->max_stretch > 0 ? fmax(floor(factor), 1) : fmin(factor, 16 * wanted / mean);
    draft->mean_weight = mean * factor;
    for (size_t i = arcs; i < draft->substrate_count * arcs; i++)
        if (draft->plain[i] != SPF_INFINITY)
            draft->plain[i] = (uint32_t)fmax(draft->plain[i] * factor, 1);
}

/*
 * The way round a barred router may break the bound on stretch whatever the weights. Routers
 * whose plain path does so are left to substrate 0. Says whether there were any.
 */
static bool bar_long_detours(struct draft *draft, size_t substrate)
{
    const struct fabric *fabric = draft->fabric;
    double *base = xcalloc(fabric->node_count, sizeof(*base));
    double *delay = xcalloc(fabric->node_count, sizeof(*delay));
    bool *late = xcalloc(fabric->node_count, sizeof(*late)), any = false;
    uint32_t *plain = draft_plain(draft, substrate);

    for (size_t i = 0; i < draft->traffic->destinations.count; i++) {
        const struct routes *routes = draft_routes(draft, i);

        routes_worst(&routes[0], fabric->delay, base);
        routes_worst(&routes[substrate], fabric->delay, delay);
        /* Only the first late router of a path, counted from its end, is to blame. */
        memset(late, 0, fabric->node_count * sizeof(*late));
        ARRAY_EACH(hop, routes[substrate].hops) {
            late[hop->from] = delay[hop->from] > base[hop->from] * draft->max_stretch * (1 + 1e-9);
            if (!late[hop->from] || late[hop->to] || plain[hop->arc] == SPF_INFINITY)
                continue;
            plain[hop->arc] = SPF_INFINITY;
            any = true;
        }
    }
    free(base);
    free(delay);
    free(late);
    return any;
}

static void start_freely(struct draft *draft)
{
    bool barred;

    do {
        route_plainly(draft);
        barred = false;
        for (size_t i = 1; draft->max_stretch > 0 && i < draft->substrate_count; i++)
            barred |= bar_long_detours(draft, i);
    } while (barred);
}

/*
 * Gives both directions of a link the mean of their metrics, less a random bit that breaks ties.
 * Under a bound on stretch the bit is too small to make a longer path the shortest.
 */
static void weigh_both_ways(struct draft *draft, const uint32_t *scaled, uint32_t arc,
                            struct random *random)
{
    const struct fabric *fabric = draft->fabric;
    uint32_t back = fabric_reverse(fabric, arc), weight = SPF_INFINITY;

    if (back != FABRIC_NO_ARC && scaled[arc] != SPF_INFINITY) {
        double mean = ((double)scaled[arc] + scaled[back]) / 2;
        double bit = draft->max_stretch > 0
                         ? (double)scaled[arc] / fabric->metric[arc] / fabric->node_count
                         : mean / 8;

        weight = (uint32_t)fmax(mean - bit * random_unit(random), 1);
    }
    for (size_t i = 1; i < draft->substrate_count; i++) {
        draft_plain(draft, i)[arc] = weight;
        if (back != FABRIC_NO_ARC)
            draft_plain(draft, i)[back] = weight;
    }
}

/* Draws the links at which paths tie again, and says whether there were any. */
static bool untie(struct draft *draft, const uint32_t *scaled, struct random *random)
{
    bool any = false;

    for (size_t i = 0; i < draft->traffic->destinations.count; i++) {
        const struct routes *routes = &draft_routes(draft, i)[1];

        ARRAY_EACH(hop, routes->hops) {
            if (is_fork(routes, hop)) {
                weigh_both_ways(draft, scaled, hop->arc, random);
                any = true;
            }
        }
    }
    return any;
}

static bool is_admitted(const struct draft *draft, size_t substrate)
{
    double *scratch = xcalloc(2 * (size_t)draft->fabric->node_count, sizeof(*scratch));
    bool good = true;

    for (size_t i = 0; good && i < draft->traffic->destinations.count; i++)
        good = draft_admits(draft, i, &draft_routes(draft, i)[substrate], scratch);
    free(scratch);
    return good;
}

/*
 * A router that is barred from a substrate sends by substrate 0 but receives by that substrate,
 * and no weights can make those two paths agree.
 */
static bool check_none_barred(const struct draft *draft, struct error *error)
{
    const struct fabric *fabric = draft->fabric;

    for (size_t i = 1; i < draft->substrate_count; i++)
        for (uint32_t arc = 0; arc < fabric->arc_count; arc++)
            if (draft_plain(draft, i)[arc] == SPF_INFINITY && !is_costed_out(fabric, arc))
                return error_set(error,
                                 "a symmetric plan needs every router in every substrate, and "
                                 "%.80s cannot carry substrate %zu: it does not run MCPR, or "
                                 "has too few cores for \"pes\"",
                                 names_at(&fabric->network->nodes, fabric->tail[arc]), i);
    return true;
}

static bool start_symmetrically(struct draft *draft, struct error *error)
{
    uint32_t arcs = draft->fabric->arc_count;
    uint32_t *scaled = xmemdup(draft_plain(draft, 1), arcs * sizeof(*scaled));
    struct random random = {1};
    bool tied = true;

    for (uint32_t arc = 0; arc < arcs; arc++)
        weigh_both_ways(draft, scaled, arc, &random);
    for (int round = 0; tied && round < MOST_UNTYING_ROUNDS; round++) {
        route_plainly(draft);
        tied = untie(draft, scaled, &random);
    }
    free(scaled);
    if (tied)
        return error_set(error,
                         "no weights were found that give each pair of routers one path, as a "
                         "symmetric plan needs; %s",
                         draft->max_stretch > 0 ? "plan without a bound on stretch"
                                                : "the network or its metrics are too large");
    return is_admitted(draft, 1) ||
           error_set(error,
                     "some paths differ by direction under the IS-IS metrics, and no symmetric "
                     "ones were found within a stretch of %g; raise that bound",
                     draft->max_stretch);
}

bool draft_init(struct draft *draft, const struct traffic *traffic, const uint32_t *allowed,
                const struct generate_options *options, struct error *error)
{
    *draft = (struct draft){
        .traffic = traffic,
        .fabric = traffic->fabric,
        .substrate_count = options->k,
        .max_stretch = options->max_stretch,
        .symmetric = options->symmetric,
    };
    draft->plain = xmemdup(allowed, draft_weight_bytes(draft));
    draft->weights = xmemdup(allowed, draft_weight_bytes(draft));
    scale_metrics(draft);
    if (draft->symmetric && draft->substrate_count > 1)
        return check_none_barred(draft, error) && start_symmetrically(draft, error);
    start_freely(draft);
    return true;
}

void draft_free(struct draft *draft)
{
    traffic_free_routes(draft->traffic, draft->routes, draft->substrate_count);
    free(draft->plain);
    free(draft->weights);
}
