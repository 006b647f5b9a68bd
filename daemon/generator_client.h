/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The router's dealings with the generator: plans down and onto the disk, reports up. */
#pragma once

#include "daemon/router.h"

/* For `config`, which names a generator and need not be the running one yet. */
struct channel_client *generator_client_connect(struct router *router, const struct config *config,
                                                struct error *error);
