/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Makes a plan for a network. `mcpr plan` and mcpr-gen both come through here, from any thread.
 *
 * Two node attributes bar a router from carrying a substrate in transit, whatever the method:
 * `legacy` = 1 (it does not run MCPR), and with `pes` a number of `cores` that is not above the
 * substrate's. It stays reachable as a last hop.
 */
#pragma once

#include <stdatomic.h>

#include "substrate/network/demands.h"
#include "substrate/plan.h"

enum {
    GENERATE_MAX_NODES = 10000,
    GENERATE_MAX_LINKS = 100000,
};

/* Which of the ranked routers or links a heuristic takes out of each substrate. */
enum removal {
    REMOVAL_BLOCK,
    REMOVAL_BUCKET,
    REMOVAL_REGION,
    REMOVAL_INDIVIDUAL,
};

/* `done` goes from 0 to 1. Called on the thread that called generate_plan(). */
typedef void generate_progress_fn(void *context, double done);

struct generate_options {
    unsigned k;                    /* substrates, counting substrate 0 */
    const char *method;            /* NULL for the default */
    const struct demands *demands; /* [demand_count] matrices, all of which the plan must serve */
    size_t demand_count;
    bool spread; /* turn spreading on, and choose the shares */
    bool pes;    /* prevent excessive substrates: no router gets more than it has cores */
    uint64_t seed;

    /* For the optimiser. */
    double seconds;     /* the time budget; 0 leaves it to the method */
    uint64_t steps;     /* a budget in moves; if `seconds` is 0, the seed alone decides the plan */
    double max_stretch; /* of a path's delay over substrate 0's; 0 for no bound */
    bool symmetric;     /* on each substrate above 0, a flow comes back over the links it went by */
    bool peak_only;     /* when spreading: no hedge, no price for detours, no limit for failures */

    /* For the heuristics. */
    enum removal removal;
    double removal_percent; /* of the routers or links; one at least */
    bool cumulative;        /* each substrate starts from the one before, not from the network */

    generate_progress_fn *progress; /* may be NULL */
    void *progress_context;
    const atomic_bool *cancel; /* may be NULL; set it from any thread to make the call fail soon */
};

/* What else the optimiser knows of a spread plan for given demands. */
struct spread_report {
    double load;         /* the traffic on all links, over ECMP's; 0 if nothing here is known */
    double mean_stretch; /* a flow's delay over that on substrate 0, weighted by demand and share */
    double worst_stretch;
    bool stretch_in_hops; /* no link has a delay */

    size_t failures_possible; /* a two-way link fails as one */
    size_t failures_tried;
    double ecmp_failure; /* the maximum utilisation after the worst of them */
    double worst_failure;
    uint32_t worst_link;
};

/* Utilisations are maxima over links and matrices; NAN where the method has not computed one. */
struct generate_report {
    const char *method;
    double seconds;
    double ecmp_utilisation;
    double plan_utilisation;
    double lower_bound; /* that no routing can beat */
    uint64_t steps;     /* moves that the optimiser tried */
    struct spread_report spread;

    /* The fractions of the pairs of routers whose path may differ by direction, or NAN. */
    double ecmp_asymmetry;
    double plan_asymmetry; /* on some substrate above 0 */
};

/* Four substrates by the default method, seed 1; for heuristics, independent blocks of 8%. */
struct generate_options generate_defaults(void);

/* Whether the options make sense, before there is a network. generate_plan() checks them too. */
bool generate_check(const struct generate_options *options, struct error *error);

/* Refuses a network that is too large to plan for or to evaluate. */
bool generate_check_size(const struct network *network, struct error *error);

/* A finished plan. `report` may be NULL. */
struct plan *generate_plan(const struct network *network, const struct generate_options *options,
                           struct generate_report *report, struct error *error);

/* For help texts: the nth method, the default first; NULL after the last. */
const char *generate_method_name(size_t nth);
const char *generate_method_summary(size_t nth);

bool generate_parse_removal(const char *name, enum removal *removal, struct error *error);
