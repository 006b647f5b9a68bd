/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "channel/client.h"

#include <inttypes.h>
#include <openssl/ssl.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/random.h"
#include "channel/dialer.h"
#include "channel/printable.h"
#include "channel/rotation.h"
#include "channel/stream.h"
#include "channel/wire.h"

#define FIRST_RETRY_S 0.1
#define LONGEST_RETRY_S 2.0
/* A report waits for the repair that the same change set off, and for further changes. */
#define TOPOLOGY_DELAY_S 0.5
#define SERVICE_ACKS_DELAY_S 0.15
#define SHORTEST_COUNTERS_INTERVAL_S 0.2

struct channel_client {
    struct ev_loop *loop;
    struct channel_client_options options; /* its strings and its services are ours */
    SSL_CTX *tls;
    uint64_t tls_digest;
    struct rotation rotation;
    struct dialer dialer;
    struct stream *stream;
    bool welcomed;
    ev_tstamp welcomed_at;

    ev_timer retry;
    double retry_s;
    struct random jitter;

    bool topology_wanted;
    uint64_t topology_hash; /* of the last one sent on this subscription */
    ev_timer topology_timer;
    ev_timer counters_timer;
    bool service_acks_wanted;
    ev_timer service_acks_timer;

    uint64_t plan_serial;
    uint64_t plan_revision;
    struct {
        json_int_t connections;
        json_int_t connection_errors;
        json_int_t protocol_errors;
        json_int_t plans_accepted;
        json_int_t plans_refused;
        json_int_t topologies_sent;
    } count;
    struct error last_error;
};

static void note_error(struct channel_client *client, const char *reason)
{
    struct generator_address *address = rotation_current(&client->rotation);

    if (client->welcomed || strcmp(reason, address->last_error.message) != 0)
        log_warning("generator %s: %s", address->text, reason);
    error_format(&address->last_error, "%s", reason);
    client->last_error = address->last_error;
}

/* The wait grows with each round of the addresses, and is short within one. */
static void retry_later(struct channel_client *client, bool was_served)
{
    bool round_is_over = was_served || rotation_advance(&client->rotation);
    double wait_s = round_is_over ? client->retry_s : FIRST_RETRY_S;

    ev_timer_set(&client->retry, wait_s * (1 + random_unit(&client->jitter)) / 2, 0);
    ev_timer_start(client->loop, &client->retry);
    if (round_is_over)
        client->retry_s = MIN(client->retry_s * 2, LONGEST_RETRY_S);
}

void channel_client_topology_changed(struct channel_client *client)
{
    if (client->topology_wanted && !ev_is_active(&client->topology_timer)) {
        ev_timer_set(&client->topology_timer, TOPOLOGY_DELAY_S, 0);
        ev_timer_start(client->loop, &client->topology_timer);
    }
}

static void send_topology(struct channel_client *client)
{
    struct topology_report topology = {0};
    frame_buffer frame = {0};
    struct error error;

    client->options.fill_topology(client->options.owner, &topology);
    if (wire_encode_topology(&frame, &topology, &error)) {
        uint64_t hash = hash_bytes(HASH_START, frame.items, frame.count);

        if (hash != client->topology_hash) {
            client->topology_hash = hash;
            client->count.topologies_sent++;
            stream_send_frames(client->stream, &frame);
        }
    } else {
        note_error(client, error.message);
    }
    topology_report_free(&topology);
    ARRAY_FREE(frame);
}

static void on_topology_due(struct ev_loop *loop, ev_timer *watcher, int events)
{
    struct channel_client *client = watcher->data;

    (void)loop, (void)events;
    if (stream_backlog(client->stream))
        channel_client_topology_changed(client);
    else
        send_topology(client);
}

static void on_counters_due(struct ev_loop *loop, ev_timer *watcher, int events)
{
    struct channel_client *client = watcher->data;
    struct counter_report counters = {0};
    frame_buffer frame = {0};
    struct error error;

    (void)loop, (void)events;
    if (stream_backlog(client->stream))
        return;
    client->options.fill_counters(client->options.owner, &counters);
    if (wire_encode_counters(&frame, &counters, clock_us(), &error))
        stream_send_frames(client->stream, &frame);
    else
        note_error(client, error.message);
    ARRAY_FREE(counters.links);
    ARRAY_FREE(frame);
}

