"""mcpr import: the result is sound for mcprd, and no line is lost without a word."""
import json
import random
import re
import subprocess
from pathlib import Path

import pytest

from mcpr_lab import RouterOptions, network_of, wait_until

pytestmark = pytest.mark.sanitized

EXAMPLE = (Path(__file__).resolve().parents[2] / "examples/frr.conf").read_text()
LEAST = "interface eth0\n ip router isis 1\nrouter isis 1\n net 49.0000.0000.0001.00\n"


@pytest.fixture
def convert(build, tmp_path):
    """The settings on one line and the notes by their line's text, once mcprd has accepted them."""
    def run(text, encoding="utf-8"):
        source, result = tmp_path / "frr.conf", tmp_path / "mcprd.conf"
        source.write_bytes(text.encode(encoding))
        done = subprocess.run([build / "mcpr", "import", source], capture_output=True, text=True)
        if done.returncode:
            assert done.returncode == 2 and not done.stdout
            return None, done.stderr
        result.write_text(done.stdout)
        subprocess.run([build / "mcprd", "-n", "-c", result], check=True, capture_output=True)
        report = json.loads(subprocess.check_output([build / "mcpr", "import", "--json", source]))
        assert all(f':{note["line"]}: "{note["text"]}"' in done.stderr for note in report["notes"])
        return " ".join(report["config"].split()), {row["text"]: row for row in report["notes"]}
    return run


@pytest.mark.parametrize("encoding, newline", [("utf-8", "\n"), ("utf-16", "\r\n")])
def test_the_example(convert, encoding, newline):
    config, notes = convert(EXAMPLE.replace("\n", newline), encoding)
    assert config == (
        "hostname = 'oslo' net = '49.0001.0000.0000.0001.00' "
        "secret 1 { algorithm = hmac-md5 text = 'domain-secret' } domain-secrets = {1} "
        "purge-originator = false hello-interval = 3 hello-multiplier = 10 "
        "interface 'lo' { passive = true } secret 2 { algorithm = hmac-md5 text = 'link-secret' } "
        "interface 'eth1' { metric = 20 bfd = true link-secrets = {2} } "
        "interface 'eth2' { network = broadcast priority = 100 } redistribute = {kernel} "
        "redistribute-filter = { 'permit 203.0.113.0/24', 'permit 0.0.0.0/0' } "
        "redistribute-metric = 100")
    assert [row["line"] for row in notes.values() if not row["carried"]] == [7, 8, 11, 19, 30, 41]


LIST = ("\nroute-map m permit 10\n match ip address prefix-list l\n"
        "ip prefix-list l seq 20 permit 10.0.0.0/8 le 24\nip prefix-list l seq 5 deny 10.1.0.0/16")


@pytest.mark.parametrize("lines, expected", [
    ("metric-style transition", "metric-style = transition"),
    ("set-overload-bit on-startup 90", "overload-on-startup = 90"),
    ("lsp-mtu 1497", "lsp-size = 1492"),
    ("max-lsp-lifetime level-2 65535", "lsp-lifetime = 65535"),
    ("spf-delay-ietf init-delay 1 short-delay 2 long-delay 3 holddown 5 time-to-learn 4",
     "spf-initial-ms = 1 spf-short-ms = 2 spf-long-ms = 3 spf-learn-ms = 4 spf-holddown-ms = 5"),
    ("domain-password clear it's\\", r"clear-text text = 'it\'s\\' }"),
    ("domain-password md5 x", "accept-unauthenticated = true"),
    ("redistribute ipv4 connected level-2 metric 7", "'*' { passive = true metric = 7 }"),
    ("redistribute ipv6 kernel level-2", "{ 'permit ::/0 ge 1' }"),
    ("default-information originate ipv4 level-2 always", "originate-default = true"),
    ("redistribute ipv4 bgp level-2 route-map m" + LIST,
     "{ 'deny 10.1.0.0/16', 'permit 10.0.0.0/8 ge 8 le 24' }"),
    ("interface eth0\nisis hello-interval 1\nno isis hello padding",
     "hello-interval = 1 hello-multiplier = 10 "
     "interface 'eth0' { network = broadcast hello-padding = false }"),
])
def test_what_is_carried_over(convert, lines, expected):
    config, notes = convert(LEAST + lines)
    assert expected in config and all(row["carried"] for row in notes.values())


@pytest.mark.parametrize("line, rest", [
    ("redistribute ipv4 bgp level-2", ""),
    ("redistribute ipv4 kernel level-2", "\nrouter bgp 1"),
    ("redistribute ipv4 kernel level-2 route-map m", LIST + "\nroute-map m deny 5"),
    ("redistribute ipv4 connected level-1", ""),
    ("net 49.0002.0000.0000.0001.00", ""),
    ("segment-routing on", ""),
    ("max-lsp-lifetime 5", ""),
    ("something new", ""),
])
def test_what_cannot_be_is_listed_and_changes_nothing(convert, line, rest):
    config, notes = convert(LEAST + line + rest)
    assert config == convert(LEAST)[0] and not notes[line]["carried"]


def test_passwords_stay_out_of_the_list(convert):
    _, notes = convert("password hunter2\n" + LEAST + "area-password md5 hunter2")
    assert "area-password ..." in notes and "hunter2" not in str(notes)


@pytest.mark.parametrize("text, cause", [
    ("", "empty"), ("<!DOCTYPE html><html></html>", "web page"), ("router bgp 1", "router isis"),
    (LEAST.replace(".00\n", "\n"), "line 4"), (LEAST.replace("ip router", "!"), "no interface")])
def test_bad_input(convert, text, cause):
    config, message = convert(text)
    assert config is None and re.search(f"frr.conf.*{cause}", message)


def test_scrambled_files_give_a_sound_result_or_an_error(convert):
    chance = random.Random(1)
    lines = (EXAMPLE + "redistribute ipv4 ospf level-2 route-map m" + LIST).splitlines()
    words = [*EXAMPLE.split(), "'", "\\", "-1", "99999999999", "{", "${x}", "é", "/*", '"']
    sound = 0
    for _ in range(60):
        scrambled = [" ".join(chance.choice(words) if chance.random() < 0.1 else word
                              for word in line.split(" ")) for line in lines]
        sound += convert("\n".join(scrambled))[0] is not None
    assert sound > 10


def test_an_imported_router_takes_the_place_of_frr(make_lab, frr):
    options = RouterOptions(kind="frr", interfaces={"*": " isis password md5 link"},
                            config=" domain-password md5 domain authenticate snp validate")
    lab = make_lab(network_of(("a", "lan"), ("b", "lan"), ("b", "c", {"metric": 7}), lans=["lan"]),
                   routers={name: options for name in "abc"})
    b = lab["b"]
    wait_until(lambda: len(b.neighbors()) == 2)
    running, imported = b.folder / "running.conf", b.folder / "imported.conf"
    running.write_text(b.vtysh("show running-config"))
    imported.write_text(b.run("mcpr", "import", running).stdout)
    b.stop()
    b.spawn("mcprd", "-c", imported, "--state-dir", b.folder / "state", label="mcprd")
    wait_until(lambda: b.ip("route", "show", "protocol", 77) and lab.ping("a", "c")
               and lab.ping("a", "c", 6), "routes through it", 60)
    assert "metric = 7" in imported.read_text()
