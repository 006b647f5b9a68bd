"""The plan that a router keeps on disk."""
import json
import os
import signal

import pytest

from daemon_helpers import BAND, DETOUR, SQUARE, plan_of, settle, status, wait_for_path
from mcpr_lab import network_of, wait_until

pytestmark = pytest.mark.sanitized


@pytest.fixture
def lab(make_lab, tmp_path):
    (tmp_path / "plan.json").write_text(json.dumps(DETOUR))
    return make_lab(network_of(*SQUARE), generator=["--plan", str(tmp_path / "plan.json")],
                    start=False)


def test_routers_start_from_the_stored_plan_without_a_generator(lab):
    lab.start()
    settle(lab)
    lab.generator.daemon.stop()
    for router in lab.routers:
        router.restart()
    wait_for_path(lab, "acd", BAND)


@pytest.mark.parametrize("content, cause", [
    (json.dumps(DETOUR)[:60], "plan.json:1"), ("", "empty"),
    (json.dumps({**plan_of(), "version": 99}), "version")], ids=["cut off", "empty", "later"])
def test_a_damaged_file_does_not_stop_routing(lab, content, cause):
    a = lab.router("a")
    (a.state_dir / "plan.json").write_text(content)
    for router in lab.routers:
        router.start()
    lab.wait_for_routes()
    errors = status(a, "errors")
    assert errors["state"] == 1 and cause in errors["last_error"]
    assert (a.state_dir / "plan.json").read_text() == content
    lab.generator.start()
    wait_for_path(lab, "acd", BAND)


def test_a_full_disk_keeps_the_old_file_and_runs_the_new_plan(lab):
    a, old = lab.router("a"), json.dumps(plan_of())
    a.run("mount", "-t", "tmpfs", "-o", "size=4k", "full", a.state_dir)
    a.run("tee", a.state_dir / "plan.json", input=old)
    lab.start()
    wait_for_path(lab, "acd", BAND)
    wait_until(lambda: "No space left" in (status(a, "errors")["last_error"] or ""))
    assert a.run("ls", a.state_dir).stdout.split() == ["plan.json"]
    assert a.run("cat", a.state_dir / "plan.json").stdout == old


def test_a_reload_that_changes_the_folder_stores_the_state_there(lab):
    lab.start()
    settle(lab)
    lab.generator.daemon.stop()
    a = lab.router("a")
    moved = a.folder / "moved"
    a.reload(config=f"state-dir = '{moved}'")
    wait_until((moved / "plan.json").exists)
    (a.state_dir / "plan.json").unlink()
    a.restart()
    wait_for_path(lab, "acd", BAND)


def test_the_protocol_goes_on_while_a_file_does_not_answer(make_lab):
    """A pipe that nobody writes to stands for a disk that hangs."""
    lab = make_lab(network_of(("a", "b")))
    lab.wait_for_routes()
    a = lab.router("a")
    text = a.config_path.read_text()
    a.config_path.unlink()
    os.mkfifo(a.config_path)
    a.signal(signal.SIGHUP)
    with a.config_path.open("w") as pipe:  # which returns once the daemon is reading
        lab["b"].run("ip", "address", "add", "192.0.2.9/32", "dev", "lo")
        wait_until(lambda: "192.0.2.9/32" in lab.routes("a"))
        assert status(a, "router")["reloads"] == 0
        pipe.write(text)
        a.config_path.unlink()
    wait_until(lambda: status(a, "router")["reloads"] == 1)
