/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Policy rules as values, and the way from one set of them to another. */
#pragma once

#include "substrate/service_match.h"

struct rule {
    uint32_t family;
    uint32_t priority;
    uint32_t table;
    struct service_match match; /* a prefix of length 0 is zeroed */
    /* Without a table: the priority to go on at, or 0 for a rule that does nothing. */
    uint32_t jump;
    bool inverted; /* it takes the packets that do not match */
};

struct rules {
    ARRAY(struct rule) list;
};

/* A packet, as far as rules look at it. */
struct flow {
    struct prefix source; /* may be none */
    struct prefix destination;
    uint8_t protocol;
    uint8_t dscp;
    uint16_t source_port; /* 0 for none */
    uint16_t destination_port;
};

enum port_side {
    SOURCE_PORT,
    DESTINATION_PORT,
};

/* Both match every packet. With a table of 0 the rule does nothing. */
struct rule rule_lookup(uint32_t priority, uint32_t table);
struct rule rule_jump(uint32_t priority, uint32_t target);

/* These append the rule for IPv4 and for IPv6. */
void rules_add(struct rules *rules, struct rule rule);
void rules_add_ports(struct rules *rules, struct rule rule, enum port_side side,
                     struct port_range ports);

/* For qsort() and bsearch(): by priority, and in it jumps last. The former ignores the table. */
int rule_compare_selectors(const void *left, const void *right);
int rule_compare(const void *left, const void *right);
bool rules_contain(const struct rules *sorted, const struct rule *rule);

typedef void rule_step_fn(void *context, bool add, const struct rule *rule);

/*
 * Adds what `sorted` lacks, in the order of `wanted`, and then deletes the rest, last first. So
 * rules can move to other priorities and keep their order throughout. A jump is right only among
 * the rules that it was made for, so all jumps go before any change and return after it. That also
 * puts them last in their priority.
 */
void rules_reconcile(const struct rules *sorted, const struct rules *wanted, rule_step_fn *step,
                     void *context);
