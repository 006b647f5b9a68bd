/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "daemon/kernel/links.h"

#include <linux/if.h>
#include <linux/if_arp.h>
#include <linux/ip.h>
#include <linux/netconf.h>

#include "proto/wire.h"

static struct kernel_link *find_by_index(const struct kernel_links *links, int ifindex)
{
    ARRAY_EACH(link, links->list)
        if (link->ifindex == ifindex)
            return link;
    return NULL;
}

const struct kernel_link *kernel_links_find(const struct kernel_links *links, const char *name)
{
    ARRAY_EACH(link, links->list)
        if (strcmp(link->name, name) == 0)
            return link;
    return NULL;
}

/* A new interface's first word on forwarding comes before the interface does, so it is read here
 * too. */
static void read_ipv4_settings(struct kernel_link *link, const struct nlattr *families)
{
    const struct nlattr *ipv4 = nla_find(nla_data(families), nla_len(families), AF_INET);
    const struct nlattr *all =
        ipv4 ? nla_find(nla_data(ipv4), nla_len(ipv4), IFLA_INET_CONF) : NULL;
    uint32_t settings[IPV4_DEVCONF_FORWARDING] = {0}; /* they are numbered from 1 */

    if (nla_memcpy(settings, all, sizeof(settings)))
        link->forwards_ipv4 = settings[IPV4_DEVCONF_FORWARDING - 1];
}

static void read_link(struct kernel_link *link, const struct ifinfomsg *header,
                      struct nlattr **attributes)
{
    const unsigned working = IFF_UP | IFF_RUNNING | IFF_LOWER_UP;
    struct rtnl_link_stats64 statistics = {0};

    link->running = (header->ifi_flags & working) == working;
    link->ethernet = header->ifi_type == ARPHRD_ETHER;
    link->loopback = header->ifi_flags & IFF_LOOPBACK;
    link->mtu = netlink_u32(attributes[IFLA_MTU], link->mtu);
    if (attributes[IFLA_MTU]) /* a wireless event tells little but the name */
        link->membership = link_membership(attributes);
    if (attributes[IFLA_IFNAME])
        nla_strlcpy(link->name, attributes[IFLA_IFNAME], sizeof(link->name));
    if (attributes[IFLA_ADDRESS])
        link->mac = read_uint(&(struct reader){nla_data(attributes[IFLA_ADDRESS]),
                                               nla_len(attributes[IFLA_ADDRESS]), false},
                              6);
    if (attributes[IFLA_AF_SPEC])
        read_ipv4_settings(link, attributes[IFLA_AF_SPEC]);
    if (attributes[IFLA_STATS64]) {
        nla_memcpy(&statistics, attributes[IFLA_STATS64], sizeof(statistics));
        link->sent_bytes = statistics.tx_bytes;
        link->received_bytes = statistics.rx_bytes;
    }
}

static void update_link(struct kernel_links *links, struct nlmsghdr *message)
{
    const struct ifinfomsg *header = nlmsg_data(message);
    struct nlattr *attributes[IFLA_MAX + 1];

    /* A bridge speaks of its ports in the same messages, under its own family. */
    if (nlmsg_parse(message, sizeof(*header), attributes, IFLA_MAX, NULL) < 0 ||
        header->ifi_family != AF_UNSPEC)
        return;

    struct kernel_link *link = find_by_index(links, header->ifi_index);
    links->changed = true;
    if (message->nlmsg_type == RTM_DELLINK) {
        if (link) {
            size_t at = link - links->list.items;
            free(link->addresses.items);
            ARRAY_REMOVE(links->list, at);
        }
        links->disturbed = true;
        return;
    }
    if (!link) {
        ARRAY_PUSH(links->list, (struct kernel_link){.ifindex = header->ifi_index});
        link = &links->list.items[links->list.count - 1];
    }

    bool was_running = link->running;
    read_link(link, header, attributes);
    links->disturbed |= !link->running || !was_running;
    links->returned |= link->running && !was_running;
}

/* One IPv4 address may stand on an interface several times, with other lengths or peers. */
static bool is_same_address(const struct link_address *a, const struct link_address *b)
{
    if (a->address.family == AF_INET6 && b->address.family == AF_INET6)
        return memcmp(a->address.bytes, b->address.bytes, sizeof(a->address.bytes)) == 0;
    return prefix_equal(&a->address, &b->address) && prefix_equal(&a->peer, &b->peer);
}

