/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Gives services their rules and tables in the FIB. Each has a rule and a table for each address
 * family, which it may share with others.
 *
 * Everything is recognised by what it is, and nothing by a stored number. An earlier run's
 * services are therefore adopted as they stand, and one that moves keeps its rule and table.
 */
#pragma once

#include "daemon/fib/fib.h"
#include "daemon/fib/rules.h"
#include "daemon/services/coverage.h"

/* What one service wants for one family. */
struct service_table {
    struct rule rule;           /* its table is set for the caller */
    const struct next_hop *hop; /* with NULL, what it steers is unreachable */
    size_t first_prefix;
    size_t prefix_count;

    /* Set for the caller. */
    bool refused;
    bool link_down;
};

/* Zeroed but for the first three members, it knows nothing yet. */
struct service_tables {
    struct fib fib;
    struct kernel_faults *faults;
    struct preferred_sources sources;

    /* The owner clears these to have the kernel's state read anew. */
    bool knows_rules;
    bool knows_routes;

    struct fib_rules rules;
    ARRAY(struct fib_table *) tables; /* [number - FIRST_SERVICE_TABLE] NULL unless it is in use */
};

/* Makes the kernel hold these and no others. False if it is to be tried again later. */
bool service_tables_apply(struct service_tables *tables, struct service_table *wanted, size_t count,
                          const struct service_prefix *prefixes);
/* Leaves the kernel as it is. */
void service_tables_free(struct service_tables *tables);
