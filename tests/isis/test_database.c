/* SPDX-License-Identifier: GPL-2.0-or-later */
/* LSPs of other routers: receiving, flooding, ageing and refusing them. */
#include "tests/isis/expect.h"

#include "base/hash.h"

static void fragments_in_any_order_give_the_same_routes(void **state)
{
    const struct bytes fragments[] = {
        BYTES(PREFIX_10_0(0)), BYTES(PREFIX_10_0(1)), BYTES(LINK_TO(US, 10), PREFIX_10_0(2)),
        BYTES(PREFIX_10_0(3)), BYTES(PREFIX_10_0(4)),
    };

    for (unsigned permutation = 0; permutation < 120; permutation++) {
        unsigned left[] = {0, 1, 2, 3, 4}, arrived = 0;

        rig_setup(state);

        struct rig *rig = *state;
        assert_int_equal(routed(rig), 0);
        for (unsigned count = 5, rest = permutation; count > 0; rest /= count--) {
            unsigned number = left[rest % count];

            left[rest % count] = left[count - 1];
            arrived |= 1u << number;
            rig_hear(rig, rig->right, 2, make_lsp(LSP_OF(2, number), 1, 900, fragments[number]));
            /* Nothing counts without fragment 0, or without the link back. */
            assert_int_equal(routed(rig), (arrived & 5) == 5 ? arrived : 0);
        }
        assert_int_equal(arrived, 0x1f);
        rig_teardown(state);
    }
}

static void narrow_metrics_and_unknown_tlvs_are_flooded_unchanged(void **state)
{
    struct rig *rig = *state;
    struct bytes lsp = make_lsp(LSP_OF(1, 1), 7, 900,
                                BYTES(2, 12, 0, 9, 0x80, 0x80, 0x80, 0, 0, 0, 0, 0, US, 0, 99, 3, 1,
                                      2, 3, 128, 12, 5, 0x80, 0x80, 0x80, 10, 0, 9, 0, 255, 255,
                                      255, 0, 200, 0, 250, 5, 1, 2, 3, 4, 5, PREFIX_10_0(3)));

    rig_hear(rig, rig->left, 1, lsp);

    const struct pdu *passed = last_sent(rig, rig->right, PDU_LSP, LSP_OF(1, 1));
    assert_non_null(passed);
    assert_int_equal(passed->length, lsp.length);
    assert_memory_equal(passed->bytes + LSP_ID_OFFSET, lsp.items + LSP_ID_OFFSET,
                        lsp.length - LSP_ID_OFFSET);
    assert_int_equal(passed->lsp.lifetime_s, 899);
    assert_null(last_sent(rig, rig->left, PDU_LSP, LSP_OF(1, 1)));
    assert_int_equal(passed->content.narrow_neighbors.items[0].metric, 9);
    assert_int_equal(routed(rig), 1 << 3);
}

static size_t count_lsps_sent(const struct rig *rig, const struct circuit *circuit)
{
    size_t count = 0;

    ARRAY_EACH(sent, rig->sent)
        count += sent->circuit == circuit && sent->pdu.kind == KIND_LSP;
    return count;
}

static void an_lsp_is_sent_until_it_is_acknowledged(void **state)
{
    struct rig *rig = *state;

    for (int round = 0; round < 2; round++) {
        rig_forget_sent(rig);
        rig_wait(rig, 3100);
        assert_non_null(last_sent(rig, rig->right, PDU_LSP, LSP_OF(1, 0)));
    }
    rig_wait(rig, 60000);
    rig_forget_sent(rig);
    rig_wait(rig, 240000);
    assert_in_range(count_lsps_sent(rig, rig->right), 2 * 10, 2 * 11); /* two, each 24 s */

    acknowledge_all(rig, rig->right, 2);
    rig_forget_sent(rig);
    rig_wait(rig, 100000);
    assert_null(last_sent(rig, rig->right, PDU_LSP, LSP_OF(1, 0)));
}

