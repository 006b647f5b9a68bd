/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "proto/bfd/session.h"

#include <sys/param.h>

enum {
    SLOW_US = 1000000, /* the least interval of a session that is not up */
    /* The next one comes too late to keep the peer from seeing a failure, so it is repeated. */
    ADMIN_DOWN_COPIES = 3,
};

/* 6.8.6, as [our state][the peer's]. */
static const enum bfd_state next_state[4][4] = {
    [BFD_ADMIN_DOWN] = {BFD_ADMIN_DOWN, BFD_ADMIN_DOWN, BFD_ADMIN_DOWN, BFD_ADMIN_DOWN},
    [BFD_DOWN] = {BFD_DOWN, BFD_INIT, BFD_UP, BFD_DOWN},
    [BFD_INIT] = {BFD_DOWN, BFD_INIT, BFD_UP, BFD_UP},
    [BFD_UP] = {BFD_DOWN, BFD_DOWN, BFD_UP, BFD_UP},
};

static void forget_peer(struct bfd_session *session)
{
    session->heard = (struct bfd_packet){.state = BFD_DOWN, .min_rx_us = 1};
}

/* 6.8.3 */
static void negotiate(struct bfd_session *session)
{
    uint32_t wanted_us = session->peer.interval_us;

    if (session->state != BFD_UP) {
        session->min_tx_us = session->applied_tx_us = MAX(wanted_us, SLOW_US);
        session->min_rx_us = session->applied_rx_us = wanted_us;
        session->poll = BFD_POLL_NONE;
    } else if (session->poll == BFD_POLL_NONE &&
               (session->min_tx_us != wanted_us || session->min_rx_us != wanted_us)) {
        session->min_tx_us = session->min_rx_us = wanted_us;
        session->applied_tx_us = MIN(session->applied_tx_us, wanted_us);
        session->applied_rx_us = MAX(session->applied_rx_us, wanted_us);
        session->poll = BFD_POLL_OPEN;
    }
}

static void set_state(struct bfd_session *session, enum bfd_state state,
                      enum bfd_diagnostic diagnostic, uint64_t now_us)
{
    if (session->state == BFD_UP && state == BFD_DOWN && session->heard.state != BFD_ADMIN_DOWN)
        session->failed = true;
    session->changed |= session->state == BFD_UP || state == BFD_UP;
    session->state = state;
    session->diagnostic = diagnostic;
    session->changed_us = now_us;
    session->urgent = state == BFD_ADMIN_DOWN ? ADMIN_DOWN_COPIES : 1;
    negotiate(session);
}

void bfd_session_init(struct bfd_session *session, const struct bfd_peer *peer,
                      uint32_t discriminator, uint64_t now_us)
{
    *session = (struct bfd_session){.discriminator = discriminator, .transport = -1};
    forget_peer(session);
    bfd_session_enable(session, peer, now_us);
}

void bfd_session_enable(struct bfd_session *session, const struct bfd_peer *peer, uint64_t now_us)
{
    session->peer = *peer;
    if (session->state == BFD_ADMIN_DOWN) {
        forget_peer(session); /* which may have restarted meanwhile */
        set_state(session, BFD_DOWN, BFD_NO_DIAGNOSTIC, now_us);
    }
    negotiate(session);
}

void bfd_session_disable(struct bfd_session *session, uint64_t now_us)
{
    if (session->state != BFD_ADMIN_DOWN)
        set_state(session, BFD_ADMIN_DOWN, BFD_ADMINISTRATIVELY_DOWN, now_us);
    session->failed = false;
}

void bfd_session_receive(struct bfd_session *session, const struct bfd_packet *packet,
                         uint64_t now_us)
{
    enum bfd_state state = next_state[session->state][packet->state];

    session->changed |= packet->state == BFD_ADMIN_DOWN && session->heard.state != BFD_ADMIN_DOWN;
    session->heard = *packet;
    session->heard_us = now_us;
    if (session->poll == BFD_POLL_OPEN && (packet->flags & BFD_FINAL)) {
        session->applied_tx_us = session->min_tx_us;
        session->applied_rx_us = session->min_rx_us;
        session->poll = BFD_POLL_ANSWERED;
    } else if (session->poll == BFD_POLL_ANSWERED && !(packet->flags & BFD_FINAL)) {
        session->poll = BFD_POLL_NONE;
    }
    if (state != session->state)
        set_state(session, state,
                  state == BFD_DOWN ? BFD_NEIGHBOR_DOWN
                  : state == BFD_UP ? BFD_NO_DIAGNOSTIC
                                    : session->diagnostic,
                  now_us);
    negotiate(session);
    session->final_owed |= (packet->flags & BFD_POLL) && state != BFD_ADMIN_DOWN;
}

uint32_t bfd_session_interval_us(const struct bfd_session *session)
{
    return MAX(session->applied_tx_us, session->heard.min_rx_us);
}

uint64_t bfd_session_detection_us(const struct bfd_session *session)
{
    return (uint64_t)session->heard.multiplier *
           MAX(session->applied_rx_us, session->heard.min_tx_us);
}

static uint64_t expiry_us(const struct bfd_session *session)
{
    return session->heard.my_discriminator ? session->heard_us + bfd_session_detection_us(session)
                                           : BFD_NEVER;
}

/* 6.8.7 */
static uint64_t next_packet_us(const struct bfd_session *session)
{
    const struct bfd_packet *heard = &session->heard;
    bool on_demand = (heard->flags & BFD_DEMAND) && heard->state == BFD_UP &&
                     session->state == BFD_UP && session->poll != BFD_POLL_OPEN;

    if (session->urgent || session->final_owed)
        return 0;
    if (on_demand || heard->min_rx_us == 0)
        return BFD_NEVER;
    return session->sent_us +
           (uint64_t)bfd_session_interval_us(session) * (100 - session->jitter_percent) / 100;
}

uint64_t bfd_session_deadline(const struct bfd_session *session)
{
    return MIN(expiry_us(session), next_packet_us(session));
}

bool bfd_session_run(struct bfd_session *session, uint64_t now_us, struct random *random,
                     struct bfd_packet *packet)
{
    if (expiry_us(session) <= now_us) {
        forget_peer(session);
        if (session->state >= BFD_INIT)
            set_state(session, BFD_DOWN, BFD_TIME_EXPIRED, now_us);
    }
    if (next_packet_us(session) > now_us)
        return false;

    *packet = (struct bfd_packet){
        .diagnostic = session->diagnostic,
        .state = session->state,
        .multiplier = session->peer.multiplier,
        .my_discriminator = session->discriminator,
        .your_discriminator = session->heard.my_discriminator,
        .min_tx_us = session->min_tx_us,
        .min_rx_us = session->min_rx_us,
    };
    if (session->final_owed) {
        packet->flags = BFD_FINAL;
        session->final_owed = false;
        return true;
    }
    packet->flags = session->poll == BFD_POLL_OPEN ? BFD_POLL : 0;
    session->urgent -= session->urgent > 0;
    session->sent_us = now_us;
    session->jitter_percent = 10 + random_below(random, 16); /* right for any multiplier */
    return true;
}
