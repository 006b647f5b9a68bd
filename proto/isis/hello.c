/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Hellos, and the handshakes that they carry (ISO 10589 8.2 and 8.4, RFC 5303). */
#include "proto/isis/internal.h"

/* A change of state is told at once, but no neighbour can make us send faster than this. */
enum {
    HELLO_MIN_GAP_MS = 4
};

/* RFC 5303 section 3.2: [our state][the state that the neighbour reports]. */
static const enum adjacency_state handshake[3][3] = {
    [ADJACENCY_DOWN] = {[ADJACENCY_DOWN] = ADJACENCY_INITIALIZING,
                        [ADJACENCY_INITIALIZING] = ADJACENCY_UP,
                        [ADJACENCY_UP] = ADJACENCY_DOWN},
    [ADJACENCY_INITIALIZING] = {[ADJACENCY_DOWN] = ADJACENCY_INITIALIZING,
                                [ADJACENCY_INITIALIZING] = ADJACENCY_UP,
                                [ADJACENCY_UP] = ADJACENCY_UP},
    [ADJACENCY_UP] = {[ADJACENCY_DOWN] = ADJACENCY_INITIALIZING,
                      [ADJACENCY_INITIALIZING] = ADJACENCY_UP,
                      [ADJACENCY_UP] = ADJACENCY_UP},
};

static enum adjacency_state state_of(const struct circuit *circuit,
                                     const struct adjacency *adjacency)
{
    if (adjacency)
        return adjacency->state;
    /* RFC 8706 3.3.1: the answer to a restart request must bring the adjacency straight up. */
    return circuit->restart.requesting ? ADJACENCY_INITIALIZING : ADJACENCY_DOWN;
}

static bool names_another(const struct isis *isis, const struct circuit *circuit,
                          const struct three_way *option)
{
    return (option->has_neighbor && option->neighbor != isis->config.system) ||
           (option->has_neighbor_circuit && option->neighbor_circuit != circuit->config.circuit_id);
}

static enum adjacency_state next_p2p_state(const struct circuit *circuit,
                                           const struct adjacency *adjacency,
                                           const struct hello *hello)
{
    if (!hello->three_way.present)
        return ADJACENCY_UP;
    /* A restarting router claims to be initializing before it has heard us. */
    if (hello->restart.flags & RESTART_REQUEST)
        return handshake[state_of(circuit, adjacency)]
                        [hello->three_way.has_neighbor ? hello->three_way.state : ADJACENCY_DOWN];
    return handshake[state_of(circuit, adjacency)][hello->three_way.state];
}

static enum adjacency_state next_lan_state(const struct circuit *circuit, const struct hello *hello)
{
    ARRAY_EACH(mac, hello->heard)
        if (*mac == circuit->link.mac)
            return ADJACENCY_UP;
    return ADJACENCY_INITIALIZING;
}

/* ISO 10589 8.2.4.2: a neighbour that can no longer be one has no adjacency. */
static void end_adjacency(struct isis *isis, struct circuit *circuit, uint64_t mac,
                          const struct pdu *pdu, const char *reason)
{
    struct adjacency *adjacency = adjacency_find(circuit, pdu->source);

    if (adjacency && (!circuit->config.broadcast || adjacency->mac == mac))
        adjacency_set_state(isis, circuit, adjacency, ADJACENCY_DOWN, reason);
}

static bool is_acceptable(struct isis *isis, struct circuit *circuit, uint64_t mac,
                          const struct pdu *pdu)
{
    struct id_text source = system_id_format(pdu->source);
    bool lan = circuit->config.broadcast;

    if (pdu->source == isis->config.system) {
        isis_fault(
            isis, circuit, FAULT_DUPLICATE_ID,
            "a hello has our system ID %s: the link is looped, or two routers have the same NET",
            source.text);
    } else if (pdu->hello.holding_s == 0) {
        end_adjacency(isis, circuit, mac, pdu, "its hello has a holding time of 0");
    } else if (!(pdu->hello.levels & LEVEL_2)) {
        isis_refuse(isis, circuit, pdu->source, NEED_LEVEL, pdu->hello.holding_s,
                    "runs only level 1 on this link, and we only level 2; enable level 2 there");
        end_adjacency(isis, circuit, mac, pdu, "it no longer runs level 2");
    } else if ((pdu->type == PDU_LAN_HELLO) != lan) {
        isis_refuse(isis, circuit, pdu->source, NEED_NETWORK_TYPE, pdu->hello.holding_s,
                    lan ? "treats this link as point-to-point; give both ends the same network type"
                        : "treats this link as broadcast; give both ends the same network type");
        end_adjacency(isis, circuit, mac, pdu, "it changed the network type");
    } else if (circuit->adjacencies.count >= isis_max_lan_neighbors(isis) &&
               !adjacency_find(circuit, pdu->source)) {
        isis_fault(isis, circuit, FAULT_LIMIT, "ignored %s: a LAN may have %zu neighbours",
                   source.text, isis_max_lan_neighbors(isis));
    } else {
        return true;
    }
    return false;
}

