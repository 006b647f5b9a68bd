/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "daemon/kernel/rules.h"

#include <linux/fib_rules.h>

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

bool rule_parse(struct nlmsghdr *message, struct rule *rule, bool *is_ours)
{
    const struct fib_rule_hdr *header = nlmsg_data(message);
    struct nlattr *attributes[RULE_DSCP + 1];

    if (nlmsg_parse(message, sizeof(*header), attributes, RULE_DSCP, NULL) < 0 ||
        (header->family != AF_INET && header->family != AF_INET6))
        return false;
    *is_ours = parse_byte(attributes[FRA_PROTOCOL], 0) == KERNEL_PROTOCOL;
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

struct lists {
    struct rules *ours;
    struct rules *foreign;
};

static void take_rule(void *context, struct nlmsghdr *message)
{
    const struct lists *lists = context;
    struct rule rule;
    bool is_ours;

    if (!rule_parse(message, &rule, &is_ours))
        return;

    struct rules *rules = is_ours ? lists->ours : lists->foreign;
    ARRAY_PUSH(rules->list, rule);
}

bool rules_dump(struct netlink *netlink, struct rules *ours, struct rules *foreign,
                struct error *error)
{
    netlink_begin(netlink, RTM_GETRULE, 0, &(struct fib_rule_hdr){0}, sizeof(struct fib_rule_hdr));
    return netlink_dump(netlink, take_rule, &(struct lists){ours, foreign}, error);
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

void rule_begin(struct netlink *netlink, bool add, const struct rule *rule)
{
    const struct service_match *match = &rule->match;
    struct fib_rule_hdr header = {.family = rule->family,
                                  .src_len = match->source.length,
                                  .dst_len = match->destination.length,
                                  .flags = rule->inverted ? FIB_RULE_INVERT : 0,
                                  .action = rule->table  ? FR_ACT_TO_TBL
                                            : rule->jump ? FR_ACT_GOTO
                                                         : FR_ACT_NOP};
    struct nl_msg *message = netlink_begin(netlink, add ? RTM_NEWRULE : RTM_DELRULE,
                                           add ? NLM_F_CREATE : 0, &header, sizeof(header));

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
}
