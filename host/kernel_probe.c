/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What this kernel can do, found by trying it on a connection over loopback. */
#include "host/kernel.h"

#include <errno.h>
#include <linux/filter.h>
#include <linux/mptcp.h>
#include <poll.h>
#include <unistd.h>

enum {
    PATIENCE_MS = 500,
};

enum {
    LISTENER,
    CLIENT,
    SERVER,
    DEAF,
    SOCKETS
};

static int listen_on_loopback(int protocol, union socket_address *address)
{
    int fd = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, protocol);

    address->v4 = (struct sockaddr_in){.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
    if (fd >= 0 && bind(fd, &address->any, sizeof(address->v4)) == 0 && listen(fd, 1) == 0)
        getsockname(fd, &address->any, &(socklen_t){sizeof(*address)});
    return fd;
}

static bool becomes(int fd, short events)
{
    return fd >= 0 && poll(&(struct pollfd){.fd = fd, .events = events}, 1, PATIENCE_MS) == 1;
}

/* The bytes stay unread, so that closing resets the connection and leaves nothing behind. */
static bool connect_pair(int fds[SOCKETS], uint32_t *token)
{
    union socket_address address;
    struct mptcp_info info = {0};

    fds[LISTENER] = listen_on_loopback(IPPROTO_MPTCP, &address);
    fds[CLIENT] = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, IPPROTO_MPTCP);
    if (fds[CLIENT] < 0 || !socket_address_port(&address) ||
        (connect(fds[CLIENT], &address.any, sizeof(address.v4)) < 0 && errno != EINPROGRESS) ||
        !becomes(fds[LISTENER], POLLIN))
        return false;
    fds[SERVER] = accept4(fds[LISTENER], NULL, NULL, SOCK_CLOEXEC | SOCK_NONBLOCK);
    for (int from = CLIENT; from <= SERVER; from++) {
        if (fds[from] < 0 || send(fds[from], "?", 1, MSG_NOSIGNAL) != 1 ||
            !becomes(fds[CLIENT + SERVER - from], POLLIN))
            return false;
    }
    getsockopt(fds[CLIENT], SOL_MPTCP, MPTCP_INFO, &info, &(socklen_t){sizeof(info)});
    *token = info.mptcpi_token;
    return *token;
}

/* The join goes to a listener that drops every packet, so it stays to be looked at. */
static bool opens_as_backup(struct kernel *kernel, uint32_t token, struct flow flow)
{
    kernel_subflow_list list = {0};
    struct error ignored;
    bool found = false;

    flow.local = flow.remote;
    flow.local.v4.sin_addr.s_addr = htonl(INADDR_LOOPBACK + flow.local_id);
    if (kernel_create_subflow(kernel, token, &flow, true, &ignored) == 0)
        kernel_list_subflows(kernel, &list, &ignored);
    ARRAY_EACH(listed, list)
        found |= listed->token == token && listed->tcp.is_backup;
    ARRAY_FREE(list);
    return found;
}

static void ignore_event(void *owner, const struct kernel_event *event)
{
    (void)owner, (void)event;
}

void kernel_probe(struct kernel *kernel)
{
    struct kernel_features *features = &kernel->features;
    struct sock_fprog drop_all = {1, &(struct sock_filter)BPF_STMT(BPF_RET | BPF_K, 0)};
    int fds[SOCKETS] = {-1, -1, -1, -1};
    struct flow flow = {.local_id = 1};
    struct stream_sample stream;
    uint32_t token;

    fds[DEAF] = listen_on_loopback(IPPROTO_TCP, &flow.remote);
    features->probed =
        setsockopt(fds[DEAF], SOL_SOCKET, SO_ATTACH_FILTER, &drop_all, sizeof(drop_all)) == 0 &&
        connect_pair(fds, &token);
    features->must_announce = !features->probed;
    if (features->probed) {
        features->stream_samples = kernel_sample_stream(kernel, token, &stream);
        features->must_announce = !opens_as_backup(kernel, token, flow);
        flow.local_id++;
        features->backup_joins = !features->must_announce || opens_as_backup(kernel, token, flow);
    }
    for (int i = 0; i < SOCKETS; i++) {
        if (fds[i] >= 0)
            close(fds[i]);
    }
    kernel_read_events(kernel, ignore_event, NULL);
}
