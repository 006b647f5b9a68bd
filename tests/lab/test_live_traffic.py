"""bench/live_traffic.py, with its measurement replaced by one that fails on cue."""
import importlib.util
import json
import sys
from pathlib import Path

import pytest

from mcpr_lab import LabError

NETWORK = """?SNDlib native format; type: network; version: 1.0
NODES (
  a ( 0 0 )
  b ( 1 1 )
)
LINKS (
  ab ( a b ) 100 0 0 0 ( )
)
DEMANDS (
  ab ( a b ) 1 50 UNLIMITED
)
"""


@pytest.mark.parametrize("error, ending, modes", [
    (LabError("too much traffic"), SystemExit, ["ECMP", "MPTCP"]),
    (TimeoutError(), SystemExit, ["ECMP", "MPTCP"]),
    (KeyboardInterrupt(), KeyboardInterrupt, ["ECMP"]),
])
def test_finished_rows_outlive_a_failure(monkeypatch, capsys, tmp_path, error, ending, modes):
    spec = importlib.util.spec_from_file_location(
        "live_traffic", Path(__file__).resolve().parents[2] / "bench/live_traffic.py")
    bench = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(bench)

    def measure(network, plan, demands, mode, options):
        if mode.name == "spreading":
            raise error
        return bench.Measurement(1, 0.8, 1, 1, 1)

    (tmp_path / "network.txt").write_text(NETWORK)
    monkeypatch.setattr(bench, "measure", measure)
    monkeypatch.setattr(sys, "argv", ["bench", str(tmp_path / "network.txt"), "--json",
                                      "--load=light", "--mode=ECMP", "--mode=spreading",
                                      "--mode=MPTCP"])
    with pytest.raises(ending) as raised:
        bench.main()
    assert [row["mode"] for row in json.loads(capsys.readouterr().out)] == modes
    assert ending is KeyboardInterrupt or "light load: spreading failed: " in str(raised.value)
