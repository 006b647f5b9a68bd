"""The product's main job, with every program in its place."""
import json

import networkx
import pytest

from mcpr_lab import LabError, demo, wait_until
from mcpr_lab.faults import Fault
from mcpr_lab.files import read_network
from mcpr_lab.services import generator_flags
from mcpr_lab.traffic import Transfer, subflow_flags, use_congestion_control
from mcpr_lab.verify import wait_until_converged


def middles(lab):
    """The router in the middle of each substrate's path."""
    return [lab.path(demo.CLIENT, demo.SERVER, substrate.ports[0])[2]
            for substrate in lab.substrates()]


@pytest.fixture
def four_paths(make_lab, tmp_path):
    lab = make_lab(demo.four_paths(), generator=demo.four_path_flags(tmp_path))
    demo.wait_until_ready(lab)
    return lab


def test_mptcp_uses_all_four_paths_and_tcp_one(four_paths):
    for mptcp, family, wanted in ((False, 4, demo.MIDDLE[:1]), (True, 4, demo.MIDDLE),
                                  (True, 6, demo.MIDDLE)):
        before = demo.sent_bytes(four_paths)
        Transfer(four_paths, demo.CLIENT, demo.SERVER, 2, mptcp=mptcp, family=family).rate()
        sent = {name: count - before[name] for name, count in demo.sent_bytes(four_paths).items()}
        assert tuple(name for name in sent if sent[name] > sum(sent.values()) / 20) == wanted, sent


def test_a_subflow_that_hoards_data_is_held_and_then_released(four_paths):
    client, server = four_paths[demo.CLIENT], four_paths[demo.SERVER]
    try:
        use_congestion_control(client, "bbr")
    except LabError:
        pytest.skip("this kernel has no BBR, whose pacing rates mislead the scheduler")

    def backups(node, flag):
        found = subflow_flags(node)
        assert len(found) >= 5  # iperf3 has a control connection
        return [flags for flags in found if flag in flags]

    def provoked():
        transfers.append(Transfer(four_paths, demo.CLIENT, demo.SERVER, 120, mptcp=True,
                                  port=5201 + len(transfers)))
        next(transfers[-1].samples())
        if not client.status()["counters"]["holds"]:
            transfers[-1].stop()
        return transfers[-1].client.running
    transfers = []
    wait_until(provoked, "a hold")
    wait_until(lambda: not backups(client, "b") and not backups(server, "B"), "all to be released")
    transfers[-1].stop()


def test_failures_are_repaired_without_the_generator(four_paths):
    lab = four_paths
    assert sorted(middles(lab)) == sorted(demo.MIDDLE)
    Fault("generator").switch(lab, True)
    assert not lab.generator.daemon.running
    faults = [Fault("down", ("alder", "east")), Fault("power-off", ("birch",)),
              Fault("silence", ("west", "cedar"))]
    for fault in faults:
        fault.switch(lab, True)
        wait_until_converged(lab, packets=True)
    assert middles(lab) == ["damson"] * 4
    for fault in faults:
        fault.switch(lab, False)
    wait_until_converged(lab, packets=True)
    assert sorted(middles(lab)) == sorted(demo.MIDDLE)


def test_a_rocketfuel_network_of_79_routers(make_lab, build, data):
    network = read_network(data / "repetita/rf3967.graph", build)
    lab = make_lab(network, generator=generator_flags(4, "ebc"), hello_interval=3,
                   hello_multiplier=10)
    verdict = wait_until_converged(lab, 180, packets=True)
    assert (verdict.routers, verdict.substrates, verdict.flows) == (79, 4, 79 * 78 * 4 * 2)

    graph = networkx.Graph((link["source"], link["target"]) for link in network["links"])
    dispensable = set(graph) - set(networkx.articulation_points(graph))
    hub, second = sorted(map(lab.topology.node, dispensable),
                         key=lambda node: (-len(node.ports), node.name))[:2]
    lab.link_at(second.ports[0]).down()
    assert wait_until_converged(lab, packets=True).flows == verdict.flows
    Fault("power-off", (hub.name,)).switch(lab, True)
    after = wait_until_converged(lab, packets=True)
    assert (after.routers, after.flows) == (78, 78 * 77 * 4 * 2)


def test_frr_a_lan_and_parallel_links(mcpr_lab, examples, frr):
    report = json.loads(mcpr_lab("run", examples / "mixed.toml", "--json").stdout)
    assert [stream["substrate"] for stream in report["streams"]] == [0, 1, 2]
    assert report["streams"][0]["hops"][0]["hops"] == 4
