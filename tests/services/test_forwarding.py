"""Services from the request to real packets."""
import re
import shutil
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from mcpr_lab import LabError, datagrams, network_of, wait_until
from mcpr_lab.guarantees import FLAGS, Guarantees
from mcpr_lab.probes import Probe, Prober

pytestmark = pytest.mark.sanitized

QUICK = {"delay": 10}
VIA_B, VIA_C = ["west", "b", "east"], ["west", "c", "d", "east"]


def states(site, name):
    return {row["name"]: row["state"] for row in site.lab[name].show("services")}


def test_limits_and_matches_choose_the_path(make_site):
    site = make_site()
    site.lab.wait_for_substrates()
    for family in (4, 6):
        assert site.links_crossed(family=family) == site.DIRECT
        site.add(f"quick{family}", "west", "east", max=QUICK, match=site.to_h2(family))
        site.add(f"ports{family}", "west", "east", path=VIA_C, match=site.to_h2(
            family, protocol="udp", destination_port=[6000, 6009], source_port=20000,
            source=site.lab.topology.node("h1").prefix(family)))
    site.add("other", "west", "east", path=VIA_C, match={"destination": "192.0.2.0/24"})
    site.add("voice", "west", "east", priority=1, match={"dscp": 46})
    for name in site.all():
        site.wait_for(name)
    assert site.wait_for("quick4")["metrics"] == {"hops": 2, "delay": 6}
    for family in (4, 6):
        assert [site.links_crossed(port, family) for port in (5999, 6000, 6009, 6010, 62000)] == [
            site.VIA_B, site.VIA_C, site.VIA_C, site.VIA_B, site.VIA_B]
        assert [site.links_crossed(6000, family, dscp) for dscp in (46, 14, 47)] == [
            site.DIRECT, site.VIA_C, site.VIA_C]
        assert site.links_crossed(family=family, source="h2", target="h1") == site.DIRECT
        assert site.links_crossed(family=family, dscp=46, target="b") == 2
    assert states(site, "b") == {"quick4": "forwarding", "quick6": "forwarding"}
    assert "forwarding" in site.lab["b"].mcpr("show", "services")

    west = site.lab["west"]
    tables = {row["name"]: row["table"] for row in west.show("services")}
    assert tables["other"] == tables["quick4"] != tables["ports4"]
    assert west.ip("route", "get", "192.0.2.1")[0]["dev"] == site.lab.link("west", "c").interface
    for damage in (["route", "del", site.to_h2()["destination"], "table", tables["quick4"]],
                   ["rule", "flush", "protocol", 77], ["nexthop", "flush", "protocol", 77]):
        west.run("ip", *damage)
        wait_until(lambda: site.lab.path("h1", "h2")[1:-1] == VIA_B, f"repair of {damage[0]}s")

    assert site.leftovers("c")
    site.lab["c"].stop()
    assert not site.leftovers("c")
    for name in site.all():
        site.delete(name)
    wait_until(lambda: not any(map(site.leftovers, ["west", "b", "d", "east"])), "the clean-up")
    assert site.links_crossed() == site.DIRECT


def test_routers_fall_back_alone_and_the_generator_places_anew(make_site):
    site = make_site()
    lab = site.lab
    site.add("video", "west", "east", 30, max=QUICK, match=site.to_h2())
    site.wait_for("video", nodes=VIA_B)
    lab.generator.daemon.stop(signal.SIGKILL)
    for cut, mend in [(lab.link("b", "east").down, lab.link("b", "east").up),
                      (lambda: lab["b"].mcpr("drain"), lambda: lab["b"].mcpr("drain", "off"))]:
        cut()
        wait_until(lambda: states(site, "west") == {"video": "broken"}, "the fall-back")
        assert site.links_crossed() == site.DIRECT
        mend()
        wait_until(lambda: site.links_crossed() == site.VIA_B, "the return")

    lab.link("b", "east").down()
    lab.generator.start()
    assert site.wait_for("video", nodes=VIA_C)["moves"] == 1
    assert site.links_crossed() == site.VIA_C

    lab.link("c", "d").down()
    row = site.wait_for("video", "out-of-limits", ["west", "east"])
    assert row["reason"] == "delay: the limit is 10, and the best path has 20"
    assert not row["within_limits"] and "out of its limits" in lab.generator.daemon.log()
    assert site.links_crossed() == site.DIRECT

    lab.link("b", "east").up()
    assert site.wait_for("video", nodes=VIA_B)["within_limits"]
    assert site.links_crossed() == site.VIA_B


