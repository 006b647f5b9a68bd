"""Spread plans under failures, wrong demands and a price for detours; and symmetric plans."""
import itertools
import json
import random

import networkx as nx
import numpy as np
import pytest
from routing_model import (Model, awkward_network, disjoint_paths, each_failure, join,
                           random_demands, write_demands, write_network)


def worst_failures(model, demands):
    """The maximum utilisation after the worst failure: with ECMP, and with the shares."""
    return np.max([[loads.max() for loads in Model(broken, model.plan).spread(demands)]
                   for broken in each_failure(model.graph)], axis=0)


def mesh(seed, size=12, metrics=(1, 9)):
    """Every link is two-way, and every router runs MCPR."""
    draw, graph = random.Random(seed), nx.MultiDiGraph()
    for a, b in nx.barabasi_albert_graph(size, 2, draw).edges:
        join(graph, f"r{a}", f"r{b}", metric=draw.randint(*metrics),
             bandwidth=draw.choice([40, 100]), delay=draw.randint(1, 9))
    return graph


def test_a_harmless_failure_stays_harmless(plan):
    """Every detour that lowers the peak leads onto a thin link once another link has failed."""
    graph, demands = nx.MultiDiGraph(), {("d", "b"): 300, ("c", "a"): 300}
    for ends in ("ab", "cd"):
        join(graph, *ends, metric=10, bandwidth=100)
    for ends in ("bc", "da", "ac", "bd"):
        join(graph, *ends, metric=1, bandwidth=1000)
    model, report = plan(graph, [demands], "--spread", steps=30000)
    ecmp, shares = worst_failures(model, demands)
    assert ecmp == pytest.approx(0.3) and shares <= 0.3 + 1e-6
    assert report["utilisation"] < 0.21
    greedy, _ = plan(graph, [demands], "--spread", "--peak-only", steps=30000)
    assert worst_failures(greedy, demands)[1] > 0.31


@pytest.mark.sanitized
@pytest.mark.parametrize("steps", [1, 6000])
@pytest.mark.parametrize("seed", range(8))
def test_no_failure_is_worse_than_ecmps_worst_and_the_report_is_true(plan, seed, steps):
    graph = awkward_network(seed + 40, size=9)
    matrices = [random_demands(graph, seed + i) for i in range(1 + seed % 2)]
    model, report = plan(graph, matrices, "--spread", "-k", 2 + seed % 3, steps=steps)
    worst = np.array([worst_failures(model, matrix) for matrix in matrices])
    assert all(worst[:, 1] <= worst[:, 0] * (1 + 1e-6))

    failures = report["failures"]
    assert failures["tried"] == failures["possible"] == len(each_failure(graph))
    assert [failures[way]["worst"] for way in ("ecmp", "shares")] == pytest.approx(worst.max(0))
    ecmp, shares = sum(np.array(model.spread(matrix)) for matrix in matrices) @ model.capacity
    assert report["load"] == pytest.approx(shares / ecmp)
    assert report["stretch"]["worst"] == pytest.approx(max(
        model.slowest(i, *pair) / model.slowest(0, *pair) for matrix in matrices
        for pair in model.routable(matrix) for i, share in enumerate(model.shares) if share > 1e-9))


def test_plans_are_near_the_optimum_short_and_hedged(plan):
    def figures(seed, *options):
        graph, draw = mesh(seed), random.Random(seed)
        demands = random_demands(graph, seed)
        model, report = plan(graph, [demands], "--spread", *options, steps=20000)
        scaled = [{pair: mbps * draw.uniform(0.5, 1.5) for pair, mbps in demands.items()}
                  for _ in range(4)]
        return (report["lower_bound"] / report["utilisation"], report["load"],
                np.mean([model.optimum(each) / model.spread(each)[1].max() for each in scaled]))

    share, load, scaled = np.mean([figures(seed) for seed in range(5)], axis=0)
    _, greedy_load, greedy_scaled = np.mean([figures(seed, "--peak-only") for seed in range(5)], 0)
    assert share > 0.96
    assert load < min(1.15, greedy_load - 0.05)
    assert scaled > greedy_scaled


