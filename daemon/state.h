/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The state folder, from which a router starts without a generator: its last plan and services.
 *
 * Files are written on the disk thread, atomically. One that cannot be written is logged and tried
 * again, and costs its content the chance to survive a restart, but no more. When a reload names
 * another folder, everything is written there.
 */
#pragma once

#include "channel/services.h"
#include "daemon/disk.h"
#include "substrate/plan.h"

struct router;

/* What one file should hold. It is written by one task at a time, which takes the newest. */
struct state_file {
    const char *name;
    const char *failure; /* how the error begins */
    ARRAY(char) bytes;
    bool is_stored;
    bool is_being_written;
    bool has_failed; /* and that has been reported */
};

struct state {
    struct state_file plan;
    struct state_file services;
    ev_timer retry;
};

void state_start(struct router *router);
/* Writes what is left, and stops the disk thread. It may be called twice, or unstarted. */
void state_stop(struct router *router);

/* At the start. They log a damaged file, and return NULL for that and for none. */
struct plan *state_read_plan(struct router *router);
struct service_set *state_read_services(struct router *router);

/* These write only what differs from the last. */
void state_store_plan(struct router *router, const struct plan *plan);
void state_store_services(struct router *router, const struct service_set *set);
void state_folder_changed(struct router *router);
