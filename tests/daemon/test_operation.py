"""Flags, workers, reloads, authentication and `mcpr show`."""
import json
import os
import re

import pytest

from daemon_helpers import BAND, DETOUR, flaps, ours, plan_of, settle, square, status, wait_for_path
from mcpr_lab import RouterOptions, network_of, wait_until

pytestmark = pytest.mark.sanitized


def test_flags_alone_run_a_router(make_lab):
    lab = make_lab(network_of(("a", "b")), kind="none")
    lab["b"].run("ip", "route", "add", "blackhole", "192.0.2.0/24")
    lab["a"].spawn("mcprd", "--hostname", "first", "--net", "49.0001.0000.0000.00aa.00",
                   "--interface", "eth0:7", "--passive", "lo")
    lab["b"].spawn("mcprd", "--interface", "eth0", "--passive", "lo", "--redistribute", "kernel")
    wait_until(lambda: lab.ping("a", "b") and lab.ping("a", "b", 6))
    routes = json.loads(lab["a"].run("mcpr", "show", "routes", "--json").stdout)["routes"]
    assert {row["prefix"]: row["metric"] for row in routes}["192.0.2.0/24"] == 7
    assert "first" in lab["b"].run("mcpr", "show", "neighbors").stdout

    second = lab["a"].run("mcprd", "--interface", "eth0", check=False)
    assert second.returncode == 1 and "another mcprd" in second.stderr
    assert lab.ping("a", "b")


@pytest.mark.parametrize("masked", [False, True])
def test_one_pinned_worker_per_usable_cpu(make_lab, masked):
    cpus = sorted(os.sched_getaffinity(0))[-1 if masked else 0:]
    wrapper = ["taskset", "-c", ",".join(map(str, cpus))]
    lab = square(make_lab, plan=plan_of(*[DETOUR["substrates"][1]] * 4),
                 routers={"a": RouterOptions(wrapper=wrapper)})
    a = lab.router("a")
    threads = a.run("sh", "-c", 'cat /proc/"$1"/task/*/status', "-", a.daemon.pid).stdout
    pinned = re.findall(r"Name:\t(spf/\d+)\n.*?Cpus_allowed_list:\t(\S+)", threads, re.DOTALL)
    assert sorted(pinned) == sorted((f"spf/{n}", str(cpu)) for n, cpu in enumerate(cpus))
    assert [(row["cpu"], row["substrates"]) for row in a.show("workers")] == [
        (cpu, list(range(n, 5, len(cpus)))) for n, cpu in enumerate(cpus)]
    assert lab.router("d").show("database")[0]["cores"] == len(cpus)


@pytest.mark.parametrize("policy, path", [("share", "acd"), ("decline", "abd")])
def test_a_router_with_one_core_shares_it_or_declines(make_lab, policy, path):
    lab = make_lab(network_of(("a", "b"), ("b", "d"), ("a", "c"), ("c", "d")), plan=DETOUR,
                   routers={"c": RouterOptions(config=f"cores = 1 excess-substrates = {policy}")})
    wait_until(lambda: lab.router("a").show("substrates")[1]["routers"] == 3 + (policy == "share"))
    lab.wait_for_routes()
    wait_for_path(lab, path, BAND)
    assert len(lab.router("c").show("workers")) == 1
    assert any(entry.get("table") for entry in ours(lab["c"])) == (policy == "share")


def test_reloads_cause_no_flap_and_a_broken_one_changes_nothing(make_lab):
    lab = square(make_lab)
    a = lab.router("a")
    before, installed = flaps(lab), ours(a)
    a.reload()
    wait_until(lambda: status(a, "router")["reloads"] == 1)

    for count, (config, message) in enumerate([
            ("hello-interval = soon", r"mcprd.conf:\d+: hello-interval: \"soon\" is not a number"),
            ("net = '49.0001.0000.0000.0099.00'", "changing net needs a restart"),
            ("", r"plan.json.*weight")], 1):
        if not config:
            lab.write_plan(plan_of({"links": [{"source": "a", "target": "b", "weight": 0}]}))
        a.reload(config=config)
        wait_until(lambda: status(a, "errors")["reloads_refused"] == count)
        assert re.search(message, status(a, "errors")["last_error"])
    assert status(a, "errors")["plans_refused"] == 1
    refused = a.run("mcpr", "reload", check=False)
    assert refused.returncode == 1 and "nothing has changed" in refused.stderr
    assert ours(a) == installed and status(a, "errors")["last_error_age_s"] is not None

    lab.write_plan(DETOUR)
    a.reload(interfaces={"b": "metric = 500"})
    wait_for_path(lab, "acd")
    assert flaps(lab) == before and status(a, "errors")["last_error"] is None


def test_an_interface_can_leave_and_join_by_reload(make_lab):
    lab = square(make_lab, hello_multiplier=60)
    a = lab.router("a")
    a.reload(interfaces={"b": "passive = true"})
    wait_for_path(lab, "dca")
    assert lab.router("b").neighbors() == ["eth1"]
    a.reload(interfaces={})
    settle(lab)


def secrets(*ids, strict=True):
    listed = ", ".join(map(str, ids))
    return ("secret 1 { algorithm = hmac-md5 text = 'old' } secret 2 { text = 'new' }"
            f"domain-secrets = {{{listed}}} hello-secrets = {{{listed}}}"
            f"accept-unauthenticated = {not strict}")


def test_authentication_comes_in_and_rolls_over_without_a_flap(make_lab):
    lab = square(make_lab)
    before = flaps(lab)
    for step, config in enumerate([secrets(1, strict=False), secrets(1), secrets(1, 2),
                                   secrets(2, 1), secrets(2)]):
        for router in lab.routers:
            router.configure(config=config)
            router.mcpr("reload")
        lab["d"].run("ip", "address", "add", f"192.0.2.{step}/32", "dev", "lo")
        wait_until(lambda: f"192.0.2.{step}/32" in lab.routes("a"))
    assert flaps(lab) == before

    lab.router("a").reload(config=secrets(2).replace("'new'", "'wrong'"))
    wait_until(lambda: not lab.router("a").neighbors())
    assert "its digest is wrong" in lab.router("b").show("interfaces")[1]["last_error"]
    assert status(lab.router("b"), "errors")["authentication"] > 0


def leaves(value):
    if isinstance(value, dict):
        return [leaf for key, inner in value.items() if not key.endswith(("_s", "_us"))
                and not key.startswith("pdus") and key != "backoff" for leaf in leaves(inner)]
    if isinstance(value, list):
        return [leaf for inner in value for leaf in leaves(inner)]
    return [{None: "-", "True": "yes", "False": "no"}.get(
        value if value is None else str(value), str(value))]


def test_text_and_json_give_the_same_facts(make_lab):
    a = square(make_lab).router("a")
    for what in ("neighbors", "interfaces", "database", "routes", "substrates", "workers",
                 "status"):
        def agree():
            facts = set(leaves(a.show(what))) - {"-"}
            assert facts and not facts - set(re.split(r",?\s+", a.mcpr("show", what))), what
            return True
        wait_until(agree, timeout=5)


def test_mcpr_names_a_missing_router_and_a_wrong_subject(mcpr, tmp_path):
    assert "is the program running?" in mcpr("--socket", tmp_path / "none", "show", "routes",
                                             status=1).stderr
    assert 'no "rutes"' in mcpr("show", "rutes", status=2).stderr
