/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Sending LSPs over one circuit: no faster than the neighbours say that they can take them
 * (RFC 9681), and on a point-to-point link until they are acknowledged.
 */
#include "proto/isis/internal.h"

enum {
    /* An LSP is sent again at the second tick after it went out. */
    RETRANSMIT_TICK_MS = 1500,
    /* Ticks slow down if this many rounds bring no acknowledgement, by up to 2 to the next. */
    PATIENT_ROUNDS = 2,
    MAX_DOUBLINGS = 3,
    /* Whatever a neighbour asks for. */
    LONGEST_INTERVAL_US = 1000000,
    CSNP_AFTER_HELLO_MS = 10,
};

enum flag {
    IDLE,
    ASSUMED, /* to be there, until the next tick or a CSNP says otherwise */
    QUEUED,
    /* From here on it is in flight. */
    SENT,
    OVERDUE, /* sent before the last tick */
    RETRYING,
};

/* A burst fits the default receive buffer of a Linux socket. */
const struct flooding_limits flood_own_limits = {.burst = 32, .interval_us = 62};

void flood_hear_limits(struct adjacency *adjacency, const struct flooding_limits *limits)
{
    struct flooding_limits *kept = &adjacency->flooding;

    kept->burst = limits->burst ?: kept->burst;
    kept->interval_us = MIN(limits->interval_us, LONGEST_INTERVAL_US) ?: kept->interval_us;
    kept->window = limits->window ?: kept->window;
}

/* RFC 9681 section 4.7: on a LAN, the most cautious of each. */
static struct flooding_limits limits_of(const struct circuit *circuit)
{
    struct flooding_limits limits = flood_own_limits;

    limits.window = UINT32_MAX;
    ARRAY_EACH(adjacency, circuit->adjacencies) {
        const struct flooding_limits *asked = &adjacency->flooding;

        if (adjacency->state != ADJACENCY_UP)
            continue;
        limits.burst = MIN(limits.burst, asked->burst ?: UINT32_MAX);
        limits.interval_us = MAX(limits.interval_us, asked->interval_us);
        limits.window = MIN(limits.window, asked->window ?: UINT32_MAX);
    }
    return limits;
}

void flood_reset(struct circuit *circuit)
{
    struct flood_state *flood = &circuit->flood;

    free(flood->flags.items);
    free(flood->fresh.slots.items);
    free(flood->retries.slots.items);
    free(flood->entries.items);
    *flood = (struct flood_state){
        .retransmit_ms = ISIS_NEVER, .psnp_ms = ISIS_NEVER, .csnp_ms = ISIS_NEVER};
}

static enum flag flag_of(const struct flood_state *flood, uint32_t slot)
{
    return slot < flood->flags.count ? flood->flags.items[slot] : IDLE;
}

/* A queue may keep a slot whose flag has moved on; an entry counts only while its flag says so. */
static void set_flag(struct flood_state *flood, uint32_t slot, enum flag flag)
{
    enum flag old = flag_of(flood, slot);

    if (flag == old)
        return;
    ARRAY_EXTEND(flood->flags, slot + 1);
    flood->flags.items[slot] = flag;
    flood->in_flight = flood->in_flight - (old >= SENT) + (flag >= SENT);
    if (flag == QUEUED)
        ARRAY_PUSH(flood->fresh.slots, slot);
    else if (flag == RETRYING)
        ARRAY_PUSH(flood->retries.slots, slot);
}

void flood_set(struct circuit *circuit, const struct lsp *lsp)
{
    set_flag(&circuit->flood, lsp->slot, QUEUED);
}

void flood_offer(struct circuit *circuit, const struct lsp *lsp)
{
    if (flag_of(&circuit->flood, lsp->slot) != SENT)
        flood_set(circuit, lsp);
}

void flood_clear(struct circuit *circuit, const struct lsp *lsp)
{
    if (flag_of(&circuit->flood, lsp->slot) >= SENT)
        circuit->flood.silent_rounds = 0;
    set_flag(&circuit->flood, lsp->slot, IDLE);
}

/*
 * ISO 10589 7.3.17 sets every SRM flag and sends a CSNP. We give the neighbour's CSNP one tick to
 * say what it has, so that a link coming back costs a few packets and not the whole database.
 */
void flood_synchronize(struct isis *isis, struct circuit *circuit)
{
    struct flood_state *flood = &circuit->flood;

    if (circuit->config.broadcast) {
        if (lan_is_designated(isis, circuit))
            flood->csnp_ms = MIN(flood->csnp_ms, isis->now_ms + CSNP_AFTER_HELLO_MS);
        return;
    }
    ARRAY_EACH(lsp, isis->lsdb.lsps)
        if (flag_of(flood, (*lsp)->slot) != QUEUED)
            set_flag(flood, (*lsp)->slot, ASSUMED);
    flood->silent_rounds = 0;
    flood->retransmit_ms = isis->now_ms + RETRANSMIT_TICK_MS;
    flood->csnp_ms = isis->now_ms;
}

