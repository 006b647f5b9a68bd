/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "channel/wire.h"

#include <inttypes.h>

#include "channel/printable.h"

/* Pointers to `count` zeroed submessages, as protobuf-c wants them, in one block to free. */
static void *new_submessages(const ProtobufCMessageDescriptor *descriptor, size_t count)
{
    void **pointers = xcalloc(count + 1, sizeof(void *) + descriptor->sizeof_message);
    char *messages = (char *)(pointers + count);

    for (size_t i = 0; i < count; i++) {
        pointers[i] = messages + i * descriptor->sizeof_message;
        protobuf_c_message_init(descriptor, pointers[i]);
    }
    return pointers;
}

static void encode_range(Mcpr__PortRange *message, struct port_range range)
{
    message->first = range.first;
    message->last = range.last;
}

static bool decode_range(struct port_range *range, const Mcpr__PortRange *message,
                         struct error *error)
{
    if (message->first > message->last || message->last > UINT16_MAX ||
        (!message->first && message->last))
        return error_set(error, "%u-%u is not a range of ports", message->first, message->last);
    *range = (struct port_range){message->first, message->last};
    return true;
}

/* The four columns share one block, which begins at `sources`. */
static void encode_links(Mcpr__Substrate *message, const struct substrate *substrate)
{
    size_t count = substrate->links.count;

    message->n_sources = message->n_targets = message->n_keys = message->n_weights = count;
    message->sources = xcalloc(count + 1, 4 * sizeof(uint32_t));
    message->targets = message->sources + count;
    message->keys = message->targets + count;
    message->weights = message->keys + count;
    for (size_t i = 0; i < count; i++) {
        const struct plan_link *link = &substrate->links.items[i];

        message->sources[i] = link->source;
        message->targets[i] = link->target;
        message->keys[i] = link->key == PLAN_NO_KEY ? 0 : link->key + 1;
        message->weights[i] = link->weight;
    }
}

bool wire_encode_plan(frame_buffer *out, const struct plan *plan, uint64_t serial,
                      uint64_t revision, struct error *error)
{
    size_t count = plan->substrates.count;
    Mcpr__PortRange **bands = new_submessages(&mcpr__port_range__descriptor, count);
    Mcpr__Plan message = MCPR__PLAN__INIT;

    message.serial = serial;
    message.revision = revision;
    message.digest = plan_digest(plan);
    message.spread = plan->spread;
    message.n_routers = names_count(&plan->routers);
    message.routers = plan->routers.list.items;
    message.n_keys = names_count(&plan->keys);
    message.keys = plan->keys.list.items;
    message.n_substrates = count;
    message.substrates = new_submessages(&mcpr__substrate__descriptor, count);
    for (size_t i = 0; i < count; i++) {
        encode_range(bands[i], plan->substrates.items[i].band);
        message.substrates[i]->band = bands[i];
        message.substrates[i]->share = plan->substrates.items[i].share;
        encode_links(message.substrates[i], &plan->substrates.items[i]);
    }

    bool fits = frame_encode(out, FRAME_MESSAGE(PLAN, plan, &message), error);

    for (size_t i = 0; i < count; i++)
        free(message.substrates[i]->sources);
    free(message.substrates);
    free(bands);
    return fits;
}

static bool decode_substrate(struct plan *plan, size_t index, const Mcpr__Plan *whole,
                             struct error *error)
{
    const Mcpr__Substrate *message = whole->substrates[index];
    size_t count = message->n_sources;

    if (message->band && !decode_range(&plan->substrates.items[index].band, message->band, error))
        return false;
    plan->substrates.items[index].share = message->share;
    if (message->n_targets != count || message->n_keys != count || message->n_weights != count)
        return error_set(error, "the columns of its links differ in length");
    for (size_t i = 0; i < count; i++) {
        uint32_t key = message->keys[i];

        if (message->sources[i] >= whole->n_routers || message->targets[i] >= whole->n_routers ||
            key > whole->n_keys)
            return error_set(error, "link %zu names a router or key that the plan lacks", i);
        plan_add_link(plan, index, whole->routers[message->sources[i]],
                      whole->routers[message->targets[i]], key ? whole->keys[key - 1] : NULL,
                      message->weights[i]);
    }
    return true;
}

