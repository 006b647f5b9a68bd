"""Failing a link, and timing what the kernels then hear from their daemons."""
import contextlib
import itertools
import socket
import struct
import subprocess
import time
from pathlib import Path
from typing import Iterable

from mcpr_lab.link import Link
from mcpr_lab.sandbox import Namespace

_SOL_NETLINK, _ADD_MEMBERSHIP, _NO_ENOBUFS, _SO_RCVBUFFORCE = 270, 1, 5, 33
_IPV4_ROUTES, _NEXTHOPS = 7, 32
_RTM_NEWLINK, _REQUEST, _IFF_UP, _IFLA_GROUP = 16, 1, 1, 27
_GROUPS = itertools.count(1)
_PAUSE_S = 0.1


def _netlink(node: Namespace) -> socket.socket:
    return node.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE)


def _link_request(index: int, group: int, cleared_flags: int) -> bytes:
    """Puts a link into the group or, for index 0, addresses all its links."""
    return struct.pack("IHHIIBxHiIIHHI", 40, _RTM_NEWLINK, _REQUEST, 0, 0, 0, 0, index, 0,
                       cleared_flags, 8, _IFLA_GROUP, group)


class Watcher:
    """For a `with` block. Afterwards `ms` has each node's last route or nexthop change."""

    def __init__(self, programs: Path, nodes: Iterable[Namespace]) -> None:
        self.ms: dict[str, float] = {}
        self._sockets = {node.name: _netlink(node) for node in nodes}
        for listener in self._sockets.values():
            listener.bind((0, 0))
            listener.setsockopt(_SOL_NETLINK, _NO_ENOBUFS, 1)
            with contextlib.suppress(PermissionError):
                listener.setsockopt(socket.SOL_SOCKET, _SO_RCVBUFFORCE, 128 << 20)
            for group in (_IPV4_ROUTES, _NEXTHOPS):
                listener.setsockopt(_SOL_NETLINK, _ADD_MEMBERSHIP, group)
        descriptors = [listener.fileno() for listener in self._sockets.values()]
        self._process = subprocess.Popen(
            [programs / "bench/speed/watch", *map(str, descriptors)], pass_fds=descriptors,
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        assert self._process.stdout and self._process.stdout.readline() == "ready\n"
        self._began_ns = time.monotonic_ns()

    def fail(self, links: list[Link]) -> None:
        """Sets the near ends, all in one node, down. The clock starts just before the request.

        One request for a group of links holds the kernel's lock throughout, so that they fail at
        once, as a router's do. One by one, each would queue behind the reactions to the last.
        """
        group = next(_GROUPS)
        with _netlink(links[0].near) as request:
            for link in links:
                request.send(_link_request(link.port.index, group, 0))
            time.sleep(_PAUSE_S)
            self._began_ns = time.monotonic_ns()
            request.send(_link_request(0, group, _IFF_UP))

    def __enter__(self) -> "Watcher":
        return self

    def __exit__(self, *_: object) -> None:
        lines = self._process.communicate("")[0].splitlines()
        for (name, listener), line in zip(self._sockets.items(), lines):
            count, last_ns = map(int, line.split())
            self.ms[name] = (last_ns - self._began_ns) / 1e6 if count else 0
            listener.close()