/* Bursts of 10, then one per 33 ms, and a window of 20. */
static void flooding_keeps_to_what_the_neighbour_asks_for(void **state)
{
    struct rig *rig = *state;

    rig_hear(
        rig, rig->right, 2,
        make_hello(2, 900, BYTES(21, 16, 1, 4, 0, 0, 0, 10, 2, 4, 0, 0, 0x80, 0xe8, 6, 2, 0, 20)));
    rig_hear(rig, rig->right, 2, make_hello(2, 900, BYTES(21, 3, 1, 4, 0)));
    acknowledge_all(rig, rig->right, 2);
    rig_wait(rig, 1000);
    rig_forget_sent(rig);
    for (uint64_t system = 100; system < 200; system++) {
        struct bytes lsp = make_lsp(LSP_OF(system, 0), 1, 900, (struct bytes){0});

        isis_receive(rig->isis, rig->left, MAC_OF(1), lsp.items, lsp.length);
    }
    rig_wait(rig, 100);
    assert_int_equal(count_lsps_sent(rig, rig->right), 13);
    rig_wait(rig, 20000);
    assert_non_null(last_sent(rig, rig->right, PDU_LSP, LSP_OF(119, 0)));
    assert_null(last_sent(rig, rig->right, PDU_LSP, LSP_OF(120, 0)));

    const struct lsp *first = stored(rig, LSP_OF(100, 0));
    rig_hear(rig, rig->right, 2,
             make_snp(PDU_PSNP, 2, &(struct lsp_entry){first->id, 1, first->checksum, 800}, 1));
    rig_wait(rig, 100);
    assert_non_null(last_sent(rig, rig->right, PDU_LSP, LSP_OF(120, 0)));
    assert_null(last_sent(rig, rig->right, PDU_LSP, LSP_OF(121, 0)));
}

static void a_double_with_our_system_id_is_answered_once_a_second(void **state)
{
    struct rig *rig = *state;

    for (uint32_t round = 1; round <= 2000; round++) {
        if (round == 1000)
            rig_forget_sent(rig);
        for (unsigned fragment = 0; fragment < 2; fragment++)
            rig_hear(rig, rig->left, 1,
                     make_lsp(LSP_OF(US, fragment), 9 * round, 900, BYTES(PREFIX_10_0(1))));
    }
    assert_in_range(count_lsps_sent(rig, rig->right), 2 * 9, 2 * 11); /* in 10 s */
    assert_true(stored(rig, LSP_OF(US, 1))->purged);
    assert_contains(rig->log.items, "give each router its own NET");
}

static void a_purge_names_where_it_came_from(void **state)
{
    struct rig *rig = *state;

    rig_hear(rig, rig->left, 1, make_lsp(LSP_OF(1, 0), 1, 0, (struct bytes){0}));

    const struct pdu *passed = last_sent(rig, rig->right, PDU_LSP, LSP_OF(1, 0));
    assert_true(passed->purged_by == US && passed->purged_from == 1);
    assert_string_equal(passed->content.hostname, "us");
    assert_null(last_sent(rig, rig->left, PDU_LSP, LSP_OF(1, 0)));

    rig_hear(rig, rig->left, 1, make_lsp(LSP_OF(1, 0), 2, 0, BYTES(13, 7, 1, 0, 0, 0, 0, 0, 9)));
    assert_int_equal(last_sent(rig, rig->right, PDU_LSP, LSP_OF(1, 0))->purged_by, 9);
}

/* RFC 8918 section 4 */
static void a_malformed_tlv_is_skipped_and_its_lsp_flooded(void **state)
{
    struct rig *rig = *state;
    const struct bytes bodies[] = {
        BYTES(PREFIX_10_0(1), 135),
        BYTES(PREFIX_10_0(1), 135, 9, 0),
        BYTES(135, 18, 0, 0, 0, 1, 24, 10, 0, 2, 0, 0, 0, 1, 33, 1, 2, 3, 4, 5, PREFIX_10_0(1)),
        BYTES(135, 6, 0, 0, 0, 1, 0x40, 1, PREFIX_10_0(1)),
        BYTES(236, 6, 0, 0, 0, 1, 0, 129, PREFIX_10_0(1)),
        BYTES(22, 11, 0, 0, 0, 0, 0, 2, 0, 0, 0, 1, 2, PREFIX_10_0(1)),
        BYTES(1, 1, 0, PREFIX_10_0(1)),
        BYTES(250, 7, 2, 0x4d, 0x43, 2, 1, 2, 3, PREFIX_10_0(1)),
    };

    for (size_t i = 0; i < LENGTH_OF(bodies); i++) {
        for (int purge = 0; purge <= 1; purge++) {
            struct bytes lsp = make_lsp(LSP_OF(1, 1), 1 + i, purge ? 0 : 900, bodies[i]);

            rig_hear(rig, rig->left, 1, lsp);
            assert_int_equal(routed(rig), purge ? 0 : 1 << 1);
            assert_memory_equal(last_sent(rig, rig->right, PDU_LSP, LSP_OF(1, 1))->bytes +
                                    LSP_ID_OFFSET,
                                lsp.items + LSP_ID_OFFSET, lsp.length - LSP_ID_OFFSET);
        }
    }
    assert_int_equal(rig->left->faults[FAULT_MALFORMED], 2 * LENGTH_OF(bodies));
}

