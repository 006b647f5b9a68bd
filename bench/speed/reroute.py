"""What traffic sees: loss at a local failure, and the cost of the rules."""
import contextlib
import itertools
import json
import statistics
import time

from mcpr_lab import Lab, network_of, wait_until
from mcpr_lab.verify import wait_until_converged

from . import contenders
from .contenders import OURS
from .figures import Bench
from .flood import Flood

PACKETS_PER_S = 10000
_PAYLOAD = 64
_PORTS = {"ordinary ports": 20000, "the last band": 65500}
# Name, substrates, commands of ip, and target. Those without one show the kernel's own limit.
_RULE_SETS = (("no rules", 1, (), 0),
              ("a deleted rule", 1, ("rule add priority 9 lookup 9", "rule del priority 9"), 0),
              ("one port rule", 1, ("rule add priority 9 sport 9 lookup 9",), 0),
              ("4 substrates", 4, (), 0.9),
              ("32 substrates", 32, (), 0.8))


def _lost_at_failure(lab: Lab) -> float:
    server = lab["sink"].spawn("iperf3", "--server", "--one-off", "--forceflush")
    wait_until(lambda: "listening" in server.log(), "iperf3 to listen")
    client = lab["source"].spawn(
        "iperf3", "--client", lab.address("sink"), "--udp", "--length", _PAYLOAD, "--time", 2,
        "--bitrate", PACKETS_PER_S * _PAYLOAD * 8, "--pacing-timer", 100, "--window", "400k",
        "--json")
    time.sleep(1)
    lab.link("b", "a").down()
    client.wait()
    server.wait()
    lab.link("b", "a").up()
    return float(json.loads(client.log())["end"]["sum"]["lost_packets"])


def reroute(bench: Bench) -> None:
    network = network_of(("source", "a"), ("a", "b"), ("b", "d"), ("a", "c", {"metric": 15}),
                         ("c", "d"), ("d", "sink"), hosts=["source", "sink"])
    lost = {}
    for contender in (OURS, *(peer for peer in bench.peers if peer == "frr")):
        with contenders.build(bench, network, contender, contenders.plan_for(network, 4),
                              frr_interface=" isis fast-reroute lfa level-2") as lab:
            lab.start()
            trials = []
            for _ in range(2 * bench.trials - 1):
                wait_until(lambda: lab.path("source", "sink")[2] == "b"
                           and lab.ping("source", "sink") and lab.ping("c", "sink"), "routes", 90)
                contenders.rest(contender)
                trials.append(_lost_at_failure(lab))
            bench.samples(f"{contender}: lost at 10,000 packets/s", trials, "packets")
            lost[contender] = sum(trials)
    if lost.get("frr"):
        bench.ratio("lost in all trials: mcprd / FRR", lost[OURS] / lost["frr"], most=0.1)


def forwarding(bench: Bench) -> None:
    """The routers take turns, and each rate is divided by its own round's, so drift cancels.

    With any rule at all, the kernel looks up each packet's source too, unless accept_local is set.
    """
    network = network_of(("source", "a"), ("a", "b"), ("b", "sink"), hosts=["source", "sink"])
    with contextlib.ExitStack() as stack:
        labs = []
        for _, count, commands, _ in _RULE_SETS:
            lab = stack.enter_context(
                contenders.build(bench, network, OURS, contenders.plan_for(network, count)))
            lab.start()
            wait_until_converged(lab, packets=True)
            lab["a"].batch("ip", commands)
            labs.append(lab)
        for accept_local, (traffic, port) in itertools.product((0, 1), _PORTS.items()):
            label = f"accept_local {accept_local}, {traffic}"
            for lab in labs:
                lab["a"].sysctl({"ipv4.conf.all.accept_local": accept_local})
            floods = [Flood(bench.programs, lab, port) for lab in labs]
            bare, *others = zip(*([flood.rate() for flood in floods]
                                  for _ in range(15 * bench.trials)))
            bench.samples(f"{label}, no rules", bare, "kpackets/s")
            for (name, _, _, least), rates in zip(_RULE_SETS[1:], others):
                share = statistics.median(rate / base for rate, base in zip(rates, bare))
                bench.ratio(f"{label}: {name} / no rules", share, least=least)
