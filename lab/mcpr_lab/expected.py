"""The routes that a network should have, by a shortest-path computation of the lab's own.

A router carries a substrate's transit traffic only if it runs that substrate; any router may be
the last hop; and where a substrate has no path, a packet follows substrate 0. The other substrates
keep off links that are costed out, and go only to a prefix's best announcers. Does no I/O.
"""
import heapq
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Mapping, Sequence

from .plan import Substrate
from .topology import DEFAULT_METRIC, Node, Port

_MAX_METRIC = 2**24 - 2

Hop = tuple[Port, Port]  # out of one router and into the next
Origins = frozenset[tuple[Node, int]]  # who announces a prefix, and with what metric


@dataclass
class Situation:
    routers: set[Node]  # whose daemon runs
    with_carrier: set[Port]
    silent: set[Port] = field(default_factory=set)  # nothing leaves through these
    overloaded: set[Node] = field(default_factory=set)
    members: Mapping[int, set[Node]] = field(default_factory=dict)  # by substrate, from 1

    def carries(self, port: Port) -> bool:
        return port in self.with_carrier and not {port, port.peer} & self.silent


class Expected:
    def __init__(self, situation: Situation, substrates: Sequence[Substrate]) -> None:
        self.situation = situation
        self.substrates = substrates
        self._hops = [(out, into) for node in situation.routers for out in node.ports
                      for into in out.neighbors if into.node in situation.routers
                      and situation.carries(out) and situation.carries(into)]
        self._arriving = [self._weigh(substrate) for substrate in substrates]
        self._trees: dict[tuple[int, Origins], dict[Node, set[Hop]]] = {}
        self._lengths: dict[tuple[int, Origins, Node], set[int]] = {}

    def members(self, index: int) -> set[Node]:
        return self.situation.members.get(index, set()) if index else self.situation.routers

    def _is_costed_out(self, out: Port, into: Port) -> bool:
        """Routers cannot tell parallel ways back apart, so the best one counts."""
        return out.metric >= _MAX_METRIC or (into.metric >= _MAX_METRIC and all(
            back.metric >= _MAX_METRIC for back, home in self._hops
            if back.node is into.node and home.node is out.node
            and (back is into or "lan" not in (back.peer.node.role, into.peer.node.role))))

    def _weigh(self, substrate: Substrate) -> dict[Node, list[tuple[Hop, int]]]:
        arriving = defaultdict(list)
        for out, into in self._hops:
            weight = substrate.weight(out, into)
            if substrate.index and self._is_costed_out(out, into):
                continue
            if weight is not None and out.node in self.members(substrate.index):
                arriving[into.node].append(((out, into), weight))
        return arriving

    def prefixes(self, family: int) -> dict[str, Origins]:
        found = defaultdict(set)
        for node in self.situation.routers:
            found[node.prefix(family)].add((node, DEFAULT_METRIC))
            for port in node.ports:
                if port.prefixes and port in self.situation.with_carrier:
                    found[port.prefixes[family]].add((node, port.metric))
        return {prefix: frozenset(origins) for prefix, origins in found.items()}

    def outbid_by_the_dead(self, prefixes: Mapping[str, Origins]) -> set[str]:
        """The subnets for which a stopped router's LSP may still hold the least metric. Until that
        expires, the other substrates leave them to substrate 0."""
        return {prefix for node in self.situation.routers for port in node.ports
                for other in port.neighbors if other.node not in self.situation.routers
                for prefix in other.prefixes.values()
                if all(other.metric < metric for _, metric in prefixes.get(prefix, ()))}

    def next_hops(self, index: int, origins: Origins) -> Mapping[Node, set[Hop]]:
        """For each router that has a path to a prefix within the substrate, and is no origin."""
        if (index, origins) not in self._trees:
            self._trees[index, origins] = self._search_backwards(index, origins)
        return self._trees[index, origins]

    def _search_backwards(self, index: int, origins: Origins) -> dict[Node, set[Hop]]:
        """Dijkstra from the prefix. An overloaded router is entered only for its own prefix."""
        least = min((metric for _, metric in origins), default=0)
        own = {node: metric for node, metric in origins if index == 0 or metric == least}
        distance = dict(own)
        hops: dict[Node, set[Hop]] = {}
        queue = sorted((metric, node.number, node) for node, metric in own.items())
        while queue:
            reached, _, node = heapq.heappop(queue)
            if node in self.situation.overloaded:
                if reached != own.get(node):
                    continue
            elif reached > distance[node]:
                continue
            for hop, weight in self._arriving[index].get(node, []):
                tail, total = hop[0].node, reached + weight
                if tail not in distance or total < distance[tail]:
                    distance[tail], hops[tail] = total, set()
                    heapq.heappush(queue, (total, tail.number, tail))
                if total == distance[tail]:
                    hops.setdefault(tail, set()).add(hop)
        return {node: found for node, found in hops.items() if node not in own}

    def lengths(self, index: int, origins: Origins, node: Node) -> set[int]:
        """The hop counts that a packet can have from `node` to the prefix; none if it is lost."""
        if any(node is origin for origin, _ in origins):
            return {0}
        key = index, origins, node
        if key not in self._lengths:
            hops = self.next_hops(index, origins).get(node) or self.next_hops(0, origins).get(node)
            self._lengths[key] = {1 + rest for _, into in hops or ()
                                  for rest in self.lengths(index, origins, into.node)}
        return self._lengths[key]
