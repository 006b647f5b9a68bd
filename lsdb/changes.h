/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Tells what kind of change lies between two snapshots. A failure must be repaired at once, while
 * a link that comes up or a metric that changes leaves the old routes working, so that routers
 * have the time to change theirs in order.
 */
#pragma once

#include "lsdb/snapshot.h"

/* Sets the versions of `fresh`, which is otherwise complete, from those of `old`. */
void changes_count(const struct snapshot *old, struct snapshot *fresh, bool members_changed);
