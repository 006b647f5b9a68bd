/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The router as a whole: its circuits, and handing each input and timer to the right process. */
#include "proto/isis/internal.h"

#include <stdarg.h>
#include <stdio.h>

#include "lsdb/publish.h"

enum {
    FAULT_REPORT_INTERVAL_MS = 10000,
    FAULT_RECOVERY_MS = 60000, /* without another */
    /* A refused LSP comes again within this time, for as long as its sender lacks our answer. */
    REFUSED_LSP_S = 30,
};

const char *isis_fault_name(enum isis_fault fault)
{
    static const char *const names[FAULT_COUNT] = {
        [FAULT_MALFORMED] = "malformed",
        [FAULT_CHECKSUM] = "checksum",
        [FAULT_AUTHENTICATION] = "authentication",
        [FAULT_MISMATCH] = "mismatch",
        [FAULT_DUPLICATE_ID] = "duplicate_id",
        [FAULT_LIMIT] = "limit",
        [FAULT_MTU] = "mtu",
    };

    return names[fault];
}

struct router_name isis_name_of(const struct isis *isis, uint64_t system)
{
    const char *hostname = lsdb_hostname(&isis->lsdb, system);
    struct router_name name;

    snprintf(name.text, sizeof(name.text), "%s",
             hostname ? hostname : system_id_format(system).text);
    return name;
}

void isis_report(struct isis *isis, enum log_level level, const char *format, ...)
{
    char text[768];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(text, sizeof(text), format, arguments);
    va_end(arguments);
    isis->io.report(isis->io.context, level, text);
}

void isis_fault(struct isis *isis, struct circuit *circuit, enum isis_fault fault,
                const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(circuit->last_fault.message, sizeof(circuit->last_fault.message), format, arguments);
    va_end(arguments);
    circuit->last_fault_ms = isis->now_ms;
    isis->counters.faults[fault]++;
    circuit->faults[fault]++;
    if (isis->now_ms >= circuit->quiet_until_ms[fault]) {
        circuit->quiet_until_ms[fault] = isis->now_ms + FAULT_REPORT_INTERVAL_MS;
        isis_report(isis, LOG_LEVEL_WARNING, "%s: %s", circuit->config.name,
                    circuit->last_fault.message);
    }
}

void isis_refuse(struct isis *isis, struct circuit *circuit, uint64_t system, enum need_kind kind,
                 unsigned lasts_s, const char *text)
{
    enum isis_fault fault = kind == NEED_HELLO_SECRET || kind == NEED_DOMAIN_SECRET
                                ? FAULT_AUTHENTICATION
                                : FAULT_MISMATCH;

    isis->counters.faults[fault]++;
    circuit->faults[fault]++;
    need_note(isis, circuit, system, kind, lasts_s, text);
}

void isis_send(struct isis *isis, struct circuit *circuit, struct composer *pdu)
{
    compose_end(pdu);
    if (pdu->out.overrun) {
        isis_fault(isis, circuit, FAULT_MTU, "the MTU of %u is too small for IS-IS",
                   circuit->link.mtu);
        return;
    }
    isis->counters.pdus_sent++;
    isis->io.send(isis->io.context, circuit, pdu->out.bytes, pdu->out.length);
}

uint64_t isis_jittered(struct isis *isis, uint64_t interval_ms)
{
    return isis->now_ms + interval_ms - random_below(&isis->random, interval_ms / 4 + 1);
}

struct isis *isis_new(const struct isis_config *config, const struct isis_io *io, bool restarting,
                      uint64_t now_ms)
{
    struct isis *isis = xcalloc(1, sizeof(*isis));

    isis->config = *config;
    isis->io = *io;
    isis->random.state = config->system ^ now_ms << 32;
    isis->now_ms = now_ms;
    isis->ageing_ms = ISIS_NEVER;
    isis->own = own_lsp_new(config);
    lsdb_init(&isis->lsdb, config->system);
    if (restarting)
        restart_begin(isis);
    else if (config->startup_overload_s)
        isis->starting_until_ms = now_ms + config->startup_overload_s * 1000ull;
    return isis;
}

