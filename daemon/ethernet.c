/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "daemon/ethernet.h"

#include <arpa/inet.h>
#include <errno.h>
#include <linux/ethtool.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <linux/pkt_sched.h>
#include <linux/sockios.h>
#include <net/if.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "base/log.h"
#include "proto/isis/pdu.h"
#include "proto/wire.h"

enum {
    ETHERTYPE_JUMBO_LLC = 0x8870,
    BUFFER_BYTES = 4 << 20,
    /* A flood of frames must leave time for the timers. */
    FRAMES_PER_WAKE = 512,
};

static const uint8_t osi_llc[LLC_SIZE] = {0xfe, 0xfe, 0x03};
/*
 * We send to AllISs on a point-to-point link, and to AllL2ISs on a LAN. RFC 5309 section 4.1 lets a
 * point-to-point neighbour choose either, or AllL1ISs.
 */
static const uint64_t destinations[] = {0x09002b000005, 0x0180c2000015, 0x0180c2000014};

static void on_readable(struct ev_loop *loop, ev_io *watcher, int events)
{
    struct ethernet *ethernet = watcher->data;
    uint8_t frame[LLC_SIZE + HELLO_MAX_SIZE];

    (void)loop, (void)events;
    for (int i = 0; i < FRAMES_PER_WAKE; i++) {
        struct sockaddr_ll from = {0};
        ssize_t length = recvfrom(watcher->fd, frame, sizeof(frame), 0, (struct sockaddr *)&from,
                                  &(socklen_t){sizeof(from)});

        if (length < 0)
            return;
        /* ES-IS and CLNP share the LLC address. */
        if (length <= LLC_SIZE || memcmp(frame, osi_llc, LLC_SIZE) != 0 ||
            frame[LLC_SIZE] != PDU_DISCRIMINATOR || from.sll_pkttype >= PACKET_OTHERHOST)
            continue;
        ethernet->receive(ethernet->context, from.sll_ifindex,
                          read_uint(&(struct reader){from.sll_addr, ETH_ALEN, false}, ETH_ALEN),
                          frame + LLC_SIZE, (size_t)length - LLC_SIZE);
    }
}

bool ethernet_open(struct ethernet *ethernet, struct ev_loop *loop, ethernet_fn *receive,
                   void *context, struct error *error)
{
    static const uint16_t protocols[] = {ETH_P_802_2, ETHERTYPE_JUMBO_LLC};
    /* The forcing ones work for root only, and otherwise leave what the plain ones got. */
    static const int buffers[] = {SO_RCVBUF, SO_SNDBUF, SO_RCVBUFFORCE, SO_SNDBUFFORCE};

    *ethernet = (struct ethernet){.loop = loop, .receive = receive, .context = context};
    for (size_t i = 0; i < LENGTH_OF(protocols); i++) {
        int fd = socket(AF_PACKET, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, htons(protocols[i]));

        if (fd < 0)
            return error_set(
                error, "cannot open a packet socket: %s; mcprd needs CAP_NET_RAW and CAP_NET_ADMIN",
                strerror(errno));
        for (size_t j = 0; j < LENGTH_OF(buffers); j++)
            setsockopt(fd, SOL_SOCKET, buffers[j], &(int){BUFFER_BYTES}, sizeof(int));
        setsockopt(fd, SOL_SOCKET, SO_PRIORITY, &(int){TC_PRIO_CONTROL}, sizeof(int));
        ev_io_init(&ethernet->sockets[i], on_readable, fd, EV_READ);
        ethernet->sockets[i].data = ethernet;
        ev_io_start(loop, &ethernet->sockets[i]);
    }
    return true;
}

void ethernet_close(struct ethernet *ethernet)
{
    for (size_t i = 0; i < LENGTH_OF(ethernet->sockets); i++) {
        if (ev_is_active(&ethernet->sockets[i])) {
            ev_io_stop(ethernet->loop, &ethernet->sockets[i]);
            close(ethernet->sockets[i].fd);
        }
    }
}

void ethernet_listen(struct ethernet *ethernet, int ifindex, bool on)
{
    for (size_t i = 0; i < LENGTH_OF(destinations); i++) {
        struct packet_mreq request = {
            .mr_ifindex = ifindex, .mr_type = PACKET_MR_MULTICAST, .mr_alen = ETH_ALEN};

        store_uint(request.mr_address, destinations[i], ETH_ALEN);
        if (setsockopt(ethernet->sockets[0].fd, SOL_PACKET,
                       on ? PACKET_ADD_MEMBERSHIP : PACKET_DROP_MEMBERSHIP, &request,
                       sizeof(request)) < 0 &&
            on && errno != ENODEV && errno != EINVAL) /* gone, or no Ethernet: the caller says so */
            log_warning("interface %d cannot join IS-IS's multicast group: %s", ifindex,
                        strerror(errno));
    }
}

uint32_t ethernet_speed_mbps(const struct ethernet *ethernet, const char *name)
{
    struct ethtool_cmd settings = {.cmd = ETHTOOL_GSET};
    struct ifreq request = {.ifr_data = (void *)&settings};

    snprintf(request.ifr_name, sizeof(request.ifr_name), "%s", name);
    if (ioctl(ethernet->sockets[0].fd, SIOCETHTOOL, &request) < 0 ||
        ethtool_cmd_speed(&settings) == (uint32_t)SPEED_UNKNOWN)
        return 0;
    return ethtool_cmd_speed(&settings);
}

void ethernet_send(struct ethernet *ethernet, int ifindex, bool broadcast, const uint8_t *pdu,
                   size_t length)
{
    /* Given ETH_P_802_2, the kernel writes the length where the EtherType would be. */
    struct sockaddr_ll to = {
        .sll_family = AF_PACKET,
        .sll_protocol = htons(length > PDU_ETHERNET_SIZE ? ETHERTYPE_JUMBO_LLC : ETH_P_802_2),
        .sll_ifindex = ifindex,
        .sll_halen = ETH_ALEN,
    };
    struct iovec parts[] = {{(void *)osi_llc, LLC_SIZE}, {(void *)pdu, length}};
    struct msghdr message = {.msg_name = &to,
                             .msg_namelen = sizeof(to),
                             .msg_iov = parts,
                             .msg_iovlen = LENGTH_OF(parts)};

    store_uint(to.sll_addr, destinations[broadcast], ETH_ALEN);
    if (sendmsg(ethernet->sockets[0].fd, &message, 0) < 0) {
        ethernet->send_errors++;
        log_debug("cannot send on interface %d: %s", ifindex, strerror(errno));
    }
}
