"""A cable of a running lab, and the faults that it can have."""
from dataclasses import dataclass

from . import delay, kernel
from .errors import InputError
from .sandbox import Namespace
from .topology import Port

_RESOLUTION = 1_000_000
_SINK = "sink"  # an interface that stays down


@dataclass(frozen=True)
class Link:
    """Seen from one end: `port` is in `near`, and `port.peer` in `far`."""
    port: Port
    near: Namespace
    far: Namespace
    emulated: bool = False  # whether the lab emulates the delays of the network file

    @property
    def interface(self) -> str:
        return self.port.interface

    @property
    def reverse(self) -> "Link":
        return Link(self.port.peer, self.far, self.near, self.emulated)

    def down(self) -> None:
        """The near end is set down and the far end loses its carrier.

        A host always is the far end, so that it keeps its default route, and a LAN the near one.
        """
        turn = self.port.node.role == "host" or self.port.peer.node.role == "lan"
        end = self.reverse if turn else self
        end.near.run("ip", "link", "set", end.interface, "down")

    def up(self) -> None:
        for end in (self, self.reverse):
            end.near.run("ip", "link", "set", end.interface, "up")

    def loss(self, probability: float, both_ways: bool = True) -> None:
        """Drops frames of every kind at random, with the carrier on. 0 ends it."""
        if not 0 <= probability <= 1:
            raise InputError(f"a loss of {probability} is not a probability from 0 to 1")
        for end in (self, self.reverse) if both_ways else (self,):
            end.near.run("ip", "link", "add", _SINK, "type", "bridge", check=False)
            end.near.run("nft", "-f", "-", input=_loss_rules(end.interface, probability))
            (end.near.folder / f"{end.interface}.loss").write_text(str(probability))

    def silence(self, both_ways: bool = True) -> None:
        self.loss(1, both_ways)

    def delay(self, ms: float, jitter_ms: float = 0, both_ways: bool = True) -> None:
        """Adds to the link's own delay and jitter, where those are emulated. 0 ends it."""
        delay.check(ms, jitter_ms)
        for end in (self, self.reverse) if both_ways else (self,):
            own = end.port.attributes if self.emulated else {}
            delay.apply(end.near, end.port, own.get("delay", 0) + ms,
                        own.get("jitter", 0) + jitter_ms)

    def restore(self) -> None:
        """Ends every fault."""
        if self.lost_share or self.reverse.lost_share:
            self.loss(0)
        self.delay(0)
        self.up()

    @property
    def lost_share(self) -> float:
        """What loss() last set for frames that leave the near end."""
        marker = self.near.folder / f"{self.interface}.loss"
        return float(marker.read_text()) if marker.exists() else 0

    def counters(self) -> kernel.Counters:
        """At the near end."""
        return kernel.counters(self.near)[self.interface]


def _loss_rules(interface: str, probability: float) -> str:
    # On the way out, because packet sockets see a frame before the receiver's ingress hook does.
    # Into the sink, because a plain drop would tell the sender (ENOBUFS).
    table = f"table netdev lab_{interface}"
    rules = f"add {table}\ndelete {table}\n"
    if probability == 0:
        return rules
    chance = ("" if probability == 1 else
              f"numgen random mod {_RESOLUTION} < {int(probability * _RESOLUTION)}")
    return rules + (f'{table} {{ chain out {{ type filter hook egress device "{interface}" '
                    f'priority 0; {chance} fwd to "{_SINK}"; }}; }}\n')
