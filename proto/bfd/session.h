/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * One BFD session (RFC 5880 section 6.8): asynchronous mode in the active role, without echo or
 * authentication. Times are in microseconds, and the caller's.
 */
#pragma once

#include "base/prefix.h"
#include "base/random.h"
#include "proto/bfd/packet.h"

#define BFD_NEVER UINT64_MAX

/* What a client asks for. The interface and the two addresses identify it. */
struct bfd_peer {
    int ifindex;
    struct prefix local;
    struct prefix remote;
    uint32_t interval_us; /* in both directions */
    uint32_t tag;         /* the client's */
    uint64_t neighbor;    /* likewise */
    uint8_t multiplier;
    bool lan;
};

struct bfd_session {
    struct bfd_peer peer;
    uint32_t discriminator;
    enum bfd_state state;
    enum bfd_diagnostic diagnostic;
    uint64_t changed_us;

    /* For the client to read and clear. */
    bool changed;
    bool failed;   /* it left Up, and neither end is AdminDown (RFC 5882 4.2) */
    int transport; /* the client's; it begins as -1 */

    struct bfd_packet heard; /* the last packet, or the initial values */
    uint64_t heard_us;

    /* As advertised. While a poll is open the safer of these and the old ones apply (6.8.3). */
    uint32_t min_tx_us;
    uint32_t min_rx_us;
    uint32_t applied_tx_us;
    uint32_t applied_rx_us;
    enum {
        BFD_POLL_NONE,
        BFD_POLL_OPEN,
        BFD_POLL_ANSWERED, /* but more answers to it may be under way */
    } poll;

    bool final_owed;
    unsigned urgent; /* packets to send without waiting */
    uint64_t sent_us;
    unsigned jitter_percent; /* of the interval that began then */
};

void bfd_session_init(struct bfd_session *session, const struct bfd_peer *peer,
                      uint32_t discriminator, uint64_t now_us);
/* New timers are negotiated, and a session that was disabled begins again. */
void bfd_session_enable(struct bfd_session *session, const struct bfd_peer *peer, uint64_t now_us);
void bfd_session_disable(struct bfd_session *session, uint64_t now_us);

void bfd_session_receive(struct bfd_session *session, const struct bfd_packet *packet,
                         uint64_t now_us);
/* Does what is due. While it returns true there is a packet to send, and more may be due. */
bool bfd_session_run(struct bfd_session *session, uint64_t now_us, struct random *random,
                     struct bfd_packet *packet);
uint64_t bfd_session_deadline(const struct bfd_session *session);

/* As negotiated. The detection time is 0 while nothing is heard. */
uint32_t bfd_session_interval_us(const struct bfd_session *session);
uint64_t bfd_session_detection_us(const struct bfd_session *session);
