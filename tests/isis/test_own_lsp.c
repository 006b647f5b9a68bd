/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The LSPs that a router issues. */
#include "tests/isis/expect.h"

static struct prefix nth_prefix(uint32_t n)
{
    return n % 3 ? (struct prefix){AF_INET, {10, n >> 16, n >> 8, n}, 32}
                 : (struct prefix){AF_INET6, {0xfd, n >> 16, n >> 8, n}, 32 + n % 97};
}

static void set_announced(struct rig *rig, uint32_t first, uint32_t end, bool announced)
{
    for (uint32_t n = first; n < end; n++) {
        struct prefix prefix = nth_prefix(n);

        if (announced)
            isis_announce(rig->isis, &prefix, 1);
        else
            isis_withdraw(rig->isis, &prefix);
    }
    rig_wait(rig, 100);
}

static unsigned own_fragment_count(const struct rig *rig)
{
    unsigned count = 0;

    ARRAY_EACH(lsp, rig->isis->lsdb.lsps) {
        count += (*lsp)->originated;
        assert_true((*lsp)->length <= rig->isis->config.lsp_size);
    }
    return count;
}

static void five_fragments_shrink_to_one_and_each_is_purged_once(void **state)
{
    struct rig *rig = *state;
    unsigned purges[5] = {0};

    set_announced(rig, 0, 400, true);
    assert_int_equal(own_fragment_count(rig), 5);
    rig_forget_sent(rig);
    set_announced(rig, 3, 400, false);
    acknowledge_all(rig, rig->left, 1);
    rig_wait(rig, 2000000);
    ARRAY_EACH(sent, rig->sent)
        if (sent->circuit == rig->left && sent->pdu.kind == KIND_LSP && !sent->pdu.lsp.lifetime_s)
            purges[sent->pdu.lsp.id & 0xff]++;
    assert_memory_equal(purges, ((unsigned[]){0, 1, 1, 1, 1}), sizeof(purges));
    assert_int_equal(rig->isis->counters.purges_originated, 4);
    assert_int_equal(rig->isis->lsdb.lsps.count, 2);
    assert_int_equal(stored(rig, LSP_OF(US, 0))->content.prefixes.count, 3);
}

static void one_change_rewrites_one_fragment(void **state)
{
    struct rig *rig = *state;

    set_announced(rig, 0, 1000, true);

    uint64_t before = rig->isis->counters.lsps_originated;
    set_announced(rig, 500, 501, false);
    set_announced(rig, 0, 500, true);
    assert_int_equal(rig->isis->counters.lsps_originated, before + 1);
}

static size_t own_prefix_count(const struct rig *rig)
{
    size_t count = 0;

    ARRAY_EACH(lsp, rig->isis->lsdb.lsps)
        count += (*lsp)->originated ? (*lsp)->content.prefixes.count : 0;
    return count;
}

static void every_prefix_outlasts_changes_of_metric_style_and_digest(void **state)
{
    struct isis_config config = rig_config();
    struct random random = {4};
    struct rig rig;

    (void)state;
    config.lsp_size = ISIS_MIN_LSP_SIZE;
    rig_start(&rig, &config, false);
    rig_meet(&rig, rig.left, 1);
    for (uint64_t system = 100; system < 100 + ISIS_MAX_LAN_NEIGHBORS; system++)
        rig_meet(&rig, rig.lan, system);
    set_announced(&rig, 0, 1500, true);
    for (uint32_t round = 0; round < 60; round++) {
        struct prefix external = nth_prefix(round);

        config.metric_style = random_below(&random, 3);
        config.keys =
            (struct keychain){1, {{random_below(&random, KEY_CLEAR_TEXT + 1), 1, "x"}}, true};
        isis_configure(rig.isis, &config);
        isis_redistribute(rig.isis, &external, 100);
        rig_wait(&rig, 200);
        assert_true(own_fragment_count(&rig) > 15);
        assert_int_equal(own_prefix_count(&rig), 1500);
        rig_forget_sent(&rig);
    }
    assert_int_equal(stored(&rig, lsp_id(node_id(US, 1), 0))->content.neighbors.count,
                     1 + ISIS_MAX_LAN_NEIGHBORS / 2);
    rig_stop(&rig);
}

static void each_metric_style_routes_by_its_own_tlvs(void **state)
{
    static const uint32_t expected[] = {
        [METRICS_WIDE] = 1 << 1, [METRICS_NARROW] = 1 << 2, [METRICS_TRANSITION] = 1 << 1 | 1 << 2};
    struct isis_config config = rig_config();
    struct rig *rig = *state;

    rig_hear(rig, rig->left, 1,
             make_lsp(LSP_OF(1, 0), 2, 900, BYTES(LINK_TO(US, 10), PREFIX_10_0(1))));
    rig_hear(rig, rig->right, 2,
             make_lsp(LSP_OF(2, 0), 1, 900,
                      BYTES(2, 12, 0, 9, 0x80, 0x80, 0x80, 0, 0, 0, 0, 0, US, 0, 128, 12, 5, 0x80,
                            0x80, 0x80, 10, 0, 2, 0, 255, 255, 255, 0)));
    for (unsigned step = 1; step <= 3; step++) {
        config.metric_style = step % 3;
        isis_configure(rig->isis, &config);
        rig_wait(rig, 100);
        assert_int_equal(routed(rig), expected[config.metric_style]);
        assert_int_equal(stored(rig, LSP_OF(US, 0))->content.neighbors.count, 2);
    }
}

