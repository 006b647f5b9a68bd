/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "proto/isis/auth.h"

#include <openssl/crypto.h>
#include <openssl/hmac.h>

static const struct algorithm {
    const EVP_MD *(*hash)(void);
    uint8_t wire_type;
    unsigned id_size;
    unsigned digest_size;
    uint32_t filler;      /* stands in for the digest while it is computed */
    bool hashes_long_key; /* RFC 5310 3.3 does so from the digest's size on, not the block's */
} algorithms[] = {
    [KEY_HMAC_MD5] = {EVP_md5, 54, 0, 16, 0, false},
    [KEY_HMAC_SHA_256] = {EVP_sha256, 3, 2, 32, 0x878fe1f3, true},
    [KEY_HMAC_SHA_1] = {EVP_sha1, 3, 2, 20, 0x878fe1f3, true},
    [KEY_HMAC_SHA_224] = {EVP_sha224, 3, 2, 28, 0x878fe1f3, true},
    [KEY_HMAC_SHA_384] = {EVP_sha384, 3, 2, 48, 0x878fe1f3, true},
    [KEY_HMAC_SHA_512] = {EVP_sha512, 3, 2, 64, 0x878fe1f3, true},
    [KEY_CLEAR_TEXT] = {NULL, 1, 0, 0, 0, false}, /* the password stands in the digest's place */
};

static unsigned digest_size(const struct key *key)
{
    return algorithms[key->algorithm].digest_size ?: strlen(key->secret);
}

unsigned auth_tlv_size(const struct keychain *chain)
{
    const struct key *key = chain->keys;

    return chain->count ? 3 + algorithms[key->algorithm].id_size + digest_size(key) : 0;
}

bool keychain_equal(const struct keychain *a, const struct keychain *b)
{
    for (size_t i = 0; i < a->count && i < b->count; i++)
        if (a->keys[i].algorithm != b->keys[i].algorithm || a->keys[i].id != b->keys[i].id ||
            strcmp(a->keys[i].secret, b->keys[i].secret) != 0)
            return false;
    return a->count == b->count && a->optional == b->optional;
}

/* The digest of a PDU whose own digest stands at `offset`. */
static bool compute(const struct key *key, enum pdu_type type, const uint8_t *bytes, size_t length,
                    size_t offset, uint8_t *digest)
{
    const struct algorithm *algorithm = &algorithms[key->algorithm];
    const void *secret = key->secret;
    size_t secret_size = strlen(key->secret);
    uint8_t text[HELLO_MAX_SIZE], short_secret[EVP_MAX_MD_SIZE];

    if (!algorithm->hash) {
        memcpy(digest, secret, secret_size);
        return true;
    }
    memcpy(text, bytes, length);
    for (unsigned i = 0; i < algorithm->digest_size; i += 4)
        store_uint(text + offset + i, algorithm->filler, 4);
    if (type == PDU_LSP) {
        store_uint(text + LSP_LIFETIME_OFFSET, 0, 2);
        store_uint(text + LSP_CHECKSUM_OFFSET, 0, 2);
    }
    if (algorithm->hashes_long_key && secret_size > algorithm->digest_size) {
        if (!EVP_Digest(secret, secret_size, short_secret, NULL, algorithm->hash(), NULL))
            return false;
        secret = short_secret;
        secret_size = algorithm->digest_size;
    }
    return HMAC(algorithm->hash(), secret, (int)secret_size, text, length, digest, NULL) != NULL;
}

void auth_reserve(const struct keychain *chain, struct writer *pdu)
{
    if (chain->count == 0)
        return;

    const struct algorithm *algorithm = &algorithms[chain->keys[0].algorithm];
    write_uint(pdu, TLV_AUTHENTICATION, 1);
    write_uint(pdu, auth_tlv_size(chain) - 2, 1);
    write_uint(pdu, algorithm->wire_type, 1);
    write_uint(pdu, chain->keys[0].id, algorithm->id_size);
    write_bytes(pdu, (uint8_t[AUTH_MAX_TLV_SIZE]){0}, digest_size(chain->keys));
}

void auth_sign(const struct keychain *chain, enum pdu_type type, uint8_t *bytes, size_t length)
{
    if (chain->count == 0)
        return;

    size_t offset = pdu_header_size(type) + 3 + algorithms[chain->keys[0].algorithm].id_size;
    compute(&chain->keys[0], type, bytes, length, offset, bytes + offset);
}

static bool is_for_key(const struct key *key, struct reader *value)
{
    const struct algorithm *algorithm = &algorithms[key->algorithm];

    return read_uint(value, 1) == algorithm->wire_type &&
           (algorithm->id_size == 0 || read_uint(value, algorithm->id_size) == key->id) &&
           (!algorithm->hash || value->left == algorithm->digest_size);
}

/* RFC 6233 section 3: the lifetime is not signed, so anyone could make a purge, or undo one. */
static bool has_its_own_lifetime(const struct pdu *lsp, struct error *error)
{
    if (lsp->lsp.lifetime_s)
        return !lsp->purged_by || error_set(error, "it is a purge that has a lifetime");
    return (!lsp->has_body && (!lsp->has_unknown || lsp->purged_by)) ||
           error_set(error, "it is a purge that still has its body");
}

bool auth_verify(const struct keychain *chain, const struct pdu *pdu, struct error *error)
{
    bool key_known = false;

    if (chain->count == 0)
        return true;
    if (!pdu->authentication)
        return chain->optional || error_set(error, "it is not authenticated");

    for (size_t i = 0; i < chain->count; i++) {
        struct reader value = {pdu->authentication, pdu->authentication_length, false};
        uint8_t digest[KEY_MAX_SECRET];

        if (!is_for_key(&chain->keys[i], &value))
            continue;
        key_known = true;
        if (value.left == digest_size(&chain->keys[i]) &&
            compute(&chain->keys[i], pdu->type, pdu->bytes, pdu->length, value.at - pdu->bytes,
                    digest) &&
            CRYPTO_memcmp(digest, value.at, value.left) == 0)
            return pdu->kind != KIND_LSP || chain->keys[i].algorithm == KEY_CLEAR_TEXT ||
                   has_its_own_lifetime(pdu, error);
    }
    return error_set(error, key_known ? "its digest is wrong, so the secrets differ"
                                      : "no key here has its algorithm and key ID");
}
