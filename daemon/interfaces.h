/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * From the configuration and the kernel to the IS-IS core: which circuits there are, the state
 * of their links, and which prefixes this router announces. Interfaces are matched by name, and one
 * that only a pattern matches is there for as long as the kernel has it.
 */
#pragma once

#include "daemon/config.h"

struct router;

struct interface {
    const struct interface_config *section; /* in the router's configuration */
    struct interface_config *config;        /* what that comes to for this interface */
    struct circuit *circuit;                /* NULL if it is passive */
    int ifindex;                            /* 0 while the kernel has none of that name */
    const char *state;                      /* "up", "down", "missing", or why it is unfit */
    uint64_t state_ms;
};

/* After a new configuration, while the old one still exists. Circuits that remain do not flap. */
void interfaces_configure(struct router *router);
void interfaces_follow_kernel(struct router *router);
void interfaces_free(struct router *router);
/* NULL if it is not configured. */
struct interface *interfaces_find(const struct router *router, const char *name);
/* Whether the interface is missing or unfit for IS-IS, and if so the cause and the cure. */
bool interfaces_explain(const struct router *router, const struct interface *interface,
                        struct error *text);
/* It lasts for as long as IS-IS runs on the interface, whatever the link or a reload does. */
bool interfaces_drain(struct router *router, const char *name, bool drained, struct error *error);
/* Announces the prefix as an interface's or as a redistributed route, or else withdraws it. */
void interfaces_reconsider(struct router *router, const struct prefix *prefix);
