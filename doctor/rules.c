/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Other programs' policy rules, such as a VPN's, in their order with ours.
 *
 * Our rules stand in for the main table: they route the same destinations by other paths. So
 * whatever is meant to overrule the main table must come before them, and whatever consults the
 * main table must come after them.
 */
#include "doctor/checks.h"

#include <linux/fib_rules.h>
#include <stdio.h>

enum {
    OUR_PROTOCOL = 77,
    OUR_FIRST_PRIORITY = 28000,
    OUR_LAST_PRIORITY = 31999,
    MAX_NAMED = 4,
};

struct foreign_rule {
    int family;
    uint32_t priority;
    unsigned action;
    uint32_t table;
    uint32_t jump;
    bool inverted;
    bool selective;   /* it matches only some packets */
    bool own_traffic; /* and those are, as a rule, this machine's */
    bool suppresses;  /* it disregards some of its table's routes */
};

struct foreign_rules {
    ARRAY(struct foreign_rule) list;
};

static void read_attribute(struct foreign_rule *rule, struct nlattr *attribute)
{
    int type = nla_type(attribute);

    if (type == FRA_PRIORITY)
        rule->priority = nla_get_u32(attribute);
    else if (type == FRA_TABLE)
        rule->table = nla_get_u32(attribute);
    else if (type == FRA_GOTO)
        rule->jump = nla_get_u32(attribute);
    else if (type == FRA_SUPPRESS_PREFIXLEN || type == FRA_SUPPRESS_IFGROUP)
        rule->suppresses |= nla_get_u32(attribute) != UINT32_MAX;
    else if (type != FRA_PROTOCOL && type != FRA_FLOW && type != FRA_PAD)
        rule->selective = true;
    rule->own_traffic |= type == FRA_FWMARK || type == FRA_UID_RANGE || type == FRA_OIFNAME ||
                         (type == FRA_IIFNAME && nla_strcmp(attribute, "lo") == 0);
}

static int take_rule(struct nl_msg *message, void *context)
{
    const struct fib_rule_hdr *header = nlmsg_data(nlmsg_hdr(message));
    struct nlattr *protocol = nlmsg_find_attr(nlmsg_hdr(message), sizeof(*header), FRA_PROTOCOL);
    struct foreign_rules *rules = context;
    struct foreign_rule rule = {.family = header->family,
                                .action = header->action,
                                .table = header->table,
                                .inverted = header->flags & FIB_RULE_INVERT,
                                .selective = header->tos};
    struct nlattr *attribute;
    int left;

    nlmsg_for_each_attr(attribute, nlmsg_hdr(message), sizeof(*header), left)
        read_attribute(&rule, attribute);
    if (!protocol || nla_get_u8(protocol) != OUR_PROTOCOL)
        ARRAY_PUSH(rules->list, rule);
    return NL_OK;
}

static bool looks_up(const struct foreign_rule *rule, uint32_t table)
{
    return rule->action == FR_ACT_TO_TBL && rule->table == table;
}

static bool takes_most_packets(const struct foreign_rule *rule)
{
    return rule->selective == rule->inverted;
}

/* A packet of this machine's own may leave by the main table: it passes here only once as such. */
static bool hides_ours(const struct foreign_rule *rule)
{
    bool skips = rule->action == FR_ACT_GOTO && rule->jump > OUR_FIRST_PRIORITY;

    return rule->priority <= OUR_LAST_PRIORITY && (skips || looks_up(rule, RT_TABLE_MAIN)) &&
           (rule->inverted || !rule->own_traffic);
}

/* mcprd keeps a rule for the local table ahead of its others. */
static bool is_bypassed(const struct foreign_rule *rule)
{
    return rule->priority >= OUR_FIRST_PRIORITY && rule->action != FR_ACT_NOP &&
           !looks_up(rule, RT_TABLE_MAIN) && !looks_up(rule, RT_TABLE_LOCAL);
}

struct conflicts {
    size_t count;
    bool grave;
    char names[MAX_NAMED * 64];
};

static void add_conflict(struct conflicts *conflicts, const struct foreign_rule *rule)
{
    size_t used = strlen(conflicts->names), room = sizeof(conflicts->names) - used;
    char *end = conflicts->names + used, action[32] = "";

    if (looks_up(rule, RT_TABLE_MAIN))
        snprintf(action, sizeof(action), ", lookup main");
    else if (rule->action == FR_ACT_TO_TBL && rule->table)
        snprintf(action, sizeof(action), ", lookup %u", rule->table);
    else if (rule->action == FR_ACT_GOTO)
        snprintf(action, sizeof(action), ", goto %u", rule->jump);
    if (conflicts->count < MAX_NAMED)
        snprintf(end, room, "%spriority %u (IPv%d%s)", used ? ", " : "", rule->priority,
                 rule->family == AF_INET ? 4 : 6, action);
    else if (conflicts->count == MAX_NAMED)
        snprintf(end, room, " and more");
    conflicts->count++;
    conflicts->grave |= takes_most_packets(rule);
}

/* The kernel lists rules in the order in which it tries them. */
static void find_conflicts(int family, struct conflicts *bypassed, struct conflicts *hiding)
{
    struct fib_rule_hdr header = {.family = family};
    struct foreign_rules rules = {0};

    doctor_dump(RTM_GETRULE, &header, sizeof(header), take_rule, &rules);
    ARRAY_EACH(rule, rules.list) {
        if (hides_ours(rule))
            add_conflict(hiding, rule);
        else if (is_bypassed(rule))
            add_conflict(bypassed, rule);
        /* Later rules see only what the main table has no route for, and then neither have we. */
        if (looks_up(rule, RT_TABLE_MAIN) && !rule->selective && !rule->suppresses)
            break;
    }
    free(rules.list.items);
}

void check_rule_order(const struct doctor *doctor, struct finding *finding)
{
    struct conflicts bypassed = {0}, hiding = {0};

    (void)doctor;
    find_conflicts(AF_INET, &bypassed, &hiding);
    find_conflicts(AF_INET6, &bypassed, &hiding);
    if (bypassed.count)
        finding_bad(finding, bypassed.grave ? VERDICT_ERROR : VERDICT_WARNING,
                    "give each rule that overrules the main table a priority below 28000",
                    "the traffic of substrates and services can bypass these rules, and so leak "
                    "past a VPN: %s",
                    bypassed.names);
    if (hiding.count)
        finding_bad(finding, hiding.grave ? VERDICT_ERROR : VERDICT_WARNING,
                    "delete each early rule for the main table, or give it a priority of 32000 or "
                    "more; to keep a prefix out of a VPN, add a throw route to the VPN's table",
                    "these rules lead to the main table ahead of ours, so traffic leaves its "
                    "substrate here and may loop: %s",
                    hiding.names);
    if (!bypassed.count && !hiding.count)
        finding_ok(finding, "no other rule hides ours, and ours hide none");
}
