/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Authenticating PDUs with HMAC-MD5 (RFC 5304), HMAC-SHA (RFC 5310) or a password in clear text. */
#pragma once

#include "proto/isis/pdu.h"
#include "proto/wire.h"

enum {
    KEYCHAIN_MAX_KEYS = 4,
    KEY_MAX_SECRET = 255,
    AUTH_USUAL_TLV_SIZE = 37, /* enough for SHA-256 */
    AUTH_MAX_TLV_SIZE = 69,
    KEY_MAX_CLEAR_TEXT = AUTH_MAX_TLV_SIZE - 3,
};

enum key_algorithm {
    KEY_HMAC_MD5,
    KEY_HMAC_SHA_256,
    KEY_HMAC_SHA_1,
    KEY_HMAC_SHA_224,
    KEY_HMAC_SHA_384,
    KEY_HMAC_SHA_512,
    KEY_CLEAR_TEXT,
};

struct key {
    enum key_algorithm algorithm;
    uint16_t id; /* on the wire with SHA only */
    char secret[KEY_MAX_SECRET + 1];
};

/* The first key signs and any verifies. An empty chain signs nothing and accepts everything. */
struct keychain {
    size_t count;
    struct key keys[KEYCHAIN_MAX_KEYS];
    bool optional; /* PDUs without authentication pass too, while a network moves over */
};

bool keychain_equal(const struct keychain *a, const struct keychain *b);

/* Of the TLV in our PDUs, with its header; 0 for an empty chain. */
unsigned auth_tlv_size(const struct keychain *chain);
/* Appends the TLV that auth_sign() will complete. It must come first after the header. */
void auth_reserve(const struct keychain *chain, struct writer *pdu);
/* An LSP is signed before its checksum is set. */
void auth_sign(const struct keychain *chain, enum pdu_type type, uint8_t *bytes, size_t length);
bool auth_verify(const struct keychain *chain, const struct pdu *pdu, struct error *error);
