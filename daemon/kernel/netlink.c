/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "daemon/kernel/netlink.h"

#include <arpa/inet.h>
#include <errno.h>
#include <linux/filter.h>
#include <linux/nexthop.h>

#include "base/array.h"
#include "base/log.h"

enum {
    /* The refusals of a whole batch must fit the default receive buffer. */
    BATCH_REQUESTS = 128,
    BATCH_BYTES = 16384,
    REQUEST_BYTES = 4096, /* holds a route with the most next hops */
    DATAGRAM_BYTES = 65536,
    SOCKET_BYTES = 262144,
    MONITOR_BYTES = 8 << 20,
    READS_PER_CALL = 4096,
    DUMP_ATTEMPTS = 50,
};

struct request {
    refusal_fn *refused;
    void *context;
    uint64_t tag;
};

struct netlink {
    struct nl_sock *socket;
    struct nl_msg *message;
    uint64_t sent; /* also the sequence number of the batch's first request */
    size_t count;
    size_t used;
    struct request requests[BATCH_REQUESTS];
    uint8_t batch[BATCH_BYTES];
};

static void set_option(struct netlink *netlink, int level, int option, int value)
{
    setsockopt(netlink_fd(netlink), level, option, &value, sizeof(value));
}

struct netlink *netlink_open_protocol(int protocol, struct error *error)
{
    struct netlink *netlink = xcalloc(1, sizeof(*netlink));

    netlink->socket = nl_socket_alloc();
    netlink->message = nlmsg_alloc_size(REQUEST_BYTES);

    int status =
        netlink->socket && netlink->message ? nl_connect(netlink->socket, protocol) : -NLE_NOMEM;
    if (status < 0) {
        error_format(error, "cannot open a netlink socket: %s", nl_geterror(status));
        netlink_close(netlink);
        return NULL;
    }
    nl_socket_set_nonblocking(netlink->socket);
    nl_socket_set_buffer_size(netlink->socket, SOCKET_BYTES, SOCKET_BYTES);
    nl_socket_set_msg_buf_size(netlink->socket, DATAGRAM_BYTES);
    nl_socket_disable_msg_peek(netlink->socket);
    set_option(netlink, SOL_NETLINK, NETLINK_CAP_ACK, 1);
    set_option(netlink, SOL_NETLINK, NETLINK_EXT_ACK, 1);
    set_option(netlink, SOL_NETLINK, NETLINK_GET_STRICT_CHK, 1); /* lets a dump be filtered */
    return netlink;
}

struct netlink *netlink_open(struct error *error)
{
    return netlink_open_protocol(NETLINK_ROUTE, error);
}

void netlink_close(struct netlink *netlink)
{
    if (!netlink)
        return;
    nl_socket_free(netlink->socket);
    nlmsg_free(netlink->message);
    free(netlink);
}

int netlink_fd(const struct netlink *netlink)
{
    return nl_socket_get_fd(netlink->socket);
}

uint32_t netlink_port(const struct netlink *netlink)
{
    return nl_socket_get_local_port(netlink->socket);
}

uint64_t netlink_request_count(const struct netlink *netlink)
{
    return netlink->sent;
}

/* Hands each message of one datagram to `visit`; returns its size, or a libnl error. */
static int receive(struct netlink *netlink, message_fn *visit, void *context)
{
    struct sockaddr_nl peer;
    unsigned char *bytes = NULL;
    int size = nl_recv(netlink->socket, &peer, &bytes, NULL);
    int left = size > 0 && peer.nl_pid == 0 ? size : 0;

    for (struct nlmsghdr *message = (struct nlmsghdr *)bytes; nlmsg_ok(message, left);
         message = nlmsg_next(message, &left))
        visit(context, message);
    free(bytes);
    return size;
}

static void take_refusal(void *context, struct nlmsghdr *message)
{
    const struct netlink *netlink = context;
    const struct nlmsgerr *answer = nlmsg_data(message);
    uint32_t at = message->nlmsg_seq - (uint32_t)netlink->sent;

    if (message->nlmsg_type != NLMSG_ERROR || at >= netlink->count || answer->error == 0)
        return;

    const struct nlattr *text = message->nlmsg_flags & NLM_F_ACK_TLVS
                                    ? nlmsg_find_attr(message, sizeof(*answer), NLMSGERR_ATTR_MSG)
                                    : NULL;
    const struct request *request = &netlink->requests[at];
    request->refused(request->context,
                     &(struct refusal){-answer->error,
                                       text ? nla_get_string(text) : strerror(-answer->error),
                                       request->tag});
}

