/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "daemon/kernel/rules.h"

#include <errno.h>
#include <linux/fib_rules.h>

#include "daemon/kernel/messages.h"

/* FRA_DSCP of Linux 6.12, which older headers lack. */
enum {
    RULE_DSCP = FRA_DPORT_RANGE + 1,
};

static struct port_range parse_ports(const struct nlattr *attribute)
{
    struct fib_rule_port_range range = {0};

    if (attribute)
        nla_memcpy(&range, attribute, sizeof(range));
    return (struct port_range){range.start, range.end};
}

static struct prefix parse_prefix(const struct nlattr *attribute, int family, uint8_t length)
{
    struct prefix prefix = netlink_address(attribute, family);

    prefix.length = MIN(prefix.length, length);
    return prefix;
}

static uint8_t parse_byte(const struct nlattr *attribute, uint8_t otherwise)
{
    return attribute ? nla_get_u8(attribute) : otherwise;
}

static bool parse_own_rule(struct nlmsghdr *message, struct rule *rule)
{
    const struct fib_rule_hdr *header = nlmsg_data(message);
    struct nlattr *attributes[RULE_DSCP + 1];

    if (nlmsg_parse(message, sizeof(*header), attributes, RULE_DSCP, NULL) < 0 ||
        parse_byte(attributes[FRA_PROTOCOL], 0) != KERNEL_PROTOCOL)
        return false;
    *rule = (struct rule){
        .family = header->family,
        .priority = netlink_u32(attributes[FRA_PRIORITY], 0),
        .table = netlink_u32(attributes[FRA_TABLE], header->table),
        .match.source = parse_prefix(attributes[FRA_SRC], header->family, header->src_len),
        .match.destination = parse_prefix(attributes[FRA_DST], header->family, header->dst_len),
        .match.protocol = parse_byte(attributes[FRA_IP_PROTO], 0),
        .match.dscp = parse_byte(attributes[RULE_DSCP], MATCH_ANY_DSCP),
        .match.source_ports = parse_ports(attributes[FRA_SPORT_RANGE]),
        .match.destination_ports = parse_ports(attributes[FRA_DPORT_RANGE]),
        .jump = netlink_u32(attributes[FRA_GOTO], 0),
        .inverted = header->flags & FIB_RULE_INVERT,
    };
    return true;
}

bool rule_is_ours(struct nlmsghdr *message)
{
    return parse_own_rule(message, &(struct rule){0});
}

struct search {
    bool services;
    struct rules *found;
};

static void take_rule(void *context, struct nlmsghdr *message)
{
    const struct search *search = context;
    struct rule rule;

    if (parse_own_rule(message, &rule) && is_service_table(rule.table) == search->services)
        ARRAY_PUSH(search->found->list, rule);
}

bool rules_load(struct netlink *netlink, bool services, struct rules *found,
                struct kernel_faults *faults)
{
    struct error error;

    found->list.count = 0;
    netlink_begin(netlink, RTM_GETRULE, 0, &(struct fib_rule_hdr){0}, sizeof(struct fib_rule_hdr));

    bool loaded = netlink_dump(netlink, take_rule, &(struct search){services, found}, &error);
    if (!loaded)
        kernel_fault(faults, "%s", error.message);
    ARRAY_SORT(found->list, rule_compare);
    return loaded;
}

static void put_ports(struct nl_msg *message, int type, struct port_range ports)
{
    if (ports.first)
        nla_put(message, type, sizeof(struct fib_rule_port_range),
                &(struct fib_rule_port_range){ports.first, ports.last});
}

static void put_prefix(struct nl_msg *message, int type, const struct prefix *prefix)
{
    if (prefix->length)
        nla_put(message, type, (int)family_bytes(prefix->family), prefix->bytes);
}

static void rule_refused(void *faults, const struct refusal *refusal)
{
    /* The kernel may have been built or booted without IPv6. */
    if (refusal->code != EAFNOSUPPORT || refusal->tag != AF_INET6)
        kernel_fault(faults, "the kernel refused a policy rule: %s", refusal->reason);
}

void rule_send(struct netlink *netlink, int type, const struct rule *rule,
               struct kernel_faults *faults)
{
    const struct service_match *match = &rule->match;
    struct fib_rule_hdr header = {.family = rule->family,
                                  .src_len = match->source.length,
                                  .dst_len = match->destination.length,
                                  .flags = rule->inverted ? FIB_RULE_INVERT : 0,
                                  .action = rule->table  ? FR_ACT_TO_TBL
                                            : rule->jump ? FR_ACT_GOTO
                                                         : FR_ACT_NOP};
    struct nl_msg *message = netlink_begin(netlink, type, type == RTM_NEWRULE ? NLM_F_CREATE : 0,
                                           &header, sizeof(header));

    nla_put_u32(message, FRA_PRIORITY, rule->priority);
    if (rule->table || rule->jump)
        nla_put_u32(message, rule->table ? FRA_TABLE : FRA_GOTO, rule->table ?: rule->jump);
    nla_put_u8(message, FRA_PROTOCOL, KERNEL_PROTOCOL);
    put_prefix(message, FRA_SRC, &match->source);
    put_prefix(message, FRA_DST, &match->destination);
    if (match->protocol)
        nla_put_u8(message, FRA_IP_PROTO, match->protocol);
    if (match->dscp != MATCH_ANY_DSCP)
        nla_put_u8(message, RULE_DSCP, match->dscp);
    put_ports(message, FRA_SPORT_RANGE, match->source_ports);
    put_ports(message, FRA_DPORT_RANGE, match->destination_ports);
    netlink_queue(netlink, type == RTM_NEWRULE ? rule_refused : deletion_refused, faults,
                  rule->family);
}

struct sender {
    struct netlink *netlink;
    struct kernel_faults *faults;
};

static void send_step(void *context, bool add, const struct rule *rule)
{
    const struct sender *sender = context;

    rule_send(sender->netlink, add ? RTM_NEWRULE : RTM_DELRULE, rule, sender->faults);
}

bool rules_sync(struct netlink *netlink, const struct rules *wanted, struct kernel_faults *faults)
{
    uint64_t faults_before = faults->count;
    struct rules found = {0};

    if (rules_load(netlink, false, &found, faults)) {
        rules_reconcile(&found, wanted, send_step, &(struct sender){netlink, faults});
        netlink_flush(netlink);
    }
    free(found.list.items);
    return faults->count == faults_before;
}

unsigned rules_find_bank(struct netlink *netlink)
{
    struct rules found = {0};

    rules_load(netlink, false, &found, &(struct kernel_faults){0});

    unsigned bank = rules_bank(&found);
    free(found.list.items);
    return bank;
}
