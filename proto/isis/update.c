/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Which LSPs enter and leave the database: receipt, purging and ageing (ISO 10589 7.3.15, 16). */
#include "proto/isis/internal.h"

#include "proto/isis/checksum.h"

enum {
    ZERO_AGE_LIFETIME_MS = 60000,
    FULL_WAIT_MS = 60000, /* ISO 10589 7.3.19's waitingTime */
    AGEING_GAP_MS = 200,  /* between scans of the database */
    LAN_REPAIR_MS = 1000,
    EXHAUSTION_MARGIN_MS = 5000,
    LEAST_AGE_SLACK_S = 10,
};

uint16_t isis_lifetime_s(const struct isis *isis, const struct lsp *lsp)
{
    if (lsp->purged)
        return 0;
    return lsp->expires_ms > isis->now_ms ? howmany(lsp->expires_ms - isis->now_ms, 1000) : 1;
}

struct lsp_entry update_entry_of(const struct isis *isis, const struct lsp *lsp)
{
    return (struct lsp_entry){lsp->id, lsp->sequence, lsp->checksum, isis_lifetime_s(isis, lsp)};
}

/*
 * Two versions with one sequence number come from two runs of their source. The checksum picks
 * one for all routers; either it is the source's own, or the source sees it and issues a newer.
 */
int update_compare(const struct lsp_entry *theirs, const struct lsp *ours)
{
    if (theirs->sequence != ours->sequence)
        return COMPARE(theirs->sequence, ours->sequence);
    if (theirs->lifetime_s == 0 || ours->purged)
        return COMPARE(theirs->lifetime_s == 0, ours->purged);
    return COMPARE(theirs->checksum, ours->checksum);
}

/*
 * A cold start can repeat an LSP of the earlier run to the byte. The network then keeps its old
 * copy, which would expire before we refresh ours.
 */
void update_check_age(struct isis *isis, const struct lsp_entry *theirs, const struct lsp *ours)
{
    unsigned slack_s = MAX(isis->config.lsp_lifetime_s / 8, LEAST_AGE_SLACK_S);

    if (ours->originated && theirs->lifetime_s + slack_s < isis_lifetime_s(isis, ours))
        own_lsp_reissue(isis, ours->id, 0);
}

static uint64_t time_to_keep_ms(const struct isis *isis, const struct pdu *pdu)
{
    const struct isis_config *config = &isis->config;
    bool own = pdu->source == config->system;

    /* 7.3.16.1: before counting starts over, all others must have forgotten the last purge. */
    if (pdu->lsp.lifetime_s == 0)
        return ZERO_AGE_LIFETIME_MS +
               (own && pdu->lsp.sequence == UINT32_MAX ? EXHAUSTION_MARGIN_MS : 0);
    /* RFC 7987 section 2: neither checksum nor digest covers the lifetime, so it may be corrupt. */
    if (config->extends_lifetimes && !own)
        return MAX(pdu->lsp.lifetime_s, config->lsp_lifetime_s) * 1000ull;
    return pdu->lsp.lifetime_s * 1000ull;
}

/* Our own are refreshed with a quarter of their life left. */
static uint64_t ageing_deadline(const struct isis *isis, const struct lsp *lsp)
{
    uint64_t margin_ms = lsp->originated ? isis->config.lsp_lifetime_s * 1000ull / 4 : 0;

    return lsp->expires_ms - MIN(margin_ms, lsp->expires_ms);
}

static struct lsp *store_and_flood(struct isis *isis, struct pdu *pdu, bool originated)
{
    bool purged = pdu->lsp.lifetime_s == 0;
    struct lsp fresh = {
        .id = pdu->lsp.id,
        .sequence = pdu->lsp.sequence,
        .checksum = pdu->lsp.checksum,
        .purged = purged,
        .originated = originated && !purged,
        .expires_ms = isis->now_ms + time_to_keep_ms(isis, pdu),
        .length = pdu->length,
        .pdu = xmemdup(pdu->bytes, pdu->length),
    };

