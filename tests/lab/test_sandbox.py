"""A lab touches nothing outside itself, and leaves nothing however it ends."""
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

import mcpr_lab
from mcpr_lab import LabError, network_of, wait_until

LIBRARY = Path(mcpr_lab.__file__).parent
PAIR = network_of(("a", "b"))
OWNER = """
import sys, time
from mcpr_lab import *
with Lab.up(network_of(("a", "b")), kind="none") as lab:
    lab["a"].spawn("sleep", "600")
    lab["a"].run("ping", "-c1", lab.link("b", "a").port.addresses[4])
    print(lab.folder, lab["a"].run("readlink", "/proc/self/ns/pid").stdout, end="", flush=True)
    time.sleep(600)
"""


def machine_state():
    commands = (["ip", "-brief", "link"], ["ip", "route", "show", "table", "all"],
                ["ip", "netns"], ["hostname"], ["cat", "/proc/self/mounts", "/etc/group"],
                ["cat", "/proc/sys/net/ipv4/ip_forward"])
    return [subprocess.check_output(command, env={"PATH": "/usr/sbin:/usr/bin:/sbin:/bin"})
            for command in commands]


def processes_in(pid_namespace):
    found = []
    for link in Path("/proc").glob("[0-9]*/ns/pid"):
        try:
            if os.readlink(link) == pid_namespace:
                found.append(int(link.parts[2]))
        except OSError:
            pass
    return found


def start_owner(library=LIBRARY.parent, **options):
    owner = subprocess.Popen([sys.executable, "-c", OWNER], stdout=subprocess.PIPE, text=True,
                             cwd=library, stderr=subprocess.DEVNULL, **options)
    folder, pid_namespace = owner.stdout.readline().split()
    assert len(processes_in(pid_namespace)) == 2
    return owner, Path(folder), pid_namespace


def test_the_machine_is_left_alone(make_lab, frr):
    before = machine_state()
    lab = make_lab(PAIR, kind="frr", bfd=True)
    lab.wait_for_adjacencies()
    a = lab["a"]
    # Checked first, since FRR replaces these files when it saves.
    for program in a.programs:
        words = a.run("cat", f"/proc/{a.process(program).pid}/cmdline").stdout.split("\0")
        assert Path(words[words.index("--config_file") + 1]).parent == a.folder
    saved = re.findall(r"saved to (.*)", a.vtysh("write memory"))
    assert saved and {Path(path).parent for path in saved} == {a.folder}
    assert machine_state() == before


def test_two_labs_use_the_same_addresses_apart(make_lab):
    one, other = make_lab(PAIR, kind="none"), make_lab(PAIR, kind="none")
    one.link("a", "b").down()
    ping = "ping", "-c1", "-W1", one.link("b", "a").port.addresses[4]
    assert one["a"].run(*ping, check=False).returncode != 0
    assert other["a"].run(*ping, check=False).returncode == 0


@pytest.mark.parametrize("victim, number", [("owner", signal.SIGINT), ("owner", signal.SIGKILL),
                                            ("keeper", signal.SIGKILL)])
def test_nothing_is_left(victim, number):
    owner, folder, pid_namespace = start_owner(
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
    with owner:
        try:
            keeper, = (pid for pid in processes_in(pid_namespace)
                       if b"keeper" in Path(f"/proc/{pid}/cmdline").read_bytes())
            os.kill(owner.pid if victim == "owner" else keeper, number)
            wait_until(lambda: not folder.exists() and not processes_in(pid_namespace))
        finally:
            owner.kill()


def test_an_ordinary_user_gets_a_user_namespace():
    nobody = {"user": 65534, "group": 65534, "extra_groups": []} if os.geteuid() == 0 else {}
    if subprocess.run(["unshare", "-Urnmpf", "--mount-proc", "true"], **nobody).returncode:
        pytest.skip("this machine allows no unprivileged user namespaces")
    with tempfile.TemporaryDirectory() as copy:
        shutil.copytree(LIBRARY, Path(copy, LIBRARY.name))
        os.chmod(copy, 0o755)
        owner, folder, _ = start_owner(copy, **nobody)
        with owner:
            owned_by = folder.stat().st_uid
            owner.kill()
    assert owned_by != 0
    wait_until(lambda: not folder.exists())


def test_programs(make_lab):
    node = make_lab(PAIR, kind="none")["a"]
    assert node.run("cat", input="$(x) 'y'").stdout == "$(x) 'y'"
    with pytest.raises(LabError, match="failed in a with status 3: why"):
        node.run("sh", "-c", "echo why >&2; exit 3")
    with pytest.raises(LabError, match="no-such-program is not installed"):
        node.run("no-such-program")
    with pytest.raises(LabError, match="still runs after 0.1 s"):
        node.run("sleep", 600, timeout=0.1)
    job = node.spawn("sleep", 600, label="job")
    with pytest.raises(LabError, match="already running"):
        node.spawn("sleep", 600, label="job")
    job.signal(signal.SIGSTOP)
    assert job.frozen and node.process("job").running
    assert job.stop() == -signal.SIGTERM and not job.running