static void a_start_is_overloaded_for_a_time_and_a_restart_is_not(void **state)
{
    struct isis_config config = rig_config();
    struct rig rig;

    (void)state;
    config.startup_overload_s = 30;
    for (int restarting = 0; restarting <= 1; restarting++) {
        rig_start(&rig, &config, restarting);
        rig_wait(&rig, 29000);
        assert_int_equal(stored(&rig, LSP_OF(US, 0))->sequence, 1);
        assert_int_equal(stored(&rig, LSP_OF(US, 0))->content.overload, !restarting);
        rig_wait(&rig, 1000);
        assert_false(stored(&rig, LSP_OF(US, 0))->content.overload);
        rig_stop(&rig);
    }
}

/* With the longest name, digest and list of substrates, at both extremes of size. */
static void fragments_fill_up_without_overflowing(void **state)
{
    static const unsigned sizes[] = {ISIS_MIN_LSP_SIZE, ISIS_MAX_LSP_SIZE};
    const uint64_t digests[ISIS_MAX_DIGESTS] = {1};
    struct isis_config config = rig_config();
    struct rig rig;

    (void)state;
    memset(config.hostname, 'x', sizeof(config.hostname) - 1);
    config.area.length = sizeof(config.area.bytes);
    config.keys = (struct keychain){1, {{KEY_HMAC_SHA_256, 1, "secret"}}, false};
    for (size_t i = 0; i < LENGTH_OF(sizes); i++) {
        config.lsp_size = sizes[i];
        rig_start(&rig, &config, false);
        isis_set_router_id(rig.isis, &(struct prefix){AF_INET, {192, 0, 2, 1}, 32});
        isis_set_digests(rig.isis, digests, LENGTH_OF(digests));
        set_announced(&rig, 0, 40000, true);
        assert_contains(rig.log.items, "do not fit the 256 fragments");
        assert_int_equal(own_fragment_count(&rig), 240);

        /* A new link still finds room, and so do the prefixes that waited. */
        rig_meet(&rig, rig.left, 1);
        assert_int_equal(rig.isis->lsdb.nodes.items[ROOT_NODE].sum.neighbors.count, 1);
        set_announced(&rig, 0, 39000, false);
        assert_int_equal(rig.isis->lsdb.prefixes.announced_count, 1000);
        assert_int_equal(stored(&rig, LSP_OF(US, 0))->content.digests.count, ISIS_MAX_DIGESTS);
        rig_stop(&rig);
    }
}

static void the_very_first_lsp_carries_overload(void **state)
{
    struct isis_config config = rig_config();
    struct rig rig;

    (void)state;
    config.overload = true;
    rig_start(&rig, &config, false);
    rig_meet(&rig, rig.left, 1);

    const struct pdu *first = last_sent(&rig, rig.left, PDU_LSP, LSP_OF(US, 0));
    assert_true(first->lsp.sequence == 1 && first->content.overload);
    rig_stop(&rig);
}

static void an_earlier_run_is_superseded(void **state)
{
    struct rig *rig = *state;
    uint64_t pseudonode = lsp_id(node_id(US, 9), 0);

    rig_hear(rig, rig->left, 1, make_lsp(LSP_OF(US, 0), 5000, 900, BYTES(PREFIX_10_0(1))));
    rig_hear(rig, rig->left, 1, make_lsp(LSP_OF(US, 7), 60, 900, BYTES(PREFIX_10_0(2))));
    rig_hear(rig, rig->left, 1, make_lsp(pseudonode, 70, 900, BYTES(LINK_TO(1, 0))));

    const struct pdu *ours = last_sent(rig, rig->left, PDU_LSP, LSP_OF(US, 0));
    assert_true(ours->lsp.sequence == 5001 && ours->content.neighbors.count == 2);
    assert_int_equal(last_sent(rig, rig->left, PDU_LSP, LSP_OF(US, 7))->lsp.lifetime_s, 0);
    assert_int_equal(last_sent(rig, rig->left, PDU_LSP, pseudonode)->lsp.lifetime_s, 0);
    assert_int_equal(rig->isis->lsdb.prefixes.announced_count, 0);

    rig_hear(rig, rig->left, 1, make_lsp(LSP_OF(US, 0), 5001, 0, (struct bytes){0}));
    assert_true(stored(rig, LSP_OF(US, 0))->sequence == 5002);
}

static void an_identical_but_older_copy_is_replaced(void **state)
{
    struct rig *rig = *state;
    const struct lsp *ours = stored(rig, LSP_OF(US, 0));
    struct lsp_entry copy = {ours->id, ours->sequence, ours->checksum, 1190};

    rig_hear(rig, rig->left, 1, make_snp(PDU_CSNP, 1, &copy, 1));
    assert_int_equal(ours->sequence, copy.sequence);
    copy.lifetime_s = 800;
    rig_hear(rig, rig->left, 1, make_snp(PDU_CSNP, 1, &copy, 1));
    assert_int_equal(ours->sequence, copy.sequence + 1);
}

