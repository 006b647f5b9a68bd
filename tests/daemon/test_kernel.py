"""What the daemon installs, what it leaves alone, and how it mends the kernel's state."""
import random
import re
import signal

import pytest

from daemon_helpers import (BAND, DETOUR, PROTOCOL, SQUARE, blackholes, both_ways, count_routes,
                            flaps, ours, plan_of, settle, square, status, wait_for_path)
from mcpr_lab.speaker import Peer, link_tlv, lsp, prefix_tlv
from mcpr_lab import RouterOptions, network_of, wait_until
from mcpr_lab.kernel import Flow, next_hop
from mcpr_lab.verify import wait_until_converged

pytestmark = pytest.mark.sanitized

FOREIGN = ["route add 198.51.100.0/24 via 10.0.1.2", "route add blackhole 192.0.2.0/24 table 7702",
           "rule add from 192.0.2.1 table 9 priority 31001", "nexthop add id 5 blackhole"]


def foreign_objects(node):
    return ([line for line in node.run("ip", "-o", *words).stdout.splitlines()
             if f"proto {PROTOCOL}" not in line]
            for words in (("route", "show", "table", "all"), ("rule",), ("nexthop",)))


def leaves_by(lab, address, port):
    source = lab.address("a", 6 if ":" in address else 4)
    hop = next_hop(lab["a"], Flow(source, address, port))
    return hop and hop.interface


def test_a_clean_stop_removes_ours_and_nothing_else(make_lab):
    lab = make_lab(network_of(*SQUARE), plan=DETOUR, start=False, config="originate-default = on")
    a = lab.router("a")
    a.configure(config="originate-default = off")
    a.batch("ip", FOREIGN)
    before = list(foreign_objects(a))
    lab.start()
    lab.wait_for_substrates()
    assert any(route.get("type") == "throw" for route in ours(a))
    assert a.stop() == 0
    assert ours(a) == []
    assert list(foreign_objects(a)) == before
    wait_until(lambda: a.node.prefix() not in lab.routes("d"), timeout=2.5)


def test_a_crash_and_a_smaller_plan_leave_no_leftovers(make_lab):
    larger = plan_of(*[DETOUR["substrates"][1]] * 3)
    lab = square(make_lab, plan=larger)
    a = lab.router("a")
    a.batch("ip", FOREIGN)
    before = list(foreign_objects(a))
    lab.write_plan(DETOUR)
    for router in lab.routers:
        router.kill()
    lab.start()
    settle(lab)
    wait_until(lambda: {entry["table"] for entry in ours(a) if "table" in entry} == {"7701"})
    assert list(foreign_objects(a)) == before


@pytest.mark.parametrize("damage", [
    ["route del 10.255.0.3", "route del 10.255.0.3 table 7701"],
    ["-6 route del fd00:ffff::3 table 7701"],
    ["rule del priority 31001", "-6 rule del priority 31001"],
    ["route flush protocol 77 table all"],
    ["route replace blackhole 10.255.0.3 table 7701 metric 2048"],
], ids=lambda damage: damage[0])
def test_another_programs_damage_is_repaired_and_logged(make_lab, damage):
    lab = square(make_lab)
    a = lab.router("a")
    before = flaps(lab)
    for command in damage:
        a.run("ip", *command.split())
    wait_until(lambda: "another program changed our" in a.log())
    wait_until_converged(lab, packets=True)
    assert flaps(lab) == before
    assert lab.path("a", "d", 20000, BAND) == lab.path("a", "d", BAND, family=6) == list("acd")


@pytest.mark.parametrize("frozen", [False, True])
def test_fast_carrier_flaps_leave_the_intended_state(make_lab, frozen):
    lab = square(make_lab, ("a", "e"), config="redistribute = {kernel}", hello_multiplier=30)
    a, e = lab.router("a"), lab.router("e")
    e.batch("ip", blackholes(50))
    wait_until(lambda: count_routes(a) == 50)
    for router in (a, e) if frozen else ():
        router.signal(signal.SIGSTOP)
    for name in "ce":
        lab[name].batch("ip", ["link set eth0 down", "link set eth0 up"] * 30)
    for router in (a, e):
        router.signal(signal.SIGCONT)
    wait_until_converged(lab, packets=True)
    wait_until(lambda: count_routes(a) == 50)


def test_an_overrun_of_notifications_is_made_up_for(make_lab):
    lab = square(make_lab, hello_multiplier=60)
    a = lab.router("a")
    before = flaps(lab)
    a.signal(signal.SIGSTOP)
    a.batch("ip", [f"{line} table 9" for line in blackholes(40000)]
            + ["address add 192.0.2.9/32 dev lo", f"route del {lab.address('d')} table 7701"])
    a.signal(signal.SIGCONT)
    wait_until(lambda: "192.0.2.9/32" in lab.routes("d"))
    wait_for_path(lab, "acd", BAND)
    assert status(a, "errors")["kernel_overruns"] >= 1
    assert flaps(lab) == before


