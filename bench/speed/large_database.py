"""One real router, fed the database of a large network by a scripted neighbour, under churn."""
import random
import time
from typing import Any

from mcpr_lab import Lab, RouterOptions, network_of, speaker, wait_until
from mcpr_lab.router import Mcprd

from . import contenders
from .figures import Bench

CHANGES_PER_S = 100
CHURN_S = 10
SUBSTRATES = 4
PROJECTED_SUBSTRATES = 32


class World:
    """Routers in a ring with random chords. Each has one prefix; the first is the neighbour."""

    def __init__(self, size: int, first: bytes, router: bytes) -> None:
        self.draw = random.Random(size)
        self.systems = [first] + [(0x1000000 + n).to_bytes(6, "big") for n in range(1, size)]
        self.router = router
        self.links: list[dict[int, int]] = [{} for _ in range(size)]
        self.sequence = 0
        self.digests = b""
        for a in range(size):
            for b in {(a + 1) % size, self.draw.randrange(size)} - {a}:
                self.links[a][b] = self.links[b][a] = self.draw.randint(1, 100)

    def name(self, number: int) -> str:
        return self.systems[number].hex(".", 2)

    def plan(self) -> dict[str, Any]:
        pairs = [("a", self.name(0))] + [(self.name(a), self.name(b))
                                         for a, links in enumerate(self.links) for b in links]
        return {"version": 1, "substrates": [{}] + [
            {"links": [{"source": a, "target": b, "weight": self.draw.randint(1, 100)}
                       for a, b in pairs]} for _ in range(SUBSTRATES - 1)]}

    def lsp(self, number: int, without: int = -1) -> bytes:
        self.sequence += 1
        links = [speaker.link_tlv(self.systems[other], metric)
                 for other, metric in self.links[number].items() if other != without]
        return speaker.lsp(self.systems[number], self.sequence, b"".join(links) + self.digests
                           + (speaker.link_tlv(self.router) if number == 0 else b"")
                           + speaker.prefix_tlv(f"100.64.{number >> 8}.{number & 255}/32"))


def _has_routes(router: Mcprd, size: int) -> bool:
    return all(row["routes"] >= size for row in router.show("substrates"))


def _stage_costs(router: Mcprd) -> dict[str, float]:
    """Of the last change, in microseconds."""
    workers = router.show("workers")
    return {"snapshot": router.show("status")["router"]["last_snapshot_us"],
            "paths, per substrate": sum(row["last_spf_us"] for row in workers) / SUBSTRATES,
            "table, per substrate": sum(row["last_kernel_us"] for row in workers) / SUBSTRATES}


def _single_changes(bench: Bench, router: Mcprd, peer: speaker.Peer, world: World,
                    label: str) -> None:
    totals, messages, stages = [], [], []
    for _ in range(3 * bench.trials):
        time.sleep(0.7)
        before = sum(row["kernel_messages"] for row in router.show("workers"))
        number = world.draw.randrange(1, len(world.systems))
        peer.send(world.lsp(number, without=min(world.links[number])))
        time.sleep(0.2)
        workers = router.show("workers")
        totals.append(max(row["last_convergence_us"] for row in workers) / 1000)
        messages.append(sum(row["kernel_messages"] for row in workers) - before)
        stages.append(_stage_costs(router))
        peer.send(world.lsp(number))
    bench.samples(f"{label}: one link change, from its LSP to the kernel", totals, "ms")
    bench.samples(f"{label}: its kernel messages", messages, "")
    serial, *parallel = (bench.samples(f"{label}: {stage}", [each[stage] for each in stages], "us")
                         for stage in stages[0])
    for cores in (2, 8, 32):
        bench.samples(f"{label}: PROJECTED for {PROJECTED_SUBSTRATES} substrates on {cores} cores",
                      [(serial + sum(parallel) * PROJECTED_SUBSTRATES / cores) / 1000], "ms")


def _churn(bench: Bench, router: Mcprd, peer: speaker.Peer, world: World, label: str) -> None:
    size = len(world.systems)
    began, cpu = time.monotonic(), contenders.usage(router)[1]
    for change in range(CHANGES_PER_S * CHURN_S // 2):
        number = world.draw.randrange(1, size)
        for half, without in enumerate((min(world.links[number]), -1)):
            time.sleep(max(0, began + (2 * change + half) / CHANGES_PER_S - time.monotonic()))
            peer.send(world.lsp(number, without))
    wait_until(lambda: _has_routes(router, size), "the routes after the churn")
    megabytes, seconds = contenders.usage(router)
    bench.samples(f"{label}: CPU at {CHANGES_PER_S} changes/s",
                  [100 * (seconds - cpu) / (time.monotonic() - began)], "% of a core")
    bench.samples(f"{label}: resident after the churn", [megabytes], "MB")
    time.sleep(CHURN_S)
    bench.samples(f"{label}: CPU when idle",
                  [100 * (contenders.usage(router)[1] - seconds) / CHURN_S], "% of a core")


def _feed(bench: Bench, size: int) -> None:
    label = f"{size:,} routers"
    with Lab.up(network_of(("peer", "a"), ("a", "b", {"bfd": True})), programs=bench.programs,
                routers={"peer": RouterOptions(kind="none")}, families=[4], start=False) as lab:
        router, peer = lab.mcprds[0], speaker.Peer(lab.link("peer", "a"), keep_frames=False)
        world = World(size, peer.system, peer.router)
        lab.write_plan(world.plan())
        router.configure(flags=["--plan", str(lab.plan_path)])
        lab.start()
        with peer:
            wait_until(lambda: len(router.neighbors()) == 2
                       and router.show("bfd")[0]["state"] == "up", "adjacencies and BFD")
            world.digests = speaker.tlv(250, bytes.fromhex(
                "024d4302" + "".join(row["digest"] for row in router.show("substrates")[1:])))
            lsps = [world.lsp(number) for number in range(size)]
            flaps = router.show("status")["isis"]["adjacency_changes"]
            began = time.monotonic()
            for number, pdu in enumerate(lsps):
                peer.send(pdu)
                if number % 32 == 31:
                    time.sleep(0.002)  # as mcprd paces its own flooding
            wait_until(lambda: _has_routes(router, size), "the routes", 120)
            bench.samples(f"{label}: from the first LSP to {SUBSTRATES} full tables",
                          [time.monotonic() - began], "s")
            _single_changes(bench, router, peer, world, label)
            _churn(bench, router, peer, world, label)
            bench.samples(f"{label}: adjacencies or BFD sessions that dropped",
                          [router.show("status")["isis"]["adjacency_changes"] - flaps], "")


def churn(bench: Bench) -> None:
    for size in (1000, 10000):
        _feed(bench, size)
