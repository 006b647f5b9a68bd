/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The kernel's policy rules, as far as they are ours. */
#pragma once

#include "daemon/kernel/netlink.h"
#include "daemon/routing/policy.h"

/* Makes these the rules of substrates, by rules_reconcile(). False if the kernel refused any. */
bool rules_sync(struct netlink *netlink, const struct rules *wanted, struct kernel_faults *faults);

/* Replaces the list by the kernel's rules of services, or by those of substrates, sorted. */
bool rules_load(struct netlink *netlink, bool services, struct rules *found,
                struct kernel_faults *faults);
/* Queues RTM_NEWRULE or RTM_DELRULE. */
void rule_send(struct netlink *netlink, int type, const struct rule *rule,
               struct kernel_faults *faults);

/* The bank that an earlier run's rules point at; 0 if there are none. */
unsigned rules_find_bank(struct netlink *netlink);
bool rule_is_ours(struct nlmsghdr *message);
