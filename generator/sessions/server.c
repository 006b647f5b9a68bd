/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "generator/sessions/server.h"

#include <inttypes.h>

#include "base/clock.h"
#include "channel/rotation.h"
#include "channel/wire.h"
#include "generator/revision.h"
#include "generator/sessions/local_users.h"

/* Routers whose first report is awaited, so that a restart does not ask every one of them. */
#define MAX_AWAITED 3
#define AWAIT_S 2.0
#define REPEAT_WARNING_S 10.0
#define NEXT_WARNING_S 0.05

static void remove_peer(struct peer *peer, const char *goodbye)
{
    struct server *server = peer->server;
    size_t at = 0;

    while (server->peers.items[at] != peer)
        at++;
    ARRAY_REMOVE(server->peers, at);
    server->present[peer->role]--;
    server->topology_is_stale |= peer->reporting;
    stream_close(peer->stream, goodbye);
    topology_report_free(&peer->report);
    ARRAY_FREE(peer->service_acks);
    service_set_drop(peer->held);
    free(peer->name);
    free(peer->distrust);
    free(peer->refusal);
    free(peer);
}

/* Anyone who can connect can cause these, so their rate is bounded. */
static void warn_about(const struct peer *peer, const char *reason)
{
    struct server *server = peer->server;
    bool repeated = strcmp(reason, server->last_warning.message) == 0;

    if (ev_now(server->loop) - server->warned_at < (repeated ? REPEAT_WARNING_S : NEXT_WARNING_S))
        return;
    server->warned_at = ev_now(server->loop);
    error_format(&server->last_warning, "%s", reason);
    event_warning(server->events, "session", "%s %s at %s: %s", channel_role_name(peer->role),
                  peer->name ?: "peer", peer->address, reason);
}

bool server_is_behind(const struct peer *peer)
{
    return peer->server->settings.redundant && peer->plan_revision > peer->server->revision;
}

static void offer_plan(struct peer *peer)
{
    struct server *server = peer->server;

    if ((peer->role != CHANNEL_ROUTER && peer->role != CHANNEL_HOST) ||
        peer->offered != peer->answered || peer->offered == server->serial ||
        server_is_behind(peer))
        return;
    peer->offered = server->serial;
    stream_send_frames(peer->stream,
                       peer->role == CHANNEL_ROUTER ? &server->plan_frame : &server->bands_frame);
}

static void subscribe(struct peer *peer)
{
    Mcpr__Subscribe message = MCPR__SUBSCRIBE__INIT;

    message.topology = peer->reporting;
    message.counters_interval_ms = peer->server->settings.counters_interval_ms;
    stream_send(peer->stream, FRAME_MESSAGE(SUBSCRIBE, subscribe, &message));
}

/* A router that restarts may be back before its old connection has timed out. */
static void displace_namesake(struct server *server, uint64_t system_id)
{
    static const char reason[] = "another connection has come with the same system id";

    ARRAY_EACH(peer, server->peers) {
        if ((*peer)->role == CHANNEL_ROUTER && (*peer)->system_id == system_id) {
            warn_about(*peer, reason);
            remove_peer(*peer, reason);
            return;
        }
    }
}

/* Whether the peer is who it says, and may have that role here. */
static bool check_greeting(struct peer *peer, const Mcpr__Hello *hello, struct error *error)
{
    struct server *server = peer->server;
    enum channel_role role = (enum channel_role)hello->role;

    if (role != CHANNEL_ROUTER && role != CHANNEL_HOST && role != CHANNEL_GENERATOR)
        return error_set(error, "there is no role %d", hello->role);
    if (!stream_check_peer(peer->stream, role, error) ||
        (role == CHANNEL_ROUTER &&
         !stream_check_identity(peer->stream, peer->name, hello->system_id, error)))
        return false;
    if (role != CHANNEL_HOST && peer->distrust)
        return error_set(error, "%s", peer->distrust);
    if (role == CHANNEL_GENERATOR)
        return server->settings.redundant ||
               error_set(error,
                         "this generator has no peers; give each generator the other's address");
    if (server->standby && role == CHANNEL_ROUTER && !hello->has_alternatives)
        server->knocked_s = clock_s();
    peer->turned_away = server->standby;
    return !server->standby || error_set(error, "this generator is the standby");
}

static bool check_room(const struct server *server, enum channel_role role, struct error *error)
{
    if (role == CHANNEL_GENERATOR) /* each may have an old connection that is yet to time out */
        return server->present[role] < (size_t)2 * ROTATION_MAX_GENERATORS ||
               error_set(error, "too many generators are connected");

    size_t limit =
        role == CHANNEL_ROUTER ? server->settings.max_routers : server->settings.max_hosts;

    return server->present[role] < limit ||
           error_set(error, "the limit of %zu %ss is reached; see max-%ss", limit,
                     channel_role_name(role), channel_role_name(role));
}

