/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What IS-IS knows: neighbours, interfaces and the database. */
#include "daemon/show/show.h"

#include "channel/printable.h"

enum {
    BYTES_PER_PART = 65536
};

static json_t *address_json(const struct prefix *address)
{
    return address->family ? json_string(prefix_format_address(address).text) : json_null();
}

static const char *drain_text(const struct isis *isis, const struct circuit *circuit,
                              const struct adjacency *adjacency)
{
    if (circuit->drain)
        return drain_state_name(circuit->drain);
    return adjacency && adjacency->reverse_metric.offset >= metrics_max(isis->config.metric_style)
               ? "by neighbor"
               : NULL;
}

static json_t *needs_json(const struct circuit *circuit, uint64_t system)
{
    json_t *names = json_array();

    ARRAY_EACH(need, circuit->needs)
        if (need->system == system && !need->met)
            json_array_append_new(names, json_string(need_name(need->kind)));
    return names;
}

static json_t *neighbor_json(const struct isis *isis, const struct circuit *circuit,
                             const struct adjacency *adjacency)
{
    return json_pack(
        "{ss ss? ss ss sI sI so so sb ss? so}", "interface", circuit->config.name, "hostname",
        lsdb_hostname(&isis->lsdb, adjacency->system), "system_id",
        system_id_format(adjacency->system).text, "state",
        adjacency->awaits_bfd ? "bfd down" : adjacency_state_name(adjacency->state), "since_s",
        (json_int_t)(isis->now_ms - adjacency->changed_ms) / 1000, "hold_s",
        (json_int_t)howmany(MAX(adjacency->expires_ms, isis->now_ms) - isis->now_ms, 1000),
        "ipv4_via", address_json(&adjacency->hop.ipv4_gateway), "ipv6_via",
        address_json(&adjacency->hop.ipv6_gateway), "restarting",
        adjacency->restart.flags & (RESTART_REQUEST | RESTART_PLANNED), "drain",
        drain_text(isis, circuit, adjacency), "needs", needs_json(circuit, adjacency->system));
}

/* Whether this need is the one to bring a row for a router that has no adjacency. */
static bool introduces_stranger(const struct circuit *circuit, const struct need *need)
{
    ARRAY_EACH(adjacency, circuit->adjacencies)
        if (adjacency->system == need->system)
            return false;
    for (const struct need *earlier = circuit->needs.items; earlier < need; earlier++)
        if (earlier->system == need->system && !earlier->met)
            return false;
    return !need->met;
}

json_t *show_neighbors(struct router *router, struct query *query)
{
    json_t *rows = json_array();

    (void)query;
    ARRAY_EACH(circuit, router->isis->circuits) {
        ARRAY_EACH(adjacency, (*circuit)->adjacencies)
            json_array_append_new(rows, neighbor_json(router->isis, *circuit, adjacency));
        ARRAY_EACH(need, (*circuit)->needs) {
            const struct adjacency refused = {
                .system = need->system, .state = ADJACENCY_DOWN, .changed_ms = need->since_ms};

            if (introduces_stranger(*circuit, need))
                json_array_append_new(rows, neighbor_json(router->isis, *circuit, &refused));
        }
    }
    return rows;
}

json_t *show_needs(struct router *router, struct query *query)
{
    json_t *rows = json_array();

    (void)query;
    ARRAY_EACH(circuit, router->isis->circuits)
        ARRAY_EACH(need, (*circuit)->needs)
            if (!need->met)
                json_array_append_new(
                    rows,
                    json_pack("{ss ss ss sI so}", "interface", (*circuit)->config.name, "system_id",
                              system_id_format(need->system).text, "need", need_name(need->kind),
                              "since_s", (json_int_t)(router->isis->now_ms - need->since_ms) / 1000,
                              "text", printable_json(need->text)));
    return rows;
}

/* The newest thing that is wrong with a circuit; returns since when. */
static uint64_t find_last_error(const struct isis *isis, const struct circuit *circuit,
                                struct error *text)
{
    uint64_t since_ms = circuit->last_fault.message[0] ? circuit->last_fault_ms : 0;

    if (circuit->drain == DRAIN_OUTBOUND_ONLY) {
        drain_explain(isis, circuit, text);
        return circuit->drain_answer_ms;
    }
    *text = circuit->last_fault;
    ARRAY_EACH(need, circuit->needs) {
        if (!need->met && need->since_ms > since_ms) {
            since_ms = need->since_ms;
            error_format(text, "%s", need->text);
        }
    }
    return since_ms;
}

static void set_last_error(json_t *row, const struct router *router,
                           const struct interface *interface)
{
    uint64_t since_ms = interface->state_ms;
    struct error text = {0};

    if (!interfaces_explain(router, interface, &text) && interface->circuit)
        since_ms = find_last_error(router->isis, interface->circuit, &text);

    json_int_t age_s = (json_int_t)(router->isis->now_ms - since_ms) / 1000;
    json_object_set_new(row, "last_error_age_s",
                        text.message[0] ? json_integer(age_s) : json_null());
    json_object_set_new(row, "last_error",
                        text.message[0] ? printable_json(text.message) : json_null());
}

