"""Routers that filter transit traffic by connection state, under the planner's plans."""
import json

import pytest

from daemon_helpers import doctor
from flows import delivered, udp_pair
from mcpr_lab import network_of, wait_until

# Only the inside, which has the source ports from 20000, may begin a flow.
FIREWALL = ("add table inet wall; add chain inet wall transit "
            "{ type filter hook forward priority 0; policy drop; }; "
            "add rule inet wall transit ct state established accept; "
            "add rule inet wall transit ct state new udp sport 20000-29999 accept")


def test_a_symmetric_plan_passes_stateful_firewalls(make_lab, mcpr, tmp_path):
    """The link from z to b is thin, so the best plan goes over b and comes back over c."""
    links = [("a", "b", 10, 100), ("b", "z", 10, 100), ("b", "a", 10, 100), ("z", "b", 10, 1),
             ("a", "c", 20, 1), ("c", "z", 20, 100), ("c", "a", 20, 100), ("z", "c", 20, 100)]
    (tmp_path / "network.json").write_text(json.dumps({
        "directed": True, "nodes": [{"id": name} for name in "abcz"],
        "links": [dict(zip(("source", "target", "metric", "bandwidth"), link)) for link in links]}))
    (tmp_path / "demands.csv").write_text("source,target,demand\na,z,50\nz,a,50\n")

    def answered(*options):
        plan = json.loads(mcpr("plan", tmp_path / "network.json", "--demands",
                               tmp_path / "demands.csv", "-k", 2, "--spread", "--steps", 3000,
                               *options).stdout)
        lab = make_lab(network_of(("s", "a"), ("z", "t"), ("a", "b"), ("b", "z"),
                                  ("a", "c", {"metric": 20}), ("c", "z", {"metric": 20}),
                                  hosts="st"), agents=False, plan=plan, families=[4])
        lab.wait_for_routes()
        lab.wait_for_substrates()
        wait_until(lambda: lab.path("t", "s", 62000, 20000) == list("tzcas"))
        for name in "bc":
            if lab[name].run("nft", FIREWALL, check=False).returncode:
                pytest.skip("this kernel has no connection tracking")
        with udp_pair(lab, "s", "t", 20000, 62000) as (client, server):
            assert delivered(client, server)
            server.connect(client.getsockname())
            firewall = lab[lab.path("s", "t", 20000, 62000)[2]]
            assert "--symmetric" in doctor(firewall)["reassembly"]["cure"]
            return delivered(server, client, timeout=10 if options else 0.5)

    assert not answered()
    assert answered("--symmetric")
