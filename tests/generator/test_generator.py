"""mcpr-gen's planning, state and settings, with routers played by the test."""
import json
import signal
import subprocess
import time
from pathlib import Path

import pytest

from channel_peer import ACK, BANDS, HOST, PLAN, ROUTER, SUBSCRIBE, TOPOLOGY, topology
from mcpr_lab import network_of, wait_until

NAMES = {1: "a", 2: "b", 3: "c", 4: "d"}
RING = [(1, 2), (2, 3), (3, 4), (4, 1)]
ROOT = Path(__file__).resolve().parents[2]


def serving(generator, *flags, names=NAMES, cables=RING, **marks):
    router = generator.start(*flags).reporter()
    router.send(TOPOLOGY, topology(names, cables, **marks))
    assert router.take() == 1
    return router


def idle(generator):
    def settled():
        status = generator.status()
        return status["plan"]["state"] in ("serving", "rolled back") and status
    return wait_until(settled, "planning to end")


def planned_routers(generator):
    return {link["source"] for substrate in generator.ask("--show", "plan")["substrates"][1:]
            for link in substrate["links"]}


def test_one_router_is_enough_and_only_one_reports(generator):
    first = serving(generator, "-k", 3)
    second = generator.connect().greet(ROUTER, "b", 2)
    assert not second.expect(SUBSCRIBE)[1] and second.take() == 1
    assert len(generator.ask("--show", "plan")["substrates"]) == 3
    assert planned_routers(generator) == set("abcd")
    wait_until(lambda: [(row["name"], row["plan"], row["reporting"])
                        for row in generator.status()["routers"]] == [
        ("a", "accepted", True), ("b", "accepted", False), ("c", "not connected", False),
        ("d", "not connected", False)])
    first.close()
    second.await_subscription()


def test_parts_of_a_network_are_each_reported_and_stale_lsps_ignored(generator):
    one = generator.start().reporter(1)
    other = generator.reporter(3)
    one.send(TOPOLOGY, topology({**NAMES, 9: "dead"}, [(1, 2)]) + [(2, [(1, 9), (2, 1), (3, 1)])])
    other.send(TOPOLOGY, topology(NAMES, [(3, 4)]))
    wait_until(lambda: generator.status()["network"]["planned_links"] == 4)
    assert [node["id"] for node in generator.ask("--show", "network")["nodes"]] == list("abcd")


def test_awkward_hostnames_parallel_links_and_legacy_routers(generator):
    names = {1: "a", 2: b"", 3: "twin", 4: "twin", 5: b"caf\xe9", 6: "0000.0000.0001",
             7: "x\x1b[2J", 8: b"n\0ul", 0xabcdef012345: "Zürich"}
    serving(generator, names=names, legacy={2},
            cables=[(1, 3, 0xbeef), *((1, other) for other in list(names)[1:])])
    network = generator.ask("--show", "network")
    assert [node["id"] for node in network["nodes"]] == [
        "a", *(f"0000.0000.000{number}" for number in range(2, 9)), "Zürich"]
    assert [node["legacy"] for node in network["nodes"]] == [0, 1, *[0] * 7]
    assert network["nodes"][0]["cores"] == 2
    assert {link["key"] for link in network["links"] if link["source"] == "a" and "key" in link
            } == {"0x00000003", "0x0000beef"}
    assert "0000.0000.0002" not in planned_routers(generator)
    assert "\x1b" not in generator.run("--status").stdout


def test_only_a_router_that_declines_is_held_to_its_cores(generator):
    serving(generator, "--method", "copies", declines={2})
    carried = [{link["source"] for link in substrate["links"]}
               for substrate in generator.ask("--show", "plan")["substrates"][1:]]
    assert carried == [set("abcd"), set("acd"), set("acd")]


