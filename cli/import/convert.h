/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * From FRR's IS-IS to mcprd.conf. Where FRR's default differs from ours, FRR's is written out.
 * Where mcprd could only do more than a line asks for, such as announce more routes, the line is
 * left out or carries a note: a missing route is easier to find than a leaked one.
 */
#pragma once

#include <stdio.h>

#include "cli/import/frr.h"

struct conversion {
    struct frr_file *file;
    const struct frr_block *isis; /* the first instance in the default VRF */
    FILE *out;
    int64_t max_metric;
    bool runs[2];                     /* IPv4 and IPv6, on any interface */
    ARRAY(struct frr_line *) secrets; /* the first line with each; its ID is its place, from 1 */
};

/* Writes the settings. Each line that was not taken, or has a note, then has its explanation. */
bool convert_frr(struct frr_file *file, FILE *out, struct error *error);

/* For the files of the converter. */
void convert_interfaces(struct conversion *conversion);
void convert_redistribution(struct conversion *conversion);
void convert_print_quoted(FILE *out, const char *text);
/* For a line whose word `at` is md5 or clear. Returns the ID of its secret, or 0 if it is refused.
 */
size_t convert_secret(struct conversion *conversion, struct frr_line *line, size_t at);
