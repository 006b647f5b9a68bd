/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * What this router announces for the addresses of its interfaces.
 *
 * A configured interface announces all that its addresses make reachable: their subnets, their
 * peers, and the addresses themselves where no subnet leads to them. For other interfaces,
 * redistribution takes the subnets from the main table; that table has no route for a host address,
 * so those are added here.
 */
#pragma once

#include "daemon/router.h"

/* Appends to the router's `own_prefixes`, in no order and perhaps with repeats. */
void addresses_list_prefixes(struct router *router);
/* FAMILY_IPV4 and FAMILY_IPV6, if a configured interface has an address that others could route to.
 */
unsigned addresses_families(const struct router *router);
/* The first IPv4 address of a loopback interface, or failing that of any configured one. */
struct prefix addresses_choose_router_id(const struct router *router);
/* Those of the configuration that the machine has now, since the kernel refuses any other. */
struct preferred_sources addresses_choose_sources(const struct router *router);
