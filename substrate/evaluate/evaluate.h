/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * What a plan does to a network under a matrix of demands. `mcpr eval` and mcpr-gen both come
 * through here, from any thread. All utilisations are loads divided by capacities.
 */
#pragma once

#include <jansson.h>

#include "substrate/evaluate/budget.h"
#include "substrate/evaluate/shape.h"
#include "substrate/evaluate/what_if.h"
#include "substrate/plan.h"

/* The ways to divide traffic among the substrates. */
enum usage {
    USAGE_ECMP,       /* all on substrate 0 */
    USAGE_SHARES,     /* every pair by the plan's shares, whether or not it turns spreading on */
    USAGE_BEST_SPLIT, /* each pair as suits the network best */
    USAGE_COUNT,
};

/* As many failures as take a few seconds. */
#define EVALUATE_SOME_FAILURES (SIZE_MAX - 1)

/* Zeroed options give the three usages and the stretch. */
struct evaluate_options {
    bool optimum;                  /* solve the multi-commodity flow too */
    size_t failures;               /* fail at most this many links, one at a time */
    const struct what_if *what_if; /* evaluate under this change, and without it too; or NULL */

    /* When the time is up, solvers leave wider bounds and fewer failures are tried. 0: no limit. */
    double seconds;
    budget_progress_fn *progress; /* may be NULL */
    void *progress_context;
};

struct usage_figures {
    double maximum;
    double *utilisation; /* [link] */

    /* The maximum once routers have routed round one failed link; lost traffic is left out. */
    double mean_failure;
    double worst_failure;
    uint32_t worst_link;
};

struct evaluation {
    const struct network *network;
    size_t substrate_count;
    double demand_mbps;
    double unroutable_mbps; /* of that, between routers that no path joins; left out */

    struct usage_figures usages[USAGE_COUNT];
    double best_split_bound; /* no split over these substrates is lower */
    double optimum;          /* of the best flow found; NAN unless asked for */
    double optimum_bound;    /* no routing is lower */

    double load; /* the traffic on all links with the shares, over that with ECMP */
    struct asymmetry asymmetry;
    bool stretch_in_hops; /* no link has a delay */
    struct stretch stretch[PLAN_MAX_SUBSTRATES];

    /* A two-way link fails as one. If not all were tried, the means are estimates. */
    size_t failures_possible;
    size_t failures_tried;
    size_t failures_cutting; /* of those tried, how many cut some demand off */
    bool failures_cut_short; /* there was no time for all that were asked for */

    /* NULL but for a what-if. */
    struct evaluation *before; /* without it, and without single failures */
    bool *failed;              /* [link] */
};

/*
 * With `demands` NULL, a gravity model by capacity stands in: only ratios then mean anything.
 * Fails if the plan names a link that the network lacks, if a demand that should grow is missing,
 * or beyond a limit of size. The network must outlive the result.
 */
struct evaluation *evaluate_plan(const struct network *network, const struct plan *plan,
                                 const struct demands *demands,
                                 const struct evaluate_options *options, struct error *error);
void evaluation_free(struct evaluation *evaluation);

/* The report of `mcpr eval --json`, with that many of the hottest links. */
json_t *evaluation_to_json(const struct evaluation *evaluation, size_t hottest);

/* A link as that report names it; null for NETWORK_NO_LINK. */
json_t *evaluation_link_to_json(const struct network *network, uint32_t number);

/* "ecmp", "shares" or "best_split". */
const char *usage_name(enum usage usage);
