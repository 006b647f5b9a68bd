"""mcpr path, as a user calls it."""
import json
import random

import networkx
import pytest

LINKS = [  # source, target, cost, delay, bandwidth, loss
    ("a", "b", 1, 10, 100, 0.1), ("b", "d", 1, 10, 100, 0.1),
    ("a", "c", 2, 0.1, 10, 0), ("c", "d", 3, 0.2, 1000, 0),
    ("a", "d", 9, 5, 50, 0.5), ("d", "Paris, TX", 1, 1, 100, 0),
]


def write_network(path, links, **flags):
    nodes = {link[end] for link in links for end in ("source", "target")} | {"island"}
    path.write_text(json.dumps({"directed": True, "nodes": [{"id": node} for node in nodes],
                                "links": links, **flags}))
    return path


@pytest.fixture
def network(tmp_path):
    keys = "source", "target", "cost", "delay", "bandwidth", "loss"
    return write_network(tmp_path / "network.json", [dict(zip(keys, link)) for link in LINKS])


@pytest.fixture
def ask(mcpr, network):
    def run(options, to="d", status=0):
        done = mcpr("path", network, "--from", "a", "--to", to, *options.split(), "--json",
                    status=status)
        return json.loads(done.stdout)
    return run


def routes(answer):
    return ["".join(path["nodes"]) for path in answer["paths"]]


def test_the_answer_has_the_metrics_that_were_named(ask):
    assert ask("--minimize cost --max delay=0.3") == {
        "paths": [{"nodes": ["a", "c", "d"], "metrics": {"cost": 5, "delay": 0.3}}],
        "status": "optimal"}
    assert ask("--minimize cost --show loss,bandwidth,hops")["paths"][0]["metrics"] == {
        "cost": 2, "loss": 0.19, "bandwidth": 100, "hops": 2}


@pytest.mark.parametrize("options, expected", [
    ("--minimize hops", ["ad"]),
    ("--minimize cost --max loss=0.19", ["abd"]),
    ("--minimize cost --max loss=0.189", ["acd"]),
    ("--minimize delay --min bandwidth=50", ["ad"]),
    ("--maximize bandwidth", ["abd"]),
    ("--maximize bandwidth --max delay=10", ["ad"]),
    ("--minimize cost -k 5", ["abd", "acd", "ad"]),
    ("--minimize cost -k 5 --max cost=5", ["abd", "acd"]),
    ("--pareto cost,delay", ["abd", "acd"]),
    ("--pareto cost,delay,bandwidth", ["abd", "acd", "ad"]),
    ("--pareto cost,delay --min bandwidth=20 --algorithm bmt", ["abd", "ad"]),
])
def test_questions(ask, options, expected):
    assert routes(ask(options)) == expected


def test_targets_may_have_commas_in_their_names(ask):
    assert routes(ask("--minimize cost", to="Paris, TX,island")) == ["abdParis, TX"]
    assert routes(ask("--pareto cost,delay --to b", to="island, Paris, TX")) == [
        "ab", "acdParis, TX"]


def test_the_source_may_be_a_target(ask):
    assert ask("--minimize cost --min bandwidth=5", to="a")["paths"] == [
        {"nodes": ["a"], "metrics": {"cost": 0, "bandwidth": None}}]


def test_no_path_differs_from_giving_up(ask):
    none = {"paths": [], "status": "infeasible"}
    assert ask("--minimize cost --max delay=0.2", status=1) == none
    assert ask("--pareto cost,delay", to="island", status=1) == none
    assert ask("--minimize cost --max delay=6 --max hops=1")["status"] == "optimal"
    assert ask("--minimize cost --max delay=6 --max cost=6 --min bandwidth=20 --algorithm ldp",
               status=1)["status"] == "gave-up"


def test_a_heuristic_reports_its_gap(ask):
    answer = ask("--minimize cost --max delay=10 --algorithm fb")
    assert (answer["status"], answer["lower_bound"], answer["gap"]) == ("feasible", 2, 0.6)


def test_every_listed_algorithm_answers(mcpr, ask):
    algorithms = json.loads(mcpr("path", "--list", "--json").stdout)["algorithms"]
    assert len(algorithms) == 37
    for algorithm in algorithms:
        question = "--pareto hops,delay" if "pareto" in algorithm["solves"] else "--minimize hops"
        name = ":".join(filter(None, [algorithm["name"], ",".join(algorithm["parameters"])]))
        assert routes(ask(f"{question} --max delay=1 --algorithm {name}")) == ["acd"]
    for name in "A*Prune", "H_MCOP", "SSR+DCCR:L=2,k=5", "IDA*_MCSP", "FringeMCSP":
        assert routes(ask(f"--minimize cost --max delay=1 --algorithm {name}")) == ["acd"]


def test_parallel_links_are_told_apart(mcpr, tmp_path):
    links = [{"source": "a", "target": "b", "key": key, "cost": cost, "delay": 3 - cost}
             for key, cost in [("slow", 1), ("fast", 2)]]
    path = write_network(tmp_path / "parallel.json", links, multigraph=True)
    question = "path", path, "--from", "a", "--to", "b", "--pareto", "cost,delay"
    answer = json.loads(mcpr(*question, "--json").stdout)
    assert [path["keys"] for path in answer["paths"]] == [["slow"], ["fast"]]
    assert [line.split() for line in mcpr(*question).stdout.splitlines()] == [
        ["COST", "DELAY", "ROUTE"],
        ["1", "2", "a", ">[slow]", "b"],
        ["2", "1", "a", ">[fast]", "b"]]


