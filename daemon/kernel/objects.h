/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The kernel's nexthop objects. We make none (routes.h says why), but other programs' routes vanish
 * with theirs, and release 0.3 leaves its own behind when it stops for an upgrade.
 */
#pragma once

#include "daemon/kernel/netlink.h"

typedef ARRAY(uint32_t) object_ids;

/* Fills an empty list, in order. A protocol of 0 stands for all. */
bool objects_list(struct netlink *netlink, uint8_t protocol, object_ids *ids, struct error *error);
/* Deletes those with our protocol number, and so any route that still uses one. */
void objects_remove_ours(struct netlink *netlink, struct kernel_faults *faults);
