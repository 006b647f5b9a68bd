/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "daemon/kernel/arp.h"

#include <errno.h>
#include <linux/neighbour.h>

#include "proto/wire.h"

static bool contains(const struct arp_entries *entries, const struct arp_entry *entry)
{
    ARRAY_EACH(other, entries->list)
        if (memcmp(other, entry, sizeof(*entry)) == 0)
            return true;
    return false;
}

/* An entry goes with its link. */
static void entry_refused(void *faults, const struct refusal *refusal)
{
    if (refusal->code != ENOENT && refusal->code != ENODEV)
        kernel_fault(faults, "the kernel refused an ARP entry: %s", refusal->reason);
}

static void send_entry(struct netlink *netlink, bool add, const struct arp_entry *entry,
                       struct kernel_faults *faults)
{
    struct ndmsg header = {
        .ndm_family = AF_INET, .ndm_ifindex = entry->ifindex, .ndm_state = NUD_PERMANENT};
    struct nl_msg *message =
        netlink_begin(netlink, add ? RTM_NEWNEIGH : RTM_DELNEIGH,
                      add ? NLM_F_CREATE | NLM_F_REPLACE : 0, &header, sizeof(header));
    uint8_t mac[6];

    store_uint(mac, entry->mac, sizeof(mac));
    nla_put(message, NDA_DST, sizeof(entry->address), entry->address);
    nla_put(message, NDA_LLADDR, sizeof(mac), mac);
    nla_put_u8(message, NDA_PROTOCOL, KERNEL_PROTOCOL);
    netlink_queue(netlink, entry_refused, faults, 0);
}

void arp_sync(struct netlink *netlink, struct arp_entries *installed, struct arp_entries wanted,
              struct kernel_faults *faults)
{
    ARRAY_EACH(entry, installed->list)
        if (!contains(&wanted, entry))
            send_entry(netlink, false, entry, faults);
    ARRAY_EACH(entry, wanted.list)
        if (!contains(installed, entry))
            send_entry(netlink, true, entry, faults);
    netlink_flush(netlink);
    free(installed->list.items);
    *installed = wanted;
}
