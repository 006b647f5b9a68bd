/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A substrate's weights on the arcs of a snapshot. */
#pragma once

#include "lsdb/snapshot.h"
#include "substrate/plan.h"

/* Matching names is slow, so it is done once per topology and not per failure. */
struct weights {
    size_t index;
    const struct plan *plan; /* NULL for substrate 0 */
    const struct substrate *substrate;
    struct topology *topology;
    ARRAY(struct named_weight) sorted;
    ARRAY(uint32_t) planned; /* [arc] */
};

/* The plan must outlive the weights. For index 0 it may be NULL. */
void weights_init(struct weights *weights, const struct plan *plan, size_t index);
void weights_free(struct weights *weights);

/*
 * Fills `out`, [arc]. An arc counts if the link works, the plan gives it a weight, and its tail
 * is this router or advertises the substrate's digest. Nothing is asked of its head, so any
 * router may be the last hop. Only substrate 0 uses a link that is costed out, as a last resort.
 */
void weights_fill(struct weights *weights, const struct snapshot *snapshot, uint32_t *out);
