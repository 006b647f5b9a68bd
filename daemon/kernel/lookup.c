/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "daemon/kernel/lookup.h"

#include <errno.h>
#include <netinet/in.h>

static void take_route(void *context, struct nlmsghdr *message)
{
    const struct rtmsg *header = nlmsg_data(message);
    struct nlattr *attributes[RTA_MAX + 1];
    struct lookup *lookup = context;

    if (nlmsg_parse(message, sizeof(*header), attributes, RTA_MAX, NULL) < 0)
        return;

    const struct rtvia *via = attributes[RTA_VIA] ? nla_data(attributes[RTA_VIA]) : NULL;
    lookup->local = header->rtm_type == RTN_LOCAL;
    lookup->table = netlink_u32(attributes[RTA_TABLE], header->rtm_table);
    lookup->ifindex = (int)netlink_u32(attributes[RTA_OIF], 0);
    lookup->gateway = via ? prefix_address(via->rtvia_family, via->rtvia_addr)
                          : netlink_address(attributes[RTA_GATEWAY], header->rtm_family);
}

static void take_match(void *context, struct nlmsghdr *message)
{
    const struct rtmsg *header = nlmsg_data(message);
    struct lookup *lookup = context;

    lookup->foreign = header->rtm_table == RT_TABLE_MAIN && header->rtm_type != RTN_LOCAL &&
                      header->rtm_protocol != KERNEL_PROTOCOL;
    lookup->length = header->rtm_dst_len;
}

/* With RTM_F_FIB_MATCH the answer is the route that matched, and not where the flow goes. */
static struct lookup ask(struct netlink *netlink, const struct flow *flow, int ingress,
                         unsigned flags)
{
    int family = flow->destination.family;
    struct rtmsg header = {
        .rtm_family = family,
        .rtm_dst_len = flow->destination.length,
        .rtm_src_len = flow->source.length,
        .rtm_tos = flow->dscp << 2,
        .rtm_flags = flags | (family == AF_INET ? RTM_F_LOOKUP_TABLE : 0),
    };
    struct nl_msg *message = netlink_begin(netlink, RTM_GETROUTE, 0, &header, sizeof(header));
    struct lookup lookup = {0};

    nla_put(message, RTA_DST, (int)family_bytes(family), flow->destination.bytes);
    if (flow->source.family)
        nla_put(message, RTA_SRC, (int)family_bytes(family), flow->source.bytes);
    if (ingress)
        nla_put_u32(message, RTA_IIF, ingress);
    if (flow->protocol)
        nla_put_u8(message, RTA_IP_PROTO, flow->protocol);
    nla_put_u16(message, RTA_SPORT, htons(flow->source_port));
    nla_put_u16(message, RTA_DPORT, htons(flow->destination_port));
    lookup.code = netlink_ask(netlink, flags ? take_match : take_route, &lookup);
    return lookup;
}

struct lookup kernel_lookup(struct netlink *netlink, const struct flow *flow, int ingress)
{
    if (!ingress && flow->source.family) {
        struct lookup back = ask(netlink, &(struct flow){.destination = flow->source}, 0, 0);

        ingress = back.local ? 0 : back.ifindex;
    }

    struct lookup lookup = ask(netlink, flow, ingress, 0);
    struct lookup match =
        ask(netlink, &(struct flow){.destination = flow->destination}, 0, RTM_F_FIB_MATCH);

    /* The kernel answers with these for a route that discards, and we install none of those. */
    lookup.foreign =
        match.foreign || match.code == EINVAL || match.code == EHOSTUNREACH || match.code == EACCES;
    lookup.length = match.length;
    return lookup;
}
