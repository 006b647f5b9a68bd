/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "generator/sessions/redundancy.h"

#include <sys/random.h>
#include <unistd.h>

#include "base/clock.h"
#include "channel/rotation.h"
#include "generator/generator.h"
#include "generator/revision.h"

#define KNOCK_COUNTS_S 5.0 /* a router without a generator comes round sooner than this */
/* Half of what a stream allows. */
#define REPLICA_INTERVAL_S (2.0 / STREAM_MESSAGES_PER_S)
#define REPLICA_BURST_S (REPLICA_INTERVAL_S * STREAM_MESSAGE_BURST / 2)

static void stand_by(struct generator *generator, const char *reason)
{
    generator->redundancy.active_since_ms = 0;
    generator->redundancy.active_heard_s = clock_s();
    server_set_standby(&generator->server, true);
    event_info(&generator->events, "role", "standing by, as %s", reason);
    generator_consider_planning(generator);
}

static void take_over(struct generator *generator, const char *reason)
{
    generator->redundancy.active_since_ms = wall_clock_ms();
    server_set_standby(&generator->server, false);
    event_warning(&generator->events, "role", "this generator is now the active one, as %s",
                  reason);
    generator_consider_planning(generator);
}

void redundancy_configure(struct generator *generator)
{
    const struct options *options = &generator->inputs.options;
    struct redundancy *redundancy = &generator->redundancy;
    char hostname[256] = "";

    gethostname(hostname, sizeof(hostname) - 1);
    if (options->peers.texts.count && !redundancy->id) {
        if (getrandom(&redundancy->id, sizeof(redundancy->id), 0) < 0)
            redundancy->id = clock_ns();
        redundancy->id |= 1;
        stand_by(generator, "another generator may be active");
    }
    ARRAY_EXTEND(redundancy->partners, options->peers.texts.count);
    for (size_t i = 0; i < options->peers.texts.count; i++) {
        struct partner *partner = &redundancy->partners.items[i];
        struct channel_client_options channel = {options->peers.texts.items[i], options->tls,
                                                 CHANNEL_GENERATOR, .name = hostname};
        struct error error;
        struct channel_client *fresh = channel_client_new(generator->loop, &channel, &error);

        if (fresh)
            *partner = (struct partner){.client = channel_client_renew(partner->client, fresh)};
        else
            generator_note_error(generator, &error);
    }
}

void redundancy_stop(struct generator *generator)
{
    redundancy_flush(generator);
    ARRAY_EACH(partner, generator->redundancy.partners)
        channel_client_free(partner->client);
    ARRAY_FREE(generator->redundancy.partners);
}

struct hearsay {
    size_t heard; /* distinct generators; this one too, if it is among its own peers */
    bool active;
    bool senior_active;
    bool higher_standby;
};

static struct hearsay listen_to_peers(const struct generator *generator)
{
    const struct redundancy *own = &generator->redundancy;
    uint64_t ids[2 * ROTATION_MAX_GENERATORS];
    struct hearsay hearsay = {0};

    ARRAY_EACH(at, generator->server.peers) {
        const struct peer *peer = *at;
        size_t known = 0;

        if (!peer->generator_id)
            continue;
        while (known < hearsay.heard && ids[known] != peer->generator_id)
            known++;
        if (known == hearsay.heard)
            ids[hearsay.heard++] = peer->generator_id;
        if (peer->generator_id == own->id)
            continue;
        hearsay.active |= peer->active_since_ms != 0;
        hearsay.higher_standby |= !peer->active_since_ms && peer->generator_id > own->id;
        hearsay.senior_active |=
            peer->active_since_ms && (COMPARE(peer->active_since_ms, own->active_since_ms)
                                          ?: COMPARE(own->id, peer->generator_id)) < 0;
    }
    return hearsay;
}

