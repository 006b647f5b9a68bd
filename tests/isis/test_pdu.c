/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Writing and reading PDUs, their checksum and their authentication. */
#include "tests/unit.h"

#include <stdio.h>

#include "proto/isis/checksum.h"
#include "tests/isis/rig.h"

static const struct keychain no_keys;

static void decode(struct pdu *pdu, const struct bytes *bytes)
{
    struct error error;

    if (!pdu_decode(pdu, bytes->items, bytes->length, &error))
        fail_msg("%s", error.message);
}

static struct lsp_prefix random_prefix(struct random *random)
{
    uint64_t bits[] = {random_next(random), random_next(random)};
    struct prefix address = prefix_address(random_below(random, 2) ? AF_INET : AF_INET6, bits);

    return (struct lsp_prefix){prefix_network(&address, random_below(random, address.length + 1)),
                               random_next(random)};
}

static struct lsp_neighbor random_neighbor(struct random *random)
{
    struct link_traits traits = {random_below(random, 400000), random_below(random, 16000) / 8.0f,
                                 random_unit(random) / 2};

    return (struct lsp_neighbor){random_next(random) >> 8, random_below(random, 1 << 24),
                                 random_below(random, 2) * random_next(random),
                                 random_below(random, 2) ? traits : LINK_TRAITS_NONE};
}

static void assert_same_neighbor(const struct lsp_neighbor *a, const struct lsp_neighbor *b)
{
    assert_true(a->node == b->node && a->metric == b->metric && a->link_id == b->link_id);
    assert_float_equal(a->traits.bandwidth_mbps, b->traits.bandwidth_mbps, 0.1);
    assert_float_equal(a->traits.delay_ms, b->traits.delay_ms, 0.001);
    assert_float_equal(a->traits.loss, b->traits.loss, 1e-7);
}

static void lsps_read_back_as_written(void **state)
{
    struct random random = {1};

    (void)state;
    for (int round = 0; round < 500; round++) {
        struct lsp_entry header = {random_next(&random), random_next(&random), 0, 1 + round};
        struct lsp_neighbor neighbors[9];
        struct lsp_prefix prefixes[24];
        uint64_t digests[40];
        size_t digest_count = random_below(&random, LENGTH_OF(digests) + 1);
        struct composer out;
        struct pdu pdu;

        for (size_t i = 0; i < digest_count; i++)
            digests[i] = random_next(&random);
        compose_lsp_begin(&out, &header, round % 2, &no_keys);
        compose_mcpr(&out, round, round % 3 ? MCPR_FLAG_DECLINES : 0, digests, digest_count);
        for (size_t i = 0; i < LENGTH_OF(neighbors); i++) {
            neighbors[i] = random_neighbor(&random);
            compose_link(&out, &(struct own_link){neighbors[i], {AF_INET, {1}, 24}, {0}});
        }
        for (size_t i = 0; i < LENGTH_OF(prefixes); i++) {
            prefixes[i] = random_prefix(&random);
            compose_prefix(&out, &prefixes[i], i % 2);
        }
        qsort(prefixes, LENGTH_OF(prefixes), sizeof(*prefixes), lsp_prefix_compare);

        struct bytes bytes = bytes_of(&out);
        const struct lsp_content *read = &pdu.content;
        decode(&pdu, &bytes);
        assert_true(pdu.lsp.id == header.id && pdu.lsp.sequence == header.sequence &&
                    pdu.lsp.lifetime_s == header.lifetime_s);
        assert_true(read->overload == round % 2 && read->cores == round &&
                    read->declines == (round % 3 != 0));
        assert_true(read->digests.count == digest_count && read->neighbors.count == 9 &&
                    read->prefixes.count == 24);
        assert_memory_equal(read->digests.items, digests, digest_count * sizeof(*digests));
        for (size_t i = 0; i < LENGTH_OF(neighbors); i++)
            assert_same_neighbor(&read->neighbors.items[i], &neighbors[i]);
        for (size_t i = 0; i < LENGTH_OF(prefixes); i++)
            assert_int_equal(lsp_prefix_compare(&read->prefixes.items[i], &prefixes[i]), 0);
        pdu_free(&pdu);
    }
}

