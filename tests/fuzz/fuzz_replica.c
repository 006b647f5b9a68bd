/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What a generator takes from others: a peer's state and services, and those that a router returns.
 */
#include "tests/fuzz/fuzz.h"

#include "generator/services/internal.h"

static void open_generator(struct generator *generator)
{
    struct network *network = network_new();

    network_add_node(network, "a");
    network_add_node(network, "b");
    network_add_link(network, 0, 1, "x");
    network_add_link(network, 0, 1, "y");
    network_finish(network, &(struct error){0});
    *generator = (struct generator){.network = shared_network_new(network, false)};
    generator->services = services_open(generator, &(struct error){0});
    services_follow_network(generator->services);
}

static void close_generator(struct generator *generator)
{
    services_close(generator->services);
    store_close(&generator->store);
    shared_network_drop(generator->network);
    events_free(&generator->events);
}

/* Whatever was taken, a third generator must take it whole in turn. */
static void pass_on(const struct generator *generator)
{
    char *services = services_export(generator->services), *state = store_export(&generator->store);
    struct generator next;
    struct error error;

    open_generator(&next);

    bool taken = services_merge(next.services, services, true, &error) &&
                 store_import(&next.store, state, &error);

    assert(taken && next.services->list.count == generator->services->list.count);
    close_generator(&next);
    free(state);
    free(services);
}

bool fuzz_one(const uint8_t *bytes, size_t length)
{
    char *text = xasprintf("%.*s", (int)length, length ? (const char *)bytes : "");
    struct error error;
    struct service_set *held = service_set_parse(bytes, length, &error);
    struct generator generator;

    open_generator(&generator);
    if (held)
        merge_from_router(generator.services, held, "a");
    services_merge(generator.services, text, true, &error);
    services_merge(generator.services, text, false, &error);
    services_tick(generator.services, true);
    json_decref(services_list(generator.services).body);

    bool accepted = store_import(&generator.store, text, &error) || generator.services->list.count;

    pass_on(&generator);
    close_generator(&generator);
    service_set_drop(held);
    free(text);
    return accepted;
}

void fuzz_seeds(struct seeds *seeds)
{
    struct service_route route = {
        .name = "video",
        .match = {.dscp = 46},
        .bandwidth_mbps = 10,
        .routers = {(char *[]){"a", "b"}, 2, 2},
        .link_ids = {(uint32_t[]){7}, 1, 1},
    };
    frame_buffer frame = {0};

    route.digest = service_route_digest(&route);
    service_set_encode(&frame, &(const struct service_route *){&route}, 1, &(struct error){0});
    seeds_add(seeds, frame.items, frame.count);
    free(frame.items);
    seeds_add_text(
        seeds, "{\"deleted\": {\"v\": 4, \"w\": 9}, \"services\": [{\"revision\": 5, \"rank\": 2,"
               "\"request\": {\"name\": \"v\", \"from\": \"a\", \"to\": \"b\", \"bandwidth\": 9,"
               "\"match\": {\"dscp\": 1}}, \"shortfall\": \"x\","
               "\"path\": {\"nodes\": [\"a\", \"b\"], \"keys\": [\"y\"]}}]}");
    seeds_add_text(
        seeds,
        "{\"version\": 1, \"serial\": 2, \"revision\": 3, \"basis\": \"4\", \"pinned\": true,"
        "\"current\": {\"version\": 1, \"substrates\": [{}]}, \"previous\": null,"
        "\"demands\": [[{\"source\": \"a\", \"target\": \"b\", \"demand\": 1}]],"
        "\"topology\": {\"routers\": [{\"system_id\": 1, \"cores\": 2, \"down\": true,"
        "\"runs_mcpr\": true, \"declines\": false}]}}");
}
