"""The shared client, inside mcpr-host, against a generator played by the test or a real one."""
import json
import signal
import socket
import ssl

import pytest

from channel_peer import (ACK, BANDS, GOODBYE, HOST, PLAN, WELCOME, frame, raw_frame, tls_context,
                          tls_flags, welcomed)
from mcpr_lab import network_of, wait_until


@pytest.fixture
def node(make_lab):
    return make_lab(network_of(("h", "r"), hosts="h"), kind="none")["h"]


@pytest.fixture
def listener(node):
    with node.socket(socket.AF_INET, socket.SOCK_STREAM) as made:
        made.bind(("127.0.0.1", 7479))
        made.listen()
        made.settimeout(20)
        yield made


def status(node):
    return json.loads(node.run("mcpr-host", "--status", "--json").stdout)


def test_bad_bands_and_frames_are_counted_and_change_nothing(node, listener):
    node.spawn("mcpr-host", "--generator", "localhost:7479")
    peer = welcomed(listener, HOST)
    peer.send(99)
    peer.send(BANDS, [(1, 1), (2, [(1, 100), (2, 200)])])
    assert peer.expect(ACK) == {1: [1], 2: [1]}
    for bands in [[(1, 9), (2, 1)]], [[(1, 1), (2, 70000)]], [[(1, 1), (2, 1)]] * 64:
        peer.send(BANDS, [(1, 2), *((2, band) for band in bands)])
        ack = peer.expect(ACK)
        assert not ack[2] and ack[3][0]
    for sent in b"HTTP/1.1 200 OK\r\n", raw_frame(b"\xff"), frame(PLAN), b"MCP\1\0\1\0\0":
        peer.socket.sendall(sent)
        assert peer.goodbye()
        peer.close()
        peer = welcomed(listener, HOST)
    peer.send(GOODBYE, [(1, b"bye \xff\x1b")])
    wait_until(lambda: status(node)["generator"]["last_error"] == "it says: bye ??")
    peer.close()
    now = status(node)
    assert now["bands"] == [{"substrate": 1, "first_port": 100, "last_port": 200}]
    assert (now["generator"]["plans_refused"], now["generator"]["protocol_errors"]) == (3, 4)


@pytest.mark.parametrize("name, cause", [("other/gen", "certificate is refused"),
                                         ("r1", "certificate is refused"), (None, "speaks TLS")])
def test_only_the_authoritys_generator_is_believed(node, listener, certificates, name, cause):
    node.spawn("mcpr-host", "--generator", "127.0.0.1:7479", *tls_flags(certificates, "h1"))
    with listener.accept()[0] as connection:
        if name:
            with pytest.raises(ssl.SSLError):
                tls_context(certificates, name, ssl.PROTOCOL_TLS_SERVER).wrap_socket(
                    connection, server_side=True)
        else:
            connection.sendall(frame(WELCOME))
        wait_until(lambda: cause in (status(node)["generator"]["last_error"] or ""))
    assert status(node)["generator"]["connections"] == 0


def test_a_name_that_leads_off_loopback_needs_tls(node, tmp_path):
    (tmp_path / "hosts").write_text(f"{node.node.address()} generator\n")
    node.bind(tmp_path / "hosts", "/etc/hosts")
    node.spawn("mcpr-host", "--generator", "generator:7479")
    wait_until(lambda: "--no-tls" in (status(node)["generator"]["last_error"] or ""))


def test_a_resolver_that_never_answers_blocks_nothing(node, tmp_path):
    (tmp_path / "resolv.conf").write_text("nameserver 127.0.0.1\noptions timeout:30\n")
    node.bind(tmp_path / "resolv.conf", "/etc/resolv.conf")
    with node.socket() as resolver:
        resolver.bind(("127.0.0.1", 53))
        resolver.settimeout(20)
        agent = node.spawn("mcpr-host", "--generator", "generator.test:7479")
        assert b"generator" in resolver.recv(512)
        assert status(node)["generator"]["state"] == "resolving"
        assert agent.stop() == 0


def test_the_client_outlasts_its_generator(node, certificates, tmp_path):
    def generator(count):
        (tmp_path / "plan").write_text(json.dumps(
            {"version": 1, "substrates": [{}, *[{"links": []}] * count]}))
        process = node.spawn("mcpr-gen", "--listen", "[::1]:7479", "--plan", tmp_path / "plan",
                             *tls_flags(certificates, "gen"))
        wait_until(lambda: len(status(node)["bands"]) == count, "the bands")
        return process
    agent = node.spawn("mcpr-host", "--generator", "[::1]:7479", *tls_flags(certificates, "h1"))
    wait_until(lambda: status(node)["generator"]["connection_errors"] >= 3)
    assert agent.log().count("Connection refused") == 1
    generator(2).stop(signal.SIGKILL)
    wait_until(lambda: status(node)["generator"]["state"] != "connected")
    assert len(status(node)["bands"]) == 2
    generator(5)