static bool admit(struct peer *peer, const Mcpr__Hello *hello, struct error *error)
{
    struct server *server = peer->server;
    enum channel_role role = (enum channel_role)hello->role;
    bool router = role == CHANNEL_ROUTER;
    Mcpr__Welcome welcome = MCPR__WELCOME__INIT;

    peer->name = wire_decode_name(&hello->name);
    if (!check_greeting(peer, hello, error))
        return false;
    if (router)
        displace_namesake(server, hello->system_id);
    if (!check_room(server, role, error))
        return false;
    server->present[peer->role]--;
    server->present[role]++;
    server->count.connections++;
    peer->role = role;
    peer->system_id = hello->system_id;
    peer->takes_services = router && hello->takes_services;
    welcome.wants_services = peer->returns_services =
        peer->takes_services && hello->returns_services;
    peer->plan_revision = MIN(hello->plan_revision, REVISION_LIMIT);
    if (router)
        server->latest_revision = MAX(server->latest_revision, peer->plan_revision);
    if (role != CHANNEL_HOST)
        event_info(server->events, "session", "%s %s connected from %s", channel_role_name(role),
                   peer->name ?: "without a name", peer->address);
    else
        log_debug("%s %s connected from %s", channel_role_name(role),
                  peer->name ?: "without a name", peer->address);

    stream_admit(peer->stream, role == CHANNEL_HOST ? FRAME_SMALL_BODY : FRAME_MAX_BODY);
    welcome.software = PACKAGE_STRING;
    stream_send(peer->stream, FRAME_MESSAGE(WELCOME, welcome, &welcome));
    if (router) {
        subscribe(peer);
        server->topology_is_stale = true;
    }
    if (router && server_is_behind(peer))
        warn_about(peer,
                   "it keeps a later plan from another generator; start that one, or use --replan");
    offer_plan(peer);
    return true;
}

static bool take_ack(struct peer *peer, const Mcpr__Ack *ack, struct error *error)
{
    if (ack->serial != peer->offered || peer->answered == peer->offered)
        return error_set(error, "plan %" PRIu64 " awaits no answer", ack->serial);
    peer->answered = ack->serial;
    free(peer->refusal);
    peer->refusal = ack->accepted ? NULL : xasprintf("%.400s", ack->reason);
    if (peer->refusal) {
        struct error complaint;

        peer->server->count.plans_refused++;
        error_format(&complaint, "it refuses plan %" PRIu64 ": %s", ack->serial, peer->refusal);
        warn_about(peer, complaint.message);
    }
    offer_plan(peer);
    return true;
}

static bool take_topology(struct peer *peer, const Mcpr__Topology *message, struct error *error)
{
    if (!peer->reporting)
        return true; /* it crossed our request to stop */
    topology_report_free(&peer->report);
    if (!wire_decode_topology(&peer->report, message, error))
        return false;
    live_trim(&peer->report, peer->system_id);
    peer->has_report = peer->server->topology_is_stale = true;
    peer->server->count.topologies_received++;
    return true;
}

static void take_counters(struct peer *peer, const Mcpr__Counters *message)
{
    struct server *server = peer->server;
    struct counter_report counters = {0};

    if (!server->settings.counters_interval_ms)
        return;
    wire_decode_counters(&counters, message);
    server->take_counters(server->owner, peer->system_id, &counters, message->time_us);
    ARRAY_FREE(counters.links);
}

static bool on_message(void *owner, const Mcpr__Message *message, struct error *error)
{
    struct peer *peer = owner;
    Mcpr__Message__BodyCase kind = message->body_case;

    if (peer->role == CHANNEL_NO_ROLE)
        return kind == MCPR__MESSAGE__BODY_HELLO
                   ? admit(peer, message->hello, error)
                   : error_set(error, "the first message is not a greeting");
    if (peer->role == CHANNEL_GENERATOR && kind == MCPR__MESSAGE__BODY_REPLICA) {
        peer->generator_id = message->replica->id;
        peer->active_since_ms = message->replica->active_since_ms;
        return peer->server->take_replica(peer->server->owner, message->replica, error);
    }
    if (kind == MCPR__MESSAGE__BODY_ACK)
        return take_ack(peer, message->ack, error);
    if (peer->role == CHANNEL_ROUTER && kind == MCPR__MESSAGE__BODY_TOPOLOGY)
        return take_topology(peer, message->topology, error);
    if (peer->takes_services && kind == MCPR__MESSAGE__BODY_SERVICE_ACKS)
        return service_acks_decode(&peer->service_acks, message->service_acks, error);
    if (peer->returns_services && !peer->has_returned_services &&
        kind == MCPR__MESSAGE__BODY_SERVICES) {
        peer->held = service_set_decode(message->services, error);
        peer->has_returned_services = peer->held != NULL;
        return peer->has_returned_services;
    }
    if (peer->role == CHANNEL_ROUTER && kind == MCPR__MESSAGE__BODY_COUNTERS)
        take_counters(peer, message->counters);
    else if (kind != MCPR__MESSAGE__BODY__NOT_SET) /* which is a kind from a later release */
        return error_set(error, "a %s may send no message of kind %d",
                         channel_role_name(peer->role), kind);
    return true;
}

