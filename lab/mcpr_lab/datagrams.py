"""UDP sockets in a node that tell how many routers each packet passed, and when it came."""
import socket
import struct
import sys
from typing import Iterator

from .sandbox import Namespace

_FIRST_TTL = 255
_IP_RECVTTL = 12
_SO_TIMESTAMPNS = 35
_TIMESPEC = struct.Struct("ll")


def open_endpoint(node: Namespace, family: int) -> socket.socket:
    endpoint = node.socket(socket.AF_INET if family == 4 else socket.AF_INET6)
    if family == 4:
        endpoint.setsockopt(socket.IPPROTO_IP, socket.IP_TTL, _FIRST_TTL)
        endpoint.setsockopt(socket.IPPROTO_IP, _IP_RECVTTL, 1)
    else:
        endpoint.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_UNICAST_HOPS, _FIRST_TTL)
        endpoint.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_RECVHOPLIMIT, 1)
    endpoint.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMPNS, 1)
    endpoint.setblocking(False)
    return endpoint


def send(endpoint: socket.socket, number: int, to: tuple[str, int]) -> None:
    try:
        endpoint.sendto(number.to_bytes(8, "big"), to)
    except OSError:
        pass  # with no route the packet is lost, and the receiver's count says so


def drain(endpoint: socket.socket) -> Iterator[tuple[int, int]]:
    """The number in each waiting packet, and the links that it crossed."""
    return ((number, links) for number, links, _ in drain_timed(endpoint))


def drain_timed(endpoint: socket.socket) -> Iterator[tuple[int, int, float]]:
    """The same, and when the kernel received it, by time.time()."""
    while True:
        try:
            data, (stamp, limit), _, _ = endpoint.recvmsg(8, 2 * socket.CMSG_SPACE(_TIMESPEC.size))
        except BlockingIOError:
            return
        ttl = int.from_bytes(limit[2], sys.byteorder)
        seconds, nanoseconds = _TIMESPEC.unpack(stamp[2])
        yield int.from_bytes(data, "big"), _FIRST_TTL - ttl + 1, seconds + nanoseconds / 1e9
