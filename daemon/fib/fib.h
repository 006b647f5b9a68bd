/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The forwarding information base: it keeps one kernel table equal to the routes that are wanted
 * in it, by sending only the differences. Substrates and services both use it.
 *
 * For each prefix it knows what is wanted and what the kernel has. A route that the kernel refuses
 * leaves the old one in place, and is sent again at each commit. An audit reads the kernel's table
 * back, which adopts an earlier run's routes and finds those that have been lost. In the main table
 * it never replaces another program's route, even one with our metric.
 *
 * A table belongs to the thread of its `struct fib`.
 */
#pragma once

#include "base/prefix_set.h"
#include "daemon/kernel/faults.h"
#include "daemon/rib/nexthops.h"

/* What one thread's tables share. Zeroed but for the first two members, it is empty. */
struct fib {
    struct kernel *kernel;
    struct kernel_faults *faults;
    struct nexthop_pool pool; /* of the routes that are given to it */
    uint64_t repairs;         /* routes that an audit found missing or changed */
};

struct fib_table {
    struct fib *fib;
    uint32_t id;
    bool unknown; /* the last audit failed */

    struct prefix_set prefixes;
    ARRAY(struct fib_entry) entries;    /* [slot] */
    ARRAY(uint32_t) pending;            /* the slots whose routes may differ from the kernel's */
    ARRAY(struct fib_request) requests; /* since the last flush */
};

/* It begins with an audit and wants nothing, so the first commit deletes what has not been set. */
void fib_table_open(struct fib_table *table, struct fib *fib, uint32_t id);
/* Leaves the kernel as it is. */
void fib_table_close(struct fib_table *table);

/* Nothing is sent before the next commit. */
void fib_set(struct fib_table *table, const struct prefix *prefix, struct rib_route route);
void fib_withdraw_all(struct fib_table *table);
void fib_audit(struct fib_table *table);

/*
 * A commit has two parts, so that every table can have its urgent routes before any has its
 * alternates. The second returns false if something is left to try again.
 */
void fib_commit_primaries(struct fib_table *table);
bool fib_commit_alternates(struct fib_table *table);
bool fib_commit(struct fib_table *table);

/* After a commit: the errno value with which the prefix's route was refused, or 0. */
int fib_refusal(const struct fib_table *table, const struct prefix *prefix);

/* Whether no other program has a route in this table, nor a rule among `foreign` that leads to it.
 */
bool fib_table_is_vacant(struct kernel *kernel, uint32_t id, const struct rules *foreign);
