"""mcpr eval, against linear programs and a model that shares no code with it."""
import itertools
import json
import os
import pty
import random
import subprocess
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pytest
from routing_model import (Model, awkward_network, disjoint_paths, each_failure, join,
                           random_demands, without, write_demands, write_network)

SVG = "{http://www.w3.org/2000/svg}"
USAGES = ("ecmp", "shares", "best_split")


def random_plan(graph, seed):
    """With many ties, and so many links missing that routers must fall back."""
    draw = random.Random(seed)
    return {"version": 1, "substrates": [{}] + [
        {"share": share, "links": [{"source": a, "target": b, "key": key,
                                    "weight": draw.randint(1, 3)}
                                   for a, b, key in graph.edges(keys=True) if draw.random() < kept]}
        for share, kept in ((0.3, 0.9), (0.2, 0.55))]}


@pytest.fixture
def evaluate(mcpr, tmp_path):
    def run(graph, plan, demands, *options, status=0):
        (tmp_path / "plan.json").write_text(json.dumps(plan))
        if demands:
            options += ("--demands", write_demands(tmp_path / "demands.csv", demands))
        return mcpr("eval", write_network(tmp_path / "network.json", graph),
                    tmp_path / "plan.json", *options, status=status)
    return run


@pytest.mark.parametrize("seed", range(12))
def test_figures_agree_with_linear_programs(evaluate, seed):
    graph = awkward_network(seed, size=8 + seed)
    plan, demands = random_plan(graph, seed), random_demands(graph, seed)
    report, model = json.loads(evaluate(graph, plan, demands, "--json").stdout), Model(graph, plan)
    exact = {**model.score(demands), "optimum": model.optimum(demands)}
    for name, value in exact.items():
        assert report[name] == pytest.approx(value, rel=0.002), name
    for name, bound in report["lower_bounds"].items():
        assert exact[name] * 0.995 <= bound <= exact[name] * (1 + 1e-6), name

    routable = model.routable(demands)
    lost = sum(demands.values()) - sum(routable.values())
    assert report["unroutable_mbps"] == pytest.approx(lost)
    loads = sorted(model.utilisation(0, routable).sum(1), reverse=True)
    assert [link["ecmp"] for link in report["hottest"]["ecmp"]] == pytest.approx(loads[:5])
    for row in report["stretch"]["substrates"]:
        assert row["worst"] == pytest.approx(max(
            model.slowest(row["substrate"], *pair) / model.slowest(0, *pair) for pair in routable))
    ecmp, shares = model.spread(demands)
    assert report["load"] == pytest.approx(shares @ model.capacity / (ecmp @ model.capacity))
    joined = [(a, b) for a, b in itertools.combinations(graph, 2)
              if model.next_hops(0, a, b) and model.next_hops(0, b, a)]
    assert report["asymmetric_pairs"] == pytest.approx({
        name: np.mean([not all(model.comes_back(i, *pair) for i in substrates) for pair in joined])
        for name, substrates in (("ecmp", [0]), ("substrates", [1, 2]))})


@pytest.mark.parametrize("seed", range(4))
def test_failures_agree_with_removing_each_link(evaluate, seed):
    graph = awkward_network(seed, size=8)
    plan, demands = random_plan(graph, seed), random_demands(graph, seed)
    failures = json.loads(evaluate(graph, plan, demands, "--json").stdout)["failures"]
    scores, cutting = [], 0
    for broken in each_failure(graph):
        model = Model(broken, plan)
        scores.append(model.score(demands))
        cutting += model.routable(demands) != Model(graph, plan).routable(demands)
    assert (failures["tried"], failures["cutting"]) == (len(scores), cutting)
    for usage in USAGES:
        values = [score[usage] for score in scores]
        assert failures[usage]["mean"] == pytest.approx(np.mean(values), rel=0.01)
        assert failures[usage]["worst"] == pytest.approx(max(values), rel=0.01)


