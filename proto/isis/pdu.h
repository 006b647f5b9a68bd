/* SPDX-License-Identifier: GPL-2.0-or-later */
/* IS-IS packets: their layout (ISO 10589 clause 9), and reading them. */
#pragma once

#include "base/error.h"
#include "lsdb/lsp.h"

enum pdu_type {
    PDU_L1_LAN_HELLO = 15,
    PDU_LAN_HELLO = 16,
    PDU_P2P_HELLO = 17,
    PDU_L1_LSP = 18,
    PDU_LSP = 20,
    PDU_L1_CSNP = 24,
    PDU_CSNP = 25,
    PDU_L1_PSNP = 26,
    PDU_PSNP = 27,
};

enum pdu_kind {
    KIND_HELLO = 1,
    KIND_LSP = 2,
    KIND_SNP = 4,
};

enum tlv_type {
    TLV_AREAS = 1,
    TLV_NARROW_NEIGHBORS = 2,
    TLV_LAN_NEIGHBORS = 6,
    TLV_INSTANCE = 7,
    TLV_PADDING = 8,
    TLV_LSP_ENTRIES = 9,
    TLV_AUTHENTICATION = 10,
    TLV_PURGE_ORIGINATOR = 13,
    TLV_FINGERPRINT = 15,
    TLV_REVERSE_METRIC = 16,
    TLV_FLOODING = 21,
    TLV_NEIGHBORS = 22,
    TLV_NARROW_PREFIXES = 128,
    TLV_PROTOCOLS = 129,
    TLV_NARROW_EXTERNAL_PREFIXES = 130,
    TLV_IPV4_ADDRESSES = 132,
    TLV_ROUTER_ID = 134,
    TLV_IPV4_PREFIXES = 135,
    TLV_HOSTNAME = 137,
    TLV_RESTART = 211,
    TLV_TOPOLOGIES = 229,
    TLV_IPV6_ADDRESSES = 232,
    TLV_IPV6_PREFIXES = 236,
    TLV_THREE_WAY = 240,
    TLV_CAPABILITY = 242,
    TLV_EXPERIMENTAL = 250,
};

/* Inside TLV_FLOODING. */
enum flooding_tlv_type {
    FLOODING_TLV_BURST = 1,
    FLOODING_TLV_INTERVAL = 2,
    FLOODING_TLV_PSNP_INTERVAL = 5,
    FLOODING_TLV_WINDOW = 6,
};

/* In TLV_PROTOCOLS, and as the bits of a set of families. */
enum {
    NLPID_IPV4 = 0xcc,
    NLPID_IPV6 = 0x8e,
    FAMILY_IPV4 = 1,
    FAMILY_IPV6 = 2,
};

/* Inside TLV_NEIGHBORS. */
enum link_tlv_type {
    LINK_TLV_IDENTIFIERS = 4,
    LINK_TLV_LOCAL_ADDRESS = 6,
    LINK_TLV_REMOTE_ADDRESS = 8,
    LINK_TLV_BANDWIDTH = 9,
    LINK_TLV_TE_METRIC = 18,
    LINK_TLV_DELAY = 33,
    LINK_TLV_LOSS = 36,
};

/* The units of the last three: bytes per second, microseconds, and 0.000003 per cent. */
#define BANDWIDTH_UNITS_PER_MBPS 125000.0
#define DELAY_UNITS_PER_MS 1000.0
#define LOSS_PER_UNIT 3e-8

/* Our TLV_EXPERIMENTAL begins with a locally administered OUI and one of these subtypes. */
enum {
    MCPR_TLV_ROUTER = 0x024d4301,      /* cores (2 bytes), flags (1) */
    MCPR_TLV_DIGESTS = 0x024d4302,     /* 8 bytes each */
    MCPR_TLV_SERVICES = 0x024d4303,    /* 4 bytes each */
    MCPR_TLV_OVERRIDES = 0x024d4304,   /* each a length and the significant bytes of a prefix */
    MCPR_TLV_NARROW_LINK = 0x024d4305, /* an entry as in TLV_NEIGHBORS, for a link of TLV 2 */
    MCPR_OVERRIDE_IPV6 = 64,           /* is added to the length of an IPv6 prefix */
    MCPR_FLAG_DECLINES = 0x01,
    MCPR_FLAG_ALWAYS = 0x02,  /* release 0.3 changes plans in another order without it */
    MCPR_FLAG_CURRENT = 0x04, /* the router lists its overrides and orders all planned changes */
    MCPR_FLAG_OVERRIDES_ALL = 0x08,
};

enum {
    PDU_DISCRIMINATOR = 0x83,
    PDU_MAX_SIZE = 9216, /* of an LSP or an SNP */
    HELLO_MAX_SIZE = 65535,
    /* What an 802.3 frame holds after its LLC header; only padding makes ours longer. */
    PDU_ETHERNET_SIZE = 1497,
    LLC_SIZE = 3,