static void free_circuit(struct circuit *circuit)
{
    flood_reset(circuit);
    free(circuit->adjacencies.items);
    free(circuit->needs.items);
    free(circuit->failed_by_bfd.items);
    free(circuit);
}

void isis_free(struct isis *isis)
{
    if (!isis)
        return;
    ARRAY_EACH(circuit, isis->circuits)
        free_circuit(*circuit);
    own_lsp_free(isis->own);
    lsdb_free(&isis->lsdb);
    free(isis->circuits.items);
    free(isis->awaited_lsps.items);
    free(isis);
}

static void change_metric_style(struct isis *isis)
{
    update_reread_all(isis);
    ARRAY_EACH(circuit, isis->circuits)
        while ((*circuit)->adjacencies.count > isis_max_lan_neighbors(isis))
            adjacency_set_state(isis, *circuit, (*circuit)->adjacencies.items, ADJACENCY_DOWN,
                                "the LAN has too many routers for transition metrics");
}

void isis_configure(struct isis *isis, const struct isis_config *config)
{
    bool other_style = config->metric_style != isis->config.metric_style;

    if (!keychain_equal(&isis->config.keys, &config->keys))
        ARRAY_EACH(lsp, isis->lsdb.lsps)
            if ((*lsp)->originated)
                own_lsp_reissue(isis, (*lsp)->id, 0);
    isis->config = *config;
    if (other_style)
        change_metric_style(isis);
    own_lsp_review(isis);
}

bool isis_is_overloaded(const struct isis *isis)
{
    return isis->config.overload || isis->full_until_ms || isis->starting_until_ms;
}

/* RFC 3277: transit traffic waits until other protocols, such as BGP, have their routes. */
static uint64_t run_startup(struct isis *isis)
{
    if (isis->starting_until_ms > isis->now_ms && isis->config.startup_overload_s)
        return isis->starting_until_ms;
    if (isis->starting_until_ms) {
        isis_report(isis, LOG_LEVEL_INFO, "the overload on start-up has ended");
        isis->starting_until_ms = 0;
        own_lsp_review(isis);
    }
    return ISIS_NEVER;
}

void isis_set_time(struct isis *isis, uint64_t now_ms)
{
    isis->now_ms = now_ms;
}

static uint8_t free_pseudonode(const struct isis *isis)
{
    bool taken[ISIS_MAX_LANS + 1] = {false};
    uint8_t number = 1;

    ARRAY_EACH(circuit, isis->circuits)
        taken[(*circuit)->pseudonode] = true;
    while (number < ISIS_MAX_LANS && taken[number])
        number++;
    return number;
}

struct circuit *isis_add_circuit(struct isis *isis, const struct circuit_config *config)
{
    struct circuit *circuit = xcalloc(1, sizeof(*circuit));

    circuit->config = *config;
    circuit->pseudonode = config->broadcast ? free_pseudonode(isis) : 0;
    flood_reset(circuit);
    ARRAY_PUSH(isis->circuits, circuit);
    return circuit;
}

void isis_configure_circuit(struct isis *isis, struct circuit *circuit,
                            const struct circuit_config *config)
{
    circuit->config = *config;
    if (!config->bfd)
        adjacency_release_all(isis, circuit);
    lan_elect(isis, circuit);
    hello_hurry(circuit);
    own_lsp_review(isis);
}

static bool same_addresses(const struct addresses *a, const struct addresses *b)
{
    return a->count == b->count && memcmp(a->items, b->items, a->count * sizeof(*a->items)) == 0;
}

