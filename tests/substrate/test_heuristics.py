"""The MCPR paper's heuristics and its evaluation, against NetworkX and plain Python."""
import csv
import itertools
import json
import math
import random
import statistics
import subprocess
import sys
from collections import Counter
from pathlib import Path
from xml.etree import ElementTree

import networkx as nx
import pytest

DRIVER = Path(__file__).parents[2] / "bench" / "mcpr_paper.py"


@pytest.fixture
def run(mcpr, tmp_path):
    """What a command prints as JSON for a NetworkX graph."""
    def run(command, graph, *arguments):
        path = tmp_path / "network.json"
        path.write_text(json.dumps(nx.node_link_data(graph)))
        return json.loads(mcpr(command, path, "--json", *arguments).stdout)
    return run


def sample(seed, nodes=20, links=40):
    """Connected, with metrics so varied that every shortest path is the only one."""
    rng = random.Random(seed)
    graph = nx.path_graph([f"r{i:02}" for i in range(nodes)])
    while graph.number_of_edges() < links:
        graph.add_edge(*rng.sample(list(graph), 2))
    for link in graph.edges.values():
        link.update(metric=rng.randrange(10**5, 10**6), bandwidth=rng.choice([10, 40, 100]))
    for node in graph.nodes.values():
        node.update(latitude=rng.uniform(-60, 60), longitude=rng.uniform(-170, 170),
                    population=rng.randrange(10**4, 10**6))
    return graph


def pair(link):
    return tuple(sorted(link[:2]))


def removed(graph, plan):
    return [set(map(pair, graph.edges)) - {pair((link["source"], link["target"]))
                                           for link in substrate["links"]}
            for substrate in plan["substrates"][1:]]


def edge_closeness(graph):
    lines = nx.line_graph(graph)
    for a, b, link in lines.edges(data=True):
        link["metric"] = graph.edges[a]["metric"] + graph.edges[b]["metric"]
    return nx.closeness_centrality(lines, distance="metric")


SCORES = {
    "ndc": lambda graph: dict(graph.degree),
    "nbc": lambda graph: nx.betweenness_centrality(graph, weight="metric"),
    "ncc": lambda graph: nx.closeness_centrality(graph, distance="metric"),
    "hcc": lambda graph: nx.harmonic_centrality(graph, distance="metric"),
    "evc": lambda graph: nx.eigenvector_centrality(graph, max_iter=10000, tol=1e-14),
    "prc": lambda graph: nx.pagerank(graph, max_iter=1000, tol=1e-14),
    "ebc": lambda graph: nx.edge_betweenness_centrality(graph, weight="metric"),
    "ecc": edge_closeness,
}


def ranking(scores):
    scores = {pair(item) if isinstance(item, tuple) else item: value
              for item, value in scores.items()}
    top = max(scores.values())
    return sorted(scores, key=lambda item: (-round(scores[item] / top, 9), item))


def links_of(graph, items):
    return set(items) if isinstance(items[0], tuple) else set(map(pair, graph.edges(items)))


@pytest.mark.parametrize("method", SCORES)
@pytest.mark.parametrize("island", [False, True])
def test_rankings_agree_with_networkx(run, method, island):
    graph = sample(1)
    if island:
        nx.add_path(graph, "xyz", metric=1000)
    ranked = ranking(SCORES[method](graph))
    plan = run("plan", graph, "--method", method, "--removal", "individual", "-k", len(ranked) + 1)
    assert removed(graph, plan) == [links_of(graph, [item]) for item in ranked]


@pytest.mark.parametrize("method", ["ebc", "nbc"])
def test_blocks_and_buckets(run, method):
    graph = sample(2)
    ranked = ranking(SCORES[method](graph))
    size = len(ranked) * 15 // 100
    dealt = [item for place in range(size) for item in ranked[place::size]]
    for removal, order in ("block", ranked), ("bucket", dealt):
        groups = [links_of(graph, order[i:i + size]) for i in range(0, len(order), size)]
        expected = (groups * 2)[:9]
        options = "--method", method, "--removal", removal, "--percent", 15, "-k", 10
        assert removed(graph, run("plan", graph, *options)) == expected
        assert removed(graph, run("plan", graph, *options, "--cumulative")) == list(
            itertools.accumulate(expected, set.union))


