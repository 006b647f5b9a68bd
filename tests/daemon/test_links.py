"""Interfaces and addresses, as they come, change and go under a running router."""
import pytest

from daemon_helpers import (BAND, blackholes, both_ways, count_routes, flaps, plan_of, settle,
                            square, status, wait_for_path)
from mcpr_lab.speaker import Recorder
from mcpr_lab import RouterOptions, network_of, wait_until
from mcpr_lab.verify import wait_until_converged


@pytest.mark.parametrize("kind, families", [("unnumbered", [4, 6]), ("borrowed", [4, 6]),
                                            ("borrowed", [4]), ("unnumbered", [6])])
def test_parallel_links_without_subnets(make_lab, kind, families):
    lab = make_lab(network_of(("a", "b"), ("a", "b"), ("b", "c"), **{kind: True}),
                   families=families)
    wait_until_converged(lab, packets=True)
    far = lab["c"].node.prefix(families[0])
    assert lab.routes("a", families[0])[far].interfaces == {"eth0", "eth1"}
    lab.link("a", "b", 0).silence()
    wait_until(lambda: lab.routes("a", families[0])[far].interfaces == {"eth1"})
    assert lab.router("a").neighbors() == ["eth1"]
    wait_until(lambda: lab.ping("a", "c", families[0]))


def test_a_plan_tells_parallel_links_apart_by_key(make_lab):
    keyed = [{"links": [{"source": "a", "target": "b", "key": key, "weight": 1}]} for key in "10"]
    lab = make_lab(network_of(("a", "b"), ("a", "b"), ("a", "c"), ("a", "c")),
                   plan=plan_of(*keyed, both_ways(("a", "c"))))
    settle(lab)
    hops = {(row["substrate"], row["prefix"]): [hop["interface"] for hop in row["next_hops"]]
            for row in lab.router("a").show("routes")}
    b, c = lab["b"].node.prefix(), lab["c"].node.prefix()
    assert (hops[1, b], hops[2, b], sorted(hops[3, c])) == (["eth1"], ["eth0"], ["eth2", "eth3"])


def test_an_interface_may_be_missing_renamed_or_made_anew(make_lab):
    lab = make_lab(network_of(("a", "b")), start=False)
    a, b = lab.router("a"), lab.router("b")

    def rename(old, new):
        a.batch("ip", [f"link set {old} down", f"link set {old} name {new}", f"link set {new} up"])
    rename("eth0", "spare")
    lab.start()
    wait_until(lambda: a.show("interfaces")[1]["state"] == "missing")
    assert "eth0: there is no such interface" in a.log()
    rename("spare", "eth0")
    wait_until(lambda: lab.ping("a", "b"))
    rename("eth0", "spare")
    wait_until(lambda: not a.neighbors() and lab["b"].node.prefix() not in lab.routes("a"))

    a.batch("ip", ["link del spare", f"link add eth0 type veth peer name eth0 netns {b.daemon.pid}",
                   "link set eth0 up"])
    b.run("ip", "link", "set", "eth0", "up")
    wait_until(lambda: lab.ping("a", "b") and lab.ping("a", "b", 6))


def test_addresses_are_followed(make_lab):
    lab = square(make_lab)
    before = flaps(lab)
    for family, address in ((4, "192.0.2.9/32"), (6, "2001:db8::9/128")):
        lab["d"].run("ip", "address", "add", address, "dev", "lo")
        wait_until(lambda: lab.routes("a", family, 7701).get(address))
        assert lab.routes("a", family, 7701)[address].interfaces == {"eth1"}
        lab["d"].run("ip", "address", "del", address, "dev", "lo")
        wait_until(lambda: address not in lab.routes("a", family, 7701))
    lab["b"].batch("ip", ["address flush dev eth0 scope global",
                          "address add 10.0.1.77/24 dev eth0"])
    wait_until(lambda: lab.router("a").show("neighbors")[0]["ipv4_via"] == "10.0.1.77")
    wait_until(lambda: lab.ping("a", "d"))
    assert flaps(lab) == before


def test_framing_is_legal_at_every_mtu(make_lab):
    sizes = (1400, 1500, 1508, 1536, 9000, 65535)
    lab = make_lab(network_of(*(("a", str(mtu), {"mtu": mtu}) for mtu in sizes)), start=False,
                   routers={"a": RouterOptions(flags=["--redistribute", "kernel"])})
    lab["a"].batch("ip", blackholes(500))
    with Recorder(lab["1536"], "eth0") as recorder:
        lab.start()
        wait_until(lambda: [count_routes(lab[str(mtu)]) for mtu in sizes] == [500] * 6)
    assert recorder.frames
    assert max(map(len, recorder.frames)) - 14 == 1536
    assert all(int.from_bytes(frame[12:14], "big") == (0x8870 if len(frame) > 1514
                                                       else len(frame) - 14)
               for frame in recorder.frames)


def test_a_lowered_mtu_is_named_and_recovered_from(make_lab):
    lab = make_lab(network_of(("a", "b")), config="redistribute = {kernel}")
    lab.wait_for_routes()
    before = flaps(lab)
    for name in "ab":
        lab[name].run("ip", "link", "set", "eth0", "mtu", 1280)
    lab["a"].batch("ip", blackholes(500))
    wait_until(lambda: status(lab.router("a"), "errors")["mtu"])
    assert "cannot fit the MTU of 1280" in lab.router("a").log()
    assert count_routes(lab["b"]) < 500
    for name in "ba":
        lab[name].run("ip", "link", "set", "eth0", "mtu", 1500)
    wait_until(lambda: count_routes(lab["b"]) == 500)
    assert flaps(lab) == before


def test_a_substrate_crosses_a_lan_and_outlives_its_designated_router(make_lab):
    lab = make_lab(network_of(("a", "lan"), ("b", "lan"), ("c", "lan"), ("d", "lan"), lans=["lan"]),
                   plan=plan_of(both_ways(("a", "b"), ("b", "c"))))
    settle(lab)
    assert (lab.path("a", "c"), lab.path("a", "c", BAND)) == (["a", "c"], ["a", "b", "c"])
    a = lab.router("a")
    assert a.show("interfaces")[1]["lan_id"] == lab["d"].node.system_id + ".01"
    lab.link("d", "lan").down()
    wait_until(lambda: a.show("interfaces")[1]["lan_id"] == lab["c"].node.system_id + ".01")
    wait_for_path(lab, "abc", BAND)
    wait_until_converged(lab, packets=True)


def test_unequal_network_types_are_named(make_lab):
    lab = make_lab(network_of(("a", "b")),
                   routers={"a": RouterOptions(interfaces={"*": "network = broadcast"})})
    wait_until(lambda: "treats this link as broadcast" in lab.router("b").log())
    assert not lab.router("b").neighbors()
