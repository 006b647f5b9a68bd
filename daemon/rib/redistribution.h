/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Which of other programs' routes this router announces, and with what metric.
 *
 * A floating route, one that the kernel ranks behind those of IS-IS, is meant as a backup. It is
 * announced with a metric above that of any path, so that every router, this one included, prefers
 * another's route for as long as there is one. This is pure computation, for one thread.
 */
#pragma once

#include "daemon/filter.h"
#include "daemon/rib/foreign.h"

enum {
    /* Is added to a floating route's metric. It equals 16 links at the maximum metric. */
    FLOATING_METRIC = 1 << 28,
};

/* It owns its members. */
struct redistribution_policy {
    bool kernel;   /* all routes that the filter permits */
    bool defaults; /* the default routes, whatever the filter says */
    struct filter filter;
    uint32_t metric;
    struct ifindexes interfaces; /* whose subnets are announced as their own, and so not here */
};

struct redistribution_change {
    struct prefix prefix;
    bool announced;
    uint32_t metric;
};

typedef ARRAY(struct redistribution_change) redistribution_changes;

/* Zeroed but for `foreign`, it announces nothing. */
struct redistribution {
    const struct foreign_routes *foreign;
    struct redistribution_policy policy;
    ARRAY(uint8_t) state;           /* [foreign slot] */
    redistribution_changes changes; /* in order; for the owner to take */
};

/* Takes over the policy. */
void redistribution_set_policy(struct redistribution *redistribution,
                               struct redistribution_policy policy);
/* Call it from the foreign routes' callback. */
void redistribution_route_changed(struct redistribution *redistribution, uint32_t foreign_slot);

void redistribution_policy_free(struct redistribution_policy *policy);
void redistribution_free(struct redistribution *redistribution);
