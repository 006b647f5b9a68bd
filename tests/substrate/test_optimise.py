"""mcpr plan's default method, judged by a model that shares no code with it."""
import itertools
import json
import os
import pty
import subprocess

import networkx as nx
import pytest
from routing_model import awkward_network, disjoint_paths, join, random_demands, write_network


@pytest.mark.parametrize("matrices", [[], [{("a", "b"): 50, ("b", "a"): 50}]],
                         ids=["no-demands", "demands"])
@pytest.mark.parametrize("hops, metrics", [
    ([2] * 4, [10] * 4), ([2] * 4, [10, 20, 20, 20]), ([2] * 4, [10, 20, 30, 1000]),
    ([3] * 4, [10] * 4), ([3] * 4, [10, 11, 11, 11]), ([1] * 4, [10] * 4),
    ([1, 2, 3, 4], [10] * 4), ([1, 2, 2, 2], [10] * 4), ([4] * 4, [20, 20, 10, 20]),
])
def test_each_subflow_gets_a_path_of_its_own(plan, hops, metrics, matrices):
    graph = disjoint_paths(hops, metrics)
    for seed in range(2):
        model, _ = plan(graph, matrices, "-k", 4, "--seed", seed, steps=40000)
        for pair in (("a", "b"), ("b", "a")):
            paths = [{tuple(path) for path, _ in model.paths(i, *pair)} for i in range(4)]
            assert [len(choices) for choices in paths[1:]] == [1, 1, 1]
            assert len(set.union(*paths[1:])) == 3
            assert len(set.union(*paths)) == 4


@pytest.mark.parametrize("spread", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_the_report_is_true_and_the_bound_holds(plan, seed, spread):
    graph = awkward_network(seed)
    demands = random_demands(graph, seed)
    model, report = plan(graph, [demands], "-k", 2 + seed % 3, *["--spread"] * spread)
    score, optimum = model.score(demands), model.optimum(demands)
    reached = score["shares" if spread else "best_split"]
    assert report["ecmp"] == pytest.approx(score["ecmp"], rel=1e-5)
    assert report["utilisation"] == pytest.approx(reached, rel=0.005)
    assert reached <= score["ecmp"] * (1 + 1e-6)
    assert optimum * 0.995 <= report["lower_bound"] <= optimum * (1 + 1e-6)


def test_equal_cost_paths_serve_when_substrates_are_few(plan):
    demands = {("a", "b"): 100}
    model, report = plan(disjoint_paths([2] * 4, [10, 20, 30, 40]), [demands], "-k", 2)
    assert model.score(demands)["best_split"] == pytest.approx(0.25)
    assert report["gap"] < 0.003


def test_shares_follow_capacity(plan, tmp_path):
    graph = nx.MultiDiGraph()
    join(graph, "a", "b", bandwidth=100)
    join(graph, "a", "b", bandwidth=300, metric=20)
    model, _ = plan(graph, [{("a", "b"): 100}], "-k", 2, "--spread")
    assert model.score({("a", "b"): 100})["shares"] == pytest.approx(0.25, rel=0.003)
    assert json.loads((tmp_path / "plan.json").read_text())["spread"] is True


def test_the_shorter_of_two_equally_good_detours_is_taken(plan):
    graph = disjoint_paths([2, 2, 2], [10, 50, 20])
    join(graph, "s", "a", bandwidth=10)
    for seed in range(3):
        model, _ = plan(graph, [{("s", "b"): 5}], "-k", 2, "--seed", seed)
        assert [[link[1] for link in path] for path, _ in model.paths(1, "s", "b")] == [
            ["a", "p2r1", "b"]]


@pytest.mark.parametrize("spread", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_several_matrices_are_served_and_none_is_harmed(plan, seed, spread):
    graph = awkward_network(seed + 10)
    matrices = [random_demands(graph, seed + i) for i in range(3)]
    model, report = plan(graph, matrices, *["--spread"] * spread)
    scores = [model.score(matrix) for matrix in matrices]
    usage = "shares" if spread else "best_split"
    assert report["utilisation"] == pytest.approx(max(s[usage] for s in scores), rel=0.005)
    assert report["utilisation"] < 0.95 * report["ecmp"]
    assert all(score[usage] <= score["ecmp"] * (1 + 1e-6) for score in scores)
    assert report["lower_bound"] == pytest.approx(max(map(model.optimum, matrices)), rel=0.005)


@pytest.mark.parametrize("bound", [1, 1.3, 2])
@pytest.mark.parametrize("seed", range(4))
def test_stretch_is_bounded(plan, seed, bound):
    graph = awkward_network(seed + 20)
    demands = random_demands(graph, seed)
    pairs = demands if seed % 2 else dict.fromkeys(itertools.permutations(graph, 2))
    model, _ = plan(graph, [demands] * (seed % 2), "--max-stretch", bound)
    stretches = [model.slowest(i, *pair) / model.slowest(0, *pair)
                 for pair in model.routable(pairs) for i in (1, 2, 3)]
    assert max(stretches) <= bound + 1e-6
    assert bound < 2 or max(stretches) > 1


def test_legacy_routers_carry_no_substrate(plan, tmp_path):
    graph = disjoint_paths([2] * 3, [10, 20, 30])
    graph.nodes["p1r1"]["legacy"] = 1
    _, report = plan(graph, [{("a", "b"): 100}])
    assert report["utilisation"] == pytest.approx(0.5, rel=0.003)
    for substrate in json.loads((tmp_path / "plan.json").read_text())["substrates"][1:]:
        assert "p1r1" not in {link["source"] for link in substrate["links"]}
        assert "p1r1" in {link["target"] for link in substrate["links"]}


@pytest.mark.parametrize("options", [[], ["--spread"]])
def test_a_seed_and_steps_decide_the_plan_on_any_number_of_cores(plan, options):
    graph = awkward_network(3, size=25)
    matrices = [random_demands(graph, 3)]
    one_core = {"preexec_fn": lambda: os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])}
    first, _ = plan(graph, matrices, "--seed", 7, *options)
    again, _ = plan(graph, matrices, "--seed", 7, *options, **one_core)
    other, _ = plan(graph, matrices, "--seed", 8, *options)
    assert (first.weights, first.shares) == (again.weights, again.shares)
    assert first.weights != other.weights


