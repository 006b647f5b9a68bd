/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Reading the configuration and its plan again. The files are read and checked on the disk thread,
 * and take effect on the protocol thread, whole or not at all.
 */
#pragma once

#include "base/error.h"

struct router;

/* Zeroed, none is under way. */
struct reload {
    bool is_reading;
    bool again;       /* it was asked for meanwhile, perhaps after a file had been read */
    bool has_outcome; /* only while the clients that wait for it are answered */
    bool succeeded;
    struct error error;
};

/* The outcome is logged, and given to the clients of the control socket that wait for it. */
void reload_begin(struct router *router);
