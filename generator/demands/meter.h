/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Turns routers' running byte totals into rates. It reads no clock. */
#pragma once

#include "channel/reports.h"

enum {
    METER_HISTORY = 90, /* rates kept for each link */
};

struct link_reading {
    uint32_t id;
    uint64_t sent_bytes;
    double mbps;
    unsigned history_count;
    float history[METER_HISTORY]; /* oldest first, and ending with that rate */
};

/* Rates are over the router's last interval, and NAN where they are not known. */
struct router_reading {
    uint64_t system_id;
    uint64_t time_us; /* on the router's clock */
    double taken_s;   /* on ours */
    ARRAY(struct link_reading) links;
    bool has_edge;
    uint64_t edge_received_bytes;
    uint64_t edge_sent_bytes;
    double entering_mbps;
    double leaving_mbps;
};

/* Zeroed is empty. */
struct meter {
    ARRAY(struct router_reading) routers; /* by system id */
};

void meter_take(struct meter *meter, uint64_t system_id, const struct counter_report *counters,
                uint64_t time_us, double now_s);
/* Forgets the routers that have not reported since then. */
void meter_expire(struct meter *meter, double before_s);
void meter_free(struct meter *meter);

/* NULL if there is none. */
const struct router_reading *meter_router(const struct meter *meter, uint64_t system_id);
/* `router` may be NULL. */
const struct link_reading *meter_link(const struct router_reading *router, uint32_t id);
double meter_link_mbps(const struct router_reading *router, uint32_t id);