def test_no_router_forwards_until_the_later_ones_have_the_service(make_site):
    site = make_site()
    site.lab["d"].run("ip", "link", "set", "mgmt", "down")
    site.add("video", "west", "east", path=VIA_C, match=site.to_h2())
    wait_until(lambda: states(site, "west") == states(site, "c") == {"video": "waiting"})
    assert site.all()["video"]["state"] == "installing"
    assert site.links_crossed() == site.DIRECT
    site.lab["d"].run("ip", "link", "set", "mgmt", "up")
    assert [row["state"] for row in site.wait_for("video")["routers"]][:3] == ["forwarding"] * 3
    assert site.links_crossed() == site.VIA_C


def test_killed_daemons_lose_no_packet(make_site):
    site = make_site()
    lab = site.lab
    for family in (4, 6):
        site.add(f"video{family}", "west", "east", path=VIA_C, match=site.to_h2(family))
        site.wait_for(f"video{family}")
        assert site.links_crossed(family=family) == site.VIA_C

    def restart(name):
        lab[name].restart(signal.SIGKILL)
        wait_until(lambda: set(states(site, name).values()) in ({"forwarding"}, {"target"}))

    with Prober(lab, [Probe("h1", "h2", 4), Probe("h1", "h2", 6)]) as prober:
        restart("west")
        restart("d")
        lab.generator.daemon.stop(signal.SIGKILL)
        for name in VIA_C:
            restart(name)
        lab.generator.start()
        assert site.wait_for("video4", nodes=VIA_C)["moves"] == 0
        time.sleep(1.5)
    for stream in prober.streams:
        assert stream.lost == 0 and set(stream.hops.values()) == {site.VIA_C}


def test_packets_that_would_come_back_are_not_steered(make_site):
    site = make_site()
    lab = site.lab
    # From b the way to h2 leads back through the west.
    site.add("beyond", "west", "b", match=site.to_h2())
    assert "not one that the target announces" in site.wait_for("beyond", "idle")["reason"]
    assert site.links_crossed() == site.DIRECT

    # Nobody announces these, and each service ends where the other begins.
    site.add("out", "west", "east", max=QUICK, match={"destination": "192.0.2.0/25"})
    site.add("back", "east", "west", max=QUICK, match={"destination": "192.0.2.0/24"})
    site.wait_for("out"), site.wait_for("back")
    wait_until(lambda: states(site, "east").get("out") == "target")
    link = lab.link("b", "east")
    before = link.counters().sent_packets
    with datagrams.open_endpoint(lab["h1"], 4) as sender:
        for number in range(50):
            datagrams.send(sender, number, ("192.0.2.1", 5000))
    wait_until(lambda: link.counters().sent_packets - before >= 50)
    assert link.counters().sent_packets - before < 100

    # The operator's own routes win, at the target and before it.
    for name in ("east", "b"):
        lab[name].run("ip", "route", "add", "192.0.2.0/26", "dev", "mgmt")
        wait_until(lambda: lab[name].ip("route", "get", "192.0.2.1")[0]["dev"] == "mgmt")
    assert lab["b"].ip("route", "get", "192.0.2.65")[0]["dev"] == link.interface


def test_concurrent_requests_never_overbook(make_site):
    site = make_site()
    with ThreadPoolExecutor(8) as pool:
        answers = list(pool.map(lambda number: site.ask("POST", "/v1/services", {
            "name": f"s{number}", "from": "west", "to": ["east"], "bandwidth": 7, "max": QUICK,
            "match": {"destination": f"198.18.{number}.0/24"}}), range(40)))
    site.lab.generator.daemon.stop(signal.SIGKILL)
    admitted = {body["name"]: body["nodes"] for status, body in answers if status == 201}
    assert sorted(admitted.values()) == [VIA_B] * 7 + [VIA_C] * 7
    assert {body["limit"] for status, body in answers if status != 201} == {"bandwidth"}
    site.lab.generator.start()
    assert {name: row["nodes"] for name, row in wait_until(site.all).items()} == admitted


def test_parallel_links_are_told_apart_and_a_lan_is_one_interface(make_lab):
    network = network_of(("a", "b", {"key": "slow", "delay": 9}), ("a", "b", {"key": "fast"}),
                         ("b", "lan"), ("c", "lan"), ("d", "lan"), lans=["lan"],
                         bandwidth=10, delay=1)
    network["links"][1]["metric"] = 50
    lab = make_lab(network, generator=FLAGS, tls=False)
    services = Guarantees(lab)
    wait_until(lambda: len(lab.generator.ask("--show", "network")["links"]) == 10)
    wait_until(lambda: services.add("one", "a", "c", 6, minimize="delay",
                                    match={"destination": lab.address("c")}))
    services.wait_for("one", nodes=["a", "b", "c"])
    assert [out.key for out, _ in lab.hops("a", "c")][0] == "fast" and lab.ping("a", "c")
    assert [out.key for out, _ in lab.hops("a", "d")][0] == "slow"
    with pytest.raises(LabError, match="409, bandwidth: .* has 4 left"):
        services.add("two", "b", "d", 6)


