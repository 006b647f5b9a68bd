/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "daemon/kernel/objects.h"

#include <linux/nexthop.h>

struct search {
    uint8_t protocol;
    object_ids *ids;
};

static void take_object(void *context, struct nlmsghdr *message)
{
    const struct search *search = context;
    const struct nhmsg *header = nlmsg_data(message);

    if (!search->protocol || header->nh_protocol == search->protocol)
        ARRAY_PUSH(*search->ids, netlink_u32(nlmsg_find_attr(message, sizeof(*header), NHA_ID), 0));
}

bool objects_list(struct netlink *netlink, uint8_t protocol, object_ids *ids, struct error *error)
{
    netlink_begin(netlink, RTM_GETNEXTHOP, 0, &(struct nhmsg){0}, sizeof(struct nhmsg));

    bool listed = netlink_dump(netlink, take_object, &(struct search){protocol, ids}, error);
    ARRAY_SORT(*ids, compare_uint32);
    return listed;
}

void objects_remove_ours(struct netlink *netlink, struct kernel_faults *faults)
{
    object_ids ids = {0};
    struct error error;

    if (!objects_list(netlink, KERNEL_PROTOCOL, &ids, &error))
        kernel_fault(faults, "%s", error.message);
    /* Groups have higher IDs than their members, and so go before them. */
    while (ids.count) {
        nla_put_u32(
            netlink_begin(netlink, RTM_DELNEXTHOP, 0, &(struct nhmsg){0}, sizeof(struct nhmsg)),
            NHA_ID, ids.items[--ids.count]);
        netlink_queue(netlink, deletion_refused, faults, 0);
    }
    netlink_flush(netlink);
    free(ids.items);
}
