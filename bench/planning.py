#!/usr/bin/python3
"""Reproduces the optimiser's table in docs/planning.md on a folder of REPETITA instances.

Each cell is the share of the optimal throughput (optimum / maximum link utilisation) that
`mcpr plan` reaches with its default budget, and the seconds that it took.
"""
import argparse
import json
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Case:
    title: str
    options: str
    usage: str = "best_split"
    sees_demands: bool = True
    least_each: float = 0
    least_mean: float = 0


CASES = {
    "k4": Case("k = 4, best split", "-k 4", least_each=99),
    "k2": Case("k = 2, best split", "-k 2", least_mean=93),
    "blind": Case("k = 4, no demands, best split", "-k 4", sees_demands=False, least_mean=90),
    "ecmp": Case("ECMP", "-k 1 --method copies", "ecmp"),
    "ebc": Case("k = 4, `--method ebc`, best split", "-k 4 --method ebc"),
    "random": Case("k = 4, `--method random`, best split", "-k 4 --method random"),
}


def run_case(case: Case, graph: Path, args: argparse.Namespace) -> tuple[float, float]:
    """The percentage of the optimum, and the seconds of planning."""
    demands = graph.with_suffix(".demands")
    shown = ["--demands", str(demands)] if case.sees_demands else []
    with tempfile.TemporaryDirectory() as folder:
        plan = Path(folder) / "plan.json"
        start = time.monotonic()
        subprocess.run([args.mcpr, "plan", graph, *case.options.split(), "--seed", args.seed,
                        "-o", plan, *shown], check=True, stdout=subprocess.DEVNULL)
        seconds = time.monotonic() - start
        score = json.loads(subprocess.check_output(
            [args.mcpr, "eval", graph, plan, "--demands", demands, "--failures", "0", "--json"]))
        optimum = score["lower_bounds"]["optimum"]
        if args.judge:
            score = json.loads(subprocess.check_output(
                [args.judge, graph, demands, plan, "--optimum", str(optimum)]))
    return 100 * optimum / score[case.usage], seconds


def print_row(*cells: str) -> None:
    print("| " + " | ".join(cells) + " |", flush=True)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds NAME.graph and NAME.demands")
    parser.add_argument("--case", action="append", choices=CASES, help="by default, all")
    parser.add_argument("--seed", default="1")
    parser.add_argument("--mcpr", default=Path(__file__).resolve().parent.parent / "build/mcpr")
    parser.add_argument("--judge", help="score by `JUDGE GRAPH DEMANDS PLAN --optimum X`, "
                        "which prints JSON as `mcpr eval` does")
    args = parser.parse_args()
    graphs = sorted(args.folder.glob("*.graph"))
    if not graphs:
        parser.error(f"{args.folder} holds no .graph file")

    missed = False
    print_row("Case", *(graph.stem for graph in graphs), "Mean", "Target")
    print_row(*["---"] * (len(graphs) + 3))
    for case in (CASES[name] for name in args.case or CASES):
        results = [run_case(case, graph, args) for graph in graphs]
        reached = [percent for percent, _ in results]
        mean = statistics.mean(reached)
        target = (f"each {case.least_each}%" if case.least_each else
                  f"mean {case.least_mean}%" if case.least_mean else "")
        if min(reached) < case.least_each or mean < case.least_mean:
            missed = True
            target += ": missed"
        print_row(case.title, *(f"{percent:.1f}%" + (f" ({seconds:.1f} s)" if target else "")
                                for percent, seconds in results), f"{mean:.1f}%", target)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
