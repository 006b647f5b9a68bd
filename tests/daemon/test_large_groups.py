"""The groups of large destinations, which are made of copies of the nexthops."""
import random
import socket

import pytest

from daemon_helpers import blackholes, count_routes, ours, settle, status
from flows import FAMILIES, arrivals, delivered, udp_pair
from mcpr_lab import RouterOptions, network_of, wait_until

pytestmark = pytest.mark.sanitized

MIDDLE = {"b": 10, "c": 10, "d": 15, "e": 100}
COUNT = 300


@pytest.fixture
def lab(make_lab):
    """From a to z: two equal paths, an alternate, and a way that serves only as a standby."""
    links = [link for name, metric in MIDDLE.items()
             for link in (("a", name), (name, "z", {"metric": metric}))]
    lab = make_lab(network_of(*links), hello_multiplier=30,
                   routers={"z": RouterOptions(config="redistribute = {kernel}")})
    lab["z"].batch("ip", blackholes(COUNT)
                   + [f"route add blackhole 2001:db8:f:{n:x}::/64" for n in range(COUNT)])
    wait_until(lambda: count_routes(lab["a"]) == COUNT and "2001:db8:f::/64" in lab.routes("a", 6))
    settle(lab)
    return lab


def members(lab):
    """The neighbours in a's group for z: those that carry traffic, and the one in reserve."""
    objects = {entry["id"]: entry for entry in lab["a"].ip("nexthop")}
    routes = lab["a"].ip("route", "show", "100.64.0.1")
    group = objects.get(routes[0]["nhid"], {}).get("group", []) if routes else []
    names = {lab.link("a", name).interface: name for name in MIDDLE}
    weights = {names.get(objects[member["id"]]["dev"], "?"): member.get("weight", 1)
               for member in group if member["id"] in objects}
    return tuple("".join(sorted(name for name in weights
                                if (weights[name] == max(weights.values())) == carries))
                 for carries in (True, False))


def expected(live):
    """A neighbour that has lost its link to z is a dead end, and no standby."""
    best = [name for name in live if MIDDLE[name] == min(map(MIDDLE.get, live))]
    return "".join(best), "".join(live[1:2]) if len(best) == 1 else ""


def test_the_group_follows_failures_and_repairs_and_leaks_nothing(lab):
    draw, down = random.Random(1), {}
    before = len(ours(lab["a"]))
    for _ in range(25):
        name = draw.choice("bcd")
        if name in down:
            down.pop(name).up()
        else:
            down[name] = lab.link(name, draw.choice("az"))
            down[name].down()
        live = [other for other in MIDDLE if other not in down]
        wait_until(lambda: members(lab) == expected(live), f"the group for {live}")
    for link in down.values():
        link.up()
    wait_until(lambda: members(lab) == ("bc", "") and len(ours(lab["a"])) == before)
    assert count_routes(lab["a"]) == COUNT and status(lab.router("a"), "errors")["kernel"] == 0


def test_a_group_shrinks_without_a_notification_for_each_route(lab):
    with lab["a"].socket(socket.AF_NETLINK, socket.SOCK_RAW) as listener:
        listener.bind((0, 0x40))  # RTMGRP_IPV4_ROUTE
        listener.setblocking(False)
        for name in "bc":
            lab.link("z", name).down()
        wait_until(lambda: members(lab) == ("d", "e"))
        drain(listener)
        lab.link("z", "d").down()
        wait_until(lambda: members(lab) == ("e", ""))
        assert 0 < drain(listener) < COUNT / 2


def drain(listener):
    count = 0
    while True:
        try:
            listener.recv(65536)
            count += 1
        except BlockingIOError:
            return count
        except OSError:
            count += COUNT  # it overran


@pytest.mark.parametrize("family", FAMILIES)
def test_a_connected_socket_leaves_a_deleted_member(lab, family):
    for name in "bc":
        lab.link("z", name).down()
    wait_until(lambda: members(lab) == ("d", "e"))

    def first_hop(pair):
        with arrivals(lab, b"which way") as names:
            delivered(*pair, b"which way", timeout=0.2)
        return "".join(names)
    with udp_pair(lab, "a", "z", 20000, 20000, family) as pair:
        wait_until(lambda: first_hop(pair) == "dz")
        lab.router("d").mcpr("drain")
        wait_until(lambda: first_hop(pair) == "ez", timeout=5)


@pytest.mark.parametrize("verb", ["del id {}", "replace id {} dev lo"])
def test_a_copy_that_another_program_changes_is_mended(lab, verb):
    a = lab["a"]
    group = a.ip("nexthop", "show", "id", a.ip("route", "show", "100.64.0.1")[0]["nhid"])[0]
    a.run("ip", "nexthop", *verb.format(group["group"][0]["id"]).split())
    wait_until(lambda: members(lab) == ("bc", "") and count_routes(a) == COUNT)
