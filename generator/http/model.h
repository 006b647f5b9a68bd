/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The network, the plan and the traffic as they are now, copied for a worker that answers a
 * question about them. Failed links are left out, drained ones have the maximum metric, and the
 * demands are the latest estimate, or else the first planned matrix, or else assumed.
 */
#pragma once

#include "generator/http/exchange.h"

struct model {
    struct network *network; /* with the nodes of the known network */
    struct plan *plan;
    struct demands demands;
    const char *origin;    /* of the demands: "estimated", "planned" or "assumed" */
    ARRAY(uint32_t) links; /* [link of the known network] its number here, or NETWORK_NO_LINK */
};

/* The generator must know a network. */
void model_init(struct model *model, struct generator *generator);
/* On the worker, before all else. */
void model_complete(struct model *model);
void model_free(struct model *model);
