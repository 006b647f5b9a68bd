"""Two generators: one active, a takeover that loses nothing, and one again after a partition."""
import json
import signal
import socket
import subprocess
import threading

import pytest

from api_client import Api, service, triangle
from channel_fixtures import MCPR_CERT
from channel_peer import PLAN, ROUTER, SUBSCRIBE, WELCOME, Generator, tls_context, tls_flags
from mcpr_lab import network_of, wait_until
from mcpr_lab.probes import Probe, Prober
from mcpr_lab.wiring import GENERATOR_ADDRESS

pytestmark = pytest.mark.sanitized

HAS_ALTERNATIVES = (7, True)


def plan(weight):
    return {"version": 1, "substrates": [{}, {"links": [
        {"source": "a", "target": "c", "weight": weight}]}]}


class Cable:
    """Passes connections on to a loopback port, unless it is cut."""

    def __init__(self, port):
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.address = f"127.0.0.1:{self.listener.getsockname()[1]}"
        self.whole, self.sockets = True, []
        threading.Thread(target=self.serve, args=[port], daemon=True).start()

    def serve(self, port):
        while True:
            try:
                near, far = self.listener.accept()[0], socket.socket()
            except OSError:
                return
            self.sockets += [near, far]
            if self.whole and far.connect_ex(("127.0.0.1", port)) == 0:
                for ends in (near, far), (far, near):
                    threading.Thread(target=self.copy, args=ends, daemon=True).start()
            else:
                near.close()

    def copy(self, source, sink):
        try:
            while data := source.recv(65536):
                sink.sendall(data)
            sink.shutdown(socket.SHUT_RDWR)
        except OSError:
            pass

    def cut(self):
        self.whole = False
        for one in self.sockets:
            try:
                one.shutdown(socket.SHUT_RDWR)
            except OSError:
                pass


@pytest.fixture
def pair(build, tmp_path):
    """pair(*flags) starts two generators, and returns the active one and the standby."""
    apis = []
    for name in "xy":
        (tmp_path / name).mkdir()
        apis.append(Api(Generator(build, tmp_path / name), tmp_path / name))
    for api, other in zip(apis, apis[::-1]):
        api.cable = Cable(other.generator.port)

    def start(*flags):
        for api in apis:
            api.flags = ["--peers", api.cable.address, "--takeover-time", 0.2, *flags]
            api.start(*api.flags, network=triangle())
        return settled(apis)
    yield start
    for api in apis:
        status = api.generator.stop()
        api.cable.listener.shutdown(socket.SHUT_RDWR)
        for one in [api.cable.listener, *api.cable.sockets]:
            one.close()
        print(api.generator.log())
        assert status in (0, -9) and "Sanitizer" not in api.generator.log()


def role(api):
    return api("GET", "/v1/status")["redundancy"]["role"]


def contents(api):
    return api("GET", "/v1/plan"), {row["name"]: (row["bandwidth"], row["nodes"])
                                    for row in api("GET", "/v1/services")["services"]}


def settled(apis):
    wait_until(lambda: sorted(map(role, apis)) == ["active", "standby"]
               and contents(apis[0]) == contents(apis[1]), "one active generator and its copy")
    return sorted(apis, key=role)


def knock(api, *more):
    return api.generator.connect().greet(ROUTER, "a", 1, more)


def await_takeover(api):
    wait_until(lambda: knock(api).expect(WELCOME) is not None, "the takeover")


def test_the_standby_takes_over_with_all_that_was_answered(pair):
    active, standby = pair()
    assert "standby" in knock(standby).goodbye()
    assert "standby" in standby("POST", "/v1/services", service("x"), 503)["error"]
    assert "another generator is active" in standby.generator.run("--promote").stderr
    active("PUT", "/v1/plan", plan(5))
    for number in range(120):  # more than may be sent at once
        active("POST", "/v1/services", service(f"s{number}", bandwidth=1), 201)
    before = contents(active)
    active("DELETE", "/v1/services/s7")
    active.generator.stop(signal.SIGKILL)
    await_takeover(standby)
    del before[1]["s7"]
    assert contents(standby) == before
    status = standby("GET", "/v1/status")
    assert (status["plan"]["state"], status["counters"]["plans_made"]) == ("imposed", 0)
    standby("DELETE", "/v1/services/s8")
    active.start(*active.flags, network=triangle())
    assert settled([active, standby]) == [standby, active] and "s8" not in active.names()