def test_no_detour_is_taken_where_none_helps(plan):
    graph = disjoint_paths([1, 3], [10, 10])
    join(graph, "s", "a", bandwidth=10)
    _, report = plan(graph, [{("s", "b"): 5}], "--spread")
    assert (report["load"], report["stretch"]["worst"]) == pytest.approx((1, 1))


def test_a_drained_link_does_not_blunt_the_other_weights(plan):
    graph = mesh(1)
    demands = random_demands(graph, 1)
    join(graph, "r10", "r11", metric=2**24 - 2, bandwidth=0.001)
    for options in ([], ["--symmetric"]):
        model, report = plan(graph, [demands], "--spread", *options, steps=20000)
        assert report["utilisation"] < 0.9 * report["ecmp"]
        assert np.median(list(model.weights[1].values())) > 100


def test_the_text_report(mcpr, tmp_path):
    text = mcpr("plan", write_network(tmp_path / "network.json", disjoint_paths([1, 3], [10, 10])),
                "--demands", write_demands(tmp_path / "demands.csv", {("a", "b"): 80}), "--spread",
                "--steps", 2000, "-o", tmp_path / "plan.json").stdout
    assert "failure (4 of 4 tried):\n  ECMP         0.8\n  this plan    0.8  (without" in text
    assert "total load   1.9" in text or "total load   2.00x" in text
    assert "3.00x worst  (in delay)" in text
    assert "see --symmetric" in text


@pytest.mark.parametrize("options", [[], ["--spread"], ["--spread", "--max-stretch", 2]], ids=str)
@pytest.mark.parametrize("seed", range(4))
def test_a_symmetric_plan_brings_every_flow_back_the_way_it_went(plan, seed, options):
    graph = mesh(seed, metrics=(1, 2))
    join(graph, "r0", "r5", metric=1)
    join(graph, "r0", "r5", metric=1)
    matrices = [{("r3", "r9"): 50, ("r11", "r4"): 30, ("r0", "r5"): 60}] * (seed % 2)
    model, report = plan(graph, matrices, "--symmetric", *options)
    pairs = list(itertools.combinations(graph, 2))
    for broken in [graph, *each_failure(graph)[:4 * (seed == 1)]]:
        after = Model(broken, model.plan)
        assert all(after.comes_back(i, *pair) for i in (1, 2, 3) for pair in pairs)
    assert report["asymmetric_pairs"]["substrates"] == 0
    assert not matrices or report["utilisation"] < report["ecmp"]
    assert plan(graph, matrices, *options)[1]["asymmetric_pairs"]["substrates"] > 0


def test_a_symmetric_plan_names_what_it_cannot_change(mcpr, tmp_path):
    def run(graph, *options, status=0):
        return mcpr("plan", write_network(tmp_path / "network.json", graph), "--symmetric",
                    "--steps", 500, *options, status=status)

    assert "substrate 0" not in run(disjoint_paths([1, 2], [1, 5])).stderr
    assert "33.3% of the pairs" in run(disjoint_paths([2, 2], [1, 1])).stderr

    graph = disjoint_paths([1, 2], [1, 5])
    join(graph, "b", "p1r1", both_ways=False, metric=1)
    assert all([(link["source"], link["target"]) for link in substrate["links"]].count(
        ("b", "p1r1")) == 1 for substrate in json.loads(run(graph).stdout)["substrates"][1:])
    assert "ebc cannot make a symmetric plan" in run(graph, "--method", "ebc", status=2).stderr
    graph.nodes["p1r1"]["legacy"] = 1
    assert "p1r1 cannot carry substrate 1" in run(graph, status=2).stderr