static void snps_and_hellos_read_back_as_written(void **state)
{
    struct three_way option = {true, true, true, true, ADJACENCY_INITIALIZING, 0x01020304, 9, 77};
    struct restart_signal signal = {true, true, RESTART_ACK, 300, 0xa1a2a3a4a5a6};
    struct lsp_entry entries[80];
    struct random random = {2};
    struct composer out;
    struct pdu pdu;

    (void)state;
    for (size_t i = 0; i < LENGTH_OF(entries); i++)
        entries[i] = (struct lsp_entry){random_next(&random), i, 2 * i, 3 * i};

    struct bytes bytes = make_snp(PDU_CSNP, 5, entries, LENGTH_OF(entries));
    decode(&pdu, &bytes);
    assert_true(pdu.source == 5 && pdu.snp.last_id == UINT64_MAX && pdu.snp.entries.count == 80);
    assert_memory_equal(pdu.snp.entries.items, entries, sizeof(entries));
    pdu_free(&pdu);

    compose_begin(&out, PDU_P2P_HELLO, SIZE_MAX);
    write_bytes(&out.out, (uint8_t[12]){LEVEL_2}, 12);
    compose_tlvs(&out, &no_keys);
    compose_three_way(&out, &option);
    compose_restart(&out, &signal);
    compose_padding(&out, (uint8_t[PDU_ETHERNET_SIZE]){0}, PDU_ETHERNET_SIZE);
    bytes = bytes_of(&out);
    decode(&pdu, &bytes);
    assert_int_equal(pdu.length, PDU_ETHERNET_SIZE);
    assert_true(pdu.hello.three_way.state == option.state &&
                pdu.hello.three_way.circuit == option.circuit &&
                pdu.hello.three_way.neighbor == 9 && pdu.hello.three_way.neighbor_circuit == 77);
    assert_true(pdu.hello.restart.flags == RESTART_ACK && pdu.hello.restart.remaining_s == 300 &&
                pdu.hello.restart.neighbor == signal.neighbor);
    pdu_free(&pdu);
}

static void hostnames_become_valid_text(void **state)
{
    const struct bytes tlvs[] = {BYTES(137, 3, 'Z', 0xc3, 0xbc), BYTES(137, 3, 'Z', 0xfc, 0)};
    const char *expected[] = {"Zü", "Z??"};
    struct pdu pdu;

    (void)state;
    for (size_t i = 0; i < LENGTH_OF(tlvs); i++) {
        struct bytes bytes = make_lsp(1, 1, 1, tlvs[i]);

        decode(&pdu, &bytes);
        assert_string_equal(pdu.content.hostname, expected[i]);
        pdu_free(&pdu);
    }
}

/* ISO 8473's check, a byte at a time; the lifetime lies outside it. */
static void the_checksum_is_fletchers(void **state)
{
    struct random random = {3};
    uint8_t lsp[PDU_MAX_SIZE];

    (void)state;
    for (int round = 0; round < 2000; round++) {
        size_t length = LSP_HEADER_SIZE + random_below(&random, round % 50 ? 100 : 9000);
        unsigned c0 = 0, c1 = 0;

        for (size_t i = 0; i < length; i++)
            lsp[i] = round % 7 ? random_below(&random, 256) : round % 2 * 0xffu;
        checksum_set(lsp, length);
        for (size_t i = LSP_ID_OFFSET; i < length; i++) {
            c0 = (c0 + lsp[i]) % 255;
            c1 = (c1 + c0) % 255;
        }
        assert_true(!c0 && !c1 && lsp[LSP_CHECKSUM_OFFSET] && lsp[LSP_CHECKSUM_OFFSET + 1]);
        lsp[LSP_LIFETIME_OFFSET]++;
        assert_true(checksum_is_right(lsp, length));
        lsp[LSP_ID_OFFSET + random_below(&random, length - LSP_ID_OFFSET)] ^= 1 << round % 8;
        assert_false(checksum_is_right(lsp, length));
    }
}

static struct bytes signed_lsp(const struct keychain *keys)
{
    struct composer out;

    compose_lsp_begin(&out, &(struct lsp_entry){LSP_OF(1, 0), 7, 0, 1200}, false, keys);
    compose_tlv(&out, TLV_HOSTNAME, "r1", 2);
    return bytes_of(&out);
}

