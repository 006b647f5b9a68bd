"""iBGP of FRR and of BIRD, resolving its next hops through the routes that mcprd installs."""
import shutil
import socket
import time

import pytest

from daemon_helpers import DETOUR, SQUARE, blackholes, count_routes, settle, status
from mcpr_lab import RouterOptions, network_of, wait_until
from mcpr_lab.frr import FRR_FOLDER, make_home

CUSTOMER = "198.51.100.0/24"
COUNT = 1000
NEXT_HOP = "100.64.0.7"  # one of d's many prefixes


def start_frr(lab, name, peer):
    node, far = lab[name], lab.address(peer)
    configs = {"zebra": "", "bgpd": f"""
        route-map out permit 1
         set ip next-hop {NEXT_HOP}
        router bgp 65000
         no bgp network import-check
         neighbor {far} remote-as 65000
         neighbor {far} update-source lo
         neighbor {far} timers connect 1
        """ + (f"""address-family ipv4 unicast
         network {CUSTOMER}
         neighbor {far} route-map out out
        """ if name == "d" else "")}
    make_home(node)
    for program, text in configs.items():
        (node.folder / f"{program}.conf").write_text(text)
        node.spawn(FRR_FOLDER / program, "--user=root", "--group=root", "--vty_port=0",
                   "--log=stdout", "-f", node.folder / f"{program}.conf", label=program)
        wait_until((node.folder / "run/frr/zserv.api").exists)


def start_bird(lab, name, peer):
    if not shutil.which("bird"):
        pytest.skip("BIRD is not installed")
    node = lab[name]
    (node.folder / "bird.conf").write_text(f"""
        router id {lab.address(name)};
        protocol device {{ }}
        protocol kernel {{ learn; scan time 1; merge paths on;
            ipv4 {{ import all; export where source = RTS_BGP; }}; }}
        protocol static {{ ipv4; {f'route {CUSTOMER} blackhole;' if name == 'd' else ''} }}
        protocol bgp {{ local {lab.address(name)} as 65000; neighbor {lab.address(peer)} as 65000;
            connect delay time 1;
            ipv4 {{ import all; export where source = RTS_STATIC; next hop address {NEXT_HOP}; }};
        }}""")
    node.spawn("bird", "-f", "-c", node.folder / "bird.conf", "-s", node.folder / "bird.ctl",
               label="bird")


@pytest.mark.parametrize("start, unnumbered", [(start_frr, False), (start_frr, True),
                                               (start_bird, False)],
                         ids=["FRR", "FRR, unnumbered", "BIRD"])
def test_a_bgp_route_follows_its_next_hop_and_never_takes_the_alternate(make_lab, frr, start,
                                                                        unnumbered):
    config = "redistribute = {kernel} redistribute-filter = {'permit 100.64.0.0/10 le 32'}"
    lab = make_lab(network_of(*SQUARE, unnumbered=unnumbered), plan=DETOUR, hello_multiplier=20,
                   routers={"d": RouterOptions(config=config)})
    a = lab.router("a")
    lab["d"].batch("ip", blackholes(COUNT))
    wait_until(lambda: count_routes(a) == COUNT)
    settle(lab)
    for name, peer in "ad", "da":
        start(lab, name, peer)

    def follows(interface):
        routes = lab.routes("a")
        igp, bgp = routes[NEXT_HOP + "/32"], routes.get(CUSTOMER)
        return igp.interfaces == {interface} and bgp and bgp.next_hops == igp.next_hops
    wait_until(lambda: follows("eth0"), "BGP", 60)
    assert lab.routes("a")[NEXT_HOP + "/32"].backups
    for link in lab.link("d", "b"), lab.link("b", "a"):
        link.down()
        wait_until(lambda: follows("eth1"), "the failure", 60)
        link.up()
        wait_until(lambda: follows("eth0"), "the repair", 60)
    errors = status(a, "errors")
    assert errors["kernel_tamperings"] == errors["kernel"] == 0
    assert start is start_bird or "sending it back down" not in a.process("zebra").log()


def test_a_burst_of_routes_waits_for_a_slow_listener_but_not_for_a_stalled_one(make_lab):
    lab = make_lab(network_of(("a", "b")), plan={"version": 1, "substrates": [{}] + [
        {"links": [{"source": "a", "target": "b", "weight": 1}]}] * 3}, families=[4],
        routers={"b": RouterOptions(config="redistribute = {kernel}")}, hello_multiplier=20)
    lab.wait_for_substrates()
    with lab["a"].socket(socket.AF_NETLINK, socket.SOCK_RAW) as listener:
        try:
            listener.setsockopt(socket.SOL_SOCKET, 33, 2 << 20)  # SO_RCVBUFFORCE, which doubles it
        except PermissionError:
            pytest.skip("only root can give a socket so large a buffer")
        listener.bind((0, 0x40))  # RTMGRP_IPV4_ROUTE
        listener.settimeout(30)
        lab["b"].batch("ip", blackholes(1))
        source = lab["b"].spawn("sh", "-c", "for n in $(seq 4000); do echo route add blackhole "
                                "100.65.$((n / 256)).$((n % 256)); done | ip -batch -")
        for count in range(4 * 4000):
            listener.recv(4096)  # which fails if the socket has overrun
            time.sleep(0.02 * (count % 250 == 0))
        source.wait()
        lab["b"].run("ip", "route", "flush", "type", "blackhole")
        wait_until(lambda: count_routes(lab["a"]) == count_routes(lab["a"], 7703) == 0)
