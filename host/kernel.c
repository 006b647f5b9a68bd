/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "host/kernel.h"

#include <errno.h>
#include <linux/mptcp.h>
#include <netlink/genl/ctrl.h>
#include <netlink/genl/genl.h>

#ifndef MPTCP_PM_EV_FLAG_DENY_JOIN_ID0
#define MPTCP_PM_EV_FLAG_DENY_JOIN_ID0 1
#endif
#ifndef MPTCP_PM_EV_FLAG_SERVER_SIDE
#define MPTCP_PM_EV_FLAG_SERVER_SIDE 2
#endif

enum {
    EVENT_BUFFER_SIZE = 4 << 20,
    EVENT_BATCH = 256,
    MESSAGE_SIZE = 4096, /* events and answers take a few hundred bytes */
};

union netlink_buffer {
    struct nlmsghdr header;
    char bytes[MESSAGE_SIZE];
};

static bool connect_sockets(struct kernel *kernel, struct error *error)
{
    int on = 1;
    int size = EVENT_BUFFER_SIZE;

    if (!kernel->commands || !kernel->events || genl_connect(kernel->commands) < 0 ||
        genl_connect(kernel->events) < 0)
        return error_set(error, "cannot open a generic netlink socket");
    kernel->family = genl_ctrl_resolve(kernel->commands, MPTCP_PM_NAME);

    int group = genl_ctrl_resolve_grp(kernel->commands, MPTCP_PM_NAME, MPTCP_PM_EV_GRP_NAME);
    int commands = nl_socket_get_fd(kernel->commands);

    if (kernel->family < 0 || group < 0)
        return error_set(error, "this kernel has no MPTCP path manager; it needs CONFIG_MPTCP "
                                "and Linux 5.19 or later");
    if (nl_socket_add_membership(kernel->events, group) < 0)
        return error_set(error, "cannot follow MPTCP events; run as root or with CAP_NET_ADMIN");
    if (setsockopt(kernel_event_fd(kernel), SOL_SOCKET, SO_RCVBUFFORCE, &size, sizeof(size)) < 0)
        setsockopt(kernel_event_fd(kernel), SOL_SOCKET, SO_RCVBUF, &size, sizeof(size));
    setsockopt(commands, SOL_NETLINK, NETLINK_EXT_ACK, &on, sizeof(on));
    setsockopt(commands, SOL_NETLINK, NETLINK_CAP_ACK, &on, sizeof(on));
    return true;
}

struct kernel *kernel_open(struct error *error)
{
    struct kernel *kernel = xcalloc(1, sizeof(*kernel));

    kernel->commands = nl_socket_alloc();
    kernel->events = nl_socket_alloc();
    if (connect_sockets(kernel, error))
        return kernel;
    kernel_close(kernel);
    return NULL;
}

void kernel_close(struct kernel *kernel)
{
    if (!kernel)
        return;
    nl_socket_free(kernel->commands);
    nl_socket_free(kernel->events);
    nl_socket_free(kernel->diag);
    free(kernel);
}

int kernel_event_fd(const struct kernel *kernel)
{
    return nl_socket_get_fd(kernel->events);
}

static void read_address(union socket_address *address, const struct nlattr *v4,
                         const struct nlattr *v6, const struct nlattr *port)
{
    if (v4) {
        address->v4.sin_family = AF_INET;
        nla_memcpy(&address->v4.sin_addr, v4, sizeof(address->v4.sin_addr));
        nla_memcpy(&address->v4.sin_port, port, sizeof(address->v4.sin_port));
    } else if (v6) {
        address->v6.sin6_family = AF_INET6;
        nla_memcpy(&address->v6.sin6_addr, v6, sizeof(address->v6.sin6_addr));
        nla_memcpy(&address->v6.sin6_port, port, sizeof(address->v6.sin6_port));
    }
}

static bool read_kind(enum kernel_event_kind *kind, int command)
{
    static const int commands[] = {
        [KERNEL_ESTABLISHED] = MPTCP_EVENT_ESTABLISHED,
        [KERNEL_CLOSED] = MPTCP_EVENT_CLOSED,
        [KERNEL_SUBFLOW_ESTABLISHED] = MPTCP_EVENT_SUB_ESTABLISHED,
        [KERNEL_SUBFLOW_CLOSED] = MPTCP_EVENT_SUB_CLOSED,
    };

    for (*kind = 0; *kind < LENGTH_OF(commands); ++*kind) {
        if (commands[*kind] == command)
            return true;
    }
    return false;
}

