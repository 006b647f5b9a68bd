/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "daemon/interfaces.h"

#include "base/text.h"
#include "daemon/addresses.h"
#include "daemon/sections.h"

void interfaces_reconsider(struct router *router, const struct prefix *prefix)
{
    const struct lsp_prefix *own = ARRAY_SEARCH(router->own_prefixes, prefix, prefix_compare);
    const uint32_t *metric = imports_find(&router->imports, prefix);

    if (own)
        isis_announce(router->isis, prefix, own->metric);
    else if (metric)
        isis_redistribute(router->isis, prefix, *metric);
    else
        isis_withdraw(router->isis, prefix);
}

static void list_own_prefixes(struct router *router)
{
    const struct config *config = router->config;
    size_t kept = 0;

    addresses_list_prefixes(router);
    if (config->originate_default) {
        ARRAY_PUSH(router->own_prefixes, {{.family = AF_INET}, config->redistribute_metric});
        ARRAY_PUSH(router->own_prefixes, {{.family = AF_INET6}, config->redistribute_metric});
    }

    /* One address on several links is announced once, with the least metric. */
    ARRAY_SORT(router->own_prefixes, lsp_prefix_compare);
    ARRAY_EACH(own, router->own_prefixes)
        if (kept == 0 || !prefix_equal(&own->prefix, &router->own_prefixes.items[kept - 1].prefix))
            router->own_prefixes.items[kept++] = *own;
    router->own_prefixes.count = kept;
}

static void announce_own_prefixes(struct router *router)
{
    __auto_type old = router->own_prefixes;

    router->own_prefixes = (__typeof__(old)){0};
    list_own_prefixes(router);
    ARRAY_EACH(own, router->own_prefixes)
        isis_announce(router->isis, &own->prefix, own->metric);
    ARRAY_EACH(own, old)
        interfaces_reconsider(router, &own->prefix);
    free(old.items);
}

/* A router that does not forward a family must still claim it, to be reached at its own addresses.
 */
static unsigned unrouted_families(const struct router *router, const struct kernel_link *link,
                                  unsigned own_families)
{
    return ((link->forwards_ipv4 ? 0 : FAMILY_IPV4) |
            (router->monitor.links.forwards_ipv6 ? 0 : FAMILY_IPV6)) &
           ~own_families;
}

static struct circuit_link describe_link(const struct router *router,
                                         const struct kernel_link *link, unsigned own_families)
{
    struct circuit_link described = {0};

    if (!link || !link->running || !link->ethernet)
        return described;
    described = (struct circuit_link){.up = true,
                                      .ifindex = link->ifindex,
                                      .mtu = link->mtu,
                                      .mac = link->mac,
                                      .unrouted = unrouted_families(router, link, own_families)};
    ARRAY_EACH(address, link->addresses) {
        bool ipv4 = address->address.family == AF_INET;
        struct addresses *list = ipv4 ? &described.ipv4 : &described.ipv6;

        described.ipv6_pending |= address->pending && prefix_is_link_local(&address->address);
        if (address->ready && list->count < HELLO_MAX_ADDRESSES &&
            (ipv4 || prefix_is_link_local(&address->address)))
            list->items[list->count++] = address->address;
    }
    return described;
}

static void set_ifindex(struct router *router, struct interface *interface, int ifindex)
{
    if (interface->circuit && interface->ifindex && interface->ifindex != ifindex)
        ethernet_listen(&router->ethernet, interface->ifindex, false);
    if (interface->circuit && ifindex && interface->ifindex != ifindex)
        ethernet_listen(&router->ethernet, ifindex, true);
    interface->ifindex = ifindex;
}

static void close_circuit(struct router *router, struct interface *interface)
{
    set_ifindex(router, interface, 0);
    if (interface->circuit)
        isis_remove_circuit(router->isis, interface->circuit);
    interface->circuit = NULL;
}

/* Patterns can match more LANs than a configuration may name. */
static bool has_room(const struct router *router, const struct circuit_config *config)
{
    size_t lans = 0;

    ARRAY_EACH(circuit, router->isis->circuits)
        lans += (*circuit)->config.broadcast;
    if (!config->broadcast || lans < ISIS_MAX_LANS)
        return true;
    log_warning("%s: IS-IS allows a router %d broadcast interfaces, so it is treated as passive",
                config->name, ISIS_MAX_LANS);
    return false;
}

/* Brings the interface in line with its section. */
static void configure(struct router *router, struct interface *interface, const char *name)
{
    bool drained = interface->circuit && interface->circuit->drain;
    bool by_speed = section_wants_speed(router->config, interface->section);
    struct interface_config *config =
        section_apply(router->config, interface->section, name,
                      by_speed ? ethernet_speed_mbps(&router->ethernet, name) : 0);

    free(interface->config);
    interface->config = config;
    if (interface->circuit && !config->passive &&
        interface->circuit->config.broadcast == config->circuit.broadcast) {
        isis_configure_circuit(router->isis, interface->circuit, &config->circuit);
        return;
    }
    close_circuit(router, interface);
    if (!config->passive && has_room(router, &config->circuit)) {
        interface->circuit = isis_add_circuit(router->isis, &config->circuit);
        isis_drain_circuit(router->isis, interface->circuit, drained);
    }
}

