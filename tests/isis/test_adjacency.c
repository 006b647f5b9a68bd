/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Handshakes, the election on a LAN, and restarts. */
#include "tests/isis/expect.h"

#define THREE_WAY(state, circuit, ours) \
    240, 15, state, 0, 0, 0, circuit, 0, 0, 0, 0, 0, US, 0, 0, 0, ours

static enum adjacency_state state_on(const struct circuit *circuit)
{
    return circuit->adjacencies.count ? circuit->adjacencies.items[0].state : ADJACENCY_DOWN;
}

static size_t advertised_links(const struct rig *rig)
{
    return stored(rig, LSP_OF(US, 0))->content.neighbors.count;
}

static void the_short_forms_of_the_handshake_work(void **state)
{
    struct rig *rig = *state;

    rig_hear(rig, rig->left, 5, make_hello(5, 30, BYTES(240, 1, ADJACENCY_UP)));
    assert_int_equal(state_on(rig->left), ADJACENCY_DOWN);
    rig_hear(rig, rig->left, 5, make_hello(5, 30, BYTES(240, 1, ADJACENCY_DOWN, 77, 1, 0)));
    assert_int_equal(state_on(rig->left), ADJACENCY_INITIALIZING);
    assert_false(last_sent(rig, rig->left, PDU_P2P_HELLO, 0)->hello.three_way.has_neighbor);
    rig_hear(rig, rig->left, 5, make_hello(5, 30, BYTES(240, 1, ADJACENCY_INITIALIZING)));
    assert_int_equal(state_on(rig->left), ADJACENCY_UP);

    rig_hear(rig, rig->right, 6, make_hello(6, 30, BYTES(8, 0)));
    assert_true(state_on(rig->right) == ADJACENCY_UP && rig->right->adjacencies.items->system == 6);
}

static void a_neighbour_returns_with_another_circuit_id(void **state)
{
    struct rig *rig = *state;

    rig_hear(rig, rig->left, 1, make_hello(1, 30, BYTES(240, 5, ADJACENCY_DOWN, 0, 0, 0, 99)));
    assert_int_equal(advertised_links(rig), 1);
    assert_int_equal(last_sent(rig, rig->left, PDU_P2P_HELLO, 0)->hello.three_way.neighbor_circuit,
                     99);
    rig_hear(rig, rig->left, 1, make_hello(1, 30, BYTES(THREE_WAY(ADJACENCY_UP, 99, 1))));
    assert_int_equal(advertised_links(rig), 2);
}

static void a_neighbour_remembers_our_old_circuit_id(void **state)
{
    struct isis_config config = rig_config();
    struct rig rig;

    (void)state;
    rig_start(&rig, &config, false);
    rig_hear(&rig, rig.left, 1, make_hello(1, 30, BYTES(THREE_WAY(ADJACENCY_UP, 7, 55))));
    assert_int_equal(state_on(rig.left), ADJACENCY_DOWN);
    assert_int_equal(last_sent(&rig, rig.left, PDU_P2P_HELLO, 0)->hello.three_way.state,
                     ADJACENCY_DOWN);
    rig_hear(&rig, rig.left, 1, make_hello(1, 30, BYTES(THREE_WAY(ADJACENCY_INITIALIZING, 7, 1))));
    assert_int_equal(state_on(rig.left), ADJACENCY_UP);
    rig_wait(&rig, 29990);
    assert_int_equal(advertised_links(&rig), 1);
    rig_wait(&rig, 10);
    assert_int_equal(advertised_links(&rig), 0);
    rig_stop(&rig);
}

static bool links_to(const struct rig *rig, uint64_t from, uint64_t to)
{
    ARRAY_EACH(neighbor, stored(rig, lsp_id(from, 0))->content.neighbors)
        if (neighbor->node == to)
            return true;
    return false;
}

