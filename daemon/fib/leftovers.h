/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The tables in which an earlier run left routes, and in which this one must leave none. */
#pragma once

#include "daemon/kernel/faults.h"

/* Zeroed is empty. */
struct leftovers {
    ARRAY(uint32_t) tables;
};

/* Adds each table that holds a route of ours. */
bool leftovers_find(struct leftovers *leftovers, struct kernel *kernel, struct error *error);
/* Takes a table off the list, because something else looks after it. */
void leftovers_keep(struct leftovers *leftovers, uint32_t table);
/* Deletes our routes in the listed tables, and takes those that are then empty off the list. */
void leftovers_remove(struct leftovers *leftovers, struct kernel *kernel,
                      struct kernel_faults *faults);
