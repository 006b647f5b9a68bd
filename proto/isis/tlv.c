/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * A handler reads one item from a TLV's value, and is called until the value is used up. It
 * rejects an item by leaving the cursor overrun, which reading past the end does by itself.
 */
#include "proto/isis/tlv.h"

#include <jansson.h>
#include <math.h>

static void reject(struct reader *value)
{
    read_part(value, SIZE_MAX);
}

static void skip_rest(struct reader *value)
{
    read_part(value, value->left);
}

static void read_area(struct pdu *pdu, struct reader *value)
{
    struct reader bytes = read_counted(value);
    struct area area = {.length = bytes.left};

    if (area.length == 0 || area.length > sizeof(area.bytes)) {
        reject(value);
        return;
    }
    read_bytes(&bytes, area.bytes, area.length);
    ARRAY_PUSH(pdu->areas, area);
}

static void read_authentication(struct pdu *pdu, struct reader *value)
{
    if (!pdu->authentication) {
        pdu->authentication = value->at;
        pdu->authentication_length = value->left;
    }
    skip_rest(value);
}

/* RFC 8202 section 3.1: only a hello may name the standard instance. */
static void read_instance(struct pdu *pdu, struct reader *value)
{
    pdu->other_instance |= read_uint(value, 2) != 0 || pdu->kind != KIND_HELLO;
    skip_rest(value);
}

static void read_padding(struct pdu *pdu, struct reader *value)
{
    pdu->hello.padded = true;
    skip_rest(value);
}

/* RFC 6232 section 3 */
static void read_purge_originator(struct pdu *pdu, struct reader *value)
{
    unsigned count = read_uint(value, 1);

    pdu->purged_by = read_uint(value, 6);
    pdu->purged_from = read_uint(value, count == 2 ? 6 : 0);
    if (count < 1 || count > 2 || value->left)
        reject(value);
}

/* RFC 9681 section 4 */
static void read_flooding_limit(struct pdu *pdu, struct reader *value)
{
    unsigned type = read_uint(value, 1);
    struct reader number = read_counted(value);

    if (type == FLOODING_TLV_BURST && number.left == 4)
        pdu->flooding.burst = read_uint(&number, 4);
    else if (type == FLOODING_TLV_INTERVAL && number.left == 4)
        pdu->flooding.interval_us = read_uint(&number, 4);
    else if (type == FLOODING_TLV_WINDOW && number.left == 2)
        pdu->flooding.window = read_uint(&number, 2);
}

static void read_protocol(struct pdu *pdu, struct reader *value)
{
    unsigned protocol = read_uint(value, 1);

    pdu->families |= protocol == NLPID_IPV4   ? FAMILY_IPV4
                     : protocol == NLPID_IPV6 ? FAMILY_IPV6
                                              : 0;
}

/* RFC 5120 sections 7.1 and 7.5 */
static void read_topology(struct pdu *pdu, struct reader *value)
{
    enum {
        IPV6_UNICAST = 2
    };

    pdu->hello.ipv6_topology |= (read_uint(value, 2) & 0xfff) == IPV6_UNICAST;
}

/* RFC 7981 section 2, with the sub-TLVs of RFC 8667 and RFC 9352 */
static void read_capability(struct pdu *pdu, struct reader *value)
{
    enum {
        SR_MPLS = 2,
        SRV6 = 25,
    };

    read_part(value, 5); /* the router ID and flags */
    while (value->left) {
        unsigned type = read_uint(value, 1);

        pdu->segment_routing |= type == SR_MPLS || type == SRV6;
        read_counted(value);
    }
}

static void read_lan_neighbor(struct pdu *pdu, struct reader *value)
{
    ARRAY_PUSH(pdu->hello.heard, read_uint(value, 6));
}

static void read_address(struct addresses *addresses, int family, struct reader *value)
{
    uint8_t bytes[16];

    read_bytes(value, bytes, family_bytes(family));
    if (addresses->count < HELLO_MAX_ADDRESSES)
        addresses->items[addresses->count++] = prefix_address(family, bytes);
}

static void read_ipv4_address(struct pdu *pdu, struct reader *value)
{
    read_address(&pdu->hello.ipv4, AF_INET, value);
}

static void read_ipv6_address(struct pdu *pdu, struct reader *value)
{
    read_address(&pdu->hello.ipv6, AF_INET6, value);
}

