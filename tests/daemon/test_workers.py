"""How the main thread hands its snapshots to workers that are behind."""
import pytest

from daemon_helpers import hold_worker, status
from mcpr_lab import RouterOptions, network_of, wait_until
from mcpr_lab.speaker import Peer

pytestmark = pytest.mark.sanitized


def test_no_snapshot_is_made_until_a_worker_is_free_and_then_the_newest_arrives(make_lab):
    lab = make_lab(network_of(("a", "peer"), ("a", "b")), config="cores = 1  spf-long-ms = 0",
                   routers={"peer": RouterOptions(kind="none")})
    a = lab.router("a")
    with Peer(lab.link("peer", "a")) as peer:
        wait_until(lambda: len(a.neighbors()) == 2)
        peer.announce(1, "203.0.113.0/24")
        wait_until(lambda: "203.0.113.0/24" in lab.routes("a"))
        holder = hold_worker(a, a.daemon)
        before = status(a, "router")["snapshots"]
        for sequence in range(2, 8):
            prefix = f"203.0.{sequence}.0/24"
            peer.announce(sequence, prefix)
            wait_until(lambda: prefix in lab.routes("b"), "the flood to pass")
        assert status(a, "router")["snapshots"] - before <= 1
        holder.stop()
        wait_until(lambda: [route for route in lab.routes("a") if route[:4] == "203."] == [prefix])
