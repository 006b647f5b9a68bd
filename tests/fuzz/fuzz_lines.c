/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Short requests: HTTP to both daemons, a line on the control socket, and options of mcpr. */
#include "tests/fuzz/fuzz.h"

#include "base/text.h"
#include "cli/request.h"
#include "daemon/metrics/http.h"
#include "daemon/show/show.h"
#include "generator/http/guard.h"
#include "generator/http/routes.h"

static bool ask_for_metrics(char *bytes, size_t length)
{
    struct http_verdict verdict = http_judge(bytes, length);

    assert(verdict.status || length < HTTP_MAX_REQUEST);
    return verdict.status && !verdict.refusal;
}

/* Stands in for libmicrohttpd's own. A connection is here "Name: value" strings, end to end. */
const char *MHD_lookup_connection_value(struct MHD_Connection *connection, enum MHD_ValueKind kind,
                                        const char *key)
{
    size_t length = strlen(key);

    (void)kind;
    for (const char *line = (const char *)connection; *line; line += strlen(line) + 1)
        if (text_starts_with(line, key) && text_starts_with(line + length, ": "))
            return line + length + 2;
    return NULL;
}

/* What libmicrohttpd leaves to us: the path, the values of the headers, and the body. */
static bool ask_the_api(char *bytes, size_t length)
{
    char *body = strstr(bytes, "\n\n"), *rest = bytes;
    struct generator generator = {0};

    if (!body)
        return false;
    body[1] = '\0';
    body += 2;

    char *path = strsep(&rest, "\n");
    struct exchange exchange = {.api = &(struct api){.generator = &generator},
                                .connection = (struct MHD_Connection *)rest,
                                .method = strsep(&path, " ")};

    while (rest)
        strsep(&rest, "\n");
    if (exchange_header(&exchange, "Authorization"))
        generator.inputs.http.token = "0123456789abcdef";

    bool passed = path && guard_site(&exchange, path) && routes_find(&exchange, path) &&
                  guard_token(&exchange) &&
                  (!exchange.route->max_body ||
                   (guard_content_type(&exchange) &&
                    exchange_parse_body(&exchange, body, bytes + length - body)));

    assert(!path || passed == !exchange.response);
    if (exchange.response)
        MHD_destroy_response(exchange.response);
    json_decref(exchange.body);
    free(exchange.name);
    return passed;
}

/* The last word is an interface that the router lacks, so a sound request ends at that. */
static bool ask_for_trace(char *bytes, size_t length)
{
    char *line = xasprintf("%.*s absent", (int)length, bytes);
    struct error error;
    json_t *answer = show_trace(&(struct router){0}, &(struct query){line, .error = &error});

    assert(!answer);
    free(line);
    return text_starts_with(error.message, "the router has no interface");
}

/* The text is given to an option of each kind. */
static bool give_option(char *bytes, size_t length)
{
    bool accepted = true;

    for (int kind = AS_TEXT; kind <= AS_FIELD; kind++) {
        char *text = xmemdup(bytes, length + 1);
        json_t *request = json_object();
        bool taken = request_take_option(request, &(struct option){"key", .val = kind}, text,
                                         REPEAT_REFUSED, &(struct error){0});

        assert(!taken || json_object_get(request, "key"));
        accepted &= taken || kind == AS_NUMBER || kind == AS_SETTING;
        json_decref(request);
        free(text);
    }
    return accepted;
}

static const struct fuzz_part parts[] = {
    {ask_for_metrics,
     {"GET /metrics HTTP/1.1\r\nHost: a\r\n\r\n", "HEAD /metrics?x=1 HTTP/1.0\n\n"}},
    {ask_the_api,
     {("POST /v1/services\nHost: [::1]:7480\nOrigin: http://[::1]:7480\n"
       "Content-Type: application/json; charset=utf-8\n\n{\"a\\\"\": [[1], {\"b\": \"[\"}]}"),
      ("DELETE /v1/groups/a%2Fb\nHost: gen\nAuthorization: Bearer 0123456789abcdef\n"
       "Sec-Fetch-Site: none\n\n"),
      "HEAD /page/map.js\nHost: localhost\n\n"}},
    {ask_for_trace, {"10.0.2.2 10.0.1.1 6 0 62000 46", "2001:db8::1 / 58 0 0 0"}},
    {give_option, {"delay=2.5", "port=5000-5009", "a, b,,c=46"}},
    {0},
};

bool fuzz_one(const uint8_t *bytes, size_t length)
{
    return fuzz_parts_one(parts, bytes, length);
}

void fuzz_seeds(struct seeds *seeds)
{
    fuzz_parts_seeds(parts, seeds);
}
