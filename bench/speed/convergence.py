"""From a failure, or from a cold start, to the last change in the kernel."""
import ipaddress
import statistics
import time
from collections import Counter
from typing import Any, Callable

from mcpr_lab import Lab, network_of, wait_until
from mcpr_lab.files import read_network
from mcpr_lab.link import Link
from mcpr_lab.verify import verify, wait_until_converged

from . import contenders
from .contenders import OURS, OURS_PLAIN
from .figures import Bench
from .watcher import Watcher

# "watched" reaches "far" over "near", until that link fails.
RING = [("watched", "near"), ("near", "far"), ("watched", "x"), ("x", "y"), ("y", "far")]
# Here "x" is its alternate until then, and "y" afterwards, so its alternates change too.
THREE_WAYS: list[Any] = [("watched", "near"), ("watched", "x", {"metric": 11}),
                         ("watched", "y", {"metric": 15}),
                         ("near", "far"), ("x", "far"), ("y", "far")]
ORIGINS = [f"origin{number}" for number in range(4)]
SUBSTRATES = 4
REPEATS = 3  # of each failure on rf3967, whose times differ by a third
PATIENCE_S = 180
_PREFIXES = ipaddress.ip_network("100.64.0.0/10")


def _routes_leave_by(lab: Lab, neighbor: str, count: int) -> bool:
    """Whether every prefix, in every table of "watched", goes to this neighbour alone."""
    watched, interface = lab["watched"], lab.link("watched", neighbor).interface
    lines = watched.run("ip", "-o", "route", "show", "table", "all", "root", _PREFIXES).stdout
    hops = Counter(line.partition(" ")[2] for line in lines.splitlines()
                   if " metric 2049" not in line)
    objects = {entry["id"]: entry for entry in watched.ip("nexthop")}

    def interfaces(words: list[str]) -> set[str]:
        if words[0] != "nhid":
            return {words[at + 1] for at, word in enumerate(words) if word == "dev"}
        members = objects[int(words[1])].get("group", [{"id": int(words[1])}])
        return {objects[member["id"]]["dev"] for member in members}
    return (sum(hops.values()) == count * max(len(lab.substrates()), 1)
            and all(interfaces(hop.split()) == {interface} for hop in hops))


def _time_failure(bench: Bench, lab: Lab, contender: str, links: list[Link],
                  check: Callable[[bool], object]) -> Watcher:
    """check(failed) must come true. It is left until later, so that it takes no CPU meanwhile."""
    contenders.rest(contender)
    with Watcher(bench.programs, lab.routers) as watcher:
        watcher.fail(links)
        contenders.rest(contender)
        wait_until(lambda: check(True), "the routes after the failure", PATIENCE_S)
    for link in links:
        link.up()
    wait_until(lambda: check(False), "the routes to return", PATIENCE_S)
    return watcher


def _ring(bench: Bench, contender: str, count: int, origins: list[str],
          three_ways: bool = False) -> dict[str, float]:
    network = network_of(*(THREE_WAYS if three_ways else RING),
                         *(("far", origin) for origin in origins if origin != "far"))
    label = f"{count:,} prefixes, {contender}{', three ways' * three_ways}"
    with contenders.build(bench, network, contender,
                          contenders.plan_for(network, SUBSTRATES)) as lab:
        for number, origin in enumerate(origins):
            contenders.add_prefixes(lab[origin], range(number, count, len(origins)))
        with Watcher(bench.programs, [lab["watched"]]) as cold:
            lab.start()
            contenders.rest(contender)
            wait_until(lambda: _routes_leave_by(lab, "near", count), "routes", PATIENCE_S)
        megabytes = contenders.usage(lab.router("watched"))[0]

        def messages() -> int:
            return sum(row["kernel_messages"] for router in lab.mcprds
                       for row in router.show("workers"))
        before = messages()
        trials = [_time_failure(bench, lab, contender, [lab.link("far", "near")], lambda failed:
                                _routes_leave_by(lab, "x" if failed else "near", count))
                  for _ in range(bench.trials)]
        if lab.mcprds:
            bench.samples(f"{label}: two hops away, with its alternates",
                          [trial.ms_with_alternates["watched"] for trial in trials], "ms")
            bench.samples(f"{label}: all routers' kernel messages per failure and repair",
                          [(messages() - before) / bench.trials], "")
    return {"remote": bench.samples(f"{label}: the router two hops away",
                                    [trial.ms["watched"] for trial in trials], "ms"),
            "last": bench.samples(f"{label}: the last router",
                                  [max(trial.ms.values()) for trial in trials], "ms"),
            "cold": bench.samples(f"{label}: cold start", [cold.ms["watched"]], "ms"),
            "memory": bench.samples(f"{label}: resident", [megabytes], "MB")}


