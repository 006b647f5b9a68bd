/* SPDX-License-Identifier: GPL-2.0-or-later */
/* `mcpr trace`: a flow's paths by the workers' last job, and the kernel's word on its first hop. */
#include "daemon/show/show.h"

#include "base/number.h"
#include "base/text.h"
#include "channel/printable.h"
#include "daemon/kernel/lookup.h"
#include "daemon/rib/policy.h"
#include "daemon/rib/trace.h"

/* DESTINATION SOURCE PROTOCOL SOURCE-PORT DESTINATION-PORT DSCP INGRESS, with "/" for none. */
static bool parse_request(char *line, struct flow *flow, const char **ingress, struct error *error)
{
    static const int64_t most[] = {UINT8_MAX, UINT16_MAX, UINT16_MAX, 63};
    int64_t numbers[LENGTH_OF(most)];
    char *words[7];

    if (text_split_words(line, words, LENGTH_OF(words)) != LENGTH_OF(words))
        return error_set(error, "a trace needs %zu words", LENGTH_OF(words));
    if (!prefix_parse(words[0], &flow->destination, error) ||
        (strcmp(words[1], "/") != 0 && !prefix_parse(words[1], &flow->source, error)))
        return false;
    for (size_t i = 0; i < LENGTH_OF(most); i++)
        if (!number_parse_integer(words[2 + i], 0, most[i], &numbers[i], error))
            return false;
    flow->protocol = numbers[0];
    flow->source_port = numbers[1];
    flow->destination_port = numbers[2];
    flow->dscp = numbers[3];
    *ingress = strcmp(words[6], "/") != 0 ? words[6] : NULL;
    return true;
}

static struct service_match match_of(const struct flow *flow)
{
    return (struct service_match){flow->source,
                                  flow->destination,
                                  flow->protocol,
                                  flow->dscp,
                                  {flow->source_port, flow->source_port},
                                  {flow->destination_port, flow->destination_port}};
}

static json_t *selector_json(const char *kind, const char *service, json_t *substrate,
                             struct port_range ports, bool carried)
{
    return json_pack("{ss so so so sb}", "kind", kind, "service", printable_json(service),
                     "substrate", substrate, "ports", ports_json(ports), "carried_here", carried);
}

/*
 * Lists the services that match, and returns the one that steers the flow, if any. That depends on
 * the destination's routes, which the kernel's choice of table sums up. A status names only the
 * table of its first family, so failing that the interface decides.
 */
static const struct service_route *add_services(json_t *rows, const struct service_report *report,
                                                const struct flow *flow,
                                                const struct lookup *lookup)
{
    const struct service_route *steering = NULL;
    struct service_match packet = match_of(flow);

    for (size_t i = 0; report && i < report->set->routes.count; i++) {
        const struct service_route *route = &report->set->routes.items[i];
        const struct service_status *status = &report->statuses[i];
        bool forwards = status->state == HOP_FORWARDING;

        if (!match_contains(&route->match, &packet))
            continue;
        json_array_append_new(rows, selector_json("service", route->name, json_null(),
                                                  (struct port_range){0}, forwards));
        if (forwards && is_service_table(lookup->table) &&
            (status->table == lookup->table || (!steering && status->ifindex == lookup->ifindex)))
            steering = route;
    }
    return steering;
}

static json_t *service_path_json(const struct router *router, const struct service_route *route)
{
    const struct service_report *report = router->services.report;
    const struct isis_config *own = &router->isis->config;
    json_t *routers = json_array(), *substrates = json_array(), *links = json_array();
    size_t here = 0;

    for (size_t i = 0; i < route->routers.count; i++)
        if (strcmp(route->routers.items[i], own->hostname) == 0 ||
            strcmp(route->routers.items[i], system_id_format(own->system).text) == 0)
            here = i;
    for (size_t i = here; i < route->routers.count; i++)
        json_array_append_new(routers, printable_json(route->routers.items[i]));
    for (size_t i = here; i < route->link_ids.count; i++) {
        json_array_append_new(substrates, json_null());
        json_array_append_new(links, link_id_json(route->link_ids.items[i]));
    }
    return json_pack("{ss so so so}", "interface",
                     report->statuses[route - report->set->routes.items].interface, "routers",
                     routers, "substrates", substrates, "link_ids", links);
}

static json_t *path_json(const struct trace *trace, const struct trace_path *path)
{
    const struct topology *topology = trace->snapshot->topology;
    json_t *routers = json_pack("[o]", printable_json(topology->nodes[ROOT_NODE].name));
    json_t *substrates = json_array(), *links = json_array();

    ARRAY_EACH(hop, path->hops) {
        size_t substrate = trace->selectors.items[hop->selector].substrate;

        json_array_append_new(routers,
                              printable_json(topology->nodes[topology->graph.head[hop->arc]].name));
        json_array_append_new(substrates, json_integer((json_int_t)substrate));
        json_array_append_new(links, link_id_json(topology->link_id[hop->arc]));
    }
    return json_pack(
        "{ss? so so so}", "interface",
        path->hops.count ? trace->snapshot->hops[path->hops.items->arc].interface : NULL, "routers",
        routers, "substrates", substrates, "link_ids", links);
}