def test_growth_is_planned_at_once_and_a_short_failure_never(generator):
    router = serving(generator, "--method", "copies")
    router.send(TOPOLOGY, topology(NAMES, RING[1:]))
    wait_until(lambda: generator.status()["network"]["changes_on_hold"] == 2)
    router.send(TOPOLOGY, topology({**NAMES, 5: "e"}, [*RING[1:], (4, 5)]))
    assert router.take() == 2
    links = generator.ask("--show", "plan")["substrates"][1]["links"]
    assert len(links) == 10  # the failed link keeps its weights
    router.send(TOPOLOGY, topology({**NAMES, 5: "e"}, [*RING, (4, 5)]))
    wait_until(lambda: generator.status()["network"]["changes_on_hold"] == 0)
    assert idle(generator)["counters"]["plans_made"] == 2


def test_a_lasting_failure_and_its_end_each_wait_out_the_hold(generator):
    router = serving(generator, "--hold", 0.7)
    for serial, cables in (2, RING[:2]), (3, RING):
        began = time.monotonic()
        router.send(TOPOLOGY, topology(NAMES, cables))
        assert router.take() == serial
        assert time.monotonic() - began >= 0.7
        assert ("d" in planned_routers(generator)) == (cables == RING)


def test_a_drain_causes_no_plan_but_one_made_meanwhile_keeps_off_the_link(generator):
    def planned_links():
        return {link["source"] + link["target"]
                for link in generator.ask("--show", "plan")["substrates"][1]["links"]}
    router = serving(generator, "--method", "copies")
    router.send(TOPOLOGY, topology(NAMES, RING, metrics={(1, 2): 2 ** 24 - 2}))
    wait_until(lambda: generator.status()["network"]["changes_on_hold"] == 1)
    assert idle(generator)["counters"]["plans_made"] == 1
    grown = {**NAMES, 5: "e"}, [*RING, (4, 5)]
    router.send(TOPOLOGY, topology(*grown, metrics={(1, 2): 2 ** 24 - 2}))
    assert router.take() == 2
    assert len(planned_links()) == 8 and not {"ab", "ba"} & planned_links()
    router.send(TOPOLOGY, topology(*grown))
    assert router.take() == 3 and {"ab", "ba"} <= planned_links()


@pytest.mark.parametrize("method", ["optimise", "ebc", "ndc", "random"])
@pytest.mark.parametrize("metric", [2 ** 24 - 2, 2 ** 24 - 1])
def test_a_plan_for_a_file_keeps_off_a_costed_out_link(mcpr, tmp_path, method, metric):
    pairs = ["ab", "bc", "cd", "da", "ac"]
    links = [{"source": a, "target": b, "metric": metric if a + b == "ac" else 10, "bandwidth": 100}
             for pair in pairs for a, b in (pair, pair[::-1])]
    (tmp_path / "net.json").write_text(
        json.dumps({"directed": True, "nodes": list("abcd"), "links": links}))
    mcpr("plan", tmp_path / "net.json", "-k", 3, "--method", method, "--time", 0.1,
         "-o", tmp_path / "plan.json")
    used = {link["source"] + link["target"] for substrate in json.loads(
        (tmp_path / "plan.json").read_text())["substrates"][1:] for link in substrate["links"]}
    assert used and not used & {"ac", "ca"}


def test_a_refusal_shows_and_a_slow_router_skips_plans(generator):
    router = serving(generator)
    slow = generator.connect().greet(ROUTER, "b", 2)
    assert slow.expect(PLAN)[1] == [1]
    for serial in 2, 3:
        router.send(TOPOLOGY, topology({**NAMES, 5: f"e{serial}"}, [*RING, (4, 5)]))
        assert router.take() == serial
    assert generator.status()["routers"][1]["plan"] == "pending"
    slow.send(ACK, [(1, 1), (2, True)])
    assert slow.expect(PLAN)[1] == [3]
    slow.send(ACK, [(1, 3), (3, b"no room \xff")])
    wait_until(lambda: generator.status()["routers"][1]["plan"] == "refused")
    assert generator.status()["counters"]["plans_refused"] == 1
    assert "no room ?" in generator.run("--status").stdout


