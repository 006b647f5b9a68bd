/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A request for a service, checked as far as it can be without a network. */
#pragma once

#include "substrate/service_match.h"

#define BITS_PER_MEGABIT 1e6

/* The pointers lead into `document`; those that are optional may be NULL. */
struct service_request {
    json_t *document; /* as it is shown and stored */
    const char *name;
    const char *group;
    const char *from;
    json_t *to; /* an array of names */
    int64_t bits_per_s;
    json_t *limits; /* an object */
    const char *objective;
    json_t *path;
    json_t *keys;
    json_t *pareto;

    bool steers; /* it has a match */
    struct service_match match;
    unsigned rank; /* its match's own, unless a service in the other direction has that */

    bool admitted; /* for the owner to set: from then on some of its targets may be absent */
};

/* A question needs no name, and may have "pareto". Free it whether or not this succeeds. */
bool service_request_parse(struct service_request *request, json_t *object, bool question,
                           struct error *error);
void service_request_free(struct service_request *request);
unsigned service_request_own_rank(const struct service_request *request);

/* Whether an array of strings holds this one. */
bool texts_include(const json_t *texts, const char *text);
/* Appends it, unless it does. */
void texts_add(json_t *texts, const char *text);

static inline double to_mbps(int64_t bits_per_s)
{
    return (double)bits_per_s / BITS_PER_MEGABIT;
}
