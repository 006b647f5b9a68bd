"""mcpr trace, against the way that real packets go."""
import json
import random

import pytest

from flows import real_path, substrate
from mcpr_lab import RouterOptions, guarantees, network_of, wait_until

pytestmark = pytest.mark.sanitized

ONE, TWO, PLAIN = 62000, 64000, 20000


def trace(lab, source, target, *options, family=4):
    router = lab[lab[source].node.ports[0].peer.node.name if source in "st" else source]
    return json.loads(router.mcpr("trace", lab.address(target, family), "--from",
                                  lab.address(source, family), "--protocol", "udp", "--json",
                                  *options))["trace"]


def ways(answer):
    return {"".join(path["routers"]): "".join(map(str, path["substrates"]))
            for path in answer["paths"]}


def check(lab, source, target, source_port, port, family=4):
    """Waits out convergence, in which the two may differ."""
    def agreed():
        answer = trace(lab, source, target, "--sport", source_port, "--dport", port, family=family)
        start = "" if source in "st" else source
        assert answer["kernel"]["agrees"]
        assert start + real_path(lab, source, target, source_port, port, family) in ways(answer)
        return answer
    return wait_until(agreed, "the trace and the packet to agree", 15)


@pytest.fixture
def lab(make_lab):
    """Substrate 0 has two ways. Substrate 1 begins only at b, and leads away from z at first."""
    network = network_of(("s", "a"), ("z", "t"), *map(tuple, ["ab", "ac", "bz", "cz", "bd", "de",
                                                              "ez", "ae"]), hosts="st")
    network["links"][-1]["metric"] = 50
    lab = make_lab(network, agents=False, plan={"version": 1, "spread": True, "substrates": [
        {}, substrate("bdez"), substrate("aez", share=0.5)]})
    lab.wait_for_substrates()
    return lab


@pytest.mark.parametrize("family", [4, 6])
def test_selectors_fallback_and_equal_paths(lab, family):
    for ports, selectors, expected in [
        ((PLAIN, PLAIN), "0", {"abz": "00", "acz": "00"}),
        ((PLAIN, 65535), "0", {"abz": "00", "acz": "00"}),
        ((TWO, PLAIN), "20", {"aez": "22"}),
        ((PLAIN, ONE), "10", {"abdez": "0111", "acz": "00"}),
        ((TWO, ONE), "120", {"aez": "21"}),
        ((33000, ONE), "120", {"aez": "21"}),
    ]:
        answer = check(lab, "s", "t", *ports, family)
        assert "".join(str(row["substrate"]) for row in answer["selectors"]) == selectors
        assert ways(answer) == expected
    assert {real_path(lab, "s", "t", PLAIN + i, ONE, family) for i in range(24)} == {"abdez", "acz"}

    lab["e"].mcpr("drain")
    wait_until(lambda: ways(check(lab, "s", "t", TWO, ONE, family)) == {"abz": "00", "acz": "00"})
    assert ways(check(lab, "a", "e", TWO, PLAIN, family)) == {"ae": "2"}


def test_other_outcomes_and_text(lab):
    a = lab["a"]
    text = a.mcpr("trace", lab.address("t"), "--dport", TWO)
    assert "forwarded" in text and "a,e,z" in text.replace(" ", "") and "7702" in text
    assert trace(lab, "a", "s")["outcome"] == "local"

    lost = a.run("mcpr", "--socket", a.socket_path, "--json", "trace", "192.0.2.1", check=False)
    answer = json.loads(lost.stdout)["trace"]
    assert (lost.returncode, answer["outcome"], answer["paths"]) == (1, "no route", [])
    assert "unreachable" in answer["kernel"]["error"]

    toward_c = lab.link("a", "c").port
    a.run("ip", "route", "add", lab.address("t"), "via", toward_c.peer.addresses[4])
    wait_until(lambda: trace(lab, "s", "t", "--dport", TWO)["outcome"] == "foreign route")

    a.run("ip", "route", "add", "default", "via", toward_c.peer.addresses[4], "table", 5)
    a.run("ip", "rule", "add", "priority", 5, "iif", "eth1", "table", 5)
    assert trace(lab, "a", "z")["kernel"]["agrees"]
    kernel = trace(lab, "s", "z", "--iif", "eth1")["kernel"]
    assert (kernel["table"], kernel["interface"], kernel["agrees"]) == (5, "eth2", False)