void channel_client_services_changed(struct channel_client *client)
{
    if (client->service_acks_wanted && !ev_is_active(&client->service_acks_timer)) {
        ev_timer_set(&client->service_acks_timer, SERVICE_ACKS_DELAY_S, 0);
        ev_timer_start(client->loop, &client->service_acks_timer);
    }
}

static void on_service_acks_due(struct ev_loop *loop, ev_timer *watcher, int events)
{
    struct channel_client *client = watcher->data;
    service_acks acks = {0};
    frame_buffer frame = {0};
    struct error error;

    (void)loop, (void)events;
    if (!client->service_acks_wanted || stream_backlog(client->stream)) {
        channel_client_services_changed(client);
        return;
    }
    client->options.fill_service_acks(client->options.owner, &acks);
    if (service_acks_encode(&frame, &acks, &error))
        stream_send_frames(client->stream, &frame);
    ARRAY_FREE(acks);
    ARRAY_FREE(frame);
}

static bool receive_services(struct channel_client *client, const Mcpr__Services *message,
                             struct error *error)
{
    struct service_set *set = service_set_decode(message, error);

    if (!set)
        return false;
    service_set_drop(client->options.services);
    client->options.services = service_set_take(set);
    client->options.take_services(client->options.owner, set);
    client->service_acks_wanted = true;
    channel_client_services_changed(client);
    return true;
}

static void subscribe(struct channel_client *client, bool topology, uint32_t counters_interval_ms)
{
    double interval_s = counters_interval_ms && client->options.fill_counters
                            ? MAX(counters_interval_ms / 1000.0, SHORTEST_COUNTERS_INTERVAL_S)
                            : 0;

    if (topology != client->topology_wanted) {
        client->topology_wanted = topology;
        client->topology_hash = 0;
        ev_timer_stop(client->loop, &client->topology_timer);
        channel_client_topology_changed(client);
    }
    if (interval_s != client->counters_timer.repeat) {
        client->counters_timer.repeat = interval_s;
        ev_timer_again(client->loop, &client->counters_timer);
    }
}

/* `refusal` is NULL for a plan that was taken. */
static void acknowledge(struct channel_client *client, uint64_t serial, struct error *refusal)
{
    Mcpr__Ack ack = MCPR__ACK__INIT;

    ack.serial = serial;
    ack.accepted = !refusal;
    if (refusal)
        ack.reason = refusal->message;
    stream_send(client->stream, FRAME_MESSAGE(ACK, ack, &ack));
    if (refusal) {
        client->count.plans_refused++;
        error_prepend(refusal, "plan %" PRIu64 " is refused", serial);
        note_error(client, refusal->message);
    } else {
        client->count.plans_accepted++;
        client->plan_serial = serial;
    }
}

static void receive_plan(struct channel_client *client, const Mcpr__Plan *message)
{
    struct error error;
    struct plan *plan = wire_decode_plan(message, &error);
    bool taken = plan && client->options.take_plan(client->options.owner, plan, &error);

    client->plan_revision = taken ? message->revision : client->plan_revision;
    acknowledge(client, message->serial, taken ? NULL : &error);
}

static void receive_bands(struct channel_client *client, const Mcpr__Bands *message)
{
    struct bands bands;
    struct error error;
    bool sound = wire_decode_bands(&bands, message, &error);

    if (sound)
        client->options.take_bands(client->options.owner, &bands);
    client->plan_revision = sound ? message->revision : client->plan_revision;
    acknowledge(client, message->serial, sound ? NULL : &error);
}

static void receive_welcome(struct channel_client *client, const Mcpr__Welcome *message)
{
    client->welcomed = true;
    client->welcomed_at = ev_now(client->loop);
    client->rotation.failures = 0;
    client->count.connections++;
    stream_admit(client->stream,
                 client->options.role == CHANNEL_ROUTER ? FRAME_MAX_BODY : FRAME_SMALL_BODY);
    log_info("generator %s: connected%s", rotation_current(&client->rotation)->text,
             client->tls ? " with TLS" : "");
    if (message->wants_services && client->options.services)
        stream_send_frames(client->stream, &client->options.services->frame);
}

