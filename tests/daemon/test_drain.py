"""mcpr drain --interface: one end empties a link, or says that the other does not follow."""
import json

import pytest

from daemon_helpers import flaps, wait_for_path
from mcpr_lab import RouterOptions, network_of, wait_until
from mcpr_lab.speaker import HELLO, Recorder

pytestmark = pytest.mark.sanitized


def drains(router, what="interfaces"):
    return [row["drain"] for row in router.show(what) if row["drain"]]


def test_a_link_is_emptied_both_ways_and_stays_a_last_resort(make_lab):
    lab = make_lab(network_of(("a", "b"), ("a", "c"), ("c", "b")))
    a, b = lab.router("a"), lab.router("b")
    wait_for_path(lab, "ab")
    with Recorder(b, "eth0") as heard:
        assert a.mcpr("drain", "--interface", "eth0") == "eth0: drained both ways\n"
        wait_until(lambda: any(bytes.fromhex("100500fffffe00") in pdu for pdu in heard.pdus(HELLO)))
    wait_for_path(lab, "acb")
    wait_for_path(lab, "bca")
    assert drains(a) == drains(a, "neighbors") == ["both ways"]
    assert drains(b) == drains(b, "neighbors") == ["by neighbor"]
    assert not a.show("status")["router"]["overload"]

    before = flaps(lab)
    a.configure(interfaces={"b": "metric = 3"})
    a.mcpr("reload")
    assert drains(a) == ["both ways"] and flaps(lab) == before
    lab.link("a", "b").down()
    wait_until(lambda: a.neighbors() == ["eth1"])
    lab.link("a", "b").up()
    wait_until(lambda: drains(b) == ["by neighbor"])

    lab.link("a", "c").down()
    wait_for_path(lab, "ab")
    wait_for_path(lab, "ba")
    lab.link("a", "c").up()
    wait_for_path(lab, "bca")
    assert a.mcpr("drain", "off", "--interface", "eth0") == "eth0: not drained\n"
    wait_for_path(lab, "ab")
    wait_for_path(lab, "ba")

    for name, status, cause in (("lo", 1, "passive"), ("eth9", 1, "not configured"),
                                ("eth0\nreload", 2, "cannot be")):
        done = a.run("mcpr", "drain", "--interface", name, check=False)
        assert done.returncode == status and cause in done.stderr


@pytest.mark.parametrize("priority", [1, 127], ids=["member", "dis"])
def test_one_router_leaves_a_lan_to_the_others(make_lab, priority):
    lab = make_lab(network_of(("a", "lan"), ("b", "lan"), ("c", "lan"), ("a", "b", {"metric": 50}),
                              lans=["lan"]),
                   routers={"a": RouterOptions(interfaces={"lan": f"priority = {priority}"})})
    wait_for_path(lab, "ca")
    assert "both ways" in lab.router("a").mcpr("drain", "--interface", "eth0")
    wait_for_path(lab, "cba")
    wait_for_path(lab, "abc")


def test_a_neighbour_that_does_not_follow_is_named(make_lab):
    lab = make_lab(network_of(("a", "b"), ("a", "c"), ("c", "b")),
                   routers={"b": RouterOptions(interfaces={"a": "accept-reverse-metric = false"})})
    a = lab.router("a")
    wait_for_path(lab, "ab")
    done = a.run("mcpr", "drain", "--interface", "eth0", "--json")
    assert json.loads(done.stdout) == {"drain": True, "interface": "eth0", "state": "outbound only"}
    assert "b does not follow" in done.stderr and a.log().count("b does not follow") == 1
    wait_for_path(lab, "acb")
    assert lab.path("b", "a") == ["b", "a"]
    lab.router("b").reload(interfaces={"a": "accept-reverse-metric = false metric = 16777214"})
    wait_until(lambda: drains(a) == ["both ways"])
