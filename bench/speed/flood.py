"""How fast one CPU forwards small UDP packets through router "a" of a lab."""
import socket
import struct
import subprocess
from pathlib import Path

from mcpr_lab import Lab

_PACKETS = 30000


def _frame(lab: Lab, port: int) -> bytes:
    link = lab.link("source", "a")
    ends = b"".join(socket.inet_aton(lab.address(name)) for name in ("source", "sink"))
    header = struct.pack("!BBHIBBH", 0x45, 0, 46, 0, 64, socket.IPPROTO_UDP, 0) + ends
    total = sum(struct.unpack("!10H", header))
    header = header[:10] + struct.pack("!H", 0xffff - total % 0xffff) + header[12:]
    macs = bytes.fromhex((link.port.peer.mac + link.port.mac).replace(":", ""))
    return macs + b"\x08\x00" + header + struct.pack("!HHHH18x", 20001, port, 26, 0)


class Flood:
    """The packets leave "a" for an Ethernet address that nobody has, so "b" costs nothing."""

    def __init__(self, programs: Path, lab: Lab, port: int) -> None:
        self._lab, self._out = lab, lab.link("a", "b")
        self._command = [str(programs / "bench/speed/flood"), str(_PACKETS)]
        self._frame = _frame(lab, port)
        lab["a"].run("ip", "neighbour", "replace", self._out.port.peer.addresses[4], "lladdr",
                     "02:ff:ff:ff:ff:ff", "dev", self._out.interface, "nud", "permanent")

    def rate(self) -> float:
        """In thousands of packets per second, counted where they leave the router."""
        before = self._out.counters().sent_packets
        with self._lab["source"].socket(socket.AF_PACKET, socket.SOCK_RAW) as sender:
            sender.bind((self._lab.link("source", "a").interface, 0))
            seconds = float(subprocess.check_output([*self._command, str(sender.fileno())],
                                                    input=self._frame, pass_fds=[sender.fileno()]))
        return (self._out.counters().sent_packets - before) / seconds / 1000
