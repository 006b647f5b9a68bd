"""Whether this kernel's MPTCP delivers the right bytes while subflows join."""
import sys

from mcpr_lab import Lab, network_of, wait_until

from . import exchange
from .figures import Bench

CONNECTIONS = 10000


def _use_no_joins(lab: Lab) -> None:
    """The kernel opens none by default."""


def _use_agent(lab: Lab) -> None:
    for name in "ab":
        lab[name].spawn("mcpr-host", "--eager")
        wait_until(lambda: lab[name].run("mcpr-host", "--status"), "the agent")


def _use_endpoints(lab: Lab) -> None:
    for name in "ab":
        lab[name].run("ip", "mptcp", "limits", "set", "subflows", 8)
    lab["r"].run("ip", "route", "add", "198.18.0.0/24", "via", lab.address("a"))
    for address in ("198.18.0.1", "198.18.0.2", "198.18.0.3"):
        lab["a"].batch("ip", [f"address add {address} dev {lab.link('a', 'r').interface}",
                              f"mptcp endpoint add {address} subflow"])


def integrity(bench: Bench) -> None:
    network = network_of(("a", "r"), ("r", "b"), hosts="ab")
    for name, prepare in (("no joins", _use_no_joins), ("mcpr-host --eager", _use_agent),
                          ("the kernel's path manager", _use_endpoints)):
        with Lab.up(network, programs=bench.programs, kind="none") as lab:
            prepare(lab)
            lab["a"].sysctl({"ipv4.tcp_max_tw_buckets": 0})  # or the bands would run out of ports
            program = (sys.executable, exchange.__file__)
            server = lab["b"].spawn(*program, "server", lab.address("b"))
            wait_until(lambda: "listening" in server.log(), "the server")
            lab["a"].run(*program, "client", lab.address("b"), CONNECTIONS, timeout=300)
            for fate in ("damaged", "stalled or reset"):
                bench.samples(f"{name}: {fate}, of {CONNECTIONS:,} connections",
                              [server.log().count(fate)], "")