@pytest.mark.parametrize("method", ["ebc", "nbc"])
def test_a_region_grows_breadth_first(run, method):
    graph = sample(3)
    ranked = ranking(SCORES[method](graph))
    adjacent = nx.relabel_nodes(nx.line_graph(graph), pair) if method == "ebc" else graph
    plan = run("plan", graph, "--method", method, "--removal", "region", "--percent", 30, "-k", 5)
    for centre, links in zip(ranked, removed(graph, plan)):
        region = sorted(ranked, key=nx.shortest_path_length(adjacent, centre).get)
        assert links == links_of(graph, region[:len(ranked) * 3 // 10])


def without(graph, links):
    return nx.restricted_view(graph, [], links)


def paths(graph):
    return {(source, target): path
            for source, tree in nx.all_pairs_dijkstra_path(graph, weight="metric")
            for target, path in tree.items() if source != target}


def test_highest_flow_follows_the_load_so_far(run, tmp_path):
    graph, rng = sample(4), random.Random(4)
    demands = {ends: rng.random() for ends in rng.sample(sorted(paths(graph)), 150)}
    rows = [f"{a},{b},{mbps}\n" for (a, b), mbps in demands.items()]
    for name, part in ("one", rows[:70]), ("two", rows[70:]):
        (tmp_path / name).write_text("source,target,demand\n" + "".join(part))
    plan = run("plan", graph, "--method", "hf", "-k", 6, "--percent", 10,
               "--demands", tmp_path / "one", "--demands", tmp_path / "two")
    load, gone = Counter(), set()
    for links in removed(graph, plan):
        for ends, path in paths(without(graph, gone)).items():
            for link in itertools.pairwise(path):
                load[pair(link)] += demands.get(ends, 0) / graph.edges[link]["bandwidth"]
        gone = set(ranking(load)[:4])
        assert links == gone


@pytest.mark.parametrize("method", [*SCORES, "hf", "rn", "random"])
def test_ties_do_not_depend_on_the_order_of_the_file(run, method):
    links = [(end, middle) for end in "az" for middle in "mnop"]
    plans = [run("plan", nx.Graph(order), "--method", method) for order in (links, links[::-1])]
    assert plans[0] == plans[1]
    if method in ("ebc", "ecc", "hf"):
        assert [len(substrate["links"]) for substrate in plans[0]["substrates"][1:]] == [14] * 3


def test_the_seed_chooses_the_random_routers(run):
    one, two = (run("plan", sample(5), "--method", "rn", "--seed", seed) for seed in (1, 2))
    assert one != two
    assert one["substrates"][1]["links"] != one["substrates"][2]["links"]


def test_keys_are_named_only_where_parallel_links_differ(run):
    graph = nx.MultiDiGraph([("a", "b"), ("a", "b"), ("b", "c"), ("b", "c", {"metric": 5})])
    assert run("plan", graph, "--method", "copies")["substrates"][1]["links"] == [
        {"source": "a", "target": "b", "weight": 10},
        {"source": "b", "target": "c", "key": "0", "weight": 10},
        {"source": "b", "target": "c", "key": "1", "weight": 5}]


def test_legacy_and_small_routers_are_only_last_hops(run):
    graph = nx.complete_graph("abcd")
    graph.nodes["a"]["legacy"], graph.nodes["b"]["cores"] = True, 2

    def ends(end, *options):
        plan = run("plan", graph, "--method", "random", "-k", 3, *options)
        return [{link[end] for link in substrate["links"]} for substrate in plan["substrates"][1:]]
    assert ends("source") == [set("bcd")] * 2
    assert ends("source", "--pes") == [set("bcd"), set("cd")]
    assert ends("target", "--pes") == [set("abcd")] * 2


@pytest.mark.parametrize("options, message", [
    ("--method best", "there are:"), ("-k 65", "from 1 to 64"),
    ("--method ebc --percent 0", "above 0"), ("--method hf --removal region", "only blocks"),
    ("--removal all", "not block, bucket"), ("--method random --cumulative", "removes nothing"),
])
def test_bad_options(mcpr, options, message):
    assert message in mcpr("plan", "unread", *options.split(), status=2).stderr


def test_random_weights_warn_of_a_bound_that_they_ignore(mcpr, tmp_path):
    (tmp_path / "net.json").write_text(
        '{"nodes": [{"id": "a"}, {"id": "b"}], "links": [{"source": "a", "target": "b"}]}')
    assert "ignores the bound" in mcpr("plan", tmp_path / "net.json", "--method", "random",
                                       "--max-stretch", 2, "-o", tmp_path / "plan.json").stderr


def gravity(graph, source, target):
    def point(node):
        north, east = math.radians(node["latitude"]), math.radians(node["longitude"])
        return math.cos(north) * math.cos(east), math.cos(north) * math.sin(east), math.sin(north)
    a, b = graph.nodes[source], graph.nodes[target]
    return a["population"] * b["population"] / math.asin(math.dist(point(a), point(b)) / 2) ** 2


def share(flows, spare, sharing):
    """Takes the rates out of `spare`; flows are demands by path."""
    rates = dict.fromkeys(flows, 0)
    while True:
        rising = {path: list(itertools.pairwise(path)) for path in flows
                  if sharing == "blind" or min(map(spare.get, itertools.pairwise(path))) > 1e-10}
        load = Counter()
        for path, links in rising.items():
            load.update(dict.fromkeys(links, flows[path]))
        level = {link: spare[link] / load[link] for link in load}
        for path, links in rising.items():
            rate = flows[path] * min(map(level.get, level if sharing == "max_min" else links))
            rates[path] += rate
            for link in links:
                spare[link] -= rate
        if sharing != "max_min" or not rising:
            return rates


def throughput(graph, gone, sharing="one_pass", passed=lambda path: 1):
    spare = nx.get_edge_attributes(graph.to_directed(), "bandwidth")
    total = 0
    for links in gone:
        flows = {tuple(path): gravity(graph, *ends)
                 for ends, path in paths(without(graph, links)).items()}
        total += sum(rate * passed(path) for path, rate in share(flows, spare, sharing).items())
    return total


EBC = "--method", "ebc", "-k", 5, "--percent", 10


@pytest.fixture
def small(run):
    graph = sample(6, nodes=10, links=18)
    return graph, [set(), *removed(graph, run("plan", graph, *EBC))]


def test_speedup_degrees_and_evenness(run, small):
    graph, gone = small
    uses = Counter(dict.fromkeys(graph.to_directed().edges, 0))
    for i, row in enumerate(run("speedup", graph, *EBC)["substrates"]):
        for sharing in "one_pass", "max_min", "blind":
            total = throughput(graph, gone[:i + 1], sharing)
            assert row["mbps"][sharing] == pytest.approx(total)
            assert row["speedup"][sharing] == pytest.approx(
                total / throughput(graph, gone[:1], sharing))
        substrate = without(graph, gone[i])
        degrees = [2 * degree for _, degree in substrate.degree if degree]
        for path in paths(substrate).values():
            uses.update(itertools.pairwise(path))
        assert row["mean_degree"] == pytest.approx(statistics.mean(degrees))
        assert row["max_degree"] == max(degrees)
        assert row["unevenness"] == max(uses.values()) - min(uses.values())


def test_unequal_cores(run, small):
    graph, gone = small
    by_population = sorted(graph, key=lambda node: graph.nodes[node]["population"])
    cores = {node: 2 << i // 2 for i, node in enumerate(by_population)}

    def measured(model):
        return run("speedup", graph, *EBC, "--cores", model)["substrates"][-1]["mbps"]["one_pass"]
    for model, combine in ("dlm-p", math.prod), ("dlm-a", statistics.mean), (
            "dlm-h", statistics.harmonic_mean):
        assert measured(model) == pytest.approx(throughput(
            graph, gone, passed=lambda path: combine([min(cores[node] / 5, 1) for node in path])))
    assert measured("pes") == pytest.approx(throughput(graph, [
        links | set(graph.edges(node for node in graph if cores[node] <= i))
        for i, links in enumerate(gone)]))


def test_single_failures(run, small):
    graph, gone = small
    row = run("speedup", graph, *EBC, "--failures")["substrates"][2]
    whole = throughput(graph, gone[:3])
    for kind, failures in (("link", [{link} for link in graph.edges]),
                           ("router", [set(graph.edges(node)) for node in graph])):
        losses = [100 - 100 * throughput(graph, [links | failed for links in gone[:3]]) / whole
                  for failed in failures]
        assert row[f"{kind}_loss"]["one_pass"] == pytest.approx(statistics.mean(losses))
        assert row[f"worst_{kind}_loss"]["one_pass"] == pytest.approx(max(losses))


def test_the_papers_first_figure_doubles_the_throughput(mcpr, tmp_path):
    network, demands, plan = (tmp_path / name for name in ("network", "demands", "plan"))
    network.write_text("source,target,metric,bandwidth\n1,3,1,5\n3,4,1,5\n1,2,2,5\n2,4,2,5\n")
    demands.write_text("source,target,demand\n1,4,1\n")
    links = [{"source": 1, "target": 2, "weight": 1}, {"source": 2, "target": 4, "weight": 1}]
    plan.write_text(json.dumps({"version": 1, "substrates": [{}, {"links": links}]}), "utf-16")
    command = "speedup", network, plan, "--demands", demands, "--json"
    assert [row["mbps"]["max_min"] for row in json.loads(mcpr(*command).stdout)["substrates"]] == [
        5, 10]
    network.write_text("source,target\n1,2\n1,4\n")
    assert "substrate 1: the network has no link from 2 to 4" in mcpr(*command, status=2).stderr


def test_the_driver_writes_every_table_and_plot(build, tmp_path):
    graph = sample(7, nodes=8, links=13)
    folder = tmp_path / "3967"
    folder.mkdir()
    nx.write_edgelist(graph, folder / "weights.intra", data=["metric"])
    (folder / "sites.csv").write_text("router,latitude,longitude,population\n" + "".join(
        f"{name},{','.join(map(str, node.values()))}\n" for name, node in graph.nodes.items()))
    subprocess.run([sys.executable, DRIVER, tmp_path, "-o", tmp_path, "--networks", "Exodus",
                    "--mcpr", build / "mcpr"], check=True)
    for number in range(2, 8):
        assert ElementTree.parse(tmp_path / f"figure{number}.svg").getroot().tag.endswith("svg")
        assert "copies" in (tmp_path / f"figure{number}.csv").read_text()
    *heuristics, control = csv.DictReader((tmp_path / "table4.csv").read_text().splitlines())
    assert float(control["max_min"]) == 1 < float(control["one_pass"])
    assert [row["paper"] for row in heuristics] == ["1.42", "1.4", "1.45", "1.37"]