static void a_lost_request_is_made_up_for(void **state)
{
    struct rig *rig = *state;

    rig_hear(rig, rig->right, 2,
             make_snp(PDU_PSNP, 2, &(struct lsp_entry){LSP_OF(1, 0), 2, 1, 900}, 1));
    assert_int_equal(last_sent(rig, rig->right, PDU_PSNP, 0)->snp.entries.items[0].sequence, 1);
    rig_forget_sent(rig);
    rig_wait(rig, 3100);
    assert_non_null(last_sent(rig, rig->right, PDU_LSP, LSP_OF(1, 0)));
}

static void an_lsp_ages_into_a_purge_and_is_forgotten(void **state)
{
    struct rig *rig = *state;

    rig_hear(rig, rig->left, 1, make_lsp(LSP_OF(1, 1), 4, 100, BYTES(PREFIX_10_0(1))));
    rig_wait(rig, 99000);
    assert_int_equal(routed(rig), 2);
    rig_wait(rig, 1300);
    assert_int_equal(routed(rig), 0);

    const struct pdu *purge = last_sent(rig, rig->left, PDU_LSP, LSP_OF(1, 1));
    assert_true(purge->lsp.lifetime_s == 0 && purge->lsp.sequence == 4 && !purge->has_body);
    rig_wait(rig, 59000);
    assert_true(stored(rig, LSP_OF(1, 1))->purged);
    rig_wait(rig, 1300);
    assert_null(lsdb_find(&rig->isis->lsdb, LSP_OF(1, 1)));
}

static void a_short_lifetime_is_extended_and_a_purge_is_not(void **state)
{
    struct rig *rig = *state;
    struct isis_config config = rig_config();

    config.extends_lifetimes = true;
    isis_configure(rig->isis, &config);
    rig_hear(rig, rig->left, 1, make_lsp(LSP_OF(1, 1), 4, 1, BYTES(PREFIX_10_0(1))));
    rig_hear(rig, rig->left, 1, make_lsp(LSP_OF(1, 2), 4, 5000, BYTES(PREFIX_10_0(2))));
    assert_int_equal(last_sent(rig, rig->right, PDU_LSP, LSP_OF(1, 1))->lsp.lifetime_s, 1199);
    assert_int_equal(last_sent(rig, rig->right, PDU_LSP, LSP_OF(1, 2))->lsp.lifetime_s, 4999);

    /* The same version again gains no time. */
    rig_wait(rig, 1199000);
    rig_hear(rig, rig->left, 1, make_lsp(LSP_OF(1, 1), 4, 1, BYTES(PREFIX_10_0(1))));
    assert_int_equal(routed(rig), 1 << 1 | 1 << 2);
    rig_wait(rig, 1300);
    assert_int_equal(routed(rig), 1 << 2);

    rig_hear(rig, rig->left, 1, make_lsp(LSP_OF(1, 2), 4, 0, (struct bytes){0}));
    assert_int_equal(routed(rig), 0);
    rig_wait(rig, 61000);
    assert_null(lsdb_find(&rig->isis->lsdb, LSP_OF(1, 2)));
}

static void a_purge_of_an_unknown_lsp_is_acknowledged_and_not_kept(void **state)
{
    struct rig *rig = *state;

    rig_hear(rig, rig->right, 2, make_lsp(LSP_OF(9, 0), 4, 0, (struct bytes){0}));
    rig_wait(rig, 200);
    assert_null(lsdb_find(&rig->isis->lsdb, LSP_OF(9, 0)));
    assert_int_equal(last_sent(rig, rig->right, PDU_PSNP, 0)->snp.entries.items[0].id,
                     LSP_OF(9, 0));
}

