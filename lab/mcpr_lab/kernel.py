"""What a node's kernel holds and does, asked of the kernel itself and never of a daemon."""
import fcntl
import ipaddress
import json
import socket
import struct
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any, Iterable, Mapping

from .sandbox import Namespace

MAIN_TABLE = 254
UNICAST = 1

_LOCAL_TABLE = 255
_BOOT = 3  # the protocol that ip(8) leaves unsaid
_MCPRD, _ROUTE_METRIC = 77, 2048
_SIOCGIFFLAGS = 0x8913
_IFF_UP = 1


@dataclass(frozen=True)
class NextHop:
    interface: str
    via: str | None


NextHops = frozenset[NextHop]


@dataclass(frozen=True)
class Route:
    table: int
    prefix: str  # always with a length
    type: int  # RTN_*: 1 is unicast
    protocol: int  # RTPROT_*: 2 is the kernel, 187 is IS-IS
    metric: int
    next_hops: NextHops  # those that carry traffic now
    backups: NextHops  # those that take over if the others lose their links

    @property
    def interfaces(self) -> set[str]:
        return {hop.interface for hop in self.next_hops}


@dataclass(frozen=True)
class Flow:
    source: str  # addresses
    destination: str
    source_port: int = 20000  # outside every default band and share: substrate 0
    destination_port: int = 20000
    protocol: str = "tcp"


@dataclass(frozen=True)
class Counters:
    sent_bytes: int
    sent_packets: int
    received_bytes: int
    received_packets: int


def _next_hop(entry: Mapping[str, Any]) -> NextHop:
    return NextHop(entry["dev"], entry.get("gateway") or entry.get("via", {}).get("host"))


def _resolve(objects: list[Any], buckets: list[Any]) -> dict[int, tuple[NextHops, NextHops]]:
    """For each nexthop object: the next hops in use, and the backups."""
    single = {entry["id"]: _next_hop(entry) for entry in objects if "dev" in entry}
    in_buckets = defaultdict(set)
    for entry in buckets:
        in_buckets[entry["id"]].add(entry["bucket"]["nhid"])
    resolved = {}
    for entry in objects:
        members = {member["id"] for member in entry.get("group", [entry])} & single.keys()
        used = members & in_buckets.get(entry["id"], members)
        resolved[entry["id"]] = (frozenset(single[member] for member in used),
                                 frozenset(single[member] for member in members - used))
    return resolved


def _route(entry: Mapping[str, Any], objects: Mapping[int, tuple[NextHops, NextHops]]) -> Route:
    family = 6 if "pref" in entry else 4
    prefix = entry["dst"].replace("default", "0.0.0.0/0" if family == 4 else "::/0")
    if "/" not in prefix:
        prefix += "/32" if family == 4 else "/128"
    used, backups = objects.get(entry.get("nhid", 0)) or (
        frozenset(_next_hop(hop) for hop in entry.get("nexthops", [entry])
                  if "dev" in hop and "dead" not in hop.get("flags", [])), frozenset[NextHop]())
    return Route(int(entry.get("table", MAIN_TABLE)), prefix, int(entry.get("type", UNICAST)),
                 int(entry.get("protocol", _BOOT)), entry.get("metric", 0), used, backups)


def _with_alternates(found: list[Route]) -> list[Route]:
    """An alternate of mcprd is a second route, one metric behind. It becomes the first's backup."""
    ours = {(route.table, route.prefix, route.metric): route for route in found
            if route.protocol == _MCPRD}
    merged = []
    for route in found:
        before, behind = (ours.get((route.table, route.prefix, route.metric + step))
                          if route.protocol == _MCPRD else None for step in (-1, 1))
        if behind and route.metric == _ROUTE_METRIC and route.type == UNICAST:
            route = (replace(route, backups=behind.next_hops) if route.next_hops else
                     replace(route, next_hops=behind.next_hops))
        if not before:
            merged.append(route)
    return merged


def routes(node: Namespace, family: int | None = 4, table: int | None = None) -> list[Route]:
    """The routes of one table, or of all but the local one. None means both families."""
    dumps = node.run("ip", "-json", "-Numeric", "-batch", "-",
                     input="route show table all\nnexthop show\nnexthop bucket show\n").stdout
    entries, objects, buckets = map(json.loads, dumps.splitlines())
    resolved = _resolve(objects, buckets)
    found = _with_alternates([_route(entry, resolved) for entry in entries])
    return [route for route in found if family in (None, 6 if ":" in route.prefix else 4)
            and (route.table != _LOCAL_TABLE if table is None else route.table == table)]


def next_hop(node: Namespace, flow: Flow, arrived_on: str | None = None) -> NextHop | None:
    """Where the node sends a flow: its own, or one that came in on an interface.

    Among equal-cost IPv6 next hops, the kernel may name another than a forwarded packet takes.
    """
    family = ipaddress.ip_address(flow.destination).version
    words = ["route", "get", flow.destination, "from", flow.source, "ipproto", flow.protocol,
             "sport", flow.source_port, "dport", flow.destination_port]
    if arrived_on:
        words += ["iif", arrived_on]
    answer = node.ip(f"-{family}", *words, check=False)
    return _next_hop(answer[0]) if answer and "dev" in answer[0] else None


def counters(node: Namespace) -> dict[str, Counters]:
    return {entry["ifname"]: Counters(*(entry["stats64"][way][unit] for way in ("tx", "rx")
                                        for unit in ("bytes", "packets")))
            for entry in node.ip("-statistics", "link", "show")}


def are_up(node: Namespace, interfaces: Iterable[str]) -> list[bool]:
    """Administratively. A veth has its carrier exactly while both ends are up."""
    def ask(endpoint: socket.socket, name: str) -> bool:
        try:
            answer = fcntl.ioctl(endpoint, _SIOCGIFFLAGS, struct.pack("16s24x", name.encode()))
        except OSError:
            return False  # deleted or renamed
        return bool(struct.unpack_from("H", answer, 16)[0] & _IFF_UP)
    with node.socket() as endpoint:
        return [ask(endpoint, name) for name in interfaces]
