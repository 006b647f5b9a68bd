/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Takes an interface's root qdisc for our HTB, and gives it back. One that the operator had set
 * is first written to the state folder, so that a later run can restore it too. One that could
 * not be restored, since it has classes or children, is never touched.
 */
#pragma once

#include "base/array.h"
#include "daemon/kernel/netlink.h"

enum {
    QDISC_MAX_OPTIONS = 512
};

struct root_qdisc {
    int ifindex;
    uint32_t handle; /* 0 for the kernel's default */
    char kind[16];
    bool has_children;
    size_t options_length;
    uint8_t options[QDISC_MAX_OPTIONS];
};

typedef ARRAY(struct root_qdisc) root_qdiscs;

/* Fills an empty list. */
bool qdiscs_load(struct netlink *netlink, root_qdiscs *roots, struct error *error);
bool qdisc_is_ours(const struct root_qdisc *root);

/* Errors leave out the interface, whose `name` names the file in `folder`. */
bool qdisc_take(struct netlink *netlink, const struct root_qdisc *root, const char *name,
                const char *folder, struct error *error);
bool qdisc_give_back(struct netlink *netlink, int ifindex, const char *name, const char *folder,
                     struct error *error);
/* An interface without a record is no error. */
bool qdisc_copy_record(const char *name, const char *from, const char *to, struct error *error);
