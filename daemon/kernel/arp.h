/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Permanent ARP entries for the gateways of unnumbered links. Such a gateway is an address of
 * another interface, for which a neighbour with arp_ignore or rp_filter set answers no request.
 * Its hellos have told us its hardware address already.
 */
#pragma once

#include "daemon/kernel/netlink.h"

struct arp_entry {
    uint64_t mac;
    int ifindex;
    uint8_t address[4];
};

/* Zeroed is empty. */
struct arp_entries {
    ARRAY(struct arp_entry) list;
};

/* Makes the kernel go from `installed` to `wanted`, which `installed` then takes over. */
void arp_sync(struct netlink *netlink, struct arp_entries *installed, struct arp_entries wanted,
              struct kernel_faults *faults);
