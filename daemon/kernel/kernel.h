/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * All that the FIB asks of the kernel: to change routes and policy rules, and to list them. The
 * daemon speaks netlink through it (linux.h), and the simulation puts a model of the kernel behind
 * it. One thread uses one instance.
 *
 * Changes are queued and sent in batches. Silence is success, and a refusal may be reported from
 * any later call, up to the next flush. Its callback must not call the kernel.
 */
#pragma once

#include "daemon/route.h"
#include "daemon/rule.h"

struct refusal {
    int code; /* an errno value */
    const char *reason;
    uint64_t tag;
};

typedef void refusal_fn(void *context, const struct refusal *refusal);

struct on_refusal {
    refusal_fn *call;
    void *context;
    uint64_t tag;
};

/* A route is known by its table, prefix and metric. */
enum route_change {
    ROUTE_CREATE,  /* is refused with EEXIST if any program has such a route */
    ROUTE_REPLACE, /* creates it, or replaces any program's without a gap */
    ROUTE_DELETE,  /* only if it is ours */
};

struct kernel {
    void (*change_route)(struct kernel *kernel, enum route_change change,
                         const struct kernel_route *route, struct on_refusal refused);
    void (*change_rule)(struct kernel *kernel, bool add, const struct rule *rule,
                        struct on_refusal refused);
    void (*flush)(struct kernel *kernel);

    /* Both families. A table or protocol of 0 stands for all. `visit` must not call the kernel. */
    bool (*list_routes)(struct kernel *kernel, uint32_t table, uint8_t protocol, route_fn *visit,
                        void *context, struct error *error);
    /* Appends to the two lists. Of other programs' rules, only what `struct rule` holds is known.
     */
    bool (*list_rules)(struct kernel *kernel, struct rules *ours, struct rules *foreign,
                       struct error *error);
};