/* RFC 5303 section 3.1. Every field after the state may be missing. */
static void read_three_way(struct pdu *pdu, struct reader *value)
{
    struct three_way *option = &pdu->hello.three_way;
    unsigned state = read_uint(value, 1);

    *option = (struct three_way){
        .present = true,
        .state = MIN(state, ADJACENCY_DOWN),
        .has_circuit = value->left > 0,
        .has_neighbor = value->left > 4,
        .has_neighbor_circuit = value->left > 10,
    };
    option->circuit = read_uint(value, option->has_circuit ? 4 : 0);
    option->neighbor = read_uint(value, option->has_neighbor ? 6 : 0);
    option->neighbor_circuit = read_uint(value, option->has_neighbor_circuit ? 4 : 0);
    if (state > ADJACENCY_DOWN || value->left)
        reject(value);
}

/* RFC 8706 section 3.2. Flags that must not be combined void the TLV, not the hello. */
static void read_restart(struct pdu *pdu, struct reader *value)
{
    struct restart_signal signal = {.present = true, .flags = read_uint(value, 1) & 0x1f};

    signal.remaining_s = read_uint(value, value->left >= 2 ? 2 : 0);
    signal.has_neighbor = value->left >= 6;
    signal.neighbor = read_uint(value, signal.has_neighbor ? 6 : 0);
    skip_rest(value);
    if (__builtin_popcount(signal.flags) <= 1 ||
        signal.flags == (RESTART_REQUEST | RESTART_SUPPRESS))
        pdu->hello.restart = signal;
}

/* RFC 8500 section 2. We advertise no TE metric, but a second offset for it voids the TLV. */
static void read_reverse_metric(struct pdu *pdu, struct reader *value)
{
    struct reverse_metric asked = {.flags = read_uint(value, 1) &
                                            (REVERSE_WHOLE_LAN | REVERSE_UNREACHABLE)};
    unsigned te_offsets = 0;

    asked.offset = read_uint(value, 3);

    struct reader details = read_counted(value);
    while (details.left) {
        te_offsets += read_uint(&details, 1) == LINK_TLV_TE_METRIC;
        read_counted(&details);
    }
    skip_rest(value);
    pdu->hello.reverse_metric_count++;
    if (!details.overrun && te_offsets <= 1)
        pdu->hello.reverse_metric = asked;
}

struct lsp_entry tlv_read_lsp_entry(struct reader *reader)
{
    struct lsp_entry entry;

    entry.lifetime_s = read_uint(reader, 2);
    entry.id = read_uint(reader, 8);
    entry.sequence = read_uint(reader, 4);
    entry.checksum = read_uint(reader, 2);
    return entry;
}

static void read_lsp_entry(struct pdu *pdu, struct reader *value)
{
    ARRAY_PUSH(pdu->snp.entries, tlv_read_lsp_entry(value));
}

/* RFC 5301 asks for ASCII, but UTF-8 is kept as it is. Anything else has its odd bytes replaced. */
static void read_hostname(struct pdu *pdu, struct reader *value)
{
    size_t length = value->left;
    char *name = xcalloc(length + 1, 1);

    read_bytes(value, name, length);

    json_t *as_utf8 = json_stringn(name, length);
    for (size_t i = 0; i < length; i++)
        if (name[i] == '\0' || (!as_utf8 && (name[i] & 0x80)))
            name[i] = '?';
    json_decref(as_utf8);
    free(pdu->content.hostname);
    pdu->content.hostname = name;
}

static void read_link_tlv(struct lsp_neighbor *neighbor, unsigned type, struct reader value)
{
    if (type == LINK_TLV_IDENTIFIERS && value.left == 8) {
        neighbor->link_id = read_uint(&value, 4);
    } else if (type == LINK_TLV_BANDWIDTH && value.left == 4) {
        union {
            uint32_t bits;
            float real;
        } number = {.bits = read_uint(&value, 4)};
        if (isfinite(number.real))
            neighbor->traits.bandwidth_mbps = number.real / BANDWIDTH_UNITS_PER_MBPS;
    } else if (type == LINK_TLV_DELAY && value.left == 4) {
        neighbor->traits.delay_ms = (read_uint(&value, 4) & 0xffffff) / DELAY_UNITS_PER_MS;
    } else if (type == LINK_TLV_LOSS && value.left == 4) {
        neighbor->traits.loss = (read_uint(&value, 4) & 0xffffff) * LOSS_PER_UNIT;
    }
}

/* RFC 5305 section 3. A malformed sub-TLV does not void its link. */
static struct lsp_neighbor read_link(struct reader *value)
{
    struct lsp_neighbor neighbor = {.node = read_uint(value, 7), .traits = LINK_TRAITS_NONE};

    neighbor.metric = read_uint(value, 3);

    struct reader details = read_counted(value);
    while (details.left) {
        unsigned type = read_uint(&details, 1);
        read_link_tlv(&neighbor, type, read_counted(&details));
    }
    return neighbor;
}

static void read_neighbor(struct pdu *pdu, struct reader *value)
{
    ARRAY_PUSH(pdu->content.neighbors, read_link(value));
}

