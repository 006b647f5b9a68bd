"""mcprd against a scripted neighbour, and its frames as tshark reads them."""
import signal

import pytest

from daemon_helpers import DETOUR, SQUARE, blackholes, flaps, ours, own_lsps, settle, status
from mcpr_lab.speaker import LSP, Peer, Recorder, header, link_tlv, lsp, tlv
from mcpr_lab import RouterOptions, network_of, wait_until

pytestmark = pytest.mark.sanitized

PREFIX = "203.0.113.0/24"


@pytest.fixture
def lab(make_lab):
    lab = make_lab(network_of(("peer", "a"), ("a", "b")),
                   routers={"peer": RouterOptions(kind="none")})
    wait_until(lambda: lab.router("a").neighbors())
    return lab


@pytest.fixture
def peer(lab):
    with Peer(lab.link("peer", "a")) as peer:
        wait_until(lambda: len(lab.router("a").neighbors()) == 2, "the adjacency")
        yield peer


def test_unknown_and_narrow_tlvs_are_flooded_unchanged(lab, peer):
    narrow = tlv(2, b"\0\x0a\x80\x80\x80" + peer.router + b"\0")
    with Recorder(lab["b"], "eth0") as beyond:
        sent = peer.announce(1, PREFIX, extra=narrow + tlv(222, b"whatever") + tlv(250, b"\1"))
        wait_until(lambda: PREFIX in lab.routes("b"))
        wait_until(lambda: sent[12:] in [pdu[12:] for pdu in beyond.pdus(LSP)])


def test_a_redistributed_ipv6_route_has_the_external_bit(lab, peer):
    a = lab.router("a")
    a.batch("ip", ["route add blackhole 2001:db8::/32", "address add 2001:db9::1/32 dev lo"])
    a.reload(config="redistribute = {kernel}")
    for entry in "402020010db8", "002020010db9":
        wait_until(lambda: any(bytes.fromhex(entry) in pdu for pdu in peer.pdus(LSP)), entry)


def test_a_link_that_only_one_end_lists_is_not_used(lab, peer):
    peer.announce(1, PREFIX)
    wait_until(lambda: PREFIX in lab.routes("a"))
    peer.send(lsp(peer.system, 2, link_tlv(b"\x77" * 6) + tlv(135, b"\0\0\0\0\x18\xcb\0\x71")))
    wait_until(lambda: PREFIX not in lab.routes("a") and PREFIX not in lab.routes("b"))
    assert own_lsps(lab.router("b"), lab["peer"])[0]["prefixes"][0]["prefix"] == PREFIX


def test_an_lsp_that_is_not_refreshed_is_purged(lab, peer):
    peer.announce(1, PREFIX, lifetime=3)
    wait_until(lambda: PREFIX in lab.routes("a"))
    wait_until(lambda: PREFIX not in lab.routes("a"))
    wait_until(lambda: any(pdu[10:18] == b"\0\0" + peer.system for pdu in peer.pdus(LSP)))


def test_a_short_lifetime_can_be_extended(lab, peer):
    a = lab.router("a")
    a.configure(config="extend-lifetimes = true")
    a.mcpr("reload")
    peer.announce(1, PREFIX, lifetime=3)
    wait_until(lambda: PREFIX in lab.routes("b"))
    assert own_lsps(lab.router("b"), lab["peer"])[0]["lifetime_s"] > 1100


def test_a_forged_lsp_of_ours_is_superseded(lab, peer):
    peer.send(lsp(peer.router, 5000, tlv(137, b"impostor")))
    peer.send(lsp(peer.router, 7, tlv(137, b"impostor"), fragment=3))
    wait_until(lambda: [(row["sequence"] > 5000, row["hostname"], row["lifetime_s"] > 0)
                        for row in own_lsps(lab.router("b"), lab["a"])][0] == (True, "a", True))
    wait_until(lambda: any(pdu[10:20] == b"\0\0" + peer.router + b"\0\3" for pdu in peer.pdus(LSP)))


def test_malformed_packets_are_counted_and_change_nothing(lab, peer):
    a = lab.router("a")
    good = peer.announce(1, PREFIX)
    wait_until(lambda: PREFIX in lab.routes("a") and lab.ping("a", "b") and lab.ping("a", "b", 6))
    before = ours(a), flaps(lab)
    newer = lsp(peer.system, 2, link_tlv(peer.router))
    malformed = [
        good[:20], good[:-1], b"\x83", header(9, 27) + good[8:], good[:3] + b"\x08" + good[4:],
        peer.hello(tlv(240, b"\x07")), peer.hello(tlv(132, b"\1\2\3")),
    ]
    for pdu in [*malformed, newer[:-2] + b"\x01\x00"]:
        peer.send(pdu)
    wait_until(lambda: status(a, "errors")["checksum"] == 1)
    assert status(a, "errors")["malformed"] == len(malformed)
    assert (ours(a), flaps(lab)) == before
    assert own_lsps(a, lab["peer"])[0]["sequence"] == 1
    assert "eth0: discarded a malformed PDU: LSP that ends inside its header" in a.log()
    assert "checksum is wrong" in a.show("interfaces")[1]["last_error"]


def test_a_hostname_off_the_wire_stays_text(lab, peer):
    peer.announce(1, extra=tlv(137, b"evil\x1b[2J\nline\xff\0"))
    a = lab.router("a")
    wait_until(lambda: a.show("neighbors")[0]["hostname"] == "evil\x1b[2J\nline??")
    assert "evil?[2J?line??" in a.mcpr("show", "neighbors")


@pytest.mark.parametrize("secret", ["", "secret 7 { text = 'x' } domain-secrets = {7} "
                                        "hello-secrets = {7}"], ids=["plain", "signed"])
def test_tshark_finds_nothing_malformed(make_lab, secret):
    network = network_of(*SQUARE, ("a", "lan"), ("d", "lan"), lans=["lan"], bandwidth=100, delay=2,
                         loss=0.001)
    lab = make_lab(network, plan=DETOUR, config=secret + " redistribute = {kernel}", start=False)
    lab["a"].batch("ip", blackholes(400))
    with Recorder(lab["a"], "eth0") as link, Recorder(lab["a"], "eth2") as lan:
        lab.start()
        settle(lab)
        lab.router("a").restart(signal.SIGUSR2)
        settle(lab)
        lab.router("a").stop()
        wait_until(lambda: any(pdu[10:12] == b"\0\0" for pdu in link.pdus(LSP)), "a purge")
    link.frames += lan.frames
    rows = [line.split("\t") for line in link.tshark(
        "-T", "fields", "-e", "isis.type", "-e", "isis.lsp.checksum.status", "-e", "_ws.malformed",
        "-e", "_ws.expert.severity").splitlines()]
    assert {row[0] for row in rows} == {"16", "17", "20", "25", "27"}
    note = 0x400000  # what tshark makes of our experimental TLV
    assert not [row for row in rows if row[1] == "0" or row[2]
                or any(int(severity) > note for severity in row[3].split(",") if severity)]
