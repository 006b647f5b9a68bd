/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "proto/isis/compose.h"

#include <math.h>

#include "proto/isis/checksum.h"

enum {
    TLV_MAX_VALUE = 255,
    NARROW_LINK_SIZE = 11,
    NARROW_PREFIX_SIZE = 12,
    MCPR_TLV_HEADER_SIZE = 6,
};

#define VALUE_WRITER ((struct writer){(uint8_t[TLV_MAX_VALUE]){0}, TLV_MAX_VALUE, 0, false})

void compose_begin(struct composer *pdu, enum pdu_type type, size_t size_limit)
{
    const uint8_t common[] = {PDU_DISCRIMINATOR, pdu_header_size(type), 1, 0, type, 1, 0, 0};

    pdu->out = (struct writer){pdu->storage, MIN(size_limit, sizeof(pdu->storage)), 0, false};
    pdu->type = type;
    pdu->open_tlv = 0;
    write_bytes(&pdu->out, common, sizeof(common));
}

void compose_tlvs(struct composer *pdu, const struct keychain *keys)
{
    pdu->keys = keys;
    auth_reserve(keys, &pdu->out);
}

void compose_end(struct composer *pdu)
{
    if (pdu->out.overrun)
        return;
    store_uint(pdu->out.bytes + pdu_length_offset(pdu->type), pdu->out.length, 2);
    auth_sign(pdu->keys, pdu->type, pdu->out.bytes, pdu->out.length);
    if (pdu->type == PDU_LSP)
        checksum_set(pdu->out.bytes, pdu->out.length);
}

static void write_lsp_entry(struct writer *out, const struct lsp_entry *entry)
{
    write_uint(out, entry->lifetime_s, 2);
    write_uint(out, entry->id, 8);
    write_uint(out, entry->sequence, 4);
    write_uint(out, entry->checksum, 2);
}

void compose_lsp_begin(struct composer *pdu, const struct lsp_entry *header, bool overload,
                       const struct keychain *keys)
{
    compose_begin(pdu, PDU_LSP, PDU_ETHERNET_SIZE);
    write_uint(&pdu->out, 0, 2);
    write_lsp_entry(&pdu->out, header);
    write_uint(&pdu->out, LSP_FLAG_LEVEL_2 | (overload ? LSP_FLAG_OVERLOAD : 0), 1);
    compose_tlvs(pdu, keys);
}

void compose_tlv(struct composer *pdu, enum tlv_type type, const void *value, size_t length)
{
    pdu->open_tlv = 0;
    compose_item(pdu, type, value, length);
    pdu->open_tlv = 0;
}

void compose_item(struct composer *pdu, enum tlv_type type, const void *item, size_t length)
{
    const uint8_t *open = pdu->out.bytes + pdu->open_tlv;

    if (!pdu->open_tlv || open[0] != type || open[1] + length > TLV_MAX_VALUE) {
        pdu->open_tlv = pdu->out.length;
        write_bytes(&pdu->out, (uint8_t[]){type, 0}, 2);
    }
    write_bytes(&pdu->out, item, length);
    if (pdu->out.overrun)
        pdu->open_tlv = 0;
    else
        pdu->out.bytes[pdu->open_tlv + 1] += length;
}

/* ISO 10589 8.2.3 lets it fall one byte short, as the smallest TLV has two. */
void compose_padding(struct composer *pdu, uint8_t *room, size_t size)
{
    static const uint8_t zeros[TLV_MAX_VALUE];

    if (size <= pdu->out.length)
        return;
    pdu->out.bytes = memcpy(room, pdu->out.bytes, pdu->out.length);
    pdu->out.capacity = size;
    while (!pdu->out.overrun && pdu->out.capacity - pdu->out.length >= 2)
        compose_tlv(pdu, TLV_PADDING, zeros,
                    MIN(pdu->out.capacity - pdu->out.length - 2, sizeof(zeros)));
}

