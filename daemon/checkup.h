/* SPDX-License-Identifier: GPL-2.0-or-later */
/* mcprd's looks at itself: for systemd as it runs, and at the machine when it starts. */
#pragma once

#include "channel/supervisor.h"
#include "daemon/router.h"

/* For a struct router. It is hung if a worker has been in one round for a watchdog's period. */
checkup_fn checkup_router;

/* Logs those of `mcpr doctor`'s findings that cost packets. */
void checkup_machine(struct router *router);
/* After another program's policy rule has changed: logs a new conflict with ours, or its end. */
void checkup_rules(struct router *router);
