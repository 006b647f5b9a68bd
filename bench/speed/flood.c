/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Sends the frame on its standard input through bound packet sockets, which take turns. For each
 * round it prints a line with the seconds that each took. Over veth the kernel forwards a frame
 * before the call returns. A turn is short, so all of a round's turns meet the machine alike.
 *
 * usage: flood ROUNDS FRAMES-PER-TURN DESCRIPTOR...
 */
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>

#include "base/clock.h"

enum {
    BATCH = 100
};

static double take_turn(int fd, struct mmsghdr *batch, long frames)
{
    uint64_t began_ns = clock_ns();

    for (; frames > 0; frames -= BATCH) {
        if (sendmmsg(fd, batch, BATCH, 0) != BATCH) {
            perror("flood");
            exit(1);
        }
    }
    return (double)(clock_ns() - began_ns) / 1e9;
}

int main(int argc, char **argv)
{
    static char frame[1514];
    struct iovec part = {frame, fread(frame, 1, sizeof(frame), stdin)};
    struct mmsghdr batch[BATCH];

    if (argc < 4)
        return 2;
    for (int i = 0; i < BATCH; i++)
        batch[i] = (struct mmsghdr){.msg_hdr = {.msg_iov = &part, .msg_iovlen = 1}};

    long frames = strtol(argv[2], NULL, 10);
    for (long rounds = strtol(argv[1], NULL, 10); rounds > 0; rounds--)
        for (int i = 3; i < argc; i++)
            printf("%.9f%c", take_turn((int)strtol(argv[i], NULL, 10), batch, frames),
                   i + 1 < argc ? ' ' : '\n');
    return 0;
}
