/* SPDX-License-Identifier: GPL-2.0-or-later */
/* For cmocka tests with a rig: setting one up, and questions about what its router did. */
#pragma once

#include "tests/unit.h"

#include "daemon/spf/paths.h"
#include "tests/isis/rig.h"

/* The state is a rig whose router has run, with neighbours 1 on the left and 2 on the right. */
#define rig_test(function) cmocka_unit_test_setup_teardown(function, rig_setup, rig_teardown)

static inline int rig_setup(void **state)
{
    struct isis_config config = rig_config();
    struct rig *rig = *state = xmalloc(sizeof(*rig));

    rig_start(rig, &config, false);
    rig_meet(rig, rig->left, 1);
    rig_meet(rig, rig->right, 2);
    rig_hear(rig, rig->left, 1, make_lsp(LSP_OF(1, 0), 1, 9000, BYTES(LINK_TO(US, 10))));
    rig_forget_sent(rig);
    return 0;
}

static inline int rig_teardown(void **state)
{
    rig_stop(*state);
    free(*state);
    return 0;
}

static inline struct lsp *stored(const struct rig *rig, uint64_t id)
{
    struct lsp *lsp = lsdb_find(&rig->isis->lsdb, id);

    if (!lsp)
        fail_msg("LSP %s is missing", lsp_id_format(id).text);
    return lsp;
}

/* The last PDU of that type on the circuit, and for an LSP with that ID; or NULL. */
static inline const struct pdu *last_sent(const struct rig *rig, const struct circuit *circuit,
                                          enum pdu_type type, uint64_t id)
{
    const struct pdu *found = NULL;

    ARRAY_EACH(sent, rig->sent)
        if (sent->circuit == circuit && sent->pdu.type == type && sent->pdu.lsp.id == id)
            found = &sent->pdu;
    return found;
}

/* Has that neighbour acknowledge the whole database. */
static inline void acknowledge_all(struct rig *rig, struct circuit *circuit, uint64_t system)
{
    ARRAY_EACH(at, rig->isis->lsdb.lsps) {
        const struct lsp *lsp = *at;
        struct lsp_entry entry = {lsp->id, lsp->sequence, lsp->checksum,
                                  isis_lifetime_s(rig->isis, lsp)};
        struct bytes psnp = make_snp(PDU_PSNP, system, &entry, 1);

        isis_receive(rig->isis, circuit, MAC_OF(system), psnp.items, psnp.length);
    }
}

/* Bit N is set if there is a route to 10.0.N.0/24. */
static inline uint32_t routed(struct rig *rig)
{
    struct snapshot *snapshot = isis_snapshot(rig->isis);
    struct spf_route route;
    struct paths paths;
    uint32_t found = 0;

    paths_init(&paths, NULL, 0);
    paths_compute(&paths, snapshot, true);
    for (uint32_t slot = 0; slot < snapshot_slot_count(snapshot); slot++) {
        const struct prefix_entry *entry = snapshot_entry(snapshot, slot);

        if (entry->destination == NO_DESTINATION)
            continue;
        paths_route(&paths, &snapshot->destinations->items[entry->destination], &route);
        found |= (uint32_t)(route.count > 0) << entry->prefix.bytes[2] % 32;
    }
    paths_free(&paths);
    snapshot_drop(snapshot);
    return found;
}