    LEVEL_2 = 2, /* a bit of a hello's circuit type */
    MAX_AREA_ADDRESSES = 3,
    IPV6_PREFIX_EXTERNAL = 0x40,
    LSP_HEADER_SIZE = 27,
    LSP_LIFETIME_OFFSET = 10,
    LSP_ID_OFFSET = 12,
    LSP_CHECKSUM_OFFSET = 24,
    LSP_FLAG_OVERLOAD = 0x04,
    LSP_FLAG_LEVEL_2 = 0x03,
    LSP_ENTRY_SIZE = 16,

    HELLO_MAX_ADDRESSES = 8, /* of each family; more are ignored */
};

/* RFC 5303; the values are the wire's. */
enum adjacency_state {
    ADJACENCY_UP,
    ADJACENCY_INITIALIZING,
    ADJACENCY_DOWN,
};

/* RFC 8706 */
enum {
    RESTART_REQUEST = 0x01,
    RESTART_ACK = 0x02,
    RESTART_SUPPRESS = 0x04,
    RESTART_PLANNED = 0x08,
    RESTART_PLANNED_ACK = 0x10,
};

/* RFC 8500 */
enum {
    REVERSE_WHOLE_LAN = 0x01,
    REVERSE_UNREACHABLE = 0x02,
};

struct reverse_metric {
    uint8_t flags;
    uint32_t offset;
};

/* RFC 9681: how fast a router can take LSPs. 0 for what it has not said. */
struct flooding_limits {
    uint32_t burst;
    uint32_t interval_us; /* between LSPs, after a burst */
    uint32_t window;      /* of unacknowledged LSPs */
};

struct area {
    uint8_t length;
    uint8_t bytes[13];
};

struct addresses {
    uint8_t count;
    struct prefix items[HELLO_MAX_ADDRESSES];
};

struct three_way {
    bool present;
    bool has_circuit;
    bool has_neighbor;
    bool has_neighbor_circuit;
    enum adjacency_state state;
    uint32_t circuit;
    uint64_t neighbor;
    uint32_t neighbor_circuit;
};

struct restart_signal {
    bool present;
    bool has_neighbor;
    uint8_t flags;
    uint16_t remaining_s;
    uint64_t neighbor;
};

struct hello {
    uint8_t levels;
    uint16_t holding_s;
    uint8_t priority; /* LAN only, like the next two */
    uint64_t lan_id;
    ARRAY(uint64_t) heard; /* MAC addresses */
    struct three_way three_way;
    struct restart_signal restart;
    struct reverse_metric reverse_metric;
    unsigned reverse_metric_count; /* more than one void each other */
    struct addresses ipv4;
    struct addresses ipv6;
    bool padded;
    bool ipv6_topology; /* RFC 5120 */
};

/* What tells two versions of an LSP apart, as its header and sequence number PDUs give it. */
struct lsp_entry {
    uint64_t id;
    uint32_t sequence;
    uint16_t checksum;
    uint16_t lifetime_s;
};

struct snp {
    uint64_t first_id; /* the range that a complete one covers */
    uint64_t last_id;
    ARRAY(struct lsp_entry) entries;
};

/* Only the members that belong to its kind are filled. It points into the bytes that were read. */
struct pdu {
    enum pdu_type type;
    enum pdu_kind kind;
    unsigned level; /* 0 for a point-to-point hello, which serves both */
    const uint8_t *bytes;
    size_t length;
    uint64_t source; /* a system ID */
    ARRAY(struct area) areas;
    const uint8_t *authentication; /* the value of the first such TLV, or NULL */
    size_t authentication_length;
    unsigned max_areas;
    bool other_instance;  /* RFC 8202 */
    bool has_body;        /* TLVs that RFC 6233 does not allow in a purge */
    bool has_unknown;     /* TLVs of which we cannot tell */
    bool has_extras;      /* any TLV but the authentication */
    uint64_t purged_by;   /* RFC 6232; 0 if it does not say */
    uint64_t purged_from; /* the neighbour that `purged_by` had the purge from, or 0 */
    unsigned skipped;     /* malformed TLVs */
    unsigned first_skipped_type;
    unsigned families;
    bool segment_routing;
    struct flooding_limits flooding;

    struct hello hello;
    struct lsp_entry lsp;
    struct lsp_content content;
    struct snp snp;
};

/*
 * Reads a PDU of either level from the bytes after the LLC header. Unknown TLVs are skipped. So is
 * a malformed one in an LSP (RFC 8918); a hello or an SNP is refused if it depends on one. Call
 * pdu_free() whatever the outcome.
 */
bool pdu_decode(struct pdu *pdu, const uint8_t *bytes, size_t length, struct error *error);
void pdu_free(struct pdu *pdu);

/* For a type that exists: the length of its fixed header, and where its PDU length stands. */
unsigned pdu_header_size(enum pdu_type type);
unsigned pdu_length_offset(enum pdu_type type);

/* "49.0001.0000.0000.0001.00": an area, a system ID and a zero selector. */
bool net_parse(const char *text, struct area *area, uint64_t *system, struct error *error);
