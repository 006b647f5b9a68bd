"""Fast reroute, restarts and plan changes, each under traffic."""
import signal
import time

import pytest

from daemon_helpers import (BAND, blackholes, both_ways, count_routes, flaps, ours, plan_of, settle,
                            square, status, wait_for_path)
from flows import delivered, real_path, udp_pair
from mcpr_lab import RouterOptions, network_of, wait_until
from mcpr_lab.probes import Probe, Prober
from mcpr_lab.speaker import Peer, tlv
from mcpr_lab.verify import wait_until_converged

RING = list(zip("abcdef", "bcdefa"))


def around(first, second):
    """A ring on which it is far cheaper to go one way than the other."""
    return {"links": [{"source": x, "target": y, "weight": weight} for a, b in RING
                      for x, y, weight in ((a, b, first), (b, a, second))]}


def probing(lab, *pairs):
    """Once neighbour discovery is done, since it queues only a few packets."""
    wait_until_converged(lab, packets=True)
    return Prober(lab, [Probe(a, b, family) for a, b in pairs for family in (4, 6)], rate=200)


def assert_nothing_lost(prober):
    assert all(len(stream.sent_at) > 10 for stream in prober.streams)
    assert not [(stream.probe, stream.substrate, stream.outages())
                for stream in prober.streams if stream.lost]


@pytest.mark.parametrize("port, before, after", [(20000, "abd", "acd"), (BAND, "acd", "abd")])
def test_the_kernel_takes_the_alternate_while_the_daemon_is_frozen(make_lab, port, before, after):
    lab = square(make_lab, hello_multiplier=60, config="redistribute = {kernel}")
    a = lab.router("a")
    lab["d"].batch("ip", blackholes(100))
    wait_until(lambda: count_routes(a) == count_routes(a, 7701) == 100)
    assert all(row["protected"] >= 102 for row in a.show("substrates"))
    assert {"".join(lab.path("a", "d", port, other)) for other in range(20000, 20008)} == {before}

    a.signal(signal.SIGSTOP)
    lab.link(before[1], "a").down()
    for family in (4, 6):
        wait_for_path(lab, after, port, family=family)
    assert count_routes(a) == count_routes(a, 7701) == 100
    wait_until(lambda: lab.ping("a", "d"))
    assert a.frozen


@pytest.mark.parametrize("number, pause_s", [(signal.SIGKILL, 0), (signal.SIGUSR2, 6)],
                         ids=["kill", "planned, for longer than the holding time"])
def test_a_restart_loses_no_packet(make_lab, number, pause_s):
    network = network_of(("a", "b"), ("b", "lan"), ("c", "lan"), ("d", "lan"), lans=["lan"])
    lab = make_lab(network, plan=plan_of(both_ways(("a", "b"), ("b", "c"), ("c", "d"))),
                   hello_multiplier=5, routers={"b": RouterOptions(
                       config="redistribute = {kernel}", interfaces={"lan": "priority = 100"})})
    b = lab.router("b")
    b.batch("ip", blackholes(1000))
    wait_until(lambda: count_routes(lab["a"]) == 1000)
    b.batch("ip", blackholes(500, verb="del"))  # a fresh start would pack the rest anew
    wait_until(lambda: count_routes(lab["a"]) == 500)
    settle(lab)
    others = [router for router in lab.routers if router is not b]

    def disturbances():
        return [(status(router, "isis")["adjacency_changes"],
                 sum(row["kernel_messages"] for row in router.show("workers")))
                for router in others]
    with probing(lab, "ad", "da", "ab") as prober:
        before = disturbances()
        b.stop(number)
        time.sleep(pause_s)
        b.start()
        wait_until(lambda: "restart complete" in b.log())
        settle(lab)
    assert_nothing_lost(prober)
    assert disturbances() == before


def test_maintenance_loses_no_packet(make_lab):
    """Each change turns a's and b's neighbours round, on substrate 0 and on one like it."""
    lab = make_lab(network_of(*RING), plan=plan_of(around(1, 1)), hello_multiplier=20,
                   config="transition-step-ms = 150", families=[4])
    a, link = lab.router("a"), lab.link("a", "b")
    link.down()
    settle(lab)
    time.sleep(1)  # so soon after a failure, a change is applied at once
    wait_until_converged(lab, packets=True)
    changes = [(link.up, "fab"),
               (lambda: a.mcpr("drain", "--interface", link.interface), "fedcb"),
               (lambda: a.mcpr("drain", "off", "--interface", link.interface), "fab"),
               (lambda: a.mcpr("drain"), "fedcb")]
    with Prober(lab, [Probe(*pair) for pair in ("fb", "bf", "ca", "ab")], rate=1000) as prober:
        for change, path in changes:
            change()
            for port in 20000, BAND:
                wait_for_path(lab, path, port)
                wait_for_path(lab, path[::-1], port)
    assert_nothing_lost(prober)


def test_a_returning_link_waits_for_duplicate_address_detection(make_lab):
    lab = make_lab(network_of(*RING[:3], ("d", "a", {"metric": 100})), hello_multiplier=20)
    link = lab.link("b", "c")
    link.down()
    lab["b"].sysctl({f"ipv6.conf.{link.interface}.accept_dad": 1})
    time.sleep(1)
    with probing(lab, "ad", "da") as prober:
        link.up()
        wait_until_converged(lab)
    assert_nothing_lost(prober)


