"""The faults that commands and scenarios can inject. A new one is a function and a row."""
import contextlib
import signal
from dataclasses import dataclass
from typing import Callable, NamedTuple

from . import delay
from .errors import InputError, LabError
from .lab import Lab
from .link import Link
from .topology import MAX_NODES, Topology

DEFAULT_FLAP_S = 0.5


@dataclass(frozen=True)
class Fault:
    kind: str
    names: tuple[str, ...] = ()
    key: str | None = None  # one of several parallel links
    probability: float | None = None
    delay_ms: float | None = None
    jitter_ms: float | None = None

    def __str__(self) -> str:
        joint = " - " if KINDS[self.kind].target == "link" else ", "
        words = [self.kind, "" if self.probability is None else f"{self.probability * 100:g}%",
                 "" if self.delay_ms is None else f"{self.delay_ms:g} ms",
                 f"(jitter {self.jitter_ms:g} ms)" if self.jitter_ms else "",
                 joint.join(self.names), "" if self.key is None else f"(key {self.key})"]
        return " ".join(word for word in words if word)

    def check(self, topology: Topology) -> None:
        if self.kind not in KINDS:
            raise InputError(f'there is no fault "{self.kind}"; there are {", ".join(KINDS)}')
        target = KINDS[self.kind].target
        if len(self.names) not in TARGETS[target].counts:
            raise InputError(f"{self.kind} takes {TARGETS[target].description}")
        if (self.probability is None) == (self.kind == "loss"):
            raise InputError('"loss", and no other fault, takes a probability')
        if not 0 <= (self.probability or 0) <= 1:
            raise InputError(f"the probability {self.probability} is not from 0 to 1")
        if (self.delay_ms is None) == (self.kind == "delay"):
            raise InputError('"delay", and no other fault, takes delay-ms')
        delay.check(self.delay_ms or 0, self.jitter_ms or 0)
        if self.key is not None and target != "link":
            raise InputError("only a link has a key")
        roles = {topology.node(name).role for name in self.names}
        if target == "link":
            topology.ports(self.names[0], self.names[1], self.key)
        elif target == "router" and roles != {"router"}:
            raise InputError(f'"{self.names[0]}" is not a router')

    def switch(self, lab: Lab, on: bool) -> None:
        KINDS[self.kind].switch(lab, self, on)

    def links(self, lab: Lab) -> list[Link]:
        if KINDS[self.kind].target == "link":
            return lab.links(self.names[0], self.names[1], self.key)
        return [link for name in self.names for link in lab.links(name)
                if link.far.name not in self.names]


def _cut(lab: Lab, fault: Fault, on: bool) -> None:
    for link in fault.links(lab):
        (link.down if on else link.up)()


def _lose(lab: Lab, fault: Fault, on: bool) -> None:
    for link in fault.links(lab):
        link.loss(0 if not on else 1 if fault.probability is None else fault.probability)


def _delay(lab: Lab, fault: Fault, on: bool) -> None:
    for link in fault.links(lab):
        link.delay(on * (fault.delay_ms or 0), on * (fault.jitter_ms or 0))


def _end_daemon(number: int) -> Callable[[Lab, Fault, bool], None]:
    def switch(lab: Lab, fault: Fault, on: bool) -> None:
        router = lab.router(fault.names[0])
        if on:
            router.stop(number)
        elif not router.running:
            router.start()
    return switch


def _freeze(lab: Lab, fault: Fault, on: bool) -> None:
    lab.router(fault.names[0]).signal(signal.SIGSTOP if on else signal.SIGCONT)


def _power_off(lab: Lab, fault: Fault, on: bool) -> None:
    steps = [_end_daemon(signal.SIGKILL), _cut]
    for step in steps if on else reversed(steps):
        step(lab, fault, on)


def _lose_generator(lab: Lab, _: Fault, on: bool) -> None:
    if lab.settings.generator is None:
        raise InputError("this lab has no generator")
    if on:
        with contextlib.suppress(LabError):
            lab.generator.plan()  # remembered, for verify to judge by
        lab.generator.daemon.stop(signal.SIGKILL)
    elif not lab.generator.daemon.running:
        lab.generator.start()


@dataclass(frozen=True)
class Kind:
    target: str
    switch: Callable[[Lab, Fault, bool], None]
    summary: str


class Target(NamedTuple):
    counts: range  # of names
    usage: str
    description: str


TARGETS = {"link": Target(range(2, 3), "A B", "a link, by its two ends"),
           "router": Target(range(1, 2), "ROUTER", "one router"),
           "nodes": Target(range(1, MAX_NODES), "NODE...", "the nodes of one side"),
           "": Target(range(1), "", "no names")}

KINDS = {
    "down": Kind("link", _cut, "the link loses its carrier"),
    "silence": Kind("link", _lose, "the link drops every frame and keeps its carrier"),
    "loss": Kind("link", _lose, "the link drops frames at random, each way"),
    "delay": Kind("link", _delay, "frames take longer over the link, each way"),
    "flap": Kind("link", _cut, "the link goes down and up again and again"),
    "kill": Kind("router", _end_daemon(signal.SIGKILL), "SIGKILL; the kernel goes on forwarding"),
    "stop": Kind("router", _end_daemon(signal.SIGTERM), "the daemon stops cleanly"),
    "freeze": Kind("router", _freeze, "the daemon hangs (SIGSTOP)"),
    "power-off": Kind("router", _power_off, "the daemon dies and all its links go down"),
    "partition": Kind("nodes", _cut, "every link between these nodes and the rest goes down"),
    "generator": Kind("", _lose_generator, "mcpr-gen is killed"),
}


def switch_times(length: float, period: float | None) -> list[tuple[float, bool]]:
    """When a fault goes on and off, from its start: once, or for half of each period."""
    if period is None:
        return [(0, True), (length, False)]
    times = []
    for cycle in range(max(1, round(length / period))):
        times += [(cycle * period, True), (min((cycle + 0.5) * period, length), False)]
    return times


def repair(lab: Lab) -> None:
    """Ends every fault."""
    for port in lab.topology.cables:
        lab.link_at(port).restore()
    for router in lab.routers:
        router.signal(signal.SIGCONT)
        if not router.running:
            router.stop()  # FRR may have lost only one of its daemons
            router.start()
    if lab.settings.generator is not None:
        _lose_generator(lab, Fault("generator"), False)
