/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Puts a plan in force: one that the planner made or the operator approved, gave or went back to.
 * Each gets the next serial and revision, is stored, and only then goes out to routers and hosts.
 * The operator's calls are declared in generator.h, and the planner uses these two.
 */
#pragma once

#include "generator/generator.h"

/* False also for an equal plan, if routers have a later one from another generator. */
bool issue_is_in_force(const struct generator *generator, const struct plan *plan);
/* Takes over the plan. NULL keeps the current one, as good enough for the new basis. */
void issue_adopt(struct generator *generator, struct plan *plan, uint64_t basis);
