/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Who may ask. On loopback a request needs no token, so a visitor's browser is the danger: another
 * site could have it send one, or could point its own name at loopback and read the answer.
 * Each check answers the exchange with an error if it fails.
 */
#pragma once

#include "generator/http/exchange.h"

/* Token buckets. Addresses that hash alike share one. Zeroed, all are full. */
struct throttle {
    double full_at_s[1024];
};

bool guard_site(struct exchange *exchange, const char *path);
bool guard_rate(struct exchange *exchange, struct throttle *throttle);
bool guard_token(struct exchange *exchange);
bool guard_content_type(struct exchange *exchange);
/* For a request that changes something: the user, the generator's role, and `dry_run`. */
bool guard_write(struct exchange *exchange);
