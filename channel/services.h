/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Services as the generator hands them to a router, and what the router says of each. */
#pragma once

#include "base/refcount.h"
#include "proto/frame.h"
#include "substrate/service_match.h"

enum {
    SERVICES_MAX = 10000,
    /* That one router forwards: their digests fit its LSPs at any LSP size. */
    SERVICES_MAX_PER_ROUTER = 1200,
};

/* A substrate of one path. It owns its members. */
struct service_route {
    char *name;
    struct service_match match;
    uint32_t rank;
    double bandwidth_mbps;
    ARRAY(char *) routers;    /* from the source to the target, named as in a plan */
    ARRAY(uint32_t) link_ids; /* one fewer; as from plan_link_id(), or 0 for any link */
    char *request;            /* as JSON, or NULL; routers only keep it and its revision */
    uint64_t revision;
    uint32_t digest;
    bool understood; /* false if it came with a field that this release does not know */
};

/* Of all that decides where packets go. It is on the wire, so it must not change. */
uint32_t service_route_digest(const struct service_route *route);
void service_route_free(struct service_route *route);

/* All of one router's services, in order of rank. Immutable, and shared by counting. */
struct service_set {
    struct refcount references;
    ARRAY(struct service_route) routes;
    frame_buffer frame; /* that it was made of */
};

/* Appends one frame, and fails only on size. */
bool service_set_encode(frame_buffer *out, const struct service_route *const *routes, size_t count,
                        struct error *error);
/* These trust nothing. The second takes the bytes of a whole frame. */
struct service_set *service_set_decode(const Mcpr__Services *message, struct error *error);
struct service_set *service_set_parse(const uint8_t *frame, size_t length, struct error *error);
struct service_set *service_set_take(struct service_set *set);
/* Accepts NULL. */
void service_set_drop(struct service_set *set);

/* The numbers are those of mcpr.proto. All but the first and the last mean installed. */
enum hop_state {
    HOP_PENDING,
    HOP_FORWARDING,
    HOP_TARGET,
    HOP_WAITING, /* for a later router's digest */
    HOP_BROKEN,  /* the rest of the path is not up */
    HOP_IDLE,    /* the destination does not leave the network at the target */
    HOP_REFUSED,
};

const char *hop_state_name(enum hop_state state);

struct service_ack {
    uint32_t digest; /* first, for compare_uint32() */
    enum hop_state state;
};

/* In order of digest, once decoded. */
typedef ARRAY(struct service_ack) service_acks;

bool service_acks_encode(frame_buffer *out, const service_acks *acks, struct error *error);
/* Replaces the list. */
bool service_acks_decode(service_acks *acks, const Mcpr__ServiceAcks *message, struct error *error);
enum hop_state service_acks_find(const service_acks *acks, uint32_t digest);
