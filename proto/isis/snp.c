/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Sequence number PDUs, which describe, acknowledge and ask for LSPs (ISO 10589 7.3.15.2 to 4). */
#include "proto/isis/internal.h"

enum {
    LAN_CSNP_INTERVAL_MS = 10000,
    /* Not required on a point-to-point link, but it mends whatever went wrong unnoticed. */
    P2P_CSNP_INTERVAL_MS = 60000,
    ENTRIES_PER_TLV = 15,
    MAX_WAITING_ENTRIES = 4096,
};

void snp_mention(struct isis *isis, struct circuit *circuit, struct lsp_entry entry)
{
    struct flood_state *flood = &circuit->flood;

    ARRAY_PUSH(flood->entries, entry);
    flood->psnp_ms =
        MIN(flood->psnp_ms,
            isis->now_ms + (flood->entries.count < MAX_WAITING_ENTRIES ? ACKNOWLEDGE_DELAY_MS : 0));
}

static void request(struct isis *isis, struct circuit *circuit, struct lsp_entry older)
{
    snp_mention(isis, circuit, older);
    circuit->flood.psnp_ms = isis->now_ms;
}

static void compare_entry(struct isis *isis, struct circuit *circuit, const struct lsp_entry *entry)
{
    const struct lsp *ours = lsdb_find(&isis->lsdb, entry->id);

    if (!ours) {
        if (entry->lifetime_s && entry->sequence && entry->checksum)
            request(isis, circuit,
                    (struct lsp_entry){entry->id, 0, entry->checksum, entry->lifetime_s});
        return;
    }

    int order = update_compare(entry, ours);
    if (order < 0) {
        flood_offer(circuit, ours);
    } else if (order > 0) {
        /* Our version stays unacknowledged: if the request is lost, sending it asks again. */
        request(isis, circuit, update_entry_of(isis, ours));
    } else {
        update_check_age(isis, entry, ours);
        if (!circuit->config.broadcast)
            flood_clear(circuit, ours);
    }
}

static int compare_ids(const void *a, const void *b)
{
    return COMPARE(((const struct lsp_entry *)a)->id, ((const struct lsp_entry *)b)->id);
}

static void offer_unmentioned(struct isis *isis, struct circuit *circuit, struct snp *csnp)
{
    const struct lsdb *lsdb = &isis->lsdb;
    size_t entry = 0;

    ARRAY_SORT(csnp->entries, compare_ids);
    for (size_t at = lsdb_position(lsdb, csnp->first_id);
         at < lsdb->lsps.count && lsdb->lsps.items[at]->id <= csnp->last_id; at++) {
        const struct lsp *lsp = lsdb->lsps.items[at];

        while (entry < csnp->entries.count && csnp->entries.items[entry].id < lsp->id)
            entry++;
        if (!lsp->purged &&
            (entry == csnp->entries.count || csnp->entries.items[entry].id != lsp->id))
            flood_offer(circuit, lsp);
    }
}

void snp_receive(struct isis *isis, struct circuit *circuit, struct pdu *pdu)
{
    if (pdu->type == PDU_PSNP && circuit->config.broadcast && !lan_is_designated(isis, circuit))
        return;
    ARRAY_EACH(entry, pdu->snp.entries)
        compare_entry(isis, circuit, entry);
    if (pdu->type == PDU_CSNP) {
        offer_unmentioned(isis, circuit, &pdu->snp);
        restart_note_csnp(isis, circuit, &pdu->snp);
    }
}

static size_t size_limit(const struct isis *isis, const struct circuit *circuit)
{
    return MIN(circuit_pdu_limit(circuit), isis->config.lsp_size);
}

static size_t entries_per_pdu(const struct isis *isis, const struct circuit *circuit)
{
    size_t overhead = pdu_header_size(PDU_CSNP) + AUTH_MAX_TLV_SIZE;
    size_t room = MAX(size_limit(isis, circuit), overhead) - overhead;

    return MAX(room / (2 + ENTRIES_PER_TLV * LSP_ENTRY_SIZE) * ENTRIES_PER_TLV, 1);
}

static void begin(struct composer *pdu, const struct isis *isis, const struct circuit *circuit,
                  enum pdu_type type)
{
    compose_begin(pdu, type, size_limit(isis, circuit));
    write_uint(&pdu->out, 0, 2);
    write_uint(&pdu->out, node_id(isis->config.system, 0), 7);
}

static void send_csnps(struct isis *isis, struct circuit *circuit)
{
    const struct lsdb *lsdb = &isis->lsdb;
    uint64_t first_id = 0;
    size_t at = 0;

    do {
        size_t end = MIN(at + entries_per_pdu(isis, circuit), lsdb->lsps.count);
        uint64_t last_id = end == lsdb->lsps.count ? UINT64_MAX : lsdb->lsps.items[end - 1]->id;
        struct composer pdu;

        begin(&pdu, isis, circuit, PDU_CSNP);
        write_uint(&pdu.out, first_id, 8);
        write_uint(&pdu.out, last_id, 8);
        compose_tlvs(&pdu, &isis->config.keys);
        for (; at < end; at++) {
            struct lsp_entry entry = update_entry_of(isis, lsdb->lsps.items[at]);
            compose_lsp_entry(&pdu, &entry);
        }
        isis_send(isis, circuit, &pdu);
        first_id = last_id + 1;
    } while (at < lsdb->lsps.count);
}

static void send_psnps(struct isis *isis, struct circuit *circuit)
{
    struct flood_state *flood = &circuit->flood;

    for (size_t at = 0; at < flood->entries.count;) {
        size_t end = MIN(at + entries_per_pdu(isis, circuit), flood->entries.count);
        struct composer pdu;

        begin(&pdu, isis, circuit, PDU_PSNP);
        compose_tlvs(&pdu, &isis->config.keys);
        for (; at < end; at++) {
            /* If a newer version has come meanwhile, naming the old one would ask for it again. */
            const struct lsp *ours = lsdb_find(&isis->lsdb, flood->entries.items[at].id);
            struct lsp_entry entry = flood->entries.items[at];
            if (ours && update_compare(&entry, ours) < 0)
                entry = update_entry_of(isis, ours);
            compose_lsp_entry(&pdu, &entry);
        }
        isis_send(isis, circuit, &pdu);
    }
    ARRAY_FREE(flood->entries);
}

uint64_t snp_run(struct isis *isis, struct circuit *circuit)
{
    struct flood_state *flood = &circuit->flood;

    if (flood->csnp_ms <= isis->now_ms) {
        send_csnps(isis, circuit);
        if (!circuit->config.broadcast)
            flood->csnp_ms = isis_jittered(isis, P2P_CSNP_INTERVAL_MS);
        else if (lan_is_designated(isis, circuit))
            flood->csnp_ms = isis_jittered(isis, LAN_CSNP_INTERVAL_MS);
        else
            flood->csnp_ms = ISIS_NEVER;
    }
    if (flood->psnp_ms <= isis->now_ms) {
        send_psnps(isis, circuit);
        flood->psnp_ms = ISIS_NEVER;
    }
    return MIN(flood->csnp_ms, flood->psnp_ms);
}
