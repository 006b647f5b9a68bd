/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Subflows are TCP sockets whose upper-layer protocol is MPTCP; sock_diag(7) lists them. */
#include "host/kernel.h"

#include <linux/inet_diag.h>
#include <linux/mptcp.h>
#include <linux/sock_diag.h>
#include <netinet/tcp.h>
#include <netlink/msg.h>

enum {
    LARGEST_ANSWER = 32768, /* that the kernel puts in one datagram */
};

/* The kernel's struct tcp_info is longer than glibc's, and libnl's headers rule out its own. */
union long_tcp_info {
    struct tcp_info known;
    struct {
        char skipped[offsetof(struct tcp_info, tcpi_total_retrans) + sizeof(uint32_t)];
        uint64_t pacing_rate;
        uint64_t max_pacing_rate;
        uint64_t bytes_acked;
        uint64_t bytes_received;
        uint32_t segments[2];
        uint32_t unsent_bytes;
        uint32_t min_rtt;
        uint32_t data_segments[2];
        uint64_t delivery_rate;
        uint64_t busy_us;
        uint64_t window_limited_us;
    };
};

static void read_address(union socket_address *address, int family, const __be32 *words,
                         __be16 port)
{
    if (family == AF_INET) {
        address->v4 = (struct sockaddr_in){AF_INET, port, {words[0]}, {0}};
    } else {
        address->v6 = (struct sockaddr_in6){.sin6_family = AF_INET6, .sin6_port = port};
        memcpy(&address->v6.sin6_addr, words, sizeof(address->v6.sin6_addr));
    }
}

static void write_address(__be32 *words, __be16 *port, const union socket_address *address)
{
    *port = htons(socket_address_port(address));
    if (address->any.sa_family == AF_INET)
        words[0] = address->v4.sin_addr.s_addr;
    else
        memcpy(words, &address->v6.sin6_addr, sizeof(address->v6.sin6_addr));
}

static struct tcp_sample read_sample(struct nlmsghdr *header)
{
    const struct inet_diag_msg *socket = nlmsg_data(header);
    union long_tcp_info info;

    memset(&info, 0, sizeof(info));
    nla_memcpy(&info, nlmsg_find_attr(header, sizeof(*socket), INET_DIAG_INFO), sizeof(info));
    return (struct tcp_sample){
        .bytes_sent = info.bytes_acked,
        .bytes_received = info.bytes_received,
        .delivered = info.bytes_acked + (uint64_t)info.known.tcpi_sacked * info.known.tcpi_snd_mss,
        .busy_us = info.busy_us,
        .blocked_us = info.window_limited_us,
        .segments_received = info.data_segments[0],
        .backlog = socket->idiag_wqueue,
        .unsent = info.unsent_bytes,
        .rtt_us = info.known.tcpi_rtt,
        .min_rtt_us = info.min_rtt,
        .timeouts = info.known.tcpi_retransmits,
        .retransmissions = info.known.tcpi_total_retrans,
    };
}

static int read_socket(struct nl_msg *message, void *context)
{
    kernel_subflow_list *list = context;
    struct nlmsghdr *header = nlmsg_hdr(message);
    const struct inet_diag_msg *socket = nlmsg_data(header);
    struct nlattr *layer = nlmsg_find_attr(header, sizeof(*socket), INET_DIAG_ULP_INFO);
    struct nlattr *mptcp =
        layer ? nla_find(nla_data(layer), nla_len(layer), INET_ULP_INFO_MPTCP) : NULL;
    struct nlattr *found[MPTCP_SUBFLOW_ATTR_MAX + 1];

    /* Remote port 0 is kernel_resend()'s, which is no path. */
    if (!mptcp || nla_parse_nested(found, MPTCP_SUBFLOW_ATTR_MAX, mptcp, NULL) < 0 ||
        !found[MPTCP_SUBFLOW_ATTR_TOKEN_LOC] || !found[MPTCP_SUBFLOW_ATTR_FLAGS] ||
        !socket->id.idiag_dport)
        return NL_OK;

    uint32_t flags = nla_get_u32(found[MPTCP_SUBFLOW_ATTR_FLAGS]);
    bool is_join = flags & (MPTCP_SUBFLOW_FLAG_JOIN_LOC | MPTCP_SUBFLOW_FLAG_JOIN_REM);
    bool connected = socket->idiag_state == TCP_ESTABLISHED;
    struct kernel_subflow subflow = {
        .token = nla_get_u32(found[MPTCP_SUBFLOW_ATTR_TOKEN_LOC]),
        .flow.ifindex = (int)socket->id.idiag_if,
        .opened_here = flags & (MPTCP_SUBFLOW_FLAG_MCAP_LOC | MPTCP_SUBFLOW_FLAG_JOIN_LOC),
        .is_join = is_join,
        .established = connected && (flags & MPTCP_SUBFLOW_FLAG_FULLY_ESTABLISHED),
        .fell_back = connected && !is_join && !(flags & MPTCP_SUBFLOW_FLAG_MCAP_REM),
        .tcp = read_sample(header),
    };

    subflow.tcp.is_backup = flags & MPTCP_SUBFLOW_FLAG_BKUP_LOC;
    subflow.tcp.is_peers_backup = flags & MPTCP_SUBFLOW_FLAG_BKUP_REM;
    nla_memcpy(&subflow.flow.local_id, found[MPTCP_SUBFLOW_ATTR_ID_LOC], 1);
    read_address(&subflow.flow.local, socket->idiag_family, socket->id.idiag_src,
                 socket->id.idiag_sport);
    read_address(&subflow.flow.remote, socket->idiag_family, socket->id.idiag_dst,
                 socket->id.idiag_dport);
    ARRAY_PUSH(*list, subflow);
    return NL_OK;
}

