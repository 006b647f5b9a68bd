"""What the three daemons tell systemd, whose place the test takes."""
import signal
import socket
import time

import pytest

from daemon_helpers import hold_worker
from mcpr_lab import network_of

WATCHDOG_S = 0.4
COMMANDS = {
    "mcprd": (["--passive", "lo"], "adjacencies: 0, LSPs: 1, substrates: 1"),
    "mcpr-gen": (["--listen", "127.0.0.1:7700"], "routers: 0, hosts: 0, plan: 0"),
    "mcpr-host": ([], "connections: 0, substrates: "),
}


class Supervised:
    def __init__(self, make_lab, program, watchdog=True):
        self.node = make_lab(network_of(("a", "b")), kind="none")["a"]
        path = self.node.folder / "notify"
        self.socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self.socket.bind(str(path))
        self.socket.settimeout(20)
        self.process = self.node.spawn(
            "env", f"NOTIFY_SOCKET={path}", *[f"WATCHDOG_USEC={WATCHDOG_S * 1e6:.0f}"] * watchdog,
            program, *COMMANDS[program][0], "--state-dir", self.node.folder / "state")

    def next(self):
        return self.socket.recv(4096).decode()

    def until(self, start):
        deadline = time.monotonic() + 20
        while not (text := self.next()).startswith(start):
            assert time.monotonic() < deadline, f"no {start}"
        return text


@pytest.mark.parametrize("program", COMMANDS)
def test_the_exchange(make_lab, program):
    daemon = Supervised(make_lab, program)
    with daemon.socket:
        assert daemon.next() == "READY=1"
        daemon.until(f"STATUS={COMMANDS[program][1]}")
        assert [daemon.next() for _ in range(3)] == ["WATCHDOG=1"] * 3

        before_us = time.monotonic_ns() // 1000
        daemon.process.signal(signal.SIGHUP)
        word, stamp = daemon.until("RELOADING").split("\nMONOTONIC_USEC=")
        assert word == "RELOADING=1" and before_us <= int(stamp) <= time.monotonic_ns() // 1000
        assert daemon.next() == "READY=1"

        daemon.process.signal(signal.SIGUSR2 if program == "mcprd" else signal.SIGTERM)
        daemon.until("STOPPING=1")
        assert daemon.process.wait() == 0


def test_no_watchdog_unless_asked(make_lab):
    daemon = Supervised(make_lab, "mcpr-host", watchdog=False)
    with daemon.socket:
        daemon.until("STATUS=")
        assert daemon.process.stop() == 0
        assert daemon.next() == "STOPPING=1"


def test_a_hung_worker_starves_the_watchdog(make_lab):
    daemon = Supervised(make_lab, "mcprd")
    with daemon.socket:
        daemon.until("WATCHDOG=1")
        holder = hold_worker(daemon.node, daemon.process)
        daemon.until("STATUS=worker spf/0 does not answer")
        daemon.socket.settimeout(2 * WATCHDOG_S)
        with pytest.raises(TimeoutError):
            daemon.next()
        holder.stop()
        daemon.socket.settimeout(20)
        daemon.until("WATCHDOG=1")
