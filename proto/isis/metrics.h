/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Narrow and wide metrics (RFC 3787 section 5).
 *
 * ISO 10589's TLVs have metrics of 6 bits, and RFC 5305's of 24. A router sends one kind and routes
 * by it, or does both while its network moves over. The choice is made as an LSP is stored, so the
 * database and SPF know only one kind of link and prefix.
 */
#pragma once

#include "lsdb/lsp.h"

enum metric_style {
    METRICS_WIDE,
    METRICS_NARROW,
    METRICS_TRANSITION,
};

enum {
    NARROW_MAX_METRIC = 63,
    ISIS_MAX_METRIC = LSP_UNUSABLE_METRIC - 1, /* a link of last resort */
};

/* In transition, a link must cost the same whichever of its two entries a router reads. */
static inline uint32_t metrics_max(enum metric_style style)
{
    return style == METRICS_WIDE ? ISIS_MAX_METRIC : NARROW_MAX_METRIC;
}

/* Moves what this style routes by to `neighbors` and `prefixes`, and the rest to the other two. */
void metrics_select(struct lsp_content *content, enum metric_style style);
