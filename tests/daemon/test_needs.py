"""What a neighbour needs is named once, shown while it lasts, and gone when it is met."""
import pytest

from daemon_helpers import doctor
from mcpr_lab import RouterOptions, network_of, wait_until
from mcpr_lab.speaker import HELLO, LSP, Peer, lsp, tlv

pytestmark = pytest.mark.sanitized


class Odd(Peer):
    """A neighbour whose hellos the test can change."""
    extra = b""
    patch = {}

    def hello(self, extra=b""):
        pdu = bytearray(super().hello(self.extra))
        for at, value in self.patch.items():
            pdu[at] = value
        return bytes(pdu)


def needs(router):
    return [need for row in router.show("neighbors") for need in row["needs"]]


def test_each_need_is_named_once_and_clears(make_lab):
    lab = make_lab(network_of(("p", "m")), routers={"p": RouterOptions(kind="none")})
    m = lab.router("m")
    with Odd(lab.link("p", "m")) as peer:
        wait_until(m.neighbors)
        narrow = tlv(2, b"\0\x0a\x80\x80\x80" + peer.router + b"\0")
        for number, (need, words, patch, extra, body) in enumerate([
            ("level 1", "only level 1", {8: 1}, b"", b""),
            ("max-area-addresses", "254 area", {7: 254}, b"", b""),
            ("hello password", "hello-secrets", {}, tlv(10, b"\1secret"), b""),
            ("multi-topology", "RFC 5120", {}, tlv(229, b"\0\0\0\2"), b""),
            ("domain password", "domain-secrets", {}, b"", tlv(10, b"\1secret")),
            ("metric style", "metric-style", {}, b"", narrow),
            ("segment routing", "segment routing", {}, b"", tlv(242, bytes(5) + tlv(2, b"\0"))),
        ]):
            peer.patch, peer.extra = patch, extra
            peer.send(lsp(peer.system, 2 * number + 1, body))
            wait_until(lambda: needs(m) == [need], need)
            row, found = m.show("interfaces")[1], doctor(m)["neighbors"]
            assert words in row["last_error"] and row["last_error_age_s"] is not None
            assert words in found["finding"] + found["cure"] and "eth0" in found["finding"]

            peer.patch, peer.extra = {}, b""
            peer.send(lsp(peer.system, 2 * number + 2, b""))
            wait_until(lambda: m.neighbors() and not needs(m), f"the end of {need}")
            assert m.show("interfaces")[1]["last_error"] is None and m.log().count(words) == 1
    assert doctor(m)["neighbors"]["verdict"] == "ok"


def test_unequal_mtus_keep_a_link_down_and_are_named(make_lab):
    lab = make_lab(network_of(("a", "b"), mtu=9000), start=False)
    a, b = lab.routers
    b.run("ip", "link", "set", "eth0", "mtu", 1500)
    lab.start()
    wait_until(lambda: needs(a) == ["mtu"])
    assert "MTU of 1500" in a.log() and a.neighbors() == b.neighbors() == []
    a.reload(interfaces={"*": "hello-padding = false"})
    wait_until(lambda: a.neighbors() and not needs(a))


def protocols(pdu, start):
    while pdu[start] != 129:
        start += 2 + pdu[start + 1]
    return pdu[start + 2:start + 2 + pdu[start + 1]]


def test_only_families_that_are_routed_are_claimed(make_lab):
    lab = make_lab(network_of(("p", "m")), routers={"p": RouterOptions(kind="none")})
    m = lab.router("m")
    link = lab.link("p", "m")

    def claims(expected):
        wait_until(lambda: protocols(peer.pdus(HELLO)[-1], 20) == expected
                   == protocols(peer.pdus(LSP)[-1], 27))
    with Odd(link) as peer:
        peer.extra = tlv(129, b"\x8e") + tlv(232, b"\xfe\x80" + bytes(13) + b"\1")
        claims(b"\xcc\x8e")
        m.sysctl({"ipv6.conf.all.forwarding": 0})
        m.run("ip", "-6", "address", "flush", "scope", "global")
        claims(b"\xcc")
        wait_until(lambda: needs(m) == ["ipv6"])
        m.sysctl({"ipv6.conf.all.forwarding": 1})
        claims(b"\xcc\x8e")
        m.sysctl({"ipv6.conf.eth0.disable_ipv6": 1})
        claims(b"\xcc")
        wait_until(lambda: "link-local" in m.show("needs")[0]["text"])
