/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "generator/sessions/local_users.h"

#include <linux/inet_diag.h>
#include <linux/netlink.h>
#include <linux/sock_diag.h>
#include <netinet/tcp.h>
#include <pwd.h>
#include <unistd.h>

#include "channel/endpoint.h"

static void put_address(__be32 words[static 4], __be16 *port, const union socket_address *address)
{
    *port = htons(socket_address_port(address));
    if (address->any.sa_family == AF_INET)
        words[0] = address->v4.sin_addr.s_addr;
    else
        memcpy(words, &address->v6.sin6_addr, sizeof(address->v6.sin6_addr));
}

/* A socket that its owner has closed has no inode, and shows user 0. */
static bool find_owner(const union socket_address *peer, const union socket_address *self,
                       uid_t *owner)
{
    struct {
        struct nlmsghdr header;
        struct inet_diag_req_v2 body;
    } request = {
        {sizeof(request), SOCK_DIAG_BY_FAMILY, .nlmsg_flags = NLM_F_REQUEST},
        {peer->any.sa_family, IPPROTO_TCP, .idiag_states = ~0U,
         .id.idiag_cookie = {INET_DIAG_NOCOOKIE, INET_DIAG_NOCOOKIE}},
    };
    struct {
        struct nlmsghdr header;
        struct inet_diag_msg body;
    } reply = {0};
    int fd = socket(AF_NETLINK, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, NETLINK_SOCK_DIAG);

    if (fd < 0)
        return false;
    put_address(request.body.id.idiag_src, &request.body.id.idiag_sport, peer);
    put_address(request.body.id.idiag_dst, &request.body.id.idiag_dport, self);

    bool answered = send(fd, &request, sizeof(request), 0) == sizeof(request) &&
                    recv(fd, &reply, sizeof(reply), 0) == sizeof(reply);

    close(fd);
    *owner = reply.body.idiag_uid;
    return answered && reply.header.nlmsg_type == SOCK_DIAG_BY_FAMILY && reply.body.idiag_inode &&
           reply.body.idiag_state != TCP_LISTEN;
}

bool local_user_check(int fd, const struct setting_list *trusted, struct error *error)
{
    union socket_address peer = {0}, self = {0};
    uid_t owner;

    if (!trusted->texts.count)
        return true;

    bool connected = getpeername(fd, &peer.any, &(socklen_t){sizeof(peer)}) == 0 &&
                     getsockname(fd, &self.any, &(socklen_t){sizeof(self)}) == 0;

    if (connected && !socket_address_is_loopback(&peer))
        return true;
    if (!connected || !find_owner(&peer, &self, &owner))
        return error_set(
            error, "the kernel does not say which user has connected, as trusted-users needs");
    if (owner == 0 || owner == geteuid())
        return true;

    struct passwd entry, *user = NULL;
    char strings[4096];

    getpwuid_r(owner, &entry, strings, sizeof(strings), &user);
    ARRAY_EACH(name, trusted->texts)
        if (user && strcmp(*name, user->pw_name) == 0)
            return true;
    return error_set(error, "the user %.80s (%u) is not among the generator's trusted-users",
                     user ? user->pw_name : "without a name", owner);
}
