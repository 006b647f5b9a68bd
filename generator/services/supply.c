/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Each router gets the whole list of its own services whenever that changes, and acknowledges. */
#include "generator/services/internal.h"

typedef ARRAY(const struct service_route *) route_list;

static void index_name(struct services *services, const char *name, struct peer *peer)
{
    if (names_add(&services->connected, name) == services->connection.count)
        ARRAY_PUSH(services->connection, peer);
}

void supply_index(struct services *services)
{
    names_free(&services->connected);
    services->connection.count = 0;
    if (!services->list.count)
        return;
    /* System ids first, since a hostname may be shaped like another router's. */
    ARRAY_EACH(peer, services->generator->server.peers)
        if ((*peer)->takes_services)
            index_name(services, system_id_format((*peer)->system_id).text, *peer);
    ARRAY_EACH(peer, services->generator->server.peers)
        if ((*peer)->takes_services && (*peer)->name)
            index_name(services, (*peer)->name, *peer);
}

const struct peer *supply_peer(const struct services *services, const char *router)
{
    uint32_t number = names_find(&services->connected, router);

    return number == NAME_ABSENT ? NULL : services->connection.items[number];
}

enum hop_state supply_state(const struct services *services, const struct service_route *route,
                            size_t hop)
{
    const struct peer *peer = supply_peer(services, route->routers.items[hop]);

    return peer ? service_acks_find(&peer->service_acks, route->digest) : HOP_PENDING;
}

static void list_route(const struct services *services, route_list *lists,
                       const struct handover *handover, const struct service_route *route)
{
    ARRAY_EACH(router, route->routers) {
        uint32_t number = names_find(&services->connected, *router);

        if (number != NAME_ABSENT &&
            handover_holds(handover, *router) == (route == &handover->former))
            ARRAY_PUSH(lists[number], route);
    }
}

/* [connected] */
static route_list *routes_by_name(const struct services *services)
{
    route_list *lists = xcalloc(services->connection.count, sizeof(*lists));

    ARRAY_EACH(service, services->list) {
        const struct handover *handover = &(*service)->handover;

        list_route(services, lists, handover, &handover->former);
        if ((*service)->request.steers)
            list_route(services, lists, handover, &(*service)->route);
    }
    return lists;
}

static void supply(struct services *services, struct peer *peer, const route_list *lists)
{
    route_list routes = {0};
    frame_buffer frame = {0};
    struct error error;

    for (size_t number = 0; number < services->connection.count; number++)
        if (services->connection.items[number] == peer)
            ARRAY_EACH(route, lists[number])
                ARRAY_PUSH(routes, *route);
    if (service_set_encode(&frame, routes.items, routes.count, &error)) {
        uint64_t hash = hash_bytes(HASH_START, frame.items, frame.count);

        if (hash != peer->services_hash)
            stream_send_frames(peer->stream, &frame);
        peer->services_hash = hash;
    } else {
        error_prepend(&error, "the services of %s cannot be sent", peer->name ?: peer->address);
        generator_note_error(services->generator, &error);
    }
    peer->services_version = services->version;
    ARRAY_FREE(routes);
    ARRAY_FREE(frame);
}

void supply_collect(struct services *services)
{
    ARRAY_EACH(at, services->generator->server.peers) {
        struct peer *peer = *at;

        if (!peer->held)
            continue;
        merge_from_router(services, peer->held, peer->name ?: peer->address);
        service_set_drop(peer->held);
        peer->held = NULL;
    }
}

/* A list replaces all that the router holds, so it must have been asked what that is. */
static bool may_supply(const struct services *services, const struct peer *peer)
{
    if (peer->returns_services)
        return peer->has_returned_services;
    return peer->takes_services && services->has_history; /* release 0.3.1 cannot be asked */
}

void supply_routers(struct services *services)
{
    route_list *lists = NULL;

    ARRAY_EACH(at, services->generator->server.peers) {
        struct peer *peer = *at;

        /* One that is slow to read skips the lists that it was too slow for. */
        if (!may_supply(services, peer) || peer->services_version == services->version ||
            stream_backlog(peer->stream))
            continue;
        lists = lists ?: routes_by_name(services);
        supply(services, peer, lists);
    }
    for (size_t number = 0; lists && number < services->connection.count; number++)
        ARRAY_FREE(lists[number]);
    free(lists);
}
