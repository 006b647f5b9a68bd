"""Networks and demands as operators have them: tables, inventories, and a running network."""
import json
import re
import socket
import struct
import unicodedata

import pytest

from api_client import triangle
from mcpr_lab import RouterOptions, network_of, wait_until


@pytest.fixture
def convert(mcpr, tmp_path):
    def run(content, status=0):
        path = tmp_path / "network"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        done = mcpr("convert", path, status=status)
        return done.stderr if status else {**json.loads(done.stdout), "said": done.stderr}
    return run


def links(network, *attributes):
    return sorted((link["source"], link["target"], *map(link.get, attributes))
                  for link in network["links"])


def planned(generator, tmp_path, text):
    (tmp_path / "net.json").write_text(json.dumps(triangle()))
    (tmp_path / "demands").write_text(text)
    generator.stop()
    shown = generator.start("--network", tmp_path / "net.json", "--demands", tmp_path / "demands"
                            ).run("--show", "demands").stdout
    return shown, {row["source"] + row["target"]: row["demand"]
                   for row in json.loads(shown)["planned"][0]}


@pytest.mark.parametrize("text", [
    ",a,b\na,0,5\nb,7.5,0\n",
    "May's peak\nfrom/to;c;b;a\nb;-;x;7,5\na;;5\n",
    "target\\source,a,b\na,,7.5\nb,5,\n",
    "Gbit/s\ta\tb\na\t0\t0.005\nb\t7500 kbps\t0\n",
    '[{"source": "a", "target": "b", "demand": 5}, {"source": "b", "target": "a", "demand": 7.5}]',
])
def test_demands_as_a_table_and_as_the_generator_shows_them(generator, tmp_path, text):
    shown, demands = planned(generator, tmp_path, text)
    assert demands == planned(generator, tmp_path, shown)[1] == {"ab": 5, "ba": 7.5}


@pytest.mark.parametrize("text, cause", [
    (",a,z\na,0,5\n", 'demands:1: with no columns "source" and "target"'),
    (",a,b\na,0,five\n", "demands:2: b: "),
    (",a,b\na,0,5\nTotal,0,5\n", 'demands:3: the network has no node "Total"'),
    ("MB/s,a,b\na,0,5\n", "bytes or bits"),
    ("ingress,egress,peak\na,b,5\n", 'the columns are "ingress,egress,peak"'),
    ('{"planned": [[{"source": "a", "target": "b"}]]}', "demand 1: needs"),
])
def test_bad_demands_are_named(mcpr, tmp_path, text, cause):
    (tmp_path / "net.json").write_text(json.dumps(triangle()))
    (tmp_path / "demands").write_text(text)
    assert cause in mcpr("plan", tmp_path / "net.json", "--demands", tmp_path / "demands",
                         status=2).stderr


def test_each_row_of_an_inventory_is_a_cable(convert):
    network = convert("Device A,Interface A,Device B,Interface B,Speed\n"
                      "a,eth1,b,eth1,10G\nb,eth2,a,eth2,1G\n")
    assert links(network, "bandwidth") == [
        ("a", "b", 1000), ("a", "b", 10000), ("b", "a", 1000), ("b", "a", 10000)]
    assert 'the columns are "Left;Right"' in convert("Left;Right\na;b\n", 2)


def test_topohub_names_its_nodes_and_their_numbers_still_work(convert, mcpr, tmp_path):
    network = convert(json.dumps({
        "graph": {"demands": {"0": {"1": 500}}}, "edges": [{"source": 0, "target": 1}],
        "nodes": [{"id": 0, "name": "Oslo", "pos": [10.7, 59.9]},
                  {"id": 1, "name": "Oslo", "pos": [5.3, 60.4]}]}))
    assert network["nodes"] == [{"id": "Oslo", "latitude": 59.9, "longitude": 10.7},
                                {"id": "Oslo_1", "latitude": 60.4, "longitude": 5.3}]
    (tmp_path / "plan").write_text(json.dumps({"version": 1, "substrates": [
        {}, {"links": [{"source": 0, "target": 1, "weight": 1}]}]}))
    assert json.loads(mcpr("eval", tmp_path / "network", tmp_path / "plan", "--demands",
                           tmp_path / "network", "--json").stdout)["ecmp"] == 0.5