void redundancy_tick(struct generator *generator)
{
    struct redundancy *redundancy = &generator->redundancy;
    double now_s = clock_s(), knocked_s = generator->server.knocked_s;

    if (!redundancy->partners.count)
        return;

    struct hearsay hearsay = listen_to_peers(generator);

    if (hearsay.active)
        redundancy->active_heard_s = now_s;
    if (redundancy->active_since_ms) {
        if (hearsay.senior_active)
            stand_by(generator, "another generator has been active for longer");
    } else if (!hearsay.active && !hearsay.higher_standby) {
        if (hearsay.heard >= redundancy->partners.count)
            take_over(generator, "all the others stand by");
        else if (now_s - redundancy->active_heard_s >= generator->inputs.options.takeover_s &&
                 knocked_s > redundancy->active_heard_s && now_s - knocked_s < KNOCK_COUNTS_S)
            take_over(generator, "neither it nor a router can reach an active generator");
    }
    redundancy_flush(generator);
}

bool redundancy_promote(struct generator *generator, struct error *error)
{
    if (listen_to_peers(generator).active)
        return error_set(error, "another generator is active; stop that one first");
    if (generator_is_standby(generator))
        take_over(generator, "the operator asks for it");
    return true;
}

/* A standby has only what it was sent, so it says what it has once in a session and after a change
 * of role. */
static bool update_partner(struct generator *generator, struct partner *partner)
{
    struct redundancy *redundancy = &generator->redundancy;
    struct partner now = {partner->client, channel_client_session(partner->client),
                          redundancy->active_since_ms, generator->store_edition,
                          services_edition(generator->services)};
    bool whole = now.session != partner->session || now.active_since_ms != partner->active_since_ms;
    bool with_state = whole || (now.active_since_ms && now.store_edition != partner->store_edition);
    bool with_services =
        whole || (now.active_since_ms && now.services_edition != partner->services_edition);

    if (!now.session || !(with_state || with_services))
        return true;
    if (redundancy->allowance_s > clock_s() + REPLICA_BURST_S)
        return false;

    Mcpr__Replica message = MCPR__REPLICA__INIT;
    frame_buffer frame = {0};
    struct error error;

    message.id = redundancy->id;
    message.active_since_ms = now.active_since_ms;
    message.plan_revision = generator->store.revision;
    message.state = with_state ? store_export(&generator->store) : xstrdup("");
    message.services = with_services ? services_export(generator->services) : xstrdup("");
    if (!frame_encode(&frame, FRAME_MESSAGE(REPLICA, replica, &message), &error)) {
        error_prepend(&error, "the plans and services cannot be sent to a peer");
        generator_note_error(generator, &error);
        *message.state = *message.services = '\0'; /* it must still learn the role */
        frame_encode(&frame, FRAME_MESSAGE(REPLICA, replica, &message), &error);
    }

    bool sent = channel_client_send(partner->client, &frame);

    redundancy->allowance_s = MAX(redundancy->allowance_s, clock_s()) + REPLICA_INTERVAL_S;
    *partner = sent ? now : *partner;
    free(message.state);
    free(message.services);
    ARRAY_FREE(frame);
    return sent;
}

bool redundancy_flush(struct generator *generator)
{
    bool done = true;

    ARRAY_EACH(partner, generator->redundancy.partners)
        done &= !partner->client || update_partner(generator, partner);
    return done;
}

bool redundancy_take_replica(void *owner, const Mcpr__Replica *replica, struct error *error)
{
    struct generator *generator = owner;
    uint64_t revision = generator->store.revision;
    bool follow = replica->active_since_ms && generator_is_standby(generator);

    if (replica->id == generator->redundancy.id)
        return true;
    if (*replica->state &&
        (replica->plan_revision > revision || (follow && replica->plan_revision == revision)) &&
        !generator_import(generator, replica->state, error))
        return false;
    return !*replica->services ||
           services_merge(generator->services, replica->services, follow, error);
}

json_t *redundancy_status(const struct generator *generator)
{
    const struct redundancy *redundancy = &generator->redundancy;
    json_int_t reached = 0;

    if (!redundancy->partners.count)
        return json_null();
    ARRAY_EACH(partner, redundancy->partners)
        reached += partner->client && channel_client_session(partner->client);
    return json_pack("{ss sI sI sI}", "role",
                     generator_is_standby(generator) ? "standby" : "active", "peers",
                     (json_int_t)redundancy->partners.count, "peers_heard",
                     (json_int_t)listen_to_peers(generator).heard, "peers_reached", reached);
}
