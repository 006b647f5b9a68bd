"""Failing a link, and timing what the kernels then hear from their daemons."""
import contextlib
import fcntl
import itertools
import os
import socket
import struct
import subprocess
import time
from pathlib import Path
from typing import Iterable

from mcpr_lab.link import Link
from mcpr_lab.sandbox import Namespace

_SOL_NETLINK, _ADD_MEMBERSHIP, _NO_ENOBUFS, _LISTEN_ALL_NSID = 270, 1, 5, 8
_SO_RCVBUFFORCE, _SIOCGSKNS = 33, 0x894c
_RTM_NEWNSID, _RTM_GETNSID, _ACK, _NETNSA_NSID, _NETNSA_FD = 88, 90, 4, 1, 3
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


def _namespace_id(listener: socket.socket, node: Namespace) -> int:
    """What the listener's namespace calls the node's. It gives it an ID unless it has one."""
    with _netlink(node) as inside:
        descriptor = fcntl.ioctl(inside, _SIOCGSKNS)
    for kind, flags in ((_RTM_NEWNSID, _REQUEST | _ACK), (_RTM_GETNSID, _REQUEST)):
        listener.send(struct.pack("IHHII4xHHIHHi", 36, kind, flags, 0, 0, 8, _NETNSA_FD,
                                  descriptor, 8, _NETNSA_NSID, -1))
        answer = listener.recv(4096)
    os.close(descriptor)
    kind, attribute, identifier = struct.unpack_from("4xH16xHi", answer)
    if (kind, attribute) != (_RTM_NEWNSID, _NETNSA_NSID) or identifier < 0:
        raise OSError(f"the kernel gave no ID to the namespace of {node.name}")
    return int(identifier)


class Watcher:
    """For a `with` block. Afterwards `ms` has each node's last route or nexthop change.
    That leaves out mcprd's alternates, which carry no traffic; `ms_with_alternates` has them too.

    For each change the kernel goes through the listeners of all namespaces, under its routing
    lock. So one socket hears all the nodes.
    """

    def __init__(self, programs: Path, nodes: Iterable[Namespace]) -> None:
        first, *others = nodes
        self.ms = {node.name: 0.0 for node in (first, *others)}
        self.ms_with_alternates = dict(self.ms)
        with _netlink(first) as listener:
            listener.bind((0, 0))
            self._names = {_namespace_id(listener, node): node.name for node in others}
            self._names[-1] = first.name
            for option in (_NO_ENOBUFS, _LISTEN_ALL_NSID):
                listener.setsockopt(_SOL_NETLINK, option, 1)
            with contextlib.suppress(PermissionError):
                listener.setsockopt(socket.SOL_SOCKET, _SO_RCVBUFFORCE, 512 << 20)
            for group in (_IPV4_ROUTES, _NEXTHOPS):
                listener.setsockopt(_SOL_NETLINK, _ADD_MEMBERSHIP, group)
            self._process = subprocess.Popen(
                [programs / "bench/speed/watch", str(listener.fileno())], text=True,
                pass_fds=[listener.fileno()], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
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

    def __exit__(self, failure: object, *_: object) -> None:
        for line in self._process.communicate("")[0].splitlines():
            identifier, *last_ns = map(int, line.split())
            for times, moment_ns in zip((self.ms, self.ms_with_alternates), last_ns):
                if identifier in self._names and moment_ns:
                    times[self._names[identifier]] = (moment_ns - self._began_ns) / 1e6
        if not failure and not any(self.ms.values()):
            raise RuntimeError("no change of a route or nexthop was heard, so none was timed")
