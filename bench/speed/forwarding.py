"""What the policy rules cost: the forwarding rate with them, as a share of that without."""
import contextlib
import socket
import statistics
from typing import NamedTuple

from mcpr_lab import Lab, network_of
from mcpr_lab.verify import wait_until_converged

from . import contenders
from .figures import Bench
from .flood import Flood, Packet

_ROUNDS_PER_TRIAL = 40
_SERVICE_PORT = 443


class _RuleSet(NamedTuple):
    name: str
    substrates: int = 1
    target: float = 0
    spread: bool = False
    commands: tuple[str, ...] = ()  # of ip


# Those without a target show the kernel's own limit.
_RULE_SETS = (
    _RuleSet("no rules"),
    _RuleSet("a deleted rule", commands=("rule add priority 9 lookup 9", "rule del priority 9")),
    _RuleSet("one port rule", commands=("rule add priority 9 sport 9 lookup 9",)),
    _RuleSet("4 substrates", 4, 0.9),
    _RuleSet("32 substrates", 32, 0.8),
    _RuleSet("32, spread", 32, 0.8, spread=True))


def _both_ways(ports: range) -> list[Packet]:
    return [packet for port in ports
            for packet in (Packet(port, _SERVICE_PORT), Packet(_SERVICE_PORT, port))]


# The ports meet each share and each band of 32 substrates.
_TRAFFIC = {"ordinary": _both_ways(range(33200, 61000, 882)),
            "bands": _both_ways(range(61500, 65535, 132)),
            "no ports": [Packet(0, 0, socket.IPPROTO_ICMP)]}


def _start(stack: contextlib.ExitStack, bench: Bench, rules: _RuleSet) -> Lab:
    network = network_of(("source", "a"), ("a", "b"), ("b", "sink"), hosts=["source", "sink"])
    plan = contenders.plan_for(network, rules.substrates)
    if rules.spread:
        plan["spread"] = True
        for substrate in plan["substrates"][1:]:
            substrate["share"] = 1 / rules.substrates
    lab = stack.enter_context(contenders.build(bench, network, contenders.OURS, plan))
    lab.start()
    wait_until_converged(lab, packets=True)
    lab["a"].batch("ip", rules.commands)
    return lab


def _report(bench: Bench, label: str, flows: list[list[list[float]]]) -> None:
    bench.samples(f"{label}, no rules",
                  [statistics.median(rates[0] for rates in rounds) for rounds in flows],
                  "kpackets/s")
    for index, rules in enumerate(_RULE_SETS[1:], 1):
        shares = [statistics.median(rates[index] / rates[0] for rates in rounds)
                  for rounds in flows]
        bench.samples(f"{label}: {rules.name}", shares, "of no rules")
        if rules.target:
            bench.ratio(f"{label}: {rules.name}, the slowest flow", min(shares), least=rules.target)


def forwarding(bench: Bench) -> None:
    """The routers take turns, and each rate is divided by its own round's, so drift cancels.

    With any rule at all, the kernel looks up each packet's source too, unless accept_local is set.
    """
    with contextlib.ExitStack() as stack:
        labs = [_start(stack, bench, rules) for rules in _RULE_SETS]
        flood = Flood(bench.programs, labs)
        for accept_local in (1, 0):
            for lab in labs:
                lab["a"].sysctl({"ipv4.conf.all.accept_local": accept_local})
            for traffic, packets in _TRAFFIC.items():
                _report(bench, f"accept_local {accept_local}, {traffic}",
                        flood.rates(packets, _ROUNDS_PER_TRIAL * bench.trials))