def test_a_refused_next_hop_keeps_the_old_route_and_is_retried(make_lab):
    """The kernel takes no gateway that is one of the router's own addresses."""
    lab = make_lab(network_of(("a", "b", {"metric": 100}), ("a", "peer", {"unnumbered": True})),
                   routers={"peer": RouterOptions(kind="none")}, config="alternates = off")
    a, prefix = lab.router("a"), lab["b"].node.prefix()
    a.run("ip", "address", "add", "192.0.2.1/32", "dev", "eth1")
    wait_until(lambda: prefix in lab.routes("a"))
    with Peer(lab.link("peer", "a"), "192.0.2.1") as peer:
        wait_until(lambda: len(a.neighbors()) == 2)
        peer.send(lsp(peer.system, 1, link_tlv(peer.router) + prefix_tlv(prefix)))
        wait_until(lambda: status(a, "errors")["kernel"] >= 2, "a refusal and a retry")
        assert "refused the next hop 192.0.2.1" in status(a, "errors")["last_kernel_error"]
        assert lab.routes("a")[prefix].interfaces == {"eth0"}
        a.run("ip", "address", "del", "192.0.2.1/32", "dev", "eth1")
        wait_until(lambda: lab.routes("a")[prefix].interfaces == {"eth1"})


@pytest.mark.parametrize("family, static, inside, outside", [
    (4, "198.51.100.0/24", "198.51.100.1", "203.0.113.1"),
    (6, "2001:db8:1::/48", "2001:db8:1::1", "2001:db8:2::1")])
def test_main_table_routes_win_over_a_default_on_every_substrate(make_lab, family, static, inside,
                                                                 outside):
    lab = square(make_lab, ("a", "e"),
                 routers={"d": RouterOptions(config="originate-default = true")})
    via = lab.link("e", "a").port.addresses[family]
    assert [leaves_by(lab, inside, port) for port in (20000, BAND)] == ["eth0", "eth1"]
    assert leaves_by(lab, via, BAND) == "eth2", "a connected subnet"
    assert leaves_by(lab, lab.address("e", family), BAND) == "eth2", "no path in the substrate"

    far = lab["d"].node.prefix(family)
    lab["a"].batch("ip", [f"route add {prefix} via {via}" for prefix in (static, far)])
    wait_until(lambda: {leaves_by(lab, address, port) for port in (20000, BAND)
                        for address in (inside, lab.address("d", family))} == {"eth2"})
    assert leaves_by(lab, outside, BAND) == "eth1"
    lab["a"].batch("ip", [f"route del {prefix} via {via}" for prefix in (static, far)])
    wait_until(lambda: leaves_by(lab, inside, BAND) == leaves_by(lab, far.split("/")[0], BAND)
               == "eth1")


def test_a_foreign_route_with_our_metric_is_not_replaced(make_lab):
    lab = make_lab(network_of(("a", "b")), start=False)
    prefix = lab["b"].node.prefix()
    lab["a"].run("ip", "route", "add", "blackhole", prefix, "metric", 2048)
    lab.start()
    wait_until(lambda: lab["b"].node.prefix(6) in lab.routes("a", 6))
    assert lab.routes("a")[prefix].protocol != PROTOCOL
    lab["a"].run("ip", "route", "del", "blackhole", prefix, "metric", 2048)
    wait_until(lambda: lab.ping("a", "b"))


def test_a_failure_sends_only_the_routes_that_change(make_lab):
    lab = square(make_lab, routers={"d": RouterOptions(config="redistribute = {kernel}")},
                 config="alternates = false", families=[4])
    a = lab.router("a")
    lab["d"].batch("ip", blackholes(5000))
    wait_until(lambda: count_routes(a) == count_routes(a, 7701) == 5000)
    assert sum(row["prefix"].startswith("100.") for row in a.show("routes")) == 10000

    def messages():
        return sum(row["kernel_messages"] for row in a.show("workers"))
    before = messages()
    lab.link("b", "d").down()  # which only substrate 0 uses
    wait_until(lambda: messages() - before >= 5000)
    wait_until_converged(lab)
    assert messages() - before < 5020 and leaves_by(lab, "100.64.9.9", 20000) == "eth1"


