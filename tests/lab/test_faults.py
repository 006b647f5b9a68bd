"""Every kind of fault, played by a scenario on real routers."""
import json

from mcpr_lab import network_of, wait_until
from mcpr_lab.faults import KINDS, Fault

# Each fault hits a leaf of its own, which has its name, in a star around "centre".
LEAVES = [*(kind for kind in KINDS if KINDS[kind].target), "spared"]
TARGETS = {"link": 'link = ["centre", "{}"]', "router": 'router = "{}"', "nodes": 'nodes = ["{}"]',
           "": ""}
EXTRAS = {"loss": "probability = 0.5", "flap": "period = 0.5", "delay": "delay-ms = 40"}
HARMLESS = {"kill", "freeze", "delay", "spared"}  # their kernels go on forwarding


def test_each_fault_hits_its_target_alone_and_ends(mcpr_lab, tmp_path):
    (tmp_path / "net.json").write_text(json.dumps(network_of(*(("centre", to) for to in LEAVES))))
    (tmp_path / "s.toml").write_text("\n".join([
        'version = 1\nnetwork = "net.json"\nsubstrates = 2\nmethod = "copies"',
        "hello-multiplier = 30\nduration = 2\nrate = 200",
        *(f'[[probe]]\nfrom = "centre"\nto = "{leaf}"' for leaf in LEAVES),
        *(f'[[event]]\nat = 0.1\nfor = 1.5\nfault = "{name}"\n{EXTRAS.get(name, "")}\n'
          + TARGETS[kind.target].format(name) for name, kind in KINDS.items())]))
    report = json.loads(mcpr_lab("run", tmp_path / "s.toml", "--json", "--logs", tmp_path).stdout)

    assert [row["fault"].split()[0] for row in report["faults"]] == [*KINDS, "flap", "flap"]
    for substrate in (0, 1):
        streams = {row["to"]: row for row in report["streams"] if row["substrate"] == substrate}
        assert {leaf for leaf in LEAVES if not streams[leaf]["lost"]} == HARMLESS
        assert len(streams["loss"]["outages"]) > 10 and len(streams["silence"]["outages"]) == 1
        assert streams["delay"]["delay_ms"] >= 40 > streams["spared"]["delay_ms"]
    logs = "".join(path.read_text() for path in tmp_path.glob("*.log"))
    started_twice = {leaf for leaf in LEAVES if logs.count(f" is {leaf} (") == 2}
    assert started_twice == {"kill", "stop", "power-off"} and logs.count(" listens on ") == 2


def test_a_frozen_daemon_is_stopped_and_goes_on(make_lab):
    lab = make_lab(network_of(("a", "b")))
    a = lab["a"]
    for on in (True, False):
        Fault("freeze", ("a",)).switch(lab, on)
        wait_until(lambda: ("(stopped)" in a.run("cat", f"/proc/{a.daemon.pid}/status").stdout)
                   == on)