def test_the_search_stops_when_it_has_nothing_to_gain(plan):
    _, report = plan(disjoint_paths([2] * 4, [10, 20, 20, 20]), [{("a", "b"): 1}], steps=10**7)
    assert report["gap"] < 0.003
    assert report["steps"] < 10**5


@pytest.mark.parametrize("k", [1, 2, 64])
@pytest.mark.parametrize("options", [[], ["--spread"]])
def test_tiny_networks(plan, k, options):
    graph = nx.MultiDiGraph()
    graph.add_node("alone")
    join(graph, "a", "b", both_ways=False, metric=2**24 - 2)
    for matrices in ([], [{("b", "a"): 1}], [{("a", "b"): 50, ("a", "alone"): 1}]):
        model, report = plan(graph, matrices, "-k", k, *options)
        assert len(model.weights) == k
    assert report["utilisation"] == pytest.approx(0.5)


def test_a_progress_bar_is_drawn_only_on_a_terminal(mcpr, build, tmp_path):
    network = write_network(tmp_path / "network.json", awkward_network(1))
    arguments = ["plan", network, "--steps", "500", "-o", tmp_path / "plan.json"]
    assert "%" not in mcpr(*arguments).stderr
    screen, terminal = pty.openpty()
    subprocess.run([build / "mcpr", *arguments], stdout=terminal, stderr=terminal, check=True)
    assert b"\rplanning [#" in os.read(screen, 4096)
    os.close(screen)
    os.close(terminal)


@pytest.mark.parametrize("option, value", [("--time", 0), ("--steps", "many"),
                                           ("--max-stretch", 0.5)])
def test_bad_budgets_are_refused(mcpr, option, value):
    assert option in mcpr("plan", "network.json", option, value, status=2).stderr


@pytest.mark.parametrize("name, optimum", [("rf1755", 0.760689), ("rf3967", 0.678790)])
def test_four_substrates_reach_the_optimum_of_real_networks(mcpr, data, tmp_path, name, optimum):
    graph, demands = (data / "repetita" / f"{name}.{kind}" for kind in ("graph", "demands"))
    mcpr("plan", graph, "--demands", demands, "--steps", 4000, "-o", tmp_path / "plan.json")
    report = json.loads(mcpr("eval", graph, tmp_path / "plan.json", "--demands", demands,
                             "--failures", 0, "--json").stdout)
    assert report["optimum"] == pytest.approx(optimum, rel=0.001)
    assert optimum / report["best_split"] >= 0.99


def test_too_many_routes_are_refused(mcpr, tmp_path):
    network = write_network(tmp_path / "network.json", disjoint_paths([1000] * 2, [1] * 2))
    done = mcpr("plan", network, "-k", 64, "--max-stretch", 2, status=2)
    assert "limit of 150000000 routes" in done.stderr
