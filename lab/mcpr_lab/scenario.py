"""Scenario files: a network, probes, faults in time, and expectations. See docs/scenarios.md.

Reading checks everything that can be checked without a running lab.
"""
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from . import delay, faults
from .errors import InputError
from .expectations import BOUNDS, Expectation
from .faults import Fault
from .files import read_network, read_plan
from .probes import Probe
from .services import generator_flags
from .settings import RouterOptions
from .toml_table import Table
from .topology import Network, Topology, with_hosts

VERSION = 1
MAX_SECONDS = 3600
MAX_PACKETS = 10_000_000
MAX_SWITCHES = 100_000
_SETTLE_S = 3


@dataclass(frozen=True)
class Event:
    fault: Fault
    at: float
    length: float | None  # None: it lasts to the end
    period: float | None

    def __str__(self) -> str:
        return (f"at {self.at:g} s {self.fault}"
                + (f" for {self.length:g} s" if self.length else "")
                + (f", on and off every {self.period:g} s" if self.period else ""))

    def switches(self, duration: float) -> list[tuple[float, bool]]:
        if self.length is None and (self.period is None or self.at >= duration):
            return [(self.at, True)]
        times = faults.switch_times(self.length or duration - self.at, self.period)
        return [(self.at + offset, on) for offset, on in times]


@dataclass(frozen=True)
class Scenario:
    title: str
    network: Network
    settings: dict[str, Any]  # for Lab.up()
    duration: float
    rate: float
    probes: list[Probe]
    events: list[Event]
    expectations: list[Expectation]
    verify: bool
    timeout: float


def read_scenario(path: Path, programs: Path) -> Scenario:
    top = Table.read(path)
    if top.integer("version", 1, 1000) > VERSION:
        raise top.error(f"this release reads scenarios up to version {VERSION}; upgrade", "version")
    top.allow("version", "title", "network", "hosts", "plan", "substrates", "method", "demands",
              "frr", "bfd", "hello-interval", "hello-multiplier", "bandwidth-scale", "config",
              "emulate-delay", "duration", "rate", "verify", "timeout", "probe", "event", "expect")
    network = _read_network(top, programs)
    with top.blame("network"):
        topology = Topology(network)
    settings = {**_read_plan_source(top, programs), **_read_routers(top, topology)}
    count = (len(settings["plan"]["substrates"]) if "plan" in settings
             else top.integer("substrates", 1, 64, 1))
    probes = [_read_probe(table, topology) for table in top.tables("probe")]
    events = [_read_event(table, topology, "generator" in settings)
              for table in top.tables("event")]
    # Rounded, since 0.1 + 0.2 is more than 0.3.
    last = max((round(event.at + (event.length or 0), 9) for event in events), default=0)
    duration = top.number("duration", 0.1, MAX_SECONDS, min(last + _SETTLE_S, MAX_SECONDS))
    rate = top.number("rate", 1, 5000, 500)
    if not probes:
        raise top.error('there is nothing to measure; add a [[probe]] with "from" and "to"')
    if last > duration:
        raise top.error(f"the events go on until {last:g} s, past the end at {duration:g} s",
                        "duration")
    if duration * rate * len(probes) * count > MAX_PACKETS:
        raise top.error(f"that is over {MAX_PACKETS:,} packets; lower the rate", "rate")
    if sum(2 * (event.length or duration) / event.period
           for event in events if event.period) > MAX_SWITCHES:
        raise top.error(f"faults go on and off over {MAX_SWITCHES:,} times", "event")
    expectations = [expectation for table in top.tables("expect")
                    for expectation in _read_expectations(table, len(probes), count, duration)]
    return Scenario(top.text("title", path.stem), network, settings, duration, rate, probes, events,
                    expectations, top.flag("verify", True), top.number("timeout", 1, 3600, 90))


def _read_network(top: Table, programs: Path) -> Network:
    path, hosts = top.file("network"), top.pairs("hosts")
    with top.blame("network"):
        network = read_network(path, programs)
    with top.blame("hosts" if hosts else "network"):
        return with_hosts(network, hosts)


