/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What the generator says a change of plan would do, as a table for people. */
#pragma once

#include <jansson.h>

/* `answer` has "digest" and "diff". */
void diff_report_print(const json_t *answer);
