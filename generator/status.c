/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "generator/generator.h"

#include <inttypes.h>
#include <math.h>

#include "channel/printable.h"

static json_t *digest_or_null(const struct plan *plan)
{
    return plan ? json_sprintf("%016" PRIx64, plan_digest(plan)) : json_null();
}

static json_t *positive_or_null(double value)
{
    return isfinite(value) && value > 0 ? json_real(value) : json_null();
}

static const char *activity(const struct generator *generator)
{
    if (generator_is_standby(generator))
        return "standby";
    if (generator->proposal.plan)
        return "awaiting approval";
    if (generator->store.pinned)
        return generator->store.imposed ? "imposed" : "rolled back";
    if (generator->planner.job)
        return "planning";
    if (generator->first_change_s && !generator->inputs.plan)
        return "settling";
    return generator->store.current ? "serving" : "waiting";
}

static json_t *plan_status(const struct generator *generator)
{
    const struct store *store = &generator->store;

    /* clang-format off */
    return json_pack("{ss sI so so so si ss? so so}",
                     "state", activity(generator),
                     "serial", (json_int_t)store->serial,
                     "digest", digest_or_null(store->current),
                     "previous_digest", digest_or_null(store->previous),
                     "pending_digest", digest_or_null(generator->proposal.plan),
                     "substrates", store->current ? (int)store->current->substrates.count : 0,
                     "method", generator->report.method,
                     "ecmp_utilisation", positive_or_null(generator->report.ecmp_utilisation),
                     "plan_utilisation", positive_or_null(generator->report.plan_utilisation));
    /* clang-format on */
}

static json_t *network_status(const struct generator *generator)
{
    const struct network *planned = generator->network ? generator->network->network : NULL;

    /* clang-format off */
    return json_pack("{sI sI sI sI sI}",
                     "routers", (json_int_t)generator->live.routers.count,
                     "links", (json_int_t)generator->live.links.count,
                     "planned_routers", (json_int_t)(planned ? names_count(&planned->nodes) : 0),
                     "planned_links", (json_int_t)(planned ? planned->links.count : 0),
                     "changes_on_hold", (json_int_t)generator->store.topology.troubled);
    /* clang-format on */
}

static json_t *traffic_status(const struct generator *generator)
{
    const struct watch *watch = &generator->watch;

    if (!generator->inputs.options.estimate_demands)
        return json_null();
    /* clang-format off */
    return json_pack("{sI sf sf sb so}",
                     "routers_metered", (json_int_t)watch->meter.routers.count,
                     "utilisation", watch->utilisation,
                     "distance", watch->distance,
                     "drifting", watch->drift.windows > 0,
                     "paused", printable_json(watch->pause.message));
    /* clang-format on */
}

static json_t *peer_row(const struct peer *peer, const char *name, uint64_t serial)
{
    const char *answer = !peer                      ? "not connected"
                         : !serial                  ? "no plan"
                         : peer->answered != serial ? "pending"
                         : peer->refusal            ? "refused"
                                                    : "accepted";

    return json_pack("{so ss? ss so}", "name", printable_json(name), "address",
                     peer ? peer->address : NULL, "plan", answer, "reason",
                     printable_json(!peer ? NULL
                                    : server_is_behind(peer)
                                        ? "it has a later plan from another generator"
                                        : peer->refusal));
}

/* How many of the plan's substrates, counting substrate 0, its LSP offers transit for. */
static int count_carried(const struct reported_router *router, const struct plan *plan)
{
    int carried = 1;

    for (size_t i = 1; plan && i < plan->substrates.count; i++) {
        size_t j = 0;

        while (j < router->digest_count && router->digests[j] != plan->substrates.items[i].digest)
            j++;
        carried += j < router->digest_count;
    }
    return carried;
}

/* Either of `seen` and `peer` may be NULL. */
static json_t *router_row(const struct generator *generator, const struct reported_router *seen,
                          const struct peer *peer)
{
    json_t *row = peer_row(peer, seen ? seen->hostname : peer->name, generator->store.serial);

    /* clang-format off */
    json_object_update_new(row, json_pack(
        "{ss sb so? so? sb sb}",
        "system_id", system_id_format(seen ? seen->system_id : peer->system_id).text,
        "mcpr", !seen || seen->runs_mcpr,
        "cores", seen && seen->cores ? json_integer(seen->cores) : NULL,
        "carries", seen ? json_integer(count_carried(seen, generator->store.current)) : NULL,
        "overload", seen && seen->overload,
        "reporting", peer && peer->reporting));
    /* clang-format on */
    return row;
}

json_t *generator_status(const struct generator *generator)
{
    const struct topology_report *live = &generator->live;
    const struct server *server = &generator->server;
    const struct peer **peer_of = xcalloc(live->routers.count + 1, sizeof(*peer_of));
    json_t *routers = json_array();
    json_t *hosts = json_array();

    ARRAY_EACH(at, server->peers) {
        const struct peer *peer = *at;
        const struct reported_router *seen = live_router(live, peer->system_id);

        if (peer->role == CHANNEL_HOST)
            json_array_append_new(hosts, peer_row(peer, peer->name, generator->store.serial));
        else if (peer->role == CHANNEL_ROUTER && seen)
            peer_of[seen - live->routers.items] = peer;
        else if (peer->role == CHANNEL_ROUTER)
            json_array_append_new(routers, router_row(generator, NULL, peer));
    }
    for (size_t i = 0; i < live->routers.count; i++)
        json_array_append_new(routers, router_row(generator, &live->routers.items[i], peer_of[i]));
    free(peer_of);

    /* clang-format off */
    return json_pack("{so so so so so so so s{sI sI sI sI sI sI sI sI sI so}}",
                     "plan", plan_status(generator),
                     "redundancy", redundancy_status(generator),
                     "network", network_status(generator),
                     "traffic", traffic_status(generator),
                     "services", services_summary(generator->services),
                     "routers", routers,
                     "hosts", hosts,
                     "counters",
                         "connections", server->count.connections,
                         "protocol_errors", server->count.protocol_errors,
                         "topologies_received", server->count.topologies_received,
                         "plans_made", generator->count.plans_made,
                         "plans_refused", server->count.plans_refused,
                         "planning_errors", generator->count.planning_errors,
                         "state_errors", generator->count.state_errors,
                         "reloads", generator->count.reloads,
                         "reloads_refused", generator->count.reloads_refused,
                         "last_error", printable_json(generator->last_error.message));
    /* clang-format on */
}
