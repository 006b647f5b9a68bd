"""What traffic loses when a local link fails."""
import json
import time

from mcpr_lab import Lab, network_of, wait_until

from . import contenders
from .contenders import OURS
from .figures import Bench

PACKETS_PER_S = 10000
_PAYLOAD = 64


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
