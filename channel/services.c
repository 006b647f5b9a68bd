/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "channel/services.h"

#include <arpa/inet.h>

#include "channel/printable.h"

#define MAX_MBPS 1e9

static uint64_t hash_number(uint64_t hash, uint32_t number)
{
    return hash_bytes(hash, &(uint32_t){htonl(number)}, sizeof(number));
}

static uint64_t hash_prefix(uint64_t hash, const struct prefix *prefix)
{
    hash = hash_number(hash, prefix->family ? family_bytes(prefix->family) : 0);
    return hash_number(hash_bytes(hash, prefix->bytes, sizeof(prefix->bytes)), prefix->length);
}

uint32_t service_route_digest(const struct service_route *route)
{
    const struct service_match *match = &route->match;
    const uint32_t numbers[] = {route->rank,
                                match->protocol,
                                match->dscp,
                                match->source_ports.first,
                                match->source_ports.last,
                                match->destination_ports.first,
                                match->destination_ports.last};
    uint64_t hash = hash_prefix(hash_prefix(HASH_START, &match->source), &match->destination);

    for (size_t i = 0; i < LENGTH_OF(numbers); i++)
        hash = hash_number(hash, numbers[i]);
    ARRAY_EACH(router, route->routers)
        hash = hash_bytes(hash, *router, strlen(*router) + 1);
    ARRAY_EACH(id, route->link_ids)
        hash = hash_number(hash, *id);
    return (uint32_t)(hash ^ hash >> 32);
}

void service_route_free(struct service_route *route)
{
    ARRAY_EACH(router, route->routers)
        free(*router);
    ARRAY_FREE(route->routers);
    ARRAY_FREE(route->link_ids);
    free(route->name);
    free(route->request);
}

static ProtobufCBinaryData address_of(const struct prefix *prefix)
{
    return (ProtobufCBinaryData){prefix->family ? family_bytes(prefix->family) : 0,
                                 (uint8_t *)prefix->bytes};
}

static Mcpr__Service encode_route(const struct service_route *route)
{
    const struct service_match *match = &route->match;
    Mcpr__Service message = MCPR__SERVICE__INIT;

    message.name = route->name;
    message.request = route->request ?: message.request;
    message.revision = route->revision;
    message.digest = route->digest;
    message.rank = route->rank;
    message.bandwidth_mbps = route->bandwidth_mbps;
    message.n_routers = route->routers.count;
    message.routers = route->routers.items;
    message.n_link_ids = route->link_ids.count;
    message.link_ids = route->link_ids.items;
    message.source = address_of(&match->source);
    message.source_length = match->source.length;
    message.destination = address_of(&match->destination);
    message.destination_length = match->destination.length;
    message.protocol = match->protocol;
    message.by_dscp = match->dscp != MATCH_ANY_DSCP;
    message.dscp = message.by_dscp ? match->dscp : 0;
    message.first_source_port = match->source_ports.first;
    message.last_source_port = match->source_ports.last;
    message.first_destination_port = match->destination_ports.first;
    message.last_destination_port = match->destination_ports.last;
    return message;
}

bool service_set_encode(frame_buffer *out, const struct service_route *const *routes, size_t count,
                        struct error *error)
{
    Mcpr__Service *items = xcalloc(count, sizeof(*items));
    Mcpr__Services message = MCPR__SERVICES__INIT;

    message.n_services = count;
    message.services = xcalloc(count, sizeof(Mcpr__Service *));
    for (size_t i = 0; i < count; i++) {
        items[i] = encode_route(routes[i]);
        message.services[i] = &items[i];
    }

    bool fits = frame_encode(out, FRAME_MESSAGE(SERVICES, services, &message), error);
    free(message.services);
    free(items);
    return fits;
}

static bool decode_prefix(struct prefix *prefix, ProtobufCBinaryData address, uint32_t length)
{
    if ((address.len != 4 && address.len != 16) || length > address.len * 8)
        return address.len == 0 && length == 0;
    *prefix = prefix_address(address.len == 4 ? AF_INET : AF_INET6, address.data);
    *prefix = prefix_network(prefix, length);
    return true;
}

static bool decode_match(struct service_match *match, const Mcpr__Service *message)
{
    *match = (struct service_match){
        .protocol = message->protocol,
        .dscp = message->by_dscp ? message->dscp : MATCH_ANY_DSCP,
        .source_ports = {message->first_source_port, message->last_source_port},
        .destination_ports = {message->first_destination_port, message->last_destination_port},
    };
    return decode_prefix(&match->source, message->source, message->source_length) &&
           decode_prefix(&match->destination, message->destination, message->destination_length) &&
           match_check(match, &(struct error){0});
}

/* A number that was cut to fit its member shows as another digest. */
static bool decode_route(struct service_route *route, const Mcpr__Service *message,
                         struct error *error)
{
    struct names routers = {0};

