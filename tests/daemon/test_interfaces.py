"""Interfaces as operators have them: odd addresses, masters, and a VPN's rules beside ours."""
import pytest

from daemon_helpers import BAND, doctor, flaps, square
from mcpr_lab import RouterOptions, network_of, wait_until

pytestmark = pytest.mark.sanitized


def add_stub(node, name):
    node.batch("ip", [f"link add {name} up type veth peer name {name}-far",
                      f"link set {name}-far up"])


def learned(lab, name):
    return {prefix for family in (4, 6) for prefix in lab.routes(name, family)
            if prefix.startswith(("192.", "198.", "2001:"))}


@pytest.mark.parametrize("config", ["interface stub { passive = true }", "redistribute = {kernel}"])
def test_every_kind_of_address_is_announced(make_lab, config):
    lab = make_lab(network_of(("a", "b")), routers={"a": RouterOptions(config=config)}, start=False)
    a = lab.router("a")
    if "kernel" in config:
        a.config_path.write_text(a.config_path.read_text().replace("interface 'lo'", "#"))
    lab.start()
    add_stub(a, "stub")
    a.batch("ip", [f"address add {address}" for address in (
        "192.0.2.1/28 dev stub", "192.0.2.2/28 dev stub", "192.0.2.3/32 dev stub",
        "192.0.2.65/28 dev lo", "192.0.2.99/32 dev stub scope link",
        "192.0.2.100 peer 198.51.100.1/32 dev stub", "192.0.2.100 peer 198.51.100.17/28 dev stub",
        "2001:db8::1/128 dev stub nodad", "2001:db8:1::1/64 dev lo",
        "2001:db8:2::1 peer 2001:db8:3::1/64 dev stub nodad")])
    expected = {"192.0.2.0/28", "192.0.2.3/32", "192.0.2.64/28", "192.0.2.65/32", "192.0.2.100/32",
                "198.51.100.1/32", "198.51.100.16/28", "2001:db8::1/128", "2001:db8:1::/64",
                "2001:db8:1::1/128", "2001:db8:2::/64", "2001:db8:3::1/128"}

    def learns(prefixes):
        assert learned(lab, "b") == prefixes
        return True
    wait_until(lambda: learns(expected))
    a.run("ip", "address", "del", "192.0.2.100", "peer", "198.51.100.1/32", "dev", "stub")
    wait_until(lambda: learns(expected - {"198.51.100.1/32"}))
    a.run("ip", "link", "set", "stub-far", "down")
    wait_until(lambda: not any(prefix.startswith("198.") or prefix == "192.0.2.3/32"
                               for prefix in learned(lab, "b")))


def test_a_neighbour_keeps_the_address_that_it_lends_to_a_link(make_lab):
    lab = make_lab(network_of(("a", "b", {"unnumbered": True, "metric": 1}), ("c", "a"),
                              ("c", "b")), families=[4])
    lab["a"].batch("ip", [f"address add {lab.address('a')} peer {peer} dev eth0"
                          for peer in (lab.address("b"), "192.0.2.9")])
    wait_until(lambda: learned(lab, "c") == {"192.0.2.9/32"} and lab.ping("a", "b"))
    wait_until(lambda: lab.path("c", "b") == ["c", "b"])


@pytest.mark.parametrize("kind, state", [
    ("bridge", "bridge port"), ("bond", "bond member"), ("vrf table 9", "in a vrf")])
def test_an_enslaved_interface_is_refused_by_name(make_lab, kind, state):
    lab = make_lab(network_of(("a", "b")), hello_multiplier=100)
    a, b = lab.routers
    if a.run("ip", "link", "add", "boss", "up", "type", *kind.split(), check=False).returncode:
        pytest.skip(f"this kernel has no {kind.split()[0]}")
    lab.wait_for_adjacencies()
    a.batch("ip", ["link set eth0 down"] * (kind == "bond") + ["link set eth0 master boss"])
    wait_until(lambda: a.show("interfaces")[1]["state"] == state)
    wait_until(lambda: a.neighbors() == b.neighbors() == [])
    assert state in a.show("interfaces")[1]["last_error"]
    assert a.log().count(f"eth0: not used ({state})") == 1
    assert f"eth0 ({state}, boss)" in doctor(a)["enslaved-interfaces"]["finding"]

    a.batch("ip", ["link set eth0 nomaster", "link set eth0 up"])
    lab.wait_for_adjacencies()
    assert doctor(a)["enslaved-interfaces"]["verdict"] == "ok"
    if kind != "vrf table 9":
        a.batch("ip", ["link set eth0 down", "link set eth0 master boss", "link set eth0 up"])
        a.reload(config="interface boss {}")
        wait_until(lambda: a.neighbors() == ["boss"])


def test_a_vpn_is_named_as_it_appears_and_the_cure_works(make_lab):
    lab = square(make_lab, families=[4])
    a = lab.router("a")
    add_stub(a, "wg0")
    a.batch("ip", ["route add default dev wg0 table 51820", "rule add not fwmark 51820 table 51820",
                   "rule add table main suppress_prefixlength 0"])
    wait_until(lambda: "leak past a VPN" in a.log() and "may loop" in a.log())
    assert doctor(a)["rule-order"]["verdict"] == "error"
    assert lab.path("a", "d", BAND)[1] == "b"

    a.batch("ip", ["rule del table 51820", "rule del table main suppress_prefixlength 0",
                   f"route add throw {lab.address('d')} table 51820",
                   "rule add priority 27000 not fwmark 51820 table 51820"])
    wait_until(lambda: "no other rule hides ours" in a.log())
    assert lab.path("a", "d", BAND) == ["a", "c", "d"]
    tunnelled, = a.ip("route", "get", lab.address("c"), "ipproto", "udp", "dport", BAND)
    assert tunnelled["dev"] == "wg0"


def test_patterns_follow_interfaces_and_metrics_follow_bandwidths(make_lab):
    config = """
        reference-bandwidth = 400000
        interface 'tap[0-4]' { passive = true  bandwidth = 100 }
        interface 'tap*' { passive = true }
        interface tap2 { passive = true  metric = 7 }
        interface 'swp*' {}"""
    lab = make_lab(network_of(("a", "b")), routers={"a": RouterOptions(config=config)})
    a = lab.router("a")

    def metrics():
        return {row["name"]: row["metric"] for row in a.show("interfaces")
                if row["state"] == "up" and not row["name"].endswith("far")}
    for name in "tap1", "tap2", "tap7":
        add_stub(a, name)
    a.batch("ip", ["address add 192.0.2.1/24 dev tap7", "link set eth0 down",
                   "link set eth0 name swp1", "link set swp1 up"])
    # A veth reports 10 Gbit/s.
    wait_until(lambda: metrics() == {"lo": 10, "swp1": 40, "tap1": 4000, "tap2": 7, "tap7": 40})
    wait_until(lambda: learned(lab, "b") == {"192.0.2.0/24"})
    before = flaps(lab)
    a.configure(config=config.replace("400000", "1"))
    a.mcpr("reload")
    assert metrics()["swp1"] == 1 and flaps(lab) == before
    a.batch("ip", ["link del tap7", "link add boss type bridge", "link set tap1 master boss"])
    wait_until(lambda: "tap1" not in [row["name"] for row in a.show("interfaces")])
    wait_until(lambda: not learned(lab, "b") and "tap7" not in a.mcpr("show", "interfaces"))
