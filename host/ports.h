/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The source ports of joins. The port is what puts a subflow on its substrate. */
#pragma once

#include "channel/bands.h"

/* Starts as zeros, apart from the cursors, which may be anything. */
struct ports {
    struct bands bands;
    uint32_t cursor[PLAN_MAX_SUBSTRATES]; /* ports go round, to outlast TIME_WAIT */
    uint8_t reserved[(UINT16_MAX + 1) / 8];
};

/* Reads net.ipv4.ip_local_reserved_ports again. It holds for IPv6 too. */
void ports_read_reserved(struct ports *ports);
/* The next port that selects the substrate toward the peer's port and is not reserved, or 0. */
uint16_t ports_next(struct ports *ports, size_t substrate, uint16_t peer_port);
/* Whether routers spread ordinary flows, so that a first subflow may be on any substrate. */
bool ports_are_spread(const struct ports *ports);
