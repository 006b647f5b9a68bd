/* SPDX-License-Identifier: GPL-2.0-or-later */
/* JSON requests for services, paths, traffic engineering and embedding, on a small network. */
#include "tests/fuzz/fuzz.h"

#include "base/json.h"
#include "generator/services/request.h"
#include "substrate/paths/request.h"
#include "substrate/placement/placement.h"

static struct network *triangle(void)
{
    struct network *network = network_new();

    network_add_node(network, "a");
    network_add_node(network, "b");
    network_add_node(network, "c");
    for (uint32_t i = 0; i < 6; i++) {
        uint32_t link = network_add_link(network, i / 2, (i / 2 + 1 + i % 2) % 3, NULL);

        network_set_link_value(network, link, "bandwidth", 100 * (1 + i));
        network_set_link_value(network, link, "delay", 1 + i);
    }
    network_finish(network, &(struct error){0});
    return network;
}

/* A service is stored as its document, so that must be accepted too, and mean the same. */
static bool ask_for_service(json_t *document, bool question)
{
    struct service_request request = {0}, again = {0};
    struct error error;
    bool accepted = service_request_parse(&request, document, question, &error);

    if (accepted) {
        bool read_back = service_request_parse(&again, request.document, question, &error);

        assert(read_back && again.bits_per_s == request.bits_per_s && again.rank == request.rank);
        assert(request.rank < MATCH_RANKS &&
               memcmp(&again.match, &request.match, sizeof(again.match)) == 0);
        service_request_free(&again);
    }
    service_request_free(&request);
    return accepted;
}

static bool ask_for_path(json_t *document, const struct network *network)
{
    struct path_request request = {0};
    struct path_network paths;

    path_network_init(&paths, network);

    bool accepted = path_request_parse(&request, &paths, document, &(struct error){0});
    path_request_free(&request);
    path_network_free(&paths);
    return accepted;
}

bool fuzz_one(const uint8_t *bytes, size_t length)
{
    static placement_fn *const placements[] = {placement_engineer, placement_embed,
                                               placement_embed_sequence};
    char *text = xasprintf("%.*s", (int)length, length ? (const char *)bytes : "");
    struct error error;
    json_t *document = json_parse_text(text, "input", &error);

    free(text);
    if (!document)
        return false;

    struct network *network = triangle();
    unsigned accepted = ask_for_service(document, false) + ask_for_service(document, true) +
                        ask_for_path(document, network);
    for (size_t i = 0; i < LENGTH_OF(placements); i++) {
        json_t *answer =
            placements[i](&(struct placement_setting){network, .seconds = 0.2}, document, &error);

        accepted += answer != NULL;
        json_decref(answer);
    }
    network_free(network);
    json_decref(document);
    return accepted > 0;
}

void fuzz_seeds(struct seeds *seeds)
{
    seeds_add_text(seeds, "{\"name\": \"v\", \"from\": \"a\", \"to\": [\"b\"], \"bandwidth\": 10,"
                          "\"max\": {\"delay\": 10}, \"priority\": 1, \"group\": \"g\","
                          "\"match\": {\"destination\": \"2001:db8::/48\", \"protocol\": \"udp\","
                          "\"source_port\": 5004, \"destination_port\": [1, 9], \"dscp\": 46},"
                          "\"path\": [\"a\", \"c\", \"b\"], \"keys\": [null, \"x\"]}");
    seeds_add_text(seeds, "{\"from\": \"a\", \"to\": [\"b\", \"c\"], \"minimize\": \"hops\","
                          "\"max\": {\"delay\": 9}, \"min\": {\"bandwidth\": 150}}");
    seeds_add_text(seeds, "{\"from\": \"a\", \"to\": \"b\", \"minimize\": \"hops\","
                          "\"max\": {\"delay\": 9}, \"algorithm\": \"KDCBF:kd=2,kc=3\"}");
    seeds_add_text(seeds, "{\"version\": 1, \"method\": \"lp\", \"flows\": [{\"from\": \"a\","
                          "\"to\": \"b\", \"max\": {\"delay\": 10}}]}");
    seeds_add_text(seeds, "{\"version\": 1, \"name\": \"s\", \"capacity\": {\"b\": 8, \"c\": 8},"
                          "\"nodes\": [{\"name\": \"w\", \"on\": \"a\"}, {\"name\": \"d\","
                          "\"cpu\": 4}], \"links\": [{\"from\": \"w\", \"to\": \"d\","
                          "\"bandwidth\": 50, \"max\": {\"delay\": 10}}]}");
}
