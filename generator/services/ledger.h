/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The network as services see it: what each link has, what is reserved on it, and whether it is
 * up. Bandwidth is counted in whole bits a second, so what is given back is what was taken.
 */
#pragma once

#include "generator/inputs.h"
#include "generator/services/request.h"
#include "generator/topology/live.h"
#include "substrate/paths/path_network.h"

struct link_account {
    int64_t capacity;
    int64_t reserved;
    uint32_t services;
    uint32_t interface; /* the link id that its router last reported, or 0 */
    bool down;
    bool drained;         /* either direction has the maximum metric now, or */
    bool drained_in_plan; /* in the network that the ledger was made of */
};

struct router_account {
    uint32_t steered; /* services that it forwards */
    bool legacy;      /* it can only be a target */
    bool overload;    /* it can be a source or a target */
    bool unreachable; /* from every router that is connected */
};

/* Zeroed, it has no network. */
struct ledger {
    struct shared_network *shared;
    const struct network *network;
    struct path_network paths;
    struct path_solver *solver;
    unsigned left_metric; /* "bandwidth" in `paths`, in Mbit/s, as of ledger_measure_left() */
    struct link_account *links;
    struct router_account *routers;
    bool blind; /* for the owner to set: no router reports, and the accounts are as last seen */
};

void ledger_init(struct ledger *ledger, struct shared_network *shared);
void ledger_free(struct ledger *ledger);

/* Says whether anything changed. An empty live topology says nothing. */
bool ledger_observe(struct ledger *ledger, const struct topology_report *live);
/* Whether the link would forward a service from `source` now, drained or not. */
bool ledger_forwards(const struct ledger *ledger, uint32_t link, uint32_t source);
/* Whether such a service may be put on it, given bandwidth. */
bool ledger_carries(const struct ledger *ledger, uint32_t link, uint32_t source);
/* A router's links to the others on a LAN are one interface, and share its bandwidth. */
int64_t ledger_left(const struct ledger *ledger, uint32_t link);
void ledger_measure_left(struct ledger *ledger);

/* With a `sign` of 1 it reserves, and with -1 it gives back. */
void ledger_book(struct ledger *ledger, const struct service_request *request,
                 const struct path *path, int sign);

/*
 * Fills an empty path with the links between the named routers. `keys` may be NULL; where there is
 * no key, it takes the link that is up and has most left. The path is empty after a failure.
 */
bool ledger_resolve(const struct ledger *ledger, const json_t *nodes, const json_t *keys,
                    struct path *path, struct error *error);
/* The reverse: {"nodes": [...]}, with "keys" if some link has one. */
json_t *ledger_name_path(const struct ledger *ledger, const struct path *path);