static void the_designated_router_changes_and_changes_back(void **state)
{
    struct rig *rig = *state;
    uint64_t us = node_id(US, 0), ours = node_id(US, 1), theirs = node_id(4, 8);

    rig_meet(rig, rig->lan, 3);
    assert_true(links_to(rig, us, ours) && links_to(rig, ours, us) &&
                links_to(rig, ours, node_id(3, 0)));
    rig_wait(rig, 20);
    assert_non_null(last_sent(rig, rig->lan, PDU_CSNP, 0));

    /* The winner has not noticed yet. */
    rig_hear(rig, rig->lan, 4, make_lan_hello(4, 100, ours));
    assert_true(links_to(rig, us, ours) && links_to(rig, ours, node_id(4, 0)));
    rig_hear(rig, rig->lan, 4, make_lan_hello(4, 100, theirs));
    assert_true(links_to(rig, us, theirs) && !links_to(rig, us, ours));
    assert_int_equal(last_sent(rig, rig->lan, PDU_LSP, lsp_id(ours, 0))->lsp.lifetime_s, 0);
    rig_forget_sent(rig);
    rig_wait(rig, 30000);
    assert_null(last_sent(rig, rig->lan, PDU_CSNP, 0));

    /* At equal priority the higher MAC address wins. */
    rig_hear(rig, rig->lan, 4, make_lan_hello(4, 64, theirs));
    assert_true(links_to(rig, us, ours) && links_to(rig, ours, node_id(4, 0)));
    rig_hear(rig, rig->lan, US + 1, make_lan_hello(US + 1, 64, node_id(US + 1, 1)));
    assert_true(links_to(rig, us, node_id(US + 1, 1)));
}

static void a_neighbour_with_two_interfaces_on_the_lan_causes_no_storm(void **state)
{
    struct rig *rig = *state;

    for (int round = 0; round < 10; round++) {
        if (round == 1)
            rig_forget_sent(rig);
        rig_hear(rig, rig->lan, 3, make_lan_hello(3, 1, 0));
        rig_hear(rig, rig->lan, 4, make_lan_hello(3, 1, 0));
    }
    assert_null(last_sent(rig, rig->lan, PDU_LAN_HELLO, 0));
    assert_contains(rig->log.items, "two MAC addresses");
}

static void a_full_lan_fits_one_pseudonode_and_refuses_more(void **state)
{
    struct rig *rig = *state;

    for (uint64_t system = 100; system <= 100 + ISIS_MAX_LAN_NEIGHBORS; system++)
        rig_meet(rig, rig->lan, system);
    rig_wait(rig, 100);
    assert_int_equal(rig->lan->faults[FAULT_LIMIT], 1);

    const struct lsp *pseudonode = stored(rig, lsp_id(node_id(US, 1), 0));
    assert_int_equal(pseudonode->content.neighbors.count, ISIS_MAX_LAN_NEIGHBORS + 1);
    assert_true(pseudonode->length + AUTH_MAX_TLV_SIZE <= ISIS_MIN_LSP_SIZE);
}

static void a_restarting_neighbour_is_helped_but_not_for_ever(void **state)
{
    struct rig *rig = *state;
    struct bytes request =
        make_hello(1, 10, BYTES(240, 1, ADJACENCY_DOWN, 211, 1, RESTART_REQUEST));

    for (int second = 0; second < 10; second++) {
        rig_forget_sent(rig);
        rig_hear(rig, rig->left, 1, request);

        const struct hello *answer = &last_sent(rig, rig->left, PDU_P2P_HELLO, 0)->hello;
        assert_int_equal(answer->restart.flags, RESTART_ACK);
        assert_in_range(answer->restart.remaining_s, 9 - second, 10 - second);
        assert_non_null(last_sent(rig, rig->left, PDU_CSNP, 0));
        assert_int_equal(advertised_links(rig), 2);
        rig_wait(rig, 995);
    }
    assert_int_equal(advertised_links(rig), 1);
}

