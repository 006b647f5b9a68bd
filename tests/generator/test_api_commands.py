"""The commands of mcpr that speak to the generator's HTTP interface."""
import json
import os
from collections.abc import Callable
from subprocess import CompletedProcess

import pytest

from api_client import service, triangle
from mcpr_lab import Lab, network_of

pytestmark = pytest.mark.sanitized


@pytest.fixture
def remote(api, mcpr):
    api.start(network=triangle())
    return lambda *words, **options: mcpr(
        *words, env={**os.environ, "MCPR_API": f"http://{api.address}"}, **options)


def test_services(api, remote, tmp_path):
    ends = ["--from", "a", "--to", "b", "--bandwidth", 60]
    choices = remote("service", "choices", *ends, "--pareto", "hops,delay").stdout
    assert "a,c,b" in choices.replace(" ", "") and "delay 20" in choices
    remote("service", "add", "video", *ends, "--max", "delay=10", "--match", "protocol=udp",
           "--match", "destination_port=5000-5009", "--match", "destination=192.0.2.0/24")
    video = api("GET", "/v1/services/video")
    assert video["nodes"] == ["a", "c", "b"] and video["match"]["destination_port"] == [5000, 5009]
    assert json.loads(remote("service", "list", "--json").stdout) == {"services": [video]}
    assert "planned" in remote("service", "list", "video").stdout
    refused = remote("service", "add", "more", *ends, "--path", "a,c,b", "--json", status=1)
    assert json.loads(refused.stdout)["limit"] == "bandwidth"
    assert "bandwidth" in remote("service", "add", "more", *ends[:4], status=2).stderr

    batch = tmp_path / "batch.json"
    batch.write_text(json.dumps({"services": [service("x", group="g"), service("x")]}))
    assert "service 2 of the list" in remote("service", "add", "--file", batch, status=1).stderr
    batch.write_text(json.dumps({"services": [service(name, group="g") for name in "xy"]}))
    remote("service", "add", "--file", batch)
    assert remote("service", "delete", "--group", "g").stdout == "deleted 2 services\n"
    for name in ("..", "video?x", "video#", "../plan"):
        assert f'"{name}"' in remote("service", "delete", name, status=1).stderr
    remote("service", "delete", status=2)
    remote("service", "delete", "video")
    assert api.names() == []


def test_an_empty_list_says_so_to_people_only(remote: Callable[..., CompletedProcess[str]]) -> None:
    text, data = remote("service", "list"), remote("service", "list", "--json")
    assert text.stdout == "" and "no services" in text.stderr
    assert json.loads(data.stdout) == {"services": []} and data.stderr == ""


def test_network_and_plan_are_files_that_other_commands_read(api, remote, tmp_path):
    network, plan = tmp_path / "live.json", tmp_path / "plan.json"
    network.write_text(remote("network").stdout)
    first = remote("plan", "get").stdout
    remote("plan", network, "-k", 3, "--method", "ebc", "-o", plan)
    assert "imposed" in remote("plan", "put", plan).stdout
    assert json.loads(remote("plan", "get").stdout) == json.loads(plan.read_text())
    plan.write_text(plan.read_text().replace('"c"', '"stranger"'))
    assert "stranger" in remote("plan", "put", plan, status=2).stderr
    remote("plan", "rollback")
    assert remote("plan", "get").stdout == first


def test_placement(api, remote, tmp_path):
    request = tmp_path / "request.json"
    request.write_text(json.dumps({
        "version": 1, "name": "shop", "nodes": [{"name": one, "on": one} for one in "ab"],
        "links": [{"from": "a", "to": "b", "bandwidth": 70}]}))
    remote("embed", "--live", request)
    assert api.names() == []
    remote("embed", "--live", request, "--install")
    assert len(api.names()) == 1
    request.write_text(json.dumps({"version": 1, "flows": [{"from": "a", "to": "b"}]}))
    answer = json.loads(remote("te", "--live", request, "--method", "greedy", "--json").stdout)
    assert (answer["method"], answer["throughput"]) == ("greedy", 130)


def test_no_generator(api, mcpr):
    assert "no answer" in mcpr("network", "--api", api.address, status=1).stderr


def test_no_plain_http_off_loopback(make_lab: Callable[..., Lab]) -> None:
    """In a lab, so that a request that does go out reaches no real host."""
    lab = make_lab(network_of(("a", "b")), kind="none")
    for url in (f"http://{lab.address('b')}:7480", "file:///dev/null"):
        done = lab["a"].run("mcpr", "network", "--api", url, check=False)
        assert done.returncode == 2 and "must be https" in done.stderr
