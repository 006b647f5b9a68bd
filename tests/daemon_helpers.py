"""Networks, plans and questions that the daemon's tests share."""
import json
import sys
from pathlib import Path
from typing import Any

from mcpr_lab import network_of, wait_until
from mcpr_lab.sandbox import Namespace
from mcpr_lab.verify import wait_until_converged

PROTOCOL = 77
BAND = 61500  # a port of substrate 1
SQUARE = (("a", "b"), ("b", "d"), ("a", "c", {"metric": 15}), ("c", "d"))


def both_ways(*links, weight=1):
    return {"links": [{"source": x, "target": y, "weight": own[0] if own else weight}
                      for a, b, *own in links for x, y in ((a, b), (b, a))]}


def plan_of(*substrates):
    return {"version": 1, "substrates": [{}, *substrates]}


# Substrate 0 goes a, b, d. Substrate 1 goes a, c, d, and has b as an alternate.
DETOUR = plan_of(both_ways(("a", "c"), ("c", "d"), ("a", "b", 2), ("b", "d")))


def square(make_lab, *more, **settings):
    lab = make_lab(network_of(*SQUARE, *more), **{"plan": DETOUR, **settings})
    settle(lab)
    return lab


def settle(lab):
    lab.wait_for_substrates()
    wait_until_converged(lab)


def status(router, section):
    return router.show("status")[section]


def flaps(lab):
    return [status(router, "isis")["adjacency_changes"] for router in lab.mcprds]


def doctor(node: Namespace, *words: object) -> dict[str, Any]:
    """The findings of `mcpr doctor`, by check."""
    done = node.run("mcpr", "doctor", "--json", *words, check=False)
    findings = json.loads(done.stdout)["findings"]
    assert done.returncode == any(row["verdict"] == "error" for row in findings)
    return {row["check"]: row for row in findings}


def own_lsps(viewer, source):
    return [row for row in viewer.show("database")
            if row["lsp_id"].startswith(source.node.system_id)]


def ours(node):
    """Every route, rule and nexthop with the daemon's protocol number."""
    found = node.ip("nexthop", "show", "protocol", PROTOCOL)
    for family in ("-4", "-6"):
        found += node.ip(family, "route", "show", "table", "all", "protocol", PROTOCOL)
        found += [rule for rule in node.ip(family, "rule") if rule.get("protocol") == str(PROTOCOL)]
    return found


def blackholes(count, verb="add"):
    return [f"route {verb} blackhole 100.{64 + n // 65536}.{n // 256 % 256}.{n % 256}/32"
            for n in range(count)]


def count_routes(node, table="main"):
    lines = node.run("ip", "-o", "route", "show", "table", table, "root", "100.64.0.0/10",
                     check=False).stdout
    return lines.count(f"proto {PROTOCOL} metric 2048")


def wait_for_path(lab, nodes, port=20000, **options):
    nodes = list(nodes)
    wait_until(lambda: lab.path(nodes[0], nodes[-1], port, **options) == nodes, f"the path {nodes}")


def hold_worker(node, daemon):
    """Stops the thread spf/0, as a debugger would, until the process that this returns is ended."""
    found = wait_until(lambda: node.run("grep", "-rlx", "--include=comm", "spf/0",
                                        f"/proc/{daemon.pid}/task", check=False).stdout)
    holder = node.spawn(sys.executable, "-uc", """
import ctypes, os, signal, sys
for request in 0x4206, 0x4207:  # PTRACE_SEIZE, PTRACE_INTERRUPT
    assert ctypes.CDLL(None).ptrace(request, int(sys.argv[1]), None, None) == 0
os.waitpid(int(sys.argv[1]), 0x40000000)  # __WALL
print("held")
signal.pause()
""", Path(found.strip()).parent.name)
    wait_until(lambda: "held" in holder.log())
    return holder
