/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * A network laid out for routing traffic over it. Searches run backwards from a destination, so
 * links are renumbered as the arcs of the reverse graph, and every array here and in the modules
 * above is indexed by arc. Only read once built; the network must outlive it.
 */
#pragma once

#include "spf/graph.h"
#include "substrate/network/network.h"
#include "substrate/plan.h"

#define FABRIC_NO_ARC UINT32_MAX

struct fabric {
    const struct network *network;
    uint32_t node_count;
    uint32_t arc_count;
    struct graph in;  /* the arcs that enter a node; in.link[arc] is the network's link */
    struct graph out; /* the arcs that leave a node; out.link[] holds arc numbers */
    uint32_t *arc;    /* [link] FABRIC_NO_ARC if the link was left out */
    uint32_t *tail;
    uint32_t *head;
    uint32_t *metric;
    double *capacity; /* Mbit/s */
    double *delay;    /* ms; the mean of the others where a link has none, and 1 if none has */
    bool has_delay;
};

/* `metrics` is by link, as network_metrics() gives them. */
void fabric_init(struct fabric *fabric, const struct network *network, const uint32_t *metrics);
/* The same without the links that are failed[link]. */
void fabric_init_without(struct fabric *fabric, const struct fabric *whole, const bool *failed);
void fabric_free(struct fabric *fabric);

/*
 * Turns [substrate][link] weights into [substrate][arc], for the caller to free. Above substrate
 * 0, the arcs that leave a legacy router and those of costed-out links become absent.
 */
uint32_t *fabric_weights(const struct fabric *fabric, const uint32_t *link_weights,
                         size_t substrate_count);

/* The arc back that fails with this one, or FABRIC_NO_ARC. */
static inline uint32_t fabric_reverse(const struct fabric *fabric, uint32_t arc)
{
    uint32_t link = fabric->network->links.items[fabric->in.link[arc]].reverse;

    return link == NETWORK_NO_LINK ? FABRIC_NO_ARC : fabric->arc[link];
}
