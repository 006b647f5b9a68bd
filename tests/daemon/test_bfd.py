"""BFD between real daemons: ours, and FRR's bfdd."""
import json
import signal
import socket
import struct
import subprocess
import time

import pytest

from mcpr_lab import RouterOptions, network_of, wait_until

# Hellos alone would take a minute to notice, so whatever is noticed here is BFD's doing.
SLOW_HELLOS = {"bfd": True, "hello_multiplier": 60}
FAST = "bfd-interval-ms = 100\nbfd-multiplier = 5"
FIELDS = ["diag", "sta", "flags", "detect_time_multiplier", "my_discriminator",
          "your_discriminator", "desired_min_tx_interval", "required_min_rx_interval",
          "required_min_echo_interval"]


def sessions(router, count, detection_ms=500):
    def settled():
        rows = router.show("bfd")
        assert [(row["state"], row["remote_state"], row["detection_ms"]) for row in rows] \
            == [("up", "up", detection_ms)] * count
        return rows
    return wait_until(settled, f"BFD in {router.name}")


def changes(router):
    return router.show("status")["isis"]["adjacency_changes"]


def tshark(path, selection, *fields):
    done = subprocess.run(["tshark", "-r", path, "-Y", selection, "-T", "fields",
                           *(word for field in fields for word in ("-e", field))],
                          capture_output=True, text=True, check=True)
    return [line.split("\t") for line in done.stdout.splitlines()]


@pytest.mark.parametrize("family, link", [
    ("auto", {}), ("auto", {"unnumbered": True}), ("ipv4", {}), ("ipv4", {"borrowed": True}),
    ("ipv4", {"unnumbered": True})], ids=["6", "6-bare", "4", "4-one-address", "4-bare"])
def test_a_silent_link_takes_down_only_itself(make_lab, family, link):
    options = RouterOptions(interfaces={"*": f"bfd-family = {family}"})
    lab = make_lab(network_of(("a", "b"), ("a", "b"), **link), config=FAST,
                   routers={"a": options, "b": options}, **SLOW_HELLOS)
    for router in lab.routers:
        rows = sessions(router, 2)
        assert [":" in row["address"] for row in rows] == [family == "auto"] * 2
    before = changes(lab["a"])
    lab.link("a", "b", 0).silence()
    for router in lab.routers:
        wait_until(lambda: router.neighbors() == ["eth1"], "the failure", 10)
        assert "eth1: BFD with" in router.log() and router.log().count("failed") == 1
    assert changes(lab["a"]) == before + 1
    wait_until(lambda: lab.ping("a", "b"), "the other link to carry traffic")
    lab.link("a", "b", 0).restore()
    sessions(lab["a"], 2)


def test_a_link_that_passes_hellos_but_no_ip_stays_out_of_use(make_lab):
    lab = make_lab(network_of(("a", "b"), ("a", "c"), ("c", "b")), config=FAST, **SLOW_HELLOS)
    a = lab.router("a")
    for router in lab.routers:
        sessions(router, 2)
    a.run("nft", "-f", "-", input="table inet t { chain c { type filter hook prerouting "
                                  'priority 0; iifname "eth0" drop; }; }')
    wait_until(lambda: a.show("neighbors")[0]["needs"] == ["bfd"])
    assert a.show("neighbors")[0]["state"] == "bfd down"
    assert lab.path("a", "b") == ["a", "c", "b"] and lab.path("b", "a") == ["b", "c", "a"]
    a.run("nft", "delete", "table", "inet", "t")
    wait_until(lambda: lab.path("a", "b") == ["a", "b"] and lab.path("b", "a") == ["b", "a"])
    assert a.show("needs") == []


def test_a_lan_has_a_session_for_each_neighbour(make_lab):
    lab = make_lab(network_of(("a", "x"), ("b", "x"), ("c", "x"), lans=["x"]), config=FAST,
                   **SLOW_HELLOS)
    for router in lab.routers:
        sessions(router, 2)
    before = changes(lab["a"])
    lab.link("c", "x").silence()
    wait_until(lambda: lab["a"].neighbors() == ["eth0"], "the failure", 10)
    assert [row["system_id"] for row in sessions(lab["a"], 1)] == [lab["b"].node.system_id]
    assert changes(lab["a"]) == before + 1


def test_reloads_and_restarts_cause_no_flap(make_lab):
    lab = make_lab(network_of(("a", "b")), config=FAST, **SLOW_HELLOS)
    a, b = lab.routers
    first, = sessions(a, 1)
    sessions(b, 1)
    lab.wait_for_routes()
    before = changes(b)
    assert first["address"] in a.mcpr("show", "bfd")

    a.reload(interfaces={"*": "link-bfd-interval-ms = 200  link-bfd-multiplier = 10"})
    assert sessions(b, 1, 2000)[0]["remote_id"] == first["local_id"]
    assert b.log().count("BFD with") == 1

    a.reload(interfaces={"*": "bfd = false"})
    wait_until(lambda: "ended by the neighbour" in b.log(), "AdminDown")
    a.reload(interfaces={})
    sessions(b, 1)

    a.stop(signal.SIGUSR2)
    time.sleep(0.7)
    a.configure(interfaces={"*": "link-bfd-multiplier = 30"})
    a.start()
    sessions(b, 1, 3000)
    wait_until(lambda: not a.show("status")["router"]["restarting"], "the restart to end")

    a.restart(signal.SIGKILL)
    wait_until(lambda: sessions(a, 1)[0]["local_id"] == sessions(b, 1, 3000)[0]["remote_id"])
    assert changes(b) == before and "failed" not in b.log()

    a.kill()
    wait_until(lambda: not b.neighbors(), "a death without a restart to be noticed", 10)


