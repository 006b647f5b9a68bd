/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "tests/simulation/world.h"

#include <stdarg.h>
#include <stdio.h>

struct event {
    uint64_t at_ms;
    uint64_t order;
    uint64_t sent_ms;
    uint32_t to;   /* a port or, with no PDU, a router to run */
    uint32_t from; /* a port */
    uint32_t length;
    uint8_t *pdu;
};

void world_note(struct world *world, const char *format, ...)
{
    va_list arguments;

    if (!world->verbose)
        return;
    printf("%9.3f ", (double)world->now_ms / 1000);
    va_start(arguments, format);
    vprintf(format, arguments);
    va_end(arguments);
    putchar('\n');
}

void world_fail(struct world *world, const char *format, ...)
{
    va_list arguments;

    if (world->failed)
        return;
    world->failed = true;
    va_start(arguments, format);
    vsnprintf(world->failure.message, sizeof(world->failure.message), format, arguments);
    va_end(arguments);
    error_prepend(&world->failure, "at %.3f s", (double)world->now_ms / 1000);
}

static bool is_before(const struct event *a, const struct event *b)
{
    return a->at_ms != b->at_ms ? a->at_ms < b->at_ms : a->order < b->order;
}

static void schedule(struct world *world, struct event event)
{
    size_t at = world->events.count;

    event.order = world->event_count++;
    ARRAY_PUSH(world->events, event);
    for (; at > 0 && is_before(&event, &world->events.items[(at - 1) / 2]); at = (at - 1) / 2)
        world->events.items[at] = world->events.items[(at - 1) / 2];
    world->events.items[at] = event;
}

static struct event take_event(struct world *world)
{
    struct event *heap = world->events.items;
    size_t count = --world->events.count, at = 0;
    struct event first = heap[0], last = heap[count];

    for (size_t child; (child = 2 * at + 1) < count; at = child) {
        child += child + 1 < count && is_before(&heap[child + 1], &heap[child]);
        if (is_before(&last, &heap[child]))
            break;
        heap[at] = heap[child];
    }
    heap[at] = last;
    return first;
}

static void wake_at(struct router *router, uint64_t at_ms)
{
    if (at_ms >= router->wake_ms)
        return;
    router->wake_ms = at_ms;
    schedule(router->world, (struct event){.at_ms = at_ms, .to = router_number(router)});
}

struct isis *router_wake(struct router *router)
{
    if (router->isis) {
        isis_set_time(router->isis, router->world->now_ms);
        wake_at(router, router->world->now_ms);
    }
    return router->isis;
}

bool port_works(const struct world *world, uint32_t port)
{
    const struct port *at = &world->ports.items[port];

    return !at->unplugged && !at->mute && !at->deaf && world->routers.items[at->router].isis;
}

static bool happens(struct world *world, double chance)
{
    return chance > 0 && random_unit(&world->random) < chance;
}

static void send_pdu(void *context, const struct circuit *circuit, const uint8_t *pdu,
                     size_t length)
{
    struct world *world = ((struct router *)context)->world;
    uint32_t from = circuit->link.ifindex - 1;
    const struct segment *segment = &world->segments.items[world->ports.items[from].segment];

    ARRAY_EACH(to, segment->ports) {
        if (*to == from || world->ports.items[from].mute || happens(world, world->noise.loss))
            continue;
        for (int copies = 1 + happens(world, world->noise.duplication); copies > 0; copies--) {
            uint64_t at_ms = world->now_ms + segment->delay_ms;

            if (happens(world, world->noise.reordering))
                at_ms += pick(world, one_in(world, 8) ? 2000 : 30);
            schedule(world, (struct event){at_ms, 0, world->now_ms, *to, from, length,
                                           xmemdup(pdu, length)});
        }
    }
}

static void report(void *context, enum log_level level, const char *text)
{
    struct router *router = context;

    world_note(router->world, "  %s: %s", router->config.hostname, text);
    /* Cold restarts in quick succession can pass for a second router with the same NET. */
    if (level == LOG_LEVEL_ERROR && !strstr(text, "its own NET"))
        world_fail(router->world, "%s reports: %s", router->config.hostname, text);
}

/* Spread out, so that the election on a LAN does not follow the routers' numbers. */
static uint64_t mac_of(uint32_t port)
{
    return 0x020000000000 | (uint32_t)(port * 2654435761u);
}

static struct prefix address_of(uint32_t port, int family)
{
    struct prefix address = family == AF_INET ? (struct prefix){AF_INET, {100}, 8}
                                              : (struct prefix){AF_INET6, {0xfe, 0x80}, 64};

