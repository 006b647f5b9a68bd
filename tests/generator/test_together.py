"""mcpr-gen, mcprd and mcpr-host together, under mutual TLS."""
import signal
import socket

import pytest

from channel_peer import (ACK, PLAN, ROUTER, SUBSCRIBE, TOPOLOGY, Fixed64, decode, raw_frame,
                          tls_flags, welcomed)
from mcpr_lab import RouterOptions, network_of, wait_until
from mcpr_lab.traffic import Transfer

MIDDLE = ["m1", "m2", "m3"]
FLAGS = ["-k", "3", "--settle", "0.6", "--plan-time", "0.2"]


def three_paths():
    return network_of(("h1", "a"), ("z", "h2"), hosts=["h1", "h2"], *(
        (end, middle, {"bandwidth": 20, "metric": metric})
        for metric, middle in enumerate(MIDDLE, 10) for end in "az"))


def all_accepted(lab, serial=None):
    def accepted():
        status = lab.generator.ask("--status")
        rows = status["routers"] + status["hosts"]
        assert status["plan"]["state"] in ("serving", "rolled back")
        assert serial in (None, status["plan"]["serial"])
        assert [row["plan"] for row in rows] == ["accepted"] * len(lab.nodes), rows
        assert {row["carries"] for row in status["routers"]} == {status["plan"]["substrates"]}
        return status
    return wait_until(accepted, "everyone to run the plan")


def band_paths(lab):
    return [lab.path("h1", "h2", source_port=port)[2] for port in (20000, 61440, 65534)]


def test_a_transfer_outlives_the_generator_a_failure_and_a_rollback(make_lab):
    lab = make_lab(three_paths(), generator=FLAGS, agents=False)
    for host in lab.hosts:
        host.start("--eager")  # or a subflow would rest for a while after each failure
    lab.wait_for_substrates(3)
    wait_until(lambda: sorted(band_paths(lab)) == MIDDLE, "three disjoint paths")
    serial = all_accepted(lab)["plan"]["serial"]
    transfer = Transfer(lab, "h1", "h2", 120, mptcp=True)

    def subflows(count):
        wait_until(lambda: sorted(len(row["subflows"]) for row in lab["h1"].status()["connections"])
                   == [count, count], f"{count} subflows")  # iperf3 has a control connection

    def carried(middles):
        before = {name: lab.link("a", name).counters().sent_bytes for name in middles}
        wait_until(lambda: all(lab.link("a", name).counters().sent_bytes > sent + 300_000
                               for name, sent in before.items()), f"traffic over {middles}")
    subflows(3)
    carried(MIDDLE)

    lab.generator.daemon.stop(signal.SIGKILL)
    lab.link("a", "m2").down()
    wait_until(lambda: "m2" not in band_paths(lab), "the repair")
    lab.router("m3").restart()  # from the plan on its disk
    wait_until(lambda: "m3" in band_paths(lab), "m3 to carry its substrate again")
    carried(["m1", "m3"])

    lab.generator.start()
    status = all_accepted(lab, serial)
    assert status["counters"]["plans_made"] == 0 and status["network"]["changes_on_hold"] == 2
    lab.link("a", "m2").up()

    lab.generator.daemon.stop()
    lab.settings.generator = [*FLAGS, "-k", "2"]
    lab.generator.start()
    assert all_accepted(lab, serial + 1)["plan"]["substrates"] == 2
    subflows(2)
    lab.generator.ask("--rollback")
    all_accepted(lab, serial + 2)
    subflows(3)
    carried(MIDDLE)
    assert transfer.client.running


def test_repeated_hostnames_and_parallel_links_get_their_own_weights(make_lab):
    twin = RouterOptions(flags=["--hostname", "twin"])
    lab = make_lab(network_of(("a", "b"), ("a", "b"), ("b", "c"), ("b", "c"), bandwidth=10),
                   generator=["-k", "2", "--method", "random", "--settle", "0.6"],
                   routers={"a": twin, "b": twin})
    wait_until(lambda: lab.generator.ask("--status")["network"]["planned_links"] == 8)
    all_accepted(lab)
    links = lab.generator.ask("--show", "plan")["substrates"][1]["links"]
    assert {link["source"] for link in links} == {"0000.0000.0001", "0000.0000.0002", "c"}
    assert len({(link["source"], link["target"], link["key"]) for link in links}) == 8

    def interfaces(ports):
        return {next(lab.hops("a", "c", source_port=port))[0].interface for port in ports}
    wait_until(lambda: len(interfaces(range(20000, 20020))) == 2, "ECMP on substrate 0")
    wait_until(lambda: len(interfaces(range(62000, 62020))) == 1, "one link on substrate 1")


