"""What a scenario may demand of its streams. A new measure is one row."""
import math
from dataclasses import dataclass
from typing import Callable, Sequence

from .probes import Stream

_MEASURES: dict[str, Callable[[Stream], float | None]] = {
    "outage-ms": lambda stream: stream.longest_outage_ms,
    "lost": lambda stream: stream.lost,
    "lost-percent": lambda stream: 100 * stream.lost / len(stream.sent_at),
    "delay-ms": lambda stream: stream.delay_ms,
}
BOUNDS = [f"{side}-{measure}" for measure in _MEASURES for side in ("max", "min")]


@dataclass(frozen=True)
class Outcome:
    text: str
    met: bool
    measured: str


@dataclass(frozen=True)
class Expectation:
    """A bound that each chosen stream must keep."""
    key: str  # of BOUNDS
    bound: float
    substrates: tuple[int, ...] = ()  # none means all
    probe: int | None = None  # from 1
    after: float | None = None
    before: float | None = None

    def __str__(self) -> str:
        parts = [f"{self.key} = {self.bound:g}",
                 self.probe and f"on probe {self.probe}",
                 self.substrates and f"on substrate {', '.join(map(str, self.substrates))}",
                 self.after and f"after {self.after:g} s",
                 self.before and f"before {self.before:g} s"]
        return " ".join(str(part) for part in parts if part)

    def judge(self, streams: Sequence[Stream]) -> Outcome:
        side, measure = self.key.split("-", 1)
        windows = [stream.between(self.after or 0, self.before or math.inf) for stream in streams
                   if self.probe in (None, stream.probe_number)
                   and (not self.substrates or stream.substrate in self.substrates)]
        if not windows or not all(window.sent_at for window in windows):
            return Outcome(str(self), False, "no packet was sent there")
        values = [(value, window) for window in windows
                  if (value := _MEASURES[measure](window)) is not None]
        if len(values) < len(windows):
            return Outcome(str(self), False, "no packet arrived there")
        value, worst = (max if side == "max" else min)(values, key=lambda pair: pair[0])
        met = value <= self.bound if side == "max" else value >= self.bound
        return Outcome(str(self), met, f"{round(value, 1):g} on probe {worst.probe_number}, "
                                       f"substrate {worst.substrate}")