static bool on_message(void *owner, const Mcpr__Message *message, struct error *error)
{
    struct channel_client *client = owner;
    bool router = client->options.role == CHANNEL_ROUTER;
    Mcpr__Message__BodyCase kind = message->body_case;

    if (!client->welcomed && kind == MCPR__MESSAGE__BODY_WELCOME) {
        receive_welcome(client, message->welcome);
    } else if (!client->welcomed) {
        return error_set(error, "the first message is not a welcome");
    } else if (router && kind == MCPR__MESSAGE__BODY_PLAN) {
        receive_plan(client, message->plan);
    } else if (router && kind == MCPR__MESSAGE__BODY_SUBSCRIBE) {
        subscribe(client, message->subscribe->topology, message->subscribe->counters_interval_ms);
    } else if (client->options.take_services && kind == MCPR__MESSAGE__BODY_SERVICES) {
        return receive_services(client, message->services, error);
    } else if (client->options.role == CHANNEL_HOST && kind == MCPR__MESSAGE__BODY_BANDS) {
        receive_bands(client, message->bands);
    } else if (kind != MCPR__MESSAGE__BODY__NOT_SET) { /* which is a kind from a later release */
        return error_set(error, "a %s takes no message of kind %d",
                         channel_role_name(client->options.role), kind);
    }
    return true;
}

static bool on_opened(void *owner, struct error *error)
{
    struct channel_client *client = owner;
    const struct channel_client_options *options = &client->options;
    Mcpr__Hello hello = MCPR__HELLO__INIT;

    if (!stream_check_peer(client->stream, CHANNEL_GENERATOR, error))
        return false;
    hello.role = (Mcpr__Role)options->role;
    hello.software = PACKAGE_STRING;
    hello.name = (ProtobufCBinaryData){strlen(options->name), (uint8_t *)options->name};
    hello.system_id = options->system_id;
    hello.takes_services = options->take_services != NULL;
    hello.returns_services = options->services != NULL;
    hello.has_alternatives = rotation_has_alternatives(&client->rotation);
    hello.plan_revision = client->plan_revision;
    stream_send(client->stream, FRAME_MESSAGE(HELLO, hello, &hello));
    return true;
}

static void on_ended(void *owner, enum stream_end end, const char *reason)
{
    struct channel_client *client = owner;
    struct error error;

    error_format(&error, "%s%s", end == STREAM_DISMISSED ? "it says: " : "", reason);
    note_error(client, error.message);
    if (end == STREAM_REFUSED)
        client->count.protocol_errors++;
    else
        client->count.connection_errors++;
    /* A generator that welcomes and then drops us at once is not called ever more eagerly. */
    if (client->welcomed && ev_now(client->loop) - client->welcomed_at > LONGEST_RETRY_S)
        client->retry_s = FIRST_RETRY_S;
    stream_close(client->stream, end == STREAM_REFUSED ? reason : NULL);
    client->stream = NULL;
    retry_later(client, client->welcomed);
    client->welcomed = client->service_acks_wanted = false;
    subscribe(client, false, 0);
}

static void on_dialed(void *owner, int fd, const char *reason)
{
    static const struct stream_handlers handlers = {on_opened, on_message, on_ended};
    struct channel_client *client = owner;

    if (fd >= 0) {
        client->stream = stream_new(client->loop, fd, client->tls, false, &handlers, client);
    } else {
        client->count.connection_errors++;
        note_error(client, reason);
        retry_later(client, false);
    }
}

static void on_retry(struct ev_loop *loop, ev_timer *watcher, int events)
{
    struct channel_client *client = watcher->data;

    (void)loop, (void)events;
    client->dialer.endpoint = rotation_current(&client->rotation)->endpoint;
    dialer_start(&client->dialer);
}

static bool prepare(const struct channel_client_options *options, struct rotation *rotation,
                    SSL_CTX **tls, struct error *error)
{
    if (!rotation_parse(rotation, options->generator, error))
        return false;
    ARRAY_EACH(address, rotation->addresses) {
        struct resolution literal;

        if (tls_options_confine(&options->tls) &&
            endpoint_resolve_literal(&address->endpoint, &literal) &&
            !tls_check_loopback(&literal.addresses[0], error))
            return false;
    }
    return tls_context_new(tls, &options->tls, options->role, error);
}

