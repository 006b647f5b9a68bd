"""What holds for all programs alike: broken downloads are named, and text says what JSON says."""
import json
import re
import subprocess
from pathlib import Path

import pytest

from mcpr_lab import network_of, wait_until

EXAMPLES = Path(__file__).resolve().parents[1] / "examples/lab"
NETWORK, PLAN = EXAMPLES / "four-paths.json", EXAMPLES / "four-paths.plan.json"
DEMANDS = "source,target,demand\nwest,east,70\n"
PAGE = "<!DOCTYPE html>\n<html><body>404</body></html>\n"

# The whole file, what shows that it is cut off, and a command that reads it as "input".
READERS = {
    "eval plan": (PLAN, "cut off", ["mcpr", "eval", NETWORK, "input", "--demands", "d.csv"]),
    "eval demands": (None, "missing", ["mcpr", "eval", NETWORK, PLAN, "--demands", "input"]),
    "router plan": (PLAN, "cut off", ["mcprd", "-n", "--passive", "lo", "--plan", "input"]),
    "generator plan": (PLAN, "cut off", ["mcpr-gen", "--check", "--plan", "input"]),
    "generator network": (NETWORK, "cut off", ["mcpr-gen", "--check", "--network", "input"]),
    "lab plan": (PLAN, "cut off", ["mcpr-lab", "up", NETWORK, "--plan", "input"]),
}


@pytest.mark.parametrize("reader", READERS)
def test_a_broken_download_is_named(build, tmp_path, reader):
    source, symptom, (program, *words) = READERS[reader]
    whole = source.read_text() if source else DEMANDS
    (tmp_path / "d.csv").write_text(DEMANDS)
    for content, cause in (("", "empty"), (PAGE, "web page"), (whole[:-7], symptom)):
        (tmp_path / "input").write_text(content)
        done = subprocess.run([build / program, *words], cwd=tmp_path, capture_output=True,
                              text=True)
        assert done.returncode == 2 and re.search(f"input.*{cause}", done.stderr), done.stderr


def facts(value):
    """Its texts and whole numbers, without those that move by themselves."""
    if isinstance(value, dict):
        value = [inner for key, inner in value.items() if not key.endswith(("_s", "seconds"))]
    if isinstance(value, list):
        return {fact for inner in value for fact in facts(inner)}
    return {str(value)} if type(value) in (str, int) else set()


def test_text_has_the_facts_of_json(make_lab):
    lab = make_lab(network_of(("h", "a"), ("a", "b"), hosts="h"), bfd=True, tls=False,
                   generator=["-k", "2", "--method", "copies", "--settle", "0.2"])
    lab.wait_for_substrates()
    for node, *command in [
            (lab["a"], "mcpr", "show", "bfd"),
            (lab["a"], "mcpr", "doctor"),
            (lab["a"], "mcpr", "trace", lab.address("b"), "--dport", 62000),
            (lab["h"], "mcpr-host", "--status"),
            (lab.hub, "mcpr-gen", "--state-dir", lab.generator.state_dir, "--status")]:
        def agree():
            wanted = facts(json.loads(node.run(*command, "--json", check=False).stdout))
            text = node.run(*command, check=False).stdout
            absent = [fact for fact in wanted
                      if not re.search(rf"(?<!\w){re.escape(fact)}(?!\w)", text)]
            assert not absent, absent
            return len(wanted) > 3
        wait_until(agree, f"{command} to agree", 5)
