/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Which policy rules send a substrate's ports, or a service's packets, to its table, and in what
 * order. This is pure computation; daemon/fib/rules.h takes the rules to the kernel.
 */
#pragma once

#include <linux/rtnetlink.h>

#include "daemon/rule.h"

/*
 * A plan's tables form a bank, in which substrate i has table FIRST + bank * SIZE + i. Successive
 * plans take turns in the first two banks whose tables no other program uses.
 */
enum {
    FIRST_SUBSTRATE_TABLE = 7700,
    TABLE_BANK_SIZE = 100,
    TABLE_BANKS = 10,
    /* The kernel never frees a table, so services use the lowest that are vacant. */
    FIRST_SERVICE_TABLE = 770000,
    SERVICE_TABLES = 60000,
};

static inline uint32_t substrate_table(size_t index, unsigned bank)
{
    return index == 0 ? RT_TABLE_MAIN
                      : FIRST_SUBSTRATE_TABLE + bank * TABLE_BANK_SIZE + (uint32_t)index;
}

static inline bool is_substrate_table(uint32_t table)
{
    return table == RT_TABLE_MAIN ||
           (table > FIRST_SUBSTRATE_TABLE &&
            table < substrate_table(PLAN_MAX_SUBSTRATES, TABLE_BANKS - 1));
}

static inline bool is_service_table(uint32_t table)
{
    return table >= FIRST_SERVICE_TABLE && table < FIRST_SERVICE_TABLE + SERVICE_TABLES;
}

/* The first `count` substrates of a plan, in one bank of tables. With 1 the plan may be NULL. */
struct plan_tables {
    const struct plan *plan;
    size_t count;
    unsigned bank;
};

/*
 * These append rules in an order in which they can be installed under traffic. A flow may match
 * several, so every router orders them alike: bands by substrate, then spread ports by substrate.
 */
void rules_add_plan(struct rules *rules, struct plan_tables tables);
/*
 * While one plan replaces another, each retiring rule follows the new one of its own substrate,
 * since a router that has missed the plan keeps that order.
 */
void rules_add_change(struct rules *rules, struct plan_tables fresh, struct plan_tables retiring);
/*
 * The kernel's rule for the router's own addresses normally comes first, but guides for VRFs move
 * it behind ours. For each family in which `foreign` has it there, this appends a copy before ours.
 */
void rules_add_local(struct rules *rules, const struct rules *foreign);
/* Of the newest plan among sorted rules; TABLE_BANKS if there is none. */
unsigned rules_bank(const struct rules *sorted);

/*
 * Without a table. Services come before all substrates, in order of rank. The kernel tries rules
 * one by one, so the destination is left to the table: services that differ only in that, and so
 * are disjoint if their ranks are equal, share a rule.
 */
struct rule rule_of_service(const struct service_match *match, unsigned rank, int family);