    store_uint(address.bytes + family_bytes(family) - 3, port + 1, 3);
    return address;
}

void port_update(struct world *world, uint32_t number)
{
    struct port *port = &world->ports.items[number];
    struct isis *isis = router_wake(&world->routers.items[port->router]);
    struct circuit_link link = {
        .up = !port->unplugged,
        .ifindex = (int)number + 1,
        .mtu = 1500,
        .mac = mac_of(number),
        .ipv4 = {world->segments.items[port->segment].numbered, {address_of(number, AF_INET)}},
        .ipv6 = {1, {address_of(number, AF_INET6)}},
    };

    if (isis)
        isis_set_link(isis, port->circuit, &link);
}

uint32_t router_find_hop(const struct router *router, const struct nexthop *nexthop)
{
    const struct prefix *gateway = &nexthop->gateway;

    ARRAY_EACH(hop, router->hops) {
        struct prefix address = address_of(hop->far, gateway->family);

        if ((int)hop->near + 1 == nexthop->ifindex &&
            memcmp(address.bytes, gateway->bytes, sizeof(address.bytes)) == 0)
            return hop - router->hops.items;
    }
    return NONE;
}

void router_start(struct router *router)
{
    struct world *world = router->world;

    router->isis = isis_new(&router->config, &(struct isis_io){router, send_pdu, report},
                            router->kernel.tables.count > 0, world->now_ms);
    router->started_ms = world->now_ms;
    router->wake_ms = ISIS_NEVER;
    router_wake(router);
    ARRAY_EACH(number, router->ports) {
        struct port *port = &world->ports.items[*number];

        port->circuit = isis_add_circuit(router->isis, &port->config);
        port_update(world, *number);
    }
    for (size_t i = 0; i < world->targets.count; i++)
        ARRAY_EACH(origin, world->targets.items[i].origins)
            if (origin->router == router_number(router) && !origin->withdrawn)
                isis_announce(router->isis, &world->prefixes.slots.items[i], origin->metric);
    routing_start(router);
}

void router_stop(struct router *router, bool keep_tables)
{
    if (router->isis)
        routing_stop(router);
    if (!keep_tables)
        model_clear(&router->kernel);
    isis_free(router->isis);
    router->isis = NULL;
}

static void run_router(struct router *router)
{
    struct world *world = router->world;

    if (!router->isis || router->wake_ms != world->now_ms)
        return;
    router->wake_ms = ISIS_NEVER;
    isis_set_time(router->isis, world->now_ms);
    routing_prepare(router);

    uint64_t purges = router->isis->counters.purges_originated;
    uint64_t due_ms = isis_run(router->isis);
    /* The LSP of a dead router has run out, and no order is promised for that. */
    if (router->isis->counters.purges_originated != purges) {
        world->watching = false;
        world->expiries++;
    }
    if (due_ms <= world->now_ms)
        world_fail(world, "%s wants to run again at once", router->config.hostname);
    wake_at(router, due_ms);
    wake_at(router, routing_run(router));
}

/* NOLINTBEGIN(clang-analyzer-unix.Malloc): it cannot tell that no event is taken twice */
static void deliver(struct world *world, const struct event *event)
{
    struct port *port = &world->ports.items[event->to];
    const struct router *sender = &world->routers.items[world->ports.items[event->from].router];

    if (!port->unplugged && !port->deaf && world->routers.items[port->router].isis) {
        isis_receive(router_wake(&world->routers.items[port->router]), port->circuit,
                     mac_of(event->from), event->pdu, event->length);
        if (event->pdu[4] == PDU_LSP)
            world->last_lsp_ms = world->now_ms;
        if (event->pdu[4] >= PDU_LSP && event->sent_ms <= sender->started_ms)
            world->last_ghost_ms = world->now_ms;
    }
    free(event->pdu);
}
/* NOLINTEND(clang-analyzer-unix.Malloc) */

void world_run(struct world *world, uint64_t ms)
{
    uint64_t end_ms = world->now_ms + ms;

    while (!world->failed && world->events.count && world->events.items[0].at_ms <= end_ms) {
        struct event event = take_event(world);

        world->now_ms = event.at_ms;
        if (event.pdu)
            deliver(world, &event);
        else
            run_router(&world->routers.items[event.to]);
    }
    if (!world->failed)
        world->now_ms = end_ms;
}

void world_end(struct world *world)
{
    ARRAY_EACH(router, world->routers)
        router_stop(router, false);
    ARRAY_EACH(event, world->events)
        free(event->pdu);
    ARRAY_FREE(world->events);
}
