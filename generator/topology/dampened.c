/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "generator/topology/dampened.h"

#include <math.h>

#include "channel/printable.h"

#define YOUTH_S 30.0
#define AS_NEW_HOLDS 30 /* what has been gone for this many holds counts as new again */
#define DRAIN_HOLDS 10
#define VALUE_TOLERANCE 0.1 /* advertised bandwidths and delays may be measured ones */

void dampened_free(struct dampened *dampened)
{
    ARRAY_EACH(router, dampened->routers)
        free((char *)router->values.hostname);
    ARRAY_FREE(dampened->routers);
    ARRAY_FREE(dampened->links);
}

struct pass {
    double hold_s;
    double now_s;
    bool blind;
    bool hasty;
    bool changed;
    size_t troubled;
};

static double patience_s(const struct tenure *tenure, const struct pass *pass)
{
    if (tenure->sighting == SIGHTING_RESTORED ||
        (tenure->sighting == SIGHTING_ALTERED && pass->now_s < tenure->young_until_s))
        return 0;
    return (tenure->sighting == SIGHTING_DRAINED ? DRAIN_HOLDS : 1) * pass->hold_s;
}

/* Returns whether to adopt the values seen. */
static bool judge(struct tenure *tenure, enum sighting sighting, struct pass *pass)
{
    bool seen = sighting != SIGHTING_MISSING;
    bool at_once =
        seen && (pass->hasty || (!tenure->member && tenure->sighting == SIGHTING_MISSING &&
                                 pass->now_s - tenure->since_s > AS_NEW_HOLDS * pass->hold_s));

    if (pass->blind)
        sighting = tenure->member ? SIGHTING_SAME : SIGHTING_MISSING;
    else if (!tenure->member && seen)
        sighting = SIGHTING_SAME;
    else if (!seen && tenure->sighting == SIGHTING_DRAINED)
        sighting = SIGHTING_DRAINED;
    if (sighting != tenure->sighting || isnan(tenure->since_s)) {
        tenure->sighting = sighting;
        tenure->since_s = pass->now_s;
    }
    if (sighting == (tenure->member ? SIGHTING_SAME : SIGHTING_MISSING))
        return false;
    if (!at_once && pass->now_s - tenure->since_s < patience_s(tenure, pass)) {
        pass->troubled++;
        return false;
    }
    pass->changed = true;
    tenure->member = seen;
    tenure->sighting = seen ? SIGHTING_SAME : SIGHTING_MISSING;
    return seen;
}

static struct tenure newcomer(struct pass *pass)
{
    pass->changed = true;
    return (struct tenure){true, SIGHTING_SAME, pass->now_s, pass->now_s + YOUTH_S};
}

static bool near(double a, double b)
{
    return fabs(a - b) <= VALUE_TOLERANCE * MAX(a, b);
}

static enum sighting sight_link(const struct reported_link *known, const struct reported_link *seen)
{
    if (!seen)
        return SIGHTING_MISSING;
    if ((known->metric >= NETWORK_MAX_METRIC) != (seen->metric >= NETWORK_MAX_METRIC))
        return seen->metric >= NETWORK_MAX_METRIC ? SIGHTING_DRAINED : SIGHTING_RESTORED;
    return known->metric == seen->metric && near(known->bandwidth_mbps, seen->bandwidth_mbps) &&
                   near(known->delay_ms, seen->delay_ms)
               ? SIGHTING_SAME
               : SIGHTING_ALTERED;
}

static void update_links(struct dampened *dampened, const struct topology_report *live,
                         struct pass *pass)
{
    bool *known = xcalloc(live->links.count + 1, sizeof(*known));
    size_t kept = dampened->links.count;