@pytest.mark.parametrize("unnumbered", [False, True])
def test_an_audit_reads_every_kind_of_route_back_as_it_was_sent(make_lab, unnumbered):
    network = network_of(("a", "b"), ("b", "d"), ("a", "c"), ("c", "d"), ("b", "c"),
                         unnumbered=unnumbered)
    lab = make_lab(network, plan=DETOUR, routers={"d": RouterOptions(
        config="originate-default = true")})
    lab.wait_for_adjacencies()
    a = lab.router("a")
    a.reload(config=f"preferred-source = {{'{lab.address('a')}', '{lab.address('a', 6)}'}}")
    wait_until(lambda: all("prefsrc" in route for route in a.ip("route", "show", "default")))
    settle(lab)

    def repairs():
        return sum(map(int, re.findall(r"repairs_total.* (\d+)\n", a.mcpr("show", "metrics"))))
    before = repairs()
    a.run("ip", "route", "del", lab.address("d"), "table", 7701)
    wait_until(lambda: repairs() > before)
    assert repairs() == before + 1


def test_a_table_that_another_program_uses_is_avoided_by_name(make_lab):
    lab = make_lab(network_of(*SQUARE), plan=DETOUR, start=False)
    a = lab.router("a")
    a.batch("ip", ["route add blackhole default table 7701", "rule add from 192.0.2.1 table 7801"])
    before = list(foreign_objects(a))
    lab.start()
    settle(lab)
    assert a.show("substrates")[1]["table"] == 7901 and lab.path("a", "d", BAND) == list("acd")
    assert "table 7701 is in use" in a.log() and "table 7801 is in use" in a.log()
    assert a.stop() == 0 and ours(a) == [] and list(foreign_objects(a)) == before


@pytest.mark.parametrize("moved_first", [False, True])
def test_local_addresses_stay_local_when_the_local_rule_moves(make_lab, moved_first):
    lab = make_lab(network_of(*SQUARE), plan=DETOUR, start=False,
                   routers={"d": RouterOptions(config="originate-default = true")})
    a = lab.router("a")

    def move(old, new):
        for family in "-4", "-6":
            a.run("ip", family, "rule", "add", "priority", new, "table", "local")
            a.run("ip", family, "rule", "del", "priority", old, "table", "local")
    if moved_first:
        move(0, 32765)
    lab.start()
    settle(lab)
    if not moved_first:
        move(0, 32765)
    for address in "127.0.0.1", "::1", lab.address("a"), lab.address("a", 6):
        wait_until(lambda: a.run("ip", "route", "get", address, "ipproto", "tcp", "dport",
                                 BAND).stdout.startswith("local"))
    assert leaves_by(lab, "203.0.113.1", BAND) == "eth1"
    move(32765, 0)
    wait_until(lambda: not [rule for rule in ours(a) if rule.get("table") in ("local", "255")])


def test_an_unnumbered_link_needs_no_answer_to_arp(make_lab):
    lab = make_lab(network_of(("a", "b"), ("b", "c"), unnumbered=True), start=False)
    for router in lab.routers:
        router.sysctl({"ipv4.conf.all.arp_ignore": 1})
    lab.start()
    wait_until(lambda: lab.ping("a", "c"))
    assert lab.router("a").stop() == 0 and lab["a"].ip("-4", "neighbour") == []


def test_jumps_among_many_bands_change_no_flows_table(make_lab):
    """A flow takes the first substrate whose band holds either of its ports."""
    link = both_ways(("a", "b"))
    lab = make_lab(network_of(("a", "b")), plan=plan_of(*[link] * 31), families=[4])
    a, draw = lab.router("a"), random.Random(1)
    lab.wait_for_adjacencies()
    for count in (31, 9, 3):
        lab.write_plan(plan_of(*[link] * count))
        for router in lab.routers:
            router.mcpr("reload")
        wait_until(lambda: len(a.show("substrates")) == count + 1)
        settle(lab)
        assert "goto" in a.run("ip", "rule").stdout
        rows = a.show("substrates")[1:]
        ports = [port for row in rows for port in row["ports"] if port < 65535]
        flows = [(80, 61439), *((port, 80) for port in ports), *((61439, port) for port in ports),
                 *(draw.sample(ports, 2) for _ in range(50))]
        answers = a.run("ip", "-oneline", "-batch", "-", input="".join(
            f"route get {lab.address('b')} ipproto udp sport {source} dport {target}\n"
            for source, target in flows)).stdout.splitlines()
        assert [re.findall(r"table (\d+)", answer) for answer in answers] == [
            [str(row["table"]) for row in rows
             if any(row["ports"][0] <= port <= row["ports"][1] for port in flow)][:1]
            for flow in flows]
    assert a.stop() == 0 and ours(a) == []