@pytest.mark.parametrize("seed", range(6))
def test_what_if_agrees_with_changing_the_files(evaluate, seed):
    graph, draw = awkward_network(seed), random.Random(seed)
    plan, demands = random_plan(graph, seed), random_demands(graph, seed)
    (a, b, key), (c, d, _) = draw.sample(list(graph.edges(keys=True)), 2)
    source, target = draw.choice(list(demands))
    router = f"r{seed}"
    report = json.loads(evaluate(
        graph, plan, demands, "--json", "--hottest", "all", "--fail-link", f"{a},{b},{key}",
        "--fail-link", f"{d},{c}", "--fail-router", router, "--grow", f"{source},{target}=20",
        "--grow", f"{source},*=2", "--grow", 1.5).stdout)

    keys = {key} | {key for *ends, key in graph.edges(keys=True)
                    if set(ends) == {c, d} or router in ends}
    grown = {pair: mbps * 1.5 * (2 if pair[0] == source else 1)
             * (20 if pair == (source, target) else 1) for pair, mbps in demands.items()}
    broken = without(graph, keys)
    for figures, model, matrix in ((report, Model(broken, plan), grown),
                                   (report["before"], Model(graph, plan), demands)):
        for name, value in {**model.score(matrix), "optimum": model.optimum(matrix)}.items():
            assert figures[name] == pytest.approx(value, rel=0.002), name
        assert figures["unroutable_mbps"] == pytest.approx(
            sum(matrix.values()) - sum(model.routable(matrix).values()))
        assert sorted((row["source"], row["target"], row["key"])
                      for row in figures["hottest"]["ecmp"]) == sorted(model.links)
    assert sorted(link["key"] for link in report["failed_links"]) == sorted(keys)
    assert report["failures"]["shares"]["worst"] == pytest.approx(max(
        Model(worse, plan).spread(grown)[1].max() for worse in each_failure(broken)), rel=1e-5)


@pytest.fixture
def triangle():
    graph = nx.MultiDiGraph()
    for ends in itertools.combinations(["Paris,", "Paris, TX", "Rome"], 2):
        join(graph, *ends)
    graph.add_node("Oslo")
    return graph, {"version": 1, "substrates": [{}]}, {("Paris, TX", "Rome"): 40}


def test_what_if_in_words_and_on_the_map(evaluate, triangle, tmp_path):
    text = evaluate(*triangle, "--fail-link", "Paris, TX,Rome", "--grow", "*,Rome=2",
                    "--svg", tmp_path / "map.svg").stdout
    assert "1 of the links down, and 80 Mbit/s of demand (before: 40), of which 0 finds" in text
    assert ["optimum", "20.0%", "80.0%"] in [line.split()[:3] for line in text.splitlines()]
    assert "Rome to Paris, TX: failed" in (tmp_path / "map.svg").read_text()
    assert ">busiest<" in (tmp_path / "map.svg").read_text()
    assert "of which 40 finds no path" in evaluate(*triangle, "--fail-router", "Rome").stdout


@pytest.mark.parametrize("flag, text, message", [
    ("--fail-link", "Rome", "name two routers"),
    ("--fail-link", "Rome,Bern", 'no router "Bern"'),
    ("--fail-link", "*,Rome", 'no router "*"'),
    ("--fail-link", "Rome,Oslo", "no link between Rome and Oslo"),
    ("--fail-link", "Rome,Paris, TX,k9", "with the key k9"),
    ("--fail-router", "Bern", 'no router "Bern"'),
    ("--grow", "50%", "give a factor"),
    ("--grow", "Rome,Oslo=-1", "give a factor"),
    ("--grow", "Rome,Oslo=2", "no demand from Rome to Oslo"),
])
def test_a_what_if_that_names_nothing_is_refused(evaluate, triangle, flag, text, message):
    error = evaluate(*triangle, flag, text, status=2).stderr
    assert flag in error and message in error


