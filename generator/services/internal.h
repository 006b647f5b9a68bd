/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What the files behind services.h share. */
#pragma once

#include "channel/services.h"
#include "generator/generator.h"
#include "generator/services/handover.h"
#include "generator/services/search.h"

struct service {
    struct service_request request;

    /* The path by name outlives a network; "nodes" is empty while there is no path. */
    json_t *named;
    struct service_route route;
    struct path path; /* in the ledger, and booked there; empty if it has no place in it */
    char *shortfall;  /* why it is out of its limits, or NULL */
    char *stranded;   /* why it stays on a drained link, or NULL */
    json_int_t moves;
    struct handover handover;
    uint64_t doubt_until_ms; /* its path looks broken, but is left alone until then; or 0 */

    uint64_t tried_at; /* the value of `chances` when it was last placed */
    char *stored;      /* its line of the file, or NULL if that is to be made anew */
};

typedef ARRAY(struct service *) service_list;

struct services {
    struct generator *generator;
    service_list list; /* oldest first */
    struct ledger ledger;
    uint64_t version; /* rises when some router's services change */
    uint64_t chances; /* rises when links or bandwidth come or go */
    uint64_t opened_ms;

    char *file;           /* NULL if nothing is kept */
    uint64_t save_due_ms; /* 0 unless the file is behind */

    struct names connected;          /* as of supply_index(): routers by their name in a path */
    ARRAY(struct peer *) connection; /* [connected] */
};

/* upkeep.c */
void service_free(struct service *service);
/* Takes over `named`, as from ledger_name_path(), and makes the route of it. */
void service_name_path(struct services *services, struct service *service, json_t *named);
/* Takes over the path, and books it. The service must have none. */
void service_place(struct services *services, struct service *service, struct path path);
/* Brings the ledger up to the generator's network. False if there is none. */
bool upkeep_follow_network(struct services *services);

/* storage.c */
bool storage_load(struct services *services, struct error *error);
bool storage_save(struct services *services, const service_list *list, struct error *error);

/* supply.c. Peers come and go, so supply_state() needs a supply_index() since the loop last ran. */
void supply_index(struct services *services);
enum hop_state supply_state(const struct services *services, const struct service_route *route,
                            size_t hop);
/* NULL unless the router is connected and takes services. */
const struct peer *supply_peer(const struct services *services, const char *router);
void supply_routers(struct services *services);

/* describe.c, after supply_index(). */
json_t *service_describe(struct services *services, const struct service *service);
