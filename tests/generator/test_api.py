"""What the routes of the HTTP interface do."""
import json
import re
import signal
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from urllib.parse import quote, urlencode

import pytest

from api_client import OPENAPI, Api, service, triangle
from channel_peer import COUNTERS, TOPOLOGY, Fixed32, topology
from mcpr_lab import wait_until

ROOT = Path(__file__).resolve().parents[2]
pytestmark = pytest.mark.sanitized


def detour(weight=1):
    return {"version": 1, "substrates": [{}, {"links": [
        {"source": "a", "target": "c", "weight": weight},
        {"source": "c", "target": "b", "weight": 1}]}]}


def embedding(name, bandwidth):
    return {"version": 1, "name": name, "nodes": [{"name": one, "on": one} for one in "abc"],
            "links": [{"from": "a", "to": end, "bandwidth": bandwidth} for end in "bc"]}


def reserved(api):
    return {link["source"] + link["target"]: link["reserved"]
            for link in api("GET", "/v1/links")["links"] if link["reserved"]}


def test_openapi_file_equals_the_route_table(api):
    rows = re.findall(r'^ +{"([A-Z]+)", +"([^"]+)", +\w+, +\w+, +ROUTE_(\w+)},$',
                      (ROOT / "generator/http/routes.c").read_text(), re.MULTILINE)
    dry_run = {"$ref": "#/components/parameters/DryRun"}
    assert sorted(rows) == sorted(
        (method.upper(), path, "OPEN" if operation.get("security") == [] else
         "READS" if dry_run not in operation.get("parameters", []) or "embed" in path else
         "WRITES")
        for path, operations in OPENAPI["paths"].items()
        for method, operation in operations.items())
    assert api.start()("GET", "/v1/openapi.json") == OPENAPI
    for path, operations in OPENAPI["paths"].items():
        answer = api.send("PATCH", re.sub(r"{\w+}", "x", path))
        assert answer.status == 405
        assert set(answer.headers["Allow"].lower().split(", ")) == set(operations)


def test_a_service_is_admitted_kept_and_deleted(api):
    api.start(network=triangle())
    video = service("video", bandwidth=100, max={"delay": 10}, minimize="hops",
                    match={"destination": "192.0.2.0/24"})
    assert api("POST", "/v1/services", video, 201)["nodes"] == ["a", "c", "b"]
    assert "already" in api("POST", "/v1/services", video, 409)["error"]
    assert api("POST", "/v1/services", service("x", max={"delay": 10}), 409)["limit"]
    assert "bandwidth" in api("POST", "/v1/services", service("x", bandwidth=-1), 400)["error"]
    api.generator.stop(signal.SIGKILL)
    api.start(network=triangle())
    assert api("GET", "/v1/services/video")["state"] == "planned"
    assert reserved(api) == {"ac": 100, "cb": 100}
    assert api("DELETE", "/v1/services/video") == {"deleted": ["video"]}
    api("DELETE", "/v1/services/video", status=404)
    assert api.names() == [] and reserved(api) == {}


def test_a_name_in_a_url_stays_text(api):
    api.start(network=triangle())
    api("POST", "/v1/services", service("tv:1"), 201)
    for name in ("../plan", "tv:1/", "%s%n", "<b>", "tv%3A1", "a b"):
        assert name in api("DELETE", "/v1/services/" + quote(name, safe=""), status=404)["error"]
    api("DELETE", "/v1/services/tv:1%00x", status=400)
    answer = api.send("GET", "/v1/services/%ff%0d%0aX-Extra:%20yes")
    assert answer.status == 404 and "X-Extra" not in answer.headers
    api("GET", "/page/..%2Fhttp%2Froutes.c", status=404)
    assert api("DELETE", "/v1/services/tv%3A1") == {"deleted": ["tv:1"]}


def test_concurrent_requests_never_overbook(api):
    api.start(network=triangle())
    with ThreadPoolExecutor(40) as pool:
        embedded = [pool.submit(api.send, "POST", "/v1/placement/embed?install=true",
                                embedding(f"e{i}", 10)) for i in range(4)]
        added = list(pool.map(lambda i: api.send("POST", "/v1/services", service(f"s{i}")).status,
                              range(36)))
    groups = [future.result().status for future in embedded]
    assert set(added + groups) == {201, 409}
    assert len(api.names()) == added.count(201) + 2 * groups.count(201) == 20
    assert max(reserved(api).values()) == 100


