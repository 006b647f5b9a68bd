"""What a router pays for a million routes of another program, as beside BGP."""
import socket
import struct
import time

from mcpr_lab import Lab, RouterOptions, network_of, wait_until
from mcpr_lab.router import Mcprd
from mcpr_lab.verify import wait_until_converged

from . import contenders
from .figures import Bench

ROUTES = 1_000_000
CHURN_S = 10
_BATCH = 1000
_RTM_NEWROUTE, _REQUEST_CREATE, _MAIN, _BGP = 24, 0x401, 254, 186
_RTA_DST, _RTA_GATEWAY = 1, 5


def _send_routes(router: Mcprd, count: int) -> None:
    """That many /24s from 20.0.0.0 up. They lead to an interface with nobody behind it."""
    head = struct.pack("IHHII8BIHH4sHH", 44, _RTM_NEWROUTE, _REQUEST_CREATE, 0, 0, socket.AF_INET,
                       24, 0, 0, _MAIN, _BGP, 0, 1, 0, 8, _RTA_GATEWAY,
                       socket.inet_aton("192.0.2.2"), 8, _RTA_DST)
    with router.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE) as kernel:
        for first in range(0, count, _BATCH):
            kernel.send(b"".join(head + struct.pack(">I", (20 << 24) + (number << 8))
                                 for number in range(first, first + _BATCH)))


def _protocol_thread_s(router: Mcprd) -> float:
    pid = router.daemon.pid
    return int(router.run("cat", f"/proc/{pid}/task/{pid}/schedstat").stdout.split()[0]) / 1e9


def _start_and_stop(bench: Bench, lab: Lab, router: Mcprd, label: str) -> None:
    began = time.monotonic()
    router.stop()
    bench.samples(f"{label}: stop", [time.monotonic() - began], "s")
    began = time.monotonic()
    router.start()
    wait_until(lambda: bool(router.ip("route", "show", lab.address("c"))), "a route")
    bench.samples(f"{label}: from the start to a route", [time.monotonic() - began], "s")
    time.sleep(2)
    bench.samples(f"{label}: resident", [contenders.usage(router)[0]], "MB")


def _interface_churn(bench: Bench, router: Mcprd) -> None:
    """Like a container's, each has a host route."""
    began, before = time.monotonic(), contenders.usage(router)[1]
    for _ in range(CHURN_S):
        router.batch("ip", ["link add pod up type veth peer name pod-far", "link set pod-far up",
                            "route add 198.51.100.1 dev pod"])
        time.sleep(0.5)
        router.run("ip", "link", "del", "pod")
        time.sleep(0.5)
    share = (contenders.usage(router)[1] - before) / (time.monotonic() - began)
    bench.ratio("an interface comes and goes each second: % of a core", 100 * share, most=2)


def full_table(bench: Bench) -> None:
    network = network_of(("a", "b"), ("b", "c"), ("a", "c"))
    with Lab.up(network, programs=bench.programs, families=[4], hello_interval=3,
                plan=contenders.plan_for(network, 4),
                routers={"c": RouterOptions(config="originate-default = true")}) as lab:
        router = lab.mcprds[0]
        router.batch("ip", ["link add isp up type veth peer name isp-far", "link set isp-far up",
                            "address add 192.0.2.1/24 dev isp"])
        wait_until_converged(lab)
        _start_and_stop(bench, lab, router, "no foreign routes")

        own, everything = _protocol_thread_s(router), contenders.usage(router)[1]
        _send_routes(router, ROUTES)
        time.sleep(CHURN_S)
        bench.samples(f"{ROUTES:,} routes arrive: CPU of the protocol thread",
                      [1000 * (_protocol_thread_s(router) - own)], "ms")
        bench.samples(f"{ROUTES:,} routes arrive: CPU of all threads",
                      [1000 * (contenders.usage(router)[1] - everything)], "ms")
        _interface_churn(bench, router)
        _start_and_stop(bench, lab, router, f"{ROUTES:,} foreign routes")
        bench.samples("routes in a substrate's table", [len(router.ip(
            "route", "show", "table", router.show("substrates")[1]["table"]))], "")