    route->name = xstrdup(message->name);
    route->request = *message->request ? xstrdup(message->request) : NULL;
    route->revision = message->revision;
    route->digest = message->digest;
    route->rank = message->rank;
    route->bandwidth_mbps = message->bandwidth_mbps;
    for (size_t i = 0; i < message->n_routers; i++) {
        ARRAY_PUSH(route->routers, xstrdup(message->routers[i]));
        names_add(&routers, message->routers[i]);
    }
    for (size_t i = 0; i < message->n_link_ids; i++)
        ARRAY_PUSH(route->link_ids, message->link_ids[i]);
    route->understood = decode_match(&route->match, message) && route->rank < MATCH_RANKS &&
                        service_route_digest(route) == route->digest;

    bool simple = names_count(&routers) == route->routers.count;
    names_free(&routers);
    if (!printable_as_is(route->name))
        return error_set(error, "a service's name is not printable");
    if (!simple || route->routers.count < 2 || route->link_ids.count != route->routers.count - 1)
        return error_set(error, "service %.80s has no simple path", route->name);
    return (route->bandwidth_mbps >= 0 && route->bandwidth_mbps <= MAX_MBPS) ||
           error_set(error, "service %.80s has a bandwidth out of range", route->name);
}

static int compare_routes(const void *left, const void *right)
{
    const struct service_route *a = left, *b = right;

    return COMPARE(a->rank, b->rank) ?: memcmp(&a->match, &b->match, sizeof(a->match));
}

struct service_set *service_set_decode(const Mcpr__Services *message, struct error *error)
{
    struct service_set *set = xcalloc(1, sizeof(*set));
    bool sound = message->n_services <= SERVICES_MAX ||
                 error_set(error, "there are more than %d services", SERVICES_MAX);

    for (size_t i = 0; sound && i < message->n_services; i++) {
        ARRAY_EXTEND(set->routes, i + 1);
        sound = decode_route(&set->routes.items[i], message->services[i], error);
    }
    if (!sound ||
        !frame_encode(&set->frame, FRAME_MESSAGE(SERVICES, services, (Mcpr__Services *)message),
                      error)) {
        service_set_drop(set);
        return NULL;
    }
    ARRAY_SORT(set->routes, compare_routes);
    return set;
}

struct service_set *service_set_parse(const uint8_t *frame, size_t length, struct error *error)
{
    struct service_set *set = NULL;
    Mcpr__Message *message = NULL;
    size_t body = 0;

    if (length >= FRAME_HEADER_SIZE && !frame_read_header(frame, FRAME_MAX_BODY, &body, error))
        return NULL;
    if (length != FRAME_HEADER_SIZE + body)
        error_format(error, "it is not one whole frame");
    else if ((message = frame_decode(frame + FRAME_HEADER_SIZE, body, error)) == NULL)
        return NULL;
    else if (message->body_case != MCPR__MESSAGE__BODY_SERVICES)
        error_format(error, "it holds no services");
    else
        set = service_set_decode(message->services, error);
    if (message)
        frame_free(message);
    return set;
}

struct service_set *service_set_take(struct service_set *set)
{
    refcount_take(&set->references);
    return set;
}

void service_set_drop(struct service_set *set)
{
    if (!set || !refcount_drop(&set->references))
        return;
    ARRAY_EACH(route, set->routes)
        service_route_free(route);
    ARRAY_FREE(set->routes);
    ARRAY_FREE(set->frame);
    free(set);
}

const char *hop_state_name(enum hop_state state)
{
    static const char *const names[] = {
        [HOP_PENDING] = "pending", [HOP_FORWARDING] = "forwarding", [HOP_TARGET] = "target",
        [HOP_WAITING] = "waiting", [HOP_BROKEN] = "broken",         [HOP_IDLE] = "idle",
        [HOP_REFUSED] = "refused",
    };

    return names[state];
}

bool service_acks_encode(frame_buffer *out, const service_acks *acks, struct error *error)
{
    Mcpr__ServiceAcks message = MCPR__SERVICE_ACKS__INIT;

    message.n_digests = message.n_states = acks->count;
    message.digests = xcalloc(acks->count, sizeof(*message.digests));
    message.states = xcalloc(acks->count, sizeof(*message.states));
    for (size_t i = 0; i < acks->count; i++) {
        message.digests[i] = acks->items[i].digest;
        message.states[i] = (Mcpr__HopState)acks->items[i].state;
    }

    bool fits = frame_encode(out, FRAME_MESSAGE(SERVICE_ACKS, service_acks, &message), error);
    free(message.digests);
    free(message.states);
    return fits;
}

bool service_acks_decode(service_acks *acks, const Mcpr__ServiceAcks *message, struct error *error)
{
    if (message->n_digests != message->n_states || message->n_digests > SERVICES_MAX)
        return error_set(error, "the acknowledgements of services are too many, or uneven");
    acks->count = 0;
    for (size_t i = 0; i < message->n_digests; i++) {
        unsigned state = message->states[i];

        ARRAY_PUSH(*acks, {message->digests[i], state <= HOP_REFUSED ? state : HOP_PENDING});
    }
    ARRAY_SORT(*acks, compare_uint32);
    return true;
}

enum hop_state service_acks_find(const service_acks *acks, uint32_t digest)
{
    const struct service_ack *ack = ARRAY_SEARCH(*acks, &digest, compare_uint32);

    return ack ? ack->state : HOP_PENDING;
}