static void update_address(struct kernel_links *links, struct nlmsghdr *message)
{
    const struct ifaddrmsg *header = nlmsg_data(message);
    struct nlattr *attributes[IFA_MAX + 1];

    if (nlmsg_parse(message, sizeof(*header), attributes, IFA_MAX, NULL) < 0 ||
        (header->ifa_family != AF_INET && header->ifa_family != AF_INET6))
        return;

    struct kernel_link *link = find_by_index(links, (int)header->ifa_index);
    struct prefix peer = netlink_address(attributes[IFA_ADDRESS], header->ifa_family);
    struct link_address fresh = {
        .address = attributes[IFA_LOCAL]
                       ? netlink_address(attributes[IFA_LOCAL], header->ifa_family)
                       : peer,
        .global = header->ifa_scope < RT_SCOPE_LINK,
        .ready = !(header->ifa_flags & IFA_F_TENTATIVE) || (header->ifa_flags & IFA_F_OPTIMISTIC),
        .pending = (header->ifa_flags & (IFA_F_TENTATIVE | IFA_F_DADFAILED)) == IFA_F_TENTATIVE,
    };
    if (!link || !fresh.address.family)
        return;
    if (!prefix_equal(&fresh.address, &peer))
        fresh.peer = peer;
    /* The kernel applies the length to an IPv4 peer, but to our own end in IPv6. */
    (fresh.peer.family == AF_INET ? &fresh.peer : &fresh.address)->length = header->ifa_prefixlen;

    size_t at = 0;
    while (at < link->addresses.count && !is_same_address(&link->addresses.items[at], &fresh))
        at++;
    if (message->nlmsg_type == RTM_NEWADDR) {
        ARRAY_EXTEND(link->addresses, at + 1);
        link->addresses.items[at] = fresh;
    } else if (at < link->addresses.count) {
        ARRAY_REMOVE(link->addresses, at);
        links->disturbed = true;
    }
    links->changed = true;
}

static void update_forwarding(struct kernel_links *links, struct nlmsghdr *message)
{
    const struct netconfmsg *header = nlmsg_data(message);
    struct nlattr *attributes[NETCONFA_MAX + 1];

    if (nlmsg_parse(message, sizeof(*header), attributes, NETCONFA_MAX, NULL) < 0 ||
        !attributes[NETCONFA_FORWARDING])
        return;

    int ifindex = (int)netlink_u32(attributes[NETCONFA_IFINDEX], 0);
    struct kernel_link *link = find_by_index(links, ifindex);
    bool on = nla_get_u32(attributes[NETCONFA_FORWARDING]);

    if (header->ncm_family == AF_INET && link)
        link->forwards_ipv4 = on;
    else if (header->ncm_family == AF_INET6 && ifindex == NETCONFA_IFINDEX_ALL)
        links->forwards_ipv6 = on;
    links->changed = true;
}

void kernel_links_update(struct kernel_links *links, struct nlmsghdr *message)
{
    if (message->nlmsg_type == RTM_NEWLINK || message->nlmsg_type == RTM_DELLINK)
        update_link(links, message);
    else if (message->nlmsg_type == RTM_NEWADDR || message->nlmsg_type == RTM_DELADDR)
        update_address(links, message);
    else if (message->nlmsg_type == RTM_NEWNETCONF)
        update_forwarding(links, message);
}

static void take_dumped(void *links, struct nlmsghdr *message)
{
    kernel_links_update(links, message);
}

bool kernel_links_load(struct kernel_links *links, struct netlink *netlink, struct error *error)
{
    struct kernel_links fresh = {0};

    netlink_begin(netlink, RTM_GETLINK, 0, &(struct ifinfomsg){0}, sizeof(struct ifinfomsg));
    bool loaded = netlink_dump(netlink, take_dumped, &fresh, error);
    netlink_begin(netlink, RTM_GETADDR, 0, &(struct ifaddrmsg){0}, sizeof(struct ifaddrmsg));
    loaded = loaded && netlink_dump(netlink, take_dumped, &fresh, error);
    netlink_begin(netlink, RTM_GETNETCONF, 0, &(struct netconfmsg){0}, sizeof(struct netconfmsg));
    loaded = loaded && netlink_dump(netlink, take_dumped, &fresh, error);

    kernel_links_free(loaded ? links : &fresh);
    if (loaded)
        *links = (struct kernel_links){.list = fresh.list,
                                       .forwards_ipv6 = fresh.forwards_ipv6,
                                       .changed = true,
                                       .disturbed = links->disturbed};
    return loaded;
}

void kernel_links_free(struct kernel_links *links)
{
    ARRAY_EACH(link, links->list)
        free(link->addresses.items);
    ARRAY_FREE(links->list);
}
