/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "generator/http/http.h"

#include "base/log.h"
#include "generator/http/guard.h"
#include "generator/http/routes.h"
#include "generator/http/task.h"

#define PATIENCE_S 30.0 /* for a client to send a whole request, and again to take the answer */
#define LONGEST_WAIT_S 120.0
#define RETRY_S 0.2

enum {
    MAX_CONNECTIONS = 512,
    MAX_CONNECTIONS_EACH = 64, /* from one address, off loopback */
    MAX_WAITING = 32,
    MAX_BUFFERED = 4 * HTTP_LARGE_BODY,
    MAX_DRAINED = 2 * HTTP_LARGE_BODY,
};

struct request {
    struct exchange exchange;
    ARRAY(char) bytes;
    size_t received;
    ev_tstamp whole_at; /* 0 until it is */
};

struct http {
    struct api api; /* first, for wake() */
    struct ev_loop *loop;
    struct listener listener;
    struct MHD_Daemon *daemon;
    char *cert_pem; /* that the daemon was started with */
    ev_io ready;
    ev_timer due;
    ev_timer retry;
    ARRAY(struct MHD_Connection *) waiting;
    struct throttle throttle;
    size_t buffered; /* in all requests */
    bool stopping;
};

/* The library's own timeout starts over with each byte, so a trickle would never meet it. */
struct deadline {
    ev_timer timer;
    int fd;
};

static void on_deadline(struct ev_loop *loop, ev_timer *watcher, int events)
{
    (void)loop, (void)events;
    shutdown(((struct deadline *)watcher)->fd, SHUT_RDWR);
}

static ev_timer *deadline_of(struct MHD_Connection *connection)
{
    return MHD_get_connection_info(connection, MHD_CONNECTION_INFO_SOCKET_CONTEXT)->socket_context;
}

static void on_connection(void *owner, struct MHD_Connection *connection, void **context,
                          enum MHD_ConnectionNotificationCode event)
{
    struct http *http = owner;
    struct deadline *deadline = *context;

    if (event == MHD_CONNECTION_NOTIFY_STARTED) {
        *context = deadline = xmalloc(sizeof(*deadline));
        deadline->fd =
            MHD_get_connection_info(connection, MHD_CONNECTION_INFO_CONNECTION_FD)->connect_fd;
        ev_timer_init(&deadline->timer, on_deadline, PATIENCE_S, PATIENCE_S);
        ev_timer_start(http->loop, &deadline->timer);
    } else if (deadline) {
        ev_timer_stop(http->loop, &deadline->timer);
        free(deadline);
    }
}

static void run_in(struct http *http, double seconds)
{
    ev_timer_stop(http->loop, &http->due);
    ev_timer_set(&http->due, seconds, 0);
    ev_timer_start(http->loop, &http->due);
}

static void wake(struct api *api)
{
    struct http *http = (struct http *)api;

    ARRAY_EACH(connection, http->waiting)
        MHD_resume_connection(*connection);
    http->waiting.count = 0;
    ev_timer_stop(http->loop, &http->retry);
    run_in(http, 0);
}

static bool check_size(struct exchange *exchange, unsigned long long size)
{
    size_t limit = exchange->route->max_body ?: HTTP_SMALL_BODY;

    return size <= limit || exchange_refuse(exchange, MHD_HTTP_CONTENT_TOO_LARGE,
                                            "the body is larger than %zu MiB", limit >> 20);
}

/*
 * Checks the head, and says whether to answer at once. A refused body is otherwise read and thrown
 * away, since a client that is cut off while it sends may never see the reason.
 */
static bool take_head(struct http *http, struct exchange *exchange, const char *path)
{
    unsigned long long size = strtoull(exchange_header(exchange, "Content-Length") ?: "", NULL, 10);
    bool passed = guard_site(exchange, path) && guard_rate(exchange, &http->throttle) &&
                  routes_find(exchange, path) &&
                  (exchange->route->access == ROUTE_OPEN || guard_token(exchange)) &&
                  (!(exchange->route->max_body || strcmp(exchange->method, "POST") == 0) ||
                   guard_content_type(exchange)) &&
                  check_size(exchange, size);

    return !passed && (size > MAX_DRAINED || exchange_header(exchange, "Expect"));
}

static void take_bytes(struct http *http, struct request *request, const char *bytes, size_t count)
{
    request->received += count;
    if (request->exchange.response || !check_size(&request->exchange, request->received))
        return;
    if (http->buffered + count > MAX_BUFFERED) {
        exchange_refuse(&request->exchange, MHD_HTTP_SERVICE_UNAVAILABLE,
                        "the bodies of open requests exceed %d MiB", MAX_BUFFERED >> 20);
        return;
    }
    ARRAY_APPEND(request->bytes, bytes, count);
    http->buffered += count;
}

