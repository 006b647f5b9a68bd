/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The body of a frame on the generator's channel, and what its receiver makes of the message. */
#include "tests/fuzz/fuzz.h"

#include "channel/printable.h"
#include "channel/services.h"
#include "channel/wire.h"
#include "generator/topology/dampened.h"

static bool take_topology(const Mcpr__Topology *message, struct error *error)
{
    struct topology_report report = {0}, live = {0};
    struct dampened dampened = {0}, stored = {0};

    if (!wire_decode_topology(&report, message, error))
        return false;
    live_trim(&report, 1);
    live_merge(&live, &report);
    dampened_update(&dampened, &live, 10, 0);
    network_free(dampened_network(&dampened, error));

    json_t *document = dampened_to_json(&dampened);
    bool read_back = dampened_from_json(&stored, document, error);
    assert(read_back);
    json_decref(document);
    dampened_free(&stored);
    dampened_free(&dampened);
    topology_report_free(&live);
    topology_report_free(&report);
    return true;
}

static bool take_message(const Mcpr__Message *message, struct error *error)
{
    struct counter_report counters = {0};
    struct service_set *services;
    service_acks acks = {0};
    struct plan *plan;
    bool accepted;
    char *name;

    switch (message->body_case) {
    case MCPR__MESSAGE__BODY_PLAN:
        plan = wire_decode_plan(message->plan, error);
        plan_free(plan);
        return plan != NULL;
    case MCPR__MESSAGE__BODY_BANDS:
        return wire_decode_bands(&(struct bands){0}, message->bands, error);
    case MCPR__MESSAGE__BODY_TOPOLOGY:
        return take_topology(message->topology, error);
    case MCPR__MESSAGE__BODY_COUNTERS:
        wire_decode_counters(&counters, message->counters);
        free(counters.links.items);
        return true;
    case MCPR__MESSAGE__BODY_SERVICES:
        services = service_set_decode(message->services, error);
        service_set_drop(services);
        return services != NULL;
    case MCPR__MESSAGE__BODY_SERVICE_ACKS:
        accepted = service_acks_decode(&acks, message->service_acks, error);
        free(acks.items);
        return accepted;
    case MCPR__MESSAGE__BODY_HELLO:
        name = wire_decode_name(&message->hello->name);
        json_decref(printable_json(name));
        free(name);
        return true;
    default:
        return true;
    }
}

bool fuzz_one(const uint8_t *bytes, size_t length)
{
    struct error error;
    size_t claimed;

    /* A router keeps its services as one such frame. */
    service_set_drop(service_set_parse(bytes, length, &error));
    /* The length is not held against the input, or few mutations would get past it. */
    if (length < FRAME_HEADER_SIZE || !frame_read_header(bytes, FRAME_MAX_BODY, &claimed, &error))
        return false;
    assert(claimed <= FRAME_MAX_BODY);

    Mcpr__Message *message =
        frame_decode(bytes + FRAME_HEADER_SIZE, length - FRAME_HEADER_SIZE, &error);
    bool accepted = message && take_message(message, &error);
    if (message)
        frame_free(message);
    return accepted;
}

void fuzz_seeds(struct seeds *seeds)
{
    Mcpr__Hello hello = MCPR__HELLO__INIT;
    struct topology_report topology = {0};
    struct counter_report counters = {.has_edge = true};
    struct plan *plan = plan_new(3);
    frame_buffer frames[7] = {0};
    struct service_route route = {
        .name = "video",
        .match = {.destination = {AF_INET, {192, 0, 2}, 24}, .dscp = MATCH_ANY_DSCP},
        .bandwidth_mbps = 10,
        .routers = {(char *[]){"a", "b"}, 2, 2},
        .link_ids = {(uint32_t[]){7}, 1, 1},
    };
    struct bands bands;
    struct error error;

    plan_add_link(plan, 1, "a", "b", "eth0", 7);
    plan_add_link(plan, 2, "b", "a", NULL, 1);
    plan_finish(plan, &error);
    bands_from_plan(&bands, plan);
    for (uint64_t id = 1; id <= 2; id++) {
        topology_report_add_router(&topology,
                                   &(struct reported_router){id, id == 1 ? "a" : "b", 2, true,
                                                             .digests = &id, .digest_count = 1});
        ARRAY_PUSH(topology.links, {id, 3 - id, 10, id, 3 - id, 1000, 2.5, 0.01});
        ARRAY_PUSH(counters.links, {id, 1500});
    }
    hello.name = (ProtobufCBinaryData){1, (uint8_t[]){'a'}};

    wire_encode_plan(&frames[0], plan, 1, 1, &error);
    wire_encode_bands(&frames[1], &bands, 1, 1, &error);
    wire_encode_topology(&frames[2], &topology, &error);
    wire_encode_counters(&frames[3], &counters, 1, &error);
    frame_encode(&frames[4], FRAME_MESSAGE(HELLO, hello, &hello), &error);
    route.digest = service_route_digest(&route);
    service_set_encode(&frames[5], &(const struct service_route *){&route}, 1, &error);
    service_acks_encode(&frames[6], &(service_acks){&(struct service_ack){9, HOP_TARGET}, 1, 1},
                        &error);
    for (size_t i = 0; i < LENGTH_OF(frames); i++) {
        seeds_add(seeds, frames[i].items, frames[i].count);
        free(frames[i].items);
    }
    free(counters.links.items);
    topology_report_free(&topology);
    plan_free(plan);
}
