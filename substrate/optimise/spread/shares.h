/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Local search on the shares of a spread plan, with its weights as they are. */
#pragma once

#include "substrate/optimise/spread/audit.h"

/*
 * For use between moves of the weights: so many steps, which leave each substrate enough of a share
 * for its weights to matter.
 */
void shares_adapt(struct cost *cost, size_t steps, struct random *random);
/* The cheapest shares found among those that the audit admits; among all if it is NULL. */
void shares_settle(struct cost *cost, const struct audit *audit, struct random *random);
