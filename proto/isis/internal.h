/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What the files of the IS-IS core offer one another. Each *_run() returns its next deadline. */
#pragma once

#include "proto/isis/isis.h"

/* isis.c */
void isis_report(struct isis *isis, enum log_level level, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
/* Counts it, and reports it unless the same kind was reported on the circuit just before. */
void isis_fault(struct isis *isis, struct circuit *circuit, enum isis_fault fault,
                const char *format, ...) __attribute__((format(printf, 4, 5)));
/* Counts a PDU that is refused for a lasting reason. `text` follows the neighbour's name. */
void isis_refuse(struct isis *isis, struct circuit *circuit, uint64_t system, enum need_kind kind,
                 unsigned lasts_s, const char *text);
/* Finishes the PDU and sends it, if it fits. */
void isis_send(struct isis *isis, struct circuit *circuit, struct composer *pdu);
/* ISO 10589 10.1: a time up to a quarter sooner than the interval. */
uint64_t isis_jittered(struct isis *isis, uint64_t interval_ms);

static inline size_t circuit_pdu_limit(const struct circuit *circuit)
{
    return MAX(circuit->link.mtu, LLC_SIZE) - LLC_SIZE;
}

/* In transition the pseudonode lists each of them twice. */
static inline size_t isis_max_lan_neighbors(const struct isis *isis)
{
    return ISIS_MAX_LAN_NEIGHBORS / (isis->config.metric_style == METRICS_TRANSITION ? 2 : 1);
}

/* Those that our hellos claim. */
static inline unsigned circuit_families(const struct circuit *circuit)
{
    return (FAMILY_IPV4 | (circuit->link.ipv6.count ? FAMILY_IPV6 : 0)) & ~circuit->link.unrouted;
}

/* adjacency.c */
struct adjacency *adjacency_find(const struct circuit *circuit, uint64_t system);
struct adjacency *adjacency_add(struct isis *isis, struct circuit *circuit, uint64_t system,
                                uint64_t mac);
/* Going down deletes the adjacency, and moves the others. */
void adjacency_set_state(struct isis *isis, struct circuit *circuit, struct adjacency *adjacency,
                         enum adjacency_state state, const char *reason);
void adjacency_drop_all(struct isis *isis, struct circuit *circuit, const char *reason);
void adjacency_update_hop(struct isis *isis, const struct circuit *circuit,
                          struct adjacency *adjacency);
/* Forgets the failures that BFD has reported. */
void adjacency_release_all(struct isis *isis, struct circuit *circuit);
bool adjacency_is_usable(const struct adjacency *adjacency);
bool circuit_has_neighbor_up(const struct circuit *circuit);
uint64_t adjacency_run(struct isis *isis, struct circuit *circuit);

/* hello.c */
void hello_receive(struct isis *isis, struct circuit *circuit, uint64_t mac, const struct pdu *pdu);
void hello_send(struct isis *isis, struct circuit *circuit, const struct restart_signal *signal);
void hello_hurry(struct circuit *circuit);
uint64_t hello_run(struct isis *isis, struct circuit *circuit);

/* drain.c */
void drain_hear(struct isis *isis, const struct circuit *circuit, struct adjacency *adjacency,
                const struct hello *hello);
/* From our pseudonode to a member of the LAN; NULL stands for this router. */
uint32_t drain_member_metric(const struct isis *isis, const struct circuit *circuit,
                             const struct adjacency *member);
uint64_t drain_run(struct isis *isis, struct circuit *circuit);

/* needs.c */
void need_note(struct isis *isis, struct circuit *circuit, uint64_t system, enum need_kind kind,
               unsigned lasts_s, const char *text);
void need_meet(struct isis *isis, struct circuit *circuit, uint64_t system, enum need_kind kind);
/* After a hello that was accepted. */
void needs_review(struct isis *isis, struct circuit *circuit, struct adjacency *adjacency,
                  const struct pdu *hello);
uint64_t needs_run(struct isis *isis, struct circuit *circuit);

/* lan.c */
void lan_elect(struct isis *isis, struct circuit *circuit);
bool lan_is_designated(const struct isis *isis, const struct circuit *circuit);
bool lan_outranks_us(const struct circuit *circuit, const struct adjacency *adjacency);

/* update.c */
struct lsp_entry update_entry_of(const struct isis *isis, const struct lsp *lsp);
/* Positive if `theirs` is the newer, 0 if they are the same. */
int update_compare(const struct lsp_entry *theirs, const struct lsp *ours);
/* For the same version: issues an LSP of ours anew if the neighbour's copy is much older. */
void update_check_age(struct isis *isis, const struct lsp_entry *theirs, const struct lsp *ours);
void update_receive(struct isis *isis, struct circuit *circuit, uint64_t sender, struct pdu *pdu);
/* Stores and floods an LSP that was composed here. */
void update_originate(struct isis *isis, struct composer *composed);
void update_purge(struct isis *isis, uint64_t id, uint32_t sequence);
/* After a change of the metric style. */
void update_reread_all(struct isis *isis);
/* Its next deadline is `ageing_ms`, which storing an LSP may bring forward. */
void update_run(struct isis *isis);

/* flood.c */
enum {
    /* As RFC 9681 proposes. Acknowledgements thus keep out of the way of a flood's SPF runs. */
    ACKNOWLEDGE_DELAY_MS = 200
};

/* What we can take, and the most that we send. */
extern const struct flooding_limits flood_own_limits;

/* RFC 9681 section 4: each value holds until the neighbour gives another. */
void flood_hear_limits(struct adjacency *adjacency, const struct flooding_limits *limits);
void flood_reset(struct circuit *circuit);
/* Sees to it that a new neighbour ends up with our database. */
void flood_synchronize(struct isis *isis, struct circuit *circuit);
void flood_set(struct circuit *circuit, const struct lsp *lsp);
void flood_clear(struct circuit *circuit, const struct lsp *lsp);
/* Like flood_set(), unless the LSP was just sent and may have crossed the neighbour's request. */
void flood_offer(struct circuit *circuit, const struct lsp *lsp);
void flood_transmit(struct isis *isis, struct circuit *circuit, struct lsp *lsp);
uint64_t flood_run(struct isis *isis, struct circuit *circuit);

/* snp.c */
void snp_receive(struct isis *isis, struct circuit *circuit, struct pdu *pdu);
/* Acknowledges an LSP or, by naming an older version, asks for it. */
void snp_mention(struct isis *isis, struct circuit *circuit, struct lsp_entry entry);
uint64_t snp_run(struct isis *isis, struct circuit *circuit);

/* own_lsp.c */
struct own_lsp *own_lsp_new(const struct isis_config *config);
void own_lsp_free(struct own_lsp *own);
/* An adjacency, a circuit or a setting changed. */
void own_lsp_review(struct isis *isis);
/* Issues this LSP of ours again above `seen`, even if it is unchanged, or purges it if we have
 * none. */
void own_lsp_reissue(struct isis *isis, uint64_t id, uint32_t seen);
uint64_t own_lsp_run(struct isis *isis);

/* restart.c */
void restart_begin(struct isis *isis);
void restart_begin_circuit(struct isis *isis, struct circuit *circuit);
/* Acts on a neighbour's restart signal, and sets the holding timer accordingly. */
void restart_help(struct isis *isis, struct circuit *circuit, struct adjacency *adjacency,
                  const struct hello *hello);
/* May delete the adjacency. */
void restart_hear_answer(struct isis *isis, struct circuit *circuit, struct adjacency *adjacency,
                         const struct hello *hello);
void restart_note_csnp(struct isis *isis, struct circuit *circuit, const struct snp *csnp);
uint64_t restart_run(struct isis *isis);