def test_a_drained_link_is_emptied_without_loss(make_site):
    site = make_site()
    lab = site.lab

    def set_metric(router, neighbour, metric):
        path, name = lab[router].config_path, lab.link(router, neighbour).interface
        path.write_text(re.sub(rf"(interface \W?{name}\W[^}}]*metric = )\d+", rf"\g<1>{metric}",
                               path.read_text()))
        lab[router].signal(signal.SIGHUP)
    site.add("video", "west", "east", 30, max=QUICK, match=site.to_h2())
    site.wait_for("video", nodes=VIA_B)
    with Prober(lab, [Probe("h1", "h2", 4)]) as prober:
        time.sleep(0.2)
        lab["east"].mcpr("drain", "--interface", lab.link("east", "b").interface)
        site.wait_for("video", nodes=VIA_C)
    assert [stream.lost for stream in prober.streams] == [0] * len(prober.streams)
    assert {site.VIA_B, site.VIA_C} <= set(prober.streams[0].hops.values())
    with pytest.raises(LabError, match="409, path: .* drained"):
        site.add("more", "west", "east", path=VIA_B)

    site.add("full", "west", "east", 50, path=["west", "east"])
    set_metric("east", "d", 2 ** 24 - 2)  # only the other direction
    assert "is drained" in site.wait_for("video", "on-drained-link", VIA_C)["reason"]
    wait_until(lambda: site.links_crossed() != site.VIA_C, "the routers to leave the drained link")
    site.wait_for("video", "on-drained-link", VIA_C)
    lab["east"].mcpr("drain", "off", "--interface", lab.link("east", "b").interface)
    site.wait_for("video", nodes=VIA_B)


def test_draining_one_of_two_parallel_links_leaves_the_other(make_lab):
    lab = make_lab(network_of(("a", "b", {"delay": 1}), ("b", "a", {"delay": 9}), bandwidth=10),
                   generator=FLAGS, tls=False)
    services = Guarantees(lab)
    services.wait_for_network()
    services.add("one", "a", "b", minimize="delay", match={"destination": lab.address("b")})
    assert services.wait_for("one")["metrics"]["delay"] == 1
    lab["b"].mcpr("drain", "--interface", lab["b"].node.ports[0].interface)
    wait_until(lambda: services.wait_for("one")["metrics"]["delay"] == 9)
    lab.generator.ask("--replan")
    wait_until(lambda: len([link["key"] for link in lab.generator.ask("--show", "plan")
                            ["substrates"][1]["links"]]) == 2)


def test_one_class_has_a_service_each_way_and_changes_without_loss(make_site):
    site = make_site()
    udp = {"protocol": "udp"}
    site.add("out", "west", "east", path=VIA_B, match=udp)
    site.add("back", "east", "west", path=VIA_C[::-1], match=udp)
    with pytest.raises(LabError, match="409, match"):
        site.add("third", "west", "b", match=udp)
    site.wait_for("out"), site.wait_for("back")
    assert site.links_crossed() == site.VIA_B
    assert site.links_crossed(source="h2", target="h1") == site.VIA_C
    with Prober(site.lab, [Probe("h1", "h2", 4)]) as prober:
        time.sleep(0.2)
        assert site.ask("PUT", "/v1/services/out", {
            "from": "west", "to": "east", "bandwidth": 2, "path": VIA_C, "match": udp})[0] == 200
        site.wait_for("out", nodes=VIA_C)
    assert [stream.lost for stream in prober.streams] == [0] * len(prober.streams)
    assert site.links_crossed() == site.links_crossed(source="h2", target="h1") == site.VIA_C


def test_a_generator_without_its_state_gets_the_services_back(make_site):
    site = make_site()
    site.add("video", "west", "east", 30, max=QUICK, path=VIA_C, match=site.to_h2())
    before = site.wait_for("video")
    with Prober(site.lab, [Probe("h1", "h2", 4)]) as prober:
        site.lab.generator.daemon.stop()
        for name in VIA_C:  # so they have the service only from their disks
            site.lab[name].restart(signal.SIGKILL)
            wait_until(lambda: states(site, name)["video"] in ("forwarding", "target"))
        shutil.rmtree(site.lab.generator.state_dir)
        site.lab.generator.start()
        wait_until(lambda: site.all() == {"video": before})
    assert prober.streams[0].lost == 0 and set(prober.streams[0].hops.values()) == {site.VIA_C}
