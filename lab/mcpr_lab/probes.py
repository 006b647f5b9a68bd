"""Steady streams of numbered packets, one per substrate, that measure outages and delay."""
import bisect
import contextlib
import itertools
import socket
import statistics
import threading
import time
from dataclasses import dataclass, field, replace
from typing import Iterable, TypeVar

from . import datagrams, delay
from .lab import Lab
from .plan import Substrate

_IN_FLIGHT_S = 0.3

T = TypeVar("T")


@dataclass(frozen=True)
class Probe:
    source: str
    target: str
    family: int = 4


@dataclass(frozen=True)
class Outage:
    """From the first packet of a run of lost ones to the next that arrived, by sending time."""
    start: float
    end: float
    lost: int

    @property
    def ms(self) -> float:
        return (self.end - self.start) * 1000


@dataclass
class Stream:
    probe: Probe
    probe_number: int  # from 1
    substrate: int
    sent_at: list[float] = field(default_factory=list)  # seconds from the start, by number
    hops: dict[int, int] = field(default_factory=dict)  # of the packets that arrived
    ended_at: float = 0
    delays_ms: dict[int, float] = field(default_factory=dict)  # of the packets that arrived

    def _runs(self) -> Iterable[tuple[int | None, float, float, int]]:
        times = [*self.sent_at, self.ended_at]
        for hops, run in itertools.groupby(range(len(self.sent_at)), self.hops.get):
            numbers = list(run)
            yield hops, times[numbers[0]], times[numbers[-1] + 1], len(numbers)

    def outages(self) -> list[Outage]:
        return [Outage(start, end, count) for hops, start, end, count in self._runs()
                if hops is None]

    def path_lengths(self) -> list[tuple[float, int]]:
        """Each time that the hop count changed, and to what."""
        delivered = [(start, hops) for hops, start, _, _ in self._runs() if hops is not None]
        return [next(same) for _, same in itertools.groupby(delivered, lambda run: run[1])]

    @property
    def lost(self) -> int:
        return len(self.sent_at) - len(self.hops)

    @property
    def longest_outage_ms(self) -> float:
        return max((outage.ms for outage in self.outages()), default=0)

    @property
    def delay_ms(self) -> float | None:
        """The median, one way. None if no packet arrived."""
        return statistics.median(self.delays_ms.values()) if self.delays_ms else None

    def between(self, start: float, end: float) -> "Stream":
        """Only the packets sent in that time."""
        first, last = (bisect.bisect_left(self.sent_at, at) for at in (start, end))

        def cut(by_number: dict[int, T]) -> dict[int, T]:
            return {number - first: value for number, value in by_number.items()
                    if first <= number < last}
        return replace(self, sent_at=self.sent_at[first:last], hops=cut(self.hops),
                       delays_ms=cut(self.delays_ms), ended_at=min(end, self.ended_at))


class Prober:
    """Sends from a thread for the length of a `with` block; read `streams` after it."""

    def __init__(self, lab: Lab, probes: Iterable[Probe], rate: float = 500) -> None:
        self.streams: list[Stream] = []
        self._period = 1 / rate
        self._ends: list[tuple[socket.socket, socket.socket, tuple[str, int]]] = []
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._send, daemon=True)
        self._began = 0.0
        self._epoch = 0.0  # the same moment by time.time()
        self._lab = lab
        substrates = lab.substrates()
        with contextlib.ExitStack() as sockets:
            for (number, probe), substrate in itertools.product(enumerate(probes, 1), substrates):
                self.streams.append(Stream(probe, number, substrate.index))
                self._open(lab, sockets, probe, substrate, substrates[0])
            self._sockets = sockets.pop_all()

    def _open(self, lab: Lab, sockets: contextlib.ExitStack, probe: Probe, substrate: Substrate,
              plain: Substrate) -> None:
        sender, receiver = (sockets.enter_context(datagrams.open_endpoint(lab[name], probe.family))
                            for name in (probe.source, probe.target))
        plain.bind(sender, lab.address(probe.source, probe.family))
        address = lab.address(probe.target, probe.family)
        self._ends.append((sender, receiver, (address, substrate.bind(receiver, address))))

    def now(self) -> float:
        return time.monotonic() - self._began

    def __enter__(self) -> "Prober":
        self._began, self._epoch = time.monotonic(), time.time()
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        self._thread.join()
        for stream in self.streams:
            stream.ended_at = self.now()
        time.sleep(_IN_FLIGHT_S + self._longest_delay_s())
        self._collect()
        self._sockets.close()

    def _longest_delay_s(self) -> float:
        """What a packet that is still on its way may need: as any before it, or on a slow link."""
        seen = (max(stream.delays_ms.values(), default=0) for stream in self.streams)
        emulated = (sum(delay.current(self._lab[node.name], port))
                    for node in self._lab.topology.nodes.values() for port in node.ports)
        return max(*seen, *emulated, 0) / 1000

    def _send(self) -> None:
        while not self._stop.is_set():
            for stream, (sender, _, destination) in zip(self.streams, self._ends):
                stream.sent_at.append(self.now())
                datagrams.send(sender, len(stream.sent_at) - 1, destination)
            self._collect()
            time.sleep(self._period - self.now() % self._period)

    def _collect(self) -> None:
        for stream, (_, receiver, _) in zip(self.streams, self._ends):
            for number, hops, arrived in datagrams.drain_timed(receiver):
                if number < len(stream.sent_at):
                    stream.hops[number] = hops
                    sent = self._epoch + stream.sent_at[number]
                    stream.delays_ms[number] = 1000 * (arrived - sent)