    if (!purged) {
        metrics_select(&pdu->content, isis->config.metric_style);
        fresh.content = pdu->content;
        pdu->content = (struct lsp_content){0};
    }

    struct lsp *lsp = lsdb_store(&isis->lsdb, &fresh);
    isis->ageing_ms = MIN(isis->ageing_ms, ageing_deadline(isis, lsp));
    ARRAY_EACH(circuit, isis->circuits) {
        if (circuit_has_neighbor_up(*circuit))
            flood_set(*circuit, lsp);
        /* Nobody acknowledges on a LAN; an early CSNP lets a router that missed it ask. */
        if (lan_is_designated(isis, *circuit))
            (*circuit)->flood.csnp_ms =
                MIN((*circuit)->flood.csnp_ms, isis->now_ms + LAN_REPAIR_MS);
    }
    return lsp;
}

void update_reread_all(struct isis *isis)
{
    ARRAY_EACH(stored, isis->lsdb.lsps) {
        struct lsp fresh = **stored;
        struct pdu pdu;

        if (fresh.purged)
            continue;
        fresh.pdu = xmemdup(fresh.pdu, fresh.length);
        pdu_decode(&pdu, fresh.pdu, fresh.length, &(struct error){0});
        metrics_select(&pdu.content, isis->config.metric_style);
        fresh.content = pdu.content;
        pdu.content = (struct lsp_content){0};
        pdu_free(&pdu);
        lsdb_store(&isis->lsdb, &fresh);
    }
}

/* Reading it back means that our own LSP enters the database exactly as it does elsewhere. */
void update_originate(struct isis *isis, struct composer *composed)
{
    struct error error;
    struct pdu pdu;

    compose_end(composed);
    if (pdu_decode(&pdu, composed->storage, composed->out.length, &error))
        store_and_flood(isis, &pdu, true);
    else
        isis_report(isis, LOG_LEVEL_ERROR, "composed an LSP that cannot be read: %s",
                    error.message);
    pdu_free(&pdu);
}

/* `from` is the neighbour whose purge this stands in for, or 0. */
static void issue_purge(struct isis *isis, uint64_t id, uint32_t sequence, uint64_t from)
{
    const struct isis_config *config = &isis->config;
    struct composer pdu;

    compose_lsp_begin(&pdu, &(struct lsp_entry){.id = id, .sequence = sequence}, false,
                      &config->keys);
    if (!config->anonymous_purges) {
        compose_purge_originator(&pdu, config->system, from);
        if (config->hostname[0])
            compose_tlv(&pdu, TLV_HOSTNAME, config->hostname, strlen(config->hostname));
    }
    update_originate(isis, &pdu);
}

void update_purge(struct isis *isis, uint64_t id, uint32_t sequence)
{
    issue_purge(isis, id, sequence, 0);
    isis->counters.purges_originated++;
}

/* RFC 6232 section 3: a purge that names nobody gains our name and its sender's. */
static struct lsp *accept_newer(struct isis *isis, uint64_t sender, struct pdu *pdu)
{
    bool signed_alike = (pdu->authentication != NULL) == (isis->config.keys.count > 0);

    if (pdu->lsp.lifetime_s || pdu->has_extras || !signed_alike || isis->config.anonymous_purges)
        return store_and_flood(isis, pdu, false);
    issue_purge(isis, pdu->lsp.id, pdu->lsp.sequence, sender);
    return lsdb_find(&isis->lsdb, pdu->lsp.id);
}

static void acknowledge(struct isis *isis, struct circuit *circuit, const struct lsp_entry *entry)
{
    if (!circuit->config.broadcast)
        snp_mention(isis, circuit, *entry);
}

