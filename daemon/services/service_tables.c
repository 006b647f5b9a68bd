/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "daemon/services/service_tables.h"

#include <errno.h>

#include "daemon/rib/policy.h"
#include "daemon/rib/rib.h"

static bool is_open(const struct service_tables *tables, uint32_t id)
{
    return id - FIRST_SERVICE_TABLE < tables->tables.count &&
           tables->tables.items[id - FIRST_SERVICE_TABLE];
}

static struct fib_table *open_table(struct service_tables *tables, uint32_t id)
{
    ARRAY_EXTEND(tables->tables, id - FIRST_SERVICE_TABLE + 1);

    struct fib_table **table = &tables->tables.items[id - FIRST_SERVICE_TABLE];
    if (!*table) {
        *table = xmalloc(sizeof(**table));
        fib_table_open(*table, &tables->fib, id);
    }
    return *table;
}

static void close_table(struct fib_table **table)
{
    fib_table_close(*table);
    free(*table);
    *table = NULL;
}

static bool load_rules(struct service_tables *tables)
{
    tables->knows_rules =
        fib_rules_load(&tables->rules, tables->fib.kernel, RULES_OF_SERVICES, tables->faults);
    ARRAY_EACH(rule, tables->rules.own.list)
        open_table(tables, rule->table);
    return tables->knows_rules;
}

static const struct rule *find_selector(const struct rules *sorted, const struct rule *rule)
{
    return ARRAY_SEARCH(sorted->list, rule, rule_compare_selectors);
}

/* The first from `*next` on, emptied of an earlier run's routes; or 0 if there is none. */
static uint32_t take_vacant_table(struct service_tables *tables, uint32_t *next)
{
    for (; is_service_table(*next); ++*next) {
        if (!is_open(tables, *next) &&
            fib_table_is_vacant(tables->fib.kernel, *next, &tables->rules.foreign)) {
            fib_commit(open_table(tables, *next));
            return *next;
        }
    }
    return 0;
}

/* Each distinct rule, sorted, with the table that it has in the kernel or else a vacant one. */
static struct rules list_rules(struct service_tables *tables, const struct service_table *wanted,
                               size_t count)
{
    struct rules all = {0}, distinct = {0};
    uint32_t next = FIRST_SERVICE_TABLE;

    for (size_t i = 0; i < count; i++)
        ARRAY_PUSH(all.list, wanted[i].rule);
    ARRAY_SORT(all.list, rule_compare_selectors);
    ARRAY_EACH(rule, all.list) {
        if (rule > all.list.items && rule_compare_selectors(rule, rule - 1) == 0)
            continue;

        const struct rule *found = find_selector(&tables->rules.own, rule);
        rule->table = found ? found->table : take_vacant_table(tables, &next);
        if (rule->table)
            ARRAY_PUSH(distinct.list, *rule);
    }
    free(all.list.items);
    return distinct;
}

static bool holds_just(const struct fib_rules *found, const struct rules *sorted)
{
    ARRAY_EACH(rule, sorted->list)
        if (!rules_contain(&found->own, rule))
            return false;
    return found->own.list.count == sorted->list.count;
}

/* A kernel before 6.12 takes a rule and ignores its DSCP, so what it made of them is read back. */
static bool commit_rules(struct service_tables *tables, const struct rules *wanted)
{
    struct rules taken = {0};

    if (holds_just(&tables->rules, wanted))
        return true;

    bool accepted = fib_rules_commit(&tables->rules, wanted, tables->fib.kernel, tables->faults);
    if (!load_rules(tables))
        return false;
    ARRAY_EACH(rule, wanted->list) {
        if (rules_contain(&tables->rules.own, rule))
            ARRAY_PUSH(taken.list, *rule);
        else if (accepted && rule->match.dscp != MATCH_ANY_DSCP)
            kernel_fault(tables->faults, "a service that matches on DSCP needs Linux 6.12");
    }
    if (!holds_just(&tables->rules, &taken))
        accepted &= fib_rules_commit(&tables->rules, &taken, tables->fib.kernel, tables->faults) &&
                    load_rules(tables);
    free(taken.list.items);
    return accepted;
}

