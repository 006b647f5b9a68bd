"""Judges a running lab: kernel tables against expected.py, and then real packets.

The daemons are asked only which substrates they run, and in which tables.
"""
import contextlib
import itertools
import select
import time
from dataclasses import dataclass, field
from typing import Callable, Iterable, Iterator, Mapping, TypeVar

from . import datagrams, kernel
from .errors import LabError
from .expected import Expected, Hop, Origins, Situation
from .kernel import MAIN_TABLE, UNICAST, Route
from .lab import Lab
from .plan import Substrate
from .router import Mcprd, Router
from .topology import Node
from .waiting import in_parallel, wait_until

T = TypeVar("T")

_AT_ONCE = 8
_FROM_KERNEL = 2
_ATTEMPTS = 3  # the first packets to a neighbour wait for ARP, and a short queue may drop them


@dataclass
class Verdict:
    routers: int = 0
    substrates: int = 0
    routes: int = 0  # compared
    flows: int = 0  # sent: ordered pairs, times substrates and families
    problems: list[str] = field(default_factory=list)

    def require(self) -> "Verdict":
        if self.problems:
            more = "; and more" if len(self.problems) > 3 else ""
            raise LabError("; ".join(self.problems[:3]) + more)
        return self


def verify(lab: Lab, packets: bool = True, hasty: bool = False) -> Verdict:
    """The lab as it is now, faults included. If `hasty`, it stops soon after a first problem."""
    lab.check()
    substrates = lab.substrates()
    running = [router for router in lab.routers
               if not router.programs or router.running and not router.frozen]
    verdict = Verdict(len(running), len(substrates))

    def survey(ask: Callable[[Router], T]) -> Iterator[tuple[Router, T]]:
        for first in range(0, len(running), _AT_ONCE):
            if not (hasty and verdict.problems):
                some = running[first:first + _AT_ONCE]
                yield from zip(some, in_parallel(ask, some))

    tables = {router.node: found
              for router, found in survey(lambda router: _tables(router, substrates, verdict))}
    expected = Expected(_situation(lab, running, tables), substrates)
    prefixes: dict[str, Origins] = {}
    for family in lab.settings.families:
        prefixes |= dict.fromkeys(lab.topology.prefixes(family), frozenset())
        prefixes |= expected.prefixes(family)
    for router, dump in survey(lambda router: kernel.routes(router, None)):
        _check_tables(router, dump, tables[router.node], expected, prefixes, verdict)
    for family, substrate in itertools.product(lab.settings.families, substrates):
        if packets and not (hasty and verdict.problems):
            _check_packets(lab, expected, substrate, family, verdict)
    return verdict


def wait_until_converged(lab: Lab, timeout: float = 90, packets: bool = False) -> Verdict:
    """Until every kernel table is right and, if asked, all packets arrive."""
    def converged() -> Verdict:
        lab.check()
        lab.generator.require_settled()
        verdict = verify(lab, packets, hasty=True).require()
        lab.generator.require_settled()
        return verdict
    return wait_until(converged, "the right routes", timeout)


def _tables(router: Router, substrates: list[Substrate], verdict: Verdict) -> dict[int, int]:
    """By substrate. A router may lack one only by declining it."""
    tables = {0: MAIN_TABLE}
    if isinstance(router, Mcprd) and len(substrates) > 1:
        rows = {row["index"]: row for row in router.show("substrates")}
        for index in range(1, len(substrates)):
            state = rows[index]["state"] if index in rows else "missing"
            if state == "active":
                tables[index] = rows[index]["table"]
            elif state != "declined":
                verdict.problems.append(f"{router.name}: substrate {index} is {state}")
    return tables


def _situation(lab: Lab, running: list[Router],
               tables: Mapping[Node, Mapping[int, int]]) -> Situation:
    nodes = lab.topology.nodes.values()
    up = {port for node in nodes for port in itertools.compress(
        node.ports, kernel.are_up(lab[node.name], (end.interface for end in node.ports)))}
    return Situation(
        routers=set(tables),
        with_carrier={port for port in up if port.peer in up},
        silent={port for node in nodes for port in node.ports
                if lab.link_at(port).lost_share == 1},
        overloaded={router.node for router in running if router.overloaded},
        members={index: {node for node in tables if index in tables[node]}
                 for index in set().union(*tables.values())})