static bool verifies(const struct keychain *keys, struct bytes bytes)
{
    struct error error;
    struct pdu pdu;
    bool good =
        pdu_decode(&pdu, bytes.items, bytes.length, &error) && auth_verify(keys, &pdu, &error);

    pdu_free(&pdu);
    return good;
}

/* The digests are from Python's hmac, over a PDU laid out by RFC 5304 section 2 and 5310 3.3. */
static void digests_match_independent_ones_and_cover_the_pdu(void **state)
{
    static const struct {
        struct key key;
        const char *digest;
    } vectors[] = {
        {{KEY_HMAC_MD5, 0, "secret"}, "b25beb64eaca96ce654d35324e994831"},
        {{KEY_HMAC_SHA_256, 258, "secret"},
         "e8e0769620f49c03f858a6f214e7a1414096947c5501da81b1584ee534850aa2"},
        {{KEY_HMAC_SHA_1, 258, "secret"}, "106e5f6048974094c7b13ac2590c3c1cb822e370"},
        {{KEY_HMAC_SHA_224, 258, "secret"},
         "5473d4d630f307aa4b6f61d412ca7c16e3fe78f45fe21977e7a2b63e"},
        {{KEY_HMAC_SHA_384, 258, "secret"},
         "69fb9e24aa431a7cec4de0346f9ab0055171618e7b8487bb74073cd6d4326d35"
         "e21bc3a23cf0e1cf681856d7488009b8"},
        {{KEY_HMAC_SHA_512, 258, "secret"},
         "4e82372ace6cf2b72bfd1a90e311a8d5d0da1ff056f6fee127b6590bff964e1c"
         "ef9dd1de62de779d247a1a5b7de18dcd5da1a0c179846616fef911dc0ada56d5"},
        {{KEY_HMAC_SHA_256, 258, "0123456789012345678901234567890123456789"},
         "a30e325fefaec63c41907005a042635435f2e943d5775488ce22fd3e0068904a"},
    };

    (void)state;
    for (size_t i = 0; i < LENGTH_OF(vectors); i++) {
        struct keychain keys = {1, {vectors[i].key}, false};
        struct bytes bytes = signed_lsp(&keys);
        size_t size = strlen(vectors[i].digest) / 2;
        char digest[129];

        for (size_t j = 0; j < size; j++)
            sprintf(digest + 2 * j, "%02x", bytes.items[bytes.length - 4 - size + j]);
        assert_string_equal(digest, vectors[i].digest);
        for (size_t at = 0; at < bytes.length; at++) {
            struct bytes changed = bytes;

            changed.items[at] ^= 1;
            assert_int_equal(verifies(&keys, changed), at / 2 == LSP_LIFETIME_OFFSET / 2 ||
                                                           at / 2 == LSP_CHECKSUM_OFFSET / 2);
        }
    }
}

static void a_clear_text_password_must_match_whole(void **state)
{
    const struct keychain keys = {1, {{KEY_CLEAR_TEXT, 0, "abc"}}, false};

    (void)state;
    assert_true(verifies(&keys, signed_lsp(&keys)));
    assert_true(verifies(&keys, make_lsp(1, 1, 0, BYTES(10, 4, 1, 'a', 'b', 'c', PREFIX_10_0(1)))));
    assert_false(verifies(&keys, make_lsp(1, 1, 1, BYTES(10, 3, 1, 'a', 'b'))));
    assert_false(verifies(&keys, make_lsp(1, 1, 1, BYTES(10, 4, 1, 'a', 'b', 'd'))));
    assert_false(verifies(&keys, make_lsp(1, 1, 1, BYTES(10, 5, 1, 'a', 'b', 'c', 'd'))));
}