def _read_plan_source(top: Table, programs: Path) -> dict[str, Any]:
    if "substrates" in top:
        if "plan" in top:
            raise top.error('give a "plan" or a number of "substrates", not both', "plan")
        demands = top.file("demands") if "demands" in top else None
        return {"generator": generator_flags(top.integer("substrates", 1, 64),
                                             top.text("method", ""), demands)}
    for key in ("method", "demands"):
        if key in top:
            raise top.error(f'"{key}" is for mcpr-gen, which runs if "substrates" is given', key)
    if "plan" not in top:
        return {}
    path = top.file("plan")
    with top.blame("plan"):
        return {"plan": read_plan(path, programs)}


def _read_routers(top: Table, topology: Topology) -> dict[str, Any]:
    names = top.texts("frr")
    with top.blame("frr"):
        for name in names:
            if topology.node(name).role != "router":
                raise InputError(f'"{name}" is not a router')
    return {"routers": {name: RouterOptions(kind="frr") for name in names},
            "bfd": top.flag("bfd", False),
            "config": top.text("config", ""),
            "hello_interval": top.integer("hello-interval", 1, 600, 1),
            "hello_multiplier": top.integer("hello-multiplier", 2, 100, 3),
            "bandwidth_scale": top.number("bandwidth-scale", 0, 1e6, 1),
            "emulate_delay": top.flag("emulate-delay", False)}


def _read_probe(table: Table, topology: Topology) -> Probe:
    table.allow("from", "to", "ipv6")
    probe = Probe(table.text("from"), table.text("to"), 6 if table.flag("ipv6", False) else 4)
    for key, name in (("from", probe.source), ("to", probe.target)):
        with table.blame(key):
            topology.node(name).address()
    if probe.source == probe.target:
        raise table.error("a probe needs two different nodes", "to")
    return probe


def _read_event(table: Table, topology: Topology, has_generator: bool) -> Event:
    kind = table.text("fault") if "fault" in table else ""
    common = ("at", "fault", "for", "period", "key", "probability", "delay-ms", "jitter-ms")
    if kind not in faults.KINDS:
        table.allow(*common, "link", "router", "nodes")
        raise table.error(f'"fault" must be one of {", ".join(faults.KINDS)}', "fault")
    target = faults.KINDS[kind].target
    table.allow(*common, *([target] if target else []))
    fault = Fault(kind, tuple(table.texts(target)), table.text("key") if "key" in table else None,
                  table.number("probability", 0, 1) if "probability" in table else None,
                  *(table.number(key, 0, delay.MAX_MS) if key in table else None
                    for key in ("delay-ms", "jitter-ms")))
    with table.blame(target):
        fault.check(topology)
    if kind == "generator" and not has_generator:
        raise table.error('there is no generator to lose; give "substrates" at the top', "fault")
    periodic = "period" in table or kind == "flap"
    return Event(fault, table.number("at", 0, MAX_SECONDS),
                 table.number("for", 0.001, MAX_SECONDS) if "for" in table else None,
                 table.number("period", 0.02, MAX_SECONDS, faults.DEFAULT_FLAP_S)
                 if periodic else None)


def _read_expectations(table: Table, probes: int, substrates: int,
                       duration: float) -> list[Expectation]:
    table.allow("probe", "substrates", "after", "before", *BOUNDS)
    chosen = table.texts("substrates")
    if not set(chosen) <= set(map(str, range(substrates))):
        raise table.error(f"the substrates are numbered from 0 to {substrates - 1}", "substrates")
    after = table.number("after", 0, duration, 0)
    before = table.number("before", 0, duration, duration)
    if before <= after:
        raise table.error('there is no time between "after" and "before"', "after")
    found = [Expectation(key, table.number(key, 0, 1e9), tuple(map(int, chosen)),
                         table.integer("probe", 1, probes) if "probe" in table else None,
                         after if "after" in table else None, before if "before" in table else None)
             for key in BOUNDS if key in table]
    if not found:
        raise table.error(f"it expects nothing; give one of {', '.join(BOUNDS)}")
    return found
