/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Which demands and substrates load one link. Routers count only a link's total, so this is
 * computed from the demands and the plan: by the plan's shares if it spreads, and by the best split
 * if not. It runs on any thread.
 */
#pragma once

#include <jansson.h>

#include "substrate/network/demands.h"
#include "substrate/plan.h"

enum {
    CONTRIBUTIONS_LISTED = 20,
};

/*
 * A new object, in Mbit/s: {"usage", "total", "substrates": [...], "pairs": how many have a part,
 * "largest": [{"source", "target", "total", "substrates": [...]}]}. With `link` NETWORK_NO_LINK all
 * are 0. Fails if the plan does not fit the network, or that is too large.
 */
json_t *contributions_to_link(const struct network *network, const struct plan *plan,
                              const struct demands *demands, uint32_t link, struct error *error);
