"""The generator's end of the channel under bad input, wrong credentials and its limits."""
import json
import random
import resource
import socket
import ssl
import stat
import struct
import time

import pytest

from channel_peer import (ACK, BANDS, COUNTERS, HELLO, HOST, KEEPALIVE, PLAN, ROUTER, TOPOLOGY,
                          WELCOME, Generator, decode, encode, frame, raw_frame, tls_context,
                          tls_flags, topology)
from mcpr_lab import wait_until


@pytest.fixture
def plan(tmp_path):
    path = tmp_path / "plan.json"
    path.write_text(json.dumps({"version": 1, "substrates": [
        {}, {"links": [{"source": "secret-a", "target": "secret-b", "weight": 7}]}]}))
    return ["--plan", path]


def greeting(role):
    return frame(HELLO, [(1, role), (4, 1)])


def test_each_bad_frame_is_counted_explained_and_harms_no_other_peer(generator, plan):
    bystander = generator.start(*plan).connect().greet(ROUTER, "good", 7)
    bystander.take()
    cases = [
        (b"GET / HTTP/1.1\r\n\r\n", "not a frame"),
        (b"MCP\2\0\0\0\0", "version 2"),
        (b"MCP\1" + struct.pack(">I", 16385), "limit of 16384"),
        (greeting(HOST) + b"MCP\1" + struct.pack(">I", 16385), "limit of 16384"),
        (greeting(ROUTER) + b"MCP\1\xff\xff\xff\xff", "limit of 16777216"),
        (raw_frame(b"\x0a\x7f"), "valid message"),
        (frame(TOPOLOGY), "not a greeting"),
        (greeting(9), "no role 9"),
        (greeting(ROUTER) * 2, "may send no message"),
        (greeting(ROUTER) + frame(PLAN), "may send no message"),
        (greeting(HOST) + frame(TOPOLOGY), "a host may send no"),
        (greeting(HOST) + frame(COUNTERS), "a host may send no"),
        (greeting(HOST) + frame(ACK, [(1, 5)]), "awaits no answer"),
        (greeting(HOST) + frame(KEEPALIVE) * 400, "faster than the limit"),
        (greeting(ROUTER) + raw_frame(encode([(TOPOLOGY, b"\x12\0" * 4_000_000)])), "in memory"),
    ]
    for sent, cause in cases:
        peer = generator.connect()
        peer.socket.sendall(sent)
        assert cause in peer.goodbye()
    status = generator.status()
    assert status["counters"]["protocol_errors"] == len(cases)
    assert [(row["name"], row["plan"]) for row in status["routers"]] == [("good", "accepted")]


def test_messages_and_fields_of_later_releases_are_skipped(generator, plan):
    peer = generator.start(*plan).connect()
    for byte in frame(HELLO, [(1, HOST), (99, "new")]) + frame(77, [(1, 1)]):
        peer.socket.sendall(bytes([byte]))
    peer.take(BANDS)
    wait_until(lambda: generator.status()["hosts"][0]["plan"] == "accepted")


def test_mangled_topologies_never_stop_the_generator(generator):
    generator.start("--settle", 0)
    chance = random.Random(1)
    sound = encode(topology({n: f"r{n}" for n in range(1, 7)},
                            [(n, n % 6 + 1) for n in range(1, 7)] + [(1, 2, 9)]))
    for _ in range(20):
        body = bytearray(sound)
        for _ in range(2):
            body[chance.randrange(len(body))] = chance.choice([0, 1, 2, 5, 127, 255])
        peer = generator.reporter()
        peer.socket.sendall(raw_frame(encode([(TOPOLOGY, bytes(body))])))
        time.sleep(0.11)  # one survey, before the next connection displaces this one
    seen = generator.status()["counters"]
    assert seen["topologies_received"] > 3 and seen["protocol_errors"] > 0
    assert seen["plans_made"] > 0 and seen["planning_errors"] == 0


def test_peer_limits_and_silent_peers(generator, plan):
    generator.start(*plan, "--max-hosts", 1, "--max-routers", 1)
    host = generator.connect().greet(HOST)
    host.expect(WELCOME)
    assert "max-hosts" in generator.connect().greet(HOST).goodbye()
    mute = [generator.connect() for _ in range(257)]
    mute[-1].socket.sendall(b"MCP\1\0\0\1\0half")
    assert "have not greeted" in mute[0].goodbye()
    old = generator.connect().greet(ROUTER, "a", 1)
    assert old.take() == 1
    assert "max-routers" in generator.connect().greet(ROUTER, "b", 2).goodbye()
    new = generator.connect().greet(ROUTER, "a", 1)
    assert "same system id" in old.goodbye()
    for _ in range(3):
        new.expect(KEEPALIVE)
        new.send(KEEPALIVE)
    assert "no greeting" in mute[-1].goodbye()
    assert "silent" in host.goodbye()
    assert len(generator.status()["routers"]) == 1


