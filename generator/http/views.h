/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What is derived from one network and one plan, and kept until either changes. */
#pragma once

#include "generator/http/exchange.h"
#include "substrate/evaluate/fabric.h"

/* An answer that a worker computes when it is first asked for. */
struct memo {
    struct worker worker;
    uint64_t edition;
    json_t *answer; /* NULL if there is none yet */
};

struct views {
    uint64_t edition;
    struct shared_network *network;
    struct fabric fabric;
    uint32_t *weights; /* [substrate][arc] */
    size_t substrate_count;
    struct error misfit; /* why the plan's other substrates are left out; or empty */

    struct memo map;
    struct memo gain;
};

/* Up to date. The generator must know a network. */
struct views *views_of(struct api *api);

/* A new object: what services_links() gives, with each link's "load", and the "edition". */
json_t *views_links(struct generator *generator);

/* With four decimals, or JSON's null if it is not finite. */
json_t *views_number(double value);