void isis_set_link(struct isis *isis, struct circuit *circuit, const struct circuit_link *link)
{
    struct circuit_link old = circuit->link;

    if (old.up && (!link->up || link->ifindex != old.ifindex))
        adjacency_drop_all(isis, circuit, "the link went down");
    circuit->link = *link;
    if (!link->up) {
        circuit->restart = (struct restart_state){0};
        return;
    }
    if (!old.up)
        restart_begin_circuit(isis, circuit);
    if (link->mtu != old.mtu && circuit_pdu_limit(circuit) < isis->config.lsp_size)
        isis_report(isis, LOG_LEVEL_WARNING,
                    "%s: an LSP of %u bytes cannot fit its MTU of %u; raise the MTU, or lower "
                    "lsp-size on every router",
                    circuit->config.name, isis->config.lsp_size, link->mtu);
    if (link->mtu > old.mtu && circuit_has_neighbor_up(circuit)) {
        circuit->last_fault.message[0] = '\0';
        flood_synchronize(isis, circuit);
    }

    if (!old.up || link->ifindex != old.ifindex || link->mac != old.mac || link->mtu != old.mtu ||
        link->unrouted != old.unrouted || !same_addresses(&link->ipv4, &old.ipv4) ||
        !same_addresses(&link->ipv6, &old.ipv6)) {
        ARRAY_EACH(adjacency, circuit->adjacencies)
            adjacency_update_hop(isis, circuit, adjacency);
        lan_elect(isis, circuit);
        hello_hurry(circuit);
        own_lsp_review(isis);
    }
}

/* A hello that knows no neighbour makes each of them drop its adjacency at once. */
void isis_close_link(struct isis *isis, struct circuit *circuit, const char *reason)
{
    unsigned hello_ms = circuit->config.hello_ms;

    adjacency_drop_all(isis, circuit, reason);
    circuit->restart = (struct restart_state){0};
    circuit->config.hello_ms = 1;
    if (circuit->link.up)
        hello_send(isis, circuit, &(struct restart_signal){0});
    circuit->config.hello_ms = hello_ms;
    circuit->link = (struct circuit_link){0};
}

void isis_remove_circuit(struct isis *isis, struct circuit *circuit)
{
    size_t at = 0;

    isis_close_link(isis, circuit, "the interface left the configuration");
    while (isis->circuits.items[at] != circuit)
        at++;
    ARRAY_REMOVE(isis->circuits, at);
    free_circuit(circuit);
}

void isis_leave(struct isis *isis)
{
    ARRAY_EACH(lsp, isis->lsdb.lsps) {
        if (!(*lsp)->originated)
            continue;
        update_purge(isis, (*lsp)->id, (*lsp)->sequence);
        ARRAY_EACH(circuit, isis->circuits)
            if (circuit_has_neighbor_up(*circuit))
                flood_transmit(isis, *circuit, *lsp);
    }
    ARRAY_EACH(circuit, isis->circuits)
        isis_close_link(isis, *circuit, "this router is stopping");
}

/* ISO 10589 7.3.15.1: only a neighbour with an adjacency may change the database. */
static struct adjacency *find_sender(const struct circuit *circuit, uint64_t mac)
{
    ARRAY_EACH(adjacency, circuit->adjacencies)
        if (adjacency->state == ADJACENCY_UP &&
            (!circuit->config.broadcast || adjacency->mac == mac))
            return adjacency;
    return NULL;
}

/* What any PDU must pass. `system` is the neighbour that sent it. */
static bool admit(struct isis *isis, struct circuit *circuit, uint64_t system,
                  const struct pdu *pdu)
{
    bool hello = pdu->kind == KIND_HELLO;
    unsigned lasts_s = hello ? pdu->hello.holding_s : REFUSED_LSP_S;
    struct error error;

    if (!auth_verify(hello ? &circuit->config.keys : &isis->config.keys, pdu, &error)) {
        struct error why = error;

        error_format(&error,
                     "sent %s that fails authentication: %.100s; compare its password with %s",
                     hello                   ? "a hello"
                     : pdu->kind == KIND_LSP ? "an LSP"
                                             : "an SNP",
                     why.message, hello ? "hello-secrets" : "domain-secrets");
        isis_refuse(isis, circuit, system, hello ? NEED_HELLO_SECRET : NEED_DOMAIN_SECRET, lasts_s,
                    error.message);
        return false;
    }
    if (pdu->max_areas != MAX_AREA_ADDRESSES) { /* RFC 3719 section 3.2 */
        error_format(&error,
                     "allows %u area addresses and we allow 3; set its max-area-addresses to 3",
                     pdu->max_areas);
        isis_refuse(isis, circuit, system, NEED_MAX_AREAS, lasts_s, error.message);
        return false;
    }
    if (pdu->kind == KIND_LSP && pdu->source == system && isis->config.keys.count)
        need_meet(isis, circuit, system, NEED_DOMAIN_SECRET);
    return true;
}