@pytest.mark.parametrize("seed", [1, 2])
def test_random_plans_with_routers_that_decline(make_lab, seed):
    chance = random.Random(seed)
    names = "abcdefgh"
    pairs = {*zip(names, names[1:]), *(tuple(sorted(chance.sample(names, 2))) for _ in range(9))}
    links = [(*pair, {"metric": chance.randint(1, 3)}) for pair in sorted(pairs)]
    substrates = [{"links": [{"source": a, "target": b, "weight": chance.randint(1, 3)}
                             for pair in sorted(pairs) for a, b in (pair, pair[::-1])
                             if chance.random() < 0.6]} for _ in range(2)]
    lab = make_lab(network_of(*links), plan={"version": 1, "substrates": [{}, *substrates]},
                   families=[4], routers={
                       name: RouterOptions(config=f"cores = {cores}\nexcess-substrates = decline")
                       for cores, name in enumerate(chance.sample(names, 2), 1)})
    lab.wait_for_routes()
    wait_until(lambda: all([row["routers"] for row in router.show("substrates")] == [8, 7, 6]
                           for router in lab.routers))
    used = set()
    for _ in range(30):
        answer = check(lab, *chance.sample(names, 2), *chance.choices([ONE, TWO, PLAIN], k=2))
        used |= {frozenset(path["substrates"]) for path in answer["paths"]}
    assert any(len(mix) > 1 for mix in used) and set().union(*used) == {0, 1, 2}


@pytest.mark.parametrize("words, cause", [
    ([], "name one destination"), (["10.0.0.0/8"], "give one address"),
    (["::1", "--from", "10.0.0.1"], "different families"), (["::1", "--dport", "65536"], "--dport"),
    (["::1", "--protocol", "icmp", "--sport", "1"], "no ports"),
    (["::1", "--protocol", "gre"], "tcp, udp or icmp"), (["::1", "--iif", "a\nreload"], "--iif")])
def test_bad_usage(mcpr, tmp_path, words, cause):
    assert cause in mcpr("--socket", tmp_path / "none", "trace", *words, status=2).stderr


def test_a_service_comes_before_the_bands(make_lab):
    lab = make_lab(network_of(("s", "a"), ("z", "t"), ("a", "z"), ("a", "b"), ("b", "z"),
                              hosts="st", bandwidth=50),
                   generator=guarantees.FLAGS, agents=False, tls=False)
    lab.wait_for_substrates()
    services = guarantees.Guarantees(lab)
    services.wait_for_network()
    services.add("voice", "a", "z", path=list("abz"),
                 match={"protocol": "udp", "destination_port": ONE})
    services.wait_for("voice")
    for family in (4, 6):
        answer = trace(lab, "s", "t", "--dport", ONE, family=family)
        assert [row["kind"] for row in answer["selectors"]] == ["service", "band", "default"]
        assert (answer["outcome"], answer["service"]) == ("service", "voice")
        assert list(ways(answer)) == [real_path(lab, "s", "t", PLAIN, ONE, family)] == ["abz"]
        assert list(ways(check(lab, "s", "t", PLAIN, ONE + 1, family))) == ["az"]


def test_ipv6_agrees_where_substrates_share_a_next_hop(make_lab):
    lab = make_lab(network_of(("a", "b")), config="cores = 1", plan={
        "version": 1, "substrates": [{}, substrate("ab"), substrate("ab")]})
    lab.wait_for_substrates()
    tables = [row["table"] for row in lab.router("a").show("substrates")]
    wait_until(lambda: all(lab["b"].node.prefix(6) in lab.routes("a", 6, table)
                           for table in tables) and lab.ping("a", "b", 6))
    for port in (PLAIN, ONE, TWO) * 3:
        assert trace(lab, "a", "b", "--dport", port, family=6)["kernel"]["agrees"]
