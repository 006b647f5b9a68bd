"""Runs the benchmarks of docs/benchmarks.md. Give them an otherwise idle machine."""
import argparse
import json
import os
import sys
from pathlib import Path

from mcpr_lab import LabError

from . import (convergence, forwarding, full_table, integrity, large_database, mptcp, reroute,
               search, sharing, soak)
from .figures import Bench

MEASURES = {
    "spf": search.spf,
    "ring": convergence.ring,
    "three-ways": convergence.three_ways,
    "prefixes": convergence.prefixes,
    "rf3967": convergence.rf3967,
    "reroute": reroute.reroute,
    "mptcp": mptcp.throughput,
    "short": mptcp.short,
    "beside-tcp": sharing.beside_tcp,
    "busy": sharing.busy,
    "integrity": integrity.integrity,
    "forwarding": forwarding.forwarding,
    "database": large_database.churn,
    "full-table": full_table.full_table,
    "soak": soak.soak,
}


def main() -> int:
    parser = argparse.ArgumentParser(prog="bench/run", description=__doc__)
    parser.add_argument("measures", nargs="*", metavar="MEASURE",
                        help=f"of {', '.join(MEASURES)} (default: all but soak)")
    parser.add_argument("--trials", type=int, default=5, choices=range(1, 51), metavar="N")
    parser.add_argument("--peers", nargs="*", default=["frr", "bird"], choices=["frr", "bird"])
    parser.add_argument("--json", type=Path, metavar="FILE", help="also write every sample here")
    arguments = parser.parse_args()
    if unknown := set(arguments.measures) - MEASURES.keys():
        parser.error(f"there is no measure {unknown.pop()}")

    data = os.environ.get("MCPR_DATA")
    bench = Bench(Path(os.environ.get("BUILD", "build")).resolve(), Path(data) if data else None,
                  arguments.trials, arguments.peers)
    status = 0
    for name in arguments.measures or [name for name in MEASURES if name != "soak"]:
        print(f"\n{name}", flush=True)
        try:
            MEASURES[name](bench)
        except LabError as error:
            print(f"{name} failed: {error}", file=sys.stderr)
            status = 1
    if arguments.json:
        arguments.json.write_text(json.dumps(bench.rows, indent=1))
    return status


sys.exit(main())
