/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "tests/unit.h"

#include <math.h>
#include <stdio.h>

#include "base/random.h"
#include "channel/endpoint.h"
#include "channel/wire.h"

static struct plan *random_plan(struct random *random)
{
    struct plan *plan = plan_new(1 + random_below(random, 6));
    struct error error;

    plan->spread = random_below(random, 2);
    for (size_t i = 1; i < plan->substrates.count; i++) {
        plan->substrates.items[i].share = random_unit(random) / 6;
        for (uint32_t n = random_below(random, 20); n > 0; n--) {
            char source[16], target[16];

            snprintf(source, sizeof(source), "r%u", n);
            snprintf(target, sizeof(target), "é%u", random_below(random, 9));
            plan_add_link(plan, i, source, target, random_below(random, 3) ? NULL : source,
                          1 + random_below(random, PLAN_MAX_WEIGHT));
        }
    }
    assert_true(plan_finish(plan, &error));
    return plan;
}

static Mcpr__Message *decode(frame_buffer *frame)
{
    struct error error;
    size_t length;

    assert_true(frame_read_header(frame->items, FRAME_MAX_BODY, &length, &error));
    assert_int_equal(length + FRAME_HEADER_SIZE, frame->count);
    return frame_decode(frame->items + FRAME_HEADER_SIZE, length, &error);
}

/* A damaged plan is either refused or, if the damage does not matter, routes as the sound one. */
static void plans_arrive_whole_or_not_at_all(void **state)
{
    struct random random = {1};
    unsigned refused = 0;

    (void)state;
    for (int round = 0; round < 3000; round++) {
        struct plan *sent = random_plan(&random);
        frame_buffer frame = {0};
        struct error error;
        bool damaged = round % 10;

        assert_true(wire_encode_plan(&frame, sent, 7, 1, &error));
        if (damaged)
            frame.items[FRAME_HEADER_SIZE +
                        random_below(&random, frame.count - FRAME_HEADER_SIZE)] ^=
                1 << random_below(&random, 8);

        Mcpr__Message *message = decode(&frame);
        struct plan *received = message && message->body_case == MCPR__MESSAGE__BODY_PLAN
                                    ? wire_decode_plan(message->plan, &error)
                                    : NULL;

        assert_true(received || damaged);
        if (received)
            assert_int_equal(plan_digest(received), plan_digest(sent));
        refused += !received;
        plan_free(received);
        frame_free(message);
        plan_free(sent);
        ARRAY_FREE(frame);
    }
    assert_in_range(refused, 2000, 2700);
}

static void a_topology_keeps_odd_names_and_loses_odd_numbers(void **state)
{
    const uint64_t digests[] = {UINT64_MAX, 1};
    struct topology_report sent = {0}, received = {0};
    frame_buffer frame = {0};
    struct error error;

    (void)state;
    topology_report_add_router(
        &sent, &(struct reported_router){5, "\xff", 8, true, true, true, digests, 2});
    topology_report_add_router(&sent, &(struct reported_router){.system_id = 6});
    ARRAY_PUSH(sent.links, {5, 6, 10, 0xffffffff, 2, INFINITY, 2.5, -1});
    assert_true(wire_encode_topology(&frame, &sent, &error));

    Mcpr__Message *message = decode(&frame);

    assert_true(wire_decode_topology(&received, message->topology, &error));
    assert_string_equal(received.routers.items[0].hostname, "\xff");
    assert_memory_equal(received.routers.items[0].digests, digests, sizeof(digests));
    assert_null(received.routers.items[1].hostname);
    assert_int_equal(received.links.items[0].id, 0xffffffff);
    assert_true(received.links.items[0].bandwidth_mbps == 0 && received.links.items[0].loss == 0 &&
                received.links.items[0].delay_ms == 2.5);
    frame_free(message);
    topology_report_free(&sent);
    topology_report_free(&received);
    ARRAY_FREE(frame);
}

static void endpoints_and_loopback(void **state)
{
    static const char *const bad[] = {
        "", "host", ":1", "host:", "host:0", "h:65536", "::1:80", "[]:1"};
    static const struct {
        const char *text;
        bool loopback;
    } good[] = {{"127.9.9.9:1", true}, {"[::1]:1", true}, {"[::ffff:127.0.0.1]:1", true},
                {"0.0.0.0:1", false},  {"[::]:1", false}, {"[::ffff:192.0.2.1]:1", false}};
    struct resolution resolution;
    struct endpoint endpoint;
    struct error error;
    char text[ENDPOINT_TEXT_SIZE];

    (void)state;
    for (size_t i = 0; i < LENGTH_OF(bad); i++)
        assert_false(endpoint_parse(&endpoint, bad[i], &error));
    for (size_t i = 0; i < LENGTH_OF(good); i++) {
        assert_true(endpoint_parse(&endpoint, good[i].text, &error));
        assert_true(endpoint_resolve_literal(&endpoint, &resolution));
        assert_int_equal(socket_address_is_loopback(&resolution.addresses[0]), good[i].loopback);
        assert_string_equal(socket_address_format(&resolution.addresses[0], text), good[i].text);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(plans_arrive_whole_or_not_at_all),
        cmocka_unit_test(a_topology_keeps_odd_names_and_loses_odd_numbers),
        cmocka_unit_test(endpoints_and_loopback),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