static void a_planned_restart_outlasts_bfd_and_the_holding_time(void **state)
{
    struct rig *rig = *state;

    rig_hear(rig, rig->left, 1,
             make_hello(1, 3, BYTES(240, 1, ADJACENCY_UP, 211, 3, RESTART_PLANNED, 0, 60)));
    assert_int_equal(last_sent(rig, rig->left, PDU_P2P_HELLO, 0)->hello.restart.flags,
                     RESTART_PLANNED_ACK);
    isis_neighbor_failed(rig->isis, rig->left, rig->left->adjacencies.items->system);
    isis_neighbor_failed(rig->isis, rig->right, rig->right->adjacencies.items->system);
    rig_wait(rig, 59000);
    assert_true(state_on(rig->left) == ADJACENCY_UP && state_on(rig->right) == ADJACENCY_DOWN);
    rig_wait(rig, 1000);
    assert_int_equal(state_on(rig->left), ADJACENCY_DOWN);
}

static void a_neighbour_that_bfd_has_lost_stays_out_of_use_until_it_recovers(void **state)
{
    struct rig *rig = *state;

    isis_neighbor_failed(rig->isis, rig->left, rig->left->adjacencies.items->system);
    rig_meet(rig, rig->left, 1);
    rig_wait(rig, 100000);
    assert_true(state_on(rig->left) == ADJACENCY_UP && advertised_links(rig) == 1);
    isis_neighbor_recovered(rig->isis, rig->left->adjacencies.items->id);
    rig_wait(rig, 5);
    assert_int_equal(advertised_links(rig), 2);

    /* Nor can it be the DIS. Turning BFD off lets it in. */
    rig_meet(rig, rig->lan, 3);
    rig_meet(rig, rig->lan, 4);
    isis_neighbor_failed(rig->isis, rig->lan, rig->lan->adjacencies.items[1].system);
    rig_hear(rig, rig->lan, 4, make_lan_hello(4, 100, node_id(4, 1)));
    assert_true(rig->lan->lan_id == node_id(US, 1) &&
                !links_to(rig, node_id(US, 1), node_id(4, 0)));
    isis_configure_circuit(rig->isis, rig->lan, &rig->lan->config);
    assert_int_equal(rig->lan->lan_id, node_id(4, 1));
}

static void a_failure_counts_even_if_the_adjacency_ended_first(void **state)
{
    struct rig *rig = *state;
    uint64_t system = rig->left->adjacencies.items->system;

    isis_neighbor_failed(rig->isis, rig->left, system);
    isis_configure_circuit(rig->isis, rig->left, &rig->left->config); /* which forgets that */
    assert_int_equal(state_on(rig->left), ADJACENCY_DOWN);
    isis_neighbor_failed(rig->isis, rig->left, system);
    rig_meet(rig, rig->left, 1);
    rig_wait(rig, 100000);
    assert_true(state_on(rig->left) == ADJACENCY_UP && advertised_links(rig) == 1);
}

static void a_hello_can_end_its_adjacency(void **state)
{
    struct rig *rig = *state;
    struct bytes level_1 = make_hello(1, 30, BYTES(8, 0));

    level_1.items[8] = 1;
    rig_hear(rig, rig->left, 1, level_1);
    rig_hear(rig, rig->right, 2, make_hello(2, 0, BYTES(8, 0)));
    assert_true(state_on(rig->left) == ADJACENCY_DOWN && state_on(rig->right) == ADJACENCY_DOWN);
    assert_int_equal(advertised_links(rig), 0);
}

static void other_instances_are_not_heard(void **state)
{
    struct rig *rig = *state;

    rig_hear(rig, rig->left, 5, make_hello(5, 30, BYTES(7, 4, 0, 1, 0, 0)));
    rig_hear(rig, rig->left, 1, make_lsp(LSP_OF(1, 1), 1, 900, BYTES(7, 4, 0, 1, 0, 0)));
    rig_hear(rig, rig->left, 1, make_lsp(LSP_OF(1, 1), 1, 900, BYTES(7, 2, 0, 0)));
    assert_int_equal(rig->left->adjacencies.items->system, 1);
    assert_null(lsdb_find(&rig->isis->lsdb, LSP_OF(1, 1)));
    rig_hear(rig, rig->left, 5, make_hello(5, 30, BYTES(7, 2, 0, 0)));
    assert_int_equal(rig->left->adjacencies.items->system, 5);
}

