/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "daemon/bfd/liveness.h"

#include <errno.h>

#include "daemon/router.h"

static struct prefix own_ipv4_address(const struct isis *isis, const struct circuit *circuit,
                                      const struct prefix *remote)
{
    const struct addresses *ours = &circuit->link.ipv4;

    for (size_t i = 0; i < ours->count; i++)
        if (prefix_contains(&ours->items[i], remote))
            return ours->items[i];
    return ours->count ? ours->items[0] : isis->router_id;
}

/* Left to itself it prefers IPv6, as FRR does. False if the link lacks the addresses. */
static bool choose_addresses(const struct isis *isis, const struct interface *interface,
                             const struct adjacency *adjacency, struct bfd_peer *peer)
{
    const struct next_hop chosen = adjacency_choose_hop(interface->circuit, adjacency),
                          *hop = &chosen;
    int64_t family = interface->config->bfd_family;
    struct prefix local = {0}, remote = {0};

    if (family != BFD_OVER_IPV4 && hop->ipv6_gateway.family) {
        remote = hop->ipv6_gateway;
        local = interface->circuit->link.ipv6.items[0];
    } else if (family != BFD_OVER_IPV6 && adjacency->ipv4.count) {
        remote = hop->ipv4_gateway.family == AF_INET ? hop->ipv4_gateway : adjacency->ipv4.items[0];
        local = own_ipv4_address(isis, interface->circuit, &remote);
    }
    if (!local.family)
        return false;
    peer->local = prefix_address(local.family, local.bytes);
    peer->remote = prefix_address(remote.family, remote.bytes);
    return true;
}

static bool describe_peer(const struct router *router, const struct interface *interface,
                          const struct adjacency *adjacency, struct bfd_peer *peer)
{
    const struct interface_config *own = interface->config;

    *peer = (struct bfd_peer){
        .ifindex = interface->ifindex,
        .interval_us = 1000 * (own->bfd_interval_ms ?: router->config->bfd_interval_ms),
        .multiplier = own->bfd_multiplier ?: router->config->bfd_multiplier,
        .tag = adjacency->id,
        .neighbor = adjacency->system,
        .lan = own->broadcast,
    };
    return adjacency->state == ADJACENCY_UP &&
           !(adjacency->restart.flags & (RESTART_REQUEST | RESTART_PLANNED)) &&
           choose_addresses(router->isis, interface, adjacency, peer);
}

/* Another interface would mean another adjacency, and so another tag. */
static bool is_unchanged(const struct bfd_peer *old, const struct bfd_peer *fresh)
{
    return old->tag == fresh->tag && old->interval_us == fresh->interval_us &&
           old->multiplier == fresh->multiplier && prefix_equal(&old->local, &fresh->local) &&
           prefix_equal(&old->remote, &fresh->remote);
}

/* Says whether the list has changed. */
static bool list_peers(struct router *router)
{
    struct liveness *liveness = &router->liveness;
    size_t old_count = liveness->peers.count;
    bool changed = false;
    struct bfd_peer peer;

    liveness->peers.count = 0;
    ARRAY_EACH(interface, router->interfaces) {
        if (!interface->config->bfd || !interface->circuit)
            continue;
        ARRAY_EACH(adjacency, interface->circuit->adjacencies) {
            size_t at = liveness->peers.count;

            if (!describe_peer(router, interface, adjacency, &peer))
                continue;
            changed |= at >= old_count || !is_unchanged(&liveness->peers.items[at], &peer);
            ARRAY_PUSH(liveness->peers, peer);
        }
    }
    return changed || liveness->peers.count != old_count;
}

static void wake_loop(void *context)
{
    struct router *router = context;

    ev_async_send(router->loop, &router->worker_reported);
}

bool liveness_start(struct router *router, struct error *error)
{
    struct bfd_thread **thread = &router->liveness.thread;

    ARRAY_EACH(interface, router->config->interfaces)
        if (interface->bfd && !*thread && !(*thread = bfd_thread_start(wake_loop, router, error)))
            return false;
    return true;
}

static void hand_over_peers(struct router *router)
{
    struct liveness *liveness = &router->liveness;
    struct error error;

    if (!liveness_start(router, &error))
        log_error("%s", error.message);
    else
        bfd_thread_set_peers(liveness->thread, liveness->peers.items, liveness->peers.count);
}

static void add_row(struct liveness_view *view, const struct isis *isis,
                    const struct bfd_session *session)
{
    ARRAY_EACH(circuit, isis->circuits)
        ARRAY_EACH(adjacency, (*circuit)->adjacencies)
            if (adjacency->id == session->peer.tag)
                ARRAY_PUSH(view->rows, {session, (*circuit)->config.name, adjacency->system});
}

static void log_change(const char *interface, const struct bfd_session *session)
{
    struct prefix_text remote = prefix_format_address(&session->peer.remote);

    if (session->failed)
        log_warning("%s: BFD with %s failed: %s", interface, remote.text,
                    bfd_diagnostic_name(session->diagnostic ?: BFD_NEIGHBOR_DOWN));
    else
        log_info("%s: BFD with %s %s", interface, remote.text,
                 session->state == BFD_UP ? "is up" : "was ended by the neighbour");
}

static void take_session(struct router *router, struct circuit *circuit,
                         const struct bfd_session *session)
{
    if (session->changed)
        log_change(circuit->config.name, session);
    if (session->failed) {
        router->liveness.failures++;
        isis_neighbor_failed(router->isis, circuit, session->peer.neighbor);
    } else if (session->state == BFD_UP || session->heard.state == BFD_ADMIN_DOWN) {
        isis_neighbor_recovered(router->isis, session->peer.tag);
    }
}

static void take_news(struct router *router)
{
    struct bfd_report report = bfd_thread_report(router->liveness.thread, true);
    int cause = report.listen_error;

    if (cause && cause != router->liveness.listen_error)
        log_error("BFD cannot listen on UDP port %d: %s%s", BFD_PORT, strerror(cause),
                  cause == EADDRINUSE ? "; stop the other BFD daemon, or set bfd = false" : "");
    router->liveness.listen_error = cause;
    ARRAY_EACH(session, report.sessions)
        ARRAY_EACH(interface, router->interfaces)
            if (session->state != BFD_ADMIN_DOWN && interface->ifindex == session->peer.ifindex &&
                interface->circuit && interface->config->bfd)
                take_session(router, interface->circuit, session);
    free(report.sessions.items);
}

/*
 * A neighbour that we have told of a failure may end the adjacency before our own thread's news
 * arrives. So the news is always read before a session is given up.
 */
void liveness_run(struct router *router)
{
    struct bfd_thread *thread = router->liveness.thread;
    bool changed = list_peers(router);

    if (thread && (changed || bfd_thread_has_news(thread))) {
        take_news(router);
        changed |= list_peers(router);
    }
    if (changed)
        hand_over_peers(router);
}

void liveness_stop(struct liveness *liveness)
{
    bfd_thread_stop(liveness->thread);
    liveness->thread = NULL;
    ARRAY_FREE(liveness->peers);
}

struct liveness_view liveness_look(struct router *router)
{
    struct liveness_view view = {0};

    if (router->liveness.thread)
        view.report = bfd_thread_report(router->liveness.thread, false);
    ARRAY_EACH(session, view.report.sessions)
        if (session->state != BFD_ADMIN_DOWN)
            add_row(&view, router->isis, session);
    return view;
}

void liveness_view_free(struct liveness_view *view)
{
    free(view->report.sessions.items);
    free(view->rows.items);
}