static void read_packed_prefix(struct pdu *pdu, struct reader *value, struct lsp_prefix found,
                               bool has_details)
{
    if (found.prefix.length > family_bytes(found.prefix.family) * 8) {
        reject(value);
        return;
    }
    read_bytes(value, found.prefix.bytes, (found.prefix.length + 7) / 8);
    found.prefix = prefix_network(&found.prefix, found.prefix.length);
    if (has_details)
        read_counted(value);
    ARRAY_PUSH(pdu->content.prefixes, found);
}

/* RFC 5305 section 4 */
static void read_ipv4_prefix(struct pdu *pdu, struct reader *value)
{
    struct lsp_prefix found = {.prefix.family = AF_INET, .metric = read_uint(value, 4)};
    unsigned control = read_uint(value, 1);

    found.prefix.length = control & 0x3f;
    read_packed_prefix(pdu, value, found, control & 0x40);
}

/* RFC 5308 section 2 */
static void read_ipv6_prefix(struct pdu *pdu, struct reader *value)
{
    struct lsp_prefix found = {.prefix.family = AF_INET6, .metric = read_uint(value, 4)};
    unsigned control = read_uint(value, 1);

    found.prefix.length = read_uint(value, 1);
    read_packed_prefix(pdu, value, found, control & 0x20);
}

/* The first of four metrics is the only one that was ever used. */
static uint32_t read_narrow_metric(struct reader *value)
{
    return read_uint(value, 4) >> 24 & 0x3f;
}

static void read_narrow_neighbors(struct pdu *pdu, struct reader *value)
{
    read_part(value, 1); /* the virtual flag */
    while (value->left) {
        struct lsp_neighbor neighbor = {.metric = read_narrow_metric(value),
                                        .traits = LINK_TRAITS_NONE};
        neighbor.node = read_uint(value, 7);
        ARRAY_PUSH(pdu->content.narrow_neighbors, neighbor);
    }
}

/* RFC 1195 section 5.3.4 */
static void read_narrow_prefix(struct pdu *pdu, struct reader *value)
{
    struct lsp_prefix found = {.prefix.family = AF_INET, .metric = read_narrow_metric(value)};

    read_bytes(value, found.prefix.bytes, 4);
    found.prefix = prefix_network(&found.prefix, __builtin_popcount(read_uint(value, 4)));
    ARRAY_PUSH(pdu->content.narrow_prefixes, found);
}

static void read_override(struct pdu *pdu, struct reader *value)
{
    unsigned length = read_uint(value, 1);
    struct prefix prefix = {.family = length < MCPR_OVERRIDE_IPV6 ? AF_INET : AF_INET6};

    length -= prefix.family == AF_INET ? 0 : MCPR_OVERRIDE_IPV6;
    if (length > family_bytes(prefix.family) * 8) {
        skip_rest(value); /* a kind that a later release has added */
        return;
    }
    read_bytes(value, prefix.bytes, (length + 7) / 8);
    ARRAY_PUSH(pdu->content.overrides, prefix_network(&prefix, length));
}

/* Bytes after the fields that we know are room for later versions. */
static void read_experimental(struct pdu *pdu, struct reader *value)
{
    uint32_t subtype = read_uint(value, value->left >= 4 ? 4 : 0);

    if (subtype == MCPR_TLV_NARROW_LINK)
        ARRAY_PUSH(pdu->content.narrow_neighbors, read_link(value));
    if (subtype == MCPR_TLV_ROUTER) {
        pdu->content.cores = read_uint(value, 2);
        unsigned flags = read_uint(value, 1);
        pdu->content.declines = flags & MCPR_FLAG_DECLINES;
        pdu->content.legacy = !(flags & MCPR_FLAG_CURRENT);
        pdu->content.overrides_all = flags & MCPR_FLAG_OVERRIDES_ALL;
    }
    while (subtype == MCPR_TLV_DIGESTS && value->left)
        ARRAY_PUSH(pdu->content.digests, read_uint(value, 8));
    while (subtype == MCPR_TLV_SERVICES && value->left)
        ARRAY_PUSH(pdu->content.service_digests, read_uint(value, 4));
    while (subtype == MCPR_TLV_OVERRIDES && value->left)
        read_override(pdu, value);
    skip_rest(value);
}

