/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "channel/tls.h"

#include <openssl/err.h>
#include <openssl/ssl.h>
#include <string.h>

#include "base/array.h"
#include "base/file.h"
#include "base/hash.h"

/* Stands before the role's name in a certificate. */
#define UNIT_PREFIX "mcpr-"
#define MAX_FILE_SIZE ((size_t)64 << 20)

static const char *const role_names[] = {
    [CHANNEL_NO_ROLE] = "unknown",
    [CHANNEL_ROUTER] = "router",
    [CHANNEL_HOST] = "host",
    [CHANNEL_GENERATOR] = "generator",
};

const char *channel_role_name(enum channel_role role)
{
    return role_names[role];
}

bool tls_options_take(struct tls_options *options, int option, const char *argument)
{
    if (option == TLS_OPTION_CERT)
        options->cert = argument;
    else if (option == TLS_OPTION_KEY)
        options->key = argument;
    else if (option == TLS_OPTION_CA)
        options->ca = argument;
    else if (option == TLS_OPTION_DISABLE)
        options->disabled = true;
    else
        return false;
    return true;
}

uint64_t tls_options_digest(const struct tls_options *options)
{
    const char *const paths[] = {options->cert, options->key, options->ca};
    uint64_t hash = hash_bytes(HASH_START, &options->disabled, sizeof(options->disabled));

    for (size_t i = 0; i < LENGTH_OF(paths); i++) {
        size_t length = 0;
        char *bytes =
            paths[i] ? file_read(paths[i], MAX_FILE_SIZE, &length, &(struct error){0}) : NULL;

        if (bytes) {
            hash = hash_bytes(hash, bytes, length + 1);
            OPENSSL_cleanse(bytes, length);
        }
        free(bytes);
    }
    return hash;
}

bool tls_options_confine(const struct tls_options *options)
{
    return !options->cert && !options->key && !options->ca && !options->disabled;
}

bool tls_check_loopback(const union socket_address *address, struct error *error)
{
    char text[ENDPOINT_TEXT_SIZE];

    return socket_address_is_loopback(address) ||
           error_set(error,
                     "%s is not on loopback, so the channel needs TLS: give --tls-cert, "
                     "--tls-key and --tls-ca, or --no-tls to do without",
                     socket_address_format(address, text));
}

/* Empties OpenSSL's queue of errors, and returns the first, which is nearest the cause. */
static const char *take_reason(void)
{
    unsigned long code = ERR_get_error();
    const char *reason =
        ERR_SYSTEM_ERROR(code) ? strerror(ERR_GET_REASON(code)) : ERR_reason_error_string(code);

    ERR_clear_error();
    return reason ? reason : "no reason given";
}

/* A subject with several units has no role. */
static enum channel_role role_of(const X509 *certificate)
{
    const X509_NAME *subject = X509_get_subject_name(certificate);
    int at = X509_NAME_get_index_by_NID(subject, NID_organizationalUnitName, -1);

    if (at < 0 || X509_NAME_get_index_by_NID(subject, NID_organizationalUnitName, at) >= 0)
        return CHANNEL_NO_ROLE;

    const ASN1_STRING *unit = X509_NAME_ENTRY_get_data(X509_NAME_get_entry(subject, at));

    for (enum channel_role role = CHANNEL_ROUTER; role < LENGTH_OF(role_names); role++) {
        char wanted[32];
        int length = snprintf(wanted, sizeof(wanted), UNIT_PREFIX "%s", role_names[role]);

        if (ASN1_STRING_length(unit) == length &&
            memcmp(ASN1_STRING_get0_data(unit), wanted, length) == 0)
            return role;
    }
    return CHANNEL_NO_ROLE;
}

static bool check_role(const X509 *certificate, enum channel_role wanted, struct error *error)
{
    enum channel_role role = certificate ? role_of(certificate) : CHANNEL_NO_ROLE;

    if (role == wanted || (role == CHANNEL_ROUTER && wanted == CHANNEL_HOST))
        return true;
    return error_set(error, "the certificate's role is %s, and a %s needs OU=" UNIT_PREFIX "%s",
                     role_names[role], role_names[wanted], role_names[wanted]);
}

static bool holds_revocation_list(SSL_CTX *context)
{
    STACK_OF(X509_OBJECT) *objects = X509_STORE_get0_objects(SSL_CTX_get_cert_store(context));

    for (int i = 0; i < sk_X509_OBJECT_num(objects); i++) {
        if (X509_OBJECT_get_type(sk_X509_OBJECT_value(objects, i)) == X509_LU_CRL)
            return true;
    }
    return false;
}

