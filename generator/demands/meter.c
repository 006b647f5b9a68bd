/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "generator/demands/meter.h"

#include <math.h>

static int compare_routers(const void *left, const void *right)
{
    return COMPARE(((const struct router_reading *)left)->system_id,
                   ((const struct router_reading *)right)->system_id);
}

static int compare_links(const void *left, const void *right)
{
    return COMPARE(((const struct link_reading *)left)->id,
                   ((const struct link_reading *)right)->id);
}

const struct router_reading *meter_router(const struct meter *meter, uint64_t system_id)
{
    struct router_reading key = {.system_id = system_id};

    return ARRAY_SEARCH(meter->routers, &key, compare_routers);
}

const struct link_reading *meter_link(const struct router_reading *router, uint32_t id)
{
    struct link_reading key = {.id = id};

    return router ? ARRAY_SEARCH(router->links, &key, compare_links) : NULL;
}

double meter_link_mbps(const struct router_reading *router, uint32_t id)
{
    const struct link_reading *link = meter_link(router, id);

    return link ? link->mbps : NAN;
}

/* A total that falls was restarted. Bits per microsecond are Mbit/s. */
static double rate(uint64_t before, uint64_t after, uint64_t elapsed_us)
{
    return after >= before && elapsed_us ? (double)(after - before) * 8 / (double)elapsed_us : NAN;
}

/* `before` may be NULL. */
static struct link_reading next_reading(const struct link_reading *before,
                                        const struct link_counter *counter, uint64_t elapsed_us)
{
    struct link_reading reading = {counter->id, counter->sent_bytes, .mbps = NAN};

    if (before) {
        unsigned kept = MIN(before->history_count, METER_HISTORY - 1);

        reading.mbps = rate(before->sent_bytes, counter->sent_bytes, elapsed_us);
        memcpy(reading.history, before->history + before->history_count - kept,
               kept * sizeof(float));
        reading.history[kept] = (float)reading.mbps;
        reading.history_count = kept + 1;
    }
    return reading;
}

void meter_take(struct meter *meter, uint64_t system_id, const struct counter_report *counters,
                uint64_t time_us, double now_s)
{
    struct router_reading *last = (struct router_reading *)meter_router(meter, system_id);
    uint64_t elapsed_us = last && time_us > last->time_us ? time_us - last->time_us : 0;
    struct router_reading next = {
        .system_id = system_id,
        .time_us = time_us,
        .taken_s = now_s,
        .has_edge = counters->has_edge,
        .edge_received_bytes = counters->edge_received_bytes,
        .edge_sent_bytes = counters->edge_sent_bytes,
        .entering_mbps = NAN,
        .leaving_mbps = NAN,
    };

    ARRAY_EACH(link, counters->links)
        ARRAY_PUSH(next.links, next_reading(meter_link(last, link->id), link, elapsed_us));
    ARRAY_SORT(next.links, compare_links);
    if (!last) {
        ARRAY_PUSH(meter->routers, next);
        ARRAY_SORT(meter->routers, compare_routers);
        return;
    }
    if (last->has_edge && next.has_edge) {
        next.entering_mbps = rate(last->edge_received_bytes, next.edge_received_bytes, elapsed_us);
        next.leaving_mbps = rate(last->edge_sent_bytes, next.edge_sent_bytes, elapsed_us);
    }
    ARRAY_FREE(last->links);
    *last = next;
}

void meter_expire(struct meter *meter, double before_s)
{
    size_t kept = 0;

    ARRAY_EACH(router, meter->routers) {
        if (router->taken_s >= before_s)
            meter->routers.items[kept++] = *router;
        else
            ARRAY_FREE(router->links);
    }
    meter->routers.count = kept;
}

void meter_free(struct meter *meter)
{
    meter_expire(meter, INFINITY);
    ARRAY_FREE(meter->routers);
}
