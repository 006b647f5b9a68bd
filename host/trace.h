/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The file of --trace: all that the policy was told and what it decided, as CSV with one row
 * for each subflow at each decision. The policy's tests replay such files.
 */
#pragma once

#include <stdio.h>

#include "host/policy.h"

/* Starts the file afresh, with the names of the columns. NULL on failure. */
FILE *trace_open(const char *path, struct error *error);
void trace_write(FILE *file, uint32_t token, subflow_list subflows, struct moment moment,
                 struct decision decision);