static void keys_roll_over(void **state)
{
    const struct key old = {KEY_HMAC_MD5, 0, "old"}, new = {KEY_HMAC_SHA_256, 2, "new"};
    const struct keychain steps[] = {
        {0},
        {1, {old}, true},
        {1, {old}, false},
        {2, {old, new}, false},
        {2, {new, old}, false},
        {1, {new}, false},
    };

    (void)state;
    for (size_t i = 1; i < LENGTH_OF(steps); i++) {
        assert_true(verifies(&steps[i], signed_lsp(&steps[i - 1])));
        assert_true(verifies(&steps[i - 1], signed_lsp(&steps[i])));
    }
    assert_false(verifies(&steps[2], signed_lsp(&steps[0])));
    assert_false(verifies(&steps[1], signed_lsp(&steps[5])));
    assert_false(verifies(&steps[5], signed_lsp(&steps[3])));

    struct bytes forged_purge = signed_lsp(&steps[2]);
    struct composer out;
    store_uint(forged_purge.items + LSP_LIFETIME_OFFSET, 0, 2);
    assert_true(verifies(&steps[2], forged_purge)); /* RFC 6233 lets a purge keep a hostname */
    compose_lsp_begin(&out, &(struct lsp_entry){LSP_OF(1, 0), 7, 0, 0}, false, &steps[2]);
    compose_area_and_protocols(&out, &(struct area){1, {0x49}}, 0);
    assert_false(verifies(&steps[2], bytes_of(&out)));
}

static void a_signed_purge_may_have_unknown_tlvs_only_with_its_originator(void **state)
{
    const struct keychain keys = {1, {{KEY_HMAC_MD5, 0, "secret"}}, false};
    struct composer out;

    (void)state;
    for (int lifetime_s = 0; lifetime_s <= 1; lifetime_s++) {
        for (int named = 0; named <= 1; named++) {
            compose_lsp_begin(&out, &(struct lsp_entry){1, 7, 0, lifetime_s}, false, &keys);
            compose_tlv(&out, 199, "x", 1);
            if (named)
                compose_purge_originator(&out, 5, 0);
            assert_int_equal(verifies(&keys, bytes_of(&out)), named != lifetime_s);
        }
    }
}

static void only_a_redistributed_ipv6_prefix_has_the_external_bit(void **state)
{
    struct composer out;

    (void)state;
    compose_lsp_begin(&out, &(struct lsp_entry){1, 1, 0, 1}, false, &no_keys);
    compose_prefix(&out, &(struct lsp_prefix){{AF_INET, {10}, 8}, 1}, true);
    compose_prefix(&out, &(struct lsp_prefix){{AF_INET6, {0x20}, 8}, 1}, true);
    compose_prefix(&out, &(struct lsp_prefix){{AF_INET6, {0x30}, 8}, 1}, false);

    struct bytes expected = BYTES(135, 6, 0, 0, 0, 1, 8, 10, 236, 14, 0, 0, 0, 1, 0x40, 8, 0x20, 0,
                                  0, 0, 1, 0, 8, 0x30);
    assert_memory_equal(out.storage + LSP_HEADER_SIZE, expected.items, expected.length);
}

static void nets_are_read_or_refused(void **state)
{
    static const char *const bad[] = {
        "",
        "49.0001.0000.0000.0001.01",
        "0000.0000.0001.00",
        "49.0000.0000.0000.00",
        "4.90001.0000.0000.0001.00",
        "49.0001.0000.0000.000g.00",
        "49.0001.0002.0003.0004.0005.0006.07.0000.0000.0001.00",
    };
    struct error error;
    struct area area;
    uint64_t system;

    (void)state;
    assert_true(net_parse("49.00aB.1921.6800.1001.00", &area, &system, &error));
    assert_true(area.length == 3 && area.bytes[2] == 0xab && system == 0x192168001001);
    for (size_t i = 0; i < LENGTH_OF(bad); i++)
        assert_false(net_parse(bad[i], &area, &system, &error));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(lsps_read_back_as_written),
        cmocka_unit_test(snps_and_hellos_read_back_as_written),
        cmocka_unit_test(hostnames_become_valid_text),
        cmocka_unit_test(the_checksum_is_fletchers),
        cmocka_unit_test(digests_match_independent_ones_and_cover_the_pdu),
        cmocka_unit_test(a_clear_text_password_must_match_whole),
        cmocka_unit_test(keys_roll_over),
        cmocka_unit_test(a_signed_purge_may_have_unknown_tlvs_only_with_its_originator),
        cmocka_unit_test(only_a_redistributed_ipv6_prefix_has_the_external_bit),
        cmocka_unit_test(nets_are_read_or_refused),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