static void handle(struct http *http, struct request *request)
{
    struct exchange *exchange = &request->exchange;

    if (http->stopping) {
        exchange_refuse(exchange, MHD_HTTP_SERVICE_UNAVAILABLE, "the server is stopping");
        return;
    }
    if (!request->whole_at) {
        request->whole_at = ev_now(http->loop);
        if (exchange->route->max_body &&
            !exchange_parse_body(exchange, request->bytes.items, request->bytes.count))
            return;
    }
    if (exchange->route->access != ROUTE_WRITES || guard_write(exchange))
        exchange->route->handle(exchange);
    if (exchange->response || exchange->task)
        return;
    if (http->waiting.count >= MAX_WAITING)
        exchange_refuse(exchange, MHD_HTTP_SERVICE_UNAVAILABLE,
                        "%d requests are waiting for long computations already", MAX_WAITING);
    else if (ev_now(http->loop) > request->whole_at + LONGEST_WAIT_S)
        exchange_refuse(exchange, MHD_HTTP_SERVICE_UNAVAILABLE,
                        "what it waits for was not computed within %g s", LONGEST_WAIT_S);
}

static enum MHD_Result respond(struct http *http, struct exchange *exchange)
{
    ev_timer_again(http->loop, deadline_of(exchange->connection));
    /* A change is answered once it is on its way to the standby, so a takeover cannot lose it. */
    if (exchange->response &&
        (!exchange->writes || http->stopping || redundancy_flush(http->api.generator))) {
        http->api.answers[exchange->status / 100]++;
        return MHD_queue_response(exchange->connection, exchange->status, exchange->response);
    }
    MHD_suspend_connection(exchange->connection);
    ARRAY_PUSH(http->waiting, exchange->connection);
    ev_timer_start(http->loop, &http->retry);
    return MHD_YES;
}

/* Called for the head, for each piece of the body, and then until there is an answer. */
static enum MHD_Result on_request(void *owner, struct MHD_Connection *connection, const char *path,
                                  const char *method, const char *version, const char *bytes,
                                  size_t *count, void **context)
{
    struct http *http = owner;
    struct request *request = *context;

    (void)version;
    if (!request) {
        *context = request = xcalloc(1, sizeof(*request));
        request->exchange =
            (struct exchange){.api = &http->api, .connection = connection, .method = method};
        return take_head(http, &request->exchange, path) ? respond(http, &request->exchange)
                                                         : MHD_YES;
    }
    if (*count) {
        take_bytes(http, request, bytes, *count);
        *count = 0;
        return request->received <= MAX_DRAINED ? MHD_YES : MHD_NO;
    }
    if (!request->exchange.response)
        handle(http, request);
    return respond(http, &request->exchange);
}

static void on_request_end(void *owner, struct MHD_Connection *connection, void **context,
                           enum MHD_RequestTerminationCode reason)
{
    struct http *http = owner;
    struct request *request = *context;

    (void)connection, (void)reason;
    if (!request)
        return;
    task_abandon(&request->exchange);
    if (request->exchange.response)
        MHD_destroy_response(request->exchange.response);
    json_decref(request->exchange.body);
    free(request->exchange.name);
    http->buffered -= request->bytes.count;
    ARRAY_FREE(request->bytes);
    free(request);
    *context = NULL;
}

/* A path is split before it is decoded, so that an encoded slash stays part of a name. */
static size_t leave_encoded(void *owner, struct MHD_Connection *connection, char *text)
{
    (void)owner, (void)connection;
    return strlen(text);
}

static void run(struct http *http)
{
    MHD_UNSIGNED_LONG_LONG timeout_ms;

    MHD_run(http->daemon);
    if (MHD_get_timeout(http->daemon, &timeout_ms) == MHD_YES)
        run_in(http, (double)timeout_ms / 1000);
}

static void on_ready(struct ev_loop *loop, ev_io *watcher, int events)
{
    (void)loop, (void)events;
    run(watcher->data);
}

static void on_due(struct ev_loop *loop, ev_timer *watcher, int events)
{
    (void)loop, (void)events;
    run(watcher->data);
}

static void on_retry(struct ev_loop *loop, ev_timer *watcher, int events)
{
    (void)loop, (void)events;
    wake(watcher->data);
}

