/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * What a neighbour needs that we lack, or that the two ends have set differently.
 *
 * Each hello that shows a need renews it, and the first that does not ends it. So a need is
 * logged once however long it lasts, and goes by itself when its neighbour does.
 */
#include "proto/isis/internal.h"

#include <stdio.h>

enum {
    MAX_NEEDS = 256, /* on a circuit */
    /* A need that comes back sooner is not logged again. */
    REMEMBER_MS = 10000,
    /* A sound handshake is over by then. */
    HANDSHAKE_MS = 1000,
};

static struct need *find(const struct circuit *circuit, uint64_t system, enum need_kind kind)
{
    ARRAY_EACH(need, circuit->needs)
        if (need->system == system && need->kind == kind)
            return need;
    return NULL;
}

void need_note(struct isis *isis, struct circuit *circuit, uint64_t system, enum need_kind kind,
               unsigned lasts_s, const char *text)
{
    struct need *need = find(circuit, system, kind);
    bool known = need;

    if (!known && circuit->needs.count == MAX_NEEDS)
        return;
    if (!known) {
        ARRAY_PUSH(circuit->needs, {.system = system, .kind = kind, .met = true});
        need = &circuit->needs.items[circuit->needs.count - 1];
    }
    need->since_ms = need->met ? isis->now_ms : need->since_ms;
    need->expires_ms = isis->now_ms + MAX(lasts_s * 1000ull, REMEMBER_MS);
    need->met = false;
    snprintf(need->text, sizeof(need->text), "%s %.250s", isis_name_of(isis, system).text, text);
    if (!known)
        isis_report(isis, LOG_LEVEL_WARNING, "%s: %s", circuit->config.name, need->text);
}

void need_meet(struct isis *isis, struct circuit *circuit, uint64_t system, enum need_kind kind)
{
    struct need *need = find(circuit, system, kind);

    if (!need || need->met)
        return;
    need->met = true;
    need->expires_ms = isis->now_ms + REMEMBER_MS;
}

uint64_t needs_run(struct isis *isis, struct circuit *circuit)
{
    uint64_t next = ISIS_NEVER;

    for (size_t i = circuit->needs.count; i-- > 0;) {
        if (circuit->link.up && circuit->needs.items[i].expires_ms > isis->now_ms)
            next = MIN(next, circuit->needs.items[i].expires_ms);
        else
            ARRAY_REMOVE(circuit->needs, i);
    }
    return next;
}

/* All that is known of a neighbour whose hello was accepted. */
struct evidence {
    const struct isis *isis;
    const struct circuit *circuit;
    const struct adjacency *adjacency;
    const struct pdu *hello;
};

/* Each of these says whether the need is there, and if so what follows the neighbour's name. */
typedef bool need_fn(const struct evidence *seen, struct error *text);

static bool say(struct error *text, const char *words)
{
    error_format(text, "%s", words);
    return true;
}

static bool needs_hello_secret(const struct evidence *seen, struct error *text)
{
    return seen->hello->authentication && !seen->circuit->config.keys.count &&
           say(text,
               "authenticates its hellos, and may refuse ours; give its password in hello-secrets");
}

static bool needs_domain_secret(const struct evidence *seen, struct error *text)
{
    return seen->adjacency->signs_lsps && !seen->isis->config.keys.count &&
           say(text,
               "authenticates its LSPs, and may refuse ours; give its password in domain-secrets");
}

static bool is_stuck(const struct evidence *seen, uint64_t for_ms)
{
    return seen->adjacency->state == ADJACENCY_INITIALIZING &&
           seen->isis->now_ms - seen->adjacency->changed_ms > for_ms;
}

/* ISO 10589 8.2.3: padding may fall one byte short. */
static bool needs_mtu(const struct evidence *seen, struct error *text)
{
    if (!is_stuck(seen, HANDSHAKE_MS) || !seen->hello->hello.padded ||
        seen->circuit->config.skips_padding ||
        seen->hello->length + 1 >= circuit_pdu_limit(seen->circuit))
        return false;
    error_format(text,
                 "pads its hellos to an MTU of %zu, and does not answer ours of %u; give both ends "
                 "the same MTU",
                 seen->hello->length + LLC_SIZE, seen->circuit->link.mtu);
    return true;
}

static bool needs_to_hear_us(const struct evidence *seen, struct error *text)
{
    return is_stuck(seen, seen->hello->hello.holding_s * 1000ull) && !needs_mtu(seen, text) &&
           !needs_hello_secret(seen, text) &&
           say(text, "does not answer our hellos; compare the MTUs and the passwords, and look for "
                     "a filter");
}

static bool needs_bfd(const struct evidence *seen, struct error *text)
{
    return seen->adjacency->awaits_bfd &&
           seen->isis->now_ms - seen->adjacency->changed_ms > HANDSHAKE_MS &&
           say(text, "sends hellos, but BFD with it is still down, so it stays out of use; repair "
                     "the link, or set bfd = false");
}

