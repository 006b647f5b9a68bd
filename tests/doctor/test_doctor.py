"""mcpr doctor in a namespace whose settings the test spoils. test_forwarding.py has more."""
import json

import pytest

from daemon_helpers import doctor
from mcpr_lab import network_of


@pytest.fixture
def node(make_lab):
    node = make_lab(network_of(("a", "b"), ("a", "c")), kind="none")["a"]
    node.sysctl({"ipv4.conf.all.accept_local": 1})
    return node


def troubles(node, *words):
    found = {check: row for check, row in doctor(node, *words).items() if row["verdict"] != "ok"}
    assert all(row["cure"] for row in found.values())
    return found


def test_a_sound_machine_needs_no_privilege_to_say_so(node):
    assert troubles(node) == troubles(node, "host") == {}
    text = node.run("setpriv", "--bounding-set=-all", "mcpr", "doctor").stdout
    assert all(line.startswith("ok ") for line in text.splitlines()) and "resilient" in text


@pytest.mark.parametrize("setting, value, check, verdict", [
    ("ipv4.conf.eth1.forwarding", 0, "ipv4-forwarding", "error"),
    ("ipv4.conf.eth1.rp_filter", 1, "rp-filter", "error"),
    ("ipv4.conf.eth1.send_redirects", 1, "redirects", "warning"),
    ("ipv4.fib_multipath_hash_fields", 7, "ipv4-multipath-hash", "warning"),
    ("ipv4.nexthop_compat_mode", 0, "nexthop-compat-mode", "advice"),
    ("ipv6.conf.eth1.ignore_routes_with_linkdown", 0, "fast-reroute", "warning"),
    ("ipv4.ip_local_port_range", "1024 65535", "ephemeral-ports", "warning"),
])
def test_one_setting_gives_one_finding_and_nothing_changes(node, setting, value, check, verdict):
    def state():
        return [node.run(*words).stdout for words in (
            ["sysctl", "-a", "-r", r"^net\.(ipv[46]\.(conf|fib|ip_|nexthop)|mptcp)"],
            ["ip", "rule"], ["ip", "nexthop"])]
    node.sysctl({setting: value})
    before = state()
    (name, row), = troubles(node).items()
    assert (name, row["verdict"]) == (check, verdict)
    text = node.run("mcpr", "doctor", check=False).stdout
    assert f"{check}: {row['finding']}\n" in text and f"cure: {row['cure']}\n" in text
    assert state() == before
    if "eth1" in setting:
        assert "on eth1" in row["finding"] and troubles(node, "--interface", "eth0") == {}


def test_ports_are_compared_with_the_plan(node, tmp_path):
    plan = tmp_path / "plan.json"
    link = {"source": "a", "target": "b", "weight": 1}
    plan.write_text(json.dumps({"version": 1, "substrates": [
        {}, {"ports": [40000, 40999], "links": [link]}]}))
    assert "40000-40999" in troubles(node, "host", "--plan", plan)["ephemeral-ports"]["finding"]

    plan.write_text(json.dumps({"version": 1, "spread": True, "substrates": [
        {}, {"share": 0.5, "links": [link]}]}))
    node.sysctl({"ipv4.ip_local_port_range": "10000 50000"})
    assert troubles(node, "host") == {}
    assert "shares" in troubles(node, "host", "--plan", plan)["ephemeral-ports"]["finding"]


@pytest.mark.parametrize("rule, verdict, effect", [
    ("priority 10 fwmark 1 table main", "ok", ""),
    ("priority 10 iif lo table main suppress_prefixlength 0", "ok", ""),
    ("priority 5270 table 52", "ok", ""),
    ("priority 10 goto 20", "ok", ""),
    ("priority 32765 table local", "ok", ""),
    ("priority 32000 table main suppress_prefixlength 0", "ok", ""),
    ("priority 40000 table 9", "ok", ""),
    ("priority 12 table main", "error", "may loop"),
    ("priority 12 table main suppress_prefixlength 0", "error", "may loop"),
    ("priority 12 not fwmark 1 table main", "error", "may loop"),
    ("priority 12 goto 32766", "error", "may loop"),
    ("priority 31999 iif eth0 table main", "warning", "may loop"),
    ("priority 32765 not fwmark 51820 table 51820", "error", "leak"),
    ("priority 28000 uidrange 0-0 table 9", "warning", "leak"),
    ("priority 32100 iif eth0 prohibit", "warning", "leak"),
])
def test_rules_in_their_order_with_ours(node, rule, verdict, effect):
    for family in "46":
        node.run("ip", f"-{family}", "rule", "add", *rule.split())
        row = doctor(node)["rule-order"]
        assert row["verdict"] == verdict and effect in row["finding"]
        assert verdict == "ok" or f"priority {rule.split()[1]} (IPv{family}" in row["finding"]
        node.run("ip", f"-{family}", "rule", "del", *rule.split())


def test_networkd_and_the_order_of_its_drop_ins(node):
    own = node.folder / "run/systemd"
    for folder in ("netif", "networkd.conf.d"):
        (own / folder).mkdir(parents=True)
    (own / "netif/state").touch()
    drop_ins = own / "networkd.conf.d"
    (drop_ins / "zz1.conf").write_text("[Network]\r\nManageForeignRoutes = no\r\n"
                                       "ManageForeignRoutingPolicyRules=FALSE\n"
                                       "ManageForeignNextHops=0\n#ManageForeignRoutes=yes\n")
    (drop_ins / "zz2.conf").write_text("[DHCPv4]\nManageForeignRoutes=yes\n")
    assert troubles(node) == {}
    (drop_ins / "zz3.conf").write_text("[Network]\nManageForeignRoutingPolicyRules=yes")
    assert troubles(node)["systemd-networkd"]["finding"].startswith("ManageForeignRoutingPolicy")


def test_a_kernel_without_mptcp(node):
    node.run("mount", "-t", "tmpfs", "none", "/proc/sys/net/mptcp")
    assert troubles(node, "host")["mptcp"]["verdict"] == "error"


@pytest.mark.parametrize("words, cause", [
    (["switch"], "router or host"), (["--interface", "no-such-link"], "no interface"),
    (["--plan", "/no/such/plan"], "/no/such/plan")])
def test_bad_usage(mcpr, words, cause):
    assert cause in mcpr("doctor", *words, status=2).stderr