void compose_area_and_protocols(struct composer *pdu, const struct area *area, unsigned families)
{
    struct writer value = VALUE_WRITER;

    write_uint(&value, area->length, 1);
    write_bytes(&value, area->bytes, area->length);
    compose_tlv(pdu, TLV_AREAS, value.bytes, value.length);
    if (families & FAMILY_IPV4)
        compose_item(pdu, TLV_PROTOCOLS, &(uint8_t){NLPID_IPV4}, 1);
    if (families & FAMILY_IPV6)
        compose_item(pdu, TLV_PROTOCOLS, &(uint8_t){NLPID_IPV6}, 1);
}

void compose_purge_originator(struct composer *pdu, uint64_t system, uint64_t from)
{
    struct writer value = VALUE_WRITER;

    write_uint(&value, from ? 2 : 1, 1);
    write_uint(&value, system, 6);
    write_uint(&value, from, from ? 6 : 0);
    compose_tlv(pdu, TLV_PURGE_ORIGINATOR, value.bytes, value.length);
}

void compose_three_way(struct composer *pdu, const struct three_way *option)
{
    struct writer value = VALUE_WRITER;

    write_uint(&value, option->state, 1);
    write_uint(&value, option->circuit, option->has_circuit ? 4 : 0);
    write_uint(&value, option->neighbor, option->has_neighbor ? 6 : 0);
    write_uint(&value, option->neighbor_circuit, option->has_neighbor_circuit ? 4 : 0);
    compose_tlv(pdu, TLV_THREE_WAY, value.bytes, value.length);
}

void compose_restart(struct composer *pdu, const struct restart_signal *signal)
{
    struct writer value = VALUE_WRITER;
    bool timed = signal->flags & (RESTART_ACK | RESTART_PLANNED | RESTART_PLANNED_ACK);

    write_uint(&value, signal->flags, 1);
    write_uint(&value, signal->remaining_s, timed ? 2 : 0);
    write_uint(&value, signal->neighbor, signal->has_neighbor ? 6 : 0);
    compose_tlv(pdu, TLV_RESTART, value.bytes, value.length);
}

void compose_reverse_metric(struct composer *pdu, uint32_t offset)
{
    uint8_t value[5] = {0}; /* no flags before it, and no sub-TLVs after */

    store_uint(value + 1, offset, 3);
    compose_tlv(pdu, TLV_REVERSE_METRIC, value, sizeof(value));
}

void compose_lsp_entry(struct composer *pdu, const struct lsp_entry *entry)
{
    uint8_t item[LSP_ENTRY_SIZE];

    write_lsp_entry(&(struct writer){item, sizeof(item), 0, false}, entry);
    compose_item(pdu, TLV_LSP_ENTRIES, item, sizeof(item));
}

static void write_sub_tlv(struct writer *out, unsigned type, uint64_t value, size_t width)
{
    write_uint(out, type, 1);
    write_uint(out, width, 1);
    write_uint(out, value, width);
}

void compose_flooding_limits(struct composer *pdu, const struct flooding_limits *limits,
                             unsigned psnp_interval_ms)
{
    struct writer value = VALUE_WRITER;

    write_sub_tlv(&value, FLOODING_TLV_BURST, limits->burst, 4);
    write_sub_tlv(&value, FLOODING_TLV_INTERVAL, limits->interval_us, 4);
    write_sub_tlv(&value, FLOODING_TLV_PSNP_INTERVAL, psnp_interval_ms, 2);
    compose_tlv(pdu, TLV_FLOODING, value.bytes, value.length);
}

static void write_address_tlv(struct writer *out, enum link_tlv_type type,
                              const struct prefix *address)
{
    if (address->family)
        write_sub_tlv(out, type, read_uint(&(struct reader){address->bytes, 4, false}, 4), 4);
}