def ring(bench: Bench) -> None:
    for count, least in ((1, 10), (10000, 20)):
        found = {name: _ring(bench, name, count, ["far"])
                 for name in (OURS, OURS_PLAIN, *bench.peers)}
        for ours in (OURS, OURS_PLAIN) if bench.peers else ():
            for key, target in (("remote", least), ("last", least), ("cold", 5 * (count > 1))):
                best = min(found[peer][key] for peer in bench.peers)
                bench.ratio(f"{count:,} prefixes, {key}: best peer / {ours}",
                            best / found[ours][key], least=target)
        if "frr" in found and count > 1:
            bench.ratio("resident memory: mcprd / FRR",
                        found[OURS]["memory"] / found["frr"]["memory"], most=0.5)


def three_ways(bench: Bench) -> None:
    found = {name: _ring(bench, name, 10000, ["far"], three_ways=True)["remote"]
             for name in (OURS, OURS_PLAIN, *bench.peers)}
    for ours in (OURS, OURS_PLAIN) if bench.peers else ():
        bench.ratio(f"10,000 prefixes, three ways: best peer / {ours}",
                    min(found[peer] for peer in bench.peers) / found[ours], least=20)


def prefixes(bench: Bench) -> None:
    """One router's LSP cannot hold 100,000 prefixes, so four routers behind "far" have them."""
    few, many = (_ring(bench, OURS, count, ORIGINS) for count in (10000, 100000))
    bench.ratio("100,000 prefixes / 10,000", many["remote"] / few["remote"], most=3)


def _tables_are_right(lab: Lab) -> bool:
    """FRR 8.4 can lose a link's subnet for good in a flap, so only its loopbacks are judged."""
    return not [problem for problem in verify(lab, packets=False).problems
                if lab.mcprds or " sends 10.0." not in problem]


def _last_router_ms(bench: Bench, lab: Lab, contender: str, links: list[Link], dies: bool) -> float:
    """Not the routers at the failure, which mcprd holds on their alternates on purpose."""
    ms = _time_failure(bench, lab, contender, links, lambda _: _tables_are_right(lab)).ms
    for end in [links[0].near] + [lab[links[0].port.peer.node.name]] * (not dies):
        del ms[end.name]
    time.sleep(1)
    return max(ms.values())


def _real(bench: Bench, lab: Lab, contender: str) -> dict[str, float]:
    lab.start()
    wait_until_converged(lab, PATIENCE_S)
    rows = [row for router in lab.mcprds for row in router.show("substrates")]
    if rows:
        bench.samples("rf3967: routes with an alternate or equal paths, by substrate",
                      [100 * sum(row["protected"] for row in rows if row["index"] == index)
                       / sum(row["routes"] for row in rows if row["index"] == index)
                       for index in range(SUBSTRATES)], "%")
    busiest = sorted(lab.routers, key=lambda router: -len(router.node.ports))[:bench.trials]
    failures = {"link": [lab.links(router.name)[:1] for router in busiest],
                "router": [lab.links(router.name) for router in busiest]}
    found = {}
    for kind, cases in failures.items():
        times = [statistics.median(_last_router_ms(bench, lab, contender, links, kind == "router")
                                   for _ in range(REPEATS)) for links in cases]
        found[kind] = bench.samples(f"rf3967, {contender}: {kind} failure, the last router", times,
                                    "ms")
    return found


def rf3967(bench: Bench) -> None:
    path = bench.network("rf3967")
    if path is None:
        return
    network, found = read_network(path, bench.programs), {}
    for contender in (OURS, *(peer for peer in bench.peers if peer == "frr")):
        with contenders.build(bench, network, contender,
                              contenders.plan_for(network, SUBSTRATES, shuffle=True)) as lab:
            found[contender] = _real(bench, lab, contender)
    for kind in found.get("frr", ()):
        bench.ratio(f"rf3967, {kind} failure: FRR / mcprd",
                    found["frr"][kind] / found[OURS][kind], least=5)
