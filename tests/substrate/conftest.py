import json

import pytest
from routing_model import Model, write_demands, write_network


@pytest.fixture
def plan(mcpr, tmp_path):
    """Plans for a graph and matrices; returns the model of the plan, and the report."""
    def run(graph, matrices, *options, steps=4000, **run_options):
        arguments = [write_network(tmp_path / "network.json", graph), "--steps", steps, *options]
        for i, matrix in enumerate(matrices):
            arguments += ["--demands", write_demands(tmp_path / f"{i}.csv", matrix)]
        done = mcpr("plan", *arguments, "-o", tmp_path / "plan.json", "--json", **run_options)
        written = json.loads((tmp_path / "plan.json").read_text())
        return Model(graph, written), json.loads(done.stdout)
    return run
