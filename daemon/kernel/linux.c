/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "daemon/kernel/linux.h"

#include "daemon/kernel/routes.h"
#include "daemon/kernel/rules.h"

static struct netlink *netlink_of(struct kernel *kernel)
{
    return ((struct linux_kernel *)kernel)->netlink;
}

static void change_route(struct kernel *kernel, enum route_change change,
                         const struct kernel_route *route, struct on_refusal refused)
{
    listeners_pace(&((struct linux_kernel *)kernel)->listeners, netlink_of(kernel));
    route_begin(netlink_of(kernel), change, route);
    netlink_queue(netlink_of(kernel), refused.call, refused.context, refused.tag);
}

static void change_rule(struct kernel *kernel, bool add, const struct rule *rule,
                        struct on_refusal refused)
{
    rule_begin(netlink_of(kernel), add, rule);
    netlink_queue(netlink_of(kernel), refused.call, refused.context, refused.tag);
}

static void flush(struct kernel *kernel)
{
    netlink_flush(netlink_of(kernel));
}

static bool list_routes(struct kernel *kernel, uint32_t table, uint8_t protocol, route_fn *visit,
                        void *context, struct error *error)
{
    return routes_dump(netlink_of(kernel), AF_UNSPEC, table, protocol, visit, context, error);
}

static bool list_rules(struct kernel *kernel, struct rules *ours, struct rules *foreign,
                       struct error *error)
{
    return rules_dump(netlink_of(kernel), ours, foreign, error);
}

bool linux_kernel_open(struct linux_kernel *self, struct error *error)
{
    *self =
        (struct linux_kernel){.kernel = {change_route, change_rule, flush, list_routes, list_rules},
                              .netlink = netlink_open(error)};
    return self->netlink != NULL;
}

void linux_kernel_close(struct linux_kernel *self)
{
    netlink_close(self->netlink);
    self->netlink = NULL;
    listeners_free(&self->listeners);
}
