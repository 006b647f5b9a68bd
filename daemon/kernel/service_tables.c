/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "daemon/kernel/service_tables.h"

#include <errno.h>

struct service_nexthop {
    uint32_t id;
    int ifindex;
    struct prefix gateway;
    int refusal; /* an errno value; such an entry lasts for one round */
    bool used;
};

struct table_route {
    uint32_t table;
    struct prefix prefix;
    uint32_t metric;
    uint32_t id;   /* of a nexthop, THROW_ID, UNREACHABLE_ID, or 0 for anything else */
    uint32_t wish; /* of a route that is wanted */
};

struct round {
    struct service_tables *tables;
    struct table_wish *wishes;
    size_t count;
    ARRAY(struct table_route) wanted;
};

static int compare_routes(const void *left, const void *right)
{
    const struct table_route *a = left, *b = right;

    if (a->table != b->table)
        return COMPARE(a->table, b->table);
    return memcmp(&a->prefix, &b->prefix, sizeof(a->prefix)) ?: COMPARE(a->metric, b->metric);
}

static void note_nexthop(void *context, const struct kernel_nexthop *nexthop)
{
    struct service_tables *tables = context;

    if (!is_service_nexthop(nexthop->id))
        return;
    tables->last_nexthop_id = MAX(tables->last_nexthop_id, nexthop->id);
    if (nexthop->protocol == KERNEL_PROTOCOL)
        ARRAY_PUSH(tables->nexthops,
                   {.id = nexthop->id, .ifindex = nexthop->ifindex, .gateway = nexthop->gateway});
}

static void note_route(void *context, const struct kernel_route *route)
{
    struct service_tables *tables = context;

    if (is_service_table(route->table))
        ARRAY_PUSH(tables->routes,
                   {.table = route->table,
                    .prefix = route->prefix,
                    .metric = route->metric,
                    .id = route->type == RTN_UNREACHABLE ? UNREACHABLE_ID : route->nexthop_id});
}

static bool exists(const struct service_tables *tables, uint32_t id)
{
    ARRAY_EACH(nexthop, tables->nexthops)
        if (nexthop->id == id)
            return true;
    return !is_service_nexthop(id);
}

static bool load_nexthops(struct service_tables *tables, struct error *error)
{
    size_t kept = 0;

    tables->nexthops.count = 0;
    if (!nexthop_dump(tables->netlink, note_nexthop, tables, error))
        return false;
    /* A nexthop takes its routes with it. */
    ARRAY_EACH(route, tables->routes)
        if (exists(tables, route->id))
            tables->routes.items[kept++] = *route;
    tables->routes.count = kept;
    return tables->knows_nexthops = true;
}

static bool load_routes(struct service_tables *tables, struct error *error)
{
    tables->routes.count = 0;
    tables->knows_routes =
        route_dump(tables->netlink, 0, KERNEL_PROTOCOL, note_route, tables, error);
    ARRAY_SORT(tables->routes, compare_routes);
    return tables->knows_routes;
}

/* Reading routes means reading the substrates' too, which a router without services is spared. */
static bool load(struct service_tables *tables, bool has_wishes)
{
    struct error error;

    if (!tables->knows_rules &&
        !(tables->knows_rules = rules_load(tables->netlink, true, &tables->rules, tables->faults)))
        return false;

    bool in_use = has_wishes || tables->rules.list.count || tables->routes.count;
    if ((tables->knows_nexthops || load_nexthops(tables, &error)) &&
        (tables->knows_routes || !in_use || load_routes(tables, &error)))
        return true;
    kernel_fault(tables->faults, "%s", error.message);
    return false;
}

static const struct rule *find_selector(const struct rules *sorted, const struct rule *rule)
{
    return ARRAY_SEARCH(sorted->list, rule, rule_compare_selectors);
}

static struct rules distinct_rules(const struct round *round)
{
    struct rules rules = {0};
    size_t kept = 0;

    for (size_t i = 0; i < round->count; i++)
        ARRAY_PUSH(rules.list, round->wishes[i].rule);
    ARRAY_SORT(rules.list, rule_compare_selectors);
    ARRAY_EACH(rule, rules.list)
        if (!kept || rule_compare_selectors(rule, &rules.list.items[kept - 1]) != 0)
            rules.list.items[kept++] = *rule;
    rules.list.count = kept;
    return rules;
}