static void on_ended(void *owner, enum stream_end end, const char *reason)
{
    struct peer *peer = owner;

    bool refused = end == STREAM_REFUSED && !peer->turned_away;

    peer->server->count.protocol_errors += refused;
    if (refused || (end == STREAM_DISMISSED && peer->role == CHANNEL_NO_ROLE))
        warn_about(peer, reason);
    else if (peer->role == CHANNEL_ROUTER || peer->role == CHANNEL_GENERATOR)
        event_info(peer->server->events, "session", "%s %s has gone: %s",
                   channel_role_name(peer->role), peer->name ?: peer->address, reason);
    remove_peer(peer, end == STREAM_DISMISSED ? NULL : reason);
}

static void on_accepted(void *owner, int fd, const union socket_address *from)
{
    static const struct stream_handlers handlers = {NULL, on_message, on_ended};
    struct server *server = owner;
    struct peer *peer = xcalloc(1, sizeof(*peer));
    struct error error;

    if (!server->settings.tls && !local_user_check(fd, server->settings.trusted_users, &error))
        peer->distrust = xstrdup(error.message);
    for (size_t i = 0; server->present[CHANNEL_NO_ROLE] >= SERVER_MAX_STRANGERS; i++) {
        if (server->peers.items[i]->role == CHANNEL_NO_ROLE)
            remove_peer(server->peers.items[i], "too many connections have not greeted yet");
    }
    peer->server = server;
    socket_address_format(from, peer->address);
    peer->stream = stream_new(server->loop, fd, server->settings.tls, true, &handlers, peer);
    server->present[CHANNEL_NO_ROLE]++;
    ARRAY_PUSH(server->peers, peer);
}

bool server_open(struct server *server, const struct resolution *addresses, struct error *error)
{
    server->listener =
        (struct listener){.loop = server->loop, .accept = on_accepted, .owner = server};
    return listener_open(&server->listener, addresses, error);
}

void server_close(struct server *server)
{
    listener_close(&server->listener);
    for (size_t i = server->peers.count; i-- > 0;)
        remove_peer(server->peers.items[i], "stopping");
    ARRAY_FREE(server->peers);
    ARRAY_FREE(server->plan_frame);
    ARRAY_FREE(server->bands_frame);
}

void server_configure(struct server *server, const struct server_settings *settings)
{
    server->settings = *settings;
    ARRAY_EACH(peer, server->peers) {
        if ((*peer)->role == CHANNEL_ROUTER)
            subscribe(*peer);
    }
}

void server_set_standby(struct server *server, bool standby)
{
    server->standby = standby;
    for (size_t i = server->peers.count; standby && i-- > 0;) {
        struct peer *peer = server->peers.items[i];

        if (peer->role == CHANNEL_ROUTER || peer->role == CHANNEL_HOST)
            remove_peer(peer, "this generator has become the standby");
    }
}

bool server_check_plan(const struct plan *plan, struct error *error)
{
    frame_buffer frame = {0};
    bool fits = wire_encode_plan(&frame, plan, UINT64_MAX, UINT64_MAX, error);

    ARRAY_FREE(frame);
    return fits || error_wrap(error, "the plan cannot be sent");
}

void server_publish(struct server *server, const struct plan *plan, uint64_t serial,
                    uint64_t revision)
{
    struct bands bands;
    struct error error;

    server->serial = serial;
    server->revision = revision;
    server->plan_frame.count = server->bands_frame.count = 0;
    bands_from_plan(&bands, plan);
    if (!wire_encode_plan(&server->plan_frame, plan, serial, revision, &error) ||
        !wire_encode_bands(&server->bands_frame, &bands, serial, revision, &error)) {
        log_error("plan %" PRIu64 " cannot be sent: %s", serial, error.message);
        return;
    }
    ARRAY_EACH(peer, server->peers)
        offer_plan(*peer);
}

static void set_reporting(struct peer *peer, bool reporting)
{
    if (peer->reporting == reporting)
        return;
    peer->reporting = reporting;
    peer->has_report = false;
    peer->asked_at = ev_now(peer->server->loop);
    topology_report_free(&peer->report);
    subscribe(peer);
}

void server_gather_topology(struct server *server, struct topology_report *live)
{
    size_t awaited = 0;

    ARRAY_EACH(at, server->peers) {
        struct peer *peer = *at;

        if (peer->has_report && !live_router(live, peer->system_id))
            live_merge(live, &peer->report);
        else if (peer->has_report)
            set_reporting(peer, false);
        else
            awaited += peer->reporting && ev_now(server->loop) - peer->asked_at < AWAIT_S;
    }
    server->topology_is_stale = false;
    ARRAY_EACH(at, server->peers) {
        struct peer *peer = *at;

        if (peer->role != CHANNEL_ROUTER || peer->reporting || live_router(live, peer->system_id))
            continue;
        if (awaited++ < MAX_AWAITED)
            set_reporting(peer, true);
        else
            server->topology_is_stale = true; /* its turn may come without any news */
    }
}
