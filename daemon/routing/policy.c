/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "daemon/routing/policy.h"

/* Priorities, just before the main table's 32766, so that an operator's own rules come first. */
enum {
    BAND_PRIORITY = 31000,
    SPREAD_PRIORITY = 31100,
    AFTER_BANDS_PRIORITY = SPREAD_PRIORITY - 1,
    CHANGE_PRIORITY = 31200,
    RETIRING_OFFSET = 500,
    SERVICE_PRIORITY = BAND_PRIORITY - MATCH_RANKS,
};

/* The kernel tries rules one by one: ordinary flows jump the bands, and others search by halves. */
enum {
    MAX_BANDS_WITHOUT_JUMPS = 2,
    BANDS_PER_LEAF = 3,
};

static const struct port_range any_port;

static void add_rule(struct rules *rules, struct rule rule, struct port_range source,
                     struct port_range destination)
{
    rule.match = (struct service_match){
        .dscp = MATCH_ANY_DSCP, .source_ports = source, .destination_ports = destination};
    rule.family = AF_INET;
    ARRAY_PUSH(rules->list, rule);
    rule.family = AF_INET6;
    ARRAY_PUSH(rules->list, rule);
}

/* For flows with one port in `ports`, and the other in `others`. */
static void add_both_ways(struct rules *rules, struct rule rule, struct port_range ports,
                          struct port_range others)
{
    ports.last = MIN(ports.last, PLAN_LAST_USABLE_PORT);
    if (!ports.first || ports.first > ports.last)
        return;
    add_rule(rules, rule, ports, others);
    add_rule(rules, rule, others, ports);
}

static void add_selector(struct rules *rules, struct plan_tables tables, size_t index, bool spread,
                         uint32_t priority)
{
    const struct substrate *substrate = &tables.plan->substrates.items[index];

    add_both_ways(rules,
                  (struct rule){.priority = priority, .table = substrate_table(index, tables.bank)},
                  spread ? substrate->spread : substrate->band, any_port);
}

/* Substrate i gets the priority first + i * stride. */
static void add_selectors(struct rules *rules, struct plan_tables tables, bool spread,
                          uint32_t first, uint32_t stride)
{
    for (size_t index = 1; index < tables.count; index++)
        add_selector(rules, tables, index, spread, first + index * stride);
}

/*
 * A jump passes only rules that cannot match, so it changes no packet's table. That takes a flow
 * with a port below all bands, and bands in rising order, as the default ones are.
 */
static bool jumps_pay(struct plan_tables tables)
{
    if (tables.count - 1 <= MAX_BANDS_WITHOUT_JUMPS)
        return false;

    const struct substrate *substrates = tables.plan->substrates.items;
    for (size_t index = 2; index < tables.count; index++)
        if (substrates[index].band.first <= substrates[index - 1].band.last)
            return false;
    return substrates[1].band.first > 1;
}

static struct port_range below_bands(struct plan_tables tables)
{
    return (struct port_range){1, tables.plan->substrates.items[1].band.first - 1};
}

static void add_band_tree(struct rules *rules, struct plan_tables tables, size_t first, size_t end)
{
    const struct substrate *substrates = tables.plan->substrates.items;
    size_t middle = (first + end + 1) / 2;

    if (end - first <= BANDS_PER_LEAF) {
        for (size_t index = first; index < end; index++)
            add_selector(rules, tables, index, false, BAND_PRIORITY + index);
        return;
    }
    add_both_ways(rules,
                  (struct rule){.priority = BAND_PRIORITY + first, .jump = BAND_PRIORITY + middle},
                  (struct port_range){substrates[middle].band.first, substrates[end - 1].band.last},
                  below_bands(tables));
    add_band_tree(rules, tables, first, middle);
    add_band_tree(rules, tables, middle, end);
}

void rules_add_plan(struct rules *rules, struct plan_tables tables)
{
    if (jumps_pay(tables)) {
        add_rule(rules, (struct rule){.priority = BAND_PRIORITY, .jump = AFTER_BANDS_PRIORITY},
                 below_bands(tables), below_bands(tables));
        add_band_tree(rules, tables, 1, tables.count);
        add_rule(rules, (struct rule){.priority = AFTER_BANDS_PRIORITY}, any_port, any_port);
    } else {
        add_selectors(rules, tables, false, BAND_PRIORITY, 1);
    }
    add_selectors(rules, tables, true, SPREAD_PRIORITY, 1);
}

void rules_add_change(struct rules *rules, struct plan_tables fresh, struct plan_tables retiring,
                      bool first_release)
{
    if (first_release) {
        add_selectors(rules, retiring, false, BAND_PRIORITY + RETIRING_OFFSET, 1);
        add_selectors(rules, retiring, true, SPREAD_PRIORITY + RETIRING_OFFSET, 1);
        rules_add_plan(rules, fresh);
        return;
    }
    for (int spread = 0; spread < 2; spread++) {
        uint32_t first = CHANGE_PRIORITY + spread * 2 * PLAN_MAX_SUBSTRATES;

        add_selectors(rules, fresh, spread, first, 2);
        add_selectors(rules, retiring, spread, first + 1, 2);
    }
}

unsigned rules_bank(const struct rules *sorted)
{
    ARRAY_EACH(rule, sorted->list)
        if (rule->table)
            return rule->table >= substrate_table(1, 1);
    return 0;
}

struct rule rule_of_service(const struct service_match *match, unsigned rank, int family)
{
    struct rule rule = {.family = family, .priority = SERVICE_PRIORITY + rank, .match = *match};

    if (!match->source.length)
        rule.match.source = (struct prefix){0};
    rule.match.destination = (struct prefix){0};
    return rule;
}

int rule_compare_selectors(const void *left, const void *right)
{
    const struct rule *a = left, *b = right;

    if (a->priority != b->priority)
        return COMPARE(a->priority, b->priority);
    return COMPARE(a->family, b->family) ?: memcmp(&a->match, &b->match, sizeof(a->match));
}

int rule_compare(const void *left, const void *right)
{
    const struct rule *a = left, *b = right;

    return rule_compare_selectors(a, b) ?: COMPARE(a->table, b->table) ?: COMPARE(a->jump, b->jump);
}

bool rules_contain(const struct rules *sorted, const struct rule *rule)
{
    return ARRAY_SEARCH(sorted->list, rule, rule_compare) != NULL;
}
