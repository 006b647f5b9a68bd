/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Drains a netlink socket that hears many namespaces, until standard input ends. Then it prints
 * each one's ID (-1 for the socket's own) and when its last message came, in nanoseconds of
 * CLOCK_MONOTONIC: first without the changes of mcprd's alternates, and then with them.
 *
 * The kernel wakes a listener while it holds the routing lock, so one that is woken for each
 * message slows the routers that it watches. This one rests between reads, for a hundredth of the
 * time since the first message. That can only make a figure longer, and by that much.
 *
 * usage: watch DESCRIPTOR
 */
#include <inttypes.h>
#include <poll.h>
#include <stdbool.h>
#include <stdio.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

#include "base/array.h"
#include "base/clock.h"
#include "daemon/route.h"

enum {
    BATCH = 256,
    HEAD_BYTES = 96, /* of a message, which hold a route's metric */
    REST_FRACTION = 100,
    SHORTEST_REST_NS = 100000, /* timers are no finer */
    LONGEST_REST_NS = 1000000,
};

struct times {
    ARRAY(uint64_t) last_ns, last_of_all_ns; /* [namespace's ID + 1] */
};

static int namespace_of(const struct msghdr *message)
{
    const struct cmsghdr *control = CMSG_FIRSTHDR(message);
    int id = -1;

    if (control && control->cmsg_type == NETLINK_LISTEN_ALL_NSID)
        memcpy(&id, CMSG_DATA(control), sizeof(id));
    return id;
}

static bool is_alternate(const struct nlmsghdr *message, int length)
{
    const struct rtmsg *route = NLMSG_DATA(message);

    if ((message->nlmsg_type != RTM_NEWROUTE && message->nlmsg_type != RTM_DELROUTE) ||
        route->rtm_protocol != KERNEL_PROTOCOL)
        return false;
    length -= NLMSG_SPACE(sizeof(*route));
    for (const struct rtattr *at = RTM_RTA(route); RTA_OK(at, length); at = RTA_NEXT(at, length))
        if (at->rta_type == RTA_PRIORITY)
            return *(const uint32_t *)RTA_DATA(at) == ALTERNATE_METRIC;
    return false;
}

/* Returns whether there may be more. */
static bool read_batch(int fd, struct times *times)
{
    static struct mmsghdr messages[BATCH];
    static _Alignas(struct cmsghdr) char controls[BATCH][CMSG_SPACE(sizeof(int))];
    static struct nlmsghdr heads[BATCH][HEAD_BYTES / sizeof(struct nlmsghdr)];
    static struct iovec vectors[BATCH];

    for (int i = 0; i < BATCH; i++) {
        vectors[i] = (struct iovec){heads[i], sizeof(heads[i])};
        messages[i].msg_hdr = (struct msghdr){.msg_iov = &vectors[i],
                                              .msg_iovlen = 1,
                                              .msg_control = controls[i],
                                              .msg_controllen = sizeof(controls[i])};
    }

    int count = recvmmsg(fd, messages, BATCH, MSG_DONTWAIT, NULL);
    uint64_t now_ns = clock_ns();
    for (int i = 0; i < count; i++) {
        size_t at = namespace_of(&messages[i].msg_hdr) + 1;

        ARRAY_EXTEND(times->last_ns, at + 1);
        ARRAY_EXTEND(times->last_of_all_ns, at + 1);
        times->last_of_all_ns.items[at] = now_ns;
        if (!is_alternate(heads[i], (int)messages[i].msg_len))
            times->last_ns.items[at] = now_ns;
    }
    return count == BATCH;
}

static void rest(uint64_t since_ns)
{
    uint64_t rest_ns = MIN((clock_ns() - since_ns) / REST_FRACTION, LONGEST_REST_NS);

    if (rest_ns >= SHORTEST_REST_NS)
        nanosleep(&(struct timespec){.tv_nsec = (long)rest_ns}, NULL);
}

int main(int argc, char **argv)
{
    if (argc != 2)
        return 2;

    struct pollfd inputs[] = {{STDIN_FILENO, POLLIN, 0},
                              {(int)strtol(argv[1], NULL, 10), POLLIN, 0}};
    struct times times = {0};
    uint64_t first_ns = 0;

    puts("ready");
    fflush(stdout);
    while (!inputs[0].revents && poll(inputs, LENGTH_OF(inputs), -1) > 0) {
        first_ns = first_ns ? first_ns : clock_ns();
        while (read_batch(inputs[1].fd, &times))
            continue;
        rest(first_ns);
    }
    for (size_t at = 0; at < times.last_ns.count; at++)
        if (times.last_of_all_ns.items[at])
            printf("%d %" PRIu64 " %" PRIu64 "\n", (int)at - 1, times.last_ns.items[at],
                   times.last_of_all_ns.items[at]);
    free(times.last_of_all_ns.items);
    free(times.last_ns.items);
    return 0;
}