static bool check_names(char **names, size_t count, struct error *error)
{
    for (size_t i = 0; i < count; i++) {
        if (strlen(names[i]) > TOPOLOGY_MAX_HOSTNAME || !printable_as_is(names[i]))
            return error_set(error, "a name or key is not 1 to %d bytes of printable UTF-8",
                             TOPOLOGY_MAX_HOSTNAME);
    }
    return true;
}

static bool fill_plan(struct plan *plan, const Mcpr__Plan *message, struct error *error)
{
    if (!check_names(message->routers, message->n_routers, error) ||
        !check_names(message->keys, message->n_keys, error))
        return false;
    plan->spread = message->spread;
    for (size_t i = 0; i < message->n_substrates; i++) {
        if (!decode_substrate(plan, i, message, error))
            return error_wrap(error, "substrate %zu", i);
    }
    if (!plan_finish(plan, error))
        return false;
    if (plan_digest(plan) != message->digest)
        return error_set(error,
                         "its digest is %016" PRIx64 " here and %016" PRIx64
                         " at the generator; it may use a feature that this release lacks",
                         plan_digest(plan), message->digest);
    return true;
}

struct plan *wire_decode_plan(const Mcpr__Plan *message, struct error *error)
{
    if (!message->n_substrates || message->n_substrates > PLAN_MAX_SUBSTRATES) {
        error_format(error, "it has %zu substrates, not 1 to %d", message->n_substrates,
                     PLAN_MAX_SUBSTRATES);
        return NULL;
    }

    struct plan *plan = plan_new(message->n_substrates);

    if (fill_plan(plan, message, error))
        return plan;
    plan_free(plan);
    return NULL;
}

bool wire_encode_bands(frame_buffer *out, const struct bands *bands, uint64_t serial,
                       uint64_t revision, struct error *error)
{
    Mcpr__Bands message = MCPR__BANDS__INIT;

    message.serial = serial;
    message.revision = revision;
    message.n_bands = message.n_spread = bands->count - 1;
    message.bands = new_submessages(&mcpr__port_range__descriptor, message.n_bands);
    message.spread = new_submessages(&mcpr__port_range__descriptor, message.n_spread);
    for (size_t i = 1; i < bands->count; i++) {
        encode_range(message.bands[i - 1], bands->band[i]);
        encode_range(message.spread[i - 1], bands->spread[i]);
    }

    bool fits = frame_encode(out, FRAME_MESSAGE(BANDS, bands, &message), error);

    free(message.bands);
    free(message.spread);
    return fits;
}

bool wire_decode_bands(struct bands *bands, const Mcpr__Bands *message, struct error *error)
{
    if (message->n_bands >= PLAN_MAX_SUBSTRATES)
        return error_set(error, "it has %zu bands, and the limit is %d", message->n_bands,
                         PLAN_MAX_SUBSTRATES - 1);
    *bands = (struct bands){.count = message->n_bands + 1};
    for (size_t i = 1; i < bands->count; i++) {
        if (!decode_range(&bands->band[i], message->bands[i - 1], error) ||
            (i <= message->n_spread &&
             !decode_range(&bands->spread[i], message->spread[i - 1], error)))
            return error_wrap(error, "substrate %zu", i);
        if (bands->band[i].last > PLAN_LAST_USABLE_PORT)
            return error_set(error, "substrate %zu: port 65535 selects nothing", i);
    }
    return true;
}

static void encode_router(Mcpr__Router *message, const struct reported_router *router)
{
    message->system_id = router->system_id;
    message->hostname.data = (uint8_t *)router->hostname;
    message->hostname.len = router->hostname ? strlen(router->hostname) : 0;
    message->cores = router->cores;
    message->runs_mcpr = router->runs_mcpr;
    message->declines = router->declines;
    message->overload = router->overload;
    message->digests = (uint64_t *)router->digests;
    message->n_digests = router->digest_count;
}

static void encode_link(Mcpr__Link *message, const struct reported_link *link)
{
    message->source = link->source;
    message->target = link->target;
    message->metric = link->metric;
    message->id = link->id;
    message->remote_id = link->remote_id;
    message->bandwidth_mbps = link->bandwidth_mbps;
    message->delay_ms = link->delay_ms;
    message->loss = link->loss;
}

static bool check_size(size_t routers, size_t links, struct error *error)
{
    return (routers <= TOPOLOGY_MAX_ROUTERS && links <= TOPOLOGY_MAX_LINKS) ||
           error_set(error,
                     "a topology of %zu routers and %zu links is over the limits of %d and %d",
                     routers, links, TOPOLOGY_MAX_ROUTERS, TOPOLOGY_MAX_LINKS);
}

