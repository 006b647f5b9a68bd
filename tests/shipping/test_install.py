"""What `make install` and `make dist` leave. scripts/prove-install goes further, and is slow."""
import json
import re
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
UNITS = ["mcprd", "mcpr-gen", "mcpr-host"]
NETWORK = ROOT / "examples/lab/four-paths.json"


def run(*command, status=0):
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == status, done.stdout + done.stderr
    return done


@pytest.fixture(scope="module")
def staged(build, tmp_path_factory):
    """The root of an installation, and its prefix."""
    root = tmp_path_factory.mktemp("staged")
    run("make", "-C", build, "install", f"DESTDIR={root}")
    return root, next(root.rglob("bin/mcprd")).parents[1]


def test_the_installed_mcpr_hands_planning_over(staged, mcpr):
    installed = staged[1] / "bin/mcpr"
    assert not re.findall(r"igraph|glpk|libxml2|microhttpd", run("ldd", installed).stdout)
    question = ["--json", "path", NETWORK, "--from", "west", "--to", "east", "--minimize", "hops"]
    answer = json.loads(run(installed, *question).stdout)
    assert answer["paths"] == json.loads(mcpr(*question).stdout)["paths"] != []
    run(installed, "convert", "/no/such/file", status=2)


def test_without_the_planner_mcpr_serves_a_router_and_says_what_is_missing(staged, tmp_path):
    alone = shutil.copy(staged[1] / "bin/mcpr", tmp_path)
    for command in ("show", "reload", "drain", "trace", "doctor"):
        assert f"usage: mcpr {command}" in run(alone, command, "--help").stdout
    assert "mcpr-tools" in run(alone, "convert", NETWORK, status=1).stderr


def test_the_installed_lab_reads_an_installed_scenario(staged):
    launcher = staged[1] / "bin/mcpr-lab"
    assert str(ROOT) not in launcher.read_text()
    assert ({path.name for path in staged[1].rglob("*.py")}
            == {path.name for path in ROOT.glob("lab/mcpr_lab/*.py")})
    scenario = staged[1] / "share/doc/mcpr/examples/lab/restart.toml"
    assert "at 1 s kill west" in run(launcher, "run", "--check", scenario).stdout


def test_each_program_has_a_man_page(staged):
    pages = {path.stem for path in staged[1].glob("share/man/man[18]/*")}
    assert pages == {path.name for path in staged[1].glob("bin/*")}


@pytest.mark.parametrize("unit", UNITS)
def test_a_unit_is_sound_and_confined(staged, tmp_path, unit):
    root, prefix = staged
    text = (prefix / f"lib/systemd/system/{unit}.service").read_text()
    path = tmp_path / f"{unit}.service"
    path.write_text(text.replace(f"=/{prefix.relative_to(root)}/bin", f"={prefix}/bin"))
    assert unit not in run("systemd-analyze", "verify", "--man=no", path).stderr
    run("systemd-analyze", "security", "--offline=true", "--threshold=30", path)


def test_the_tarball_has_every_file_of_the_project(build, tmp_path):
    if not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    run("make", "-C", build, "distdir", f"distdir={tmp_path}/dist")
    tracked = run("git", "-C", ROOT, "ls-files").stdout.splitlines()
    assert [name for name in tracked if not (tmp_path / "dist" / name).exists()] == []


def test_the_packages_build_with_the_libraries_of_the_scripts():
    def libraries(name):
        return set(re.findall(r"\blib[\w-]+-dev\b", (ROOT / name).read_text()))
    lists = (ROOT / "scripts/packages.sh").read_text()
    needed = set(re.search(r"BUILD_PACKAGES=\(([^)]*)", lists)[1].split()) - {"libc6-dev"}
    assert libraries("debian/control") == libraries("scripts/packages.sh") & needed
