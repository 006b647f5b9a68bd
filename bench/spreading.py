#!/usr/bin/python3
"""Reproduces the table of spread plans in docs/planning.md.

It plans with `--spread` for seeded random networks of several families, or for a folder of
REPETITA instances, and scores each plan on the given demands, on demands that are each scaled by
0.5 to 1.5, and after every single link failure. The exit status is 1 if a target is missed.
"""
import argparse
import itertools
import json
import math
import random
import statistics
import subprocess
import sys
import tempfile
from dataclasses import astuple, dataclass, replace
from pathlib import Path
from typing import Any, Callable

import networkx as nx

Places = list[tuple[float, float]]
Family = Callable[[Places, random.Random], nx.Graph]
SIZES = (12, 20, 30, 48)
DRAWS = 5  # of scaled demands, for each plan


def mesh(places: Places, draw: random.Random) -> nx.Graph:
    """Each router joins two or three of the nearest that came before it."""
    graph = nx.Graph()
    for node in range(1, len(places)):
        nearest = sorted(range(node), key=lambda other: math.dist(places[node], places[other]))
        graph.add_edges_from((node, other) for other in nearest[:draw.choice((2, 2, 3))])
    return graph


def hubs(places: Places, draw: random.Random) -> nx.Graph:
    return nx.barabasi_albert_graph(len(places), 2, draw)


def ring(places: Places, draw: random.Random) -> nx.Graph:
    """A ring with half as many chords as routers."""
    graph = nx.cycle_graph(len(places))
    graph.add_edges_from(draw.sample(range(len(places)), 2) for _ in range(len(places) // 2))
    return graph


def grid(places: Places, draw: random.Random) -> nx.Graph:
    """All metrics are equal, so ECMP has many paths."""
    rows = math.isqrt(len(places))
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(rows, len(places) // rows))
    nx.set_edge_attributes(graph, 10, "metric")
    return graph


def mixed(places: Places, draw: random.Random) -> nx.Graph:
    """Slow links with high metrics among fast ones: a detour over them can overload them."""
    graph = mesh(places, draw)
    for *_, values in graph.edges(data=True):
        values["gbps"] = draw.choice((1, 10, 10, 40))
        values["metric"] = 40 // values["gbps"]
    return graph


FAMILIES: list[Family] = [mesh, hubs, ring, grid, mixed]


def write_instance(path: Path, family: Family, size: int, seed: int) -> Path:
    """In REPETITA's format, with noisy gravity demands. Most links have 4 or 10 Gbit/s."""
    draw = random.Random(f"{family.__name__} {size} {seed}")
    places = [(draw.random(), draw.random()) for _ in range(size)]
    graph = family(places, draw)
    nodes, links = range(len(graph)), []
    for a, b, given in graph.edges(data=True):
        metric = given.get("metric") or 1 + round(100 * math.dist(places[a], places[b]))
        values = f"{metric} {given.get('gbps') or draw.choice((4, 10))}000000 {metric}"
        links += [f"{a} {b} {values}", f"{b} {a} {values}"]
    path.write_text("\n".join([
        f"NODES {len(nodes)}", "label x y", *(f"r{i} {places[i][0]} {places[i][1]}" for i in nodes),
        "", f"EDGES {len(links)}", "label src dest weight bw delay",
        *(f"link{i} {link}" for i, link in enumerate(links)), ""]))
    mass = [0.1 + draw.expovariate(1) for _ in nodes]
    write_demands(path.with_suffix(".demands"), [
        (a, b, 2e7 / size**2 * mass[a] * mass[b] * draw.uniform(0.3, 1.7))
        for a, b in itertools.permutations(nodes, 2)])
    return path


def write_demands(path: Path, demands: list[tuple[int, int, float]]) -> Path:
    path.write_text(f"DEMANDS {len(demands)}\nlabel src dest bw\n" + "".join(
        f"demand{i} {a} {b} {math.ceil(kbps)}\n" for i, (a, b, kbps) in enumerate(demands)))
    return path


def scale_demands(demands: Path, seed: int, path: Path) -> Path:
    draw = random.Random(seed)
    rows = [line.split() for line in demands.read_text().splitlines() if line.strip()][2:]
    return write_demands(path, [(int(a), int(b), float(kbps) * draw.uniform(0.5, 1.5))
                                for _, a, b, kbps in rows])


@dataclass(frozen=True)
class Score:
    ecmp: float  # these three are shares of the optimum
    plan: float
    scaled: float
    load: float  # these two are relative to ECMP's
    failure: float


def score_plan(graph: Path, folder: Path, args: argparse.Namespace) -> Score:
    demands, plan = graph.with_suffix(".demands"), folder / "plan.json"

    def judge(matrix: Path, failures: bool) -> dict[str, Any]:
        command = ([args.judge, graph, matrix, plan, *["--failures"] * failures] if args.judge else
                   [args.mcpr, "eval", graph, plan, "--demands", matrix, "--json", "--time", "600",
                    "--failures", "all" if failures else "0"])
        report: dict[str, Any] = json.loads(subprocess.check_output(command))
        return report

    subprocess.run([args.mcpr, "plan", graph, "--demands", demands, "--spread", "-o", plan,
                    *args.options.split()], check=True, stdout=subprocess.DEVNULL)
    given = judge(demands, True)
    scaled = [judge(scale_demands(demands, seed, folder / "scaled"), False)
              for seed in range(DRAWS)]
    return Score(given["optimum"] / given["ecmp"], given["optimum"] / given["shares"],
                 statistics.mean(each["optimum"] / each["shares"] for each in scaled),
                 given["load"],
                 given["failures"]["shares"]["worst"] / given["failures"]["ecmp"]["worst"])


def print_row(name: str, score: Score) -> None:
    print(f"| {name} | {score.ecmp:.1%} | {score.plan:.1%} | {score.scaled:.1%} | "
          f"{score.load:.2f} | {score.failure:.2f} |", flush=True)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("folder", type=Path, nargs="?", help="holds NAME.graph and NAME.demands")
    add("--seed", type=int, default=1, help="of the random networks (default 1)")
    add("--options", default="", help="for `mcpr plan`, as in --options='--symmetric -k 3'")
    add("--mcpr", default=Path(__file__).resolve().parent.parent / "build/mcpr")
    add("--judge", help="score by `JUDGE GRAPH DEMANDS PLAN [--failures]`, which prints JSON as "
        "`mcpr eval` does")
    args = parser.parse_args()
    if args.folder and not any(args.folder.glob("*.graph")):
        parser.error(f"{args.folder} holds no .graph file")

    print("| Network | ECMP | Plan | Scaled demands | Load | Worst failure |\n" + "|---" * 6 + "|")
    scores = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for graph in sorted(args.folder.glob("*.graph")) if args.folder else (
                write_instance(folder / f"{family.__name__}{size}.graph", family, size, args.seed)
                for family in FAMILIES for size in SIZES):
            scores.append(score_plan(graph, folder, args))
            print_row(graph.stem, scores[-1])
    total = replace(Score(*map(statistics.fmean, zip(*map(astuple, scores)))),
                    failure=max(score.failure for score in scores))
    print_row("Mean; worst of the failures", total)
    print("| Target | | 96% | 93% | 1.15 | 1 |")
    return int(total.plan < 0.96 or total.scaled < 0.93 or total.load > 1.15
               or total.failure > 1 + 1e-6)


if __name__ == "__main__":
    sys.exit(main())