bool wire_encode_topology(frame_buffer *out, const struct topology_report *topology,
                          struct error *error)
{
    Mcpr__Topology message = MCPR__TOPOLOGY__INIT;

    if (!check_size(topology->routers.count, topology->links.count, error))
        return false;
    message.n_routers = topology->routers.count;
    message.routers = new_submessages(&mcpr__router__descriptor, message.n_routers);
    message.n_links = topology->links.count;
    message.links = new_submessages(&mcpr__link__descriptor, message.n_links);
    for (size_t i = 0; i < message.n_routers; i++)
        encode_router(message.routers[i], &topology->routers.items[i]);
    for (size_t i = 0; i < message.n_links; i++)
        encode_link(message.links[i], &topology->links.items[i]);

    bool fits = frame_encode(out, FRAME_MESSAGE(TOPOLOGY, topology, &message), error);

    free(message.routers);
    free(message.links);
    return fits;
}

char *wire_decode_name(const ProtobufCBinaryData *bytes)
{
    if (!bytes->len || bytes->len > TOPOLOGY_MAX_HOSTNAME || memchr(bytes->data, 0, bytes->len))
        return NULL;
    return xasprintf("%.*s", (int)bytes->len, (const char *)bytes->data);
}

static void decode_router(struct topology_report *topology, const Mcpr__Router *message)
{
    char *hostname = wire_decode_name(&message->hostname);
    struct reported_router router = {
        .system_id = message->system_id,
        .hostname = hostname,
        .cores = message->cores,
        .runs_mcpr = message->runs_mcpr,
        .declines = message->declines,
        .overload = message->overload,
        .digests = message->digests,
        .digest_count = message->n_digests,
    };

    topology_report_add_router(topology, &router);
    free(hostname);
}

/* Any router of the network may have advertised the value, so nonsense is merely unknown. */
static double known_up_to(double value, double most)
{
    return value > 0 && value <= most ? value : 0;
}

bool wire_decode_topology(struct topology_report *topology, const Mcpr__Topology *message,
                          struct error *error)
{
    if (!check_size(message->n_routers, message->n_links, error))
        return false;
    for (size_t i = 0; i < message->n_routers; i++)
        decode_router(topology, message->routers[i]);
    for (size_t i = 0; i < message->n_links; i++) {
        const Mcpr__Link *link = message->links[i];

        ARRAY_PUSH(topology->links, (struct reported_link){
                                        .source = link->source,
                                        .target = link->target,
                                        .metric = link->metric,
                                        .id = link->id,
                                        .remote_id = link->remote_id,
                                        .bandwidth_mbps = known_up_to(link->bandwidth_mbps, 1e12),
                                        .delay_ms = known_up_to(link->delay_ms, 1e9),
                                        .loss = known_up_to(link->loss, 1),
                                    });
    }
    return true;
}

bool wire_encode_counters(frame_buffer *out, const struct counter_report *counters,
                          uint64_t time_us, struct error *error)
{
    Mcpr__Counters message = MCPR__COUNTERS__INIT;
    Mcpr__EdgeCounters edge = MCPR__EDGE_COUNTERS__INIT;

    edge.received_bytes = counters->edge_received_bytes;
    edge.sent_bytes = counters->edge_sent_bytes;
    message.edge = counters->has_edge ? &edge : NULL;
    message.time_us = time_us;
    message.n_links = counters->links.count;
    message.links = new_submessages(&mcpr__link_counter__descriptor, message.n_links);
    for (size_t i = 0; i < message.n_links; i++) {
        message.links[i]->id = counters->links.items[i].id;
        message.links[i]->sent_bytes = counters->links.items[i].sent_bytes;
    }

    bool fits = frame_encode(out, FRAME_MESSAGE(COUNTERS, counters, &message), error);

    free(message.links);
    return fits;
}

void wire_decode_counters(struct counter_report *counters, const Mcpr__Counters *message)
{
    for (size_t i = 0; i < message->n_links; i++)
        ARRAY_PUSH(counters->links,
                   (struct link_counter){message->links[i]->id, message->links[i]->sent_bytes});
    if (message->edge) {
        counters->has_edge = true;
        counters->edge_received_bytes = message->edge->received_bytes;
        counters->edge_sent_bytes = message->edge->sent_bytes;
    }
}