static bool load_files(SSL_CTX *context, const struct tls_options *options, enum channel_role role,
                       struct error *error)
{
    /* An empty passphrase, so that an encrypted key fails where it would wait for a terminal. */
    SSL_CTX_set_default_passwd_cb_userdata(context, "");
    if (SSL_CTX_use_certificate_chain_file(context, options->cert) != 1)
        return error_set(error, "%s: cannot read a PEM certificate: %s", options->cert,
                         take_reason());
    if (SSL_CTX_use_PrivateKey_file(context, options->key, SSL_FILETYPE_PEM) != 1 ||
        SSL_CTX_check_private_key(context) != 1)
        return error_set(error, "%s: cannot use it as the unencrypted PEM key of %s: %s",
                         options->key, options->cert, take_reason());
    if (SSL_CTX_load_verify_file(context, options->ca) != 1)
        return error_set(error, "%s: cannot read a PEM certificate: %s", options->ca,
                         take_reason());
    if (holds_revocation_list(context))
        X509_VERIFY_PARAM_set_flags(SSL_CTX_get0_param(context), X509_V_FLAG_CRL_CHECK);
    return check_role(SSL_CTX_get0_certificate(context), role, error) ||
           error_wrap(error, "%s", options->cert);
}

bool tls_context_new(SSL_CTX **context, const struct tls_options *options, enum channel_role role,
                     struct error *error)
{
    *context = NULL;
    if (!options->cert && !options->key && !options->ca)
        return true;
    if (options->disabled)
        return error_set(error, "--no-tls contradicts --tls-cert, --tls-key and --tls-ca");
    if (!options->cert || !options->key || !options->ca)
        return error_set(error, "TLS needs all of --tls-cert, --tls-key and --tls-ca");

    SSL_CTX *made = SSL_CTX_new(TLS_method());

    if (!made)
        return error_set(error, "cannot start OpenSSL: %s", take_reason());
    SSL_CTX_set_min_proto_version(made, TLS1_3_VERSION);
    SSL_CTX_set_verify(made, SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT, NULL);
    SSL_CTX_set_num_tickets(made, 0);
    SSL_CTX_set_mode(made, SSL_MODE_RELEASE_BUFFERS);
    if (!load_files(made, options, role, error)) {
        SSL_CTX_free(made);
        return false;
    }
    *context = made;
    return true;
}

static int excuse_generator(int verified, X509_STORE_CTX *chain)
{
    if (verified || X509_STORE_CTX_get_error(chain) != X509_V_ERR_INVALID_PURPOSE ||
        X509_STORE_CTX_get_error_depth(chain) != 0 ||
        role_of(X509_STORE_CTX_get_current_cert(chain)) != CHANNEL_GENERATOR)
        return verified;
    X509_STORE_CTX_set_error(chain, X509_V_OK);
    return 1;
}

void tls_context_admit_generators(SSL_CTX *context)
{
    SSL_CTX_set_verify(context, SSL_CTX_get_verify_mode(context), excuse_generator);
}

bool tls_check_peer(const SSL *session, enum channel_role role, struct error *error)
{
    return check_role(SSL_get0_peer_certificate(session), role, error);
}

bool tls_check_identity(const SSL *session, const char *name, uint64_t system_id,
                        struct error *error)
{
    const X509_NAME *subject = X509_get_subject_name(SSL_get0_peer_certificate(session));
    char bound_id[32] = "", bound_name[256] = "", claimed_id[32];

    if (X509_NAME_get_text_by_NID(subject, NID_serialNumber, bound_id, sizeof(bound_id)) < 0)
        return true;
    X509_NAME_get_text_by_NID(subject, NID_commonName, bound_name, sizeof(bound_name));
    snprintf(claimed_id, sizeof(claimed_id), "%04llx.%04x.%04x",
             (unsigned long long)(system_id >> 32), (uint16_t)(system_id >> 16),
             (uint16_t)system_id);
    return (name && strcmp(name, bound_name) == 0 && strcasecmp(claimed_id, bound_id) == 0) ||
           error_set(
               error,
               "the certificate is for the router %s with the system id %s, not for %.80s with %s",
               bound_name, bound_id, name ?: "one without a name", claimed_id);
}

void tls_describe_failure(const SSL *session, struct error *error)
{
    long verdict = SSL_get_verify_result(session);
    const char *reason = take_reason();

    if (verdict != X509_V_OK)
        error_format(error, "TLS: the peer's certificate is refused: %s",
                     X509_verify_cert_error_string(verdict));
    else
        error_format(error, "TLS: %s", reason);
}
