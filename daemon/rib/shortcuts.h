/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The kernel tries rules one by one, for every packet. Shortcuts take most flows past a long list
 * of port rules. They change neither the tables that a flow tries nor their order. They are
 * appended in an order in which they can be installed under traffic.
 */
#pragma once

#include "daemon/rule.h"

/* Its ports select its table, as source or as destination. */
struct selector {
    struct port_range ports;
    uint32_t table;
};

/* No two overlap. */
struct selectors {
    size_t count;
    struct selector items[PLAN_MAX_SUBSTRATES];
};

/* The list lies between these priorities, which the shortcuts take. */
struct list_bounds {
    uint32_t before;
    uint32_t after;
};

enum {
    /* A search also takes this many priorities just before `after`. */
    SEARCH_PRIORITIES = 33,
};

/* The rule that all shortcuts end at, so that they pass no rule of another program. */
void shortcuts_add_end(struct rules *rules, struct list_bounds list);
/* Flows with both ports below `lowest` pass the list in one jump. */
void shortcuts_add_skip(struct rules *rules, struct list_bounds list, uint16_t lowest);
/*
 * Only a flow with both ports among the selectors can match two, and so needs the list's order.
 * Others jump to a copy of the rules for their one port, and search that by halves.
 */
void shortcuts_add_search(struct rules *rules, struct list_bounds list, struct selectors selectors);
