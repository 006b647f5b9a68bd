/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "generator/http/guard.h"

#include <openssl/crypto.h>
#include <strings.h>

#include "base/clock.h"
#include "base/text.h"
#include "generator/sessions/local_users.h"

#define BURST_S 5.0

/* Any port will do, for the sake of tunnels. No name is looked up. */
static bool names_this_machine(const struct http_access *access, const char *host)
{
    const char *colon = strrchr(host, ':');
    char *text = xasprintf("%s%s", host, colon && !strchr(colon, ']') ? "" : ":80");
    struct resolution literal = {0};
    struct endpoint endpoint;
    struct error ignored;
    bool parsed = endpoint_parse(&endpoint, text, &ignored);

    free(text);
    return parsed && (strcasecmp(endpoint.host, "localhost") == 0 ||
                      strcasecmp(endpoint.host, access->endpoint.host) == 0 ||
                      (endpoint_resolve_literal(&endpoint, &literal) &&
                       socket_address_is_loopback(&literal.addresses[0])));
}

/* Without TLS here, a proxy in front may still have added it. */
static bool is_own_origin(const struct http_access *access, const char *origin, const char *host)
{
    const char *authority = strstr(origin, "://");

    return host && authority && strcasecmp(authority + strlen("://"), host) == 0 &&
           (text_starts_with(origin, "https:") ||
            (!access->cert_pem && text_starts_with(origin, "http:")));
}

bool guard_site(struct exchange *exchange, const char *path)
{
    const struct http_access *access = &exchange->api->generator->inputs.http;
    const char *host = exchange_header(exchange, "Host");
    const char *origin = exchange_header(exchange, "Origin");
    const char *site = exchange_header(exchange, "Sec-Fetch-Site");

    if (host && !access->token && !names_this_machine(access, host))
        return exchange_refuse(exchange, MHD_HTTP_FORBIDDEN,
                               "the Host \"%.80s\" is not loopback; other names need "
                               "--http-token-file",
                               host);
    if (origin && !is_own_origin(access, origin, host))
        return exchange_refuse(exchange, MHD_HTTP_FORBIDDEN, "the Origin \"%.80s\" is another site",
                               origin);
    /* Any site may link to the page. */
    return !site || strcmp(site, "same-origin") == 0 || strcmp(site, "none") == 0 ||
           strcmp(path, "/") == 0 ||
           exchange_refuse(exchange, MHD_HTTP_FORBIDDEN, "the request comes from another site");
}

bool guard_rate(struct exchange *exchange, struct throttle *throttle)
{
    const struct sockaddr *client =
        MHD_get_connection_info(exchange->connection, MHD_CONNECTION_INFO_CLIENT_ADDRESS)
            ->client_addr;
    uint64_t hash =
        client->sa_family == AF_INET
            ? hash_bytes(HASH_START, &((const struct sockaddr_in *)client)->sin_addr, 4)
            : hash_bytes(HASH_START, &((const struct sockaddr_in6 *)client)->sin6_addr, 16);
    double *full_at_s = &throttle->full_at_s[hash % LENGTH_OF(throttle->full_at_s)];
    double rate = (double)exchange->api->generator->inputs.options.http.rate;
    double now_s = clock_s();

    if (*full_at_s + 1 / rate > now_s + BURST_S)
        return exchange_refuse(exchange, MHD_HTTP_TOO_MANY_REQUESTS,
                               "the limit is %g requests a second (--http-rate)", rate);
    *full_at_s = MAX(*full_at_s, now_s) + 1 / rate;
    return true;
}

bool guard_token(struct exchange *exchange)
{
    static const char scheme[] = "Bearer ";
    const char *token = exchange->api->generator->inputs.http.token;
    const char *given = exchange_header(exchange, "Authorization");

    if (!token)
        return true;
    if (!given || strncasecmp(given, scheme, strlen(scheme)) != 0)
        return exchange_refuse(exchange, MHD_HTTP_UNAUTHORIZED,
                               "a token is needed, as \"Authorization: Bearer TOKEN\"");
    given = text_skip_space(given + strlen(scheme));
    return (strlen(given) == strlen(token) && CRYPTO_memcmp(given, token, strlen(token)) == 0) ||
           exchange_refuse(exchange, MHD_HTTP_UNAUTHORIZED, "the token is wrong");
}

/* A browser sends this type to another site only with a consent that is never given. */
bool guard_content_type(struct exchange *exchange)
{
    static const char wanted[] = "application/json";
    const char *type = exchange_header(exchange, "Content-Type") ?: "";

    return (strcspn(type, "; \t") == strlen(wanted) &&
            strncasecmp(type, wanted, strlen(wanted)) == 0) ||
           exchange_refuse(exchange, MHD_HTTP_UNSUPPORTED_MEDIA_TYPE, "the Content-Type must be %s",
                           wanted);
}

/* A misspelt dry run must not be carried out for real. */
static enum MHD_Result find_misspelling(void *found, enum MHD_ValueKind kind, const char *name,
                                        const char *value)
{
    (void)kind, (void)value;
    *(bool *)found |= strncasecmp(name, "dry", strlen("dry")) == 0 && strcmp(name, "dry_run") != 0;
    return MHD_YES;
}

bool guard_write(struct exchange *exchange)
{
    const struct generator *generator = exchange->api->generator;
    int fd = MHD_get_connection_info(exchange->connection, MHD_CONNECTION_INFO_CONNECTION_FD)
                 ->connect_fd;
    bool misspelt = false;
    struct error error;

    MHD_get_connection_values(exchange->connection, MHD_GET_ARGUMENT_KIND, find_misspelling,
                              &misspelt);
    if (misspelt)
        return exchange_refuse(exchange, MHD_HTTP_BAD_REQUEST,
                               "a dry run is asked for as dry_run=true");
    if (!exchange_switch(exchange, "dry_run", &exchange->dry_run))
        return false;
    if (!exchange->writes && !exchange->dry_run && !generator->inputs.http.token &&
        !local_user_check(fd, &generator->inputs.options.trusted_users, &error))
        return exchange_refuse(exchange, MHD_HTTP_FORBIDDEN, "%s", error.message);
    exchange->writes = true;
    return generator_check_active(generator, &error) ||
           exchange_refuse(exchange, MHD_HTTP_SERVICE_UNAVAILABLE, "%s", error.message);
}
