"""Reading the configuration and the flags, through `mcprd -n`."""
import subprocess
from pathlib import Path

import pytest

pytestmark = pytest.mark.sanitized

EXAMPLE = Path(__file__).resolve().parents[2] / "examples/mcprd.conf"
LINK = "# a comment\ninterface eth0 {\n}\n"


@pytest.fixture
def check(build, tmp_path):
    def run(content, *flags):
        path = tmp_path / "r.conf"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        done = subprocess.run([build / "mcprd", "-n", "-c", path, *flags], capture_output=True,
                              text=True)
        return done.returncode, done.stderr.replace(f"{tmp_path}/", "")
    return run


@pytest.mark.parametrize("encoding, newline", [("utf-8", "\n"), ("utf-8-sig", "\r\n"),
                                               ("utf-16", "\r\n")])
def test_the_example_is_sound_however_it_is_saved(check, encoding, newline):
    assert check(EXAMPLE.read_text().replace("\n", newline).encode(encoding)) == (0, "")


@pytest.mark.parametrize("content, message", [
    (LINK + "metrik = 5\n", "r.conf:4: no such option 'metrik'"),
    (LINK + "interface eth1 {\n # why\n metric = 0\n}\n", 'r.conf:6: metric: "0" is not a whole'),
    (LINK + "interface eth0 {}\n", "r.conf:4: found duplicate title 'eth0'"),
    (LINK + "interface eth1 {\n metric = 5\n", "left open, or the file is cut off"),
    (LINK + "/* overload = true\n", "left open, or the file is cut off"),
    (LINK + "hostname = 'a\n", "r.conf:4: "),
    (LINK + "net = 49.0001.0000.0001.0\n", "r.conf:4: net: "),
    (LINK + "net = 49.0001.0000.0000.0001.01\n", "must end in .00"),
    (LINK + "interface a-very-long-name-0 {}\n", "longer than 15 bytes"),
    (LINK + "interface eth1 { network = lan }\n", "none of point-to-point|broadcast"),
    (LINK + "redistribute = {bgp}\n", '"bgp" is not a source'),
    (LINK + "redistribute-filter = {'permit 10.0.0.1/8'}\n", "the prefix is 10.0.0.0/8"),
    (LINK + "redistribute-filter = {'permit 10.0.0.0/8 le 4'}\n", "from 8 to 32"),
    (LINK + "metric-style = narrow interface eth1 { metric = 64 }\n", "needs metric-style = wide"),
    (LINK + "interface 'swp*' { key = k }\n", "a pattern cannot have one"),
    (LINK + f"secret 1 {{ algorithm = clear-text text = {'x' * 67} }} hello-secrets = {{1}}\n",
     "may have 66 bytes"),
    (LINK + "domain-secrets = {3}\n", "secret 3 is used, but there is no"),
    (LINK + "plan = p generator = '127.0.0.1:1'\n", "either a plan or a generator"),
    (LINK + "generator = '192.0.2.1:7479'\n", "no-tls"),
    (LINK + "plan = missing.json\n", "missing.json: No such file"),
    ("hostname = a\n", "no interface is configured"),
    ("", "empty"),
    ("<!DOCTYPE html><html><body>404</body></html>", "web page"),
    ("#" * (1 << 21), "limit of 1 MiB"),
], ids=lambda value: value[-30:])
def test_a_mistake_is_named(check, content, message):
    code, errors = check(content)
    assert code == 2 and message in errors, errors


@pytest.mark.parametrize("flags, message", [
    (["--interface", "eth1:x"], '--interface eth1:x: metric: "x" is not'),
    (["--interface", ""], "it is empty"),
    (["--net", "47"], "is not a NET"),
    (["--frobnicate"], "--help"),
    (["eth0"], '"eth0" is not an option'),
])
def test_a_wrong_flag_is_named(check, flags, message):
    code, errors = check(LINK, *flags)
    assert code == 2 and message in errors, errors


def test_help_and_version(build):
    for flag, text in (("--help", "--redistribute kernel"), ("--version", "mcprd 0.")):
        assert text in subprocess.run([build / "mcprd", flag], capture_output=True, text=True,
                                      check=True).stdout