def test_a_choice_can_be_picked_and_a_batch_is_all_or_none(api):
    api.start(network=triangle())
    choices = api("POST", "/v1/choices", service("x", pareto=["hops", "delay"]))["choices"]
    assert sorted(choice["nodes"] for choice in choices) == [["a", "b"], ["a", "c", "b"]]
    batch = [service(f"s{i}", bandwidth=60, path=["a", "c", "b"]) for i in range(2)]
    assert api("POST", "/v1/batch", {"services": batch}, 409)["index"] == 1
    assert api.names() == []
    api("POST", "/v1/batch", {"services": batch[:1]}, 201)
    assert reserved(api) == {"ac": 60, "cb": 60}


def test_a_bad_plan_is_refused_whole_and_a_good_one_holds(api):
    api.start(network=triangle())
    first = api("GET", "/v1/plan")
    stranger = detour()
    stranger["substrates"][1]["links"].append({"source": "a", "target": "z", "weight": 1})
    for bad, cause in ((detour(0), "weight"), (stranger, "z"), ({"version": 2}, "version")):
        assert cause in api("PUT", "/v1/plan", bad, 400)["error"]
    assert api("GET", "/v1/plan") == first
    router = api.generator.reporter()
    serial = router.take()
    assert api("PUT", "/v1/plan", detour())["plan"]["serial"] == router.take() == serial + 1
    api.generator.stop(signal.SIGKILL)
    api.start(network=triangle())
    assert api("GET", "/v1/plan")["substrates"][1]["links"] == detour()["substrates"][1]["links"]
    assert api("GET", "/v1/status")["plan"]["state"] == "imposed"
    assert api("POST", "/v1/plan/rollback")["plan"]["state"] == "rolled back"
    assert api("GET", "/v1/plan") == first
    api("PUT", "/v1/plan", detour())
    api("POST", "/v1/plan/replan")
    wait_until(lambda: api("GET", "/v1/plan") == first)


def test_a_plan_that_cannot_be_stored_is_not_issued(api):
    api.start(network=triangle())
    first = api("GET", "/v1/plan")
    (api.generator.state / "state.json").unlink()
    (api.generator.state / "state.json").symlink_to("/dev/full")
    assert "No space" in api("PUT", "/v1/plan", detour(), 507)["error"]
    assert api("GET", "/v1/plan") == first


def test_views_agree_with_the_offline_commands(api, mcpr, tmp_path):
    demands = tmp_path / "demands.csv"
    demands.write_text("source,target,demand\na,b,80\n")
    api.start("--demands", demands, network=triangle())
    api("PUT", "/v1/plan", detour())
    converted = mcpr("convert", tmp_path / "network.json").stdout
    assert api("GET", "/v1/network") == json.loads(converted)
    gain = api("GET", "/v1/gain")
    assert (gain["demands"], gain["ecmp"], round(gain["best_split"], 2)) == ("planned", 0.8, 0.4)
    paths = api("GET", "/v1/paths?from=a&to=b")["substrates"]
    assert [(path["nodes"], path["delay"]) for path in paths] == [(["a", "b"], 20),
                                                                  (["a", "c", "b"], 5)]
    assert api("GET", "/v1/paths?from=b&to=a")["substrates"][1]["fallback"]
    api("GET", "/v1/paths?from=a", status=400)
    api("GET", "/v1/paths?from=a&to=z", status=404)
    drawn = api("GET", "/v1/map")
    assert len({tuple(node["position"]) for node in drawn["nodes"]}) == 3
    assert sum(link["weights"][1] is not None for link in drawn["links"]) == 2
    api("PUT", "/v1/plan", {"version": 1, "substrates": [{}]})
    assert api("GET", "/v1/links")["edition"] != drawn["edition"]
    assert len(api("GET", "/v1/map")["substrates"]) == 1
    assert api("GET", "/v1/gain")["best_split"] == 0.8