@pytest.mark.parametrize("end", [signal.SIGTERM, signal.SIGKILL])
def test_a_restart_makes_no_new_plan_unless_the_settings_changed(generator, end):
    serving(generator)
    plan = generator.ask("--show", "plan")
    generator.stop(end)
    router = generator.start().connect().greet(ROUTER, "a", 1)
    assert router.take() == 1
    router.await_subscription().send(TOPOLOGY, topology(NAMES, RING[1:]))
    wait_until(lambda: generator.status()["network"]["changes_on_hold"] == 2)
    assert idle(generator)["counters"]["plans_made"] == 0
    assert generator.ask("--show", "plan") == plan
    generator.stop(end)
    assert idle(generator.start("-k", 2))["plan"]["serial"] == 2


def test_a_rollback_holds_through_changes_and_restarts_until_a_replan(generator):
    router = serving(generator)
    assert "no previous plan" in generator.run("--rollback").stderr
    first = generator.ask("--show", "plan")
    router.send(TOPOLOGY, topology({**NAMES, 5: "e"}, [*RING, (4, 5)]))
    assert router.take() == 2
    generator.ask("--rollback")
    assert router.take() == 3
    router.send(TOPOLOGY, topology({**NAMES, 5: "e", 6: "f"}, [*RING, (4, 5), (5, 6)]))
    wait_until(lambda: generator.status()["network"]["planned_routers"] == 6)
    generator.stop(signal.SIGKILL)
    assert idle(generator.start())["plan"]["state"] == "rolled back"
    assert generator.ask("--show", "plan") == first
    generator.ask("--replan")
    assert idle(generator)["plan"]["serial"] == 4 and "e" in planned_routers(generator)


def test_damaged_state_is_set_aside_and_later_state_left_alone(generator):
    serving(generator)
    assert "another mcpr-gen" in generator.run("--listen", "127.0.0.1:1").stderr
    generator.stop()
    path = generator.state / "state.json"
    whole = path.read_text()
    path.write_text(json.dumps({**json.loads(whole), "version": 2}))
    done = generator.run()
    assert done.returncode == 1 and "later release" in done.stderr and path.exists()
    for damaged in "", whole[:200], whole.replace('"weight":10', '"weight":0'), "[]":
        path.write_text(damaged)
        serving(generator)
        generator.stop()
        assert (generator.state / "state.json.damaged").read_text() == damaged


def test_a_plan_goes_out_even_if_it_cannot_be_stored(generator):
    router = generator.start().reporter()
    (generator.state / "state.json").symlink_to("/dev/full")
    router.send(TOPOLOGY, topology(NAMES, RING))
    assert router.take() == 1
    assert "No space left" in generator.status()["counters"]["last_error"]


def test_a_plan_file_is_served_and_reloaded_whole_or_not_at_all(generator, tmp_path):
    path = tmp_path / "plan.json"
    path.write_text('{"version": 1, "substrates": [{}, {"links": []}]}')
    host = generator.start("--plan", path).connect().greet(HOST)
    assert host.take(BANDS) == 1
    path.write_text('{"version": 1, "substrates": [{}, {"ports": [9, 1], "links": []}]}')
    generator.process.send_signal(signal.SIGHUP)
    wait_until(lambda: generator.status()["counters"]["reloads_refused"] == 1)
    path.write_text('{"version": 1, "substrates": [{}, {"links": []}, {"links": []}]}')
    generator.process.send_signal(signal.SIGHUP)
    bands = host.expect(BANDS)
    assert bands[1] == [2] and len(bands[2]) == 2


def test_a_network_file_needs_no_router_and_reloads(generator, tmp_path):
    network, config = tmp_path / "network.json", tmp_path / "gen.conf"
    network.write_text(json.dumps(network_of(("x", "y"), ("y", "z"), ("x", "z"))))
    config.write_text(f"network = '{network}'\nspread = true\nsubstrates = 2\n")
    assert idle(generator.start("-c", config))["plan"]["substrates"] == 2
    assert generator.ask("--show", "plan")["substrates"][1]["share"] > 0
    generator.reporter().send(TOPOLOGY, topology({1: "x", 2: "w"}, [(1, 2)]))
    wait_until(lambda: "no node for 1 of the routers, such as w" in generator.log())
    generator.process.send_signal(signal.SIGHUP)
    wait_until(lambda: generator.status()["counters"]["reloads"] == 1)
    assert idle(generator)["counters"]["plans_made"] == 1
    config.write_text(f"network = '{network}'\nsubstrates = 5\n")
    generator.process.send_signal(signal.SIGHUP)
    wait_until(lambda: generator.status()["plan"]["substrates"] == 5)


