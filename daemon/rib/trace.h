/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Where a flow goes from this router, by applying at each hop what that router does: it takes the
 * first of the flow's selectors whose substrate it carries and has a path in, or else substrate 0.
 * Pure computation on a snapshot. Other routers' own rules, and where their overrides lead, are not
 * known here.
 */
#pragma once

#include "daemon/rib/overrides.h"
#include "daemon/rule.h"
#include "daemon/spf/paths.h"

enum {
    TRACE_MAX_PATHS = 64,
    TRACE_MAX_HOPS = 255,
};

struct trace_selector {
    const char *kind; /* "band", "spread" or "default" */
    size_t substrate;
    struct port_range ports;
    bool carried; /* by this router */

    uint32_t *weight;   /* [arc] */
    uint32_t *distance; /* [node] to the destination, for a packet that is there */
};

struct trace_hop {
    uint32_t arc;
    uint32_t selector; /* that the arc's tail applied */
};

struct trace_path {
    ARRAY(struct trace_hop) hops;
};

struct trace {
    /* Set by the caller; the rest begins zeroed. */
    const struct snapshot *snapshot;
    const struct plan *plan; /* may be NULL */
    size_t carried;          /* how many of its substrates this router carries */
    bool overloaded;
    const struct overrides *overrides; /* this router's */
    bool is_foreign_here;              /* the kernel routes the flow by another program's route */
    uint8_t foreign_length;            /* of that route's prefix */

    const struct prefix_entry *entry;       /* the longest announced prefix within reach, or NULL */
    ARRAY(struct trace_selector) selectors; /* those that match, in the order of the rules */
    ARRAY(struct trace_path) paths;         /* each ends at an exit of the prefix */
    bool truncated;
};

void trace_flow(struct trace *trace, const struct flow *flow);
void trace_free(struct trace *trace);
