/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Electing the designated router of a LAN (ISO 10589 8.4.5). */
#include "proto/isis/internal.h"

static uint64_t rank(uint8_t priority, uint64_t mac)
{
    return (uint64_t)priority << 48 | mac;
}

bool lan_outranks_us(const struct circuit *circuit, const struct adjacency *adjacency)
{
    return rank(adjacency->priority, adjacency->mac) >
           rank(circuit->config.priority, circuit->link.mac);
}

bool lan_is_designated(const struct isis *isis, const struct circuit *circuit)
{
    return circuit->lan_id >> 8 == isis->config.system;
}

static uint64_t elected_lan_id(const struct isis *isis, const struct circuit *circuit)
{
    const struct adjacency *best = NULL;

    ARRAY_EACH(adjacency, circuit->adjacencies)
        if (adjacency->state == ADJACENCY_UP && !adjacency->awaits_bfd &&
            (!best || rank(adjacency->priority, adjacency->mac) > rank(best->priority, best->mac)))
            best = adjacency;
    if (!best)
        return 0;
    if (!lan_outranks_us(circuit, best))
        return node_id(isis->config.system, circuit->pseudonode);
    if (best->lan_id >> 8 == best->system && node_is_lan(best->lan_id))
        return best->lan_id;
    /* The winner does not know yet. Until it does, the old pseudonode is better than none. */
    return circuit->lan_id;
}

void lan_elect(struct isis *isis, struct circuit *circuit)
{
    uint64_t lan_id = circuit->config.broadcast ? elected_lan_id(isis, circuit) : 0;

    if (lan_id == circuit->lan_id)
        return;
    circuit->lan_id = lan_id;
    circuit->flood.csnp_ms = lan_is_designated(isis, circuit) ? isis->now_ms : ISIS_NEVER;
    hello_hurry(circuit);
    own_lsp_review(isis);
    if (lan_id)
        isis_report(isis, LOG_LEVEL_INFO, "%s: the designated router is %s", circuit->config.name,
                    system_id_format(lan_id >> 8).text);
}