static bool has_room(struct isis *isis, struct circuit *circuit, uint64_t id)
{
    if (isis->lsdb.lsps.count < isis->config.max_lsps)
        return true;
    isis_fault(isis, circuit, FAULT_LIMIT,
               "no room for LSP %s: the database holds max-lsps = %zu, so this router declares "
               "itself overloaded",
               lsp_id_format(id).text, isis->config.max_lsps);
    if (!isis->full_until_ms)
        own_lsp_review(isis);
    isis->full_until_ms = isis->now_ms + FULL_WAIT_MS;
    isis->ageing_ms = MIN(isis->ageing_ms, isis->full_until_ms);
    return false;
}

void update_receive(struct isis *isis, struct circuit *circuit, uint64_t sender, struct pdu *pdu)
{
    const struct lsp_entry *entry = &pdu->lsp;
    bool purge = entry->lifetime_s == 0;

    if (!purge && !checksum_is_right(pdu->bytes, pdu->length)) {
        isis_fault(isis, circuit, FAULT_CHECKSUM, "discarded LSP %s: its checksum is wrong",
                   lsp_id_format(entry->id).text);
        return;
    }
    if (entry->sequence == 0 && !purge) {
        isis_fault(isis, circuit, FAULT_MALFORMED,
                   "discarded a malformed PDU: LSP %s with sequence number 0",
                   lsp_id_format(entry->id).text);
        return;
    }

    struct lsp *ours = lsdb_find(&isis->lsdb, entry->id);
    int order = ours ? update_compare(entry, ours) : 1;
    bool own = pdu->source == isis->config.system && !isis->restarting;

    if (order > 0 && pdu->skipped)
        isis_fault(isis, circuit, FAULT_MALFORMED, "ignored a malformed TLV %u in LSP %s",
                   pdu->first_skipped_type, lsp_id_format(entry->id).text);
    if (order == 0)
        update_check_age(isis, entry, ours);
    if (order < 0) {
        flood_offer(circuit, ours);
    } else if (!ours && purge) {
        acknowledge(isis, circuit, entry); /* 7.3.16.4 a: and not kept */
    } else if (!ours && !has_room(isis, circuit, entry->id)) {
        return;
    } else if (order > 0 && own && (!purge || ours->originated)) {
        /* 7.3.16.1: it is from an earlier run, or from an impostor. */
        acknowledge(isis, circuit, entry);
        own_lsp_reissue(isis, entry->id, entry->sequence);
    } else {
        flood_clear(circuit, order > 0 ? accept_newer(isis, sender, pdu) : ours);
        acknowledge(isis, circuit, entry);
    }
}

static void age(struct isis *isis, struct lsp *lsp)
{
    if (lsp->originated) {
        own_lsp_reissue(isis, lsp->id, 0);
    } else if (!lsp->purged) {
        update_purge(isis, lsp->id, lsp->sequence);
    } else {
        if (lsp->id >> 16 == isis->config.system)
            own_lsp_review(isis); /* its sequence numbers may have run out, and can start over */
        ARRAY_EACH(circuit, isis->circuits)
            flood_clear(*circuit, lsp);
        lsdb_remove(&isis->lsdb, lsp);
    }
}

void update_run(struct isis *isis)
{
    if (isis->now_ms < isis->ageing_ms)
        return;
    if (isis->full_until_ms && isis->full_until_ms <= isis->now_ms) {
        isis->full_until_ms = 0;
        own_lsp_review(isis);
    }

    isis->ageing_ms = isis->full_until_ms ? isis->full_until_ms : ISIS_NEVER;
    for (size_t i = isis->lsdb.lsps.count; i-- > 0;) {
        struct lsp *lsp = isis->lsdb.lsps.items[i];
        uint64_t deadline = ageing_deadline(isis, lsp);

        if (deadline <= isis->now_ms)
            age(isis, lsp);
        else
            isis->ageing_ms = MIN(isis->ageing_ms, MAX(deadline, isis->now_ms + AGEING_GAP_MS));
    }
}