static void write_link(struct writer *out, const struct own_link *link)
{
    const struct lsp_neighbor *neighbor = &link->neighbor;
    const struct link_traits *traits = &neighbor->traits;
    struct writer details = VALUE_WRITER;
    union {
        float real;
        uint32_t bits;
    } bandwidth = {.real = traits->bandwidth_mbps * BANDWIDTH_UNITS_PER_MBPS};

    if (neighbor->link_id) /* RFC 5307 1.1: zero for the remote one, which we do not know */
        write_sub_tlv(&details, LINK_TLV_IDENTIFIERS, (uint64_t)neighbor->link_id << 32, 8);
    write_address_tlv(&details, LINK_TLV_LOCAL_ADDRESS, &link->local_address);
    write_address_tlv(&details, LINK_TLV_REMOTE_ADDRESS, &link->remote_address);
    if (traits->bandwidth_mbps >= 0)
        write_sub_tlv(&details, LINK_TLV_BANDWIDTH, bandwidth.bits, 4);
    if (traits->delay_ms >= 0)
        write_sub_tlv(&details, LINK_TLV_DELAY,
                      MIN(llround(traits->delay_ms * DELAY_UNITS_PER_MS), 0xffffff), 4);
    if (traits->loss >= 0)
        write_sub_tlv(&details, LINK_TLV_LOSS, MIN(llround(traits->loss / LOSS_PER_UNIT), 0xfffffe),
                      4);

    write_uint(out, neighbor->node, 7);
    write_uint(out, neighbor->metric, 3);
    write_uint(out, details.length, 1);
    write_bytes(out, details.bytes, details.length);
}

void compose_link(struct composer *pdu, const struct own_link *link)
{
    struct writer item = VALUE_WRITER;

    write_link(&item, link);
    compose_item(pdu, TLV_NEIGHBORS, item.bytes, item.length);
}

/* The three other metrics of ISO 10589 are marked as unsupported. */
static void write_narrow_metric(struct writer *out, uint32_t metric)
{
    write_uint(out, MIN(metric, NARROW_MAX_METRIC), 1);
    write_uint(out, 0x808080, 3);
}

static void compose_narrow_link(struct composer *pdu, const struct lsp_neighbor *neighbor)
{
    const uint8_t *open = pdu->out.bytes + pdu->open_tlv;
    bool joins = pdu->open_tlv && open[0] == TLV_NARROW_NEIGHBORS &&
                 open[1] + NARROW_LINK_SIZE <= TLV_MAX_VALUE;
    struct writer item = VALUE_WRITER;

    write_uint(&item, 0, joins ? 0 : 1); /* the virtual flag */
    write_narrow_metric(&item, neighbor->metric);
    write_uint(&item, neighbor->node, 7);
    compose_item(pdu, TLV_NARROW_NEIGHBORS, item.bytes, item.length);
}

void compose_links(struct composer *pdu, const struct own_link *links, size_t count,
                   enum metric_style style)
{
    for (size_t i = 0; style != METRICS_WIDE && i < count; i++)
        compose_narrow_link(pdu, &links[i].neighbor);
    for (size_t i = 0; i < count; i++) {
        struct writer value = VALUE_WRITER;

        if (style != METRICS_NARROW) {
            compose_link(pdu, &links[i]);
        } else if (links[i].neighbor.link_id) {
            write_uint(&value, MCPR_TLV_NARROW_LINK, 4);
            write_link(&value, &links[i]);
            compose_tlv(pdu, TLV_EXPERIMENTAL, value.bytes, value.length);
        }
    }
}

size_t compose_link_size(const struct own_link *link, enum metric_style style)
{
    struct writer item = VALUE_WRITER;

    write_link(&item, link);
    return item.length + (style != METRICS_WIDE ? NARROW_LINK_SIZE : 0) +
           (style == METRICS_NARROW ? MCPR_TLV_HEADER_SIZE : 0);
}

