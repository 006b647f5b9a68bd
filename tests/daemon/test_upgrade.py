"""A network of the oldest release that we work with, upgraded in place one router at a time."""
import io
import os
import signal
import subprocess
import tarfile
from pathlib import Path

import pytest

from daemon_helpers import BAND, DETOUR, PROTOCOL, SQUARE, settle, status, wait_for_path
from mcpr_lab import RouterOptions, network_of, wait_until
from mcpr_lab.probes import Probe, Prober
from mcpr_lab.verify import wait_until_converged

ROOT = Path(__file__).resolve().parents[2]
RELEASE = "679573d"  # 0.3.1


@pytest.fixture(scope="module")
def released():
    """The folder of its mcprd, which is built once from the project's history."""
    tree = ROOT / "build" / f"release-{RELEASE}"
    if not (tree / "build/mcprd").exists():
        done = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True)
        if done.returncode:
            pytest.skip("the released commit is not in this tree's history")
        tarfile.open(fileobj=io.BytesIO(done.stdout)).extractall(tree)
        subprocess.run(["scripts/build", "proto/mcpr.pb-c.h", "mcprd"], cwd=tree, check=True,
                       env={**os.environ, "BUILD": "build", "CONFIGURE_FLAGS": "CFLAGS=-O0"})
    return tree / "build"


@pytest.mark.timeout(600)
def test_an_upgrade_in_place_loses_no_packet_and_leaves_no_nexthop_object(make_lab, released):
    old = RouterOptions(wrapper=["env", f"PATH={released}"])
    lab = make_lab(network_of(*SQUARE), plan=DETOUR, routers=dict.fromkeys("abcd", old),
                   hello_multiplier=20)
    settle(lab)
    wait_until_converged(lab, packets=True)
    probes = [Probe(*pair, family) for pair in ("ad", "da", "bc") for family in (4, 6)]
    with Prober(lab, probes, rate=200) as prober:
        for name in "cadb":
            router = lab.router(name)
            assert router.ip("nexthop", "show", "protocol", PROTOCOL)
            router.stop(signal.SIGUSR2)
            router.configure(wrapper=[])
            router.start()
            wait_until(lambda: not router.ip("nexthop", "show", "protocol", PROTOCOL))
            settle(lab)
            wait_for_path(lab, "acd", BAND)
            assert status(router, "errors")["kernel"] == 0
    assert [stream.lost for stream in prober.streams] == [0] * len(prober.streams)
