/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * How the optimiser spends its budget on a plan without spreading: which goal when, and when to
 * start a substrate again.
 */
#pragma once

#include "substrate/optimise/search.h"

/*
 * Leaves the best weights in the draft, and their utilisations in the report. If the demands are
 * unknown, `guesses` is the draft's traffic: it then gets rescaled, and nothing is reported.
 */
void schedule_run(struct search *search, struct traffic *guesses, struct generate_report *report);