static void sequence_numbers_start_over_after_a_pause(void **state)
{
    struct rig *rig = *state;

    rig_hear(rig, rig->left, 1, make_lsp(LSP_OF(US, 0), UINT32_MAX - 1, 900, BYTES(8, 0)));
    assert_int_equal(stored(rig, LSP_OF(US, 0))->sequence, UINT32_MAX);
    set_announced(rig, 0, 1, true);
    assert_contains(rig->log.items, "run out of sequence numbers");

    /* Others keep the purge for 60 s from when it reaches them. */
    rig_wait(rig, 62000);
    assert_true(stored(rig, LSP_OF(US, 0))->purged);
    rig_wait(rig, 4000);
    assert_int_equal(stored(rig, LSP_OF(US, 0))->sequence, 1);
    assert_int_equal(stored(rig, LSP_OF(US, 0))->content.prefixes.count, 1);
}

static void a_second_router_with_our_id_is_named(void **state)
{
    struct rig *rig = *state;

    for (uint32_t round = 1; round <= 5; round++)
        rig_hear(rig, rig->left, 1, make_lsp(LSP_OF(US, 0), 100 * round, 900, BYTES(8, 0)));
    assert_contains(rig->log.items, "give each router its own NET");
}

static void refreshing_comes_in_time_and_changes_no_route(void **state)
{
    struct rig *rig = *state;
    uint64_t version = isis_version(rig->isis);
    uint32_t sequence = stored(rig, LSP_OF(US, 0))->sequence;

    for (int minute = 0; minute < 61; minute++) {
        rig_wait(rig, 60000);
        assert_true(isis_lifetime_s(rig->isis, stored(rig, LSP_OF(US, 0))) >= 299);
    }
    assert_int_equal(stored(rig, LSP_OF(US, 0))->sequence, sequence + 4);
    assert_int_equal(isis_version(rig->isis), version);
}

static void a_flapping_prefix_is_paced_and_its_last_state_told(void **state)
{
    struct rig *rig = *state;
    struct prefix prefix = nth_prefix(1);

    for (uint32_t metric = 1; metric <= 2000; metric++) {
        isis_announce(rig->isis, &prefix, metric);
        rig_wait(rig, 1);
    }
    rig_wait(rig, 50);
    assert_in_range(rig->isis->counters.lsps_originated, 40, 65);
    assert_int_equal(stored(rig, LSP_OF(US, 0))->content.prefixes.items[0].metric, 2000);
}

static void service_digests_come_and_go_whole(void **state)
{
    struct rig *rig = *state;
    const struct lsp_content *sum = &rig->isis->lsdb.nodes.items[ROOT_NODE].sum;
    struct random random = {1};
    uint32_t digests[4000];

    for (size_t i = 0; i < LENGTH_OF(digests); i++)
        digests[i] = random_next(&random);
    assert_true(isis_set_service_digests(rig->isis, digests, 1200));
    assert_false(isis_set_service_digests(rig->isis, digests, LENGTH_OF(digests)));
    rig_wait(rig, 100);
    assert_int_equal(own_fragment_count(rig), 9);

    uint64_t before = rig->isis->counters.lsps_originated;
    assert_true(isis_set_service_digests(rig->isis, digests, 1201));
    rig_wait(rig, 100);
    assert_int_equal(rig->isis->counters.lsps_originated, before + 1);
    qsort(digests, 1201, sizeof(*digests), compare_uint32);
    assert_int_equal(sum->service_digests.count, 1201);
    assert_memory_equal(sum->service_digests.items, digests, 1201 * sizeof(*digests));

    assert_true(isis_set_service_digests(rig->isis, NULL, 0));
    rig_wait(rig, 100);
    assert_int_equal(own_fragment_count(rig), 1);
    assert_int_equal(sum->service_digests.count, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        rig_test(five_fragments_shrink_to_one_and_each_is_purged_once),
        rig_test(one_change_rewrites_one_fragment),
        cmocka_unit_test(every_prefix_outlasts_changes_of_metric_style_and_digest),
        rig_test(each_metric_style_routes_by_its_own_tlvs),
        cmocka_unit_test(a_start_is_overloaded_for_a_time_and_a_restart_is_not),
        cmocka_unit_test(fragments_fill_up_without_overflowing),
        cmocka_unit_test(the_very_first_lsp_carries_overload),
        rig_test(an_earlier_run_is_superseded),
        rig_test(an_identical_but_older_copy_is_replaced),
        rig_test(sequence_numbers_start_over_after_a_pause),
        rig_test(a_second_router_with_our_id_is_named),
        rig_test(refreshing_comes_in_time_and_changes_no_route),
        rig_test(a_flapping_prefix_is_paced_and_its_last_state_told),
        rig_test(service_digests_come_and_go_whole),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
