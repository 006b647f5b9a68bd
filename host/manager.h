/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The path manager: the table of this namespace's MPTCP connections, kept from the kernel's
 * events and checked against its list of sockets. That list is how a restarted agent adopts
 * connections, how lost events are made up for, and how an idle connection is seen to wake.
 * Between those sweeps, a connection is sampled by itself for as long as its policy asks.
 */
#pragma once

#include <ev.h>
#include <jansson.h>

#include "channel/bands.h"
#include "channel/supervisor.h"
#include "host/policy.h"

enum {
    MANAGER_MAX_CONNECTIONS = 100000, /* further ones keep their one subflow */
};

/* It leaves connections as they are until it has bands. `trace` may be NULL. */
struct manager *manager_new(struct ev_loop *loop, struct kernel *kernel, enum policy_mode mode,
                            FILE *trace);
/* Subflows stay open. */
void manager_free(struct manager *manager);

void manager_set_bands(struct manager *manager, const struct bands *bands);

/* A new object with "bands", "counters", "avoided" and "connections", as they are now. */
json_t *manager_status(struct manager *manager);
/* For a struct manager. */
checkup_fn manager_check_up;
