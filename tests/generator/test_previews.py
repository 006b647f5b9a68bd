"""Looking before changing: dry runs, approval of plans, and services that change in place."""
import json

import pytest

from api_client import OPENAPI, service, triangle
from channel_peer import TOPOLOGY, topology
from mcpr_lab import wait_until

pytestmark = pytest.mark.sanitized

DETOUR = {"version": 1, "spread": True, "substrates": [{}, {"share": 0.5, "links": [
    {"source": "a", "target": "c", "weight": 1}, {"source": "c", "target": "b", "weight": 1}]}]}
NAMES = {1: "a", 2: "b", 3: "c"}
TRIANGLE = [(1, 2), (2, 3), (3, 1)]


def test_a_dry_run_of_every_write_answers_and_changes_nothing(api):
    def everything():
        return ([api("GET", f"/v1/{what}") for what in ("services", "links", "plan", "events")],
                {path.name: path.read_bytes() for path in api.generator.state.glob("*.json")})

    def waiting():
        return api("GET", "/v1/status")["plan"]["state"] == "awaiting approval"
    router = api.start("--approve-plans").generator.reporter()
    router.send(TOPOLOGY, topology({**NAMES, 4: "d"}, [*TRIANGLE, (3, 4)]))
    wait_until(waiting)
    api("POST", "/v1/plan/approve", {})
    api("PUT", "/v1/plan", DETOUR)
    router.send(TOPOLOGY, topology(NAMES, TRIANGLE))
    wait_until(lambda: '"down":true' in (api.generator.state / "state.json").read_text())
    api("POST", "/v1/plan/replan", {})
    wait_until(waiting)
    api("POST", "/v1/services", service("old", group="g", bandwidth=100), 201)
    before = everything()
    embedding = {"version": 1, "name": "e", "nodes": [{"name": n, "on": n} for n in "ac"],
                 "links": [{"from": "a", "to": "c", "bandwidth": 1}]}
    writes = {
        ("POST", "/v1/services"): (service("new"), "nodes", ["a", "c", "b"]),
        ("PUT", "/v1/services/old"): (service("old", bandwidth=5), "bandwidth", 5),
        ("DELETE", "/v1/services/old"): (None, "deleted", ["old"]),
        ("DELETE", "/v1/groups/g"): (None, "deleted", ["old"]),
        ("POST", "/v1/batch"): ({"services": [service("x"), service("y")]}, "services", None),
        ("POST", "/v1/network/forget"): ({}, "forgotten", [{"source": "c", "target": "d"},
                                                           {"source": "d", "target": "c"}]),
        ("POST", "/v1/placement/embed"): (embedding, "services", None),
        ("PUT", "/v1/plan"): ({"version": 1, "substrates": [{}]}, "diff", None),
        **{("POST", f"/v1/plan/{verb}"): ({}, "diff", None)
           for verb in ("replan", "rollback", "approve", "reject")}}
    assert len(writes) == json.dumps(OPENAPI["paths"]).count("DryRun")
    for (method, path), (body, key, value) in writes.items():
        answer = api(method, f"{path}?install=true&dry_run=true", body)
        assert answer["dry_run"] and answer[key] and value in (None, answer[key]), path
        for misspelt in "dry_run=yes", "dry_run", "dry-run=true", "dryRun=true":
            api(method, f"{path}?install=true&{misspelt}", body, 400)
    assert api("POST", "/v1/services?dry_run=true", service("x", bandwidth=101), 409)["limit"]
    assert everything() == before


def test_a_diff_has_the_figures_worked_out_by_hand(api, mcpr, tmp_path):
    (tmp_path / "demands.csv").write_text("source,target,demand\na,b,80\n")
    api.start("--demands", tmp_path / "demands.csv", network=triangle())
    api("PUT", "/v1/plan", {"version": 1, "substrates": [{}]})
    diff = api("PUT", "/v1/plan?dry_run=true", DETOUR)["diff"]
    assert diff["traffic_moved"] == 0.5
    assert diff["before"]["hottest_link"] == {"source": "a", "target": "b", "utilisation": 0.8}
    assert [(side["hottest_link"]["utilisation"], side["worst_failure"]["utilisation"],
             side["mean_delay"], side["mean_hops"]) for side in (diff["before"], diff["after"])
            ] == [(0.8, 0.8, 20, 1), (0.4, 0.8, 12.5, 1.5)]
    (tmp_path / "plan.json").write_text(json.dumps(DETOUR))
    text = mcpr("plan", "put", tmp_path / "plan.json", "--dry-run",
                "--api", f"http://{api.address}").stdout
    assert "50.0% of the load moves" in text and "80.0% (a > b)" in text
    assert len(api("GET", "/v1/plan")["substrates"]) == 1


