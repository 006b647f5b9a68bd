/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "daemon/kernel/messages.h"

#include <errno.h>
#include <linux/nexthop.h>

/*
 * A resilient group deals its buckets out by weight, rounding to the nearest. Beside a member of
 * this weight, one of weight 1 gets none of up to 127 buckets, until the others are deleted.
 */
enum {
    PRIMARY_WEIGHT = 255
};

bool route_parse(struct nlmsghdr *message, struct kernel_route *route)
{
    const struct rtmsg *header = nlmsg_data(message);
    struct nlattr *attributes[RTA_MAX + 1];

    if (nlmsg_parse(message, sizeof(*header), attributes, RTA_MAX, NULL) < 0)
        return false;
    if ((header->rtm_family != AF_INET && header->rtm_family != AF_INET6) || header->rtm_src_len ||
        header->rtm_tos || (header->rtm_flags & RTM_F_CLONED))
        return false;

    *route = (struct kernel_route){
        .prefix = netlink_address(attributes[RTA_DST], header->rtm_family),
        .table = netlink_u32(attributes[RTA_TABLE], header->rtm_table),
        .metric = netlink_u32(attributes[RTA_PRIORITY], 0),
        .protocol = header->rtm_protocol,
        .type = header->rtm_type,
        .nexthop_id =
            header->rtm_type == RTN_THROW ? THROW_ID : netlink_u32(attributes[RTA_NH_ID], 0),
        .ifindex = (int)netlink_u32(attributes[RTA_OIF], 0),
        .multipath = attributes[RTA_MULTIPATH] != NULL,
        .link_down = header->rtm_flags & RTNH_F_LINKDOWN,
    };
    route->prefix.family = header->rtm_family;
    route->prefix = prefix_network(&route->prefix,
                                   MIN(header->rtm_dst_len, family_bytes(header->rtm_family) * 8));
    return true;
}

static struct nl_msg *begin_route(struct netlink *netlink, int type, int flags, struct rtmsg header,
                                  uint32_t table, const struct prefix *prefix)
{
    header.rtm_family = prefix->family;
    header.rtm_dst_len = prefix->length;
    header.rtm_protocol = KERNEL_PROTOCOL;

    struct nl_msg *message = netlink_begin(netlink, type, flags, &header, sizeof(header));
    nla_put_u32(message, RTA_TABLE, table);
    nla_put(message, RTA_DST, (int)family_bytes(prefix->family), prefix->bytes);
    return message;
}

void route_begin_replace(struct netlink *netlink, uint32_t table, const struct prefix *prefix,
                         uint32_t nexthop_id)
{
    struct rtmsg header = {.rtm_type = nexthop_id == THROW_ID         ? RTN_THROW
                                       : nexthop_id == UNREACHABLE_ID ? RTN_UNREACHABLE
                                                                      : RTN_UNICAST};
    struct nl_msg *message =
        begin_route(netlink, RTM_NEWROUTE, NLM_F_CREATE | NLM_F_REPLACE, header, table, prefix);

    nla_put_u32(message, RTA_PRIORITY, KERNEL_ROUTE_METRIC);
    if (header.rtm_type == RTN_UNICAST)
        nla_put_u32(message, RTA_NH_ID, nexthop_id);
}

void route_begin_delete(struct netlink *netlink, uint32_t table, const struct prefix *prefix,
                        uint32_t metric)
{
    struct rtmsg header = {.rtm_scope = RT_SCOPE_NOWHERE};

    nla_put_u32(begin_route(netlink, RTM_DELROUTE, 0, header, table, prefix), RTA_PRIORITY, metric);
}

struct route_filter {
    int family;
    uint32_t table;
    uint8_t protocol;
    route_fn *visit;
    void *context;
};

static void take_route(void *context, struct nlmsghdr *message)
{
    const struct route_filter *filter = context;
    struct kernel_route route;

    if (route_parse(message, &route) && route.prefix.family == filter->family &&
        (!filter->table || route.table == filter->table) &&
        (!filter->protocol || route.protocol == filter->protocol))
        filter->visit(filter->context, &route);
}

bool route_dump(struct netlink *netlink, uint32_t table, uint8_t protocol, route_fn *visit,
                void *context, struct error *error)
{
    static const int families[] = {AF_INET, AF_INET6};

    for (size_t i = 0; i < LENGTH_OF(families); i++) {
        struct rtmsg header = {.rtm_family = families[i], .rtm_protocol = protocol};
        struct nl_msg *message = netlink_begin(netlink, RTM_GETROUTE, 0, &header, sizeof(header));

        if (table)
            nla_put_u32(message, RTA_TABLE, table);
        if (!netlink_dump(netlink, take_route,
                          &(struct route_filter){families[i], table, protocol, visit, context},
                          error))
            return false;
    }
    return true;
}