/* RFC 1195 section 5.3.4 */
void compose_narrow_prefix(struct composer *pdu, const struct lsp_prefix *prefix, bool external)
{
    uint8_t bytes[NARROW_PREFIX_SIZE];
    struct writer item = {bytes, sizeof(bytes), 0, false};

    write_narrow_metric(&item, prefix->metric);
    write_bytes(&item, prefix->prefix.bytes, 4);
    write_uint(&item, ~(0xffffffffull >> prefix->prefix.length), 4);
    compose_item(pdu, external ? TLV_NARROW_EXTERNAL_PREFIXES : TLV_NARROW_PREFIXES, item.bytes,
                 item.length);
}

void compose_prefix(struct composer *pdu, const struct lsp_prefix *prefix, bool external)
{
    bool ipv4 = prefix->prefix.family == AF_INET;
    uint8_t bytes[6 + sizeof(prefix->prefix.bytes)];
    struct writer item = {bytes, sizeof(bytes), 0, false};

    write_uint(&item, prefix->metric, 4);
    write_uint(&item, external ? IPV6_PREFIX_EXTERNAL : 0, ipv4 ? 0 : 1); /* RFC 5308 section 2 */
    write_uint(&item, prefix->prefix.length, 1);
    write_bytes(&item, prefix->prefix.bytes, (prefix->prefix.length + 7) / 8);
    compose_item(pdu, ipv4 ? TLV_IPV4_PREFIXES : TLV_IPV6_PREFIXES, item.bytes, item.length);
}

size_t compose_prefix_size(const struct prefix *prefix, enum metric_style style)
{
    size_t wide = (prefix->family == AF_INET ? 5 : 6) + (prefix->length + 7) / 8;

    if (prefix->family != AF_INET || style == METRICS_WIDE)
        return wide;
    return NARROW_PREFIX_SIZE + (style == METRICS_TRANSITION ? wide : 0);
}

void compose_mcpr(struct composer *pdu, unsigned cores, unsigned flags, const uint64_t *digests,
                  size_t digest_count)
{
    struct writer value = VALUE_WRITER;

    write_uint(&value, MCPR_TLV_ROUTER, 4);
    write_uint(&value, cores, 2);
    write_uint(&value, MCPR_FLAG_ALWAYS | MCPR_FLAG_CURRENT | flags, 1);
    compose_tlv(pdu, TLV_EXPERIMENTAL, value.bytes, value.length);

    for (size_t next = 0; next < digest_count;) {
        value.length = 0;
        write_uint(&value, MCPR_TLV_DIGESTS, 4);
        while (next < digest_count && value.length + 8 <= value.capacity)
            write_uint(&value, digests[next++], 8);
        compose_tlv(pdu, TLV_EXPERIMENTAL, value.bytes, value.length);
    }
}

/* An item of one of our lists, which joins the last TLV if there is room. No fragment has two. */
static void compose_mcpr_item(struct composer *pdu, uint32_t subtype, const struct writer *value)
{
    const uint8_t *open = pdu->storage + pdu->open_tlv;
    bool joins =
        pdu->open_tlv && open[0] == TLV_EXPERIMENTAL && open[1] + value->length <= TLV_MAX_VALUE;
    struct writer item = VALUE_WRITER;

    write_uint(&item, subtype, joins ? 0 : 4);
    write_bytes(&item, value->bytes, value->length);
    compose_item(pdu, TLV_EXPERIMENTAL, item.bytes, item.length);
}

void compose_service_digest(struct composer *pdu, uint32_t digest)
{
    struct writer value = VALUE_WRITER;

    write_uint(&value, digest, 4);
    compose_mcpr_item(pdu, MCPR_TLV_SERVICES, &value);
}

void compose_override(struct composer *pdu, const struct prefix *prefix)
{
    struct writer value = VALUE_WRITER;

    write_uint(&value, prefix->length + (prefix->family == AF_INET ? 0 : MCPR_OVERRIDE_IPV6), 1);
    write_bytes(&value, prefix->bytes, (prefix->length + 7) / 8);
    compose_mcpr_item(pdu, MCPR_TLV_OVERRIDES, &value);
}