def test_a_router_that_does_not_read_holds_up_no_one(generator, tmp_path):
    links = [{"source": f"{a:0>200}", "target": f"{a + 1:0>200}", "weight": 1}
             for a in range(30000)]
    path = tmp_path / "large.json"
    path.write_text(json.dumps({"version": 1, "substrates": [{}, {"links": links}]}))
    generator.start("--plan", path).connect().greet(ROUTER, "stuck", 1)
    assert len(generator.connect().greet(ROUTER, "quick", 2).expect(PLAN)[4]) == 30001


def test_the_control_socket_is_private_and_no_client_blocks_it(generator, monkeypatch):
    monkeypatch.chdir(generator.start().state)
    assert stat.S_IMODE((generator.state / "mcpr-gen.sock").stat().st_mode) == 0o600
    with socket.socket(socket.AF_UNIX) as mute, socket.socket(socket.AF_UNIX) as odd:
        mute.connect("mcpr-gen.sock")
        odd.connect("mcpr-gen.sock")
        odd.sendall(b"\xff?\n")
        assert "no request" in json.loads(odd.recv(1000))["error"]
        assert generator.status()["plan"]["state"] == "waiting"


def test_control_clients_wait_for_a_descriptor_and_for_a_place(
        generator: Generator, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(generator.start().state)
    limits = resource.prlimit(generator.process.pid, resource.RLIMIT_NOFILE)
    resource.prlimit(generator.process.pid, resource.RLIMIT_NOFILE, (3, limits[1]))
    clients = [socket.socket(socket.AF_UNIX) for _ in range(40)]
    for client in clients:
        client.connect("mcpr-gen.sock")
        client.settimeout(20)
    wait_until(lambda: "cannot accept a connection" in generator.log(), "the pause")
    resource.prlimit(generator.process.pid, resource.RLIMIT_NOFILE, limits)
    for client in clients:
        with client:
            client.sendall(b"demands\n")
            assert json.loads(client.recv(1000))["planned"] == []


def test_a_hosts_credential_reads_bands_and_nothing_more(generator, plan, certificates):
    generator.start(*plan, *tls_flags(certificates, "gen"))
    router, host = (tls_context(certificates, name) for name in ("r1", "h1"))
    assert b"secret-a" in generator.connect(router).greet(ROUTER).expect(PLAN)[4]
    assert generator.connect(router).greet(HOST).take(BANDS) == 1
    assert "OU=mcpr-router" in generator.connect(host).greet(ROUTER).goodbye()
    peer = generator.connect(host).greet(HOST)
    peer.send(TOPOLOGY)
    everything = peer.stream.read()
    assert b"a host may send no" in everything and b"secret" not in everything
    [band] = generator.connect(host).greet(HOST).expect(BANDS)[2]
    assert decode(band) == {1: [61440], 2: [65534]}


@pytest.mark.parametrize("name, alert", [
    (None, "CERTIFICATE_REQUIRED"), ("other/r1", "UNKNOWN_CA|DECRYPT_ERROR"),
    ("lost", "CERTIFICATE_REVOKED"), ("gen", "UNSUPPORTED_CERTIFICATE")])
def test_other_credentials_get_nothing(generator, plan, certificates, name, alert):
    generator.start(*plan, *tls_flags(certificates, "gen"))
    with pytest.raises(ssl.SSLError, match=f"(?i){alert.replace('_', '.')}"):
        generator.connect(tls_context(certificates, name)).expect(WELCOME)
    assert "speaks TLS" in generator.connect().greet(HOST).goodbye()
    counters = generator.status()["counters"]
    assert (counters["connections"], counters["protocol_errors"]) == (0, 2)


def test_the_generators_own_credential_is_checked(generator, certificates):
    assert "OU=mcpr-generator" in generator.run("-n", *tls_flags(certificates, "r1")).stderr
    assert "key of" in generator.run("-n", *tls_flags(certificates, "gen"),
                                     "--tls-key", certificates / "r1.key").stderr
    assert stat.S_IMODE((certificates / "ca.key").stat().st_mode) == 0o600