static void add_interface(struct router *router, const struct interface_config *section,
                          const char *name)
{
    struct interface added = {.section = section};

    configure(router, &added, name);
    ARRAY_PUSH(router->interfaces, added);
}

static void remove_interface(struct router *router, size_t at)
{
    close_circuit(router, &router->interfaces.items[at]);
    free(router->interfaces.items[at].config);
    ARRAY_REMOVE(router->interfaces, at);
}

/* A passive pattern is after addresses, so it has nothing to say about a bridge's ports. */
static bool is_matched(const struct interface_config *pattern, const struct kernel_link *link)
{
    return link && text_is_utf8(link->name) && !(pattern->passive && link->membership);
}

static void follow_patterns(struct router *router)
{
    const struct kernel_links *links = &router->monitor.links;

    for (size_t i = router->interfaces.count; i-- > 0;) {
        struct interface *interface = &router->interfaces.items[i];

        if (section_is_pattern(interface->section) &&
            !is_matched(interface->section, kernel_links_find(links, interface->config->name)))
            remove_interface(router, i);
    }
    ARRAY_EACH(link, links->list) {
        const struct interface_config *section = section_find(router->config, link->name);

        if (section && section_is_pattern(section) && is_matched(section, link) &&
            !interfaces_find(router, link->name))
            add_interface(router, section, link->name);
    }
}

static const char *state_of(const struct interface *interface, const struct kernel_link *link)
{
    if (!link)
        return "missing";
    if (link->membership)
        return link->membership->state;
    if (interface->circuit && !link->ethernet)
        return "not ethernet";
    return link->running ? "up" : "down";
}

bool interfaces_explain(const struct router *router, const struct interface *interface,
                        struct error *text)
{
    const struct kernel_link *link =
        kernel_links_find(&router->monitor.links, interface->config->name);

    if (!link)
        error_format(text, "there is no such interface; waiting for it");
    else if (link->membership)
        error_format(text, "not used (%s): %s; %s", link->membership->state,
                     link->membership->cause, link->membership->cure);
    else if (interface->circuit && !link->ethernet)
        error_format(text, "IS-IS needs Ethernet, so it is treated as passive");
    else
        return false;
    return true;
}

static void follow_link(struct router *router, struct interface *interface, unsigned own_families)
{
    const char *name = interface->config->name;
    const struct kernel_link *link = kernel_links_find(&router->monitor.links, name);
    const char *state = state_of(interface, link);
    struct circuit_link described = describe_link(router, link, own_families);
    struct error text;

    if (!interface->state || strcmp(interface->state, state) != 0) {
        interface->state_ms = router->isis->now_ms;
        if (interfaces_explain(router, interface, &text))
            log_warning("%s: %s", name, text.message);
        else if (link && link->running && section_wants_speed(router->config, interface->section))
            configure(router, interface, link->name);
    }
    interface->state = state;
    set_ifindex(router, interface, link ? link->ifindex : 0);
    if (!interface->circuit)
        return;
    /* Other routers would send IPv6 over a returning link before its ends could pass it on. */
    described.up &= interface->circuit->link.up || !described.ipv6_pending;
    if (link && link->membership)
        isis_close_link(router->isis, interface->circuit, "the interface was enslaved");
    else
        isis_set_link(router->isis, interface->circuit, &described);
}

void interfaces_follow_kernel(struct router *router)
{
    follow_patterns(router);

    struct prefix router_id = addresses_choose_router_id(router);
    unsigned own_families = addresses_families(router);

    router->monitor.links.changed = false;
    ARRAY_EACH(interface, router->interfaces)
        follow_link(router, interface, own_families);
    isis_set_router_id(router->isis, &router_id);
    announce_own_prefixes(router);
    router->sources = addresses_choose_sources(router);
}

struct interface *interfaces_find(const struct router *router, const char *name)
{
    ARRAY_EACH(interface, router->interfaces)
        if (strcmp(interface->config->name, name) == 0)
            return interface;
    return NULL;
}

bool interfaces_drain(struct router *router, const char *name, bool drained, struct error *error)
{
    struct interface *interface = interfaces_find(router, name);

    if (!interface)
        return error_set(error, "\"%.80s\" is not configured; see \"mcpr show interfaces\"", name);
    if (!interface->circuit)
        return error_set(error, "%s is passive, so it has no link to drain", name);
    if (drained != (interface->circuit->drain != DRAIN_OFF))
        log_info("%s: %s", name, drained ? "draining" : "no longer drained");
    isis_drain_circuit(router->isis, interface->circuit, drained);
    return true;
}

void interfaces_free(struct router *router)
{
    ARRAY_EACH(interface, router->interfaces)
        free(interface->config);
    ARRAY_FREE(router->interfaces);
}

void interfaces_configure(struct router *router)
{
    for (size_t i = router->interfaces.count; i-- > 0;) {
        struct interface *interface = &router->interfaces.items[i];

        interface->section = section_find(router->config, interface->config->name);
        if (interface->section)
            configure(router, interface, interface->config->name);
        else
            remove_interface(router, i);
    }
    ARRAY_EACH(section, router->config->interfaces)
        if (!section_is_pattern(section) && !interfaces_find(router, section->name))
            add_interface(router, section, section->name);
    interfaces_follow_kernel(router);
}
