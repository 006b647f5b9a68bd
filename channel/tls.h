/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Mutual TLS 1.3 for the generator's channel. Each end trusts one authority, and the
 * organisational unit of a certificate's subject gives its holder's role.
 */
#pragma once

#include <openssl/types.h>

#include "base/error.h"
#include "channel/endpoint.h"

/* The numbers are those of mcpr.proto. */
enum channel_role {
    CHANNEL_NO_ROLE,
    CHANNEL_ROUTER,
    CHANNEL_HOST,
    CHANNEL_GENERATOR,
};

/* "router", "host", "generator" or "unknown". */
const char *channel_role_name(enum channel_role role);

/* Paths of PEM files: all three or none. With none, only loopback is allowed unless `disabled`. */
struct tls_options {
    const char *cert;
    const char *key;
    const char *ca;
    bool disabled; /* --no-tls */
};

/* For a program's getopt_long() table, its switch and its --help. */
enum {
    TLS_OPTION_CERT = 0x7100,
    TLS_OPTION_KEY,
    TLS_OPTION_CA,
    TLS_OPTION_DISABLE,
};

/* clang-format off */
#define TLS_LONG_OPTIONS                                    \
    {"tls-cert", required_argument, NULL, TLS_OPTION_CERT}, \
    {"tls-key", required_argument, NULL, TLS_OPTION_KEY},   \
    {"tls-ca", required_argument, NULL, TLS_OPTION_CA},     \
    {"no-tls", no_argument, NULL, TLS_OPTION_DISABLE}

#define TLS_OPTIONS_HELP                                                                 \
    "  --tls-cert FILE        this end's certificate for the generator's channel\n"      \
    "  --tls-key FILE         its private key\n"                                         \
    "  --tls-ca FILE          the authority that signed the other end's certificate\n"   \
    "  --no-tls               allow the channel off loopback without TLS\n"
/* clang-format on */

/* False if the option is none of those. `argument` is not copied. */
bool tls_options_take(struct tls_options *options, int option, const char *argument);

/* Changes when the options do, or the content of a file that they name. */
uint64_t tls_options_digest(const struct tls_options *options);

/* Whether the options confine the channel to loopback. */
bool tls_options_confine(const struct tls_options *options);
/* For a confined channel: fails, naming the cure, unless the address is on loopback. */
bool tls_check_loopback(const union socket_address *address, struct error *error);

/*
 * Loads and checks the files for an end that plays `role`. Without files it succeeds and sets
 * `*context` to NULL. Release with SSL_CTX_free().
 */
bool tls_context_new(SSL_CTX **context, const struct tls_options *options, enum channel_role role,
                     struct error *error);

/* Lets other generators connect, although their certificates are made for serving only. */
void tls_context_admit_generators(SSL_CTX *context);

/* After the handshake: whether the peer's certificate allows that role. A router may be a host. */
bool tls_check_peer(const SSL *session, enum channel_role role, struct error *error);

/*
 * After the handshake: whether the peer may be the router with this name and system id. Only a
 * certificate whose subject has a serialNumber is bound: that is the system id, as 0000.0000.0001,
 * and its common name is the hostname.
 */
bool tls_check_identity(const SSL *session, const char *name, uint64_t system_id,
                        struct error *error);

/* Why the last OpenSSL call on this session failed. */
void tls_describe_failure(const SSL *session, struct error *error);
