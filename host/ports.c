/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "host/ports.h"

#include <stdio.h>

/* Neither ephemeral nor in a default band, so these stay on substrate 0 under spreading too. */
static const struct port_range plain_ports = {PLAN_LAST_SPREAD_PORT + 1, PLAN_FIRST_BAND_PORT - 1};

/* The kernel writes ports and ranges with commas between them: "8080,61616-61620". */
void ports_read_reserved(struct ports *ports)
{
    FILE *file = fopen("/proc/sys/net/ipv4/ip_local_reserved_ports", "re");
    unsigned first, last;

    memset(ports->reserved, 0, sizeof(ports->reserved));
    if (!file)
        return;
    for (int got; (got = fscanf(file, "%u-%u", &first, &last)) > 0; fgetc(file)) {
        for (unsigned port = first; port <= MIN(got == 2 ? last : first, UINT16_MAX); port++)
            setbit(ports->reserved, port);
    }
    fclose(file);
}

uint16_t ports_next(struct ports *ports, size_t substrate, uint16_t peer_port)
{
    struct port_range range = substrate ? ports->bands.band[substrate] : plain_ports;
    uint32_t size = range.last - range.first + 1;

    for (uint32_t i = 0; range.first && i < size; i++) {
        uint16_t port = range.first + ports->cursor[substrate]++ % size;

        if (!isset(ports->reserved, port) &&
            bands_select(&ports->bands, port, peer_port) == substrate)
            return port;
    }
    return 0;
}

bool ports_are_spread(const struct ports *ports)
{
    for (size_t i = 1; i < ports->bands.count; i++) {
        if (ports->bands.spread[i].first)
            return true;
    }
    return false;
}
