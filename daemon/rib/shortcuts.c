/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "daemon/rib/shortcuts.h"

enum {
    TREE_PRIORITIES = (SEARCH_PRIORITIES - 1) / 2,
    LEAF_PRIORITIES = 2,    /* one for the jumps that come before it, and its own */
    SELECTORS_PER_LEAF = 4, /* or more, where the priorities run out */
};

struct tree {
    struct rules *rules;
    enum port_side side;
    uint32_t exit;
};

/* Some selectors in order of their ports, and the priorities that their rules may take. */
struct branch {
    const struct selector *sorted;
    size_t count;
    uint32_t priority;
    uint32_t priorities;
};

void shortcuts_add_end(struct rules *rules, struct list_bounds list)
{
    rules_add(rules, rule_lookup(list.after, 0));
}

void shortcuts_add_skip(struct rules *rules, struct list_bounds list, uint16_t lowest)
{
    struct rule skip = rule_jump(list.before, list.after);

    skip.match.source_ports = skip.match.destination_ports = (struct port_range){1, lowest - 1};
    if (lowest > 1)
        rules_add(rules, skip);
}

static int compare_ports(const void *left, const void *right)
{
    const struct selector *a = left, *b = right;

    return COMPARE(a->ports.first, b->ports.first);
}

static struct port_range span_of(struct branch branch)
{
    return (struct port_range){branch.sorted[0].ports.first,
                               branch.sorted[branch.count - 1].ports.last};
}

static bool is_leaf(struct branch branch)
{
    return branch.count <= SELECTORS_PER_LEAF || branch.priorities == LEAF_PRIORITIES;
}

static uint32_t start_of(struct branch branch)
{
    return branch.priority + is_leaf(branch);
}

/* A flow leaves by its leaf's last rule if it matches nothing, or if its table has no route. */
static void add_branch(const struct tree *tree, struct branch branch)
{
    if (is_leaf(branch)) {
        for (size_t i = 0; i < branch.count; i++)
            rules_add_ports(tree->rules, rule_lookup(start_of(branch), branch.sorted[i].table),
                            tree->side, branch.sorted[i].ports);
        rules_add(tree->rules, rule_jump(start_of(branch), tree->exit));
        return;
    }

    size_t below = branch.count / 2;
    uint32_t half = branch.priorities / 2;
    struct branch lower = {branch.sorted, below, branch.priority, half};
    struct branch upper = {branch.sorted + below, branch.count - below, branch.priority + half,
                           half};

    rules_add_ports(tree->rules, rule_jump(branch.priority, start_of(upper)), tree->side,
                    span_of(upper));
    add_branch(tree, lower);
    add_branch(tree, upper);
}

/* For packets whose port on `side` lies outside the branch, and for those without ports. */
static void add_jump_unless(struct rules *rules, struct rule jump, enum port_side side,
                            struct branch branch)
{
    jump.inverted = true;
    rules_add_ports(rules, jump, side, span_of(branch));
}

void shortcuts_add_search(struct rules *rules, struct list_bounds list, struct selectors selectors)
{
    uint32_t list_exit = list.after - SEARCH_PRIORITIES;
    struct branch by_destination = {selectors.items, selectors.count, list_exit + 1,
                                    TREE_PRIORITIES};
    struct branch by_source = by_destination;

    by_source.priority += TREE_PRIORITIES;
    qsort(selectors.items, selectors.count, sizeof(*selectors.items), compare_ports);
    rules_add(rules, rule_jump(list_exit, list.after));
    add_branch(&(struct tree){rules, DESTINATION_PORT, list.after}, by_destination);
    add_branch(&(struct tree){rules, SOURCE_PORT, list.after}, by_source);
    /* What matches nothing would end in the first leaf, and leaves just before it. */
    add_jump_unless(rules, rule_jump(by_destination.priority, list.after), DESTINATION_PORT,
                    by_destination);
    add_jump_unless(rules, rule_jump(list.before, start_of(by_destination)), SOURCE_PORT,
                    by_destination);
    add_jump_unless(rules, rule_jump(list.before, start_of(by_source)), DESTINATION_PORT,
                    by_source);
}
