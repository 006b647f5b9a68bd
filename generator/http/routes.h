/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The routes. openapi.json describes each one, and a test keeps the two equal. */
#pragma once

#include "generator/http/exchange.h"

enum route_access {
    ROUTE_OPEN, /* it tells nothing of the network, and needs no token */
    ROUTE_READS,
    ROUTE_WRITES, /* its handler must heed `dry_run` */
};

struct route {
    const char *method;
    const char *path; /* may end in a {placeholder}, which stands for one segment */
    handler_fn *handle;
    size_t max_body; /* 0: it takes none */
    enum route_access access;
};

/* Sets `route` and `name` for a path that is still encoded, or answers with an error. */
bool routes_find(struct exchange *exchange, const char *path);

/* metrics.c */
handler_fn handle_metrics;

/* placement.c */
handler_fn handle_engineer;
handler_fn handle_embed;

/* plans.c */
handler_fn handle_put_plan;
handler_fn handle_replan;
handler_fn handle_rollback;
handler_fn handle_pending;
handler_fn handle_approve;
handler_fn handle_reject;

/* link.c and what_if.c */
handler_fn handle_link;
handler_fn handle_history;
handler_fn handle_what_if;

/* views.c and paths.c */
handler_fn handle_links;
handler_fn handle_map;
handler_fn handle_gain;
handler_fn handle_paths;
void views_free(struct views *views);
