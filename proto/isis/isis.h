/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * One level-2 IS-IS router, as a pure state machine.
 *
 * Packets, link events and the time go in; packets and reports come out through `struct isis_io`,
 * and routing information through the database. It does no I/O and reads no clock, so the daemon
 * and the simulation drive the same code. Inputs only record what must be done. isis_run() does
 * it, and so turns a burst of inputs into one round of packets.
 *
 * One thread owns it. The structures are open for reading.
 */
#pragma once

#include "base/log.h"
#include "base/random.h"
#include "lsdb/lsdb.h"
#include "proto/isis/compose.h"

#define ISIS_NEVER UINT64_MAX

enum {
    ISIS_MAX_DIGESTS = 63,
    ISIS_MAX_LANS = 255,
    ISIS_MAX_LAN_NEIGHBORS = 80, /* so that a pseudonode needs one fragment of the least size */
    ISIS_MIN_LSP_SIZE = 1024,
    ISIS_MAX_LSP_SIZE = 1492,
};

struct isis_config {
    /* Fixed for the router's life. */
    uint64_t system;
    struct area area;
    unsigned lsp_size;
    unsigned startup_overload_s; /* not after a graceful restart */

    char hostname[256];
    bool overload;
    enum metric_style metric_style;
    unsigned cores;
    bool declines;
    unsigned lsp_lifetime_s;
    bool extends_lifetimes; /* keeps other routers' LSPs for at least that long (RFC 7987) */
    bool anonymous_purges;  /* without RFC 6232's originator */
    size_t max_lsps;
    struct keychain keys; /* for LSPs and SNPs */
};

struct circuit_config {
    char name[16];
    uint32_t circuit_id; /* for the handshake: unique here, and the same after a restart */
    uint32_t link_id;    /* for the LSP: tells links to the same neighbour apart */
    bool broadcast;
    uint8_t priority;
    uint32_t metric;
    bool ignores_reverse_metric;
    struct link_traits traits;
    unsigned hello_ms;
    unsigned hello_multiplier;
    bool skips_padding;
    bool bfd;
    struct keychain keys; /* for hellos */
};

/* The interface as the kernel has it. Zeroed, it is down. */
struct circuit_link {
    bool up;
    int ifindex;
    unsigned mtu;
    uint64_t mac;
    struct addresses ipv4; /* each with the length of its subnet */
    struct addresses ipv6; /* link-local */
    bool ipv6_pending;     /* one of those is still in duplicate address detection */
    unsigned unrouted;     /* the families that the kernel neither forwards nor has a use for */
};

struct adjacency {
    uint32_t id; /* never that of another */
    uint64_t system;
    uint64_t mac;
    enum adjacency_state state;
    uint64_t changed_ms;
    uint64_t expires_ms;
    struct next_hop hop; /* its serial is 0 unless the adjacency is up */
    struct addresses ipv4;
    struct addresses ipv6;

    struct three_way three_way; /* as last heard, on a point-to-point link */
    uint8_t priority;           /* on a LAN */
    uint64_t lan_id;
    struct reverse_metric reverse_metric;
    struct flooding_limits flooding;
    size_t longest_hello;
    bool awaits_bfd; /* it may be up, but carries no routes */

    struct restart_signal restart; /* as last heard */
    uint8_t owed_ack;              /* RESTART_ACK, RESTART_PLANNED_ACK or 0 */

    uint32_t read_sequence; /* of the LSP that told the next three */
    bool signs_lsps;
    bool segment_routing;
    bool other_metric_style;
};

enum need_kind {
    NEED_LEVEL,
    NEED_NETWORK_TYPE,
    NEED_MAX_AREAS,
    NEED_HELLO_SECRET,
    NEED_DOMAIN_SECRET,
    NEED_MTU,
    NEED_TO_HEAR_US,
    NEED_BFD,
    NEED_IPV4,
    NEED_IPV6,
    NEED_TOPOLOGY,
    NEED_METRIC_STYLE,
    NEED_SEGMENT_ROUTING,
    NEED_COUNT,
};

