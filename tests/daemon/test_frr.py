"""mcprd beside FRR. FRR takes half a minute to announce its links, so one lab has every case."""
from daemon_helpers import BAND, both_ways, own_lsps, plan_of, status, wait_for_path
from mcpr_lab import RouterOptions, network_of, wait_until
from mcpr_lab.verify import wait_until_converged

SECRETS = """
secret 1 { algorithm = 'hmac-md5' text = 'domain' }
secret 2 { algorithm = 'hmac-md5' text = 'link' }
domain-secrets = {1}
hello-secrets = {2}
"""


def test_mixed_network(make_lab, frr):
    network = network_of(
        ("a", "f"), ("f", "d"), ("a", "b", {"metric": 30}), ("b", "d", {"metric": 30}),
        ("d", "lan1"), ("g", "lan1"), ("e", "lan1"), ("e", "lan2"), ("h", "lan2"),
        ("b", "h", {"mtu": 9000, "metric": 200}), ("a", "g", {"borrowed": True, "metric": 200}),
        lans=["lan1", "lan2"])

    def options(priority):
        return RouterOptions(
            kind="frr", config=" domain-password md5 domain authenticate snp validate",
            interfaces={"*": f" isis password md5 link\n isis priority {priority}"})
    plan = plan_of(both_ways(("a", "b", 5), ("b", "d", 5), ("a", "f"), ("f", "d"), ("d", "e"),
                             ("d", "g")))
    lab = make_lab(network, plan=plan, config=SECRETS,
                   routers={"f": options(64), "g": options(100), "h": options(1)})
    lab.wait_for_substrates()
    wait_until_converged(lab, packets=True)

    assert lab.path("a", "e") == ["a", "f", "d", "e"]
    assert lab.path("a", "e", BAND) == ["a", "b", "d", "e"], "FRR is no transit of a substrate"
    assert lab.path("a", "g", BAND) == ["a", "b", "d", "g"], "but it may be the last hop"
    e = lab.router("e")
    assert [row["lan_id"][:14] for row in e.show("interfaces") if row["lan_id"]] == [
        lab["g"].node.system_id, e.node.system_id], "each kind is designated on one LAN"
    assert own_lsps(e, lab["f"])[0]["cores"] is None
    assert [status(router, "errors")["malformed"] for router in lab.mcprds] == [0] * 4

    assert "outbound only" in lab.router("a").mcpr("drain", "--interface", "eth0")
    assert lab.path("a", "f") == ["a", "b", "d", "f"] and lab.path("f", "a") == ["f", "a"]
    lab.router("a").mcpr("drain", "off", "--interface", "eth0")
    assert "h is no MCPR router" in e.run("mcpr", "drain", "--interface", "eth1").stderr
    assert lab.path("e", "h") == ["e", "d", "b", "h"] and lab.path("h", "e") == ["h", "e"]
    e.mcpr("drain", "off", "--interface", "eth1")

    lab.link("f", "d").down()
    wait_for_path(lab, "fabd")
    lab.router("b").kill()
    lab.router("b").start()
    wait_until(lambda: not status(lab.router("b"), "router")["restarting"])
    wait_until_converged(lab, packets=True)


def test_a_network_moves_from_narrow_to_wide_metrics_with_clear_text_passwords(make_lab, frr):
    secrets = ("secret 1 { algorithm = clear-text text = domain } domain-secrets = {1}"
               " secret 2 { algorithm = clear-text text = link } hello-secrets = {2}")
    network = network_of(("a", "f"), ("f", "lan"), ("b", "lan"), ("b", "c"), ("b", "c"),
                         ("a", "c", {"metric": 63}), lans=["lan"])
    narrow = RouterOptions(config="metric-style = narrow")
    lab = make_lab(network, families=[4], config=secrets, routers={
        "a": narrow, "b": narrow, "c": narrow, "f": RouterOptions(
            kind="frr", interfaces={"*": " isis password clear link\n isis priority 1"},
            config=" metric-style narrow\n"
                   " domain-password clear domain authenticate snp validate")})
    wait_until_converged(lab, packets=True)
    assert lab.path("a", "c") == ["a", "f", "b", "c"]
    for style in "transition", "wide":
        lab["f"].vtysh("configure", "router isis lab", f"metric-style {style}")
        for router in lab.mcprds:
            router.configure(config=f"metric-style = {style}")
            router.mcpr("reload")
        wait_until(lambda: "Extended Reachability" in lab["f"].vtysh(
            "show isis database detail a.00-00"))
        wait_until_converged(lab, packets=True)
