"""What each command of mcpr-lab does. cli.py declares the arguments. Each returns the status."""
import dataclasses
import json
import os
import sys
import time
from argparse import Namespace as Arguments
from typing import Any, Sequence

from . import faults, kernel, registry, report, timeline
from .errors import InputError, LabError, LastingError
from .files import read_network, read_plan
from .lab import programs_folder
from .runner import run_scenario
from .scenario import read_scenario
from .services import generator_flags
from .settings import RouterOptions
from .text import format_table, printable
from .topology import with_hosts
from .traffic import Transfer
from .verify import verify, wait_until_converged

_SHOWN_PROBLEMS = 20


def say(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


def _print_rows(arguments: Arguments, title: str, rows: Sequence[dict[str, Any]]) -> int:
    if arguments.json:
        print(json.dumps({title: rows}, indent=2))
    elif rows:
        cells = [["-" if value is None else " > ".join(value) if isinstance(value, list) else value
                  for value in row.values()] for row in rows]
        print(format_table([name.replace("_", " ") for name in rows[0]], cells))
    return 0


def _settings(arguments: Arguments) -> dict[str, Any]:
    if arguments.substrates is None and (arguments.method or arguments.demands):
        raise InputError("--method and --demands are for mcpr-gen, which runs if -k is given")
    generator = arguments.substrates and generator_flags(arguments.substrates, arguments.method,
                                                         arguments.demands)
    plan = arguments.plan and read_plan(arguments.plan, programs_folder())
    return {"plan": plan, "generator": generator,
            "tls": not arguments.no_tls, "kind": "frr" if arguments.all_frr else "mcprd",
            "routers": {name: RouterOptions(kind="frr") for name in arguments.frr},
            "config": "\n".join(arguments.config), "bfd": arguments.bfd,
            "hello_interval": arguments.hello_interval,
            "hello_multiplier": arguments.hello_multiplier,
            "bandwidth_scale": arguments.bandwidth_scale,
            "emulate_delay": arguments.emulate_delay}


def up(arguments: Arguments) -> int:
    began = time.monotonic()
    network = read_network(arguments.network, programs_folder())
    for name, router in arguments.host:
        network = with_hosts(network, {name: router})
    with registry.bring_up(arguments.name, network, **_settings(arguments)) as lab:
        say(f"{len(lab.routers)} routers, {len(lab.hosts)} hosts and {len(lab.topology.cables)} "
            f"links are up after {time.monotonic() - began:.1f} s; files are in {lab.folder}")
        try:
            if arguments.wait:
                verdict = wait_until_converged(lab, arguments.wait)
                say(f"{verdict.routes} routes on {verdict.substrates} substrates are right after "
                    f"{time.monotonic() - began:.1f} s")
        except LastingError:
            raise
        except LabError as error:
            say(f'mcpr-lab: {error}. The lab stays up: see "mcpr-lab logs NODE"')
            return 1
    return 0


def down(arguments: Arguments) -> int:
    for name in registry.names() if arguments.all else [arguments.name]:
        if not registry.take_down(name):
            say(f'no lab "{name}" was up')
    return 0


def publish(arguments: Arguments) -> int:
    print(registry.attach(arguments.name).generator.publish(arguments.port))
    return 0


def list_labs(arguments: Arguments) -> int:
    labs = {name: registry.attach(name) for name in registry.names()}
    return _print_rows(arguments, "labs", [
        {"name": name, "routers": len(lab.routers), "hosts": len(lab.hosts),
         "folder": str(lab.folder)} for name, lab in labs.items()])


def _after_dashes(words: list[str]) -> list[str]:
    return words[1:] if words[:1] == ["--"] else words


def execute(arguments: Arguments) -> int:
    lab = registry.attach(arguments.name)
    words = _after_dashes(arguments.words)
    if not words and not arguments.hub:
        raise InputError("name a node")
    node = lab.hub if arguments.hub else lab[words.pop(0)]
    return node.interact(_after_dashes(words) or [os.environ.get("SHELL", "/bin/sh")])


def addresses(arguments: Arguments) -> int:
    topology = registry.attach(arguments.name).topology
    rows: list[dict[str, Any]] = []
    for node in map(topology.node, arguments.nodes or topology.nodes):
        if node.role == "router":
            rows.append({"node": node.name, "interface": "lo", "ipv4": node.address(4),
                         "ipv6": node.address(6), "to": None, "key": None})
        rows += [{"node": node.name, "interface": port.interface, "ipv4": port.addresses.get(4),
                  "ipv6": port.addresses.get(6), "to": port.peer.node.name, "key": port.key}
                 for port in node.ports]
    return _print_rows(arguments, "addresses", rows)


def counters(arguments: Arguments) -> int:
    lab = registry.attach(arguments.name)
    rows = []
    for node in map(lab.topology.node, arguments.nodes or lab.nodes):
        counted = kernel.counters(lab[node.name])
        rows += [{"node": node.name, "interface": port.interface, "to": port.peer.node.name,
                  **dataclasses.asdict(counted[port.interface])} for port in node.ports]
    return _print_rows(arguments, "counters", rows)


def paths(arguments: Arguments) -> int:
    lab = registry.attach(arguments.name)
    substrates = lab.substrates()
    return _print_rows(arguments, "paths", [
        {"substrate": substrate.index, "port": substrate.ports[0],
         "nodes": lab.path(arguments.source, arguments.target, substrate.ports[0],
                           substrates[0].ports[0], arguments.family)} for substrate in substrates])


def traffic(arguments: Arguments) -> int:
    transfer = Transfer(registry.attach(arguments.name), arguments.source, arguments.target,
                        arguments.seconds, mptcp=arguments.mptcp, family=arguments.family,
                        port=arguments.port, interval=1)
    try:
        for end, rate in transfer.samples():
            say(f"{end:4.0f} s {rate:9.1f} Mbit/s")
        rate = transfer.rate()
    finally:
        transfer.stop()
    return _print_rows(arguments, "transfers", [
        {"from": arguments.source, "to": arguments.target,
         "protocol": "mptcp" if arguments.mptcp else "tcp", "mbit_per_s": round(rate, 1)}])


def logs(arguments: Arguments) -> int:
    lab = registry.attach(arguments.name)
    print((lab.hub if arguments.node is None else lab[arguments.node]).logs(), end="")
    return 0


def fault(arguments: Arguments) -> int:
    lab = registry.attach(arguments.name)
    probability = 0 if arguments.kind == "loss" and arguments.end else arguments.probability
    times = ((0, 0) if arguments.kind == "delay" and arguments.end
             else (arguments.delay_ms, arguments.jitter_ms))
    chosen = faults.Fault(arguments.kind, tuple(arguments.nodes), arguments.key, probability,
                          *times)
    chosen.check(lab.topology)
    period = arguments.period or (faults.DEFAULT_FLAP_S if chosen.kind == "flap" else None)
    if arguments.length is None:
        if period and not arguments.end:
            raise InputError("say with --for how many seconds it should go on and off")
        chosen.switch(lab, not arguments.end)
        return 0
    began = time.monotonic()
    try:
        for offset, on in faults.switch_times(arguments.length, period):
            time.sleep(max(0, began + offset - time.monotonic()))
            chosen.switch(lab, on)
    except KeyboardInterrupt:
        chosen.switch(lab, False)
        raise
    return 0


def repair(arguments: Arguments) -> int:
    faults.repair(registry.attach(arguments.name))
    return 0


def check(arguments: Arguments) -> int:
    lab = registry.attach(arguments.name)
    try:
        if arguments.wait:
            wait_until_converged(lab, arguments.wait)
    except LabError as error:
        say(str(error))
    verdict = verify(lab, packets=not arguments.no_packets)
    if arguments.json:
        print(json.dumps(dataclasses.asdict(verdict), indent=2))
    else:
        for problem in verdict.problems[:_SHOWN_PROBLEMS]:
            print(printable(problem))
        print(f"{verdict.routers} routers, {verdict.substrates} substrates, {verdict.routes} "
              f"routes compared, {verdict.flows} flows sent: {len(verdict.problems)} problems")
    return 1 if verdict.problems else 0


def run(arguments: Arguments) -> int:
    scenario = read_scenario(arguments.scenario, programs_folder())
    if arguments.svg and not os.access(arguments.svg.parent, os.W_OK):
        raise InputError(f"cannot write {arguments.svg}: its folder is missing or read-only")
    if arguments.check:
        lines = [f"{scenario.title}: {scenario.duration:g} s at {scenario.rate:g} packets/s",
                 *(f"probe {probe.source} > {probe.target}, IPv{probe.family}"
                   for probe in scenario.probes),
                 *map(str, scenario.events),
                 *(f"expect {expectation}" for expectation in scenario.expectations)]
        print("\n".join(map(printable, lines)))
        return 0
    result = run_scenario(scenario, programs_folder(), say, arguments.logs)
    print(json.dumps(report.as_json(result), indent=2) if arguments.json
          else report.as_text(result))
    if arguments.svg:
        arguments.svg.write_text(timeline.as_svg(result), "utf-8")
    return 0 if result.passed else 1