bool nexthop_parse(struct nlmsghdr *message, struct kernel_nexthop *nexthop)
{
    const struct nhmsg *header = nlmsg_data(message);
    struct nlattr *attributes[NHA_MAX + 1];

    if (nlmsg_parse(message, sizeof(*header), attributes, NHA_MAX, NULL) < 0)
        return false;
    *nexthop = (struct kernel_nexthop){
        .id = netlink_u32(attributes[NHA_ID], 0),
        .protocol = header->nh_protocol,
        .ifindex = (int)netlink_u32(attributes[NHA_OIF], 0),
        .gateway = netlink_address(attributes[NHA_GATEWAY], header->nh_family),
    };
    if (attributes[NHA_GROUP]) {
        const struct nexthop_grp *entries = nla_data(attributes[NHA_GROUP]);
        struct members *members = &nexthop->members;

        members->count =
            MIN(nla_len(attributes[NHA_GROUP]) / sizeof(*entries), LENGTH_OF(members->ids));
        for (uint32_t i = 0; i < members->count; i++)
            members->ids[i] = entries[i].id;
        members->has_alternate =
            members->count > 1 && entries[members->count - 1].weight < entries[0].weight;
    }
    return true;
}

void nexthop_begin_single(struct netlink *netlink, uint32_t id, int ifindex,
                          const struct prefix *gateway, bool onlink)
{
    struct nhmsg header = {.nh_family = gateway->family,
                           .nh_protocol = KERNEL_PROTOCOL,
                           .nh_flags = onlink ? RTNH_F_ONLINK : 0};
    struct nl_msg *message =
        netlink_begin(netlink, RTM_NEWNEXTHOP, NLM_F_CREATE | NLM_F_EXCL, &header, sizeof(header));

    nla_put_u32(message, NHA_ID, id);
    nla_put_u32(message, NHA_OIF, (uint32_t)ifindex);
    nla_put(message, NHA_GATEWAY, (int)family_bytes(gateway->family), gateway->bytes);
}

void nexthop_begin_group(struct netlink *netlink, uint32_t id, bool create,
                         const struct members *members, uint16_t buckets)
{
    struct nhmsg header = {.nh_protocol = KERNEL_PROTOCOL};
    struct nl_msg *message =
        netlink_begin(netlink, RTM_NEWNEXTHOP, create ? NLM_F_CREATE | NLM_F_EXCL : NLM_F_REPLACE,
                      &header, sizeof(header));
    struct nexthop_grp entries[LENGTH_OF(members->ids)];

    /* The field holds the weight less one. */
    for (uint32_t i = 0; i < members->count; i++)
        entries[i] = (struct nexthop_grp){
            .id = members->ids[i],
            .weight = members->has_alternate && i + 1 < members->count ? PRIMARY_WEIGHT - 1 : 0};
    nla_put_u32(message, NHA_ID, id);
    nla_put(message, NHA_GROUP, (int)(members->count * sizeof(*entries)), entries);
    if (buckets) {
        nla_put_u16(message, NHA_GROUP_TYPE, NEXTHOP_GRP_TYPE_RES);

        struct nlattr *nest = nla_nest_start(message, NHA_RES_GROUP | NLA_F_NESTED);
        nla_put_u16(message, NHA_RES_GROUP_BUCKETS, buckets);
        nla_put_u32(message, NHA_RES_GROUP_IDLE_TIMER, 0); /* busy buckets move at once too */
        nla_nest_end(message, nest);
    }
}

void nexthop_begin_delete(struct netlink *netlink, uint32_t id)
{
    nla_put_u32(netlink_begin(netlink, RTM_DELNEXTHOP, 0, &(struct nhmsg){0}, sizeof(struct nhmsg)),
                NHA_ID, id);
}

struct nexthop_visitor {
    nexthop_fn *visit;
    void *context;
};

static void take_nexthop(void *context, struct nlmsghdr *message)
{
    const struct nexthop_visitor *visitor = context;
    struct kernel_nexthop nexthop;

    if (nexthop_parse(message, &nexthop))
        visitor->visit(visitor->context, &nexthop);
}

bool nexthop_dump(struct netlink *netlink, nexthop_fn *visit, void *context, struct error *error)
{
    netlink_begin(netlink, RTM_GETNEXTHOP, 0, &(struct nhmsg){0}, sizeof(struct nhmsg));
    return netlink_dump(netlink, take_nexthop, &(struct nexthop_visitor){visit, context}, error);
}

static void ignore_answer(void *context, struct nlmsghdr *message)
{
    (void)context, (void)message;
}

void kernel_await_lock(struct netlink *netlink)
{
    nla_put_u32(netlink_begin(netlink, RTM_GETNEXTHOP, 0, &(struct nhmsg){0}, sizeof(struct nhmsg)),
                NHA_ID, UNREACHABLE_ID);
    netlink_ask(netlink, ignore_answer, NULL);
}

void deletion_refused(void *faults, const struct refusal *refusal)
{
    if (refusal->code != ENOENT && refusal->code != ESRCH)
        kernel_fault(faults, "the kernel refused a deletion: %s", refusal->reason);
}
