/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "daemon/kernel/listeners.h"

#include <linux/netlink_diag.h>
#include <linux/sock_diag.h>
#include <unistd.h>

#include "base/clock.h"

enum {
    CHANGES_PER_LOOK = 512, /* whose notifications take about half a megabyte */
    LEAST_BUFFER_BYTES = 4 << 20,
    PAUSE_US = 2000,
    STALLED_MS = 1000,
};

/* A socket that is more than half full. */
struct backlog {
    uint32_t stalled_inode;
    bool is_still_stalled;
    uint32_t inode; /* 0 if there is none */
    uint32_t bytes;
};

static void take_socket(void *context, struct nlmsghdr *message)
{
    const struct netlink_diag_msg *header = nlmsg_data(message);
    const struct nlattr *memory = nlmsg_find_attr(message, sizeof(*header), NETLINK_DIAG_MEMINFO);
    uint32_t groups =
        netlink_u32(nlmsg_find_attr(message, sizeof(*header), NETLINK_DIAG_GROUPS), 0);
    struct backlog *backlog = context;

    if (!memory || !(groups & (RTMGRP_IPV4_ROUTE | RTMGRP_IPV6_ROUTE)))
        return;

    const uint32_t *info = nla_data(memory);
    if (info[SK_MEMINFO_RCVBUF] < LEAST_BUFFER_BYTES ||
        info[SK_MEMINFO_RMEM_ALLOC] <= info[SK_MEMINFO_RCVBUF] / 2)
        return;
    if (header->ndiag_ino == backlog->stalled_inode) {
        backlog->is_still_stalled = true;
    } else {
        backlog->inode = header->ndiag_ino;
        backlog->bytes = info[SK_MEMINFO_RMEM_ALLOC];
    }
}

static struct backlog find_backlog(struct listeners *listeners)
{
    struct netlink_diag_req request = {.sdiag_family = AF_NETLINK,
                                       .sdiag_protocol = NETLINK_ROUTE,
                                       .ndiag_show = NDIAG_SHOW_MEMINFO | NDIAG_SHOW_GROUPS};
    struct backlog backlog = {.stalled_inode = listeners->stalled_inode};
    struct error ignored;

    if (!listeners->diag && !(listeners->diag = netlink_open_protocol(NETLINK_SOCK_DIAG, &ignored)))
        return backlog;
    netlink_begin(listeners->diag, SOCK_DIAG_BY_FAMILY, 0, &request, sizeof(request));
    netlink_stream(listeners->diag, take_socket, &backlog, &ignored);
    if (!backlog.is_still_stalled)
        listeners->stalled_inode = 0;
    return backlog;
}

void listeners_pace(struct listeners *listeners, struct netlink *routes)
{
    if (++listeners->changes < CHANGES_PER_LOOK)
        return;
    listeners->changes = 0;
    netlink_flush(routes);

    struct backlog least = {0};
    uint64_t progress_ms = 0;
    for (struct backlog now; (now = find_backlog(listeners)).inode; usleep(PAUSE_US)) {
        if (!least.inode || now.bytes < least.bytes) {
            least = now;
            progress_ms = clock_ms();
        } else if (clock_ms() > progress_ms + STALLED_MS) {
            listeners->stalled_inode = now.inode;
            return;
        }
    }
}

void listeners_free(struct listeners *listeners)
{
    netlink_close(listeners->diag);
    *listeners = (struct listeners){0};
}
