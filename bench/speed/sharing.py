"""What MPTCP transfers do to others: beside one TCP flow, and many at once on a mesh."""
import contextlib
import itertools
import json
import random
import selectors
import socket
import statistics
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any, Sequence

from mcpr_lab import Lab, network_of, with_hosts
from mcpr_lab.traffic import use_congestion_control
from mcpr_lab.verify import wait_until_converged

from .figures import Bench
from .mptcp import Paths, paths_lab, restart_agents

_WARM_S, _MEASURED_S = 4, 8
_ROUTERS, _CHORDS = 12, 12


def _goodputs(lab: Lab, transfers: Sequence[tuple[str, str, int]]) -> list[float]:
    """Of greedy transfers that start together, each (from, to, protocol), in Mbit/s."""
    received, space = [0] * len(transfers), bytearray(1 << 20)
    with contextlib.ExitStack() as stack, selectors.DefaultSelector() as selector:
        for number, (source, target, protocol) in enumerate(transfers):
            sender, listener = (
                stack.enter_context(lab[name].socket(kind=socket.SOCK_STREAM, protocol=protocol))
                for name in (source, target))
            listener.bind(("", 10000 + number))
            listener.listen()
            sender.connect((lab.address(target), 10000 + number))
            receiver = stack.enter_context(listener.accept()[0])
            for end, event in ((sender, selectors.EVENT_WRITE), (receiver, selectors.EVENT_READ)):
                end.setblocking(False)
                selector.register(end, event, (end, number))
        began = time.monotonic()
        while (now := time.monotonic() - began) < _WARM_S + _MEASURED_S:
            for key, event in selector.select(0):
                end, number = key.data
                with contextlib.suppress(BlockingIOError):
                    if event == selectors.EVENT_WRITE:
                        end.send(space)
                    else:
                        received[number] += end.recv_into(space) * (now > _WARM_S)
            time.sleep(0.004)
    return [count * 8e-6 / _MEASURED_S for count in received]


def _share(bench: Bench, paths: Paths, control: str) -> float:
    with paths_lab(bench, paths, control) as lab:
        restart_agents(lab)
        tcp, multipath = _goodputs(lab, [("client", "server", protocol)
                                         for protocol in (0, socket.IPPROTO_MPTCP)])
    return 100 * multipath / (tcp + multipath)


def beside_tcp(bench: Bench) -> None:
    for control, paths in itertools.product(("bbr", "cubic"), (Paths((20,)), Paths((20,), (20,)))):
        name = f"{control}, {paths}: MPTCP's share"
        shares = [_share(bench, paths, control) for _ in range(bench.trials)]
        bench.ratio(name, bench.samples(name, shares, "%"), most=60)


def _mesh(bench: Bench, delay: float) -> tuple[dict[str, Any], dict[str, Any]]:
    """A ring with random chords, and four substrates for it."""
    chance, names = random.Random(1), [f"r{number}" for number in range(_ROUTERS)]
    ring = {(min(pair), max(pair)) for pair in zip(names, names[1:] + names[:1])}
    chords = chance.sample(sorted(set(itertools.combinations(sorted(names), 2)) - ring), _CHORDS)
    network = network_of(*((a, b, {"bandwidth": chance.choice((2, 4)), "delay": delay})
                           for a, b in sorted(ring) + chords))
    with tempfile.TemporaryDirectory() as folder:
        source, plan = Path(folder, "network.json"), Path(folder, "plan.json")
        source.write_text(json.dumps(network))
        subprocess.run([bench.programs / "mcpr", "plan", source, "-k", "4", "-o", plan],
                       check=True, capture_output=True)
        return with_hosts(network, {f"h{name}": name for name in names}), json.loads(
            plan.read_text())


def _on_mesh(bench: Bench, mesh: tuple[dict[str, Any], dict[str, Any]], count: int, control: str,
             protocol: int) -> list[float]:
    with Lab.up(mesh[0], programs=bench.programs, plan=mesh[1], families=[4], emulate_delay=True,
                hello_multiplier=60) as lab:
        wait_until_converged(lab, packets=True)
        for host in lab.hosts:
            use_congestion_control(host, control)
            host.sysctl({"ipv4.tcp_wmem": "4096 16384 524288"})
        pairs = list(itertools.permutations([host.name for host in lab.hosts], 2))
        return _goodputs(lab, [(a, b, protocol) for a, b in random.Random(1).sample(pairs, count)])


def busy(bench: Bench) -> None:
    for delay in (0, 2):
        mesh = _mesh(bench, delay)
        for count, control in itertools.product((4, 60), ("bbr", "cubic")):
            tcp, multipath = ([rate + 0.001 for rate in _on_mesh(bench, mesh, count, control, kind)]
                              for kind in (0, socket.IPPROTO_MPTCP))
            name = f"{control}, {count} transfers, links of {delay} ms"
            bench.ratio(f"{name}: total / TCP's", sum(multipath) / sum(tcp), least=0.97)
            bench.ratio(f"{name}: geometric mean / TCP's", statistics.geometric_mean(multipath)
                        / statistics.geometric_mean(tcp), least=0.97)
