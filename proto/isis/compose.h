/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Writing PDUs: compose_begin(), the rest of the fixed header, compose_tlvs(), the TLVs, and
 * compose_end(). What does not fit sets the writer's `overrun`.
 */
#pragma once

#include "proto/isis/auth.h"
#include "proto/isis/metrics.h"

/* A link as this router advertises it. The addresses are IPv4, or none. */
struct own_link {
    struct lsp_neighbor neighbor;
    struct prefix local_address;
    struct prefix remote_address;
};

struct composer {
    struct writer out;
    enum pdu_type type;
    const struct keychain *keys;
    size_t open_tlv; /* where the TLV begins that items are being added to; 0 if none */
    uint8_t storage[PDU_ETHERNET_SIZE];
};

void compose_begin(struct composer *pdu, enum pdu_type type, size_t size_limit);
void compose_tlvs(struct composer *pdu, const struct keychain *keys);
/* Sets the length, the digest, and an LSP's checksum. */
void compose_end(struct composer *pdu);

/* All that comes before an LSP's TLVs. */
void compose_lsp_begin(struct composer *pdu, const struct lsp_entry *header, bool overload,
                       const struct keychain *keys);

/* One TLV, and one item of a list: that joins the last TLV if it has the type and the room. */
void compose_tlv(struct composer *pdu, enum tlv_type type, const void *value, size_t length);
void compose_item(struct composer *pdu, enum tlv_type type, const void *item, size_t length);
/* Moves the PDU to `room`, and fills that. Only compose_end() may follow. */
void compose_padding(struct composer *pdu, uint8_t *room, size_t size);

void compose_area_and_protocols(struct composer *pdu, const struct area *area, unsigned families);
/* `from` is the neighbour that sent the purge, or 0 if it begins here. */
void compose_purge_originator(struct composer *pdu, uint64_t system, uint64_t from);
void compose_flooding_limits(struct composer *pdu, const struct flooding_limits *limits,
                             unsigned psnp_interval_ms);
void compose_three_way(struct composer *pdu, const struct three_way *option);
void compose_restart(struct composer *pdu, const struct restart_signal *signal);
void compose_reverse_metric(struct composer *pdu, uint32_t offset);
/* In the TLVs of that style. Of its own links, a narrow router tells MCPR's routers the details. */
void compose_links(struct composer *pdu, const struct own_link *links, size_t count,
                   enum metric_style style);
void compose_narrow_prefix(struct composer *pdu, const struct lsp_prefix *prefix, bool external);
void compose_lsp_entry(struct composer *pdu, const struct lsp_entry *entry);
void compose_link(struct composer *pdu, const struct own_link *link);
void compose_prefix(struct composer *pdu, const struct lsp_prefix *prefix, bool external);
void compose_mcpr(struct composer *pdu, unsigned cores, unsigned flags, const uint64_t *digests,
                  size_t digest_count);

void compose_service_digest(struct composer *pdu, uint32_t digest);
void compose_override(struct composer *pdu, const struct prefix *prefix);

/* Bytes as an item, without the TLV around it. */
size_t compose_link_size(const struct own_link *link, enum metric_style style);
size_t compose_prefix_size(const struct prefix *prefix, enum metric_style style);