static void dispatch(struct isis *isis, struct circuit *circuit, uint64_t mac, struct pdu *pdu)
{
    if (pdu->other_instance)
        return;
    if (pdu->kind == KIND_HELLO) {
        /* A level 1 hello is of interest only if it says that there will be no other. */
        if ((pdu->level != 1 || !(pdu->hello.levels & LEVEL_2)) &&
            admit(isis, circuit, pdu->source, pdu))
            hello_receive(isis, circuit, mac, pdu);
        return;
    }

    struct adjacency *sender = pdu->level == 1 ? NULL : find_sender(circuit, mac);
    if (!sender || !admit(isis, circuit, sender->system, pdu))
        return;
    flood_hear_limits(sender, &pdu->flooding);
    if (pdu->kind == KIND_LSP)
        update_receive(isis, circuit, sender->system, pdu);
    else
        snp_receive(isis, circuit, pdu);
}

void isis_receive(struct isis *isis, struct circuit *circuit, uint64_t source_mac,
                  const uint8_t *bytes, size_t length)
{
    struct error error;
    struct pdu pdu;

    if (!circuit->link.up)
        return;
    isis->counters.pdus_received++;
    if (pdu_decode(&pdu, bytes, length, &error))
        dispatch(isis, circuit, source_mac, &pdu);
    else
        isis_fault(isis, circuit, FAULT_MALFORMED, "discarded a malformed PDU: %s", error.message);
    pdu_free(&pdu);
}

static void lower(uint64_t *deadline, uint64_t other)
{
    *deadline = MIN(*deadline, other);
}

/* In the order in which one step makes work for the next, so that a single pass does it all. */
uint64_t isis_run(struct isis *isis)
{
    uint64_t next = ISIS_NEVER;

    ARRAY_EACH(circuit, isis->circuits)
        lower(&next, adjacency_run(isis, *circuit));
    lower(&next, restart_run(isis));
    lower(&next, run_startup(isis));
    update_run(isis);
    lower(&next, own_lsp_run(isis));
    lower(&next, isis->ageing_ms);
    ARRAY_EACH(at, isis->circuits) {
        struct circuit *circuit = *at;
        if (isis->now_ms - circuit->last_fault_ms > FAULT_RECOVERY_MS)
            circuit->last_fault.message[0] = '\0';
        lower(&next, needs_run(isis, circuit));
        lower(&next, drain_run(isis, circuit));
        if (!circuit->link.up)
            continue;
        lower(&next, hello_run(isis, circuit));
        if (circuit_has_neighbor_up(circuit) && !circuit->hello_urgent) {
            lower(&next, flood_run(isis, circuit));
            lower(&next, snp_run(isis, circuit));
        }
    }
    return next;
}

static void find_hop(void *context, uint32_t link_id, uint64_t system, struct next_hop *hop)
{
    const struct isis *isis = context;

    ARRAY_EACH(circuit, isis->circuits) {
        const struct adjacency *adjacency =
            (*circuit)->config.link_id == link_id ? adjacency_find(*circuit, system) : NULL;
        if (adjacency && adjacency_is_usable(adjacency))
            *hop = adjacency->hop;
    }
}

struct snapshot *isis_snapshot(struct isis *isis)
{
    return lsdb_snapshot(&isis->lsdb, find_hop, isis);
}

uint64_t isis_version(const struct isis *isis)
{
    return isis->lsdb.version + isis->hop_version;
}