/* Gives each rule the table that it has in the kernel, or else adds it with a vacant one. */
static bool add_rules(struct service_tables *tables, struct rules *wanted)
{
    bool *taken = xcalloc(SERVICE_TABLES, sizeof(*taken)), added = false;
    uint32_t vacant = 0;

    ARRAY_EACH(rule, tables->rules.list)
        taken[rule->table - FIRST_SERVICE_TABLE] = true;
    ARRAY_EACH(route, tables->routes)
        taken[route->table - FIRST_SERVICE_TABLE] = true;
    ARRAY_EACH(rule, wanted->list) {
        const struct rule *found = find_selector(&tables->rules, rule);

        while (!found && vacant < SERVICE_TABLES && taken[vacant])
            vacant++;
        if (found) {
            rule->table = found->table;
        } else if (vacant < SERVICE_TABLES) {
            rule->table = FIRST_SERVICE_TABLE + vacant++;
            rule_send(tables->netlink, RTM_NEWRULE, rule, tables->faults);
            added = true;
        }
    }
    free(taken);
    return added;
}

/* New rules are read back, because a kernel before 6.12 takes one and ignores its DSCP. */
static void sync_rules(struct round *round)
{
    struct service_tables *tables = round->tables;
    uint64_t faults_before = tables->faults->count;
    struct rules wanted = distinct_rules(round), kept = {0};

    if (add_rules(tables, &wanted))
        tables->knows_rules = rules_load(tables->netlink, true, &tables->rules, tables->faults);
    ARRAY_EACH(rule, wanted.list) {
        if (rules_contain(&tables->rules, rule))
            ARRAY_PUSH(kept.list, *rule);
        else if (rule->match.dscp != MATCH_ANY_DSCP && tables->faults->count == faults_before)
            kernel_fault(tables->faults, "a service that matches on DSCP needs Linux 6.12");
    }
    ARRAY_EACH(rule, tables->rules.list)
        if (!rules_contain(&kept, rule))
            rule_send(tables->netlink, RTM_DELRULE, rule, tables->faults);
    for (struct table_wish *wish = round->wishes; wish < round->wishes + round->count; wish++) {
        const struct rule *rule = find_selector(&kept, &wish->rule);

        wish->refused = !rule;
        wish->rule.table = rule ? rule->table : 0;
    }
    ARRAY_FREE(wanted.list);
    ARRAY_FREE(tables->rules.list);
    tables->rules = kept;
}

static void nexthop_refused(void *context, const struct refusal *refusal)
{
    struct service_tables *tables = context;

    tables->nexthops.items[refusal->tag].refusal = refusal->code;
    tables->knows_nexthops = false;
    if (refusal->code != ENETDOWN && refusal->code != ENODEV)
        kernel_fault(tables->faults, "the kernel refused a service's next hop: %s",
                     refusal->reason);
}

static struct service_nexthop *find_nexthop(struct service_tables *tables,
                                            const struct next_hop *hop, int family)
{
    const struct prefix *gateway = next_hop_gateway(hop, family);
    uint32_t id = tables->last_nexthop_id + 1;

    ARRAY_EACH(nexthop, tables->nexthops)
        if (nexthop->ifindex == hop->ifindex && prefix_equal(&nexthop->gateway, gateway))
            return nexthop;
    tables->last_nexthop_id = id = is_service_nexthop(id) ? id : FIRST_SERVICE_NEXTHOP_ID;
    ARRAY_PUSH(tables->nexthops, {.id = id, .ifindex = hop->ifindex, .gateway = *gateway});
    nexthop_begin_single(tables->netlink, id, hop->ifindex, gateway,
                         hop->onlink && gateway->family == AF_INET);
    netlink_queue(tables->netlink, nexthop_refused, tables, tables->nexthops.count - 1);
    netlink_flush(tables->netlink);
    return &tables->nexthops.items[tables->nexthops.count - 1];
}

