#!/usr/bin/python3
"""Offers an SNDlib network's demands as hundreds of real flows in the lab, and sets ECMP,
spreading and MPTCP beside what `mcpr eval` predicts."""
import argparse
import collections
import contextlib
import csv
import heapq
import json
import random
import re
import socket
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Iterator

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "lab"))

from mcpr_lab import Lab, LabError, wait_until, with_hosts  # noqa: E402
from mcpr_lab.files import read_network, read_text  # noqa: E402
from mcpr_lab.lab import programs_folder  # noqa: E402
from mcpr_lab.text import format_table  # noqa: E402
from mcpr_lab.verify import wait_until_converged  # noqa: E402

Demands = dict[tuple[str, str], float]  # Mbit/s

CHUNK_BYTES = 8 * 1448  # whole segments
FIRST_SERVER_PORT = 10000
WARM_UP_S = 3


@dataclass(frozen=True)
class Mode:
    name: str
    prediction: str  # a key of `mcpr eval --json`
    planning: tuple[str, ...] = ()  # flags of `mcpr plan`
    protocol: int = socket.IPPROTO_TCP
    one_server_port: bool = False


MODES = (Mode("ECMP", "ecmp"),
         Mode("spreading", "shares", ("--spread",)),
         Mode("spreading, one server port", "shares", ("--spread",), one_server_port=True),
         Mode("MPTCP", "best_split", (), socket.IPPROTO_MPTCP),
         Mode("MPTCP, --spread", "best_split", ("--spread",), socket.IPPROTO_MPTCP),
         Mode("MPTCP, --max-stretch 1.5", "best_split", ("--max-stretch=1.5",),
              socket.IPPROTO_MPTCP))


@dataclass
class Flow:
    pair: tuple[str, str]
    mbps: float
    sender: socket.socket
    receiver: socket.socket


@dataclass(frozen=True)
class Measurement:
    flows: int
    utilisation: float  # of the hottest link
    delivered: float  # of all that was offered
    worst_demand: float  # the least that a pair got of its demand
    cost: float  # bytes on all links for each byte delivered


@dataclass(frozen=True)
class Row:
    load: str
    mode: str
    offered_mbps: float
    predicted_utilisation: float
    measured: Measurement


@dataclass(frozen=True)
class Failure:
    load: str
    mode: str
    cause: str


def mcpr(*words: object) -> str:
    return subprocess.run([programs_folder() / "mcpr", *map(str, words)], check=True, text=True,
                          stdout=subprocess.PIPE).stdout


def read_demands(path: Path) -> Demands:
    """The DEMANDS section of SNDlib's native format."""
    section = read_text(path).partition("\nDEMANDS (")[2].partition("\n)")[0]
    demands: Demands = collections.defaultdict(float)
    for source, target, value in re.findall(r"\( (\S+) (\S+) \) \S+ (\S+)", section):
        demands[source, target] += float(value)
    if not any(demands.values()):
        sys.exit(f"{path} has no demands in SNDlib's native format")
    return {pair: value for pair, value in demands.items() if value and pair[0] != pair[1]}


def write_demands(demands: Demands, path: Path) -> Path:
    with open(path, "w", newline="") as file:
        csv.writer(file).writerows([("source", "target", "demand"),
                                    *((*pair, value) for pair, value in demands.items())])
    return path


def host_of(router: str) -> str:
    return f"{router} host"


def open_flows(lab: Lab, demands: Demands, mode: Mode, count: int,
               stack: contextlib.ExitStack) -> list[Flow]:
    """Flows of about equal size. Each has a server port of its own, as if many hosts stood
    behind each router, unless the mode says otherwise. The kernel picks the clients' ports."""
    def endpoint(router: str) -> socket.socket:
        made = stack.enter_context(lab[host_of(router)].socket(kind=socket.SOCK_STREAM,
                                                               protocol=mode.protocol))
        made.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        made.settimeout(10)
        return made

    flows: list[Flow] = []
    listeners: dict[tuple[str, int], socket.socket] = {}
    for (source, target), mbps in demands.items():
        parts = max(1, round(count * mbps / sum(demands.values())))
        for _ in range(parts):
            port = FIRST_SERVER_PORT + (0 if mode.one_server_port else len(flows))
            address = lab.address(host_of(target)), port
            if address not in listeners:
                listeners[address] = endpoint(target)
                listeners[address].bind(address)
                listeners[address].listen()
            sender = endpoint(source)
            sender.connect(address)
            receiver = stack.enter_context(listeners[address].accept()[0])
            for end in (sender, receiver):
                end.setblocking(False)
            flows.append(Flow((source, target), mbps / parts, sender, receiver))
    return flows


def drive(flows: list[Flow], seconds: float) -> Demands:
    """Offers each flow's rate, dropping what its socket will not take. Returns what arrived."""
    began = time.monotonic()
    gaps = [CHUNK_BYTES * 8 / (flow.mbps * 1e6) for flow in flows]
    due = sorted((began + random.random() * gap, number) for number, gap in enumerate(gaps))
    arrived = dict.fromkeys((flow.pair for flow in flows), 0.0)
    chunk, space = bytes(CHUNK_BYTES), bytearray(1 << 22)

    def read(flow: Flow) -> None:
        with contextlib.suppress(BlockingIOError):
            arrived[flow.pair] += flow.receiver.recv_into(space) * 8 / 1e6 / seconds

    while due[0][0] < began + seconds:
        at, number = due[0]
        heapq.heapreplace(due, (at + gaps[number], number))
        if (early := at - time.monotonic()) > 0.001:
            time.sleep(early)
        read(flows[number])
        with contextlib.suppress(BlockingIOError):
            flows[number].sender.send(chunk)
    if time.monotonic() > began + 1.02 * seconds:
        raise LabError("this machine cannot offer that much traffic; lower --link-mbps")
    for flow in flows:
        read(flow)
    return arrived