/* Something that keeps a neighbour from working with us, in full or at all. */
struct need {
    uint64_t system;
    enum need_kind kind;
    bool met; /* and only remembered, in case it comes back */
    uint64_t since_ms;
    uint64_t expires_ms;
    char text[320]; /* who, the cause and the cure */
};

struct slot_queue {
    ARRAY(uint32_t) slots;
    size_t head;
};

/* ISO 10589's SRM and SSN flags for one circuit, as queues. */
struct flood_state {
    ARRAY(uint8_t) flags; /* [LSP slot] */
    struct slot_queue fresh;
    struct slot_queue retries;
    size_t in_flight;                /* sent, and not acknowledged */
    unsigned silent_rounds;          /* of retransmissions since the last acknowledgement */
    ARRAY(struct lsp_entry) entries; /* for the next PSNP */
    uint64_t paid_until_us;          /* each LSP costs the receiver's interval */
    uint64_t retransmit_ms;
    uint64_t psnp_ms;
    uint64_t csnp_ms;
};

/* RFC 8706's timer T1, and what it waits for. */
struct restart_state {
    bool requesting;
    bool acknowledged;
    bool described;   /* by a complete set of CSNPs */
    uint64_t next_id; /* where the next of them must begin */
    unsigned tries_left;
    uint64_t retry_ms;
};

/* Why a PDU was discarded or not sent. */
enum isis_fault {
    FAULT_MALFORMED,
    FAULT_CHECKSUM,
    FAULT_AUTHENTICATION,
    FAULT_MISMATCH,
    FAULT_DUPLICATE_ID,
    FAULT_LIMIT,
    FAULT_MTU,
    FAULT_COUNT,
};

enum drain_state {
    DRAIN_OFF,
    DRAIN_WAITING, /* for the other end to raise its metric */
    DRAIN_BOTH_WAYS,
    DRAIN_OUTBOUND_ONLY,
};

struct circuit {
    struct circuit_config config;
    struct circuit_link link;
    ARRAY(struct adjacency) adjacencies;
    ARRAY(struct need) needs;
    ARRAY(uint64_t) failed_by_bfd; /* systems; it outlasts their adjacencies */
    uint8_t pseudonode;            /* ours, for when we are the designated router */
    uint64_t lan_id;               /* the designated router's pseudonode; 0 while there is none */

    uint64_t hello_ms;
    uint64_t last_hello_ms;
    bool hello_urgent; /* nothing else is sent until it has gone */
    struct flood_state flood;
    struct restart_state restart;
    enum drain_state drain;
    uint64_t drain_answer_ms;

    uint64_t faults[FAULT_COUNT];
    uint64_t quiet_until_ms[FAULT_COUNT];
    struct error last_fault; /* empty after a recovery */
    uint64_t last_fault_ms;
};

struct isis_io {
    void *context;
    void (*send)(void *context, const struct circuit *circuit, const uint8_t *pdu, size_t length);
    void (*report)(void *context, enum log_level level, const char *text);
};

struct isis_counters {
    uint64_t pdus_received;
    uint64_t pdus_sent;
    uint64_t lsps_originated;
    uint64_t lsps_retransmitted;
    uint64_t purges_originated;
    uint64_t adjacency_changes;
    uint64_t faults[FAULT_COUNT];
};

struct isis {
    struct isis_config config;
    struct isis_io io;
    struct random random;
    uint64_t now_ms;

    struct lsdb lsdb;
    uint64_t ageing_ms;
    uint64_t full_until_ms;     /* overloaded because an LSP found no room */
    uint64_t starting_until_ms; /* or because it has just started; both are 0 otherwise */

    ARRAY(struct circuit *) circuits;
    uint32_t last_adjacency_id;
    uint32_t hop_version; /* moves whenever an adjacency's hop does */
    struct prefix router_id;
    struct own_lsp *own;

    bool restarting;   /* its routes must stay as they are until this ends */
    bool restart_held; /* set by the owner while it lacks something that our LSP must say */
    uint64_t restart_ends_ms;
    ARRAY(uint64_t) awaited_lsps;

    struct isis_counters counters;
};

/* `restarting` says that the routes of an earlier run are still forwarding. */
struct isis *isis_new(const struct isis_config *config, const struct isis_io *io, bool restarting,
                      uint64_t now_ms);