static void remember(struct circuit *circuit, struct adjacency *adjacency, uint64_t mac,
                     const struct pdu *pdu)
{
    const struct hello *hello = &pdu->hello;

    if (adjacency->three_way.circuit != hello->three_way.circuit || adjacency->mac != mac)
        hello_hurry(circuit);
    adjacency->mac = mac;
    adjacency->ipv4 = hello->ipv4;
    adjacency->ipv6 = hello->ipv6;
    adjacency->three_way = hello->three_way;
    adjacency->priority = hello->priority;
    adjacency->longest_hello = MAX(adjacency->longest_hello, pdu->length);
    flood_hear_limits(adjacency, &pdu->flooding);
    if (!(hello->restart.flags & RESTART_REQUEST))
        adjacency->lan_id = hello->lan_id;
}

void hello_receive(struct isis *isis, struct circuit *circuit, uint64_t mac, const struct pdu *pdu)
{
    const struct hello *hello = &pdu->hello;
    bool lan = circuit->config.broadcast;

    if (!is_acceptable(isis, circuit, mac, pdu))
        return;

    struct adjacency *adjacency = adjacency_find(circuit, pdu->source);
    /* RFC 8706 3.2.1: whatever else such a hello says, the adjacency stays. */
    bool helping =
        adjacency && adjacency->state == ADJACENCY_UP && (hello->restart.flags & RESTART_REQUEST);

    if (!lan && !helping && names_another(isis, circuit, &hello->three_way)) {
        isis_fault(isis, circuit, FAULT_MISMATCH,
                   "%s is still shaking hands with another router or circuit",
                   system_id_format(pdu->source).text);
        return;
    }
    /* Of two interfaces on one LAN all pick the same; following both would never come to rest. */
    if (lan && adjacency && mac < adjacency->mac) {
        isis_fault(isis, circuit, FAULT_MISMATCH,
                   "%s speaks from two MAC addresses; the higher one is used until it falls silent",
                   system_id_format(pdu->source).text);
        return;
    }
    if (!lan && !adjacency)
        adjacency_drop_all(isis, circuit, "another router took its place");

    enum adjacency_state state = helping ? ADJACENCY_UP
                                 : lan   ? next_lan_state(circuit, hello)
                                         : next_p2p_state(circuit, adjacency, hello);
    if (state == ADJACENCY_DOWN) {
        hello_hurry(circuit);
        return;
    }
    if (!adjacency)
        adjacency = adjacency_add(isis, circuit, pdu->source, mac);

    /* The neighbour has not heard our last word, so do not make it wait for the next hello. */
    if (state == ADJACENCY_UP && hello->three_way.state == ADJACENCY_INITIALIZING && !helping)
        hello_hurry(circuit);
    remember(circuit, adjacency, mac, pdu);
    adjacency_set_state(isis, circuit, adjacency, state, "it no longer hears us");
    restart_help(isis, circuit, adjacency, hello);
    drain_hear(isis, circuit, adjacency, hello);
    adjacency_update_hop(isis, circuit, adjacency);
    lan_elect(isis, circuit);
    needs_review(isis, circuit, adjacency, pdu);
    restart_hear_answer(isis, circuit, adjacency, hello);
}

/* ISO 10589 8.4.4. The holding time stays, so a designated router has as long to restart. */
static unsigned hello_interval_ms(const struct isis *isis, const struct circuit *circuit)
{
    return circuit->config.hello_ms / (lan_is_designated(isis, circuit) ? 3 : 1);
}

static void compose_handshake(struct composer *pdu, const struct circuit *circuit)
{
    const struct adjacency *adjacency =
        circuit->adjacencies.count ? circuit->adjacencies.items : NULL;
    struct three_way option = {.state = state_of(circuit, adjacency),
                               .has_circuit = true,
                               .circuit = circuit->config.circuit_id};

    if (adjacency && adjacency->three_way.has_circuit) {
        option.has_neighbor = option.has_neighbor_circuit = true;
        option.neighbor = adjacency->system;
        option.neighbor_circuit = adjacency->three_way.circuit;
    }
    compose_three_way(pdu, &option);
}

