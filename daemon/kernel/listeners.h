/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Lets other programs keep up with a burst of our route changes. The kernel sends them a
 * notification for each, and drops it when their socket is full, upon which FRR's zebra exits. So a
 * long burst pauses while a listener's socket is more than half full and is still being read.
 *
 * Only sockets of several megabytes count, since their owners evidently mind. Without the kernel's
 * netlink_diag there is no pause. One thread uses it.
 */
#pragma once

#include "daemon/kernel/netlink.h"

/* Zeroed, it has not been used. */
struct listeners {
    struct netlink *diag;
    unsigned changes;       /* since the last look */
    uint32_t stalled_inode; /* of a socket that nobody reads, and that is not waited for again */
};

/* Before each change of a route through `routes`, whose queue it may flush. */
void listeners_pace(struct listeners *listeners, struct netlink *routes);
void listeners_free(struct listeners *listeners);
