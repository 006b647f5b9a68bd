"""Traffic that is awkward for rules on ports, and kernel settings with their cures."""
import re
import shlex
import socket

import pytest

from daemon_helpers import doctor
from flows import arrivals, delivered, real_path, substrate, udp_pair
from mcpr_lab import network_of, wait_until

PLAIN = 20000
# By destination port: the routers on the way from s to t, and the least MTU there.
SUBSTRATES = {PLAIN: ("az", 1480), 62000: ("abz", 1400), 64000: ("acz", 1300)}
MTU_DISCOVER = {4: (socket.SOL_IP, 10), 6: (socket.IPPROTO_IPV6, 23)}
PATH_MTU = {4: (socket.SOL_IP, 14), 6: (socket.IPPROTO_IPV6, 24)}
DONT, DO = 0, 2


def take_cure(node, check, verdict):
    finding = doctor(node)[check]
    assert finding["verdict"] == verdict
    node.run(*shlex.split(finding["cure"]))
    assert doctor(node)[check]["verdict"] == "ok"


@pytest.fixture
def lab(make_lab):
    """Substrate 0 leads from b and c back through a, against the other two."""
    lab = make_lab(
        network_of(("s", "a"), ("z", "t"), ("a", "b"), ("a", "c"), ("a", "z", {"mtu": 1480}),
                   ("b", "z", {"metric": 50, "mtu": 1400}), ("c", "z", {"metric": 50, "mtu": 1300}),
                   hosts="st"),
        config="lsp-size = 1200", agents=False,
        plan={"version": 1, "substrates": [{}, substrate("abz"), substrate("acz")]})
    lab.wait_for_substrates()
    for port, (path, _) in SUBSTRATES.items():
        wait_until(lambda: lab.path("s", "t", PLAIN, port) == ["s", *path, "t"]
                   and lab.path("t", "s", port, PLAIN) == ["t", *path[::-1], "s"])
    return lab


def learn_mtu(sender, family, size, mtu):
    def learnt():
        try:
            sender.send(bytes(size))
        except OSError:
            pass
        return sender.getsockopt(*PATH_MTU[family]) == mtu
    wait_until(learnt, f"a path MTU of {mtu}")
    sender.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR)


@pytest.mark.parametrize("family", [4, 6])
def test_traceroute_path_mtu_and_fragments_on_each_substrate(lab, family):
    owners = {address: node.name for node in lab.topology.nodes.values() for address in
              [node.address(family), *(port.addresses[family] for port in node.ports)]}
    for port, (path, mtu) in SUBSTRATES.items():
        hops = lab["s"].run("traceroute", "-nU", "-q1", "-N1", "-p", port,
                            lab.address("t", family)).stdout.splitlines()[1:]
        assert "".join(owners[line.split()[1]] for line in hops) == path + "t"

        with udp_pair(lab, "s", "t", PLAIN, port, family) as (sender, receiver):
            sender.setsockopt(*MTU_DISCOVER[family], DO)
            headers = 28 if family == 4 else 48
            learn_mtu(sender, family, mtu - headers + 1, mtu)
            assert delivered(sender, receiver, bytes(mtu - headers))

            # No fragment shows its ports to a rule, the first neither, so they stay together.
            sender.setsockopt(*MTU_DISCOVER[family], DONT)
            with arrivals(lab, b"piece") as names:
                assert delivered(sender, receiver, b"piece" * 400)
            assert "".join(names) == "aazz"


@pytest.mark.parametrize("family", [4, 6])
def test_fragments_that_begin_on_a_substrate_come_back_once(lab, family):
    """A router's own datagram is routed by its ports before it is cut up."""
    if family == 4:
        with udp_pair(lab, "a", "t", PLAIN, 62000) as pair:
            assert not delivered(*pair, b"lost" * 500, timeout=0.3)
        take_cure(lab["a"], "accept-local", "warning")
    for port, (path, _) in list(SUBSTRATES.items())[1:]:
        with udp_pair(lab, "a", "t", PLAIN, port, family) as (sender, receiver):
            sender.setsockopt(*MTU_DISCOVER[family], DONT)
            if family == 6:
                sender.setsockopt(*PATH_MTU[family], 1280)
            with arrivals(lab, b"piece") as names:
                assert delivered(sender, receiver, b"piece" * 400)
        assert "".join(dict.fromkeys(names)) == path[1] + "az"


