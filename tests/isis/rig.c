/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "tests/isis/rig.h"

#include <assert.h>
#include <stdio.h>

static const struct keychain no_keys;

static void keep_pdu(void *context, const struct circuit *circuit, const uint8_t *pdu,
                     size_t length)
{
    struct rig *rig = context;
    struct sent sent = {.circuit = circuit, .at_ms = rig->isis->now_ms};
    bool readable = pdu_decode(&sent.pdu, xmemdup(pdu, length), length, &(struct error){0});

    assert(readable && length + LLC_SIZE <= circuit->link.mtu);
    ARRAY_PUSH(rig->sent, sent);
}

static void keep_report(void *context, enum log_level level, const char *text)
{
    struct rig *rig = context;

    (void)level;
    ARRAY_RESERVE(rig->log, rig->log.count + strlen(text) + 2);
    rig->log.count += sprintf(rig->log.items + rig->log.count, "%s\n", text);
}

struct isis_config rig_config(void)
{
    return (struct isis_config){.system = US,
                                .area = {3, {0x49, 0, 1}},
                                .lsp_size = 1397,
                                .hostname = "us",
                                .cores = 2,
                                .lsp_lifetime_s = 1200,
                                .max_lsps = 1000};
}

static struct circuit *add_circuit(struct rig *rig, uint8_t number, bool broadcast)
{
    struct circuit_config config = {.name = {'e', 't', 'h', '0' + number},
                                    .circuit_id = number,
                                    .link_id = number,
                                    .broadcast = broadcast,
                                    .priority = 64,
                                    .metric = 10,
                                    .traits = LINK_TRAITS_NONE,
                                    .hello_ms = 30000,
                                    .hello_multiplier = 3};
    struct circuit_link link = {.up = true,
                                .ifindex = number,
                                .mtu = 1500,
                                .mac = MAC_OF(US),
                                .ipv4 = {1, {{AF_INET, {192, 0, number, US}, 24}}}};
    struct circuit *circuit = isis_add_circuit(rig->isis, &config);

    isis_set_link(rig->isis, circuit, &link);
    return circuit;
}

void rig_start(struct rig *rig, const struct isis_config *config, bool restarting)
{
    *rig = (struct rig){
        .isis = isis_new(config, &(struct isis_io){rig, keep_pdu, keep_report}, restarting, 1000)};
    keep_report(rig, LOG_LEVEL_INFO, "");
    rig->left = add_circuit(rig, 1, false);
    rig->right = add_circuit(rig, 2, false);
    rig->lan = add_circuit(rig, 3, true);
}

void rig_forget_sent(struct rig *rig)
{
    ARRAY_EACH(sent, rig->sent) {
        free((void *)sent->pdu.bytes);
        pdu_free(&sent->pdu);
    }
    ARRAY_FREE(rig->sent);
}

void rig_stop(struct rig *rig)
{
    isis_free(rig->isis);
    rig_forget_sent(rig);
    free(rig->log.items);
}

void rig_wait(struct rig *rig, uint64_t ms)
{
    uint64_t end_ms = rig->isis->now_ms + ms;

    for (uint64_t next_ms; (next_ms = isis_run(rig->isis)) <= end_ms;) {
        assert(next_ms > rig->isis->now_ms);
        isis_set_time(rig->isis, next_ms);
    }
    isis_set_time(rig->isis, end_ms);
}

void rig_hear(struct rig *rig, struct circuit *circuit, uint64_t system, struct bytes pdu)
{
    isis_receive(rig->isis, circuit, MAC_OF(system), pdu.items, pdu.length);
    rig_wait(rig, 5);
}

void rig_meet(struct rig *rig, struct circuit *circuit, uint64_t system)
{
    struct bytes tlvs = BYTES(TLV_THREE_WAY, 5, ADJACENCY_INITIALIZING, 0, 0, 0, 7,
                              TLV_IPV4_ADDRESSES, 4, 192, 0, circuit->link.ifindex, system);

    rig_hear(rig, circuit, system,
             circuit->config.broadcast ? make_lan_hello(system, 1, node_id(system, 1))
                                       : make_hello(system, UINT16_MAX, tlvs));
}

struct bytes bytes_of(struct composer *pdu)
{
    struct bytes bytes = {.length = pdu->out.length};

    compose_end(pdu);
    assert(!pdu->out.overrun);
    memcpy(bytes.items, pdu->out.bytes, bytes.length);
    return bytes;
}

static struct bytes finish(struct composer *pdu, const struct bytes *tlvs)
{
    compose_tlvs(pdu, &no_keys);
    write_bytes(&pdu->out, tlvs->items, tlvs->length);
    return bytes_of(pdu);
}

static void begin_hello(struct composer *pdu, enum pdu_type type, uint64_t system,
                        uint16_t holding_s)
{
    compose_begin(pdu, type, SIZE_MAX);
    write_uint(&pdu->out, LEVEL_2, 1);
    write_uint(&pdu->out, system, 6);
    write_uint(&pdu->out, holding_s, 2);
    write_uint(&pdu->out, 0, 2);
}

struct bytes make_hello(uint64_t system, uint16_t holding_s, struct bytes tlvs)
{
    struct composer pdu;

    begin_hello(&pdu, PDU_P2P_HELLO, system, holding_s);
    write_uint(&pdu.out, 1, 1);
    return finish(&pdu, &tlvs);
}

struct bytes make_lan_hello(uint64_t system, uint8_t priority, uint64_t lan_id)
{
    struct composer pdu;

    begin_hello(&pdu, PDU_LAN_HELLO, system, UINT16_MAX);
    write_uint(&pdu.out, priority, 1);
    write_uint(&pdu.out, lan_id, 7);
    return finish(&pdu, &BYTES(TLV_LAN_NEIGHBORS, 6, 2, 0, 0, 0, 0, US, TLV_IPV4_ADDRESSES, 4, 192,
                               0, 3, system));
}

struct bytes hello_with(struct bytes hello, struct bytes tlvs)
{
    memcpy(hello.items + hello.length, tlvs.items, tlvs.length);
    hello.length += tlvs.length;
    store_uint(hello.items + pdu_length_offset(PDU_P2P_HELLO), hello.length, 2);
    return hello;
}

struct bytes make_lsp(uint64_t id, uint32_t sequence, uint16_t lifetime_s, struct bytes tlvs)
{
    struct composer pdu;

    compose_lsp_begin(&pdu, &(struct lsp_entry){id, sequence, 0, lifetime_s}, false, &no_keys);
    return finish(&pdu, &tlvs);
}

struct bytes make_snp(enum pdu_type type, uint64_t system, const struct lsp_entry *entries,
                      size_t count)
{
    struct composer pdu;

    compose_begin(&pdu, type, SIZE_MAX);
    write_uint(&pdu.out, 0, 2);
    write_uint(&pdu.out, node_id(system, 0), 7);
    if (type == PDU_CSNP) {
        write_uint(&pdu.out, 0, 8);
        write_uint(&pdu.out, UINT64_MAX, 8);
    }
    compose_tlvs(&pdu, &no_keys);
    for (size_t i = 0; i < count; i++)
        compose_lsp_entry(&pdu, &entries[i]);
    return bytes_of(&pdu);
}
