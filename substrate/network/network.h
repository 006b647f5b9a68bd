/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * A network as the planner and the path engine see it: named nodes, directed links, and numeric
 * attributes of both. A two-way link of a file is two links here. Once built it is only read,
 * by any thread.
 */
#pragma once

#include <stdint.h>

#include "base/array.h"
#include "base/error.h"
#include "base/names.h"

#define NETWORK_NO_LINK UINT32_MAX

enum {
    NETWORK_MAX_PARALLEL = 256, /* links from one node to another */
    NETWORK_DEFAULT_METRIC = 10,
    NETWORK_DEFAULT_MBPS = 1000,
    NETWORK_MAX_METRIC = (1 << 24) - 2,
};

struct network_link {
    uint32_t source;
    uint32_t target;
    uint32_t reverse; /* the link back that fails with this one, or NETWORK_NO_LINK */
    char *key;        /* tells parallel links apart; a lone link has one only if it was given */
};

/* One column of numbers per name; NAN where an item has no value. */
struct attributes {
    struct names names;
    ARRAY(double *) columns;
    size_t room; /* of each column */
};

struct network {
    struct names nodes;
    ARRAY(struct network_link) links;
    struct attributes node_attributes; /* cores, latitude, longitude, population, ... */
    struct attributes link_attributes; /* metric, bandwidth (Mbit/s), delay (ms), loss, ... */
};

struct network *network_new(void);
void network_free(struct network *network);

/*
 * A finished copy of a finished network, without the links that are dropped[link]. The other links
 * keep their order. `dropped` may be NULL.
 */
struct network *network_copy(const struct network *network, const bool *dropped);

/* The number of the node with this name, added if it is new. */
uint32_t network_add_node(struct network *network, const char *name);
/* `key` may be NULL, and is copied. */
uint32_t network_add_link(struct network *network, uint32_t source, uint32_t target,
                          const char *key);
void network_set_node_value(struct network *network, uint32_t node, const char *name, double value);
void network_set_link_value(struct network *network, uint32_t link, const char *name, double value);

/*
 * Pairs links with their reverses (those that the caller has not paired: by key, then in order)
 * and gives parallel links distinct keys. Call it last.
 */
bool network_finish(struct network *network, struct error *error);

/* A column, or NULL if no item has that attribute. */
const double *network_node_values(const struct network *network, const char *name);
const double *network_link_values(const struct network *network, const char *name);

/*
 * [link] the IS-IS metric and the capacity in Mbit/s, with stated defaults where the file has
 * none; the assumption is logged. The caller frees the array. "weight" and "capacity" stand in
 * for a missing "metric" and "bandwidth". Metrics are from 1 to NETWORK_MAX_METRIC: fractions are
 * scaled away by a power of ten. Capacities are above 0: the default is the others' median.
 */
uint32_t *network_metrics(const struct network *network);
double *network_capacities(const struct network *network);

/*
 * Whether either direction of a link has the maximum metric, as during a drain. Only substrate 0
 * may use such a link, as a last resort. `metrics` is what network_metrics() gave.
 */
static inline bool network_costed_out(const struct network *network, const uint32_t *metrics,
                                      size_t link)
{
    uint32_t reverse = network->links.items[link].reverse;

    return metrics[link] >= NETWORK_MAX_METRIC ||
           (reverse != NETWORK_NO_LINK && metrics[reverse] >= NETWORK_MAX_METRIC);
}

/*
 * The nodes sorted by name, and the links of a finished network by source, target and key: for
 * breaking ties alike however the network was listed. The caller frees the array.
 */
uint32_t *network_nodes_by_name(const struct network *network);
uint32_t *network_links_by_name(const struct network *network);
uint32_t *names_in_order(const struct names *names);
