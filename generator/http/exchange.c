/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "generator/http/exchange.h"

#include <stdarg.h>

#include "base/json.h"
#include "base/text.h"
#include "channel/printable.h"

static const char *const standing_headers[][2] = {
    {"Content-Security-Policy",
     "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
     "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
     "require-trusted-types-for 'script'"},
    {"X-Frame-Options", "DENY"},
    {"X-Content-Type-Options", "nosniff"},
    {"Cross-Origin-Resource-Policy", "same-origin"},
    {"Cross-Origin-Opener-Policy", "same-origin"},
    {"Referrer-Policy", "same-origin"},
    {"Cache-Control", "no-store"},
};

const char *exchange_header(const struct exchange *exchange, const char *name)
{
    return MHD_lookup_connection_value(exchange->connection, MHD_HEADER_KIND, name);
}

char *exchange_decode(const char *text)
{
    char *decoded = xstrdup(text);
    size_t length = MHD_http_unescape(decoded);

    if (length == strlen(decoded))
        return decoded;
    free(decoded);
    return NULL;
}

char *exchange_parameter(const struct exchange *exchange, const char *name)
{
    const char *text =
        MHD_lookup_connection_value(exchange->connection, MHD_GET_ARGUMENT_KIND, name);

    return text ? exchange_decode(text) : NULL;
}

bool exchange_switch(struct exchange *exchange, const char *name, bool *on)
{
    const char *text = NULL;

    *on = false;
    if (MHD_lookup_connection_value_n(exchange->connection, MHD_GET_ARGUMENT_KIND, name,
                                      strlen(name), &text, NULL) == MHD_NO)
        return true;
    *on = text && strcmp(text, "true") == 0;
    return *on || (text && strcmp(text, "false") == 0) ||
           exchange_refuse(exchange, MHD_HTTP_BAD_REQUEST, "%s is true or false", name);
}

static bool nests_too_deep(const char *text)
{
    bool quoted = false;
    int depth = 0;

    for (; *text && depth <= HTTP_MAX_NESTING; text++) {
        if (quoted && *text == '\\' && text[1])
            text++;
        else if (*text == '"')
            quoted = !quoted;
        else if (!quoted)
            depth += (*text == '[' || *text == '{') - (*text == ']' || *text == '}');
    }
    return depth > HTTP_MAX_NESTING;
}

/* A body is often a file as someone saved it, and so is decoded like one. */
bool exchange_parse_body(struct exchange *exchange, const char *bytes, size_t length)
{
    struct error error;
    char *text = text_decode(bytes ?: "", length, "the body", &error);

    if (text && nests_too_deep(text))
        error_format(&error, "the body is nested deeper than %d levels", HTTP_MAX_NESTING);
    else if (text && (exchange->body = json_parse_text(text, "the body", &error)))
        error_format(&error, "the body must be a JSON object");
    free(text);
    return json_is_object(exchange->body) ||
           exchange_refuse(exchange, MHD_HTTP_BAD_REQUEST, "%s", error.message);
}

void exchange_answer_bytes(struct exchange *exchange, unsigned status, const char *type,
                           const void *bytes, size_t length)
{
    struct MHD_Response *response =
        MHD_create_response_from_buffer(length, (void *)bytes, MHD_RESPMEM_MUST_COPY);

    if (!response)
        abort(); /* out of memory */
    MHD_add_response_header(response, "Content-Type", type);
    for (size_t i = 0; i < LENGTH_OF(standing_headers); i++)
        MHD_add_response_header(response, standing_headers[i][0], standing_headers[i][1]);
    if (status == MHD_HTTP_TOO_MANY_REQUESTS || status == MHD_HTTP_SERVICE_UNAVAILABLE)
        MHD_add_response_header(response, "Retry-After", "1");
    if (status == MHD_HTTP_UNAUTHORIZED)
        MHD_add_response_header(response, "WWW-Authenticate", "Bearer realm=\"mcpr-gen\"");
    exchange->status = status;
    exchange->response = response;
}

void exchange_answer(struct exchange *exchange, unsigned status, json_t *body)
{
    if (exchange->dry_run)
        json_object_set_new(body, "dry_run", json_true());

    char *text = json_format_records(body);

    exchange_answer_bytes(exchange, status, "application/json", text, strlen(text));
    free(text);
    json_decref(body);
}

void exchange_answer_service(struct exchange *exchange, struct service_answer answer)
{
    static const unsigned statuses[] = {
        [SERVICE_DONE] = MHD_HTTP_OK,
        [SERVICE_CREATED] = MHD_HTTP_CREATED,
        [SERVICE_MALFORMED] = MHD_HTTP_BAD_REQUEST,
        [SERVICE_NOT_ADMITTED] = MHD_HTTP_CONFLICT,
        [SERVICE_NAME_TAKEN] = MHD_HTTP_CONFLICT,
        [SERVICE_NOT_FOUND] = MHD_HTTP_NOT_FOUND,
        [SERVICE_NOT_STORED] = MHD_HTTP_INSUFFICIENT_STORAGE,
    };

    exchange_answer(exchange, statuses[answer.outcome], answer.body);
}

bool exchange_refuse(struct exchange *exchange, unsigned status, const char *format, ...)
{
    struct error error;
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(error.message, sizeof(error.message), format, arguments);
    va_end(arguments);
    exchange_answer(exchange, status, json_pack("{so}", "error", printable_json(error.message)));
    return false;
}

bool exchange_need_network(struct exchange *exchange)
{
    return exchange->api->generator->network ||
           exchange_refuse(exchange, MHD_HTTP_NOT_FOUND,
                           "there is no network: no router has reported any link yet");
}

bool exchange_need_known_network(struct exchange *exchange)
{
    return exchange->api->generator->known || exchange_need_network(exchange);
}

bool exchange_need_plan(struct exchange *exchange)
{
    const struct generator *generator = exchange->api->generator;

    if (!generator->store.current && !generator->planner.job)
        exchange_refuse(exchange, MHD_HTTP_NOT_FOUND, "there is no plan yet");
    return generator->store.current != NULL;
}

uint32_t exchange_router(struct exchange *exchange, const char *parameter)
{
    const struct network *network = generator_known_network(exchange->api->generator)->network;
    char *name = exchange_parameter(exchange, parameter);
    uint32_t node = name ? names_find(&network->nodes, name) : NAME_ABSENT;

    if (!name)
        exchange_refuse(exchange, MHD_HTTP_BAD_REQUEST, "\"%s\" must name a router", parameter);
    else if (node == NAME_ABSENT)
        exchange_refuse(exchange, MHD_HTTP_NOT_FOUND, "there is no router \"%.80s\"", name);
    free(name);
    return node;
}