    ARRAY_EACH(link, dampened->links) {
        const struct reported_link *seen = live_link(live, &link->values);
        bool adopt = judge(&link->tenure, sight_link(&link->values, seen), pass);

        if (seen)
            known[seen - live->links.items] = true;
        if (seen && adopt)
            link->values = *seen;
    }
    for (size_t i = 0; i < live->links.count && dampened->links.count < TOPOLOGY_MAX_LINKS; i++) {
        if (!known[i])
            ARRAY_PUSH(dampened->links, {.values = live->links.items[i], .tenure = newcomer(pass)});
    }
    if (dampened->links.count > kept)
        ARRAY_SORT(dampened->links, live_compare_links);
    free(known);
}

static enum sighting sight_router(const struct reported_router *known,
                                  const struct reported_router *seen)
{
    if (!seen)
        return SIGHTING_MISSING;
    return known->cores == seen->cores && known->runs_mcpr == seen->runs_mcpr &&
                   known->declines == seen->declines
               ? SIGHTING_SAME
               : SIGHTING_ALTERED;
}

static void adopt_router(struct reported_router *known, const struct reported_router *seen)
{
    known->system_id = seen->system_id;
    known->cores = seen->cores;
    known->runs_mcpr = seen->runs_mcpr;
    known->declines = seen->declines;
}

/* Returns whether that is a change. */
static bool rename_router(struct reported_router *known, const char *hostname)
{
    if (hostname && known->hostname && strcmp(hostname, known->hostname) == 0)
        return false;
    if (hostname && !printable_as_is(hostname))
        hostname = NULL;

    bool changed = hostname || known->hostname;

    free((char *)known->hostname);
    known->hostname = hostname ? xstrdup(hostname) : NULL;
    return changed;
}

static void add_router(struct dampened *dampened, const struct reported_router *seen,
                       struct tenure tenure)
{
    struct dampened_router router = {.tenure = tenure};

    adopt_router(&router.values, seen);
    rename_router(&router.values, seen->hostname);
    ARRAY_PUSH(dampened->routers, router);
}

static void update_routers(struct dampened *dampened, const struct topology_report *live,
                           struct pass *pass)
{
    bool *known = xcalloc(live->routers.count + 1, sizeof(*known));
    size_t kept = dampened->routers.count;

    ARRAY_EACH(router, dampened->routers) {
        const struct reported_router *seen = live_router(live, router->values.system_id);
        bool adopt = judge(&router->tenure, sight_router(&router->values, seen), pass);

        if (seen) {
            known[seen - live->routers.items] = true;
            pass->changed |= rename_router(&router->values, seen->hostname);
            if (adopt)
                adopt_router(&router->values, seen);
        }
    }
    for (size_t i = 0; i < live->routers.count && dampened->routers.count < TOPOLOGY_MAX_ROUTERS;
         i++) {
        if (!known[i])
            add_router(dampened, &live->routers.items[i], newcomer(pass));
    }
    if (dampened->routers.count > kept)
        ARRAY_SORT(dampened->routers, live_compare_routers);
    free(known);
}

static bool is_cut_off(const struct dampened *dampened, const struct topology_report *live)
{
    size_t members = 0;

    ARRAY_EACH(router, dampened->routers)
        members += router->tenure.member;
    return !live->routers.count || 2 * live->routers.count < members;
}

static bool run_pass(struct dampened *dampened, const struct topology_report *live,
                     struct pass pass)
{
    pass.blind = is_cut_off(dampened, live);
    update_routers(dampened, live, &pass);
    update_links(dampened, live, &pass);
    dampened->troubled = pass.troubled;
    return pass.changed;
}

bool dampened_update(struct dampened *dampened, const struct topology_report *live, double hold_s,
                     double now_s)
{
    return run_pass(dampened, live, (struct pass){.hold_s = hold_s, .now_s = now_s});
}

void dampened_catch_up(struct dampened *dampened, const struct topology_report *live, double hold_s,
                       double now_s)
{
    run_pass(dampened, live, (struct pass){.hold_s = hold_s, .now_s = now_s, .hasty = true});
}