def test_sessions_outlive_a_stuck_main_thread(make_lab, tmp_path):
    """Reading a configuration from a pipe that nobody writes to holds the main thread."""
    lab = make_lab(network_of(("a", "b")), config=FAST, **SLOW_HELLOS)
    a, b = lab.routers
    sessions(b, 1)
    text = a.config_path.read_text()
    a.config_path.unlink()
    a.run("mkfifo", a.config_path)
    a.signal(signal.SIGHUP)
    with open(a.config_path, "w") as pipe:
        time.sleep(1.5)
        assert "reloaded" not in a.log()
        pipe.write(text)
    wait_until(lambda: "reloaded" in a.log(), "the reload")
    assert b.log().count("BFD with") == 1 and a.log().count("BFD with") == 1


def test_a_taken_port_is_named_and_routing_goes_on(make_lab):
    lab = make_lab(network_of(("a", "b")), config=FAST, start=False, **SLOW_HELLOS)
    with lab["a"].socket(socket.AF_INET6) as other:
        other.bind(("::", 3784))
        lab.start()
        wait_until(lambda: "stop the other BFD daemon" in lab["a"].log(), "the error")
        lab.wait_for_routes()
    sessions(lab["a"], 1)


@pytest.mark.parametrize("families", [[4], [4, 6]], ids=["4", "6"])
def test_against_frr(make_lab, frr, families, tmp_path):
    lab = make_lab(network_of(("a", "f")), routers={"f": RouterOptions(kind="frr")},
                   families=families, config="bfd-multiplier = 4", start=False, **SLOW_HELLOS)
    a, f = lab.routers
    tap = a.socket(socket.AF_PACKET, socket.SOCK_RAW, socket.htons(3))
    tap.bind(("eth0", 3))
    lab.start()

    def peer():
        return next(iter(json.loads(f.vtysh("show bfd peers json") or "[]")), {})
    ours, = sessions(a, 1, 900)
    wait_until(lambda: peer().get("status") == "up", "FRR's session")
    assert (peer()["id"], peer()["remote-id"]) == (ours["remote_id"], ours["local_id"])

    a.reload(config="bfd-interval-ms = 400")
    wait_until(lambda: peer()["remote-transmit-interval"] == 400, "the new interval")
    sessions(a, 1, 1200)
    assert changes(a) == 1

    # FRR 8.4 resets the adjacency on AdminDown, also on its own, so only the return is checked.
    a.reload(interfaces={"*": "bfd = false"})
    wait_until(lambda: peer().get("status") != "up", "AdminDown")
    a.reload(interfaces={})
    sessions(a, 1, 1200)

    lab.link("a", "f").silence()
    wait_until(lambda: not a.neighbors() and not f.neighbors(), "both to notice", 10)

    capture = tmp_path / "bfd.pcap"
    with tap, open(capture, "wb") as out:
        out.write(struct.pack("=IHHiIII", 0xa1b2c3d4, 2, 4, 0, 0, 65535, 1))
        tap.setblocking(False)
        with pytest.raises(BlockingIOError):
            while frame := tap.recv(65535):
                out.write(struct.pack("=IIII", 0, 0, len(frame), len(frame)) + frame)
    rows = tshark(capture, f"bfd && !icmp && !icmpv6 && eth.src == {a.node.ports[0].mac}",
                  "ip.ttl", "ipv6.hlim", "udp.srcport", "bfd.sta", "_ws.malformed",
                  "bfd.message_length")
    assert {int(row[3], 0) for row in rows} >= {0, 1, 3}
    for ttl, hop_limit, port, _, malformed, length in rows:
        assert (hop_limit if 6 in families else ttl, malformed, length) == ("255", "", "24")
        assert int(port) >= 49152


def test_public_captures_decode_as_in_tshark(build, data):
    decoder = build / "tests/proto/test_bfd"
    if not decoder.exists():
        pytest.skip("the unit tests are not built")
    rows = [row for path in sorted(data.glob("captures/*bfd*"))
            for row in tshark(path, "bfd", "udp.payload", *(f"bfd.{name}" for name in FIELDS))]
    assert rows
    for payload, *shown in rows:
        expected = [int(value, 0) for value in shown]
        expected[2] &= 0x3f
        done = subprocess.run([decoder, "--decode"], input=bytes.fromhex(payload),
                              capture_output=True, check=True)
        assert list(map(int, done.stdout.split())) == expected
