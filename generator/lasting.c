/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "generator/lasting.h"

#include <math.h>

#include "channel/printable.h"

#define YOUTH_S 30.0
#define AS_NEW_HOLDS 30 /* what has been gone for this many holds counts as new again */
#define DRAIN_HOLDS 10
#define VALUE_TOLERANCE 0.1 /* advertised bandwidths and delays may be measured ones */

void lasting_free(struct lasting *lasting)
{
    ARRAY_EACH(router, lasting->routers)
        free((char *)router->values.hostname);
    ARRAY_FREE(lasting->routers);
    ARRAY_FREE(lasting->links);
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

static void update_links(struct lasting *lasting, const struct topology_report *survey,
                         struct pass *pass)
{
    bool *known = xcalloc(survey->links.count + 1, sizeof(*known));
    size_t kept = lasting->links.count;

    ARRAY_EACH(link, lasting->links) {
        const struct reported_link *seen = survey_link(survey, &link->values);
        bool adopt = judge(&link->tenure, sight_link(&link->values, seen), pass);

        if (seen)
            known[seen - survey->links.items] = true;
        if (seen && adopt)
            link->values = *seen;
    }
    for (size_t i = 0; i < survey->links.count && lasting->links.count < TOPOLOGY_MAX_LINKS; i++) {
        if (!known[i])
            ARRAY_PUSH(lasting->links,
                       {.values = survey->links.items[i], .tenure = newcomer(pass)});
    }
    if (lasting->links.count > kept)
        ARRAY_SORT(lasting->links, survey_compare_links);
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

static void add_router(struct lasting *lasting, const struct reported_router *seen,
                       struct tenure tenure)
{
    struct lasting_router router = {.tenure = tenure};

    adopt_router(&router.values, seen);
    rename_router(&router.values, seen->hostname);
    ARRAY_PUSH(lasting->routers, router);
}

static void update_routers(struct lasting *lasting, const struct topology_report *survey,
                           struct pass *pass)
{
    bool *known = xcalloc(survey->routers.count + 1, sizeof(*known));
    size_t kept = lasting->routers.count;

    ARRAY_EACH(router, lasting->routers) {
        const struct reported_router *seen = survey_router(survey, router->values.system_id);
        bool adopt = judge(&router->tenure, sight_router(&router->values, seen), pass);

        if (seen) {
            known[seen - survey->routers.items] = true;
            pass->changed |= rename_router(&router->values, seen->hostname);
            if (adopt)
                adopt_router(&router->values, seen);
        }
    }
    for (size_t i = 0; i < survey->routers.count && lasting->routers.count < TOPOLOGY_MAX_ROUTERS;
         i++) {
        if (!known[i])
            add_router(lasting, &survey->routers.items[i], newcomer(pass));
    }
    if (lasting->routers.count > kept)
        ARRAY_SORT(lasting->routers, survey_compare_routers);
    free(known);
}

static bool is_cut_off(const struct lasting *lasting, const struct topology_report *survey)
{
    size_t members = 0;

    ARRAY_EACH(router, lasting->routers)
        members += router->tenure.member;
    return !survey->routers.count || 2 * survey->routers.count < members;
}

static bool run_pass(struct lasting *lasting, const struct topology_report *survey,
                     struct pass pass)
{
    pass.blind = is_cut_off(lasting, survey);
    update_routers(lasting, survey, &pass);
    update_links(lasting, survey, &pass);
    lasting->troubled = pass.troubled;
    return pass.changed;
}

bool lasting_update(struct lasting *lasting, const struct topology_report *survey, double hold_s,
                    double now_s)
{
    return run_pass(lasting, survey, (struct pass){.hold_s = hold_s, .now_s = now_s});
}

void lasting_catch_up(struct lasting *lasting, const struct topology_report *survey, double hold_s,
                      double now_s)
{
    run_pass(lasting, survey, (struct pass){.hold_s = hold_s, .now_s = now_s, .hasty = true});
}

bool lasting_adopt_drains(struct lasting *lasting, const struct topology_report *survey)
{
    bool any = false;

    ARRAY_EACH(link, lasting->links) {
        const struct reported_link *seen = survey_link(survey, &link->values);

        if (link->tenure.sighting != SIGHTING_DRAINED || link->values.metric >= NETWORK_MAX_METRIC)
            continue;
        link->values = seen ? *seen : link->values;
        link->values.metric = NETWORK_MAX_METRIC;
        any = true;
    }
    return any;
}

json_t *lasting_to_json(const struct lasting *lasting)
{
    json_t *routers = json_array();
    json_t *links = json_array();

    /* clang-format off */
    ARRAY_EACH(router, lasting->routers)
        json_array_append_new(routers, json_pack(
            "{sb sb sI ss* sI sb sb}",
            "member", router->tenure.member,
            "down", router->down,
            "system_id", (json_int_t)router->values.system_id,
            "hostname", router->values.hostname,
            "cores", (json_int_t)router->values.cores,
            "runs_mcpr", router->values.runs_mcpr,
            "declines", router->values.declines));
    ARRAY_EACH(link, lasting->links)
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

static bool read_router(struct lasting *lasting, json_t *item)
{
    const char *hostname = NULL;
    json_int_t system_id, cores;
    int runs_mcpr, declines;

    if (json_unpack(item, "{sI s?s sI sb sb}", "system_id", &system_id, "hostname", &hostname,
                    "cores", &cores, "runs_mcpr", &runs_mcpr, "declines", &declines) < 0)
        return false;
    add_router(lasting,
               &(struct reported_router){.system_id = system_id,
                                         .hostname = hostname,
                                         .cores = cores,
                                         .runs_mcpr = runs_mcpr,
                                         .declines = declines},
               stored_tenure(item));
    lasting->routers.items[lasting->routers.count - 1].down = stored_down(item);
    return true;
}

static bool read_link(struct lasting *lasting, json_t *item)
{
    json_int_t source, target, metric, id, remote_id;
    double bandwidth, delay, loss;

    if (json_unpack(item, "{sI sI sI sI sI sF sF sF}", "source", &source, "target", &target,
                    "metric", &metric, "id", &id, "remote_id", &remote_id, "bandwidth", &bandwidth,
                    "delay", &delay, "loss", &loss) < 0 ||
        source == target)
        return false;
    ARRAY_PUSH(lasting->links, {{source, target, metric, id, remote_id, bandwidth, delay, loss},
                                stored_tenure(item),
                                .down = stored_down(item)});
    return true;
}

bool lasting_from_json(struct lasting *lasting, json_t *document, struct error *error)
{
    json_t *item;
    size_t i;

    json_array_foreach(json_object_get(document, "routers"), i, item) {
        if (!read_router(lasting, item))
            return error_set(error, "router %zu is malformed", i);
    }
    json_array_foreach(json_object_get(document, "links"), i, item) {
        if (!read_link(lasting, item))
            return error_set(error, "link %zu is malformed", i);
    }
    ARRAY_SORT(lasting->routers, survey_compare_routers);
    ARRAY_SORT(lasting->links, survey_compare_links);
    return true;
}
