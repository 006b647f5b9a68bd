"""mcpr-lab as a person uses it, on real routers."""
import json
import os

import pytest

from mcpr_lab import network_of

AWKWARD = ["San+Jose,+CA 1", "it's \"$HOME\" ${x} \\", "Zürich; #1 {"]


def test_a_session(mcpr_lab, tmp_path):
    a, b, c = AWKWARD
    network = tmp_path / "net.json"
    network.write_text(json.dumps(network_of((a, b), (b, c), (a, c))))

    def ask(command, *arguments):
        return json.loads(mcpr_lab(command, "--json", *arguments).stdout)[command]

    mcpr_lab("up", network, "--host", "h", a)
    assert "already up" in mcpr_lab("up", network, status=1).stderr
    shown = mcpr_lab("exec", a, "--", "mcpr", "show", "neighbors", "--json").stdout
    assert {row["hostname"] for row in json.loads(shown)["neighbors"]} == {b, c}
    assert mcpr_lab("exec", "h", "sh", "-c", "cat; exit 7", input="x", status=7).stdout == "x"
    mcpr_lab("exec", "h", "ping", "-c1", ask("addresses", c)[0]["ipv6"])
    assert ask("paths", "h", c)[0]["nodes"] == ["h", a, c]
    assert mcpr_lab("exec", "--hub", "echo", "--", "x").stdout == "-- x\n"

    mcpr_lab("fault", "loss", a, b, "--probability", 1)
    mcpr_lab("fault", "loss", a, b, "--end")
    mcpr_lab("fault", "down", a, c)
    mcpr_lab("verify", "--wait", 30)
    assert ask("paths", "h", c)[0]["nodes"] == ["h", a, b, c]
    mcpr_lab("fault", "power-off", b)
    assert "ends early" in mcpr_lab("paths", "h", c, status=1).stderr
    mcpr_lab("repair")
    verdict = json.loads(mcpr_lab("verify", "--wait", 30, "--json").stdout)
    assert (verdict["routers"], verdict["flows"]) == (3, 24)
    assert ask("counters", "h")[0]["sent_packets"] > 0

    mcpr_lab("exec", b, "ip", "rule", "add", "to", ask("addresses", c)[0]["ipv4"], "prohibit",
             "priority", 1)
    assert f"from {b} to {c} is lost" in mcpr_lab("verify", status=1).stdout
    assert 'no node "x"' in mcpr_lab("exec", "x", "true", status=2).stderr
    mcpr_lab("down")
    assert "no lab" in mcpr_lab("verify", status=1).stderr


def test_bad_input_leaves_no_lab(mcpr_lab, examples, tmp_path):
    (tmp_path / "empty").touch()
    (tmp_path / "odd").write_text('{"version": 1, "substrates": [{}, 5]}')
    network = examples / "four-paths.json"
    for arguments, message in (([tmp_path / "empty"], "empty"),
                               ([network, "--plan", network], "not a plan"),
                               ([network, "--plan", tmp_path / "odd"], "odd: substrate 1"),
                               ([network, "--config", "oak = 1"], "no such option 'oak'"),
                               ([network, *["--host", "h", "west"] * 2], 'already has a node "h"'),
                               ([network, "--frr", "oak"], 'no node "oak"'),
                               ([network, "--name", "../x"], "a lab's name")):
        assert message in mcpr_lab("up", *arguments, status=2).stderr
    assert f"test-{os.getpid()}" not in mcpr_lab("list").stdout


@pytest.mark.parametrize("limit, status", [("min", 0), ("max", 1)])
def test_expectations_set_the_exit_status(mcpr_lab, tmp_path, limit, status):
    (tmp_path / "net.csv").write_text("source,target\na,b\n")
    (tmp_path / "s.toml").write_text(f"""
        version = 1
        network = "net.csv"
        duration = 0.6
        probe = [{{ from = "a", to = "b" }}]
        event = [{{ at = 0.1, fault = "silence", link = ["a", "b"], for = 0.3 }}]
        expect = [{{ {limit}-lost = 1 }}]""")
    report = json.loads(mcpr_lab("run", tmp_path / "s.toml", "--json", "--svg", tmp_path / "t.svg",
                                 "--logs", tmp_path / "logs", status=status).stdout)
    lost = report["streams"][0]["lost"]
    assert lost > 1 and f"{lost} lost" in (tmp_path / "t.svg").read_text()
    assert (tmp_path / "logs/n1.log").read_text().startswith("# a\n")