def test_load_and_failures_come_from_the_routers(api):
    api.start()
    for path in ("network", "plan", "map", "gain", "paths"):
        assert "no" in api("GET", f"/v1/{path}", status=404)["error"]
    names = {1: 'a "&%', 2: "b", 3: "c"}
    router = api.generator.reporter()
    router.send(TOPOLOGY, topology(names, [(1, 2), (1, 3), (2, 3)]))
    router.take()
    for second in (1, 2):
        router.send(COUNTERS, [(1, second * 10**6), (2, [(1, Fixed32(3)), (2, second * 10**6)])])
    router.send(TOPOLOGY, topology(names, [(1, 3), (2, 3)]))
    wait_until(lambda: sum(not link["up"] for link in api("GET", "/v1/links")["links"]) == 2)
    query = urlencode({"from": names[1], "to": "b"})
    assert api("GET", f"/v1/paths?{query}")["substrates"][0]["nodes"] == [names[1], "c", "b"]
    lines = api("GET", "/metrics").splitlines()
    assert r'mcpr_gen_link_up{source="a \"&%",target="b",key=""} 0' in lines
    [load] = [line for line in lines if line.startswith("mcpr_gen_link_load")]
    assert 'target="c"' in load and float(load.split()[-1]) == 8e6
    assert 'mcpr_gen_routers{plan="accepted"} 1' in lines


def test_placement_uses_what_is_left_and_installs_all_or_none(api):
    api.start(network=triangle())
    flows = {"version": 1, "flows": [{"from": "a", "to": "b"}]}
    assert api("POST", "/v1/placement/te", flows)["throughput"] == 200
    assert "z" in api("POST", "/v1/placement/te",
                      {"version": 1, "flows": [{"from": "a", "to": "z"}]}, 400)["error"]
    assert len(api("POST", "/v1/placement/embed", embedding("shop", 70))["services"]) == 2
    assert api.names() == []
    install = "/v1/placement/embed?install=true"
    installed = api("POST", install, embedding("shop", 70), 201)["services"]
    assert [one["name"] for one in installed] == api.names() != []
    assert api("POST", "/v1/placement/te", flows)["throughput"] == 60
    api("POST", install, embedding("other", 70), 409)
    clash = embedding("clash", 1)
    for link in clash["links"]:
        link["match"] = {"destination": "192.0.2.0/24"}
    assert api("POST", install, clash, 409)["limit"] == "match"
    assert reserved(api) == {"ab": 70, "ac": 70}
    assert len(api("DELETE", "/v1/groups/shop")["deleted"]) == 2


def test_openapi_file_requires_what_placement_does(api: Api) -> None:
    api.start(network=triangle())
    for kind, request in (("te", {"flows": [{"from": "a", "to": "b"}]}),
                          ("embed", embedding("shop", 1))):
        request.pop("version", None)
        assert "no version" in api("POST", f"/v1/placement/{kind}", request, 400)["error"]
        body = OPENAPI["paths"][f"/v1/placement/{kind}"]["post"]["requestBody"]
        assert "version" in body["content"]["application/json"]["schema"]["required"]


def test_a_long_placement_neither_blocks_the_loop_nor_the_end(api):
    side = range(12)
    grid = {"directed": False, "nodes": [{"id": f"{x}.{y}"} for x in side for y in side],
            "links": [{"source": f"{x}.{y}", "target": f"{x + u}.{y + 1 - u}", "metric": 1,
                       "bandwidth": 100 + x * y} for x in side for y in side for u in (0, 1)
                      if max(x + u, y + 1 - u) in side]}
    api.start("-k", 1, network=grid)
    flows = [{"from": a["id"], "to": b["id"]}
             for a in grid["nodes"][::2] for b in grid["nodes"][1::2]]
    tasks = Path(f"/proc/{api.generator.process.pid}/task")

    def placing():
        return "placer\n" in [path.read_text() for path in tasks.glob("*/comm")]

    api("GET", "/v1/plan")
    with ThreadPoolExecutor() as pool:
        long = pool.submit(api.send, "POST", "/v1/placement/te", {"version": 1, "flows": flows})
        wait_until(placing)
        api("POST", "/v1/services", service("meanwhile", to=["1.1"], **{"from": "0.0"}), 201)
        assert placing()
        assert api.generator.stop() == 0
        assert long.result().status == 503