def test_a_plan_waits_for_approval_and_a_rejected_one_stays_away(api, mcpr):
    def pending():
        return wait_until(lambda: api("GET", "/v1/status")["plan"]["pending_digest"])

    def plan(*words, status=0):
        return mcpr("plan", *words, "--api", f"http://{api.address}", status=status)
    router = api.start("--approve-plans", "--hold", 0.2).generator.reporter()
    router.send(TOPOLOGY, topology(NAMES, TRIANGLE))
    first = pending()
    assert first in plan("pending").stdout and api("GET", "/v1/status")["plan"]["serial"] == 0
    plan("approve", first)
    assert router.take() == 1

    router.send(TOPOLOGY, topology(NAMES, TRIANGLE[1:]))  # the plan in force names a link too many
    assert pending() != first and api("GET", "/v1/plan/pending")["diff"]["before"]
    assert "has the digest" in plan("approve", first, status=1).stderr
    assert "mcpr_gen_plan_awaits_approval 1" in api("GET", "/metrics")
    plan("reject")
    api.generator.stop()
    status = api.start("--approve-plans")("GET", "/v1/status")["plan"]
    assert (status["state"], status["serial"], status["digest"]) == ("serving", 1, first)
    assert "no plan waits" in api.generator.run("--approve").stderr


def test_a_service_changes_in_place_or_not_at_all(api, mcpr):
    def change(*words, status=0):
        return json.loads(mcpr("service", "change", "tv", *words, "--json",
                               "--api", f"http://{api.address}", status=status).stdout)
    api.start(network=triangle())
    api("POST", "/v1/services", service("tv", bandwidth=90, match={"dscp": 34}), 201)
    api("POST", "/v1/services", service("other", path=["a", "c", "b"]), 201)
    assert change("--bandwidth", 100)["nodes"] == ["a", "b"]  # its own 90 count as free
    assert change("--max", "delay=10", status=1)["limit"] == "bandwidth"
    assert "max" not in api("GET", "/v1/services/tv")
    moved = change("--max", "delay=10", "--bandwidth", 90)
    assert (moved["nodes"], moved["match"], moved["moves"]) == (["a", "c", "b"], {"dscp": 34}, 1)
    assert api("PUT", "/v1/services/tv", service("tv"))["nodes"] == ["a", "c", "b"]
    assert "renamed" in api("PUT", "/v1/services/tv", service("radio"), 400)["error"]
    api("PUT", "/v1/services/radio", service("radio"), 404)
    api.generator.stop()
    assert api.start(network=triangle()).names() == ["tv", "other"]
    assert {link["reserved"] for link in api("GET", "/v1/links")["links"]} == {0, 20}


def test_what_loads_a_link_and_what_if(api, mcpr, tmp_path):
    def loads(question):
        answer = api("POST", "/v1/what-if", question)
        return {link["source"] + link["target"]: value for link, value in zip(
            api("GET", "/v1/links")["links"], answer["utilisation"][answer["usage"]]) if value != 0}
    (tmp_path / "demands.csv").write_text("source,target,demand\na,b,80\nc,b,10\nb,a,7\n")
    api.start("--demands", tmp_path / "demands.csv", network=triangle())
    api("PUT", "/v1/plan", DETOUR)
    api("POST", "/v1/services", service("tv", path=["a", "c", "b"]), 201)
    link = api("GET", "/v1/link?from=c&to=b")
    assert link["reservations"] == [{"name": "tv", "bandwidth": 10}]
    assert link["computed"] == {
        "demands": "planned", "usage": "shares", "total": 50, "substrates": [5, 45], "pairs": 2,
        "largest": [{"source": "a", "target": "b", "total": 40, "substrates": [0, 40]},
                    {"source": "c", "target": "b", "total": 10, "substrates": [5, 5]}]}
    assert "0,40" in mcpr("network", "link", "c", "b", "--api", f"http://{api.address}"
                          ).stdout.replace(", ", ",")
    api("GET", "/v1/link?from=c&to=c", status=404)

    assert loads({}) == {"ab": 0.4, "ac": 0.4, "cb": 0.5, "ba": 0.07}
    assert loads({"fail_links": [{"source": "b", "target": "a"}]}) == {
        "ab": None, "ba": None, "ac": 0.8, "cb": 0.9, "bc": 0.07, "ca": 0.07}
    assert loads({"grow": [{"source": "c", "factor": 3}]})["cb"] == 0.7
    lost = api("POST", "/v1/what-if", {"fail_routers": ["c"]})
    assert (lost["shares"], lost["before"]["shares"], lost["unroutable_mbps"]) == (0.8, 0.5, 10)
    for bad in ({"fail_routers": ["z"]}, {"fail_routers": "a"}, {"grow": [{"factor": -1}]},
                {"fail_links": [{"source": "a"}]}, {"fail": []},
                {"grow": [{"source": "a", "target": "c", "factor": 2}]}):
        api("POST", "/v1/what-if", bad, 400)

    # Questions start from the network as it is now.
    api.generator.reporter().send(TOPOLOGY, topology(NAMES, TRIANGLE[1:]))
    wait_until(lambda: loads({})["cb"] == 0.9)
    assert api("GET", "/v1/link?from=a&to=b")["computed"]["total"] == 0