def test_after_a_partition_one_is_active_and_has_the_changes_of_both(pair):
    first, second = pair()
    first("POST", "/v1/batch", {"services": [service(name) for name in ("one", "two")]}, 201)
    for api in first, second:
        api.cable.cut()
    wait_until(lambda: second("GET", "/v1/status")["redundancy"]["peers_heard"] == 0)
    for _ in range(30):  # routers that still have the first to try are no reason to take over
        assert "standby" in knock(second, HAS_ALTERNATIVES).goodbye()
        second.generator.status()
    await_takeover(second)
    first("PUT", "/v1/plan", plan(5))
    first("DELETE", "/v1/services/one")
    first("POST", "/v1/services", service("left"), 201)
    second("PUT", "/v1/services/two", service("two", bandwidth=22))
    second("POST", "/v1/services", service("right"), 201)
    second("PUT", "/v1/plan", plan(6))

    router = knock(second)
    [revision] = router.expect(PLAN)[7]
    wanderer = knock(first, (8, revision))
    wanderer.expect(SUBSCRIBE)
    assert "later plan" in first("GET", "/v1/status")["routers"][0]["reason"]

    for api in first, second:
        api.cable.whole = True
    assert "become the standby" in router.goodbye()
    assert settled([first, second]) == [first, second]
    assert wanderer.expect(PLAN)[7] == [revision]  # and never the earlier one
    shown, services = contents(first)
    assert shown["substrates"][1]["links"][0]["weight"] == 6
    assert {name: row[0] for name, row in services.items()} == {"two": 22, "left": 10, "right": 10}


def test_peers_use_tls_and_a_bound_certificate_is_good_for_one_router(pair, tmp_path):
    for words in ("generator", "gen"), ("router", "oslo=0000.0000.00A1"):
        subprocess.run([MCPR_CERT, tmp_path / "pki", *words], check=True)
    active, _ = pair(*tls_flags(tmp_path / "pki", "gen"))

    def greet(*identity):
        return active.generator.connect(tls_context(tmp_path / "pki", "oslo")).greet(*identity)
    greet(ROUTER, "oslo", 0xa1).expect(WELCOME)
    for name, system_id in ("oslo", 0xa2), ("bergen", 0xa1), ("oslo", 1 << 48 | 0xa1):
        assert "is for the router oslo" in greet(ROUTER, name, system_id).goodbye()
    assert "OU=mcpr-generator" in greet(3, "oslo").goodbye()


def test_routers_and_hosts_follow_a_takeover_with_their_services(make_lab):
    lab = make_lab(network_of(("a", "b"), ("b", "c"), ("c", "a"), ("h", "a"), hosts="h"), tls=False,
                   generator=["-k", "2", "--settle", "0.2", "--method", "random"], start=False)
    addresses = [f"{GENERATOR_ADDRESS}:{port}" for port in (7479, 7481)]
    second = ["mcpr-gen", "--state-dir", lab.hub.folder / "second"]
    lab.settings.generator += ["--takeover-time", "0.2"]
    lab.hub.spawn(*second, "--no-tls", "--listen", addresses[1], "--http", "127.0.0.1:7482",
                  "--peers", addresses[0], *lab.settings.generator, label="second")
    lab.settings.generator += ["--peers", addresses[1]]
    lab.generator.start()
    for router in lab.routers:
        router.write_files()
        with open(router.config_path, "a") as config:
            config.write(f"generator = '{addresses[1]}'\n")
    lab.router("a").configure(flags=[f"--generator={address}" for address in addresses[::-1]])
    for router in lab.routers:
        router.spawn("mcprd", "-c", router.config_path, *router.options.flags, label="mcprd")
    lab["h"].start("--generator", addresses[1])

    def status(which):
        command = second if which else ["mcpr-gen", "--state-dir", lab.generator.state_dir]
        return json.loads(lab.hub.run(*command, "--status", "--json").stdout)

    def served_by(which):
        now = status(which)
        return now["network"]["planned_links"] == 6 and now["plan"]["state"] == "serving" and [
            row["plan"] for row in now["routers"] + now["hosts"]] == ["accepted"] * 4 and now
    [(which, before)] = wait_until(lambda: [(n, now) for n in (0, 1) if (now := served_by(n))])
    apis = [["--api", f"http://127.0.0.1:{port}"] for port in (7480, 7482)]
    lab.hub.run("mcpr", "service", "add", "tv", "--from", "a", "--to", "b", "--path", "a,c,b",
                "--bandwidth", 1, "--match", f"destination={lab.address('b')}", *apis[which])
    wait_until(lambda: status(which)["services"]["active"] == 1)
    with Prober(lab, [Probe("a", "b", 4)]) as prober:
        lab.hub.process(["mcpr-gen", "second"][which]).stop(signal.SIGKILL)
        after = wait_until(lambda: served_by(1 - which))
        wait_until(lambda: status(1 - which)["services"]["active"] == 1)
    assert after["plan"]["digest"] == before["plan"]["digest"]
    assert prober.streams[0].lost == 0 and set(prober.streams[0].hops.values()) == {2}
