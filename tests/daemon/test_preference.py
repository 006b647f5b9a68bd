"""Whose route wins: backup exits, floating routes, and other programs' routes in a substrate."""
import pytest

from daemon_helpers import BAND, blackholes, both_ways, ours, plan_of, settle, square, wait_for_path
from mcpr_lab import RouterOptions, network_of, wait_until
from mcpr_lab.kernel import Flow, next_hop

pytestmark = pytest.mark.sanitized

OUTSIDE = "198.51.100.1"
DEFAULT = "originate-default = true"


def way(lab, router, port=20000, address=OUTSIDE):
    """The neighbour to which the router sends a packet for that address, if any."""
    hop = next_hop(lab[router], Flow(lab.address(router), address, 20000, port))
    return hop and next((port.peer.node.name for port in lab[router].node.ports
                         if port.interface == hop.interface), hop.interface)


def throws(node):
    return {route["dst"] for route in ours(node) if route.get("type") == "throw"}


def test_no_substrate_prefers_a_backup_exit_and_the_backup_takes_the_better_route(make_lab):
    lab = make_lab(network_of(("c", "backup"), ("backup", "exit"), ("c", "exit", {"metric": 50})),
                   plan=plan_of(both_ways(("c", "backup"), ("backup", "exit", 5000),
                                          ("c", "exit", 9000))),
                   routers={"exit": RouterOptions(config=DEFAULT), "backup": RouterOptions(
                       config=DEFAULT + " redistribute-metric = 1000")})
    settle(lab)
    assert [way(lab, router, port) for router in ("c", "backup") for port in (20000, BAND)] == [
        "backup", "backup", "exit", "exit"]
    lab.router("exit").reload(config="")
    wait_until(lambda: way(lab, "exit", BAND) == "backup" and not way(lab, "backup", BAND))


def test_a_floating_route_stays_a_backup_with_the_same_redistribute_metric(make_lab):
    lab = make_lab(network_of(("c", "a"), ("a", "b")), config="redistribute = {kernel}")
    lab["a"].run("ip", "route", "add", "blackhole", "198.51.100.0/24", "metric", 3000)
    wait_until(lambda: way(lab, "b") == "a")
    lab["b"].run("ip", "route", "add", "blackhole", "198.51.100.0/24")
    wait_until(lambda: way(lab, "a") == "b" and way(lab, "c") == "a" and not way(lab, "b"))
    lab["b"].run("ip", "route", "del", "blackhole", "198.51.100.0/24")
    wait_until(lambda: way(lab, "b") == "a" and not way(lab, "a"))


def test_every_router_leaves_to_substrate_0_what_one_of_them_overrides(make_lab):
    lab = square(make_lab, routers={"d": RouterOptions(config=DEFAULT)}, families=[4])
    a, c = lab["a"], lab["c"]
    back = lab.link("a", "c").port.addresses[4]
    assert way(lab, "a", BAND) == "c"
    before = throws(a)

    c.run("ip", "route", "add", "198.51.100.0/24", "via", back)
    wait_until(lambda: throws(a) == before | {"198.51.100.0/24"})
    assert way(lab, "a", BAND) == "b" and way(lab, "a", BAND, "203.0.113.1") == "c"

    c.batch("ip", blackholes(2000))
    wait_until(lambda: way(lab, "a", BAND, "203.0.113.1") == "b" and not throws(a) - before)
    wait_for_path(lab, "acd", BAND)
    assert len(throws(c)) < 10

    c.batch("ip", blackholes(2000, "del") + ["route del 198.51.100.0/24"])
    wait_until(lambda: way(lab, "a", BAND) == "c" and throws(a) == before)


def test_the_only_exit_needs_no_override_for_its_own_table(make_lab):
    lab = square(make_lab, routers={"d": RouterOptions(config=DEFAULT)}, families=[4])
    lab["d"].batch("ip", blackholes(2000) + ["address add 192.0.2.9/32 dev lo"])
    wait_until(lambda: "192.0.2.9/32" in lab.routes("a"))
    assert way(lab, "a", BAND, "100.64.0.1") == "c"


def test_too_many_overrides_are_named_and_keep_all_traffic_on_substrate_0(make_lab):
    lab = square(make_lab, routers={"d": RouterOptions(config="redistribute = {kernel}")},
                 families=[4])
    for name in "dc":
        lab[name].batch("ip", blackholes(1100))
    wait_for_path(lab, "abd", BAND)
    assert "override too many prefixes" in lab.router("c").log()
    lab["c"].batch("ip", blackholes(1100, "del"))
    wait_for_path(lab, "acd", BAND)


@pytest.mark.parametrize("loss", ["route del default", "link set isp down", "link set far down",
                                  "address flush dev isp", "nexthop del id 7", "link del isp"])
def test_a_default_is_announced_only_while_the_router_has_one(make_lab, loss):
    """The kernel announces only the first of these losses."""
    lab = make_lab(network_of(("a", "b")), families=[4],
                   routers={"b": RouterOptions(config="redistribute = {default}")})
    lab["b"].batch("ip", ["link add isp up type veth peer name far", "link set far up",
                          "address add 192.0.2.1/24 dev isp"])
    wait_until(lambda: not lab["b"].run("ip", "nexthop", "add", "id", 7, "via", "192.0.2.2", "dev",
                                        "isp", check=False).returncode)
    lab["b"].batch("ip", ["route add default " + ("nhid 7" if "id" in loss else "via 192.0.2.2")])
    wait_until(lambda: way(lab, "a") == "b")
    assert "192.0.2.0/24" not in lab.routes("a")
    lab["b"].batch("ip", [loss])
    wait_until(lambda: not way(lab, "a"))


def test_the_preferred_source_is_used_for_as_long_as_the_router_has_it(make_lab):
    sources = {4: "192.0.2.1", 6: "2001:db8::1"}
    lab = square(make_lab, routers={"a": RouterOptions(
        config=f"preferred-source = {{'{sources[4]}', '{sources[6]}'}}")})

    def chosen(family):
        return {lab["a"].ip("route", "get", lab.address("d", family), "ipproto", "udp", "dport",
                            port)[0]["prefsrc"] for port in (20000, BAND)}
    for family, address in sources.items():
        lab["a"].run("ip", "address", "add", address, "dev", "lo")
        wait_until(lambda: chosen(family) == {address})
    lab["a"].run("ip", "address", "del", sources[4] + "/32", "dev", "lo")
    wait_until(lambda: lab.ping("a", "d") and sources[4] not in chosen(4))
    assert "preferred-source 192.0.2.1 is no longer" in lab.router("a").log()
