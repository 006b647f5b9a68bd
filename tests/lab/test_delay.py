"""Emulated delay on real packets: with netem if this kernel has it, and otherwise in user space."""
import json
import socket
import time

import pytest

from mcpr_lab import datagrams, network_of, wait_until
from mcpr_lab.errors import InputError
from mcpr_lab.guarantees import FLAGS, Guarantees


def delays(lab, source, target, count=40, family=4, port=5000, gap=0.004):
    """In ms, of packets that must all arrive, and in order."""
    to, sent, got = (lab.address(target, family), port), [], []
    with (datagrams.open_endpoint(lab[source], family) as sender,
          datagrams.open_endpoint(lab[target], family) as receiver):
        receiver.bind(to)
        sender.bind((lab.address(source, family), 20000))
        for number in range(count):
            sent.append(time.time())
            datagrams.send(sender, number, to)
            time.sleep(gap)
        wait_until(lambda: got.extend(datagrams.drain_timed(receiver)) or len(got) == count,
                   "every packet")
    assert [number for number, _, _ in got] == list(range(count))
    return [1000 * (arrived - sent[number]) for number, _, arrived in got]


def line(make_lab, attributes, **settings):
    lab = make_lab(network_of(("a", "r"), ("r", "b", attributes), hosts="ab"), kind="none",
                   **settings)
    for family in (4, 6):
        wait_until(lambda: lab.ping("a", "b", family))
    return lab


def test_a_links_delay_holds_both_ways_and_a_fault_adds_to_it(make_lab):
    lab = line(make_lab, {"delay": 20}, emulate_delay=True)
    for source, target, family in (("a", "b", 4), ("b", "a", 6)):
        assert 20 <= min(delays(lab, source, target, family=family)) < 30
    lab.link("r", "b").delay(30, both_ways=False)
    assert 50 <= min(delays(lab, "a", "b")) < 60 and min(delays(lab, "b", "a")) < 30
    lab.link("r", "b").restore()
    assert 20 <= min(delays(lab, "a", "b")) < 30


def test_without_the_option_only_a_fault_delays(make_lab):
    lab = line(make_lab, {"delay": 20})
    assert min(delays(lab, "a", "b")) < 10
    lab.link("r", "b").delay(30, 20)
    found = delays(lab, "a", "b", gap=0.02)
    assert 10 <= min(found) < 27 and max(found) > 35
    delays(lab, "a", "b", count=100, gap=0)
    lab.link("r", "b").delay(0)
    assert min(delays(lab, "a", "b")) < 10


def test_a_delayed_link_carries_tcp_and_still_fails(make_lab):
    lab = line(make_lab, {"delay": 5, "bandwidth": 20}, emulate_delay=True)
    message = bytes(range(256)) * 2000
    with (lab["b"].socket(kind=socket.SOCK_STREAM) as listener,
          lab["a"].socket(kind=socket.SOCK_STREAM) as client):
        listener.bind(("", 5000))
        listener.listen()
        client.setsockopt(socket.SOL_SOCKET, 32, 2 * len(message))  # SO_SNDBUFFORCE
        client.connect((lab.address("b"), 5000))
        client.sendall(message)
        with listener.accept()[0] as server, server.makefile("rb") as stream:
            assert stream.read(len(message)) == message
    link = lab.link("r", "b")
    assert link.counters().sent_bytes > len(message)
    for fault in (link.silence, link.down):
        fault()
        assert not lab.ping("a", "b")
        link.restore()
        wait_until(lambda: lab.ping("a", "b"))


def test_a_service_keeps_its_delay_limit_on_real_packets(make_lab):
    network = network_of(("west", "east", {"delay": 30}), ("west", "b", {"delay": 3}),
                         ("b", "east", {"delay": 3}), ("h1", "west"), ("h2", "east"),
                         hosts=["h1", "h2"], bandwidth=50)
    lab = make_lab(network, generator=FLAGS, agents=False, tls=False, emulate_delay=True,
                   families=[4], hello_multiplier=30)
    services = Guarantees(lab)
    lab.wait_for_routes()
    services.wait_for_network()
    services.add("quick", "west", "east", max={"delay": 10}, match={
        "destination": lab.topology.node("h2").prefix(), "protocol": "udp",
        "destination_port": 5001})
    services.wait_for("quick")
    wait_until(lambda: lab.ping("h1", "h2"))
    assert 6 <= min(delays(lab, "h1", "h2", port=5001)) <= 10
    assert min(delays(lab, "h1", "h2", port=5000)) >= 30


def test_a_scenario_bounds_the_delay(mcpr_lab, tmp_path):
    (tmp_path / "net.json").write_text(json.dumps(network_of(("a", "b", {"delay": 15}))))
    (tmp_path / "s.toml").write_text("""version = 1\nnetwork = "net.json"\nemulate-delay = true
        duration = 2\nrate = 100\nhello-multiplier = 30\n[[probe]]\nfrom = "a"\nto = "b"
        [[event]]\nat = 1\nfault = "delay"\nlink = ["a", "b"]\ndelay-ms = 400\njitter-ms = 5
        [[expect]]\nbefore = 1\nmin-delay-ms = 15\nmax-delay-ms = 200
        [[expect]]\nafter = 1.5\nmin-delay-ms = 410\nmax-delay-ms = 200\nmax-lost = 0""")
    report = json.loads(mcpr_lab("run", tmp_path / "s.toml", "--json", status=1).stdout)
    assert [row["expectation"] for row in report["expectations"] if not row["met"]] == [
        "max-delay-ms = 200 after 1.5 s"]


@pytest.mark.parametrize("attributes, cause", [({"delay": 20000}, "not from 0 to 10000 ms"),
                                               ({"delay": 1, "jitter": 2}, "jitter of 2 ms")])
def test_an_impossible_delay_names_its_link(make_lab, attributes, cause):
    with pytest.raises(InputError, match=f'between "a" and "b".*{cause}'):
        make_lab(network_of(("a", "b", attributes)), kind="none", emulate_delay=True)
