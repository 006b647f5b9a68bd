/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A copy of the kernel's interfaces and their addresses. Zeroed is empty. */
#pragma once

#include "base/array.h"
#include "daemon/kernel/netlink.h"
#include "doctor/membership.h"

struct link_address {
    struct prefix address; /* with the length of its subnet */
    struct prefix peer;    /* likewise, or none */
    bool global;
    bool ready;   /* duplicate address detection has passed */
    bool pending; /* it has neither passed nor failed yet */
};

struct kernel_link {
    int ifindex;
    char name[16];
    bool running;
    bool ethernet;
    bool loopback;
    bool forwards_ipv4;                  /* what arrives on it */
    const struct membership *membership; /* NULL unless it is in a bridge, a bond or a VRF */
    unsigned mtu;
    uint64_t mac;
    uint64_t sent_bytes; /* as of the last message about it */
    uint64_t received_bytes;
    ARRAY(struct link_address) addresses;
};

struct kernel_links {
    ARRAY(struct kernel_link) list;
    bool forwards_ipv6; /* the kernel has one switch for all */
    bool changed;       /* for the owner to clear */
    /* A link or an address went, and the kernel may have dropped routes and nexthops unannounced.
     */
    bool disturbed;
    bool returned; /* a link began to run */
};

/* Takes a message about a link, an address or forwarding, and ignores others. */
void kernel_links_update(struct kernel_links *links, struct nlmsghdr *message);
/* Replaces the copy; on failure the old one stays. */
bool kernel_links_load(struct kernel_links *links, struct netlink *netlink, struct error *error);
void kernel_links_free(struct kernel_links *links);

/* NULL if there is none. Valid until the next update. */
const struct kernel_link *kernel_links_find(const struct kernel_links *links, const char *name);
