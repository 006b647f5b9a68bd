/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What `mcpr plan` says about the plan that it has made. */
#pragma once

#include <stdio.h>

#include "substrate/generate/generate.h"

/* The substrates and the figures, on standard output. */
void plan_report(const struct plan *plan, const struct generate_report *report,
                 const struct network *network, bool json);
/* The figures alone, as text. */
void plan_report_figures(FILE *out, const struct generate_report *report,
                         const struct network *network, bool spread);