static void want_routes(struct round *round, uint32_t number, const struct service_prefix *prefixes)
{
    struct table_wish *wish = &round->wishes[number];
    uint32_t id = UNREACHABLE_ID;

    if (wish->refused || !wish->prefix_count)
        return;
    if (wish->hop) {
        struct service_nexthop *nexthop =
            find_nexthop(round->tables, wish->hop, (int)wish->rule.family);

        wish->link_down = nexthop->refusal == ENETDOWN || nexthop->refusal == ENODEV;
        wish->refused = nexthop->refusal && !wish->link_down;
        if (nexthop->refusal)
            return;
        nexthop->used = true;
        id = nexthop->id;
    }
    for (size_t i = wish->first_prefix; i < wish->first_prefix + wish->prefix_count; i++)
        ARRAY_PUSH(round->wanted, {wish->rule.table, prefixes[i].prefix, KERNEL_ROUTE_METRIC,
                                   prefixes[i].steers ? id : THROW_ID, number});
}

static void route_refused(void *context, const struct refusal *refusal)
{
    struct round *round = context;

    round->wishes[refusal->tag].refused = true;
    round->tables->knows_routes = round->tables->knows_nexthops = false;
    kernel_fault(round->tables->faults, "the kernel refused a service's route: %s",
                 refusal->reason);
}

/* The changes that steer fewer packets, or the others: sent in that order, none is ever exposed. */
static void send_routes(struct round *round, bool narrowing)
{
    struct service_tables *tables = round->tables;

    for (size_t i = 0, j = 0; i < tables->routes.count || j < round->wanted.count;) {
        const struct table_route *old = i < tables->routes.count ? &tables->routes.items[i] : NULL;
        const struct table_route *fresh = j < round->wanted.count ? &round->wanted.items[j] : NULL;
        int order = !old ? 1 : !fresh ? -1 : compare_routes(old, fresh);

        if (order < 0 && (old->id != THROW_ID) == narrowing) {
            route_begin_delete(tables->netlink, old->table, &old->prefix, old->metric);
            netlink_queue(tables->netlink, deletion_refused, tables->faults, 0);
        } else if (fresh != NULL && order >= 0 && (order > 0 || old->id != fresh->id) &&
                   (fresh->id == THROW_ID) == narrowing) {
            route_begin_replace(tables->netlink, fresh->table, &fresh->prefix, fresh->id);
            netlink_queue(tables->netlink, route_refused, round, fresh->wish);
        }
        i += order <= 0;
        j += order >= 0;
    }
}

bool service_tables_apply(struct service_tables *tables, struct table_wish *wishes, size_t count,
                          const struct service_prefix *prefixes)
{
    struct round round = {.tables = tables, .wishes = wishes, .count = count};
    uint64_t faults_before = tables->faults->count;

    if (!load(tables, count > 0)) {
        for (size_t i = 0; i < count; i++)
            wishes[i].refused = true;
        return false;
    }
    sync_rules(&round);
    ARRAY_EACH(nexthop, tables->nexthops)
        nexthop->used = false;
    for (uint32_t i = 0; i < count; i++)
        want_routes(&round, i, prefixes);
    ARRAY_SORT(round.wanted, compare_routes);
    send_routes(&round, true);
    send_routes(&round, false);
    netlink_flush(tables->netlink);

    tables->routes.count = 0;
    ARRAY_EACH(route, round.wanted)
        ARRAY_PUSH(tables->routes, *route);
    ARRAY_FREE(round.wanted);
    tables->knows_rules &= tables->faults->count == faults_before;
    return tables->knows_rules && tables->knows_nexthops;
}

void service_tables_collect(struct service_tables *tables)
{
    for (size_t i = tables->nexthops.count; tables->knows_nexthops && i-- > 0;) {
        if (!tables->nexthops.items[i].used) {
            nexthop_begin_delete(tables->netlink, tables->nexthops.items[i].id);
            netlink_queue(tables->netlink, deletion_refused, tables->faults, 0);
            ARRAY_REMOVE(tables->nexthops, i);
        }
    }
    netlink_flush(tables->netlink);
}

void service_tables_free(struct service_tables *tables)
{
    ARRAY_FREE(tables->rules.list);
    ARRAY_FREE(tables->nexthops);
    ARRAY_FREE(tables->routes);
}
