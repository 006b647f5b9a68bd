/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The calls that only report. Their keys are an interface: add, but never rename. */
#include "base/json.h"
#include "channel/printable.h"
#include "generator/services/internal.h"

enum service_state {
    STATE_PLANNED,
    STATE_INSTALLING,
    STATE_ACTIVE,
    STATE_IDLE,
    STATE_OUT_OF_LIMITS,
    STATE_ON_DRAINED_LINK,
    STATE_COUNT,
};

static const char *const state_names[] = {
    [STATE_PLANNED] = "planned",
    [STATE_INSTALLING] = "installing",
    [STATE_ACTIVE] = "active",
    [STATE_IDLE] = "idle",
    [STATE_OUT_OF_LIMITS] = "out-of-limits",
    [STATE_ON_DRAINED_LINK] = "on-drained-link",
};

/* What keeps a service from being active, most telling first. The text follows a router's name. */
static const struct {
    enum hop_state hop;
    enum service_state state;
    const char *text;
} hindrances[] = {
    {HOP_BROKEN, STATE_OUT_OF_LIMITS, "finds the path down, and has fallen back"},
    {HOP_REFUSED, STATE_OUT_OF_LIMITS, "cannot install it; its log says why"},
    {HOP_PENDING, STATE_INSTALLING, "has not acknowledged it"},
    {HOP_WAITING, STATE_INSTALLING, "waits for a later router to advertise it"},
    {HOP_IDLE, STATE_IDLE,
     "steers nothing: its route to the destination is not one that the target announces"},
};

/* The reason is left empty if there is none. The target need not run MCPR, so it is not asked. */
static enum service_state judge(const struct services *services, const struct service *service,
                                struct error *reason)
{
    const struct generator *generator = services->generator;
    const struct service_route *route = &service->route;

    reason->message[0] = '\0';
    if (service->shortfall || (services->ledger.network && !service->path.links.count)) {
        error_format(reason, "%s", service->shortfall ?: "its path is gone or too narrow");
        return STATE_OUT_OF_LIMITS;
    }
    if (service->trial) {
        error_format(reason, "this is a dry run");
        return STATE_PLANNED;
    }
    if (service->stranded) {
        error_format(reason, "%s", service->stranded);
        return STATE_ON_DRAINED_LINK;
    }
    if (!service->request.steers || !generator->server.present[CHANNEL_ROUTER]) {
        error_format(reason, service->request.steers ? "no router is connected"
                                                     : "it has no match, and steers nothing");
        return STATE_PLANNED;
    }
    if (service->doubt_until_ms && !supply_peer(services, service->request.from) &&
        !services->ledger.blind) {
        error_format(reason, "%s is out of reach, so the service is left as it was",
                     service->request.from);
        return STATE_OUT_OF_LIMITS;
    }
    for (size_t i = 0; i < LENGTH_OF(hindrances); i++) {
        for (size_t hop = 0; hop < route->link_ids.count; hop++) {
            if (supply_state(services, route, hop) == hindrances[i].hop) {
                error_format(reason, "%s %s", route->routers.items[hop], hindrances[i].text);
                return hindrances[i].state;
            }
        }
    }
    if (!handover_running(&service->handover))
        return STATE_ACTIVE;
    error_format(reason, "its former path is being withdrawn");
    return STATE_INSTALLING;
}

json_t *service_describe(struct services *services, const struct service *service)
{
    json_t *described = json_deep_copy(service->request.document), *routers = json_array();
    json_t *named = json_deep_copy(service->named);
    json_t *metrics = terms_metric_names(&service->request);
    struct error reason;
    enum service_state state = judge(services, service, &reason);

    for (size_t hop = 0; service->request.steers && hop < service->route.routers.count; hop++)
        json_array_append_new(
            routers, json_pack("{ss ss}", "name", service->route.routers.items[hop], "state",
                               hop_state_name(supply_state(services, &service->route, hop))));
    json_object_del(described, "keys");
    json_object_update_new(described, named);
    /* clang-format off */
    json_object_update_new(described, json_pack("{so ss sb so so sI}",
        "metrics", terms_measure(&services->ledger, metrics, &service->path),
        "state", state_names[state],
        "within_limits", state != STATE_OUT_OF_LIMITS,
        "reason", printable_json(reason.message),
        "routers", routers,
        "moves", service->moves));
    /* clang-format on */
    json_decref(metrics);
    return described;
}

struct service_answer services_list(struct services *services)
{
    json_t *list = json_array();

    if (services->list.count)
        services_follow_network(services);
    supply_index(services);
    ARRAY_EACH(service, services->list)
        json_array_append_new(list, service_describe(services, *service));
    return (struct service_answer){SERVICE_DONE, json_pack("{so}", "services", list)};
}

json_t *services_summary(struct services *services)
{
    json_t *summary = json_pack("{sI}", "total", (json_int_t)services->list.count);
    json_int_t counts[STATE_COUNT] = {0};
    struct error reason;

    supply_index(services);
    ARRAY_EACH(service, services->list)
        counts[judge(services, *service, &reason)]++;
    for (size_t state = 0; state < STATE_COUNT; state++)
        json_object_set_new(summary, state_names[state], json_integer(counts[state]));
    return summary;
}

struct service_answer services_links(struct services *services)
{
    const struct network *network =
        services_follow_network(services) ? services->ledger.network : NULL;
    json_t *links = json_array();

    for (size_t number = 0; network && number < network->links.count; number++) {
        const struct network_link *link = &network->links.items[number];
        const struct link_account *account = &services->ledger.links[number];

        /* clang-format off */
        json_array_append_new(links, json_pack("{ss ss ss? so so si so sb}",
            "source", names_at(&network->nodes, link->source),
            "target", names_at(&network->nodes, link->target),
            "key", link->key,
            "bandwidth", json_plain_number(to_mbps(account->capacity)),
            "reserved", json_plain_number(to_mbps(account->reserved)),
            "services", (int)account->services,
            "up", services->ledger.blind && !account->down ? json_null() : json_boolean(!account->down),
            "drained", account->drained));
        /* clang-format on */
    }
    return (struct service_answer){SERVICE_DONE, json_pack("{so}", "links", links)};
}

json_t *services_on_link(const struct services *services, uint32_t link)
{
    json_t *rows = json_array();

    ARRAY_EACH(service, services->list) {
        const struct service_request *request = &(*service)->request;

        ARRAY_EACH(number, (*service)->path.links)
            if (*number == link)
                json_array_append_new(rows,
                                      json_pack("{ss so}", "name", request->name, "bandwidth",
                                                json_plain_number(to_mbps(request->bits_per_s))));
    }
    return rows;
}