@pytest.mark.parametrize("options, cause", [
    ("--minimize cost --to nowhere", 'no router "nowhere"'),
    ("--minimize price", "the metrics are hops, "),
    ("--minimize cost --max delay=-1", "less than 0"),
    ("--minimize cost --max delay=soon", "not a number"),
    ("--minimize cost --max delay=nan", "not a number"),
    ("--minimize cost --max delay", "METRIC=NUMBER"),
    ("--minimize cost --max delay=1 --max delay=2", "given twice"),
    ("--minimize cost --max loss=5", "from 0 to 1"),
    ("--minimize cost --max bandwidth=5", "only a lower limit"),
    ("--minimize cost --min delay=5", "only an upper limit"),
    ("--minimize bandwidth", "use maximize"),
    ("--minimize cost --pareto cost,delay", "only one of"),
    ("--pareto cost,cost", "named twice"),
    ("--pareto cost,delay -k 2", "one objective"),
    ("--minimize cost -k 1.5", "whole number"),
    ("--max delay=1", "what makes a path best"),
    ("--minimize cost --algorithm magic", 'no algorithm "magic"'),
    ("--minimize cost --algorithm klarac:k=0", "less than 1"),
    ("--minimize cost --algorithm klarac:j=1", "it has k"),
    ("--minimize cost --algorithm bmt", "Pareto sets only"),
    ("--pareto cost,delay --algorithm larac", "does not find Pareto sets"),
    ("--minimize cost --max delay=1 --max loss=1 --algorithm larac", "only one upper limit"),
    ("--minimize cost --max delay=1 --algorithm ibf", "only hops"),
    ("--minimize cost -k 2 --algorithm cbf", "one path only"),
])
def test_bad_questions_are_refused_with_the_cause(mcpr, network, options, cause):
    done = mcpr("path", network, "--from", "a", "--to", "d", *options.split(), status=2)
    assert cause in done.stderr and not done.stdout


@pytest.mark.parametrize("value", [-1, "dear", None])
def test_a_bad_value_names_its_link(mcpr, tmp_path, value):
    path = write_network(tmp_path / "bad.json", [{"source": "a", "target": "b", "price": 1},
                                                 {"source": "b", "target": "c", "price": value}])
    question = "path", path, "--from", "a", "--to", "c", "--minimize", "price", "--json"
    assert "from b to c" in mcpr(*question, status=2).stderr
    if value is None:
        answer = json.loads(mcpr(*question, "--assume", "price=4").stdout)
        assert answer["paths"][0]["metrics"] == {"price": 5}


@pytest.mark.parametrize("encode", [
    lambda queries: json.dumps(queries).encode("utf-16"),
    lambda queries: "\r\n\r\n".join(map(json.dumps, queries)).encode("utf-8-sig"),
])
def test_a_batch_takes_its_defaults_from_the_options(mcpr, network, tmp_path, encode):
    batch = tmp_path / "queries"
    batch.write_bytes(encode([{"to": "d"}, {"to": ["d"], "max": {"delay": 1}}, {"to": "island"},
                              {"from": "c", "to": "d", "pareto": ["cost", "delay"]}]))
    question = "path", network, "--batch", batch, "--from", "a", "--minimize", "cost"
    results = json.loads(mcpr(*question, "--json", status=1).stdout)["results"]
    assert [routes(answer) for answer in results] == [["abd"], ["acd"], [], ["cd"]]
    assert mcpr(*question, status=1).stdout.splitlines()[3].split()[:2] == ["3", "infeasible"]


def test_a_fault_in_a_batch_names_its_line(mcpr, network, tmp_path):
    batch = tmp_path / "queries"
    for line, cause in [('{"too": "d"}', 'a query has no key "too"'),
                        ('{"to": ', "not valid JSON")]:
        batch.write_text('{"to": "d"}\n\n' + line)
        done = mcpr("path", network, "--batch", batch, "--from", "a", "--minimize", "cost",
                    status=2)
        assert f"queries:3: {cause}" in done.stderr


def test_rocketfuel_against_networkx(mcpr, data, tmp_path):
    path = data / "repetita/rf1755.graph"
    document = json.loads(mcpr("convert", path).stdout)
    graph = networkx.DiGraph((link["source"], link["target"], link) for link in document["links"])
    draw = random.Random(1)
    queries, expected = [], []
    while len(queries) < 30:
        source, target = draw.sample(sorted(graph), 2)
        limit = networkx.dijkstra_path_length(graph, source, target, "delay") + 2
        queries.append({"from": source, "to": [target], "max": {"delay": limit}})
        expected.append(next(
            networkx.path_weight(graph, nodes, "metric")
            for nodes in networkx.shortest_simple_paths(graph, source, target, "metric")
            if networkx.path_weight(graph, nodes, "delay") <= limit))
    (tmp_path / "queries").write_text(json.dumps(queries))
    done = mcpr("path", path, "--batch", tmp_path / "queries", "--minimize", "metric", "--json")
    assert [answer["paths"][0]["metrics"]["metric"]
            for answer in json.loads(done.stdout)["results"]] == expected


def test_either_spelling_works_and_a_slip_gets_a_suggestion(mcpr, tmp_path):
    network = tmp_path / "net.csv"
    network.write_text("source,target,delay\na,b,9\na,c,1\nc,b,1\n")
    for flag in "--minimise", "--minimize", "--minim":
        done = mcpr("path", network, "--from", "a", "--to", "b", flag, "delay")
        assert "a > c > b" in done.stdout
    mcpr("plan", network, "--method", "optimize", "--time", 0.05)
    assert "did you mean --demands?" in mcpr("plan", network, "--demnads=x", status=2).stderr
    assert 'did you mean "plan"?' in mcpr("pln", status=2).stderr
    assert "did you mean" not in mcpr("plan", network, "--elephant", status=2).stderr
