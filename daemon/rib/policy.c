/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "daemon/rib/policy.h"

#include "daemon/rib/shortcuts.h"

/* Priorities, just before the main table's 32766, so that an operator's own rules come first. */
enum {
    BAND_PRIORITY = 31000,
    SPREAD_PRIORITY = 31100,
    CHANGE_PRIORITY = 31200,
    CHANGE_SPREAD_PRIORITY = CHANGE_PRIORITY + 2 * PLAN_MAX_SUBSTRATES,
    SERVICE_PRIORITY = BAND_PRIORITY - MATCH_RANKS,
    LOCAL_PRIORITY = SERVICE_PRIORITY - 1,
};

_Static_assert(BAND_PRIORITY + PLAN_MAX_SUBSTRATES + SEARCH_PRIORITIES < SPREAD_PRIORITY,
               "a list and its search must fit before the next list");

/* Up to these numbers of selectors, the list is as quick as the shortcut. */
enum {
    MOST_WITHOUT_SKIP = 2,
    MOST_WITHOUT_SEARCH = 4,
};

/* Substrate i gets the priority first + i * stride. */
static struct selectors add_list(struct rules *rules, struct plan_tables tables, bool spread,
                                 uint32_t first, uint32_t stride)
{
    struct selectors added = {0};

    for (size_t index = 1; index < tables.count; index++) {
        const struct substrate *substrate = &tables.plan->substrates.items[index];
        struct port_range ports = spread ? substrate->spread : substrate->band;
        struct rule rule = rule_lookup(first + index * stride, substrate_table(index, tables.bank));

        if (!ports.first)
            continue;
        ports.last = MIN(ports.last, PLAN_LAST_USABLE_PORT);
        rules_add_ports(rules, rule, SOURCE_PORT, ports);
        rules_add_ports(rules, rule, DESTINATION_PORT, ports);
        added.items[added.count++] = (struct selector){ports, rule.table};
    }
    return added;
}

static uint16_t lowest_port(const struct selectors *selectors)
{
    uint16_t lowest = UINT16_MAX;

    for (size_t i = 0; i < selectors->count; i++)
        lowest = MIN(lowest, selectors->items[i].ports.first);
    return lowest;
}

/* Most flows have an ephemeral port, so the spread ports get no skip. */
void rules_add_plan(struct rules *rules, struct plan_tables tables)
{
    const struct list_bounds band_list = {BAND_PRIORITY, SPREAD_PRIORITY - 1};
    const struct list_bounds spread_list = {SPREAD_PRIORITY, CHANGE_PRIORITY - 1};
    struct selectors bands = add_list(rules, tables, false, BAND_PRIORITY, 1);
    struct selectors spread = add_list(rules, tables, true, SPREAD_PRIORITY, 1);

    if (bands.count > MOST_WITHOUT_SKIP) {
        shortcuts_add_end(rules, band_list);
        shortcuts_add_skip(rules, band_list, lowest_port(&bands));
    }
    if (bands.count > MOST_WITHOUT_SEARCH)
        shortcuts_add_search(rules, band_list, bands);
    if (spread.count > MOST_WITHOUT_SEARCH) {
        shortcuts_add_end(rules, spread_list);
        shortcuts_add_search(rules, spread_list, spread);
    }
}

void rules_add_change(struct rules *rules, struct plan_tables fresh, struct plan_tables retiring)
{
    const struct list_bounds band_list = {CHANGE_PRIORITY, CHANGE_SPREAD_PRIORITY};
    struct selectors fresh_bands = add_list(rules, fresh, false, CHANGE_PRIORITY, 2);
    struct selectors old_bands = add_list(rules, retiring, false, CHANGE_PRIORITY + 1, 2);

    add_list(rules, fresh, true, CHANGE_SPREAD_PRIORITY, 2);
    add_list(rules, retiring, true, CHANGE_SPREAD_PRIORITY + 1, 2);
    if (MAX(fresh_bands.count, old_bands.count) > MOST_WITHOUT_SKIP) {
        shortcuts_add_end(rules, band_list);
        shortcuts_add_skip(rules, band_list,
                           MIN(lowest_port(&fresh_bands), lowest_port(&old_bands)));
    }
}

void rules_add_local(struct rules *rules, const struct rules *foreign)
{
    struct rule copy = rule_lookup(LOCAL_PRIORITY, RT_TABLE_LOCAL);

    for (int ipv6 = 0; ipv6 < 2; ipv6++) {
        bool moved = false;

        copy.family = ipv6 ? AF_INET6 : AF_INET;
        ARRAY_EACH(rule, foreign->list)
            moved |= rule->family == copy.family && rule->table == RT_TABLE_LOCAL &&
                     rule->priority > LOCAL_PRIORITY;
        if (moved)
            ARRAY_PUSH(rules->list, copy);
    }
}

unsigned rules_bank(const struct rules *sorted)
{
    ARRAY_EACH(rule, sorted->list)
        if (is_substrate_table(rule->table))
            return (rule->table - FIRST_SUBSTRATE_TABLE) / TABLE_BANK_SIZE;
    return TABLE_BANKS;
}

struct rule rule_of_service(const struct service_match *match, unsigned rank, int family)
{
    struct rule rule = {.family = family, .priority = SERVICE_PRIORITY + rank, .match = *match};

    if (!match->source.length)
        rule.match.source = (struct prefix){0};
    rule.match.destination = (struct prefix){0};
    return rule;
}
