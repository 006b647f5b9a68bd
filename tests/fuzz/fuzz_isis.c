/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * PDUs into a live router with a neighbour on each link, and routes from what it then believes.
 * The input is a byte of options, and records of a control byte, a length byte and a PDU.
 */
#include "tests/fuzz/fuzz.h"

#include "daemon/spf/paths.h"
#include "proto/isis/checksum.h"
#include "tests/isis/rig.h"

enum {
    OPTION_RESTARTING = 1,
    OPTION_KEYS = 2,
    OPTION_SMALL_DATABASE = 4,

    CONTROL_CIRCUIT = 0x03,
    CONTROL_MEND = 0x04, /* the length and the checksum, which no fuzzer would guess */
    CONTROL_PAUSE_SHIFT = 6,
};

static void compute_routes(struct isis *isis, struct paths *paths)
{
    struct snapshot *snapshot = isis_snapshot(isis);
    struct spf_route route;

    paths_compute(paths, snapshot, true);
    for (uint32_t i = 0; i < snapshot->destinations->count; i++) {
        if (!snapshot->destinations->items[i].serial)
            continue;
        paths_route(paths, &snapshot->destinations->items[i], &route);
        assert(!route.count || paths_depth(paths, &snapshot->destinations->items[i]) > 0);
        for (uint32_t hop = 0; hop < route.count; hop++)
            assert(snapshot->hops[route.arcs[hop]].serial);
    }
    snapshot_drop(snapshot);
}

static void deliver(struct rig *rig, unsigned control, struct reader record)
{
    static const unsigned pauses_ms[] = {0, 10, 2000, 70000};
    struct circuit *circuits[] = {rig->left, rig->right, rig->lan, rig->lan};
    uint8_t *pdu = xmemdup(record.at, record.left);

    if (control & CONTROL_MEND && record.left >= LSP_HEADER_SIZE && pdu[4] == PDU_LSP) {
        store_uint(pdu + pdu_length_offset(PDU_LSP), record.left, 2);
        checksum_set(pdu, record.left);
    }
    isis_receive(rig->isis, circuits[control & CONTROL_CIRCUIT],
                 MAC_OF(1 + (control & CONTROL_CIRCUIT)), pdu, record.left);
    free(pdu);
    rig_wait(rig, pauses_ms[control >> CONTROL_PAUSE_SHIFT]);
    rig_forget_sent(rig);
}

bool fuzz_one(const uint8_t *bytes, size_t length)
{
    struct reader input = {bytes, length, false};
    unsigned options = read_uint(&input, 1);
    struct isis_config config = rig_config();
    struct paths paths;
    struct rig rig;

    if (options & OPTION_KEYS)
        config.keys =
            (struct keychain){2, {{KEY_HMAC_MD5, 0, "a"}, {KEY_HMAC_SHA_256, 1, "b"}}, true};
    if (options & OPTION_SMALL_DATABASE)
        config.max_lsps = 4;
    rig_start(&rig, &config, options & OPTION_RESTARTING);
    paths_init(&paths, NULL, 0);
    rig_meet(&rig, rig.left, 1);
    rig_meet(&rig, rig.right, 2);
    rig_meet(&rig, rig.lan, 3);
    for (int records = 0; input.left && records < 16; records++) {
        unsigned control = read_uint(&input, 1);

        deliver(&rig, control, read_counted(&input));
        compute_routes(rig.isis, &paths);
    }

    bool accepted = rig.isis->counters.faults[FAULT_MALFORMED] == 0;
    paths_free(&paths);
    rig_stop(&rig);
    return accepted;
}

void fuzz_seeds(struct seeds *seeds)
{
    const struct lsp_entry entries[] = {{LSP_OF(1, 0), 9, 1, 100}, {LSP_OF(US, 0), 1, 1, 100}};
    const struct {
        unsigned circuit;
        struct bytes pdu;
    } records[] = {
        {0, make_lsp(LSP_OF(1, 0), 1, 100,
                     BYTES(LINK_TO(US, 1), LINK_TO(2, 0), PREFIX_10_0(1), 137, 2, 'r', '1'))},
        {1, make_lsp(LSP_OF(2, 0), 1, 60, BYTES(LINK_TO(US, 1), LINK_TO(1, 1), PREFIX_10_0(1)))},
        {2, make_lsp(LSP_OF(3, 0), 1, 900,
                     BYTES(22, 17, 0, 0, 0, 0, 0, US, 3, 0, 0, 5, 6, 9, 4, 0x4c, 0, 0, 0, 236, 8, 0,
                           0, 0, 1, 0, 16, 0x20, 1, 250, 8, 2, 0x4d, 0x43, 3, 1, 2, 3, 4))},
        {0, make_lsp(LSP_OF(US, 0), UINT32_MAX - 1, 100, BYTES(10, 17, 54, [18] = 0))},
        {1, make_lsp(LSP_OF(1, 0), 1, 0, BYTES(137, 1, 'x'))},
        {0, make_snp(PDU_CSNP, 1, entries, LENGTH_OF(entries))},
        {2, make_snp(PDU_PSNP, 3, entries, 1)},
        {3, make_lan_hello(4, 100, node_id(4, 1))},
        {0, make_hello(1, 30,
                       BYTES(240, 15, 1, 0, 0, 0, 7, 0, 0, 0, 0, 0, US, 0, 0, 0, 1, 211, 1,
                             RESTART_REQUEST))},
        {1, make_hello(2, 30, BYTES(211, 3, RESTART_ACK, 0, 9, 232, 16, 0xfe, 0x80, [22] = 1))},
    };

    for (unsigned options = 0; options < 8; options++) {
        struct writer seed = {(uint8_t[2048]){options}, 2048, 1, false};

        for (size_t i = 0; i < LENGTH_OF(records); i++) {
            write_uint(&seed, records[i].circuit | CONTROL_MEND | i % 3 << CONTROL_PAUSE_SHIFT, 1);
            write_uint(&seed, records[i].pdu.length, 1);
            write_bytes(&seed, records[i].pdu.items, records[i].pdu.length);
        }
        seeds_add(seeds, seed.bytes, seed.length);
    }
}