/* Null where there is no first hop to compare. */
static json_t *agreement_json(const struct trace *trace, const struct flow *flow,
                              const struct lookup *lookup, unsigned bank)
{
    bool agrees = false;

    if (trace->paths.count == 0 || trace->paths.items->hops.count == 0 || trace->truncated)
        return json_null();
    ARRAY_EACH(path, trace->paths) {
        const struct trace_hop *first = path->hops.items;
        const struct next_hop *hop = &trace->snapshot->hops[first->arc];
        uint32_t table = substrate_table(trace->selectors.items[first->selector].substrate, bank);

        agrees |= lookup->code == 0 && lookup->ifindex == hop->ifindex &&
                  prefix_equal(&lookup->gateway, next_hop_gateway(hop, flow->destination.family)) &&
                  lookup->table == table;
    }
    return json_boolean(agrees);
}

static json_t *lookup_json(const struct router *router, const struct lookup *lookup, json_t *agrees)
{
    const char *interface = NULL;

    ARRAY_EACH(link, router->monitor.links.list)
        interface = link->ifindex == lookup->ifindex ? link->name : interface;
    return json_pack("{so so ss? ss? so}", "table",
                     lookup->code ? json_null() : json_integer(lookup->table), "interface",
                     printable_json(interface), "via",
                     lookup->gateway.family ? prefix_format_address(&lookup->gateway).text : NULL,
                     "error", lookup->code ? strerror(lookup->code) : NULL, "agrees", agrees);
}

static const char *outcome_of(const struct trace *trace)
{
    if (trace->is_foreign_here)
        return "foreign route";
    if (trace->paths.count == 0)
        return "no route";
    return trace->paths.items->hops.count ? "forwarded" : "local";
}

static json_t *trace_json(struct router *router, const struct flow *flow, int ingress)
{
    const struct job *job = workers_job(router->workers);
    struct lookup lookup = kernel_lookup(router->kernel.netlink, flow, ingress);
    struct trace trace = {.snapshot = job->snapshot,
                          .overrides = job->overrides,
                          .plan = job->deployment->plan,
                          .carried = job->deployment->carried,
                          .overloaded = router->isis->config.overload};
    json_t *selectors = json_array(), *paths = json_array();
    const struct service_route *service =
        add_services(selectors, router->services.report, flow, &lookup);

    trace.is_foreign_here = lookup.foreign && !lookup.local;
    trace.foreign_length = lookup.length;
    trace_flow(&trace, flow);
    ARRAY_EACH(selector, trace.selectors)
        json_array_append_new(selectors,
                              selector_json(selector->kind, NULL,
                                            json_integer((json_int_t)selector->substrate),
                                            selector->ports, selector->carried));
    if (service)
        json_array_append_new(paths, service_path_json(router, service));
    for (size_t i = 0; !service && i < trace.paths.count; i++)
        json_array_append_new(paths, path_json(&trace, &trace.paths.items[i]));

    json_t *agrees =
        service ? json_null() : agreement_json(&trace, flow, &lookup, job->deployment->bank);
    json_t *answer =
        json_pack("{ss so ss? so so sb so}", "outcome", service ? "service" : outcome_of(&trace),
                  "service", printable_json(service ? service->name : NULL), "prefix",
                  trace.entry ? prefix_format(&trace.entry->prefix).text : NULL, "selectors",
                  selectors, "paths", paths, "truncated", !service && trace.truncated, "kernel",
                  lookup_json(router, &lookup, agrees));
    trace_free(&trace);
    return answer;
}

static json_t *answer_line(struct router *router, char *line, struct error *error)
{
    const struct kernel_link *link = NULL;
    struct flow flow = {0};
    const char *ingress;

    if (!parse_request(line, &flow, &ingress, error))
        return NULL;
    if (ingress && !(link = kernel_links_find(&router->monitor.links, ingress)))
        error_format(error, "the router has no interface \"%s\"", ingress);
    else if (!workers_job(router->workers))
        error_format(error, "the router is restarting, and has computed no routes yet");
    else
        return trace_json(router, &flow, link ? link->ifindex : 0);
    return NULL;
}

json_t *show_trace(struct router *router, struct query *query)
{
    char *line = xstrdup(query->argument);
    json_t *answer = answer_line(router, line, query->error);

    free(line);
    return answer;
}
