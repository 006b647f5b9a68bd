"""The rules that take flows past a long list of selectors, as the kernel follows them."""
import random
import re

import pytest

from daemon_helpers import PROTOCOL, both_ways, ours, plan_of
from mcpr_lab import network_of, wait_until

pytestmark = pytest.mark.sanitized

COUNT = 63
FIRST_SHARED, PORTS_PER_SHARE = 32768, 200
BANDS = random.Random(1).sample([(port, port + 4) for port in range(5000, 5630, 10)], COUNT)
SHARES = [(port, port + PORTS_PER_SHARE - 1)
          for port in range(FIRST_SHARED, FIRST_SHARED + COUNT * PORTS_PER_SHARE, PORTS_PER_SHARE)]
OPERATORS_TABLE = 9


def is_empty(index):
    return index % 3 == 0


@pytest.fixture
def lab(make_lab):
    """Every third substrate has no link, so its flows go on to the next rule that matches."""
    plan = plan_of(*[{**({"links": []} if is_empty(index) else both_ways("ab")), "ports": band,
                      "share": PORTS_PER_SHARE / (61000 - FIRST_SHARED)}
                     for index, band in enumerate(BANDS)])
    lab = make_lab(network_of(("a", "b")), plan={**plan, "spread": True})
    for family in (4, 6):
        lab["a"].run("ip", f"-{family}", "route", "add", lab.address("b", family), "dev", "eth0",
                     "table", OPERATORS_TABLE)
        lab["a"].run("ip", f"-{family}", "rule", "add", "priority", 32000, "table", OPERATORS_TABLE)
    return lab


def wrong_flows(lab, family):
    tables = [row["table"] for row in lab.router("a").show("substrates")[1:]]
    draw = random.Random(family)
    ports = [port for first, last in BANDS + SHARES for port in (first - 1, first, last)]
    flows = [(0, 0), (80, 443), *((port, 80) for port in ports), *((0, port) for port in ports),
             *(tuple(draw.sample(ports, 2)) for _ in range(200))]

    def due(flow):
        return next((table for ranges in (BANDS, SHARES)
                     for index, (table, (first, last)) in enumerate(zip(tables, ranges))
                     if not is_empty(index) and any(first <= port <= last for port in flow)),
                    OPERATORS_TABLE)
    answers = lab["a"].run("ip", "-oneline", "-batch", "-", input="".join(
        f"route get {lab.address('b', family)} ipproto udp sport {source} dport {target}\n"
        for source, target in flows)).stdout.splitlines()
    got = [int(re.findall(r"table (\d+)", answer)[0]) for answer in answers]
    # For IPv6 the kernel names any table whose route has the same nexthop object.
    return [flow for flow, table in zip(flows, got, strict=True)
            if (table != due(flow) if family == 4
                else (table == OPERATORS_TABLE) != (due(flow) == OPERATORS_TABLE))]


def wait_for_right_tables(lab):
    def check():
        assert (wrong_flows(lab, 4), wrong_flows(lab, 6)) == ([], [])
        return True
    wait_until(check, "the right tables")


def test_flows_take_the_first_table_with_a_route_and_then_the_operators_rule(lab):
    a = lab.router("a")
    wait_for_right_tables(lab)
    assert any("not" in rule for rule in a.ip("rule"))
    assert a.stop() == 0 and ours(a) == []


def test_a_repair_restores_the_order_within_a_priority(lab):
    a = lab.router("a")
    wait_for_right_tables(lab)
    before = a.ip("rule")
    leaf = next(rule for rule in before if "goto" in rule and "dport_start" not in rule
                and sum(other["priority"] == rule["priority"] for other in before) > 4)
    a.run("ip", "rule", "del", "priority", leaf["priority"])
    wait_until(lambda: "another program changed our rules" in a.log())
    wait_until(lambda: sorted(map(str, a.ip("rule"))) == sorted(map(str, before)))
    assert [rule for rule in a.ip("rule") if rule["priority"] == leaf["priority"]][-1] == leaf
    assert not wrong_flows(lab, 4)


def test_the_jumps_of_release_0_3_are_replaced(lab):
    a = lab.router("a")
    wait_for_right_tables(lab)
    before = a.ip("rule")
    a.kill()
    a.batch("ip", [f"rule add priority 31001 {ports} goto 31033 protocol {PROTOCOL}"
                   for ports in ("sport 5320-5624 dport 1-4999", "sport 1-4999 dport 5320-5624")])
    a.start()
    wait_until(lambda: a.ip("rule") == before)
    wait_for_right_tables(lab)
