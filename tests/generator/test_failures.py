"""The generator when links fail, when it is cut off or loses its state, and among other users."""
import os
import shutil
import signal
import socket
import time

import pytest

from api_client import service, triangle
from channel_peer import (HOST, ROUTER, SERVICES, TOPOLOGY, WELCOME, Peer, decode, encode,
                          raw_frame, topology)
from mcpr_lab import wait_until

pytestmark = pytest.mark.sanitized

NAMES = {1: "a", 2: "b", 3: "c", 4: "d"}
RING = [(1, 2), (2, 3), (3, 4), (4, 1)]


def links_up(api):
    return {link["source"] + link["target"]: link["up"]
            for link in api("GET", "/v1/links")["links"]}


def events(api, kind):
    return [event["text"] for event in api("GET", "/v1/events")["events"] if event["kind"] == kind]


def test_a_failed_link_stays_failed_until_it_returns_or_is_forgotten(api, mcpr):
    series = 'mcpr_gen_link_up{source="a",target="b",key=""} '
    router = api.start("--hold", 0.1).generator.reporter()
    router.send(TOPOLOGY, topology(NAMES, [*RING, (1, 3)]))
    router.take()
    router.send(TOPOLOGY, topology(NAMES, RING[1:]))
    router.take()
    assert len(api("GET", "/v1/network")["links"]) == 6
    assert len(api("GET", "/v1/map")["links"]) == 10
    assert [name for name, up in links_up(api).items() if not up] == ["ab", "ac", "ba", "ca"]
    assert "the link between a and b has failed" in events(api, "link")
    assert "because the network has changed" in api.generator.run("--show", "events").stdout

    api.generator.stop(signal.SIGKILL)
    metrics = api.start("--hold", 0.1)("GET", "/metrics")
    assert series + "0" in metrics and metrics.count("mcpr_gen_link_up{") == 4
    assert set(links_up(api).values()) == {False, None}
    mcpr("network", "forget", "c", "a", "--api", f"http://{api.address}")
    assert set(links_up(api)) == {"ab", "ba", "bc", "cb", "cd", "dc", "ad", "da"}
    api.generator.reporter().send(TOPOLOGY, topology(NAMES, RING))
    wait_until(lambda: series + "1" in api("GET", "/metrics"))
    assert events(api, "link")[-1] == "the link between a and b is up again"


@pytest.mark.parametrize("in_view", [[], [(1, 2)]])
def test_a_generator_that_was_cut_off_leaves_healthy_services_alone(api, in_view):
    router = api.start("--hold", 0.5).generator.reporter()
    router.send(TOPOLOGY, topology(NAMES, RING))
    router.take()
    api("POST", "/v1/services", {**service("far", match={"dscp": 46}), "from": "c", "to": "d"}, 201)
    router.send(TOPOLOGY, topology(NAMES, in_view))
    wait_until(lambda: "out of reach" in api("GET", "/v1/services/far")["reason"])
    time.sleep(1)
    if in_view:
        router.take()
    else:
        assert api("GET", "/v1/status")["plan"]["serial"] == 1  # it is the one that is cut off
    router.send(TOPOLOGY, topology(NAMES, RING[:2]))  # the source is back before its link
    wait_until(lambda: links_up(api)["bc"])
    router.send(TOPOLOGY, topology(NAMES, RING))
    wait_until(lambda: links_up(api)["cd"])
    far = api("GET", "/v1/services/far")
    assert (far["nodes"], far["moves"], far["within_limits"]) == (["c", "d"], 0, True)


def test_a_link_that_is_back_serves_at_once_and_a_replan_takes_the_newest_metrics(api):
    router = api.start("--hold", 0.1).generator.reporter()
    router.send(TOPOLOGY, topology(NAMES, RING))
    router.take()
    router.send(TOPOLOGY, topology(NAMES, RING[1:]))
    router.take()
    api.generator.stop()
    router = api.start().generator.reporter()
    router.send(TOPOLOGY, topology(NAMES, RING, metrics={(2, 3): 77}))
    wait_until(lambda: links_up(api)["ab"])
    assert api("POST", "/v1/services", service("x"), 201)["nodes"] == ["a", "b"]
    assert {link["metric"] for link in api("GET", "/v1/network")["links"]} == {10}
    api("POST", "/v1/plan/replan", {})
    assert sorted(link["metric"] for link in api("GET", "/v1/network")["links"]) == [10] * 7 + [77]


