/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What the kernel would do with a flow, as `ip route get` asks it. */
#pragma once

#include "daemon/kernel/netlink.h"

struct lookup {
    int code; /* an errno value; the last three hold only if it is 0 */
    bool local;
    bool foreign;   /* without regard to ports, the route is another program's */
    uint8_t length; /* of its prefix; 0 if it discards */
    uint32_t table;
    int ifindex;
    struct prefix gateway;
};

/*
 * With an `ingress` of 0, a flow from another machine's address is taken to come in by the
 * interface that leads back to it.
 */
struct lookup kernel_lookup(struct netlink *netlink, const struct flow *flow, int ingress);
