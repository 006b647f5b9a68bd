/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Policy rules as netlink messages, both ways. */
#pragma once

#include "daemon/kernel/netlink.h"

/* False unless it is a rule for IPv4 or IPv6. */
bool rule_parse(struct nlmsghdr *message, struct rule *rule, bool *is_ours);
/* Begins a request. */
void rule_begin(struct netlink *netlink, bool add, const struct rule *rule);
/* As `list_rules` of kernel.h. */
bool rules_dump(struct netlink *netlink, struct rules *ours, struct rules *foreign,
                struct error *error);
