/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "daemon/fib/leftovers.h"

#include "daemon/fib/fib.h"

static size_t position_of(const struct leftovers *leftovers, uint32_t table)
{
    size_t at = leftovers->tables.count;

    /* The kernel lists a table's routes together, so it is most often the last. */
    while (at > 0 && leftovers->tables.items[at - 1] != table)
        at--;
    return at ? at - 1 : SIZE_MAX;
}

static void note_table(void *context, const struct kernel_route *route)
{
    struct leftovers *leftovers = context;

    if (position_of(leftovers, route->table) == SIZE_MAX)
        ARRAY_PUSH(leftovers->tables, route->table);
}

bool leftovers_find(struct leftovers *leftovers, struct kernel *kernel, struct error *error)
{
    return kernel->list_routes(kernel, 0, KERNEL_PROTOCOL, note_table, leftovers, error);
}

void leftovers_keep(struct leftovers *leftovers, uint32_t table)
{
    size_t at = position_of(leftovers, table);

    if (at != SIZE_MAX)
        ARRAY_REMOVE(leftovers->tables, at);
}

void leftovers_remove(struct leftovers *leftovers, struct kernel *kernel,
                      struct kernel_faults *faults)
{
    struct fib fib = {.kernel = kernel, .faults = faults};

    for (size_t i = leftovers->tables.count; i-- > 0;) {
        struct fib_table table;

        fib_table_open(&table, &fib, leftovers->tables.items[i]);
        if (fib_commit(&table))
            ARRAY_REMOVE(leftovers->tables, i);
        fib_table_close(&table);
    }
    nexthop_pool_free(&fib.pool);
}
