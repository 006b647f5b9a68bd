/* SPDX-License-Identifier: GPL-2.0-or-later */
/* One real IS-IS router, whose neighbours are played by the test. All that it sends is kept. */
#pragma once

#include "proto/isis/isis.h"

#define US 0x000000000010ull
#define MAC_OF(system) (0x020000000000ull | (system))
#define LSP_OF(system, fragment) lsp_id(node_id(system, 0), fragment)

struct bytes {
    size_t length;
    uint8_t items[PDU_ETHERNET_SIZE];
};

#define BYTES(...) ((struct bytes){sizeof((uint8_t[]){__VA_ARGS__}), {__VA_ARGS__}})

struct sent {
    const struct circuit *circuit;
    uint64_t at_ms;
    struct pdu pdu; /* owns its bytes */
};

struct rig {
    struct isis *isis;
    struct circuit *left, *right; /* point-to-point */
    struct circuit *lan;
    ARRAY(struct sent) sent;
    ARRAY(char) log;
};

struct isis_config rig_config(void);
/* The three links are up, with an MTU of 1500, and nothing has run yet. */
void rig_start(struct rig *rig, const struct isis_config *config, bool restarting);
void rig_stop(struct rig *rig);

/* Runs the router whenever it asks, for that long. */
void rig_wait(struct rig *rig, uint64_t ms);
void rig_forget_sent(struct rig *rig);

/* Delivers a PDU from that system, and gives the router a moment to answer. */
void rig_hear(struct rig *rig, struct circuit *circuit, uint64_t system, struct bytes pdu);
/* Brings up an adjacency that lasts for hours. On the LAN the neighbour has priority 1. */
void rig_meet(struct rig *rig, struct circuit *circuit, uint64_t system);

/* PDUs around TLVs that are given as bytes. The level is 2, and none is authenticated. */
struct bytes make_hello(uint64_t system, uint16_t holding_s, struct bytes tlvs);
/* It lists us as heard. */
struct bytes make_lan_hello(uint64_t system, uint8_t priority, uint64_t lan_id);
/* The same hello with more TLVs. */
struct bytes hello_with(struct bytes hello, struct bytes tlvs);
struct bytes make_lsp(uint64_t id, uint32_t sequence, uint16_t lifetime_s, struct bytes tlvs);
/* A CSNP covers all IDs. */
struct bytes make_snp(enum pdu_type type, uint64_t system, const struct lsp_entry *entries,
                      size_t count);
struct bytes bytes_of(struct composer *pdu);

/* TLVs: a link to a router whose system ID is one byte, and the prefix 10.0.N.0/24. */
#define LINK_TO(system, metric) 22, 11, 0, 0, 0, 0, 0, system, 0, 0, 0, metric, 0
#define PREFIX_10_0(n) 135, 8, 0, 0, 0, 1, 24, 10, 0, n