def test_an_alternate_is_kept_until_the_neighbours_have_converged(make_lab):
    """RFC 5286's figure 5: s's new next hop n still sends to s, and is held so that it does."""
    lab = make_lab(network_of(("s", "d", {"metric": 1}), ("s", "n", {"metric": 1}),
                              ("n", "d", {"metric": 10}), ("s", "x"), ("x", "d")),
                   config="transition-step-ms = 500", hello_multiplier=60, families=[4])
    wait_until_converged(lab, packets=True)
    prefix = lab["d"].node.prefix()
    lab.router("n").signal(signal.SIGSTOP)
    lab.link("s", "d").down()
    wait_until(lambda: [row["metric"] for row in lab["s"].ip("route", "show", prefix)] == [2048])
    assert lab.path("s", "d") == list("sxd")
    lab.router("n").signal(signal.SIGCONT)
    wait_for_path(lab, "snd")


def test_a_restart_learns_what_changed_meanwhile(make_lab):
    lab = square(make_lab, hello_multiplier=30)
    a = lab.router("a")
    a.kill()
    lab.link("b", "d").down()
    lab["d"].run("ip", "address", "add", "192.0.2.9/32", "dev", "lo")
    a.start()
    settle(lab)
    wait_until(lambda: "192.0.2.9/32" in lab.routes("a", 4, 7701))


@pytest.mark.parametrize("missed", ["", "c"], ids=["all routers", "one router misses it"])
def test_a_plan_change_loses_no_packet(make_lab, missed):
    """Every path turns round, the bands move, and the routers get the plan at different times."""
    lab = make_lab(network_of(*RING), plan=plan_of(around(1, 100), around(100, 1)),
                   config="transition-step-ms = 250", hello_multiplier=10)
    settle(lab)
    before = flaps(lab)
    time.sleep(1.5)  # so soon after a link changed, a plan is applied at once
    with probing(lab, "ac", "ca", "eb", "df") as prober:
        lab.write_plan(plan_of(around(100, 1), around(1, 100), around(100, 1)))
        for name in "daefbc".replace(missed, ""):
            lab.router(name).mcpr("reload")
        wait_until(lambda: all({row["state"] for row in router.show("substrates")} == {"active"}
                               for router in lab.routers))
        wait_for_path(lab, "afedc", BAND)
    assert_nothing_lost(prober)
    assert flaps(lab) == before
    wait_until(lambda: {entry["table"] for entry in ours(lab["a"]) if "table" in entry}
               == {"7801", "7802", "7803"})
    assert lab.router("a").show("substrates")[1]["routers"] == 6 - len(missed)


def test_a_change_between_plans_whose_bands_are_searched_loses_no_packet(make_lab):
    ways = [around(1, 100), around(100, 1)]
    lab = make_lab(network_of(*RING), plan=plan_of(*ways * 3), config="transition-step-ms = 250",
                   hello_multiplier=10)
    settle(lab)
    time.sleep(1.5)
    with probing(lab, "ac", "ca") as prober:
        lab.write_plan(plan_of(*ways[::-1] * 5))
        for router in lab.routers:
            router.mcpr("reload")
        wait_until(lambda: all([row["state"] for row in router.show("substrates")]
                               == ["active"] * 11 for router in lab.routers))
        wait_for_path(lab, "afedc", 61440)
    assert_nothing_lost(prober)


def test_plans_in_quick_succession_end_with_the_last(make_lab):
    lab = make_lab(network_of(*RING), plan=plan_of(around(1, 100)))
    settle(lab)
    for weight in (2, 3, 4, 200):
        lab.write_plan(plan_of(around(weight, 20)))
        for router in lab.routers:
            router.mcpr("reload")
    settle(lab)
    assert lab.path("a", "b", BAND) == list("afedcb")


def test_a_flow_in_two_bands_survives_a_plan_that_a_router_misses(make_lab):
    """The new plan keeps substrate 2, which leads from d back to c. Router c, which misses it,
    still prefers the old substrate 1, which leads to d."""
    lab = make_lab(network_of(*RING), plan=plan_of(around(1, 100), around(100, 1)),
                   config="transition-step-ms = 250", hello_multiplier=10, families=[4])
    settle(lab)
    wait_until_converged(lab, packets=True)
    time.sleep(1.5)
    lab.write_plan(plan_of(both_ways(("e", "f")), around(100, 1)))
    with udp_pair(lab, "c", "a", BAND, 64000) as pair:
        assert real_path(lab, "c", "a", BAND + 1, 64001) == "defa"
        for name in "daefb":
            lab.router(name).mcpr("reload")
        while any(row["state"] != "active" for name in "cd"
                  for row in lab.router(name).show("substrates")):
            assert delivered(*pair, timeout=3)
    assert real_path(lab, "c", "a", BAND, 64000) == "ba"


def test_rules_change_in_the_order_that_release_0_3_knows(make_lab):
    lab = make_lab(network_of(("a", "b"), ("a", "peer")), plan=plan_of(*[both_ways("ab")] * 2),
                   routers={"peer": RouterOptions(kind="none")}, config="transition-step-ms = 200")
    a = lab.router("a")
    with Peer(lab.link("peer", "a")) as peer:
        wait_until(lambda: len(a.neighbors()) == 2)
        peer.announce(1, "203.0.113.0/24", extra=tlv(250, b"\2MC\1\0\4\2"))
        wait_until(lambda: "203.0.113.0/24" in lab.routes("a"))
        lab.wait_for_substrates()
        time.sleep(1.3)
        lab.write_plan(plan_of(*[both_ways("ab", weight=2)] * 2))
        a.mcpr("reload")
        wait_until(lambda: [int(rule["table"]) for rule in a.ip("rule") if "sport_start" in rule]
                   == [7801, 7701, 7802, 7702])