void isis_free(struct isis *isis);
void isis_configure(struct isis *isis, const struct isis_config *config);

/* Tells the router the time, which must not go back. Call it before each batch of inputs. */
void isis_set_time(struct isis *isis, uint64_t now_ms);
/* Does all that is due, and returns when it wants to run again. */
uint64_t isis_run(struct isis *isis);

/* A circuit begins down. Its circuit ID and its being a LAN cannot be changed. */
struct circuit *isis_add_circuit(struct isis *isis, const struct circuit_config *config);
void isis_configure_circuit(struct isis *isis, struct circuit *circuit,
                            const struct circuit_config *config);
void isis_set_link(struct isis *isis, struct circuit *circuit, const struct circuit_link *link);
/* Takes down a link that can still send, so that the neighbours need not wait for a timer. */
void isis_close_link(struct isis *isis, struct circuit *circuit, const char *reason);
void isis_remove_circuit(struct isis *isis, struct circuit *circuit);

/* Makes the link a last resort, in both directions if the other end follows RFC 8500. */
void isis_drain_circuit(struct isis *isis, struct circuit *circuit, bool drained);
/* What our LSP says of the link, with a drain by either end. */
uint32_t circuit_metric(const struct isis *isis, const struct circuit *circuit);
/* For DRAIN_OUTBOUND_ONLY: who does not follow, and the cure. */
void drain_explain(const struct isis *isis, const struct circuit *circuit, struct error *text);

/* `bytes` is what follows the LLC header. */
void isis_receive(struct isis *isis, struct circuit *circuit, uint64_t source_mac,
                  const uint8_t *bytes, size_t length);
/*
 * BFD's word on an adjacency. A failure ends it, except during its planned restart, and the next
 * adjacency with that neighbour carries no routes until it has recovered (RFC 5882 section 4.1).
 */
void isis_neighbor_failed(struct isis *isis, struct circuit *circuit, uint64_t system);
void isis_neighbor_recovered(struct isis *isis, uint32_t id);
/* The next hop that the adjacency stands for, or will once it is usable. It has no serial. */
struct next_hop adjacency_choose_hop(const struct circuit *circuit,
                                     const struct adjacency *adjacency);

/* What our LSP says. Announcing a prefix again changes its metric. */
void isis_announce(struct isis *isis, const struct prefix *prefix, uint32_t metric);
/* Likewise, for a route that another protocol made. */
void isis_redistribute(struct isis *isis, const struct prefix *prefix, uint32_t metric);
void isis_withdraw(struct isis *isis, const struct prefix *prefix);
void isis_set_digests(struct isis *isis, const uint64_t *digests, size_t count);
/* Well-mixed digests fit up to 1,200 at any LSP size. False, and no change, if they do not. */
bool isis_set_service_digests(struct isis *isis, const uint32_t *digests, size_t count);
/* With `all`, or if they do not fit, it says that it overrides everything and returns false. */
bool isis_set_overrides(struct isis *isis, const struct prefix *sorted, size_t count, bool all);
/* An IPv4 address, or none. Links without an address of their own borrow it. */
void isis_set_router_id(struct isis *isis, const struct prefix *address);

/* The last words before isis_free(): "route around me", or "keep forwarding through me". */
void isis_leave(struct isis *isis);
void isis_plan_restart(struct isis *isis, unsigned seconds);

/* The caller owns one reference. A new one is due when this version has moved. */
struct snapshot *isis_snapshot(struct isis *isis);
uint64_t isis_version(const struct isis *isis);

struct router_name {
    char text[64];
};

bool isis_is_overloaded(const struct isis *isis);
/* For messages: the start of its hostname, or else its system ID. */
struct router_name isis_name_of(const struct isis *isis, uint64_t system);
/* NULL for DRAIN_OFF. */
const char *drain_state_name(enum drain_state state);
const char *need_name(enum need_kind kind);
const char *isis_fault_name(enum isis_fault fault);
const char *adjacency_state_name(enum adjacency_state state);
/* Rounded up; 0 for a purge. */
uint16_t isis_lifetime_s(const struct isis *isis, const struct lsp *lsp);