def link_rates(lab: Lab, seconds: float) -> list[tuple[float, float]]:
    """Each link's load and capacity in Mbit/s, from its shaper: unlike the interface's
    counters, that counts the headers of every segment."""
    def read() -> list[tuple[float, Any]]:
        return [(time.monotonic(), shaper) for router in lab.routers
                for shaper in json.loads(router.run("tc", "-json", "-s", "qdisc").stdout)
                if shaper["kind"] == "tbf"]
    before = read()
    time.sleep(seconds)
    return [((new["bytes"] - old["bytes"]) / (end - start) * 8e-6, new["options"]["rate"] * 8e-6)
            for (start, old), (end, new) in zip(before, read())]


def measure(network: dict[str, Any], plan: dict[str, Any], demands: Demands, mode: Mode,
            options: argparse.Namespace) -> Measurement:
    hosts = {host_of(node["id"]): node["id"] for node in network["nodes"]}
    with Lab.up(with_hosts(network, hosts), plan=plan, hello_multiplier=30, families=[4],
                agents=mode.protocol == socket.IPPROTO_MPTCP) as lab, \
            contextlib.ExitStack() as stack:
        wait_until_converged(lab, packets=True)
        for host in lab.hosts if lab.settings.agents else ():
            wait_until(host.status, "mcpr-host")
        flows = open_flows(lab, demands, mode, options.flows, stack)
        drive(flows, WARM_UP_S)
        watch = stack.enter_context(ThreadPoolExecutor(1)).submit(link_rates, lab,
                                                                  0.8 * options.seconds)
        arrived = drive(flows, options.seconds)
        links = watch.result()
        lab.check()
    got = {pair: min(arrived[pair], demands[pair]) for pair in demands}
    return Measurement(len(flows), max(load / capacity for load, capacity in links),
                       sum(got.values()) / sum(demands.values()),
                       min(got[pair] / demands[pair] for pair in demands),
                       sum(load for load, _ in links) / sum(arrived.values()))


def experiment(options: argparse.Namespace, folder: Path) -> Iterator[Row | Failure]:
    """A row that fails does not stop the others."""
    network = read_network(options.network, programs_folder())
    fastest = max(link["bandwidth"] for link in network["links"])
    for link in network["links"]:
        link["bandwidth"] *= options.link_mbps / fastest
    (folder / "network.json").write_text(json.dumps(network))
    demands = read_demands(options.network)
    inputs = folder / "network.json", "--demands", write_demands(demands, folder / "demands.csv")
    plans, predictions = {}, {}
    modes = [mode for mode in MODES if not options.mode or mode.name in options.mode]
    for flags in {(), *(mode.planning for mode in modes)}:
        path = folder / "plan.json"
        mcpr("plan", *inputs, "-k", options.k, *flags, "-o", path)
        plans[flags] = json.loads(path.read_text())
        predictions[flags] = json.loads(mcpr("eval", inputs[0], path, *inputs[1:], "--json"))
    scales = {"light": 0.8 / predictions[()]["ecmp"],
              "heavy": 0.85 / predictions[()]["optimum"]}
    for load in options.load or scales:
        offered = {pair: value * scales[load] for pair, value in demands.items()}
        for mode in modes:
            print(f"{load} load: {mode.name}", file=sys.stderr)
            try:
                measured = measure(network, plans[mode.planning], offered, mode, options)
            except (LabError, OSError, subprocess.SubprocessError) as error:
                yield Failure(load, mode.name, str(error) or type(error).__name__)
            else:
                yield Row(load, mode.name, sum(offered.values()),
                          predictions[mode.planning][mode.prediction] * scales[load], measured)


def print_rows(rows: list[Row], as_json: bool) -> None:
    print(json.dumps([asdict(row) for row in rows], indent=2) if as_json else format_table(
        ["load", "mode", "flows", "offered Mbit/s", "predicted MLU", "measured MLU", "delivered",
         "worst demand", "cost"],
        [[row.load, row.mode, row.measured.flows, f"{row.offered_mbps:.0f}",
          f"{row.predicted_utilisation:.2f}", f"{row.measured.utilisation:.2f}",
          f"{row.measured.delivered:.1%}", f"{row.measured.worst_demand:.0%}",
          f"{row.measured.cost:.2f}"] for row in rows]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("network", type=Path, help="in SNDlib's native format, with demands")
    add("-k", type=int, default=4, help="substrates (default 4)")
    add("--link-mbps", type=float, default=30, help="the fastest link's rate (default 30)")
    add("--flows", type=int, default=600, help="about so many at once (default 600)")
    add("--seconds", type=float, default=8, help="for each measurement (default 8)")
    add("--load", action="append", choices=("light", "heavy"),
        help="light fills ECMP's hottest link to 80%%, heavy the optimum's to 85%% (default: both)")
    add("--mode", action="append", choices=[mode.name for mode in MODES], metavar="NAME",
        help="only this row of the table (repeatable)")
    add("--json", action="store_true")
    options = parser.parse_args()
    results: list[Row | Failure] = []
    try:
        with tempfile.TemporaryDirectory() as folder:
            for result in experiment(options, Path(folder)):
                results.append(result)
    except (LabError, subprocess.CalledProcessError) as error:
        sys.exit(str(error))
    finally:  # also on an interrupt, or an error that nobody foresaw
        if rows := [result for result in results if isinstance(result, Row)]:
            print_rows(rows, options.json)
    if failures := [result for result in results if isinstance(result, Failure)]:
        sys.exit("\n".join(f"{failure.load} load: {failure.mode} failed: {failure.cause}"
                           for failure in failures))


if __name__ == "__main__":
    main()