static bool read_event(struct kernel_event *event, struct nlmsghdr *header)
{
    struct nlattr *found[MPTCP_ATTR_MAX + 1];

    if (genlmsg_parse(header, 0, found, MPTCP_ATTR_MAX, NULL) < 0 || !found[MPTCP_ATTR_TOKEN] ||
        !read_kind(&event->kind, genlmsg_hdr(header)->cmd))
        return false;

    unsigned flags = found[MPTCP_ATTR_FLAGS] ? nla_get_u16(found[MPTCP_ATTR_FLAGS]) : 0;

    event->token = nla_get_u32(found[MPTCP_ATTR_TOKEN]);
    read_address(&event->flow.local, found[MPTCP_ATTR_SADDR4], found[MPTCP_ATTR_SADDR6],
                 found[MPTCP_ATTR_SPORT]);
    read_address(&event->flow.remote, found[MPTCP_ATTR_DADDR4], found[MPTCP_ATTR_DADDR6],
                 found[MPTCP_ATTR_DPORT]);
    nla_memcpy(&event->flow.ifindex, found[MPTCP_ATTR_IF_IDX], sizeof(event->flow.ifindex));
    nla_memcpy(&event->flow.local_id, found[MPTCP_ATTR_LOC_ID], sizeof(event->flow.local_id));
    event->cause = found[MPTCP_ATTR_ERROR] ? nla_get_u8(found[MPTCP_ATTR_ERROR]) : 0;
    event->joins_denied = flags & MPTCP_PM_EV_FLAG_DENY_JOIN_ID0;
    event->accepted = (flags & MPTCP_PM_EV_FLAG_SERVER_SIDE) ||
                      (found[MPTCP_ATTR_SERVER_SIDE] && nla_get_u8(found[MPTCP_ATTR_SERVER_SIDE]));
    return true;
}

/* The message, if one from the kernel was waiting. Otherwise errno says why not. */
static bool receive(struct nl_sock *socket, union netlink_buffer *buffer)
{
    struct sockaddr_nl sender = {0};
    ssize_t got = recvfrom(nl_socket_get_fd(socket), buffer, sizeof(*buffer), MSG_DONTWAIT,
                           (struct sockaddr *)&sender, &(socklen_t){sizeof(sender)});

    if (got >= 0)
        errno = EBADMSG;
    return got > 0 && sender.nl_pid == 0 && nlmsg_ok(&buffer->header, (int)got);
}

bool kernel_read_events(struct kernel *kernel, kernel_event_fn *handle, void *owner)
{
    union netlink_buffer buffer;

    for (int i = 0; i < EVENT_BATCH; i++) {
        struct kernel_event event = {0};

        if (!receive(kernel->events, &buffer))
            return errno != ENOBUFS;
        if (read_event(&event, &buffer.header))
            handle(owner, &event);
    }
    return true;
}

static struct nl_msg *new_command(const struct kernel *kernel, int command)
{
    struct nl_msg *message = nlmsg_alloc();

    if (!message)
        abort(); /* out of memory, as in base/alloc.h */
    genlmsg_put(message, NL_AUTO_PORT, NL_AUTO_SEQ, kernel->family, 0, 0, command, MPTCP_PM_VER);
    return message;
}

static int read_verdict(struct nlmsghdr *header, struct error *error)
{
    int cause = -((struct nlmsgerr *)nlmsg_data(header))->error;
    struct nlattr *words = header->nlmsg_flags & NLM_F_ACK_TLVS
                               ? nlmsg_find_attr(header, sizeof(struct nlmsgerr), NLMSGERR_ATTR_MSG)
                               : NULL;

    if (cause)
        error_format(error, "%s", words ? nla_get_string(words) : strerror(cause));
    return cause;
}

/*
 * Sends and frees the command. Generic netlink runs it inside the send, so its answer is waiting
 * afterwards. libnl's own receive path is not used because it loses errno and the kernel's words.
 */
static int run(struct kernel *kernel, struct nl_msg *message, union netlink_buffer *answer,
               struct error *error)
{
    union netlink_buffer buffer;
    bool sent = nl_send_auto(kernel->commands, message) >= 0;
    uint32_t sequence = nlmsg_hdr(message)->nlmsg_seq;

    nlmsg_free(message);
    while (sent && receive(kernel->commands, &buffer)) {
        if (buffer.header.nlmsg_seq != sequence)
            continue;
        if (buffer.header.nlmsg_type == NLMSG_ERROR)
            return read_verdict(&buffer.header, error);
        if (answer)
            *answer = buffer;
    }
    error_format(error, "the kernel did not answer");
    return EIO;
}

static void put_address(struct nl_msg *message, const union socket_address *address)
{
    nla_put_u16(message, MPTCP_PM_ADDR_ATTR_FAMILY, address->any.sa_family);
    nla_put_u16(message, MPTCP_PM_ADDR_ATTR_PORT, socket_address_port(address));
    if (address->any.sa_family == AF_INET)
        nla_put_u32(message, MPTCP_PM_ADDR_ATTR_ADDR4, address->v4.sin_addr.s_addr);
    else
        nla_put(message, MPTCP_PM_ADDR_ATTR_ADDR6, sizeof(struct in6_addr), &address->v6.sin6_addr);
}

