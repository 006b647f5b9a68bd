/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "generator/http/access.h"

#include <openssl/err.h>
#include <openssl/pem.h>
#include <string.h>

#include "base/text.h"
#include "channel/token.h"

enum {
    MAX_PEM_SIZE = 1 << 20,
};

/* The HTTP library says only that it failed to start, so find the cause first. */
static bool check_pair(const struct http_access *access, const struct http_options *options,
                       struct error *error)
{
    BIO *cert_text = BIO_new_mem_buf(access->cert_pem, -1);
    BIO *key_text = BIO_new_mem_buf(access->key_pem, -1);
    X509 *cert = PEM_read_bio_X509(cert_text, NULL, NULL, "");
    EVP_PKEY *key = PEM_read_bio_PrivateKey(key_text, NULL, NULL, "");
    bool sound = cert && key && X509_check_private_key(cert, key) == 1;

    if (!cert)
        error_format(error, "%s holds no PEM certificate", options->cert);
    else if (!key)
        error_format(error, "%s holds no PEM key without a passphrase", options->key);
    else if (!sound)
        error_format(error, "%s is not the key of %s", options->key, options->cert);
    EVP_PKEY_free(key);
    X509_free(cert);
    BIO_free(key_text);
    BIO_free(cert_text);
    ERR_clear_error();
    return sound;
}

static bool read_secrets(struct http_access *access, const struct http_options *options,
                         struct error *error)
{
    if (options->token_file && !(access->token = token_read(options->token_file, error)))
        return false;
    if (!options->cert != !options->key)
        return error_set(error, "give http-cert and http-key together");
    return !options->cert || ((access->cert_pem = text_read(options->cert, MAX_PEM_SIZE, error)) &&
                              (access->key_pem = text_read(options->key, MAX_PEM_SIZE, error)) &&
                              check_pair(access, options, error));
}

bool http_access_read(struct http_access *access, const struct http_options *options,
                      struct error *error)
{
    const char *address = options->address ?: HTTP_DEFAULT_ADDRESS;

    if (strcmp(address, "off") == 0)
        return true;
    if (!endpoint_look_up(&access->endpoint, address, &access->addresses, error))
        return false;
    access->loopback = true;
    for (size_t i = 0; i < access->addresses.count; i++)
        access->loopback &= socket_address_is_loopback(&access->addresses.addresses[i]);
    if (!access->loopback && !(options->token_file && options->cert && options->key))
        return error_set(error,
                         "%s is not on loopback, so it needs a token and TLS: give "
                         "--http-token-file, --http-cert and --http-key",
                         address);
    return read_secrets(access, options, error);
}

void http_access_free(struct http_access *access)
{
    free(access->token);
    free(access->cert_pem);
    free(access->key_pem);
}
