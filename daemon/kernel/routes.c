/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "daemon/kernel/routes.h"

static struct nexthop parse_hop(struct nlattr **attributes, int family, int ifindex, unsigned flags)
{
    struct nexthop hop = {ifindex, netlink_address(attributes[RTA_GATEWAY], family),
                          (flags & RTNH_F_ONLINK) != 0};
    const struct rtvia *via = attributes[RTA_VIA] ? nla_data(attributes[RTA_VIA]) : NULL;

    if (via && via->rtvia_family == AF_INET6)
        hop.gateway = prefix_address(AF_INET6, via->rtvia_addr);
    return hop;
}

static void parse_multipath(struct nlattr *list, struct parsed_route *parsed)
{
    struct kernel_route *route = &parsed->route;
    int left = nla_len(list);

    for (struct rtnexthop *hop = nla_data(list);
         left >= (int)sizeof(*hop) && RTNH_OK(hop, left) && route->hop_count < MAX_EQUAL_HOPS;
         left -= RTNH_ALIGN(hop->rtnh_len), hop = RTNH_NEXT(hop)) {
        struct nlattr *attributes[RTA_MAX + 1];

        nla_parse(attributes, RTA_MAX, (struct nlattr *)RTNH_DATA(hop),
                  hop->rtnh_len - (int)sizeof(*hop), NULL);
        parsed->hops[route->hop_count++] =
            parse_hop(attributes, route->prefix.family, hop->rtnh_ifindex, hop->rtnh_flags);
    }
}

bool route_parse(struct nlmsghdr *message, struct parsed_route *parsed)
{
    const struct rtmsg *header = nlmsg_data(message);
    struct nlattr *attributes[RTA_MAX + 1];
    struct kernel_route *route = &parsed->route;

    if (nlmsg_parse(message, sizeof(*header), attributes, RTA_MAX, NULL) < 0)
        return false;

    int family = header->rtm_family;
    if ((family != AF_INET && family != AF_INET6) || header->rtm_src_len || header->rtm_tos ||
        (header->rtm_flags & RTM_F_CLONED))
        return false;

    *route = (struct kernel_route){
        .prefix = netlink_address(attributes[RTA_DST], family),
        .table = netlink_u32(attributes[RTA_TABLE], header->rtm_table),
        .metric = netlink_u32(attributes[RTA_PRIORITY], 0),
        .protocol = header->rtm_protocol,
        .type = header->rtm_type,
        .source = netlink_address(attributes[RTA_PREFSRC], family),
        .hops = parsed->hops,
        .nexthop_object = netlink_u32(attributes[RTA_NH_ID], 0),
        .link_down = header->rtm_flags & RTNH_F_LINKDOWN,
    };
    route->prefix.family = family;
    route->prefix =
        prefix_network(&route->prefix, MIN(header->rtm_dst_len, family_bytes(family) * 8));
    /* IPv6 names the loopback interface for a route that forwards nothing. */
    if (route->type == RTN_UNICAST && attributes[RTA_MULTIPATH])
        parse_multipath(attributes[RTA_MULTIPATH], parsed);
    else if (route->type == RTN_UNICAST && attributes[RTA_OIF])
        parsed->hops[route->hop_count++] = parse_hop(
            attributes, family, (int)netlink_u32(attributes[RTA_OIF], 0), header->rtm_flags);
    return true;
}

static void put_address(struct nl_msg *message, int type, const struct prefix *address)
{
    nla_put(message, type, (int)family_bytes(address->family), address->bytes);
}

static void put_gateway(struct nl_msg *message, int family, const struct prefix *gateway)
{
    struct {
        __kernel_sa_family_t family;
        uint8_t bytes[16];
    } via = {.family = AF_INET6};

    if (gateway->family == family) {
        put_address(message, RTA_GATEWAY, gateway);
        return;
    }
    memcpy(via.bytes, gateway->bytes, sizeof(via.bytes));
    nla_put(message, RTA_VIA, sizeof(via), &via);
}

static void put_multipath(struct nl_msg *message, const struct kernel_route *route)
{
    struct nlattr *list = nla_reserve(message, RTA_MULTIPATH, 0);

    for (const struct nexthop *hop = route->hops; hop < route->hops + route->hop_count; hop++) {
        struct rtnexthop *header = nlmsg_reserve(message, sizeof(*header), NLMSG_ALIGNTO);

        put_gateway(message, route->prefix.family, &hop->gateway);
        *header =
            (struct rtnexthop){.rtnh_len = (char *)nlmsg_tail(nlmsg_hdr(message)) - (char *)header,
                               .rtnh_flags = hop->onlink ? RTNH_F_ONLINK : 0,
                               .rtnh_ifindex = hop->ifindex};
    }
    nla_nest_end(message, list);
}

void route_begin(struct netlink *netlink, enum route_change change,
                 const struct kernel_route *route)
{
    bool deletes = change == ROUTE_DELETE;
    bool onlink = !deletes && route->hop_count == 1 && route->hops->onlink;
    struct rtmsg header = {.rtm_family = route->prefix.family,
                           .rtm_dst_len = route->prefix.length,
                           .rtm_protocol = KERNEL_PROTOCOL,
                           .rtm_scope = deletes ? RT_SCOPE_NOWHERE : RT_SCOPE_UNIVERSE,
                           .rtm_type = deletes ? RTN_UNSPEC : route->type,
                           .rtm_flags = onlink ? RTNH_F_ONLINK : 0};
    int flags = NLM_F_CREATE | (change == ROUTE_CREATE ? NLM_F_EXCL : NLM_F_REPLACE);
    struct nl_msg *message = netlink_begin(netlink, deletes ? RTM_DELROUTE : RTM_NEWROUTE,
                                           deletes ? 0 : flags, &header, sizeof(header));

    nla_put_u32(message, RTA_TABLE, route->table);
    put_address(message, RTA_DST, &route->prefix);
    nla_put_u32(message, RTA_PRIORITY, route->metric);
    if (deletes)
        return;
    if (route->source.family)
        put_address(message, RTA_PREFSRC, &route->source);
    if (route->hop_count > 1) {
        put_multipath(message, route);
    } else if (route->hop_count == 1) {
        nla_put_u32(message, RTA_OIF, route->hops->ifindex);
        put_gateway(message, route->prefix.family, &route->hops->gateway);
    }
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
    struct parsed_route parsed;
    const struct kernel_route *route = &parsed.route;

    if (route_parse(message, &parsed) && route->prefix.family == filter->family &&
        (!filter->table || route->table == filter->table) &&
        (!filter->protocol || route->protocol == filter->protocol))
        filter->visit(filter->context, route);
}

bool routes_dump(struct netlink *netlink, int family, uint32_t table, uint8_t protocol,
                 route_fn *visit, void *context, struct error *error)
{
    if (family == AF_UNSPEC)
        return routes_dump(netlink, AF_INET, table, protocol, visit, context, error) &&
               routes_dump(netlink, AF_INET6, table, protocol, visit, context, error);

    struct rtmsg header = {.rtm_family = family, .rtm_protocol = protocol};
    struct nl_msg *message = netlink_begin(netlink, RTM_GETROUTE, 0, &header, sizeof(header));

    if (table)
        nla_put_u32(message, RTA_TABLE, table);
    return netlink_stream(netlink, take_route,
                          &(struct route_filter){family, table, protocol, visit, context}, error);
}