void netlink_flush(struct netlink *netlink)
{
    if (netlink->count == 0)
        return;

    int status = nl_sendto(netlink->socket, netlink->batch, netlink->used);
    for (size_t i = 0; status < 0 && i < netlink->count; i++)
        netlink->requests[i].refused(
            netlink->requests[i].context,
            &(struct refusal){EIO, nl_geterror(status), netlink->requests[i].tag});
    while (receive(netlink, take_refusal, netlink) > 0)
        continue;
    netlink->sent += netlink->count;
    netlink->count = netlink->used = 0;
}

struct nl_msg *netlink_begin(struct netlink *netlink, int type, int flags, const void *header,
                             size_t header_size)
{
    *nlmsg_hdr(netlink->message) = (struct nlmsghdr){
        .nlmsg_len = NLMSG_HDRLEN, .nlmsg_type = type, .nlmsg_flags = NLM_F_REQUEST | flags};
    nlmsg_append(netlink->message, (void *)header, header_size, NLMSG_ALIGNTO);
    return netlink->message;
}

void netlink_queue(struct netlink *netlink, refusal_fn *refused, void *context, uint64_t tag)
{
    struct nlmsghdr *message = nlmsg_hdr(netlink->message);

    if (netlink->count == BATCH_REQUESTS ||
        netlink->used + NLMSG_ALIGN(message->nlmsg_len) > BATCH_BYTES)
        netlink_flush(netlink);
    message->nlmsg_seq = (uint32_t)(netlink->sent + netlink->count);
    memcpy(netlink->batch + netlink->used, message, message->nlmsg_len);
    netlink->used += NLMSG_ALIGN(message->nlmsg_len);
    netlink->requests[netlink->count++] = (struct request){refused, context, tag};
}

struct dump {
    message_fn *visit;
    void *context;
    bool done;
    int code;
    bool interrupted; /* the kernel's state changed meanwhile, so something may be missing */
};

static void take_dumped(void *context, struct nlmsghdr *message)
{
    struct dump *dump = context;

    dump->interrupted |= message->nlmsg_flags & NLM_F_DUMP_INTR;
    if (message->nlmsg_type != NLMSG_DONE && message->nlmsg_type != NLMSG_ERROR) {
        dump->visit(dump->context, message);
        return;
    }
    dump->done = true;
    if (nlmsg_datalen(message) >= (int)sizeof(int))
        dump->code = -*(int *)nlmsg_data(message);
}

int netlink_ask(struct netlink *netlink, message_fn *visit, void *context)
{
    struct nlmsghdr *message = nlmsg_hdr(netlink->message);
    struct dump answer = {.visit = visit, .context = context};

    netlink_flush(netlink);
    if (nl_sendto(netlink->socket, message, message->nlmsg_len) < 0 ||
        receive(netlink, take_dumped, &answer) <= 0)
        return EIO;
    return answer.code;
}

static bool run_dump(struct netlink *netlink, struct dump *dump, struct error *error)
{
    struct nlmsghdr *message = nlmsg_hdr(netlink->message);

    netlink_flush(netlink);
    message->nlmsg_flags |= NLM_F_DUMP;

    /* Each read makes the kernel write the next part, so there is never anything to wait for. */
    int status = nl_sendto(netlink->socket, message, message->nlmsg_len);
    while (status > 0 && !dump->done)
        status = receive(netlink, take_dumped, dump);
    if (!dump->done)
        return error_set(error, "cannot read the kernel's state: %s", nl_geterror(status));
    if (dump->code && dump->code != ENOENT && dump->code != EAFNOSUPPORT)
        return error_set(error, "cannot read the kernel's state: %s", strerror(dump->code));
    return true;
}

static bool was_whole(const struct dump *dump, struct error *error)
{
    return !dump->interrupted ||
           error_set(error, "cannot read the kernel's state, because it keeps changing");
}

bool netlink_stream(struct netlink *netlink, message_fn *visit, void *context, struct error *error)
{
    struct dump dump = {.visit = visit, .context = context};

    return run_dump(netlink, &dump, error) && was_whole(&dump, error);
}

struct transcript {
    ARRAY(uint8_t) bytes;
};