static int run_on_subflow(struct kernel *kernel, int command, uint32_t token,
                          const struct flow *flow, uint32_t flags, struct error *error)
{
    struct nl_msg *message = new_command(kernel, command);
    struct nlattr *nest;

    nla_put_u32(message, MPTCP_PM_ATTR_TOKEN, token);
    nest = nla_nest_start(message, MPTCP_PM_ATTR_ADDR | NLA_F_NESTED);
    put_address(message, &flow->local);
    nla_put_u8(message, MPTCP_PM_ADDR_ATTR_ID, flow->local_id);
    if (flags)
        nla_put_u32(message, MPTCP_PM_ADDR_ATTR_FLAGS, flags);
    if (flow->ifindex)
        nla_put_s32(message, MPTCP_PM_ADDR_ATTR_IF_IDX, flow->ifindex);
    nla_nest_end(message, nest);
    if (command != MPTCP_PM_CMD_ANNOUNCE) {
        nest = nla_nest_start(message, MPTCP_PM_ATTR_ADDR_REMOTE | NLA_F_NESTED);
        put_address(message, &flow->remote);
        nla_nest_end(message, nest);
    }
    return run(kernel, message, NULL, error);
}

/* The kernel refuses both an unknown token and a connection of its own with EINVAL. */
bool kernel_manages(struct kernel *kernel, uint32_t token)
{
    union socket_address nowhere = {.v4 = {.sin_family = AF_INET, .sin_port = htons(1)}};
    struct flow missing = {nowhere, nowhere, .local_id = KERNEL_RESEND_ID};
    struct error ignored;

    return kernel_destroy_subflow(kernel, token, &missing, &ignored) != EINVAL;
}

/*
 * Linux 6.1 ignores the flags and the interface in this command. It takes them from its entry for
 * the address ID, though, and announcing the address (ADD_ADDR) makes such an entry.
 */
int kernel_create_subflow(struct kernel *kernel, uint32_t token, const struct flow *flow,
                          bool backup, struct error *error)
{
    uint32_t flags = backup ? MPTCP_PM_ADDR_FLAG_BACKUP : 0;
    int cause = 0;

    if (kernel->features.must_announce && (backup || flow->ifindex))
        cause = run_on_subflow(kernel, MPTCP_PM_CMD_ANNOUNCE, token, flow,
                               flags | MPTCP_PM_ADDR_FLAG_SIGNAL, error);
    return cause ?: run_on_subflow(kernel, MPTCP_PM_CMD_SUBFLOW_CREATE, token, flow, flags, error);
}

int kernel_destroy_subflow(struct kernel *kernel, uint32_t token, const struct flow *flow,
                           struct error *error)
{
    return run_on_subflow(kernel, MPTCP_PM_CMD_SUBFLOW_DESTROY, token, flow, 0, error);
}

int kernel_set_backup(struct kernel *kernel, uint32_t token, const struct flow *flow, bool backup,
                      struct error *error)
{
    return run_on_subflow(kernel, MPTCP_PM_CMD_SET_FLAGS, token, flow,
                          backup ? MPTCP_PM_ADDR_FLAG_BACKUP : 0, error);
}

/*
 * There is no command for this, but the kernel does it whenever a subflow closes. So this opens
 * one to loopback's port 0, where nothing can listen: it is refused at once, within the host.
 */
int kernel_resend(struct kernel *kernel, uint32_t token, const struct flow *first,
                  struct error *error)
{
    struct flow doomed = {.local_id = KERNEL_RESEND_ID};

    if (first->local.any.sa_family == AF_INET6 && !IN6_IS_ADDR_V4MAPPED(&first->local.v6.sin6_addr))
        doomed.local.v6 =
            (struct sockaddr_in6){.sin6_family = AF_INET6, .sin6_addr = IN6ADDR_LOOPBACK_INIT};
    else
        doomed.local.v4 =
            (struct sockaddr_in){.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
    doomed.remote = doomed.local;
    return kernel_create_subflow(kernel, token, &doomed, false, error);
}

int kernel_release_id(struct kernel *kernel, uint32_t token, uint8_t id, struct error *error)
{
    struct nl_msg *message = new_command(kernel, MPTCP_PM_CMD_REMOVE);

    nla_put_u32(message, MPTCP_PM_ATTR_TOKEN, token);
    nla_put_u8(message, MPTCP_PM_ATTR_LOC_ID, id);
    return run(kernel, message, NULL, error);
}

bool kernel_get_subflow_limit(struct kernel *kernel, uint32_t *limit, struct error *error)
{
    union netlink_buffer answer = {.header.nlmsg_len = NLMSG_LENGTH(GENL_HDRLEN)};

    if (run(kernel, new_command(kernel, MPTCP_PM_CMD_GET_LIMITS), &answer, error))
        return false;

    struct nlattr *found = nlmsg_find_attr(&answer.header, GENL_HDRLEN, MPTCP_PM_ATTR_SUBFLOWS);

    if (!found)
        return error_set(error, "the kernel did not give it");
    *limit = nla_get_u32(found);
    return true;
}

bool kernel_set_subflow_limit(struct kernel *kernel, uint32_t limit, struct error *error)
{
    struct nl_msg *message = new_command(kernel, MPTCP_PM_CMD_SET_LIMITS);

    nla_put_u32(message, MPTCP_PM_ATTR_SUBFLOWS, limit);
    return run(kernel, message, NULL, error) == 0;
}