static void on_accept(void *owner, int fd, const union socket_address *from)
{
    struct http *http = owner;

    MHD_add_connection(http->daemon, fd, &from->any, socket_address_size(from)); /* or closes it */
    run_in(http, 0);
}

static void stop_daemon(struct http *http)
{
    if (!http->daemon)
        return;
    http->stopping = true;
    wake(&http->api); /* the library cannot stop with a suspended connection */
    MHD_run(http->daemon);
    ev_io_stop(http->loop, &http->ready);
    MHD_stop_daemon(http->daemon);
    http->stopping = false;
    free(http->cert_pem);
}

/* Replaces the running one, or leaves it. */
static bool start_daemon(struct http *http, struct error *error)
{
    const struct http_access *access = &http->api.generator->inputs.http;
    struct MHD_OptionItem tls[] = {
        {MHD_OPTION_HTTPS_MEM_CERT, 0, access->cert_pem},
        {MHD_OPTION_HTTPS_MEM_KEY, 0, access->key_pem},
        {MHD_OPTION_HTTPS_PRIORITIES, 0, "NORMAL:-VERS-ALL:+VERS-TLS1.3:+VERS-TLS1.2"},
        {MHD_OPTION_END, 0, NULL},
    };
    /* clang-format off */
    struct MHD_Daemon *daemon = MHD_start_daemon(
        MHD_USE_EPOLL | MHD_USE_NO_LISTEN_SOCKET | MHD_ALLOW_SUSPEND_RESUME |
            (access->cert_pem ? MHD_USE_TLS : 0),
        0, NULL, NULL, on_request, http,
        MHD_OPTION_NOTIFY_COMPLETED, on_request_end, http,
        MHD_OPTION_NOTIFY_CONNECTION, on_connection, http,
        MHD_OPTION_UNESCAPE_CALLBACK, leave_encoded, NULL,
        MHD_OPTION_CONNECTION_LIMIT, (unsigned)MAX_CONNECTIONS,
        MHD_OPTION_PER_IP_CONNECTION_LIMIT, access->loopback ? 0U : MAX_CONNECTIONS_EACH,
        MHD_OPTION_ARRAY, access->cert_pem ? tls : &tls[LENGTH_OF(tls) - 1],
        MHD_OPTION_END);
    /* clang-format on */

    if (!daemon)
        return error_set(error, "libmicrohttpd does not start%s",
                         access->cert_pem ? " with this certificate and key" : "");
    stop_daemon(http);
    http->daemon = daemon;
    http->cert_pem = access->cert_pem ? xstrdup(access->cert_pem) : NULL;
    ev_io_init(&http->ready, on_ready,
               MHD_get_daemon_info(daemon, MHD_DAEMON_INFO_EPOLL_FD)->epoll_fd, EV_READ);
    ev_io_start(http->loop, &http->ready);
    return true;
}

struct http *http_open(struct generator *generator, struct error *error)
{
    const struct http_access *access = &generator->inputs.http;
    const char *address = generator->inputs.options.http.address;
    struct http *http = xcalloc(1, sizeof(*http));

    http->api = (struct api){.generator = generator, .wake = wake};
    http->loop = generator->loop;
    http->listener = (struct listener){.loop = http->loop, .accept = on_accept, .owner = http};
    ev_timer_init(&http->due, on_due, 0, 0);
    ev_timer_init(&http->retry, on_retry, RETRY_S, RETRY_S);
    http->ready.data = http->due.data = http->retry.data = http;
    if (!access->addresses.count)
        return http;
    if (listener_open(&http->listener, &access->addresses, error) && start_daemon(http, error)) {
        log_info("the API and the map are at http%s://%s/", access->cert_pem ? "s" : "",
                 address ?: HTTP_DEFAULT_ADDRESS);
        return http;
    }
    if (!address) {
        log_warning("%s; there is no API or map until --http names another port", error->message);
        listener_close(&http->listener);
        return http;
    }
    error_prepend(error, "http");
    http_close(http);
    return NULL;
}

void http_reload(struct http *http)
{
    const char *cert_pem = http->api.generator->inputs.http.cert_pem;
    struct error error;

    if (http->daemon && strcmp(cert_pem ?: "", http->cert_pem ?: "") != 0 &&
        !start_daemon(http, &error))
        generator_note_error(http->api.generator, &error);
}

void http_close(struct http *http)
{
    if (!http)
        return;
    listener_close(&http->listener);
    stop_daemon(http);
    worker_stop(&http->api.placer);
    worker_stop(&http->api.analyst);
    views_free(http->api.views);
    ev_timer_stop(http->loop, &http->due);
    ARRAY_FREE(http->waiting);
    free(http);
}
