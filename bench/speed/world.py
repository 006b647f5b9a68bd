"""A large network that exists only as LSPs, and the next hops that it should give a real router."""
import heapq
import random
from typing import Any

from mcpr_lab import speaker

SUBSTRATES = 4
Cut = tuple[int, int]  # a router, and the neighbour that it no longer lists


def prefix(number: int) -> str:
    return f"100.64.{number >> 8}.{number & 255}/32"


class World:
    """Routers in a ring with random chords, each with one prefix. The first are the `doors`: the
    real router's neighbours, all equally near to it."""

    def __init__(self, size: int, doors: list[bytes], router: bytes) -> None:
        self.draw = random.Random(size)
        self.size, self.doors, self.router = size, len(doors), router
        self.systems = doors + [(0x1000000 + n).to_bytes(6, "big") for n in range(len(doors), size)]
        self.links: list[dict[int, list[int]]] = [{} for _ in range(size)]  # weights by substrate
        self.sequence = 0
        self.digests = b""
        ring = self.draw.sample(range(size), size)
        for a, following in zip(ring, ring[1:] + ring[:1]):
            for b in {following, self.draw.randrange(size)} - {a}:
                self.links[a][b], self.links[b][a] = (
                    [self.draw.randint(1, 100) for _ in range(SUBSTRATES)] for _ in range(2))

    def plan(self, router_name: str) -> dict[str, Any]:
        names = [system.hex(".", 2) for system in self.systems]
        return {"version": 1, "substrates": [{}] + [
            {"links": [{"source": router_name, "target": door, "weight": 10}
                       for door in names[:self.doors]]
             + [{"source": names[a], "target": names[b], "weight": weights[index]}
                for a, links in enumerate(self.links) for b, weights in links.items()]}
            for index in range(1, SUBSTRATES)]}

    def lsp(self, number: int, without: int = -1) -> bytes:
        self.sequence += 1
        links = [speaker.link_tlv(self.systems[other], weights[0])
                 for other, weights in self.links[number].items() if other != without]
        return speaker.lsp(self.systems[number], self.sequence, b"".join(links) + self.digests
                           + (speaker.link_tlv(self.router) if number < self.doors else b"")
                           + speaker.prefix_tlv(prefix(number)))

    def random_cut(self) -> Cut:
        number = self.draw.randrange(self.size)
        return number, self.draw.choice(list(self.links[number]))

    def first_hops(self, index: int, cut: Cut = (-1, -1)) -> list[set[int]]:
        """For each router, the doors on its shortest paths in this substrate."""
        distances: dict[int, int] = {}
        hops: list[set[int]] = [set() for _ in range(self.size)]
        heap = [(0, door, door) for door in range(self.doors)]
        while heap:
            distance, node, door = heapq.heappop(heap)
            if distances.setdefault(node, distance) < distance or door in hops[node]:
                continue
            hops[node].add(door)
            for other, weights in self.links[node].items():
                if other not in distances and cut not in ((node, other), (other, node)):
                    heapq.heappush(heap, (distance + weights[index], other, door))
        return hops
