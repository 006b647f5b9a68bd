/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The reverse metric (RFC 8500): asking for it, following it, and seeing whether others do. */
#include "tests/isis/expect.h"

#define REVERSE(flags, offset) 16, 5, flags, (offset) >> 16, (offset) >> 8 & 255, (offset)&255, 0
#define DRAINED_LINK_TO(system) 22, 11, 0, 0, 0, 0, 0, system, 0, 255, 255, 254, 0

static uint32_t metric(const struct rig *rig, uint64_t from, uint64_t to)
{
    ARRAY_EACH(neighbor, stored(rig, lsp_id(from, 0))->content.neighbors)
        if (neighbor->node == to)
            return neighbor->metric;
    return UINT32_MAX;
}

static uint32_t metric_after(struct rig *rig, struct bytes tlvs)
{
    rig_hear(rig, rig->left, 1, make_hello(1, 900, tlvs));
    return metric(rig, node_id(US, 0), node_id(1, 0));
}

static void a_request_is_added_to_the_metric_within_limits(void **state)
{
    struct rig *rig = *state;

    assert_int_equal(metric_after(rig, BYTES(REVERSE(REVERSE_WHOLE_LAN, 5))), 15);
    assert_int_equal(metric_after(rig, BYTES(REVERSE(0, 0xfffffe))), 0xfffffe);
    assert_int_equal(metric_after(rig, BYTES(REVERSE(REVERSE_UNREACHABLE, 0xfffffe))), 0xffffff);
    assert_int_equal(metric_after(rig, BYTES(REVERSE(0, 5), REVERSE(0, 5))), 10);
    assert_int_equal(metric_after(rig, BYTES(16, 10, 0, 0, 0, 7, 5, 18, 3, 0, 0, 1)), 17);
    assert_int_equal(metric_after(rig, BYTES(16, 9, 0, 0, 0, 7, 4, 18, 0, 18, 0)), 10);
    assert_int_equal(metric(rig, node_id(US, 0), node_id(2, 0)), 10);
    rig->left->config.ignores_reverse_metric = true;
    assert_int_equal(metric_after(rig, BYTES(REVERSE(0, 5))), 10);
}

static void only_the_pseudonode_follows_on_a_lan(void **state)
{
    struct rig *rig = *state;
    uint64_t us = node_id(US, 0), lan = node_id(US, 1);

    rig_meet(rig, rig->lan, 4);
    rig_hear(rig, rig->lan, 3, hello_with(make_lan_hello(3, 1, lan), BYTES(REVERSE(0, 70))));
    assert_int_equal(metric(rig, lan, node_id(3, 0)), 70);
    assert_true(metric(rig, lan, node_id(4, 0)) == 0 && metric(rig, us, lan) == 10);

    for (uint8_t system = 3; system <= 4; system++)
        rig_hear(rig, rig->lan, system,
                 hello_with(make_lan_hello(system, 1, lan),
                            BYTES(REVERSE(REVERSE_WHOLE_LAN, 50 - system))));
    assert_true(metric(rig, lan, node_id(3, 0)) == 46 && metric(rig, lan, us) == 46);

    isis_drain_circuit(rig->isis, rig->lan, true);
    rig_wait(rig, 100);
    assert_true(metric(rig, lan, us) == ISIS_MAX_METRIC && metric(rig, us, lan) == ISIS_MAX_METRIC);
    assert_int_equal(rig->lan->drain, DRAIN_BOTH_WAYS);
}

static void the_database_tells_whether_one_of_two_links_is_followed(void **state)
{
    struct rig *rig = *state;

    rig_meet(rig, rig->right, 1);
    rig_hear(rig, rig->left, 1,
             make_lsp(LSP_OF(1, 0), 2, 900, BYTES(LINK_TO(US, 10), LINK_TO(US, 10))));
    isis_drain_circuit(rig->isis, rig->left, true);
    rig_wait(rig, 1900);
    assert_int_equal(rig->left->drain, DRAIN_WAITING);
    assert_int_equal(last_sent(rig, rig->left, PDU_P2P_HELLO, 0)->hello.reverse_metric.offset,
                     ISIS_MAX_METRIC);
    rig_wait(rig, 100);
    assert_int_equal(rig->left->drain, DRAIN_OUTBOUND_ONLY);
    assert_contains(rig->log.items, "eth1: 0000.0000.0001 does not follow");

    rig_hear(rig, rig->left, 1,
             make_lsp(LSP_OF(1, 0), 3, 900, BYTES(LINK_TO(US, 10), DRAINED_LINK_TO(US))));
    assert_int_equal(rig->left->drain, DRAIN_BOTH_WAYS);
    isis_drain_circuit(rig->isis, rig->left, false);
    rig_wait(rig, 5);
    assert_int_equal(last_sent(rig, rig->left, PDU_P2P_HELLO, 0)->hello.reverse_metric_count, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        rig_test(a_request_is_added_to_the_metric_within_limits),
        rig_test(only_the_pseudonode_follows_on_a_lan),
        rig_test(the_database_tells_whether_one_of_two_links_is_followed),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