static const struct handler {
    const char *name;
    unsigned kinds;
    void (*read)(struct pdu *pdu, struct reader *value);
    bool optional; /* a hello or an SNP makes sense without it */
} handlers[256] = {
    [TLV_AREAS] = {"area addresses", KIND_HELLO | KIND_LSP, read_area},
    [TLV_NARROW_NEIGHBORS] = {"IS reachability", KIND_LSP, read_narrow_neighbors},
    [TLV_LAN_NEIGHBORS] = {"IS neighbours", KIND_HELLO, read_lan_neighbor},
    [TLV_INSTANCE] = {"instance identifier", KIND_HELLO | KIND_LSP | KIND_SNP, read_instance},
    [TLV_PADDING] = {"padding", KIND_HELLO, read_padding},
    [TLV_LSP_ENTRIES] = {"LSP entries", KIND_SNP, read_lsp_entry},
    [TLV_AUTHENTICATION] = {"authentication", KIND_HELLO | KIND_LSP | KIND_SNP,
                            read_authentication},
    [TLV_PURGE_ORIGINATOR] = {"purge originator", KIND_LSP, read_purge_originator},
    [TLV_REVERSE_METRIC] = {"reverse metric", KIND_HELLO, read_reverse_metric, true},
    [TLV_FLOODING] = {"flooding parameters", KIND_HELLO | KIND_SNP, read_flooding_limit, true},
    [TLV_NEIGHBORS] = {"extended IS reachability", KIND_LSP, read_neighbor},
    [TLV_NARROW_PREFIXES] = {"IP internal reachability", KIND_LSP, read_narrow_prefix},
    [TLV_PROTOCOLS] = {"protocols supported", KIND_HELLO | KIND_LSP, read_protocol},
    [TLV_NARROW_EXTERNAL_PREFIXES] = {"IP external reachability", KIND_LSP, read_narrow_prefix},
    [TLV_IPV4_ADDRESSES] = {"IP interface addresses", KIND_HELLO, read_ipv4_address},
    [TLV_IPV4_PREFIXES] = {"extended IP reachability", KIND_LSP, read_ipv4_prefix},
    [TLV_HOSTNAME] = {"hostname", KIND_LSP, read_hostname},
    [TLV_RESTART] = {"restart", KIND_HELLO, read_restart},
    [TLV_TOPOLOGIES] = {"multi-topology", KIND_HELLO, read_topology, true},
    [TLV_IPV6_ADDRESSES] = {"IPv6 interface addresses", KIND_HELLO, read_ipv6_address},
    [TLV_IPV6_PREFIXES] = {"IPv6 reachability", KIND_LSP, read_ipv6_prefix},
    [TLV_THREE_WAY] = {"three-way adjacency", KIND_HELLO, read_three_way},
    [TLV_CAPABILITY] = {"router capability", KIND_LSP, read_capability},
    [TLV_EXPERIMENTAL] = {"experimental", KIND_LSP, read_experimental},
};

static bool read_value(struct pdu *pdu, const struct handler *handler, struct reader value)
{
    while ((handler->kinds & pdu->kind) && value.left)
        handler->read(pdu, &value);
    return !value.overrun;
}

static bool is_sound(const struct pdu *pdu, const struct handler *handler, struct reader value)
{
    struct pdu trial = {.kind = pdu->kind};
    bool sound = read_value(&trial, handler, value);

    pdu_free(&trial);
    return sound;
}

/* RFC 6233 section 3 */
static void classify(struct pdu *pdu, unsigned type)
{
    bool in_purges = type == TLV_INSTANCE || type == TLV_AUTHENTICATION ||
                     type == TLV_PURGE_ORIGINATOR || type == TLV_FINGERPRINT ||
                     type == TLV_HOSTNAME;

    pdu->has_extras |= type != TLV_AUTHENTICATION;
    pdu->has_body |= !in_purges && handlers[type].name;
    pdu->has_unknown |= !in_purges && !handlers[type].name;
}

/* With `wary`, each TLV is tried out first, so that a malformed one leaves nothing behind. */
static bool read_tlvs(struct pdu *pdu, struct reader tlvs, bool wary, struct error *error)
{
    while (tlvs.left) {
        unsigned type = read_uint(&tlvs, 1);
        struct reader value = read_counted(&tlvs);
        const struct handler *handler = &handlers[type];

        classify(pdu, type);
        if (!tlvs.overrun && (!wary || is_sound(pdu, handler, value)) &&
            read_value(pdu, handler, value))
            continue;
        if (tlvs.overrun && pdu->kind != KIND_LSP)
            return error_set(error, "TLV %u runs past the end", type);
        if (!wary || (pdu->kind != KIND_LSP && !handler->optional))
            return error_set(error, "TLV %u (%s) is malformed", type, handler->name ?: "unknown");
        if (pdu->skipped++ == 0)
            pdu->first_skipped_type = type;
    }
    return true;
}

bool tlv_read_all(struct pdu *pdu, struct reader tlvs, struct error *error)
{
    const struct pdu header_only = *pdu;

    if (read_tlvs(pdu, tlvs, false, error))
        return true;
    pdu_free(pdu);
    *pdu = header_only;
    return read_tlvs(pdu, tlvs, true, error);
}