void flood_transmit(struct isis *isis, struct circuit *circuit, struct lsp *lsp)
{
    if (lsp->length > circuit_pdu_limit(circuit)) {
        isis_fault(isis, circuit, FAULT_MTU,
                   "LSP %s has %u bytes and cannot fit the MTU of %u; raise the MTU, or lower the "
                   "LSP size of its source",
                   lsp_id_format(lsp->id).text, lsp->length, circuit->link.mtu);
        return;
    }
    /* 7.3.16.3: each hop takes at least a second off, so no LSP can circulate for ever. */
    uint16_t lifetime_s = isis_lifetime_s(isis, lsp);
    store_uint(lsp->pdu + LSP_LIFETIME_OFFSET, lifetime_s > 1 ? lifetime_s - 1 : lifetime_s, 2);
    isis->counters.pdus_sent++;
    isis->io.send(isis->io.context, circuit, lsp->pdu, lsp->length);
}

static void schedule_tick(const struct isis *isis, struct flood_state *flood)
{
    unsigned doublings =
        MIN(MAX(flood->silent_rounds, PATIENT_ROUNDS) - PATIENT_ROUNDS, MAX_DOUBLINGS);

    flood->retransmit_ms =
        MIN(flood->retransmit_ms, isis->now_ms + ((uint64_t)RETRANSMIT_TICK_MS << doublings));
}

static void tick(struct isis *isis, struct flood_state *flood)
{
    bool retrying = false;

    flood->retransmit_ms = ISIS_NEVER;
    for (uint32_t slot = 0; slot < flood->flags.count; slot++) {
        enum flag flag = flag_of(flood, slot);

        if (flag == SENT) {
            set_flag(flood, slot, OVERDUE);
        } else if (flag == OVERDUE || flag == ASSUMED) {
            set_flag(flood, slot, flag == OVERDUE ? RETRYING : QUEUED);
            isis->counters.lsps_retransmitted++;
        }
        retrying |= flag == OVERDUE;
    }
    flood->silent_rounds += retrying;
}

/* Drops stale entries from the front, and says whether any is left. */
static bool has_next(const struct flood_state *flood, struct slot_queue *queue, enum flag flag)
{
    while (queue->head < queue->slots.count &&
           flag_of(flood, queue->slots.items[queue->head]) != flag)
        queue->head++;
    if (queue->head > queue->slots.count / 2) {
        queue->slots.count -= queue->head;
        memmove(queue->slots.items, queue->slots.items + queue->head,
                queue->slots.count * sizeof(*queue->slots.items));
        queue->head = 0;
    }
    return queue->head < queue->slots.count;
}

/* News goes first while the window has room. A retransmission has its place in it already. */
static struct slot_queue *choose_queue(struct flood_state *flood, uint32_t window)
{
    if (flood->in_flight < window && has_next(flood, &flood->fresh, QUEUED))
        return &flood->fresh;
    return has_next(flood, &flood->retries, RETRYING) ? &flood->retries : NULL;
}

/* Returns when the next LSP may go, or ISIS_NEVER if there is none that waits for the time. */
static uint64_t send_burst(struct isis *isis, struct circuit *circuit)
{
    struct flood_state *flood = &circuit->flood;
    struct flooding_limits limits = limits_of(circuit);
    uint64_t now_us = isis->now_ms * 1000;
    uint64_t credit_us = (uint64_t)(limits.burst - 1) * limits.interval_us;

    for (struct slot_queue *queue; (queue = choose_queue(flood, limits.window));) {
        uint32_t slot = queue->slots.items[queue->head];

        if (flood->paid_until_us > now_us + credit_us)
            return howmany(flood->paid_until_us - credit_us, 1000);
        flood->paid_until_us = MAX(flood->paid_until_us, now_us) + limits.interval_us;
        queue->head++;
        flood_transmit(isis, circuit, isis->lsdb.by_slot.items[slot]);
        set_flag(flood, slot, circuit->config.broadcast ? IDLE : SENT);
    }
    return ISIS_NEVER;
}

uint64_t flood_run(struct isis *isis, struct circuit *circuit)
{
    struct flood_state *flood = &circuit->flood;

    if (flood->retransmit_ms <= isis->now_ms)
        tick(isis, flood);

    uint64_t send_ms = send_burst(isis, circuit);
    if (flood->in_flight)
        schedule_tick(isis, flood);
    return MIN(flood->retransmit_ms, send_ms);
}
