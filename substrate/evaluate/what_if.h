/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * A question to evaluate a plan under: what if these links and routers fail, and these demands
 * grow? It is built from text as a person types it, for one network, and is then given to
 * evaluate_plan() in its options. Zeroed, it changes nothing.
 *
 * Names are separated by commas. A name may hold commas itself, as long as the text can be read in
 * only one way.
 */
#pragma once

#include "substrate/network/demands.h"

#define WHAT_IF_ANY_ROUTER UINT32_MAX

struct growth {
    uint32_t source; /* either may be WHAT_IF_ANY_ROUTER */
    uint32_t target;
    double factor;
};

struct what_if {
    ARRAY(uint32_t) links; /* each fails together with its reverse */
    ARRAY(uint32_t) routers;
    ARRAY(struct growth) growths;
};

void what_if_free(struct what_if *what_if);

/* "A,B" fails every link between two routers, and "A,B,KEY" one of several parallel links. */
bool what_if_fail_link(struct what_if *what_if, const struct network *network, const char *text,
                       struct error *error);
bool what_if_fail_router(struct what_if *what_if, const struct network *network, const char *name,
                         struct error *error);
/* "A,B=FACTOR" multiplies the demand from A to B, where * is any router; "FACTOR" multiplies all.
 */
bool what_if_grow(struct what_if *what_if, const struct network *network, const char *text,
                  struct error *error);

/* [link] whether it is down, for the caller to free. */
bool *what_if_failed_links(const struct what_if *what_if, const struct network *network);
/* Fills an empty matrix, which the caller frees. Fails if a growth matches no demand. */
bool what_if_demands(const struct what_if *what_if, const struct network *network,
                     const struct demands *before, struct demands *after, struct error *error);
