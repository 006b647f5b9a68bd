"""One real router, fed the database of a large network by two scripted neighbours, under churn."""
import contextlib
import time
from dataclasses import dataclass

from mcpr_lab import Lab, RouterOptions, kernel, network_of, speaker, wait_until
from mcpr_lab.router import Mcprd

from . import contenders
from .figures import Bench
from .world import SUBSTRATES, Cut, World, prefix

CHANGES_PER_S = 100
CHURN_S = 10
PROJECTED_SUBSTRATES = 32
_DOORS = ("left", "right")


@dataclass
class Subject:
    label: str
    router: Mcprd
    peers: list[speaker.Peer]
    interfaces: list[str]  # the router's, towards them
    world: World

    def flood(self, pdu: bytes) -> None:
        """The second copy also acknowledges the one that the router passed on."""
        for peer in self.peers:
            peer.send(pdu)

    def kernel_messages(self) -> int:
        return sum(row["kernel_messages"] for row in self.router.show("workers"))

    def check_routes(self, cut: Cut = (-1, -1)) -> None:
        wanted = {(row["table"], prefix(number)): {self.interfaces[door] for door in doors}
                  for row in self.router.show("substrates")
                  for number, doors in enumerate(self.world.first_hops(row["index"], cut))}
        wait_until(lambda: wanted == {(route.table, route.prefix): route.interfaces
                                      for route in kernel.routes(self.router, None)
                                      if route.prefix.startswith("100.64.")}, "the right routes")


def _stage_costs(router: Mcprd) -> dict[str, float]:
    """Of the last change, in microseconds."""
    workers = router.show("workers")
    return {"snapshot": router.show("status")["router"]["last_snapshot_us"],
            "paths, per substrate": sum(row["last_spf_us"] for row in workers) / SUBSTRATES,
            "table, per substrate": sum(row["last_kernel_us"] for row in workers) / SUBSTRATES}


def _single_changes(bench: Bench, subject: Subject) -> None:
    """Only of links whose failure changes a next hop in substrate 0."""
    router, world, label = subject.router, subject.world, subject.label
    intact = world.first_hops(0)
    totals, messages, stages = [], [], []
    for _ in range(3 * bench.trials):
        cut = next(cut for cut in iter(world.random_cut, None)
                   if world.first_hops(0, cut) != intact)
        time.sleep(0.7)
        before = subject.kernel_messages()
        subject.flood(world.lsp(*cut))
        time.sleep(0.2)
        totals.append(max(row["last_convergence_us"] for row in router.show("workers")) / 1000)
        messages.append(subject.kernel_messages() - before)
        stages.append(_stage_costs(router))
        subject.check_routes(cut)
        subject.flood(world.lsp(cut[0]))
    bench.samples(f"{label}: one link change, from its LSP to the kernel", totals, "ms")
    bench.samples(f"{label}: its kernel messages", messages, "")
    serial, *parallel = (bench.samples(f"{label}: {stage}", [each[stage] for each in stages], "us")
                         for stage in stages[0])
    for cores in (2, 8, 32):
        bench.samples(f"{label}: PROJECTED for {PROJECTED_SUBSTRATES} substrates on {cores} cores",
                      [(serial + sum(parallel) * PROJECTED_SUBSTRATES / cores) / 1000], "ms")


def _churn(bench: Bench, subject: Subject) -> None:
    router, world, label = subject.router, subject.world, subject.label
    began, cpu = time.monotonic(), contenders.usage(router)[1]
    for change in range(CHANGES_PER_S * CHURN_S // 2):
        number, neighbor = world.random_cut()
        for half, without in enumerate((neighbor, -1)):
            time.sleep(max(0, began + (2 * change + half) / CHANGES_PER_S - time.monotonic()))
            subject.flood(world.lsp(number, without))
    megabytes, seconds = contenders.usage(router)
    bench.samples(f"{label}: CPU at {CHANGES_PER_S} changes/s",
                  [100 * (seconds - cpu) / (time.monotonic() - began)], "% of a core")
    bench.samples(f"{label}: resident after the churn", [megabytes], "MB")
    subject.check_routes()
    seconds = contenders.usage(router)[1]
    time.sleep(CHURN_S)
    bench.samples(f"{label}: CPU when idle",
                  [100 * (contenders.usage(router)[1] - seconds) / CHURN_S], "% of a core")


def _load(bench: Bench, subject: Subject) -> None:
    router, world = subject.router, subject.world
    world.digests = speaker.tlv(250, bytes.fromhex(
        "024d4302" + "".join(row["digest"] for row in router.show("substrates")[1:])))
    lsps = [world.lsp(number) for number in range(world.size)]
    began = time.monotonic()
    for number, pdu in enumerate(lsps):
        subject.flood(pdu)
        if number % 32 == 31:
            time.sleep(0.002)  # as mcprd paces its own flooding
    wait_until(lambda: all(row["routes"] >= world.size for row in router.show("substrates")),
               "the routes", 120)
    bench.samples(f"{subject.label}: from the first LSP to {SUBSTRATES} full tables",
                  [time.monotonic() - began], "s")
    subject.check_routes()


def _feed(bench: Bench, size: int) -> None:
    network = network_of(*((door, "a") for door in _DOORS), ("a", "b", {"bfd": True}))
    with contextlib.ExitStack() as stack:
        lab = stack.enter_context(Lab.up(
            network, programs=bench.programs, families=[4], start=False,
            routers={door: RouterOptions(kind="none") for door in _DOORS}))
        router = lab.mcprds[0]
        peers = [stack.enter_context(speaker.Peer(lab.link(door, "a"), keep_frames=False))
                 for door in _DOORS]
        world = World(size, [peer.system for peer in peers], peers[0].router)
        subject = Subject(f"{size:,} routers", router, peers,
                          [lab.link("a", door).interface for door in _DOORS], world)
        lab.write_plan(world.plan(router.name))
        router.configure(flags=["--plan", str(lab.plan_path)])
        lab.start()
        wait_until(lambda: len(router.neighbors()) == len(_DOORS) + 1
                   and router.show("bfd")[0]["state"] == "up", "adjacencies and BFD")
        flaps = router.show("status")["isis"]["adjacency_changes"]
        for stage in (_load, _single_changes, _churn):
            stage(bench, subject)
        bench.samples(f"{subject.label}: adjacencies or BFD sessions that dropped",
                      [router.show("status")["isis"]["adjacency_changes"] - flaps], "")


def churn(bench: Bench) -> None:
    for size in (1000, 10000):
        _feed(bench, size)