static void a_full_database_sets_overload_until_there_is_room(void **state)
{
    struct rig *rig = *state;
    struct isis_config config = rig_config();

    config.max_lsps = 3;
    isis_configure(rig->isis, &config);
    rig_hear(rig, rig->left, 1, make_lsp(LSP_OF(1, 1), 1, 900, BYTES(PREFIX_10_0(1))));
    assert_false(stored(rig, LSP_OF(US, 0))->content.overload);
    rig_hear(rig, rig->left, 1, make_lsp(LSP_OF(1, 2), 1, 900, BYTES(PREFIX_10_0(2))));
    rig_hear(rig, rig->left, 1, make_lsp(LSP_OF(1, 1), 2, 900, BYTES(PREFIX_10_0(3))));
    assert_int_equal(routed(rig), 1 << 3);
    assert_int_equal(rig->isis->counters.faults[FAULT_LIMIT], 1);
    assert_contains(rig->log.items, "max-lsps = 3");
    assert_true(stored(rig, LSP_OF(US, 0))->content.overload);
    rig_wait(rig, 61000);
    assert_false(stored(rig, LSP_OF(US, 0))->content.overload);
}

static void set_mtu(struct rig *rig, struct circuit *circuit, unsigned mtu)
{
    struct circuit_link link = circuit->link;

    link.mtu = mtu;
    isis_set_link(rig->isis, circuit, &link);
}

/* The rig itself checks that no PDU is longer than its link allows. */
static void an_lsp_too_long_for_the_mtu_waits_with_a_warning(void **state)
{
    struct rig *rig = *state;
    struct bytes filler = {.length = 1450};

    set_mtu(rig, rig->right, 1400);
    assert_null(strstr(rig->log.items, "MTU"));
    rig_hear(rig, rig->left, 1, make_lsp(LSP_OF(1, 1), 1, 900, filler));
    rig_wait(rig, 10000);
    assert_null(last_sent(rig, rig->right, PDU_LSP, LSP_OF(1, 1)));
    assert_contains(rig->log.items, "has 1477 bytes and cannot fit the MTU of 1400");
    set_mtu(rig, rig->right, 1500);
    rig_wait(rig, 3100);
    assert_non_null(last_sent(rig, rig->right, PDU_LSP, LSP_OF(1, 1)));

    set_mtu(rig, rig->right, 1280);
    assert_contains(rig->log.items, "an LSP of 1397 bytes cannot fit its MTU of 1280");
}

static void hellos_are_padded_to_the_mtu(void **state)
{
    static const unsigned mtus[] = {1400, 1500, 1508, 1536, 9000, 65535};
    struct rig *rig = *state;

    for (size_t i = 0; i < LENGTH_OF(mtus); i++) {
        set_mtu(rig, rig->lan, mtus[i]);
        rig_wait(rig, 30000);
        assert_int_equal(last_sent(rig, rig->lan, PDU_LAN_HELLO, 0)->length, mtus[i] - LLC_SIZE);
    }
    rig_meet(rig, rig->lan, 3); /* which may be mcprd 0.3 */
    assert_int_equal(last_sent(rig, rig->lan, PDU_LAN_HELLO, 0)->length, PDU_MAX_SIZE);
}

static uint64_t fingerprint(const struct rig *rig)
{
    uint64_t hash = isis_version(rig->isis);

    ARRAY_EACH(lsp, rig->isis->lsdb.lsps)
        hash = hash_bytes(hash, (*lsp)->pdu, (*lsp)->length);
    return hash_bytes(hash, rig->left->adjacencies.items, sizeof(struct adjacency));
}

static void assert_discarded(struct rig *rig, struct bytes pdu, enum isis_fault fault,
                             const char *cause)
{
    uint64_t before = fingerprint(rig), counted = rig->left->faults[fault];

    rig_forget_sent(rig);
    isis_receive(rig->isis, rig->left, MAC_OF(1), pdu.items, pdu.length);
    isis_run(rig->isis);
    assert_int_equal(rig->left->faults[fault], counted + 1);
    assert_contains(fault == FAULT_MISMATCH || fault == FAULT_AUTHENTICATION
                        ? rig->log.items
                        : rig->left->last_fault.message,
                    cause);
    assert_int_equal(fingerprint(rig), before);
    assert_int_equal(rig->sent.count, 0);
}

