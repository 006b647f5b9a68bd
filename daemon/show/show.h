/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The answers to `mcpr show`, as JSON. Their keys are an interface: add, but never rename. */
#pragma once

#include <jansson.h>

#include "daemon/router.h"

/* A long answer comes in parts, so that no request holds up the loop. */
struct query {
    const char *argument;
    uint64_t position; /* where this part begins and, if there is `more`, the next */
    bool more;
    struct error *error;
};

typedef json_t *show_fn(struct router *router, struct query *query);

show_fn show_neighbors;
show_fn show_needs;
show_fn show_bfd;
show_fn show_interfaces;
show_fn show_database;
show_fn show_routes;
show_fn show_substrates;
show_fn show_services;
show_fn show_workers;
show_fn show_status;
show_fn show_trace;

static inline json_t *ports_json(struct port_range ports)
{
    return ports.first ? json_pack("[ii]", ports.first, ports.last) : json_null();
}

static inline json_t *link_id_json(uint32_t id)
{
    return id ? json_sprintf("0x%08x", id) : json_null();
}
