/* SPDX-License-Identifier: GPL-2.0-or-later */
/* IS-IS PDUs in and out of Ethernet frames, for all interfaces through one pair of sockets. */
#pragma once

#include <ev.h>
#include <stdint.h>

#include "base/error.h"

typedef void ethernet_fn(void *context, int ifindex, uint64_t source_mac, const uint8_t *pdu,
                         size_t length);

struct ethernet {
    struct ev_loop *loop;
    ethernet_fn *receive;
    void *context;
    ev_io sockets[2]; /* 802.3 frames, and the EtherType for LLC frames too long for those */
    uint64_t send_errors;
};

bool ethernet_open(struct ethernet *ethernet, struct ev_loop *loop, ethernet_fn *receive,
                   void *context, struct error *error);
/* Accepts a zeroed one. */
void ethernet_close(struct ethernet *ethernet);

/* Makes an interface pass, or stop passing, IS-IS's multicast addresses. */
void ethernet_listen(struct ethernet *ethernet, int ifindex, bool on);
/* As the driver reports it; 0 if it does not. This may wait for the kernel's routing lock. */
uint32_t ethernet_speed_mbps(const struct ethernet *ethernet, const char *name);
/* Never blocks; the protocol makes up for a frame that is lost. */
void ethernet_send(struct ethernet *ethernet, int ifindex, bool broadcast, const uint8_t *pdu,
                   size_t length);
