/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "daemon/rule.h"

struct rule rule_lookup(uint32_t priority, uint32_t table)
{
    return (struct rule){.priority = priority, .table = table, .match.dscp = MATCH_ANY_DSCP};
}

struct rule rule_jump(uint32_t priority, uint32_t target)
{
    return (struct rule){.priority = priority, .jump = target, .match.dscp = MATCH_ANY_DSCP};
}

void rules_add(struct rules *rules, struct rule rule)
{
    rule.family = AF_INET;
    ARRAY_PUSH(rules->list, rule);
    rule.family = AF_INET6;
    ARRAY_PUSH(rules->list, rule);
}

void rules_add_ports(struct rules *rules, struct rule rule, enum port_side side,
                     struct port_range ports)
{
    if (side == SOURCE_PORT)
        rule.match.source_ports = ports;
    else
        rule.match.destination_ports = ports;
    rules_add(rules, rule);
}

int rule_compare_selectors(const void *left, const void *right)
{
    const struct rule *a = left, *b = right;

    if (a->priority != b->priority)
        return COMPARE(a->priority, b->priority);
    if (!a->jump != !b->jump)
        return COMPARE(a->jump, b->jump);
    if (a->family != b->family)
        return COMPARE(a->family, b->family);
    return memcmp(&a->match, &b->match, sizeof(a->match)) ?: COMPARE(a->inverted, b->inverted);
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

static bool are_equal(const struct rules *sorted, const struct rules *wanted)
{
    ARRAY_EACH(rule, wanted->list)
        if (!rules_contain(sorted, rule))
            return false;
    return sorted->list.count == wanted->list.count;
}

void rules_reconcile(const struct rules *sorted, const struct rules *wanted, rule_step_fn *step,
                     void *context)
{
    if (are_equal(sorted, wanted))
        return;

    struct rules kept = {0};
    ARRAY_EACH(rule, wanted->list)
        ARRAY_PUSH(kept.list, *rule);
    ARRAY_SORT(kept.list, rule_compare);

    ARRAY_EACH(rule, sorted->list)
        if (rule->jump)
            step(context, false, rule);
    ARRAY_EACH(rule, wanted->list)
        if (!rule->jump && !rules_contain(sorted, rule))
            step(context, true, rule);
    for (size_t i = sorted->list.count; i-- > 0;)
        if (!sorted->list.items[i].jump && !rules_contain(&kept, &sorted->list.items[i]))
            step(context, false, &sorted->list.items[i]);
    ARRAY_EACH(rule, wanted->list)
        if (rule->jump)
            step(context, true, rule);
    free(kept.list.items);
}
