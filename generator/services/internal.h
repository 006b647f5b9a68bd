/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What the files behind services.h share. */
#pragma once

#include "channel/services.h"
#include "generator/generator.h"
#include "generator/services/handover.h"
#include "generator/services/search.h"

struct service {
    struct service_request request;
    uint64_t revision; /* of the request */

    /* The path by name outlives a network; "nodes" is empty while there is no path. */
    json_t *named;
    struct service_route route;
    struct path path; /* in the ledger, and booked there; empty if it has no place in it */
    char *shortfall;  /* why it is out of its limits, or NULL */
    char *stranded;   /* why it stays on a drained link, or NULL */
    bool trial;       /* of a dry run */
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
    json_t *deleted;   /* {name: the revision of its deletion}, oldest first */
    uint64_t revision; /* the latest that is known */
    bool has_history;  /* an empty list means that there are none, and not that they were lost */
    uint64_t saves;    /* rises when the file's content changes */
    struct ledger ledger;
    uint64_t version; /* rises when some router's services change */
    uint64_t chances; /* rises when links or bandwidth come or go */
    uint64_t opened_ms;

    char *file;           /* NULL if nothing is kept */
    uint64_t save_due_ms; /* 0 unless the file is behind */

    struct names connected;          /* as of supply_index(): routers by their name in a path */
    ARRAY(struct peer *) connection; /* [connected] */
};

/* services.c. The service's place in the list, or NULL. */
struct service **services_find(const struct services *services, const char *name);
/* Gives back its bandwidth, and frees it. It must have left the list. */
void services_discard(struct services *services, struct service *service);

/* reoptimise.c */
void service_free(struct service *service);
/* Takes over `named`, as from ledger_name_path(), and makes the route of it. */
void service_name_path(struct services *services, struct service *service, json_t *named);
/* Takes over the path, and books it. The service must have none. */
void service_place(struct services *services, struct service *service, struct path path);
/* Books the path that it has by name, if the ledger has those links and the room. */
void service_resolve(struct services *services, struct service *service);
/* Moves the route of the service that this one replaces, so that it is withdrawn in order. */
void service_inherit(struct service *service, struct service *replaced);
/* Brings the ledger up to the generator's network. False if there is none. */
bool services_follow_network(struct services *services);

/* storage.c */
bool storage_load(struct services *services, struct error *error);
bool storage_save(struct services *services, const service_list *list, struct error *error);
/* The file's content, for the caller to free. */
char *storage_text(const struct services *services, const service_list *list);
/* A new service of one of its records, which is in no list and not booked; or NULL. */
struct service *storage_read_record(struct services *services, json_t *record, struct error *error);
/* Remembers a deletion. Only the latest few thousand are kept. */
void storage_note_deleted(struct services *services, const char *name, uint64_t revision);

/* merge.c. Takes over what a router holds and the generator lacks. */
void merge_from_router(struct services *services, const struct service_set *held,
                       const char *router);

/* supply.c. Peers come and go, so supply_state() needs a supply_index() since the loop last ran. */
void supply_index(struct services *services);
enum hop_state supply_state(const struct services *services, const struct service_route *route,
                            size_t hop);
/* NULL unless the router is connected and takes services. */
const struct peer *supply_peer(const struct services *services, const char *router);
/* Merges the services that routers have returned since the last call. */
void supply_collect(struct services *services);
void supply_routers(struct services *services);

/* describe.c, after supply_index(). */
json_t *service_describe(struct services *services, const struct service *service);