bool dampened_adopt_drains(struct dampened *dampened, const struct topology_report *live)
{
    bool any = false;

    ARRAY_EACH(link, dampened->links) {
        const struct reported_link *seen = live_link(live, &link->values);

        if (link->tenure.sighting != SIGHTING_DRAINED || link->values.metric >= NETWORK_MAX_METRIC)
            continue;
        link->values = seen ? *seen : link->values;
        link->values.metric = NETWORK_MAX_METRIC;
        any = true;
    }
    return any;
}

json_t *dampened_to_json(const struct dampened *dampened)
{
    json_t *routers = json_array();
    json_t *links = json_array();

    /* clang-format off */
    ARRAY_EACH(router, dampened->routers)
        json_array_append_new(routers, json_pack(
            "{sb sb sI ss* sI sb sb}",
            "member", router->tenure.member,
            "down", router->down,
            "system_id", (json_int_t)router->values.system_id,
            "hostname", router->values.hostname,
            "cores", (json_int_t)router->values.cores,
            "runs_mcpr", router->values.runs_mcpr,
            "declines", router->values.declines));
    ARRAY_EACH(link, dampened->links)
        json_array_append_new(links, json_pack(
            "{sb sb sI sI sI sI sI sf sf sf}",
            "member", link->tenure.member,
            "down", link->down,
            "source", (json_int_t)link->values.source,
            "target", (json_int_t)link->values.target,
            "metric", (json_int_t)link->values.metric,
            "id", (json_int_t)link->values.id,
            "remote_id", (json_int_t)link->values.remote_id,
            "bandwidth", link->values.bandwidth_mbps,
            "delay", link->values.delay_ms,
            "loss", link->values.loss));
    /* clang-format on */
    return json_pack("{so so}", "routers", routers, "links", links);
}

static struct tenure stored_tenure(const json_t *item)
{
    bool member = json_is_true(json_object_get(item, "member"));

    return (struct tenure){.member = member, .since_s = NAN};
}

static bool stored_down(const json_t *item)
{
    const json_t *down = json_object_get(item, "down");

    return down ? json_is_true(down) : !json_is_true(json_object_get(item, "member"));
}

static bool read_router(struct dampened *dampened, json_t *item)
{
    const char *hostname = NULL;
    json_int_t system_id, cores;
    int runs_mcpr, declines;

    if (json_unpack(item, "{sI s?s sI sb sb}", "system_id", &system_id, "hostname", &hostname,
                    "cores", &cores, "runs_mcpr", &runs_mcpr, "declines", &declines) < 0)
        return false;
    add_router(dampened,
               &(struct reported_router){.system_id = system_id,
                                         .hostname = hostname,
                                         .cores = cores,
                                         .runs_mcpr = runs_mcpr,
                                         .declines = declines},
               stored_tenure(item));
    dampened->routers.items[dampened->routers.count - 1].down = stored_down(item);
    return true;
}

static bool read_link(struct dampened *dampened, json_t *item)
{
    json_int_t source, target, metric, id, remote_id;
    double bandwidth, delay, loss;

    if (json_unpack(item, "{sI sI sI sI sI sF sF sF}", "source", &source, "target", &target,
                    "metric", &metric, "id", &id, "remote_id", &remote_id, "bandwidth", &bandwidth,
                    "delay", &delay, "loss", &loss) < 0 ||
        source == target)
        return false;
    ARRAY_PUSH(dampened->links, {{source, target, metric, id, remote_id, bandwidth, delay, loss},
                                 stored_tenure(item),
                                 .down = stored_down(item)});
    return true;
}

bool dampened_from_json(struct dampened *dampened, json_t *document, struct error *error)
{
    json_t *item;
    size_t i;

    json_array_foreach(json_object_get(document, "routers"), i, item) {
        if (!read_router(dampened, item))
            return error_set(error, "router %zu is malformed", i);
    }
    json_array_foreach(json_object_get(document, "links"), i, item) {
        if (!read_link(dampened, item))
            return error_set(error, "link %zu is malformed", i);
    }
    ARRAY_SORT(dampened->routers, live_compare_routers);
    ARRAY_SORT(dampened->links, live_compare_links);
    return true;
}