static void want_routes(struct service_tables *tables, const struct service_table *wanted,
                        const struct service_prefix *prefixes)
{
    int family = (int)wanted->rule.family;
    struct kernel_route route = {.type = RTN_UNREACHABLE};
    struct nexthop hop;

    if (wanted->hop) {
        hop = rib_nexthop(wanted->hop, family);
        route = (struct kernel_route){.type = RTN_UNICAST,
                                      .source = family == AF_INET ? tables->sources.ipv4
                                                                  : tables->sources.ipv6,
                                      .hop_count = 1,
                                      .hops = &hop};
    }

    struct nexthop_set *steer = nexthop_set_of(&tables->fib.pool, &route);
    struct nexthop_set *throw =
        nexthop_set_of(&tables->fib.pool, &(struct kernel_route){.type = RTN_THROW});
    for (size_t i = wanted->first_prefix; i < wanted->first_prefix + wanted->prefix_count; i++)
        fib_set(open_table(tables, wanted->rule.table), &prefixes[i].prefix,
                (struct rib_route){prefixes[i].steers ? steer : throw, NULL});
    nexthop_set_drop(steer);
    nexthop_set_drop(throw);
}

/* The first three codes mean that the link has just failed, and news of it is on its way. */
static void judge(struct service_tables *tables, struct service_table *wanted,
                  const struct service_prefix *prefixes)
{
    for (size_t i = wanted->first_prefix; i < wanted->first_prefix + wanted->prefix_count; i++) {
        int code = fib_refusal(open_table(tables, wanted->rule.table), &prefixes[i].prefix);
        bool link_down = code == ENETDOWN || code == ENODEV || code == ENETUNREACH;

        wanted->link_down |= link_down;
        wanted->refused |= code && !link_down;
    }
    if (wanted->refused)
        kernel_fault(tables->faults, "%s", tables->fib.faults->last.message);
}

/* Tables that no rule leads to are closed once they are empty. */
static bool commit_routes(struct service_tables *tables)
{
    bool *has_rule = xcalloc(tables->tables.count + 1, sizeof(*has_rule)), complete = true;

    ARRAY_EACH(rule, tables->rules.own.list)
        has_rule[rule->table - FIRST_SERVICE_TABLE] = true;
    ARRAY_EACH(table, tables->tables) {
        if (*table && !fib_commit(*table))
            complete = false;
        else if (*table && !has_rule[table - tables->tables.items])
            close_table(table);
    }
    free(has_rule);
    return complete;
}

bool service_tables_apply(struct service_tables *tables, struct service_table *wanted, size_t count,
                          const struct service_prefix *prefixes)
{
    if (!tables->knows_rules && !load_rules(tables)) {
        for (size_t i = 0; i < count; i++)
            wanted[i].refused = true;
        return false;
    }

    struct rules rules = list_rules(tables, wanted, count);
    bool complete = commit_rules(tables, &rules);
    free(rules.list.items);

    ARRAY_EACH(table, tables->tables) {
        if (*table && !tables->knows_routes)
            fib_audit(*table);
        if (*table)
            fib_withdraw_all(*table);
    }
    tables->knows_routes = true;
    for (size_t i = 0; i < count; i++) {
        const struct rule *rule = find_selector(&tables->rules.own, &wanted[i].rule);

        wanted[i].refused = !rule;
        wanted[i].rule.table = rule ? rule->table : 0;
        if (rule && wanted[i].prefix_count)
            want_routes(tables, &wanted[i], prefixes);
    }
    complete &= commit_routes(tables);
    for (size_t i = 0; i < count; i++)
        if (!wanted[i].refused)
            judge(tables, &wanted[i], prefixes);
    return complete;
}

void service_tables_free(struct service_tables *tables)
{
    ARRAY_EACH(table, tables->tables)
        if (*table)
            close_table(table);
    ARRAY_FREE(tables->tables);
    fib_rules_free(&tables->rules);
    nexthop_pool_free(&tables->fib.pool);
}