static void a_suppressed_adjacency_is_not_advertised(void **state)
{
    struct rig *rig = *state;

    rig_hear(rig, rig->left, 1, make_hello(1, 30, BYTES(211, 1, RESTART_SUPPRESS)));
    assert_true(state_on(rig->left) == ADJACENCY_UP && advertised_links(rig) == 1);
    rig_hear(rig, rig->left, 1, make_hello(1, 30, BYTES(211, 1, 0)));
    assert_int_equal(advertised_links(rig), 2);
}

static void a_restart_issues_nothing_until_the_database_is_back(void **state)
{
    const struct lsp_entry described[] = {{LSP_OF(1, 0), 3, 1, 900}, {LSP_OF(US, 0), 40, 1, 900}};
    struct isis_config config = rig_config();
    struct rig rig;

    (void)state;
    rig_start(&rig, &config, true);
    rig_wait(&rig, 1);
    assert_int_equal(last_sent(&rig, rig.left, PDU_P2P_HELLO, 0)->hello.restart.flags,
                     RESTART_REQUEST);
    rig_hear(&rig, rig.left, 1,
             make_hello(1, 30, BYTES(THREE_WAY(ADJACENCY_UP, 7, 1), 211, 3, RESTART_ACK, 0, 9)));
    rig_hear(&rig, rig.left, 1, make_snp(PDU_CSNP, 1, described, LENGTH_OF(described)));
    rig_hear(&rig, rig.left, 1, make_lsp(LSP_OF(US, 0), 40, 900, BYTES(LINK_TO(1, 10))));

    /* One that cannot help is made to shake hands again, so that it describes its database. */
    rig_hear(&rig, rig.right, 2, make_hello(2, 30, BYTES(THREE_WAY(ADJACENCY_UP, 7, 2))));
    assert_int_equal(last_sent(&rig, rig.right, PDU_P2P_HELLO, 0)->hello.three_way.state,
                     ADJACENCY_DOWN);

    rig_wait(&rig, 5000);
    assert_true(rig.isis->restarting && rig.isis->counters.lsps_originated == 0);
    rig_hear(&rig, rig.left, 1, make_lsp(LSP_OF(1, 0), 3, 900, BYTES(LINK_TO(US, 10))));
    assert_false(rig.isis->restarting);
    assert_int_equal(stored(&rig, LSP_OF(US, 0))->sequence, 41);
    rig_stop(&rig);
}

static void a_neighbour_that_missed_our_restart_must_shake_hands_again(void **state)
{
    struct isis_config config = rig_config();
    struct rig rig;

    (void)state;
    rig_start(&rig, &config, true);
    rig_hear(&rig, rig.left, 1, make_hello(1, 30, BYTES(THREE_WAY(ADJACENCY_UP, 7, 1), 211, 1, 0)));
    assert_int_equal(state_on(rig.left), ADJACENCY_UP);
    rig_wait(&rig, 3000);
    assert_int_equal(last_sent(&rig, rig.left, PDU_P2P_HELLO, 0)->hello.three_way.state,
                     ADJACENCY_DOWN);
    rig_stop(&rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        rig_test(the_short_forms_of_the_handshake_work),
        rig_test(a_neighbour_returns_with_another_circuit_id),
        cmocka_unit_test(a_neighbour_remembers_our_old_circuit_id),
        rig_test(the_designated_router_changes_and_changes_back),
        rig_test(a_neighbour_with_two_interfaces_on_the_lan_causes_no_storm),
        rig_test(a_full_lan_fits_one_pseudonode_and_refuses_more),
        rig_test(a_restarting_neighbour_is_helped_but_not_for_ever),
        rig_test(a_planned_restart_outlasts_bfd_and_the_holding_time),
        rig_test(a_neighbour_that_bfd_has_lost_stays_out_of_use_until_it_recovers),
        rig_test(a_failure_counts_even_if_the_adjacency_ended_first),
        rig_test(a_hello_can_end_its_adjacency),
        rig_test(other_instances_are_not_heard),
        rig_test(a_suppressed_adjacency_is_not_advertised),
        cmocka_unit_test(a_restart_issues_nothing_until_the_database_is_back),
        cmocka_unit_test(a_neighbour_that_missed_our_restart_must_shake_hands_again),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
