/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The generators that a client may use, and whose turn it is. A client stays with the generator
 * that serves it. When that connection ends it tries the same one again, and then each of the
 * others in order, round and round.
 */
#pragma once

#include "base/array.h"
#include "channel/endpoint.h"

enum {
    ROTATION_MAX_GENERATORS = 8,
    /* With room for one too many, so that a list that is cut off is refused. */
    ROTATION_TEXT_SIZE = (ROTATION_MAX_GENERATORS + 1) * (sizeof(struct endpoint) + 4),
};

struct generator_address {
    char *text;
    struct endpoint endpoint;
    struct error last_error; /* so that each kind of trouble is logged once */
};

/* Zeroed is empty. */
struct rotation {
    ARRAY(struct generator_address) addresses;
    size_t turn;
    size_t failures; /* since the client was last served */
};

/* Adds an address, as of a repeated flag, to a list that begins empty. Returns the list. */
const char *rotation_join(char list[static ROTATION_TEXT_SIZE], const char *address);

/* Addresses with commas between them. Call rotation_free() whether or not it succeeds. */
bool rotation_parse(struct rotation *rotation, const char *list, struct error *error);
void rotation_free(struct rotation *rotation);

static inline struct generator_address *rotation_current(const struct rotation *rotation)
{
    return &rotation->addresses.items[rotation->turn];
}

/* Whether some address is still to be tried, should the current one fail. */
static inline bool rotation_has_alternatives(const struct rotation *rotation)
{
    return rotation->failures + 1 < rotation->addresses.count;
}

/* After an attempt that got no welcome. Returns whether that ends a round of all addresses. */
bool rotation_advance(struct rotation *rotation);
