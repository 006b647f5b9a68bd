/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "daemon/addresses.h"

static bool is_announced(const struct link_address *address)
{
    return address->global && prefix_is_routable(&address->address);
}

static bool is_host(const struct prefix *prefix)
{
    return prefix->length == family_bytes(prefix->family) * 8;
}

/* `interface` is NULL for one that is not configured. */
static void add(struct router *router, const struct interface *interface, struct prefix prefix)
{
    const struct config *config = router->config;

    if (interface)
        ARRAY_PUSH(router->own_prefixes, {prefix, interface->config->metric});
    else if (filter_permits(&config->filter, &prefix))
        ARRAY_PUSH(router->own_prefixes, {prefix, config->redistribute_metric});
}

/*
 * A peer on an IS-IS link is usually the neighbour, which may have lent the link its loopback
 * address. The neighbour's own announcement must win everywhere, so ours is a last resort.
 */
static void add_peer(struct router *router, const struct interface *interface, struct prefix peer)
{
    if (interface->circuit && interface->circuit->link.up && is_host(&peer))
        ARRAY_PUSH(router->own_prefixes, {peer, ISIS_MAX_METRIC});
    else
        add(router, interface, peer);
}

static void add_address(struct router *router, const struct interface *interface,
                        const struct kernel_link *link, const struct link_address *address)
{
    const struct prefix *own = &address->address;

    /* Routers may take their loopback addresses from one subnet, which then leads to any of them.
     */
    if ((is_host(own) || link->loopback) && address->ready)
        add(router, interface, prefix_address(own->family, own->bytes));
    if (!is_host(own) && (interface || link->loopback))
        add(router, interface, prefix_network(own, own->length));
    if (interface && address->peer.family && prefix_is_routable(&address->peer))
        add_peer(router, interface, prefix_network(&address->peer, address->peer.length));
}

void addresses_list_prefixes(struct router *router)
{
    ARRAY_EACH(link, router->monitor.links.list) {
        const struct interface *interface = interfaces_find(router, link->name);

        if (!link->running || link->membership ||
            (!interface && !router->config->redistributes_kernel))
            continue;
        ARRAY_EACH(address, link->addresses)
            if (is_announced(address))
                add_address(router, interface, link, address);
    }
}

unsigned addresses_families(const struct router *router)
{
    unsigned families = 0;

    ARRAY_EACH(interface, router->interfaces) {
        const struct kernel_link *link =
            kernel_links_find(&router->monitor.links, interface->config->name);
        for (size_t i = 0; link && i < link->addresses.count; i++)
            if (is_announced(&link->addresses.items[i]))
                families |=
                    link->addresses.items[i].address.family == AF_INET ? FAMILY_IPV4 : FAMILY_IPV6;
    }
    return families;
}

struct prefix addresses_choose_router_id(const struct router *router)
{
    struct prefix id = {0};

    ARRAY_EACH(interface, router->interfaces) {
        const struct kernel_link *link =
            kernel_links_find(&router->monitor.links, interface->config->name);
        for (size_t i = 0; link && !link->membership && i < link->addresses.count; i++) {
            const struct link_address *address = &link->addresses.items[i];
            if (address->address.family != AF_INET || !is_announced(address))
                continue;
            if (link->loopback)
                return prefix_address(AF_INET, address->address.bytes);
            id = id.family ? id : prefix_address(AF_INET, address->address.bytes);
        }
    }
    return id;
}

static struct prefix if_present(const struct router *router, const struct prefix *wanted)
{
    ARRAY_EACH(link, router->monitor.links.list)
        ARRAY_EACH(address, link->addresses)
            if (address->ready && !link->membership && address->address.family == wanted->family &&
                memcmp(address->address.bytes, wanted->bytes, sizeof(wanted->bytes)) == 0)
                return *wanted;
    return (struct prefix){0};
}

static struct prefix choose_source(const struct router *router, const struct prefix *wanted,
                                   const struct prefix *in_use)
{
    struct prefix source = if_present(router, wanted);

    if (in_use->family && wanted->family && !source.family)
        log_warning("preferred-source %s is no longer an address of this machine, so the kernel "
                    "chooses another",
                    prefix_format_address(wanted).text);
    return source;
}

struct preferred_sources addresses_choose_sources(const struct router *router)
{
    const struct preferred_sources *wanted = &router->config->sources;

    return (struct preferred_sources){choose_source(router, &wanted->ipv4, &router->sources.ipv4),
                                      choose_source(router, &wanted->ipv6, &router->sources.ipv6)};
}
