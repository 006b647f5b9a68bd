/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The kernel interface of kernel.h, on a netlink socket of its own. */
#pragma once

#include "daemon/kernel/listeners.h"

/* Zeroed, it is closed. */
struct linux_kernel {
    struct kernel kernel;
    struct netlink *netlink; /* for whatever else its thread has to say */
    struct listeners listeners;
};

bool linux_kernel_open(struct linux_kernel *self, struct error *error);
void linux_kernel_close(struct linux_kernel *self);