def test_turning_symmetric_on_makes_a_new_plan(generator, tmp_path):
    def is_symmetric():
        weights = {(link["source"], link["target"]): link["weight"]
                   for link in generator.ask("--show", "plan")["substrates"][1]["links"]}
        return all(weights[b, a] == weight for (a, b), weight in weights.items())

    network, config = tmp_path / "network.json", tmp_path / "gen.conf"
    network.write_text(json.dumps(network_of(("x", "y"), ("y", "z"), ("x", "z"))))
    config.write_text(f"network = '{network}'\n")
    idle(generator.start("-c", config, "--method", "optimise"))
    assert not is_symmetric()
    config.write_text(config.read_text() + "symmetric = true\n")
    generator.process.send_signal(signal.SIGHUP)
    wait_until(is_symmetric)


def test_a_demand_file_waits_for_its_routers_and_outlives_them(generator, tmp_path):
    path = tmp_path / "demands.csv"
    path.write_text("source,target,demand\na,c,30\na,e,5\n")
    router = serving(generator, "--demands", path, "--hold", 0.2)
    assert "planning without demands" in generator.log()
    router.send(TOPOLOGY, topology({**NAMES, 5: "e"}, [*RING, (4, 5)]))
    router.take()
    router.send(TOPOLOGY, topology(NAMES, RING))
    router.take()
    assert generator.log().count("with demands") == 2
    assert [row["demand"] for row in generator.ask("--show", "demands")["planned"][0]] == [30, 5]


@pytest.mark.parametrize("text, cause", [
    ("substrates = 4\nhold = soon\n", "gen.conf:2: hold: \"soon\" is not a number"),
    ("\n\nsubstrate = 4\n", "gen.conf:3: no such option 'substrate'"),
    ("# one\n# two\nspread = perhaps\n", "gen.conf:3: spread: \"perhaps\" is neither true nor"),
    ("hold = 9\nlisten =\u00a0 'a:1'\n", "gen.conf:2: no such option 'a:1'; the line holds a no-"),
    ("substrates =\n\n# x\nhold = 9\n", "; does the setting before it lack a value?"),
    ("substrates = 65", "1 to 64"),
    ("method = 'guess'", "no method"),
    ("listen = '0.0.0.0:7479'", "--no-tls"),
    ("listen = '::1:7479'", "[ADDRESS]:PORT"),
    ("tls-cert = 'a'\ntls-key = 'b'\ntls-ca = 'c'", "a: cannot read"),
    ("network = 'absent.json'", "absent.json: No such file"),
    ("demands = {'absent.csv'}", "absent.csv: No such file"),
    ("demands = {'x'}\nestimate-demands = true", "either"),
    ("<!DOCTYPE html><html>", "gen.conf"),
])
def test_a_bad_configuration_is_named(generator, tmp_path, text, cause):
    (tmp_path / "gen.conf").write_text(text)
    done = generator.run("-n", "-c", tmp_path / "gen.conf")
    assert done.returncode == 2 and cause in done.stderr


def test_the_example_is_valid_as_any_editor_saves_it(build, tmp_path):
    text = (ROOT / "examples/mcpr-gen.conf").read_text()
    uncommented = "\n".join(line.lstrip("#") for line in text.splitlines()
                            if not line.startswith("# ") and "/etc/" not in line)
    for content in text.encode(), uncommented.replace("\n", "\r\n").encode("utf-16"):
        (tmp_path / "gen.conf").write_bytes(content)
        subprocess.run([build / "mcpr-gen", "-n", "-c", tmp_path / "gen.conf"], check=True)
