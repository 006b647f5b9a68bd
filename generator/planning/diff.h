/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * What a change of plan would do, for an operator to see before it happens. Traffic is divided by
 * the plan's shares if it spreads, and by the best split if not. These run on any thread.
 */
#pragma once

#include <jansson.h>

#include "substrate/network/demands.h"
#include "substrate/plan.h"

/*
 * A new object; docs/generator.md has its keys. With `demands` NULL they are assumed, and with
 * `before` NULL it is plain IS-IS. It takes a few seconds at most. If the network is too large to
 * evaluate, the object has only "error".
 */
json_t *plan_diff(const struct network *network, const struct demands *demands,
                  const struct plan *before, const struct plan *after);

/* A copy without the links that the network lacks, as routers read it. NULL gives plain IS-IS. */
struct plan *plan_within(const struct plan *plan, const struct network *network);