def _check_tables(router: Router, dump: list[Route], tables: Mapping[int, int], expected: Expected,
                  prefixes: Mapping[str, Origins], verdict: Verdict) -> None:
    node = router.node
    best = {(route.table, route.prefix): route
            for route in sorted(dump, key=lambda route: -route.metric)
            if route.type == UNICAST and route.protocol != _FROM_KERNEL}
    own = {node.prefix(4), node.prefix(6),
           *(prefix for port in node.ports for prefix in port.prefixes.values())}
    # FRR 8.4 does not put a next hop back into its kernel group after a short link flap.
    may_omit = router.kind == "frr"
    outbid = expected.outbid_by_the_dead(prefixes)
    for (index, table), (prefix, origins) in itertools.product(tables.items(), prefixes.items()):
        if prefix in own:
            continue
        wanted = expected.next_hops(index, origins).get(node, set())
        found = _hops_of(node, best.get((table, prefix)))
        if index and not found and prefix in outbid:
            continue
        verdict.routes += bool(wanted)
        if found != wanted and not (may_omit and found and found <= wanted):
            verdict.problems.append(f"{node.name}: substrate {index} sends {prefix} "
                                    f"{_describe(found)}, and should send it {_describe(wanted)}")


def _hops_of(node: Node, route: Route | None) -> set[Hop | str]:
    ports = {port.interface: port for port in node.ports}
    found: set[Hop | str] = set()
    for hop in route.next_hops if route else ():
        out = ports.get(hop.interface)
        into = out and out.toward(hop.via or "")
        found.add((out, into) if out and into else f"{hop.via} ({hop.interface})")
    return found


def _describe(hops: Iterable[Hop | str]) -> str:
    names = sorted(hop if isinstance(hop, str) else f"{hop[1].node.name} ({hop[0].interface})"
                   for hop in hops)
    return "to " + " and ".join(names) if names else "nowhere"


def _wanted_lengths(lab: Lab, expected: Expected, index: int,
                    family: int) -> dict[tuple[Node, Node], set[int]]:
    """For each ordered pair of routers and hosts that is connected: its possible hop counts."""
    situation = expected.situation
    prefixes = expected.prefixes(family)
    ends: dict[Node, tuple[Node, Origins]] = {
        node: (node, prefixes[node.prefix(family)]) for node in situation.routers}
    for host in lab.topology.with_role("host"):
        port, gateway = host.ports[0], host.ports[0].neighbors[0]
        if situation.carries(port) and situation.carries(gateway) and gateway.node in ends:
            ends[host] = gateway.node, prefixes[host.prefix(family)]
    wanted = {}
    for source, (first, _) in ends.items():
        for target, (_, origins) in ends.items():
            if source.prefix(family) != target.prefix(family):
                extra = (source.role == "host") + (target.role == "host")
                if lengths := expected.lengths(index, origins, first):
                    wanted[source, target] = {length + extra for length in lengths}
    return wanted


def _check_packets(lab: Lab, expected: Expected, substrate: Substrate, family: int,
                   verdict: Verdict) -> None:
    wanted = _wanted_lengths(lab, expected, substrate.index, family)
    arrived = _exchange(lab, list(wanted), substrate, expected.substrates[0], family)
    verdict.flows += len(wanted)
    for (source, target), lengths in wanted.items():
        length = arrived.get((source.number, target.number))
        if length not in lengths:
            outcome = ("is lost" if length is None else
                       f"takes {length} hops, not {' or '.join(map(str, sorted(lengths)))}")
            verdict.problems.append(f"substrate {substrate.index}: an IPv{family} packet from "
                                    f"{source.name} to {target.name} {outcome}")


def _exchange(lab: Lab, pairs: list[tuple[Node, Node]], substrate: Substrate, plain: Substrate,
              family: int) -> dict[tuple[int, int], int]:
    """Hop counts by node numbers. Like a request and its reply, one direction of each pair has
    the substrate's port as its destination and the other as its source."""
    arrived: dict[tuple[int, int], int] = {}
    with contextlib.ExitStack() as stack:
        sockets, addresses, receivers, poller = {}, {}, {}, select.poll()
        for node in {node for pair in pairs for node in pair}:
            for in_band, selector in ((False, plain), (True, substrate)):
                endpoint = stack.enter_context(datagrams.open_endpoint(lab[node.name], family))
                port = selector.bind(endpoint, node.address(family))
                sockets[node, in_band] = endpoint
                addresses[node, in_band] = node.address(family), port
                receivers[endpoint.fileno()] = endpoint, node.number
                poller.register(endpoint, select.POLLIN)

        def collect(wait_ms: float) -> None:
            for descriptor, _ in poller.poll(wait_ms):
                endpoint, target = receivers[descriptor]
                for source, length in datagrams.drain(endpoint):
                    arrived[source, target] = length

        for _ in range(_ATTEMPTS):
            for count, (source, target) in enumerate(pairs):
                if (source.number, target.number) not in arrived:
                    reply = source.number > target.number
                    datagrams.send(sockets[source, reply], source.number,
                                   addresses[target, not reply])
                    if count % 128 == 127:
                        collect(0)
            deadline = time.monotonic() + 0.4
            while len(arrived) < len(pairs) and time.monotonic() < deadline:
                collect(50)
    return arrived