def exchange_services(generator, held):
    """Plays router a, which holds these encoded services. Returns those that it is sent."""
    router = generator.connect().greet(ROUTER, "a", 1, [(5, True), (6, True)])
    assert router.expect(WELCOME)[2] == [1]
    router.socket.sendall(raw_frame(encode([(SERVICES, [(1, one) for one in held])])))
    return router.expect(SERVICES)[1]


def test_empty_or_older_state_withdraws_only_what_was_deleted(api, tmp_path):
    def restart(state):
        api.generator.stop()
        shutil.rmtree(api.generator.state)
        if state:
            shutil.copytree(state, api.generator.state)
        api.start(network=triangle())

    def names(services):
        return sorted(decode(one)[1][0].decode() for one in services)

    def request(name, number, **rest):
        return service(name, match={"destination": f"192.0.2.{number}/32"}, **rest)
    api.start(network=triangle())
    api("POST", "/v1/batch", {"services": [request("kept", 1), request("gone", 2)]}, 201)
    shutil.copytree(api.generator.state, tmp_path / "older", ignore=lambda *_: ["mcpr-gen.sock"])
    api("PUT", "/v1/services/kept", request("kept", 1, bandwidth=33))
    api("POST", "/v1/services", request("late", 3, max={"delay": 10}, group="g"), 201)
    held = exchange_services(api.generator, [])
    shown = api("GET", "/v1/services")["services"]

    for state in None, tmp_path / "older":
        restart(state)
        assert sorted(exchange_services(api.generator, held)) == sorted(held)
        assert sorted(api("GET", "/v1/services")["services"], key=str) == sorted(shown, key=str)
        assert "service late is taken over from router a" in events(api, "service")[-1]

    api("DELETE", "/v1/services/gone")
    api.generator.stop()
    assert names(exchange_services(api.start(network=triangle()).generator, held)) == [
        "kept", "late"]


def test_a_router_of_the_last_release_is_sent_no_list_from_an_empty_state(api):
    router = api.start(network=triangle()).generator.connect().greet(ROUTER, "a", 1, [(5, True)])
    router.take()
    wait_until(lambda: api("GET", "/v1/status")["routers"][0]["reporting"])
    api("POST", "/v1/services", service("x", match={"dscp": 1}), 201)
    assert len(router.expect(SERVICES)[1]) == 1


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can make sockets as another user")
def test_only_trusted_users_change_anything(api):
    def nobody(port):
        os.seteuid(65534)
        try:
            made = socket.socket()
        finally:
            os.seteuid(0)
        made.connect(("127.0.0.1", port))
        return made

    def connect():
        connection = plain_connect()
        connection.sock = nobody(api.port)
        return connection
    plain_connect, api.connect = api.connect, connect
    api.start("--trusted-users", "mcprd", network=triangle())
    assert "nobody" in api("POST", "/v1/services", service("x"), 403)["error"]
    api("POST", "/v1/placement/embed?install=true", {}, 403)
    api("POST", "/v1/services?dry_run=true", service("x"))
    api.generator.peers += [Peer(nobody(api.generator.port)) for _ in range(2)]
    assert "trusted-users" in api.generator.peers[0].greet(ROUTER).goodbye()
    api.generator.peers[1].greet(HOST).expect(WELCOME)
    api.generator.reporter()
    assert api.names() == [] and "every user" not in api.generator.log()
    for flags in ["--trusted-users", "nobody"], []:
        api.generator.stop()
        api.start(*flags, network=triangle())
        api("POST", "/v1/services", service(f"s{len(flags)}"), 201)
        assert ("every user of this machine" in api.generator.log()) == (not flags)