static int read_stream(struct nl_msg *message, void *context)
{
    struct mptcp_info info = {0};

    nla_memcpy(&info,
               nlmsg_find_attr(nlmsg_hdr(message), sizeof(struct inet_diag_msg), INET_DIAG_INFO),
               sizeof(info));
    *(struct stream_sample *)context =
        (struct stream_sample){info.mptcpi_write_seq, info.mptcpi_snd_una};
    return NL_OK;
}

/* About the one socket, or with NULL about all of the family. Returns libnl's status. */
static int ask(struct kernel *kernel, uint32_t protocol, int family,
               const struct inet_diag_sockid *id, nl_recvmsg_msg_cb_t take, void *context)
{
    struct {
        struct inet_diag_req_v2 head;
        struct nlattr attribute; /* MPTCP's number is too wide for the head */
        uint32_t protocol;
    } request = {
        .head.sdiag_family = family,
        .head.sdiag_protocol = IPPROTO_TCP,
        .head.idiag_ext = 1 << (INET_DIAG_INFO - 1),
        .head.idiag_states = 1 << TCP_ESTABLISHED | 1 << TCP_SYN_SENT,
        .head.id = id ? *id : (struct inet_diag_sockid){0},
        .attribute = {NLA_HDRLEN + sizeof(protocol), INET_DIAG_REQ_PROTOCOL},
        .protocol = protocol,
    };
    int status = 0;

    if (!kernel->diag) {
        kernel->diag = nl_socket_alloc();
        status = kernel->diag ? nl_connect(kernel->diag, NETLINK_SOCK_DIAG) : -NLE_NOMEM;
    }
    if (status >= 0) {
        nl_socket_disable_auto_ack(kernel->diag);
        nl_socket_disable_msg_peek(kernel->diag);
        nl_socket_set_msg_buf_size(kernel->diag, LARGEST_ANSWER);
        nl_socket_modify_cb(kernel->diag, NL_CB_VALID, NL_CB_CUSTOM, take, context);
        status = nl_send_simple(kernel->diag, SOCK_DIAG_BY_FAMILY, id ? 0 : NLM_F_DUMP, &request,
                                sizeof(request));
    }
    if (status >= 0)
        status = nl_recvmsgs_default(kernel->diag);
    /* Part of an answer may be left in it. */
    if (status < 0 && status != -NLE_OBJ_NOTFOUND) {
        nl_socket_free(kernel->diag);
        kernel->diag = NULL;
    }
    return status;
}

bool kernel_list_subflows(struct kernel *kernel, kernel_subflow_list *list, struct error *error)
{
    int status = ask(kernel, IPPROTO_TCP, AF_INET, NULL, read_socket, list);

    if (status >= 0)
        status = ask(kernel, IPPROTO_TCP, AF_INET6, NULL, read_socket, list);
    return status >= 0 ||
           error_set(error, "cannot list subflows (CONFIG_INET_TCP_DIAG): %s", nl_geterror(status));
}

bool kernel_sample_subflow(struct kernel *kernel, uint32_t token, const struct flow *flow,
                           struct kernel_subflow *subflow)
{
    struct inet_diag_sockid id = {.idiag_if = flow->ifindex,
                                  .idiag_cookie = {INET_DIAG_NOCOOKIE, INET_DIAG_NOCOOKIE}};
    kernel_subflow_list list = {0};

    write_address(id.idiag_src, &id.idiag_sport, &flow->local);
    write_address(id.idiag_dst, &id.idiag_dport, &flow->remote);
    ask(kernel, IPPROTO_TCP, flow->local.any.sa_family, &id, read_socket, &list);

    bool found = list.count && list.items[0].token == token;

    if (found)
        *subflow = list.items[0];
    ARRAY_FREE(list);
    return found;
}

bool kernel_sample_stream(struct kernel *kernel, uint32_t token, struct stream_sample *sample)
{
    struct inet_diag_sockid id = {.idiag_cookie = {token}};

    return ask(kernel, IPPROTO_MPTCP, AF_INET, &id, read_stream, sample) >= 0;
}
