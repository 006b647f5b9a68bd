"""MPTCP against TCP over disjoint paths: the rate of long transfers, and the time of short ones."""
import contextlib
import itertools
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Iterator, NamedTuple

from mcpr_lab import Lab, LabError, network_of, wait_until
from mcpr_lab.traffic import Transfer, use_congestion_control
from mcpr_lab.verify import wait_until_converged

from .figures import Bench

_QUIET_BYTES = 5000
_LONG = (20, 40, 60, 80)


class Paths(NamedTuple):
    rates: tuple[float, ...]  # Mbit/s
    round_trips: tuple[int, ...] = (0, 0, 0, 0)  # ms

    def __str__(self) -> str:
        times = ", ".join(map(str, self.round_trips[:len(self.rates)]))
        return (f"{', '.join(map(str, self.rates))} Mbit/s"
                + (f" at {times} ms" if any(self.round_trips) else ""))


_TARGETS = {Paths((50, 50, 50, 50)): 3.6, Paths((10, 10, 10, 10), _LONG): 3.4, Paths((50,)): 0.95,
            Paths((100, 50, 20, 10)): 0.95, Paths((100, 20, 5, 1)): 0.95,
            Paths((10, 2, 1, 0.2), _LONG): 0.95}


def _disjoint_paths(paths: Paths) -> tuple[dict[str, Any], dict[str, Any]]:
    """IS-IS takes the first, and substrate i the path i, or the last there is."""
    links = [(end, f"m{number}", {"metric": 10 + number, "bandwidth": rate, "delay": delay})
             for number, (rate, round_trip) in enumerate(zip(*paths))
             for end, delay in (("west", round_trip / 2), ("east", 0))]
    substrates = [{"links": [{"source": a, "target": b, "weight": 1} for end in ("west", "east")
                             for middle in [f"m{min(index, len(paths.rates) - 1)}"]
                             for a, b in ((end, middle), (middle, end))]} for index in (1, 2, 3)]
    return (network_of(("client", "west"), *links, ("east", "server"), hosts=["client", "server"]),
            {"version": 1, "substrates": [{}, *substrates]})


@contextlib.contextmanager
def paths_lab(bench: Bench, paths: Paths, congestion_control: str) -> Iterator[Lab]:
    network, plan = _disjoint_paths(paths)
    with Lab.up(network, programs=bench.programs, plan=plan, families=[4], emulate_delay=True,
                hello_multiplier=30) as lab:
        wait_until_converged(lab, packets=True)
        for host in lab.hosts:
            use_congestion_control(host, congestion_control)
        yield lab


def restart_agents(lab: Lab) -> None:
    """So that each trial is the first transfer to its peer, and profits from none before it."""
    for host in lab.hosts:
        host.agent.stop()
        host.start()
        wait_until(host.status, "mcpr-host")


def _transfer_rate(lab: Lab, multipath: bool) -> float:
    """A closed MPTCP connection goes on emptying its buffers, so the next one waits for that."""
    def sent() -> int:
        return lab.link("client", "west").counters().sent_bytes

    def is_quiet() -> bool:
        before = sent()
        time.sleep(0.5)
        return sent() - before < _QUIET_BYTES
    wait_until(is_quiet, "the last transfer to drain")
    restart_agents(lab)
    return Transfer(lab, "client", "server", 10, mptcp=multipath).rate()


def throughput(bench: Bench) -> None:
    for control, (paths, least) in itertools.product(("bbr", "cubic"), _TARGETS.items()):
        name = f"{control}, {paths}"
        with paths_lab(bench, paths, control) as lab:
            tcp, multipath = (
                bench.samples(f"{name}: {'MPTCP' if multi else 'TCP'}",
                              [_transfer_rate(lab, multi)
                               for _ in range(min(bench.trials, 3) if multi else 1)],
                              "Mbit/s")
                for multi in (False, True))
        bench.ratio(f"{name}: MPTCP / TCP", multipath / tcp, least=least)


def _milliseconds(lab: Lab, size: int, protocol: int, download: bool) -> float:
    """From connecting to the last byte. The sender writes all, and closes."""
    def send(sender: socket.socket) -> None:
        with sender:
            sender.sendall(bytes(size))

    restart_agents(lab)
    kind = (socket.AF_INET, socket.SOCK_STREAM, protocol)
    with lab["server"].socket(*kind) as listener, lab["client"].socket(*kind) as client:
        listener.bind(("", 0))
        listener.listen()
        time.sleep(0.2)
        began = time.monotonic()
        client.connect((lab.address("server"), listener.getsockname()[1]))
        with listener.accept()[0] as server, ThreadPoolExecutor() as pool:
            client.send(b"?")
            server.recv(1)
            sender, receiver = (server, client) if download else (client, server)
            receiver.settimeout(30)
            pool.submit(send, sender)
            with receiver.makefile("rb") as stream:
                if len(stream.read(size)) != size:
                    raise LabError(f"a transfer of {size} bytes ended early")
            return (time.monotonic() - began) * 1000


def short(bench: Bench) -> None:
    for paths in (Paths((50, 50, 50, 50)), Paths((100, 20, 5, 1)), Paths((10, 2, 1, 0.2), _LONG)):
        with paths_lab(bench, paths, "bbr") as lab:
            for size in (100, 1000, 2000, 5000):
                name = f"{paths}, {size:,} kB"
                tcp, multipath = (
                    bench.samples(f"{name}: {'MPTCP' if protocol else 'TCP'}",
                                  [_milliseconds(lab, size * 1000, protocol, bool(trial % 2))
                                   for trial in range(2 * bench.trials)], "ms")
                    for protocol in (0, socket.IPPROTO_MPTCP))
                bench.ratio(f"{name}: MPTCP / TCP", multipath / tcp, most=1.05)
