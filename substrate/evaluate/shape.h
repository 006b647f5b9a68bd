/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What a plan's paths are like, whatever they do to the links: how long, and how symmetric. */
#pragma once

#include "substrate/evaluate/traffic.h"

/* Path delay over that of substrate 0, for the pairs that have demand. */
struct stretch {
    double mean;  /* weighted by the demands of the first matrix */
    double worst; /* slowest equal-cost path against slowest */
};

/* `routes` is [destination][substrate_count]. */
struct stretch shape_stretch(const struct traffic *traffic, const struct routes *routes,
                             size_t substrate_count, size_t substrate);

/*
 * The fractions of all joined pairs of routers between which a flow may come back over other links
 * than it went, so that a stateful firewall on the way would see only half of it. Equal-cost paths
 * count as such, since each router hashes for itself. On a large network a sample is taken.
 */
struct asymmetry {
    double ecmp;       /* on substrate 0 */
    double substrates; /* on any of the others */
};

/* `weights` is [substrate][arc]. */
struct asymmetry shape_asymmetry(const struct fabric *fabric, const uint32_t *weights,
                                 size_t substrate_count);
