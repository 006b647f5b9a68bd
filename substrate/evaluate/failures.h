/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Single link failures. Routers repair each substrate with its weights unchanged; shares stay as
 * they are, and the best split adapts. When not all links can be tried, by number or for lack of
 * time, the busiest are, and a random sample stands for the rest.
 */
#pragma once

#include "substrate/evaluate/evaluate.h"
#include "substrate/evaluate/split.h"

/* `intact` is the best split under weights[substrate][arc]; the usages must be filled in. */
void failures_measure(struct evaluation *evaluation, const struct split *intact,
                      const uint32_t *weights, const double *shares, size_t most,
                      struct budget *budget);