static void compose_addresses(struct composer *pdu, const struct isis *isis,
                              const struct circuit_link *link)
{
    for (size_t i = 0; i < link->ipv4.count; i++)
        compose_item(pdu, TLV_IPV4_ADDRESSES, link->ipv4.items[i].bytes, 4);
    if (link->ipv4.count == 0 && isis->router_id.family)
        compose_item(pdu, TLV_IPV4_ADDRESSES, isis->router_id.bytes, 4);
    for (size_t i = 0; i < link->ipv6.count; i++)
        compose_item(pdu, TLV_IPV6_ADDRESSES, link->ipv6.items[i].bytes, 16);
}

/*
 * RFC 3719 section 6: padding keeps a link with unequal MTUs from coming up. mcprd 0.3 pads to 1500
 * bytes whatever its MTU, and takes no hello above PDU_MAX_SIZE.
 */
static size_t padded_size(const struct circuit *circuit)
{
    size_t size = MIN(circuit_pdu_limit(circuit), HELLO_MAX_SIZE);

    if (circuit->config.skips_padding ||
        (!circuit->config.broadcast && circuit_has_neighbor_up(circuit)))
        return 0;
    ARRAY_EACH(adjacency, circuit->adjacencies)
        if (adjacency->longest_hello <= PDU_ETHERNET_SIZE)
            size = MIN(size, PDU_MAX_SIZE);
    return size;
}

void hello_send(struct isis *isis, struct circuit *circuit, const struct restart_signal *signal)
{
    const struct circuit_config *config = &circuit->config;
    uint8_t padded[HELLO_MAX_SIZE];
    struct composer pdu;

    compose_begin(&pdu, config->broadcast ? PDU_LAN_HELLO : PDU_P2P_HELLO,
                  circuit_pdu_limit(circuit));
    write_uint(&pdu.out, LEVEL_2, 1);
    write_uint(&pdu.out, isis->config.system, 6);
    write_uint(&pdu.out,
               MIN(howmany(config->hello_ms * config->hello_multiplier, 1000), UINT16_MAX), 2);
    write_uint(&pdu.out, 0, 2);
    if (config->broadcast) {
        write_uint(&pdu.out, config->priority, 1);
        write_uint(&pdu.out,
                   circuit->lan_id ? circuit->lan_id
                                   : node_id(isis->config.system, circuit->pseudonode),
                   7);
    } else {
        write_uint(&pdu.out, config->circuit_id, 1);
    }

    compose_tlvs(&pdu, &config->keys);
    compose_area_and_protocols(&pdu, &isis->config.area, circuit_families(circuit));
    compose_flooding_limits(&pdu, &flood_own_limits, ACKNOWLEDGE_DELAY_MS);
    compose_restart(&pdu, signal);
    if (circuit->drain)
        compose_reverse_metric(&pdu, metrics_max(isis->config.metric_style));
    if (!config->broadcast)
        compose_handshake(&pdu, circuit);
    for (size_t i = 0; config->broadcast && i < circuit->adjacencies.count; i++) {
        uint8_t mac[6];
        store_uint(mac, circuit->adjacencies.items[i].mac, sizeof(mac));
        compose_item(&pdu, TLV_LAN_NEIGHBORS, mac, sizeof(mac));
    }
    compose_addresses(&pdu, isis, &circuit->link);
    compose_padding(&pdu, padded, padded_size(circuit));
    isis_send(isis, circuit, &pdu);
}

void hello_hurry(struct circuit *circuit)
{
    circuit->hello_urgent = true;
}

/* Says whether it sent any: one hello acknowledges one neighbour's restart. */
static bool send_acknowledgements(struct isis *isis, struct circuit *circuit)
{
    bool sent = false;

    ARRAY_EACH(adjacency, circuit->adjacencies) {
        if (!adjacency->owed_ack)
            continue;
        hello_send(
            isis, circuit,
            &(struct restart_signal){.flags = adjacency->owed_ack,
                                     .remaining_s = (adjacency->expires_ms - isis->now_ms) / 1000,
                                     .has_neighbor = true,
                                     .neighbor = adjacency->system});
        adjacency->owed_ack = 0;
        sent = true;
    }
    return sent;
}

uint64_t hello_run(struct isis *isis, struct circuit *circuit)
{
    uint64_t due =
        circuit->hello_urgent ? circuit->last_hello_ms + HELLO_MIN_GAP_MS : circuit->hello_ms;

    if (due > isis->now_ms)
        return due;
    if (!send_acknowledgements(isis, circuit))
        hello_send(
            isis, circuit,
            &(struct restart_signal){.flags = circuit->restart.requesting ? RESTART_REQUEST : 0});
    circuit->hello_urgent = false;
    circuit->last_hello_ms = isis->now_ms;
    circuit->hello_ms = isis_jittered(isis, hello_interval_ms(isis, circuit));
    return circuit->hello_ms;
}