static void bad_pdus_are_counted_and_change_nothing(void **state)
{
    struct rig *rig = *state;
    const struct bytes sound = make_lsp(LSP_OF(1, 0), 2, 900, BYTES(PREFIX_10_0(1)));
    const struct {
        unsigned at, value;
        const char *cause;
    } headers[] = {
        {0, 0x82, "not IS-IS"}, {1, 26, "header of 26"}, {2, 2, "version"},    {3, 8, "8 bytes"},
        {4, 19, "type 19"},     {5, 2, "version"},       {9, 26, "claims 26"}, {9, 99, "claims 99"},
    };
    const struct bytes hello_tlvs[] = {BYTES(240, 1, 3), BYTES(240, 3, 2, 0, 0), BYTES(132, 1, 1)};
    struct bytes bad = sound;

    for (bad.length = 0; bad.length < sound.length; bad.length++)
        assert_discarded(rig, bad, FAULT_MALFORMED, "malformed");
    for (size_t i = 0; i < LENGTH_OF(headers); i++) {
        bad = sound;
        bad.items[headers[i].at] = headers[i].value;
        assert_discarded(rig, bad, FAULT_MALFORMED, headers[i].cause);
    }
    for (size_t i = 0; i < LENGTH_OF(hello_tlvs); i++)
        assert_discarded(rig, make_hello(1, 9, hello_tlvs[i]), FAULT_MALFORMED, "TLV");

    bad = sound;
    bad.items[bad.length - 1]++;
    assert_discarded(rig, bad, FAULT_CHECKSUM, "checksum");
    assert_discarded(rig, make_lsp(LSP_OF(5, 0), 0, 9, BYTES(9, 0)), FAULT_MALFORMED, "number 0");
    assert_discarded(rig, make_hello(US, 9, BYTES(8, 0)), FAULT_DUPLICATE_ID, "our system ID");
    assert_discarded(rig, make_lan_hello(5, 9, 0), FAULT_MISMATCH, "as broadcast");
    bad = sound;
    bad.items[7] = 254;
    assert_discarded(rig, bad, FAULT_MISMATCH, "254 area addresses");

    rig->isis->config.keys = (struct keychain){1, {{KEY_HMAC_MD5, 0, "secret"}}, false};
    assert_discarded(rig, sound, FAULT_AUTHENTICATION, "not authenticated");
}

static void only_a_neighbour_may_change_the_database(void **state)
{
    struct rig *rig = *state;

    rig_meet(rig, rig->lan, 3);
    rig_hear(rig, rig->lan, 4, make_lsp(LSP_OF(4, 0), 1, 900, BYTES(PREFIX_10_0(1))));
    assert_null(lsdb_find(&rig->isis->lsdb, LSP_OF(4, 0)));
    rig_hear(rig, rig->lan, 3, make_lsp(LSP_OF(4, 0), 1, 900, BYTES(PREFIX_10_0(1))));
    assert_non_null(lsdb_find(&rig->isis->lsdb, LSP_OF(4, 0)));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(fragments_in_any_order_give_the_same_routes),
        rig_test(narrow_metrics_and_unknown_tlvs_are_flooded_unchanged),
        rig_test(an_lsp_is_sent_until_it_is_acknowledged),
        rig_test(a_lost_request_is_made_up_for),
        rig_test(an_lsp_ages_into_a_purge_and_is_forgotten),
        rig_test(a_short_lifetime_is_extended_and_a_purge_is_not),
        rig_test(a_purge_of_an_unknown_lsp_is_acknowledged_and_not_kept),
        rig_test(a_full_database_sets_overload_until_there_is_room),
        rig_test(an_lsp_too_long_for_the_mtu_waits_with_a_warning),
        rig_test(hellos_are_padded_to_the_mtu),
        rig_test(flooding_keeps_to_what_the_neighbour_asks_for),
        rig_test(a_double_with_our_system_id_is_answered_once_a_second),
        rig_test(a_purge_names_where_it_came_from),
        rig_test(a_malformed_tlv_is_skipped_and_its_lsp_flooded),
        rig_test(bad_pdus_are_counted_and_change_nothing),
        rig_test(only_a_neighbour_may_change_the_database),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
