/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Corners of route computation that the simulation does not reach. */
#include "tests/isis/expect.h"

/* Router 1 on the left announces the prefix; router 2 on the right has a link to it. */
static uint32_t alternate_with(struct rig *rig, struct bytes links_of_2)
{
    uint32_t sequence = rig->isis->now_ms;
    struct spf_route route;
    struct paths paths;

    rig_hear(rig, rig->left, 1,
             make_lsp(LSP_OF(1, 0), sequence, 900,
                      BYTES(LINK_TO(US, 10), LINK_TO(2, 10), PREFIX_10_0(1))));
    rig_hear(rig, rig->right, 2, make_lsp(LSP_OF(2, 0), sequence, 900, links_of_2));

    struct snapshot *snapshot = isis_snapshot(rig->isis);
    paths_init(&paths, NULL, 0);
    paths_compute(&paths, snapshot, true);
    paths_route(&paths, &snapshot->destinations->items[0], &route);
    assert_true(route.count == 1 && snapshot->hops[route.arcs[0]].ifindex == 1);

    uint32_t ifindex = route.alternate == NO_ARC ? 0 : snapshot->hops[route.alternate].ifindex;
    paths_free(&paths);
    snapshot_drop(snapshot);
    return ifindex;
}

static void an_alternate_must_be_strictly_loop_free(void **state)
{
    assert_int_equal(alternate_with(*state, BYTES(LINK_TO(US, 5), LINK_TO(1, 14))), 2);
    assert_int_equal(alternate_with(*state, BYTES(LINK_TO(US, 5), LINK_TO(1, 15))), 0);
}

static void an_alternate_does_not_use_a_link_that_is_costed_out(void **state)
{
    struct bytes links = BYTES(LINK_TO(US, 5), LINK_TO(1, 1));

    assert_int_equal(alternate_with(*state, links), 2);
    for (uint32_t metric = LSP_UNUSABLE_METRIC - 1; metric <= LSP_UNUSABLE_METRIC; metric++) {
        store_uint(links.items + 9, metric, 3);
        assert_int_equal(alternate_with(*state, links), 0);
    }
}

static void ipv4_needs_no_address_on_the_link(void **state)
{
    struct rig *rig = *state;
    struct circuit_link link = rig->left->link;
    const struct next_hop *hop = &rig->left->adjacencies.items->hop;
    struct bytes hello =
        make_hello(1, 99, BYTES(132, 4, 10, 9, 9, 9, 232, 16, 0xfe, 0x80, [23] = 1));

    assert_string_equal(prefix_format_address(&hop->ipv4_gateway).text, "192.0.1.1");
    rig_hear(rig, rig->left, 1, hello);
    assert_string_equal(prefix_format_address(&hop->ipv4_gateway).text, "10.9.9.9");
    assert_true(hop->onlink && !hop->ipv6_gateway.family);

    uint32_t serial = hop->serial;
    link.ipv6 = (struct addresses){1, {{AF_INET6, {0xfe, 0x80, [15] = 2}, 64}}};
    isis_set_link(rig->isis, rig->left, &link);
    assert_string_equal(prefix_format_address(&hop->ipv4_gateway).text, "10.9.9.9");
    assert_true(hop->ipv6_gateway.family && hop->serial != serial);

    rig_hear(rig, rig->left, 1, make_hello(1, 99, BYTES(232, 16, 0xfe, 0x80, [17] = 1)));
    assert_string_equal(prefix_format_address(&hop->ipv4_gateway).text, "fe80::1");
    assert_false(hop->onlink);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        rig_test(an_alternate_must_be_strictly_loop_free),
        rig_test(an_alternate_does_not_use_a_link_that_is_costed_out),
        rig_test(ipv4_needs_no_address_on_the_link),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