static json_t *interface_json(const struct router *router, const struct interface *interface)
{
    static const struct circuit none;
    const struct circuit *circuit = interface->circuit ? interface->circuit : &none;
    const struct adjacency *peer = !circuit->config.broadcast && circuit->adjacencies.count
                                       ? circuit->adjacencies.items
                                       : NULL;
    json_int_t discarded = 0;

    for (int fault = 0; fault < FAULT_COUNT; fault++)
        discarded += (json_int_t)circuit->faults[fault];

    json_t *row = json_pack(
        "{ss ss ss sI so ss? so ss? sI}", "name", interface->config->name, "type",
        !interface->circuit         ? "passive"
        : circuit->config.broadcast ? "broadcast"
                                    : "point-to-point",
        "state", interface->state, "metric", (json_int_t)interface->config->metric,
        "advertised_metric",
        interface->circuit ? json_integer(circuit_metric(router->isis, circuit)) : json_null(),
        "drain", drain_text(router->isis, circuit, peer), "link_id",
        link_id_json(circuit->config.link_id), "lan_id",
        circuit->lan_id ? node_id_format(circuit->lan_id).text : NULL, "discarded", discarded);
    set_last_error(row, router, interface);
    return row;
}

json_t *show_interfaces(struct router *router, struct query *query)
{
    json_t *rows = json_array();

    (void)query;
    ARRAY_EACH(interface, router->interfaces)
        json_array_append_new(rows, interface_json(router, interface));
    return rows;
}

static void set_trait(json_t *link, const char *name, float value)
{
    char digits[32];

    /* As it was configured, without the tail that a float has as a double. */
    snprintf(digits, sizeof(digits), "%.6g", value);
    if (value >= 0)
        json_object_set_new(link, name, json_real(strtod(digits, NULL)));
}

static void add_links(json_t *links, const struct lsdb *lsdb, const struct lsp_neighbor *neighbors,
                      size_t count)
{
    for (size_t i = 0; i < count; i++) {
        const struct lsp_neighbor *neighbor = &neighbors[i];
        json_t *link = json_pack("{ss ss? sI}", "id", node_id_format(neighbor->node).text,
                                 "hostname", lsdb_hostname(lsdb, neighbor->node >> 8), "metric",
                                 (json_int_t)neighbor->metric);

        set_trait(link, "bandwidth", neighbor->traits.bandwidth_mbps);
        set_trait(link, "delay", neighbor->traits.delay_ms);
        set_trait(link, "loss", neighbor->traits.loss);
        json_array_append_new(links, link);
    }
}

static void add_prefixes(json_t *list, const struct lsp_prefix *prefixes, size_t count)
{
    for (size_t i = 0; i < count; i++)
        json_array_append_new(list, json_pack("{ss sI}", "prefix",
                                              prefix_format(&prefixes[i].prefix).text, "metric",
                                              (json_int_t)prefixes[i].metric));
}

/* RFC 6232: the router that began a purge, or the last that is known to have passed it on. */
static json_t *purger_json(const struct lsp *lsp)
{
    struct pdu pdu = {0};

    if (lsp->purged)
        pdu_decode(&pdu, lsp->pdu, lsp->length, &(struct error){0});

    uint64_t system = pdu.purged_from ?: pdu.purged_by;
    pdu_free(&pdu);
    return system ? json_string(system_id_format(system).text) : json_null();
}

static json_t *lsp_json(const struct isis *isis, const struct lsp *lsp)
{
    const struct lsp_content *content = &lsp->content;
    json_t *links = json_array(), *prefixes = json_array(), *digests = json_array();

    add_links(links, &isis->lsdb, content->neighbors.items, content->neighbors.count);
    add_links(links, &isis->lsdb, content->narrow_neighbors.items, content->narrow_neighbors.count);
    add_prefixes(prefixes, content->prefixes.items, content->prefixes.count);
    add_prefixes(prefixes, content->narrow_prefixes.items, content->narrow_prefixes.count);
    ARRAY_EACH(digest, content->digests)
        json_array_append_new(digests, json_sprintf("%016llx", (unsigned long long)*digest));
    return json_pack(
        "{ss ss? sI so si si sb so so so so so}", "lsp_id", lsp_id_format(lsp->id).text, "hostname",
        lsdb_hostname(&isis->lsdb, lsp->id >> 16), "sequence", (json_int_t)lsp->sequence,
        "checksum", json_sprintf("0x%04x", lsp->checksum), "lifetime_s", isis_lifetime_s(isis, lsp),
        "bytes", lsp->length, "overload", content->overload, "purged_by", purger_json(lsp), "cores",
        content->cores ? json_integer(content->cores) : json_null(), "digests", digests,
        "neighbors", links, "prefixes", prefixes);
}

json_t *show_database(struct router *router, struct query *query)
{
    const struct lsdb *lsdb = &router->isis->lsdb;
    json_t *rows = json_array();
    size_t bytes = 0;

    for (size_t at = lsdb_position(lsdb, query->position); at < lsdb->lsps.count && !query->more;
         at++) {
        const struct lsp *lsp = lsdb->lsps.items[at];

        query->position = lsp->id;
        query->more = bytes > BYTES_PER_PART;
        if (!query->more)
            json_array_append_new(rows, lsp_json(router->isis, lsp));
        bytes += lsp->length;
    }
    return rows;
}
