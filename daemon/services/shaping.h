/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Keeps our HTB on the interfaces that the operator chose, and on no other. */
#pragma once

#include "daemon/kernel/netlink.h"
#include "daemon/services/steering.h"

struct shaped_link {
    int ifindex;
    char name[16];
    double mbps;
};

typedef ARRAY(struct shaped_link) shaped_links;

/* Zeroed but for the first two members, it is empty. */
struct shaping {
    struct netlink *netlink;
    struct kernel_faults *faults;
    ARRAY(struct filled_link) filled;
};

/* Does work only where something differs, and sets `shaped` in statuses[service]. */
void shaping_run(struct shaping *shaping, const shaped_links *links, const char *state_dir,
                 const struct service_set *set, struct service_status *statuses);
/* Sets `shaped` from what the last run did. */
void shaping_mark(const struct shaping *shaping, struct service_status *statuses, size_t count);
/* If the state folder has changed, the records of the operator's own qdiscs are copied there. */
void shaping_copy_records(struct shaping *shaping, const char *old_dir, const char *state_dir);
/* Gives every interface its own qdisc back. */
void shaping_clear(struct shaping *shaping, const char *state_dir);
/* Leaves the kernel as it is. */
void shaping_free(struct shaping *shaping);
