/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "daemon/metrics/http.h"

#include "base/clock.h"
#include "base/metrics.h"
#include "base/text.h"
#include "channel/responder.h"

struct http {
    struct responder *responder;
    http_page_fn *make_page;
    void *owner;
    char *page;
    uint64_t page_ms;
};

static const char *current_page(struct http *http)
{
    if (!http->page || clock_ms() - http->page_ms >= HTTP_CACHE_MS) {
        free(http->page);
        http->page = http->make_page(http->owner);
        http->page_ms = clock_ms();
    }
    return http->page;
}

struct http_verdict http_judge(const char *request, size_t length)
{
    const char *target = request + strcspn(request, " ");
    bool whole = strstr(request, "\n\r\n") || strstr(request, "\n\n");

    if (!whole && length < HTTP_MAX_REQUEST)
        return (struct http_verdict){0};
    if (!whole)
        return (struct http_verdict){"431 Request Header Fields Too Large",
                                     "the request is too long\n"};
    if (!text_starts_with(request, "GET ") && !text_starts_with(request, "HEAD "))
        return (struct http_verdict){"405 Method Not Allowed", "use GET\n"};
    if (!text_starts_with(target, " /metrics ") && !text_starts_with(target, " /metrics?"))
        return (struct http_verdict){"404 Not Found", "there is only /metrics\n"};
    return (struct http_verdict){"200 OK", NULL};
}

static char *respond(void *owner, char *request, size_t length)
{
    struct http_verdict verdict = http_judge(request, length);

    if (!verdict.status)
        return NULL;

    const char *body = verdict.refusal ?: current_page(owner);

    return xasprintf("HTTP/1.1 %s\r\nContent-Type: " METRICS_CONTENT_TYPE "\r\n"
                     "Content-Length: %zu\r\nX-Content-Type-Options: nosniff\r\n"
                     "Allow: GET, HEAD\r\nConnection: close\r\n\r\n%s",
                     verdict.status, strlen(body), text_starts_with(request, "HEAD ") ? "" : body);
}

struct http *http_new(struct ev_loop *loop, const char *address, http_page_fn *page, void *owner,
                      struct error *error)
{
    static const struct responder_terms terms = {respond, HTTP_MAX_REQUEST, HTTP_TIMEOUT_S,
                                                 .evicts = true};
    struct resolution resolution;

    if (!endpoint_look_up(&(struct endpoint){0}, address, &resolution, error))
        return NULL;

    struct http *http = xmalloc(sizeof(*http));

    *http = (struct http){responder_new(loop, &terms, http), .make_page = page, .owner = owner};
    if (listener_open(responder_listener(http->responder), &resolution, error))
        return http;
    http_free(http);
    return NULL;
}

void http_free(struct http *http)
{
    if (!http)
        return;
    responder_free(http->responder);
    free(http->page);
    free(http);
}