def test_failures_stop_when_the_time_is_up(evaluate):
    graph = awkward_network(1, size=400)
    done = evaluate(graph, random_plan(graph, 1), None, "--failures", "all", "--time", 0.01,
                    "--json")
    failures = json.loads(done.stdout)["failures"]
    assert failures is None or failures["tried"] < 100
    assert "of the 802 link failures; more --time" in done.stderr


def test_a_network_past_the_limit_is_refused(evaluate):
    graph = nx.empty_graph(10002, nx.MultiDiGraph)
    join(graph, 0, 1)
    done = evaluate(graph, {"version": 1, "substrates": [{}]}, None, status=2)
    assert "network.json: 10002 routers" in done.stderr and "10000" in done.stderr


def test_progress_is_shown_on_a_terminal(evaluate, build, tmp_path):
    graph = awkward_network(1)
    assert "evaluating" not in evaluate(graph, random_plan(graph, 1), None).stderr
    screen, terminal = pty.openpty()
    subprocess.run([build / "mcpr", "eval", tmp_path / "network.json", tmp_path / "plan.json"],
                   stdout=subprocess.DEVNULL, stderr=terminal, check=True)
    assert b"\revaluating [#" in os.read(screen, 4096)
    os.close(screen)
    os.close(terminal)


def test_the_text_report_of_a_worked_example(evaluate):
    graph = disjoint_paths([1, 3], [10, 10])
    detour = [("a", "p1r1"), ("p1r1", "p1r2"), ("p1r2", "b")]
    plan = {"version": 1, "substrates": [{}, {"share": 0.25, "links": [
        {"source": a, "target": b, "weight": 1} for a, b in detour]}]}
    text = evaluate(graph, plan, {("a", "b"): 80}, "--failures", 3).stdout
    rows = [line.split() for line in text.splitlines()]
    assert [row[:3] for row in rows[1:5]] == [
        ["ecmp", "80.0%", "1.00x"], ["shares", "60.0%", "1.33x"],
        ["best_split", "40.0%", "2.00x"], ["optimum", "40.0%", "2.00x"]]
    assert ["1", "3.00x", "3.00x"] in rows
    assert "3 of 4 tried" in text


def test_without_demands_the_assumption_is_announced(evaluate):
    graph = awkward_network(1)
    done = evaluate(graph, random_plan(graph, 1), None, "--json")
    assert "gravity" in done.stderr
    assert 0 < json.loads(done.stdout)["best_split"] < json.loads(done.stdout)["ecmp"]


def test_a_plan_for_another_network_is_refused(evaluate):
    done = evaluate(disjoint_paths([2], [1]), random_plan(awkward_network(1), 1), None, status=2)
    assert "plan.json: substrate 1: the network has no node" in done.stderr


def routers_on(path):
    panel = ElementTree.parse(path).getroot().find(SVG + "g")
    return {dot.findtext(SVG + "title"): (float(dot.get("cx")), float(dot.get("cy")))
            for dot in panel.iter(SVG + "circle")}


def test_the_map_keeps_names_as_text_and_routers_apart(evaluate, tmp_path):
    graph = awkward_network(2)
    graph.add_node("<script>&\"']]>\uffff")
    evaluate(graph, random_plan(graph, 2), None, "--svg", tmp_path / "map.svg")
    routers = routers_on(tmp_path / "map.svg")
    assert set(routers) == {name.replace("\uffff", "?") for name in graph}
    assert len(set(routers.values())) == len(graph)


def test_the_map_follows_coordinates(evaluate, tmp_path):
    graph = disjoint_paths([2, 2], [1, 1])
    for name, (north, east) in {"a": (50, 0), "b": (50, 20), "p0r1": (60, 10)}.items():
        graph.nodes[name].update(latitude=north, longitude=east)
    evaluate(graph, random_plan(graph, 1), None, "--svg", tmp_path / "map.svg")
    routers = routers_on(tmp_path / "map.svg")
    assert routers["a"][0] < routers["p0r1"][0] < routers["b"][0]
    assert routers["p0r1"][1] < routers["a"][1]
    assert len(set(routers.values())) == 4