def test_the_routers_counters_reveal_a_transfer(make_lab):
    lab = make_lab(three_paths(), generator=[*FLAGS, "--estimate-demands", "--hold", "1.5",
                                             "--counter-interval", "0.5"])
    lab.wait_for_substrates(3)
    Transfer(lab, "h1", "h2", 120)
    [planned] = wait_until(lambda: lab.generator.ask("--show", "demands")["planned"])
    largest = max(planned, key=lambda row: row["demand"])
    assert (largest["source"], largest["target"]) == ("a", "z")
    assert largest["demand"] > 0.5 * sum(row["demand"] for row in planned)
    assert largest["demand"] < 30


@pytest.fixture
def lone(make_lab):
    return make_lab(network_of(("a", "b")), start=False).router("a")


def test_a_router_will_not_run_on_a_hosts_credential(lone, certificates):
    done = lone.run("mcprd", "-c", lone.config_path, "--generator", "127.0.0.1:7479",
                    *tls_flags(certificates, "h1"), check=False)
    assert done.returncode == 2 and "OU=mcpr-router" in done.stderr


def test_a_router_refuses_bad_plans_and_frames_and_keeps_its_plan(lone):
    def substrate(weight=5, target=1, band=(61440, 65535)):
        return (6, [(1, [(1, band[0]), (2, band[1])]), (3, b"\0"), (4, bytes([target])), (5, b"\0"),
                    (6, bytes([weight]))])

    def offer(*fields, digest=0):
        peer.send(PLAN, [(1, 1), (2, Fixed64(digest)), (4, "a"), (4, "b"), (6, []), *fields])
        return b"".join(peer.expect(ACK)[3]).decode()
    with lone.socket(socket.AF_INET, socket.SOCK_STREAM) as listener:
        listener.bind(("127.0.0.1", 7479))
        listener.listen()
        listener.settimeout(20)
        lone.configure(flags=["--generator", "127.0.0.1:7479"])
        lone.start()
        peer = welcomed(listener, ROUTER)
        digest = int(offer(substrate()).split()[3], 16)  # from "its digest is ... here"
        assert offer(substrate(), digest=digest) == ""
        wait_until(lambda: lone.show("substrates")[1]["state"] == "active")
        rules, stored = lone.ip("rule"), (lone.state_dir / "plan.json").read_text()

        assert "digest" in offer(substrate(weight=6), digest=digest)
        assert "weight 0" in offer(substrate(weight=0))
        assert "lacks" in offer(substrate(target=9))
        assert "overlap" in offer(substrate(), substrate())
        assert "not a range" in offer(substrate(band=(5, 99999)))
        assert "65 substrates" in offer(*[(6, [])] * 64)
        assert "printable" in offer((4, b"\xff"))
        for sent in raw_frame(b"\x2a\x7f"), b"MCP\1\x7f\0\0\0":
            peer.socket.sendall(sent)
            assert peer.goodbye()
            peer.close()
            peer = welcomed(listener, ROUTER)
        peer.send(SUBSCRIBE, [(1, True)])
        assert [decode(router)[2] for router in peer.expect(TOPOLOGY)[1]] == [[b"a"]]
        peer.close()
    assert (lone.ip("rule"), (lone.state_dir / "plan.json").read_text()) == (rules, stored)
    counts = lone.show("status")["generator"]
    assert (counts["plans_accepted"], counts["plans_refused"]) == (1, 8)
    assert counts["protocol_errors"] == 2


def test_a_router_of_another_make_is_learned_and_gets_no_weights(make_lab, frr):
    lab = make_lab(network_of(("a", "b"), ("b", "f"), ("f", "a"), ("f", "a")), generator=FLAGS,
                   routers={"f": RouterOptions(kind="frr")})

    def planned():
        status = lab.generator.ask("--status")
        return status["network"]["planned_routers"] == 3 and status["plan"]["state"] == "serving"
    wait_until(planned, "FRR's links", 90)
    assert {node["id"]: node["legacy"] for node in lab.generator.ask("--show", "network")["nodes"]
            } == {"a": 0, "b": 0, "f": 1}
    for substrate in lab.generator.ask("--show", "plan")["substrates"][1:]:
        assert {link["source"] for link in substrate["links"]} == {"a", "b"}


def test_a_reload_keeps_the_session_unless_the_channel_changes(make_lab):
    lab = make_lab(network_of(("a", "b")), generator=FLAGS)
    all_accepted(lab)
    router = lab.router("a")

    def sessions_after(text):
        router.config_path.write_text(text)
        router.mcpr("reload")
        wait_until(lambda: router.show("status")["generator"]["state"] == "connected")
        return lab.generator.ask("--status")["counters"]["connections"]
    text = router.config_path.read_text().replace("metric = 10", "metric = 11")
    assert sessions_after(text) == 2
    wait_until(lambda: 11 in [link["metric"]
                              for link in lab.generator.ask("--show", "network")["links"]])
    with open(lab.hub.folder / "ca.pem", "a") as authority:
        authority.write("\n")
    assert sessions_after(text) == 3