@pytest.mark.parametrize("name", ["Genève", "Hà Nội", "서울"])
def test_one_name_in_two_unicode_forms_is_warned_of(convert, name):
    names = [unicodedata.normalize(form, name) for form in ("NFC", "NFD")]
    for text in (f"source,target\n{names[0]},b\n{names[1]},c\n",
                 json.dumps({"nodes": names, "links": []})):
        assert "Unicode form" in convert(text)["said"]
    assert "differ" not in convert(f"source,target\n{names[0]},b\n{names[0]},c\n")["said"]


@pytest.mark.parametrize("delay, read, unit", [(1913, 1.913, "micro"), (19, 19, "milli")])
def test_the_unit_of_repetitas_delays_is_stated(convert, delay, read, unit):
    network = convert("NODES 2\nlabel x y\na 1 1\nb 2 2\n\nEDGES 1\n"
                      f"label src dest weight bw delay\ne 0 1 10 1000 {delay}\n")
    assert links(network, "delay") == [("a", "b", read)] and f"{unit}seconds" in network["said"]


def test_a_running_network_reads_alike_from_frr_and_from_a_capture(make_lab, frr, convert):
    long = "a-name-that-frr-cuts-"
    a, b = f"{long}z", f"{long}y"
    lab = make_lab(network_of((a, b, {"metric": 7, "bandwidth": 400, "delay": 2.5}),
                              (a, b, {"metric": 9}), (b, "lan"), ("c", "lan", {"metric": 30}),
                              ("f", "lan"), lans=["lan"]),
                   routers={"f": RouterOptions(kind="frr")}, start=False)
    expected = sorted([(x, y, *values) for x, y in ((a, b), (b, a))
                       for values in ((7, 400, 2.5), (9, None, None))]
                      + [(x, y, 30 if x == "c" else 10, None, None)
                         for x in (b, "c", "f") for y in (b, "c", "f") if x != y])
    capture = struct.pack("<IHHiIII", 0xa1b2c3d4, 2, 4, 0, 0, 65535, 1)

    def read(content):
        return links(convert(content), "metric", "bandwidth", "delay")

    def database():
        text = lab["f"].vtysh("show isis database detail")
        return read(text) == expected and text

    def captured():
        nonlocal capture
        try:
            while frame := tap.recv(65535):
                capture += struct.pack("<IIII", 0, 0, len(frame), len(frame)) + frame
        except BlockingIOError:
            return read(capture) == expected
    with lab["f"].socket(socket.AF_PACKET, socket.SOCK_RAW) as tap:
        tap.bind((lab["f"].node.ports[0].interface, 3))
        tap.setblocking(False)
        for router in lab.routers:
            router.start()
        wait_until(captured, "all LSPs", 90)
    text = wait_until(database, "FRR's database")
    hostnames = lab["f"].vtysh("show isis hostname")
    assert read(hostnames + text) == read("f# show isis database detail\r\n" + text) == expected

    # The LSP of a router that has failed lingers, and its place in the order would mislead.
    stale = re.sub(r"(?m)^(?=c\.00-00)", "gone.00-00  90  0x00000002  0x1c7b  9  0/0/0\n"
                   "  Hostname: gone\n  Extended Reachability: 0000.0000.0001.00 (Metric: 1)\n",
                   text)
    assert "show isis hostname" in convert(stale, 2)
    assert read("2  0000.0000.00ff gone\n" + hostnames + stale) == expected
    assert "cut off" in convert(text[:len(text) // 2], 2)
    assert "detail" in convert(lab["f"].vtysh("show isis database"), 2)
    assert "damaged" in convert(capture.replace(long.encode(), long.upper().encode()))["said"]


@pytest.mark.parametrize("name, expected", [
    ("ISIS_level2_adjacency.pcap", [("R3", "R4", 10), ("R4", "R3", 10)]),  # a LAN
    ("ISIS_p2p_adjacency.pcap", [("R1", "R2", 10), ("R2", "R1", 10)]),  # Cisco HDLC
    ("isis_cap_tlv.pcap", None), ("isis_sr.pcapng", None)])
def test_other_vendors_captures(convert, data, name, expected):
    content = (data / "captures" / name).read_bytes()
    if expected:
        assert links(convert(content), "metric") == expected
    else:
        assert "it has 1 LSPs, and no link" in convert(content, 2)