static bool routes_without_us(const struct evidence *seen, unsigned family)
{
    return seen->hello->families & ~circuit_families(seen->circuit) & family;
}

static bool needs_ipv4(const struct evidence *seen, struct error *text)
{
    return routes_without_us(seen, FAMILY_IPV4) && seen->hello->hello.ipv4.count &&
           say(text,
               "routes IPv4, which this interface does not forward; set net.ipv4.ip_forward = 1");
}

static bool needs_ipv6(const struct evidence *seen, struct error *text)
{
    const struct circuit_link *link = &seen->circuit->link;

    if (!routes_without_us(seen, FAMILY_IPV6) || !seen->hello->hello.ipv6.count)
        return false;
    if (link->ipv6.count)
        return say(text,
                   "routes IPv6, which we do not forward; set net.ipv6.conf.all.forwarding = 1");
    return !link->ipv6_pending &&
           say(text,
               "routes IPv6, but our end has no usable link-local address; enable IPv6 on the "
               "interface, or replace an address that failed duplicate address detection");
}

static bool needs_topology(const struct evidence *seen, struct error *text)
{
    return seen->hello->hello.ipv6_topology &&
           say(text, "keeps IPv6 in a topology of its own (RFC 5120), so no IPv6 passes through "
                     "it; have it use a single topology");
}

static bool needs_metric_style(const struct evidence *seen, struct error *text)
{
    return seen->adjacency->other_metric_style &&
           say(text, "advertises its links in another metric style (narrow or wide), so no route "
                     "passes through it; give both routers the same metric-style, or transition");
}

static bool needs_segment_routing(const struct evidence *seen, struct error *text)
{
    return seen->adjacency->segment_routing &&
           say(text, "uses segment routing, which this router does not take part in; keep labelled "
                     "paths off it");
}

/* Needs without a function here show as a PDU is refused. */
static const struct kind {
    const char *name;
    need_fn *is_there;
} kinds[NEED_COUNT] = {
    [NEED_LEVEL] = {"level 1", NULL},
    [NEED_NETWORK_TYPE] = {"network type", NULL},
    [NEED_MAX_AREAS] = {"max-area-addresses", NULL},
    [NEED_HELLO_SECRET] = {"hello password", needs_hello_secret},
    [NEED_DOMAIN_SECRET] = {"domain password", needs_domain_secret},
    [NEED_MTU] = {"mtu", needs_mtu},
    [NEED_TO_HEAR_US] = {"our hellos", needs_to_hear_us},
    [NEED_BFD] = {"bfd", needs_bfd},
    [NEED_IPV4] = {"ipv4", needs_ipv4},
    [NEED_IPV6] = {"ipv6", needs_ipv6},
    [NEED_TOPOLOGY] = {"multi-topology", needs_topology},
    [NEED_METRIC_STYLE] = {"metric style", needs_metric_style},
    [NEED_SEGMENT_ROUTING] = {"segment routing", needs_segment_routing},
};

const char *need_name(enum need_kind kind)
{
    return kinds[kind].name;
}

/* The database keeps only what routes are made of, so the first fragment is read again. */
static void read_first_fragment(const struct isis *isis, struct adjacency *adjacency)
{
    const struct lsp *lsp = lsdb_find(&isis->lsdb, lsp_id(node_id(adjacency->system, 0), 0));
    struct pdu pdu;

    if (!lsp || lsp->purged)
        return;
    adjacency->other_metric_style =
        lsp->content.narrow_neighbors.count && !lsp->content.neighbors.count;
    if (lsp->sequence == adjacency->read_sequence)
        return;
    adjacency->read_sequence = lsp->sequence;
    pdu_decode(&pdu, lsp->pdu, lsp->length, &(struct error){0});
    adjacency->signs_lsps = pdu.authentication;
    adjacency->segment_routing = pdu.segment_routing;
    pdu_free(&pdu);
}

void needs_review(struct isis *isis, struct circuit *circuit, struct adjacency *adjacency,
                  const struct pdu *hello)
{
    const struct evidence seen = {isis, circuit, adjacency, hello};
    struct error text;

    read_first_fragment(isis, adjacency);
    for (enum need_kind kind = 0; kind < NEED_COUNT; kind++) {
        /* A hello says nothing about the LSPs that we refuse. */
        bool can_tell = kind != NEED_DOMAIN_SECRET || !isis->config.keys.count;

        if (kinds[kind].is_there && kinds[kind].is_there(&seen, &text))
            need_note(isis, circuit, hello->source, kind, hello->hello.holding_s, text.message);
        else if (can_tell)
            need_meet(isis, circuit, hello->source, kind);
    }
}
