"""Replanning from counters, with routers played by the test."""
import json
import time

from channel_peer import COUNTERS, ROUTER, TOPOLOGY, Fixed32, topology

NAMES = dict(enumerate("abcd", 1))
MESH = [(a, b) for a in NAMES for b in NAMES if a < b]
STEP = 0.2


class Traffic:
    """Four routers in a full mesh, whose flows take the direct link."""

    def __init__(self, generator):
        self.generator = generator
        first = generator.reporter()
        first.send(TOPOLOGY, topology(NAMES, MESH))
        first.take()
        self.routers = {1: first, **{n: generator.connect().greet(ROUTER, NAMES[n], n)
                                     for n in (2, 3, 4)}}
        self.sent = {(a, b): 0 for a in NAMES for b in NAMES if a != b}
        self.time_us = 0

    def step(self, flows):
        self.time_us += int(STEP * 1e6)
        for pair, mbps in flows.items():
            self.sent[pair] += int(mbps * STEP * 1e6 / 8)
        for n, router in self.routers.items():
            router.send(COUNTERS, [(1, self.time_us), *(
                (2, [(1, Fixed32(b)), (2, total)]) for (a, b), total in self.sent.items()
                if a == n)])
        time.sleep(STEP)
        return self.generator.status()

    def run(self, flows, steps):
        return [self.step(flows) for _ in range(steps)][-1]

    def run_until_plans(self, flows, count):
        for _ in range(100):
            status = self.step(flows)
            if status["counters"]["plans_made"] == count:
                return status
        raise AssertionError(status)


def start(generator, *flags):
    return Traffic(generator.start("--estimate-demands", "--counter-interval", STEP, "--hold", 1.2,
                                   "-k", 3, "--plan-time", 0.1, *flags))


def test_only_lasting_traffic_is_planned_for_and_a_restart_remembers_it(generator):
    traffic = start(generator, "--method", "copies")
    assert "no link is loaded" in traffic.run({(1, 2): 1}, 3)["traffic"]["paused"]
    status = traffic.run_until_plans({(1, 2): 80}, 2)
    [[planned]] = generator.ask("--show", "demands")["planned"]
    assert planned["source"] + planned["target"] == "ab" and abs(planned["demand"] - 80) < 1
    assert status["plan"]["serial"] == 1  # the method has nothing better to offer

    assert any(traffic.step({(3, 4): 80})["traffic"]["drifting"] for _ in range(5))
    status = traffic.run({(1, 2): 30}, 8)
    assert not status["traffic"]["drifting"] and status["counters"]["plans_made"] == 2

    generator.stop()
    traffic = start(generator, "--method", "copies")
    assert traffic.run({(1, 2): 80}, 3)["counters"]["plans_made"] == 0


def test_a_plan_for_new_traffic_is_issued_only_if_it_gains(generator, mcpr, tmp_path):
    def utilisation(flows):
        (tmp_path / "demands.csv").write_text("source,target,demand\n" + "".join(
            f"{NAMES[a]},{NAMES[b]},{mbps}\n" for (a, b), mbps in flows.items()))
        for what in "network", "plan":
            (tmp_path / what).write_text(generator.run("--show", what).stdout)
        return json.loads(mcpr("eval", tmp_path / "network", tmp_path / "plan", "--demands",
                               tmp_path / "demands.csv", "--json").stdout)["best_split"]
    # A search that the clock cuts short would find other plans on a busy machine.
    traffic = start(generator, "--method", "optimise", "--plan-time", 20)
    flows = {(1, 2): 90}
    before = utilisation(flows)
    assert traffic.run_until_plans(flows, 2)["plan"]["serial"] == 2
    assert utilisation(flows) < 0.31 < 0.9 * before  # three paths of 100 Mbit/s

    even = dict.fromkeys(traffic.sent, 50)  # for which the direct links cannot be beaten
    assert traffic.run_until_plans(even, 3)["plan"]["serial"] == 2