static void record(void *context, struct nlmsghdr *message)
{
    struct transcript *transcript = context;

    ARRAY_APPEND(transcript->bytes, message, message->nlmsg_len);
    ARRAY_EXTEND(transcript->bytes, NLMSG_ALIGN(transcript->bytes.count));
}

bool netlink_dump(struct netlink *netlink, message_fn *visit, void *context, struct error *error)
{
    struct transcript transcript = {0};
    struct dump dump = {.interrupted = true};
    bool read = true;

    for (int attempt = 0; read && dump.interrupted && attempt < DUMP_ATTEMPTS; attempt++) {
        transcript.bytes.count = 0;
        dump = (struct dump){.visit = record, .context = &transcript};
        read = run_dump(netlink, &dump, error);
    }
    read = read && was_whole(&dump, error);

    int left = read ? (int)transcript.bytes.count : 0;
    for (struct nlmsghdr *message = (struct nlmsghdr *)transcript.bytes.items;
         nlmsg_ok(message, left); message = nlmsg_next(message, &left))
        visit(context, message);
    free(transcript.bytes.items);
    return read;
}

/* Our own changes would otherwise come back, one notification for each route. */
static void ignore_ports(struct netlink *netlink, const uint32_t *ports, size_t port_count)
{
    ARRAY(struct sock_filter) code = {0};

    ARRAY_PUSH(code, (struct sock_filter)BPF_STMT(BPF_LD | BPF_W | BPF_ABS,
                                                  offsetof(struct nlmsghdr, nlmsg_pid)));
    for (size_t i = 0; i < port_count; i++) {
        ARRAY_PUSH(code,
                   (struct sock_filter)BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, htonl(ports[i]), 0, 1));
        ARRAY_PUSH(code, (struct sock_filter)BPF_STMT(BPF_RET | BPF_K, 0));
    }
    ARRAY_PUSH(code, (struct sock_filter)BPF_STMT(BPF_RET | BPF_K, UINT32_MAX));

    struct sock_fprog program = {code.count, code.items};
    if (setsockopt(netlink_fd(netlink), SOL_SOCKET, SO_ATTACH_FILTER, &program, sizeof(program)) <
        0)
        log_warning("cannot filter the kernel's notifications: %s", strerror(errno));
    free(code.items);
}

struct netlink *netlink_open_monitor(const int *groups, const uint32_t *ports, size_t port_count,
                                     struct error *error)
{
    struct netlink *netlink = netlink_open(error);

    if (!netlink)
        return NULL;
    set_option(netlink, SOL_SOCKET, SO_RCVBUF, MONITOR_BYTES);
    set_option(netlink, SOL_SOCKET, SO_RCVBUFFORCE, MONITOR_BYTES); /* not in a user namespace */
    ignore_ports(netlink, ports, port_count);

    int status = 0;
    while (status == 0 && *groups)
        status = nl_socket_add_membership(netlink->socket, *groups++);
    if (status < 0) {
        error_format(error, "cannot follow the kernel's links, routes and rules: %s",
                     nl_geterror(status));
        netlink_close(netlink);
        return NULL;
    }
    return netlink;
}

bool netlink_read(struct netlink *netlink, message_fn *visit, void *context)
{
    int status = 1;

    for (int i = 0; i < READS_PER_CALL && status > 0; i++)
        status = receive(netlink, visit, context);
    return status >= 0 || status == -NLE_AGAIN;
}

static void ignore_message(void *context, struct nlmsghdr *message)
{
    (void)context, (void)message;
}

void netlink_discard(struct netlink *netlink)
{
    for (int status = 1;
         status > 0 || status == -NLE_NOMEM;) /* which is libnl's word for an overrun */
        status = receive(netlink, ignore_message, NULL);
}

/* The question is about a nexthop object that is unlikely to exist. */
void netlink_await_lock(struct netlink *netlink)
{
    nla_put_u32(netlink_begin(netlink, RTM_GETNEXTHOP, 0, &(struct nhmsg){0}, sizeof(struct nhmsg)),
                NHA_ID, UINT32_MAX);
    netlink_ask(netlink, ignore_message, NULL);
}

uint32_t netlink_u32(const struct nlattr *attribute, uint32_t otherwise)
{
    return attribute && nla_len(attribute) >= 4 ? nla_get_u32(attribute) : otherwise;
}

struct prefix netlink_address(const struct nlattr *attribute, int family)
{
    if (!attribute || nla_len(attribute) != (int)family_bytes(family))
        return (struct prefix){0};
    return prefix_address(family, nla_data(attribute));
}