bool channel_client_check(const struct channel_client_options *options, struct error *error)
{
    struct rotation rotation = {0};
    SSL_CTX *tls = NULL;
    bool sound = prepare(options, &rotation, &tls, error);

    SSL_CTX_free(tls);
    rotation_free(&rotation);
    return sound;
}

struct channel_client *channel_client_new(struct ev_loop *loop,
                                          const struct channel_client_options *options,
                                          struct error *error)
{
    struct channel_client *client = xcalloc(1, sizeof(*client));

    client->tls_digest = tls_options_digest(&options->tls);
    if (!prepare(options, &client->rotation, &client->tls, error)) {
        rotation_free(&client->rotation);
        free(client);
        return NULL;
    }
    client->loop = client->dialer.loop = loop;
    client->options = *options;
    client->options.generator = xstrdup(options->generator);
    client->options.name = xstrdup(options->name ? options->name : "");
    client->options.services = options->services ? service_set_take(options->services) : NULL;
    client->options.tls = (struct tls_options){0};
    client->dialer.loopback_only = tls_options_confine(&options->tls);
    client->dialer.done = on_dialed;
    client->dialer.owner = client;
    client->retry_s = FIRST_RETRY_S;
    client->jitter.state = clock_ns();

    ev_timer_init(&client->retry, on_retry, 0, 0);
    ev_timer_init(&client->topology_timer, on_topology_due, 0, 0);
    ev_timer_init(&client->counters_timer, on_counters_due, 0, 0);
    ev_timer_init(&client->service_acks_timer, on_service_acks_due, 0, 0);
    client->service_acks_timer.data = client;
    client->retry.data = client->topology_timer.data = client->counters_timer.data = client;
    ev_set_priority(&client->topology_timer, EV_MINPRI);
    ev_set_priority(&client->counters_timer, EV_MINPRI);
    ev_timer_start(loop, &client->retry);
    return client;
}

void channel_client_free(struct channel_client *client)
{
    if (!client)
        return;
    subscribe(client, false, 0);
    ev_timer_stop(client->loop, &client->retry);
    ev_timer_stop(client->loop, &client->service_acks_timer);
    dialer_stop(&client->dialer);
    stream_close(client->stream, "stopping");
    SSL_CTX_free(client->tls);
    free((char *)client->options.generator);
    free((char *)client->options.name);
    service_set_drop(client->options.services);
    rotation_free(&client->rotation);
    free(client);
}

struct channel_client *channel_client_renew(struct channel_client *running,
                                            struct channel_client *fresh)
{
    bool same = running && fresh && running->tls_digest == fresh->tls_digest &&
                running->options.system_id == fresh->options.system_id &&
                strcmp(running->options.generator, fresh->options.generator) == 0 &&
                strcmp(running->options.name, fresh->options.name) == 0;

    if (running && fresh)
        fresh->plan_revision = running->plan_revision;
    channel_client_free(same ? fresh : running);
    return same ? running : fresh;
}

uint64_t channel_client_session(const struct channel_client *client)
{
    return client->welcomed ? (uint64_t)client->count.connections : 0;
}

bool channel_client_send(struct channel_client *client, const frame_buffer *frames)
{
    if (stream_backlog(client->stream))
        return false;
    stream_send_frames(client->stream, frames);
    return true;
}

static const char *state_name(const struct channel_client *client)
{
    if (client->welcomed)
        return "connected";
    if (ev_is_active(&client->retry))
        return "waiting";
    return client->dialer.resolving ? "resolving" : "connecting";
}

json_t *channel_client_status(const struct channel_client *client)
{
    /* clang-format off */
    return json_pack("{so ss sb sI sI sI sI sI sI sI so}",
                     "generator", printable_json(rotation_current(&client->rotation)->text),
                     "state", state_name(client),
                     "tls", client->tls != NULL,
                     "plan_serial", (json_int_t)client->plan_serial,
                     "connections", client->count.connections,
                     "connection_errors", client->count.connection_errors,
                     "protocol_errors", client->count.protocol_errors,
                     "plans_accepted", client->count.plans_accepted,
                     "plans_refused", client->count.plans_refused,
                     "topologies_sent", client->count.topologies_sent,
                     "last_error", printable_json(client->last_error.message));
    /* clang-format on */
}
