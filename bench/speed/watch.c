/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Drains a netlink socket that hears many namespaces, until standard input ends. Then it prints
 * each one's ID (-1 for the socket's own) and when its last message came, in nanoseconds of
 * CLOCK_MONOTONIC.
 *
 * The kernel wakes a listener while it holds the routing lock, so one that is woken for each
 * message slows the routers that it watches. This one rests between reads, for a hundredth of the
 * time since the first message. That can only make a figure longer, and by that much.
 *
 * usage: watch DESCRIPTOR
 */
#include <inttypes.h>
#include <linux/netlink.h>
#include <poll.h>
#include <stdbool.h>
#include <stdio.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

#include "base/array.h"
#include "base/clock.h"

enum {
    BATCH = 256,
    REST_FRACTION = 100,
    SHORTEST_REST_NS = 100000, /* timers are no finer */
    LONGEST_REST_NS = 1000000,
};

struct times {
    ARRAY(uint64_t) last_ns; /* [namespace's ID + 1] */
};

static int namespace_of(const struct msghdr *message)
{
    const struct cmsghdr *control = CMSG_FIRSTHDR(message);
    int id = -1;

    if (control && control->cmsg_type == NETLINK_LISTEN_ALL_NSID)
        memcpy(&id, CMSG_DATA(control), sizeof(id));
    return id;
}

/* Returns whether there may be more. */
static bool read_batch(int fd, struct times *times)
{
    static struct mmsghdr messages[BATCH];
    static _Alignas(struct cmsghdr) char controls[BATCH][CMSG_SPACE(sizeof(int))];

    for (int i = 0; i < BATCH; i++)
        messages[i].msg_hdr =
            (struct msghdr){.msg_control = controls[i], .msg_controllen = sizeof(controls[i])};

    int count = recvmmsg(fd, messages, BATCH, MSG_DONTWAIT, NULL);
    uint64_t now_ns = clock_ns();
    for (int i = 0; i < count; i++) {
        size_t at = namespace_of(&messages[i].msg_hdr) + 1;

        ARRAY_EXTEND(times->last_ns, at + 1);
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
        if (times.last_ns.items[at])
            printf("%d %" PRIu64 "\n", (int)at - 1, times.last_ns.items[at]);
    free(times.last_ns.items);
    return 0;
}