def test_connection_tracking_on_one_router_is_named_and_cured(lab):
    a = lab["a"]
    if a.run("nft", "add table inet t; add chain inet t c { type filter hook forward priority 0; };"
             "add rule inet t c ct state new counter", check=False).returncode:
        pytest.skip("this kernel has no connection tracking")
    with udp_pair(lab, "s", "t", PLAIN, 62000) as (sender, receiver):
        sender.setsockopt(*MTU_DISCOVER[4], DONT)
        assert not delivered(sender, receiver, b"piece" * 400, timeout=0.5)
        assert "notrack" in doctor(a)["reassembly"]["cure"]
        a.run("nft", "add chain inet t raw { type filter hook prerouting priority -450; };"
              "add rule inet t raw fib daddr type != local notrack")
        sender.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR)
        assert delivered(sender, receiver, b"piece" * 400)


@pytest.mark.parametrize("unnumbered", [False, True], ids=["numbered", "unnumbered"])
def test_asymmetric_paths_with_each_rp_filter(make_lab, unnumbered):
    one_way = [{"source": a, "target": b, "weight": 1} for a, b in ("ab", "bz")]
    lab = make_lab(network_of(("s", "a"), ("z", "t"), ("a", "b"), ("b", "z"), ("a", "z"),
                              hosts="st", unnumbered=unnumbered), agents=False,
                   config="alternates = false",  # the filter lets in what comes by an alternate
                   plan={"version": 1, "substrates": [{}, {"links": one_way}]})
    lab.wait_for_substrates()
    wait_until(lambda: real_path(lab, "s", "t", PLAIN, 62000) == "abz")
    z = lab["z"]
    for mode, works in ((0, True), (2, not unnumbered), (1, False)):
        z.sysctl({"ipv4.conf.all.rp_filter": mode})
        z.run("ip", "route", "flush", "cache")
        with udp_pair(lab, "s", "t", PLAIN, 62000) as pair:
            assert delivered(*pair, timeout=10 if works else 0.3) == works
        assert doctor(z)["rp-filter"]["verdict"] == ("ok" if works else "error")
    assert "rp_filter" not in z.log()
    z.restart()
    wait_until(lambda: re.search(r"rp-filter: .* on eth0, eth1, eth2; cure: set net", z.log()))


@pytest.mark.parametrize("family", [4, 6])
def test_forwarding_off_and_hashing_on_addresses(make_lab, family):
    lab = make_lab(network_of(("s", "a"), ("z", "t"), *map(tuple, ["ab", "ac", "bz", "cz"]),
                              hosts="st"), start=False)
    a = lab["a"]
    a.sysctl({f"ipv{family}.conf.all.forwarding": 0, f"ipv{family}.fib_multipath_hash_policy": 0})
    lab["s"].sysctl({"ipv6.auto_flowlabels": 0})
    lab.start()
    lab.wait_for_routes()
    wait_until(lambda: len(lab.routes("a", family)[lab["t"].node.prefix(family)].next_hops) == 2)
    assert f"ipv{family}-forwarding: IPv{family} transit traffic is dropped" in a.log()
    with udp_pair(lab, "s", "t", PLAIN, PLAIN, family) as pair:
        assert not delivered(*pair, timeout=0.3)
    take_cure(a, f"ipv{family}-forwarding", "error")

    def paths():
        return {real_path(lab, "s", "t", PLAIN + i, PLAIN, family) for i in range(24)}
    assert len(paths()) == 1
    take_cure(a, f"ipv{family}-multipath-hash", "warning")
    assert paths() == {"abz", "acz"}
