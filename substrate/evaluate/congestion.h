/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Link loads under a soft maximum of utilisation, and its minimisation.
 *
 * With u the utilisation of a link relative to a reference and p = 2^sharpness, the potential is
 * the sum of u^(p+1). Its gradient, u^p / capacity, is the link's price. As p grows, the least
 * potential nears the least maximum. Any prices also certify a bound, by LP duality: a routing
 * pays at most its maximum utilisation times the price of all capacity, so that maximum is at
 * least (the cheapest way to carry the demands) / (the price of all capacity).
 */
#pragma once

#include "substrate/evaluate/fabric.h"

enum {
    SHARPNESS_LEAST = 2,
    SHARPNESS_MOST = 13,
};

struct congestion {
    uint32_t arc_count;
    const double *capacity;
    double *load;   /* [arc] Mbit/s; after writing to it, call congestion_reprice() or _focus() */
    double *price;  /* [arc] */
    double *change; /* [arc] zero, until the caller describes a step in it */
    unsigned sharpness;
    double reference;

    double least, most; /* the range of u in which u^p is worth computing */
    struct moving_arc *moving;
};

void congestion_init(struct congestion *congestion, uint32_t arc_count, const double *capacity);
void congestion_free(struct congestion *congestion);
void congestion_copy(struct congestion *to, const struct congestion *from);

/* `reference` should be near the maximum utilisation. */
void congestion_focus(struct congestion *congestion, unsigned sharpness, double reference);
void congestion_reprice(struct congestion *congestion);

double congestion_maximum(const struct congestion *congestion);
double congestion_potential(const struct congestion *congestion);

/* Adds the best fraction of `change` to the loads, clears it, and returns that fraction. */
double congestion_step(struct congestion *congestion);

/* A set of routings, of which the loads are one. */
struct routing_family {
    /* Lowers the potential by steps within the family. */
    void (*improve)(void *context);
    /* The bound that these prices certify for the family. */
    double (*bound)(void *context, const double *price);
    void *context;
};

struct solve_limits {
    double tolerance; /* stop at upper <= lower * (1 + tolerance) */
    unsigned rounds;
    uint64_t deadline_ms; /* by clock_ms(); 0 for none */
    double cutoff;        /* stop when the lower bound exceeds it; 0 for none */
    void (*progress)(void *context, double done); /* after each round; may be NULL */
    void *context;
};

bool solve_out_of_time(const struct solve_limits *limits);

/* The least maximum utilisation is no less than `lower`, and a routing was seen with `upper`. */
struct interval {
    double lower;
    double upper;
};

/* Starts at the present loads and sharpness. */
struct interval congestion_minimise(struct congestion *congestion,
                                    const struct routing_family *family,
                                    const struct solve_limits *limits);
