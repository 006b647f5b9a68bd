"""Emulates the delay and jitter of the frames that leave through one interface.

The cable itself stays a plain veth pair, with its carrier, rate limit and counters. A rule diverts
each outgoing frame over a second veth pair to the hub, which sends it back after the delay; it is
then marked, so that it passes the rule and leaves. In the hub netem does the waiting, or
delay_line.py where the kernel has no netem. Frames keep their order, as on a real link.
"""
import json
import socket
import sys
import threading
from pathlib import Path

from . import keeper
from .errors import InputError
from .sandbox import Namespace
from .topology import Port

MAX_MS = 10000

_MARK = 0x6c616264
_FIRST_INDEX = 100_000
_QUEUE_FRAMES = 100_000
_ETH_P_ALL = 3
_SOL_PACKET, _PACKET_VNET_HDR, _PACKET_IGNORE_OUTGOING = 263, 15, 23
_SO_RCVBUFFORCE = 33
_BUFFER_BYTES = 8 << 20
_starting = threading.Lock()


def check(delay_ms: float, jitter_ms: float) -> None:
    if not 0 <= delay_ms <= MAX_MS:
        raise InputError(f"a delay of {delay_ms:g} ms is not from 0 to {MAX_MS} ms")
    if not 0 <= jitter_ms <= delay_ms:
        raise InputError(f"a jitter of {jitter_ms:g} ms is not from 0 to the delay, "
                         f"which is {delay_ms:g} ms")


def current(node: Namespace, port: Port) -> tuple[float, float]:
    """The delay and the jitter that apply() last set."""
    record = _record(node, port)
    delay_ms, jitter_ms = json.loads(record.read_text()) if record.exists() else (0, 0)
    return delay_ms, jitter_ms


def apply(node: Namespace, port: Port, delay_ms: float, jitter_ms: float) -> None:
    """Each frame waits for the delay, give or take up to the jitter. A delay of 0 ends it."""
    check(delay_ms, jitter_ms)
    if (delay_ms, jitter_ms) == current(node, port):
        return
    hub = Namespace(node.sandbox, keeper.HUB, "the hub")
    detour, far = f"delay{port.index}", f"line{port.index}"
    if not _record(node, port).exists():
        _add_detour(hub, node, port, detour, far)
    if delay_ms and not _wait_in_netem(hub, far, delay_ms, jitter_ms):
        _wait_in_user_space(hub, far, delay_ms, jitter_ms)
    node.run("nft", "-f", "-", input=_table(
        f"{detour}_out", f'egress device "{port.interface}"',
        f'meta mark != {_MARK} fwd to "{detour}"' if delay_ms else ""))
    _record(node, port).write_text(json.dumps([delay_ms, jitter_ms]))


def _record(node: Namespace, port: Port) -> Path:
    return node.folder / f"{port.interface}.delay"


def _table(name: str, hook: str, rule: str) -> str:
    """Replaces the table. It runs ahead of a loss, so that one sees each frame only once."""
    table = f"table netdev lab_{name}"
    chain = f"{table} {{ chain way {{ type filter hook {hook} priority -10; {rule}; }}; }}\n"
    return f"add {table}\ndelete {table}\n{chain if rule else ''}"


def _add_detour(hub: Namespace, node: Namespace, port: Port, detour: str, far: str) -> None:
    size = f"mtu {port.mtu} numtxqueues 1 numrxqueues 1"
    index = _FIRST_INDEX + 2 * port.index  # see Port.index
    node.batch("ip", [f"link add {detour} index {index} {size} type veth "
                      f"peer name {far} index {index + 1} {size} netns {hub.path()}",
                      f"link set {detour} addrgenmode none", f"link set {detour} arp off up"])
    hub.run("ip", "link", "set", far, "arp", "off", "up")
    node.run("nft", "-f", "-", input=_table(f"{detour}_back", f'ingress device "{detour}"',
                                            f'meta mark set {_MARK} fwd to "{port.interface}"'))


def _wait_in_netem(hub: Namespace, device: str, delay_ms: float, jitter_ms: float) -> bool:
    # With a rate, however high, netem's jitter does not reorder.
    if hub.run("tc", "qdisc", "replace", "dev", device, "root", "netem", "limit", _QUEUE_FRAMES,
               "delay", f"{delay_ms:f}ms", f"{jitter_ms:f}ms", "rate", "1tbit",
               check=False).returncode:
        return False
    hub.run("nft", "-f", "-",
            input=_table(device, f'ingress device "{device}"', f'fwd to "{device}"'))
    return True


def _wait_in_user_space(hub: Namespace, device: str, delay_ms: float, jitter_ms: float) -> None:
    path = hub.folder / "delay.sock"
    with _starting:
        if not hub.process("delay").running:
            path.unlink(missing_ok=True)
            with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as orders:
                orders.bind(str(path))
                hub.spawn(sys.executable, "-IS", Path(__file__).with_name("delay_line.py"),
                          _QUEUE_FRAMES, label="delay", stdin=orders)
    with (hub.socket(socket.AF_PACKET, socket.SOCK_RAW) as frames,
          socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as line):
        # The header keeps a frame's offloads: its segmentation and its unfinished checksum.
        frames.setsockopt(_SOL_PACKET, _PACKET_VNET_HDR, 1)
        frames.setsockopt(_SOL_PACKET, _PACKET_IGNORE_OUTGOING, 1)
        try:
            frames.setsockopt(socket.SOL_SOCKET, _SO_RCVBUFFORCE, _BUFFER_BYTES)
        except PermissionError:
            frames.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _BUFFER_BYTES)
        frames.bind((device, _ETH_P_ALL))
        line.connect(str(path))
        socket.send_fds(line, [json.dumps([device, delay_ms, jitter_ms]).encode()],
                        [frames.fileno()])
