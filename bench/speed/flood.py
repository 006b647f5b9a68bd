"""How fast one CPU forwards small packets through router "a" of each of some labs."""
import contextlib
import socket
import struct
import subprocess
from pathlib import Path
from typing import NamedTuple, Sequence

from mcpr_lab import Lab, LabError

_PACKETS_PER_TURN = 1000


class Packet(NamedTuple):
    source_port: int
    destination_port: int
    protocol: int = socket.IPPROTO_UDP


def _frame(lab: Lab, packet: Packet) -> bytes:
    link = lab.link("source", "a")
    ends = b"".join(socket.inet_aton(lab.address(name)) for name in ("source", "sink"))
    header = struct.pack("!BBHIBBH", 0x45, 0, 46, 0, 64, packet.protocol, 0) + ends
    total = sum(struct.unpack("!10H", header))
    header = header[:10] + struct.pack("!H", 0xffff - total % 0xffff) + header[12:]
    macs = bytes.fromhex((link.port.peer.mac + link.port.mac).replace(":", ""))
    return macs + b"\x08\x00" + header + struct.pack(
        "!HHHH18x", packet.source_port, packet.destination_port, 26, 0)


class Flood:
    """The labs are of one network, and so have the same addresses.

    The packets leave "a" for an Ethernet address that nobody has, so "b" costs nothing.
    """

    def __init__(self, programs: Path, labs: Sequence[Lab]) -> None:
        self._program, self._labs = programs / "bench/speed/flood", labs
        for lab in labs:
            out = lab.link("a", "b")
            lab["a"].run("ip", "neighbour", "replace", out.port.peer.addresses[4], "lladdr",
                         "02:ff:ff:ff:ff:ff", "dev", out.interface, "nud", "permanent")

    def rates(self, packets: Sequence[Packet], rounds: int) -> list[list[list[float]]]:
        """In thousands of packets per second, by packet, round and lab."""
        before = self._forwarded()
        with contextlib.ExitStack() as stack:
            senders = [stack.enter_context(lab["source"].socket(socket.AF_PACKET, socket.SOCK_RAW))
                       for lab in self._labs]
            for lab, sender in zip(self._labs, senders):
                sender.bind((lab.link("source", "a").interface, 0))
            rates = [self._send([sender.fileno() for sender in senders], packet, rounds)
                     for packet in packets]
        sent = len(packets) * rounds * _PACKETS_PER_TURN
        if any(after - earlier < sent for earlier, after in zip(before, self._forwarded())):
            raise LabError("a router did not forward all of the flood")
        return rates

    def _send(self, descriptors: list[int], packet: Packet, rounds: int) -> list[list[float]]:
        command = [self._program, rounds, _PACKETS_PER_TURN, *descriptors]
        lines = subprocess.check_output([str(word) for word in command], pass_fds=descriptors,
                                        input=_frame(self._labs[0], packet)).splitlines()
        return [[_PACKETS_PER_TURN / float(seconds) / 1000 for seconds in line.split()]
                for line in lines]

    def _forwarded(self) -> list[int]:
        return [lab.link("a", "b").counters().sent_packets for lab in self._labs]
