"""scripts/mcpr-cert, when it is run again or in the wrong place, and its version."""
import shutil
import subprocess
from pathlib import Path

from channel_fixtures import MCPR_CERT


def test_a_name_that_is_revoked_already_does_not_spare_the_next(tmp_path: Path) -> None:
    for words in ("host", "a", "b"), ("revoke", "a"), ("revoke", "a", "b"):
        subprocess.run([MCPR_CERT, tmp_path, *words], check=True)
    for name in "a.pem", "b.pem":
        done = subprocess.run(["openssl", "verify", "-crl_check", "-CAfile", "ca.pem", name],
                              cwd=tmp_path, capture_output=True, text=True, check=False)
        assert "certificate revoked" in done.stderr


def test_without_the_authoritys_key_nothing_is_left_behind(tmp_path: Path) -> None:
    subprocess.run([MCPR_CERT, tmp_path, "host", "a"], check=True)
    (tmp_path / "ca.key").unlink()
    done = subprocess.run([MCPR_CERT, tmp_path, "host", "b"], capture_output=True, text=True,
                          check=False)
    assert done.returncode == 2 and "where the authority is kept" in done.stderr
    assert not list(tmp_path.glob("b.*"))


def test_the_version_is_known_in_a_checkout_and_installed(build: Path, tmp_path: Path) -> None:
    installed = shutil.copy(build / "mcpr-cert", tmp_path)
    expected, *ours = (subprocess.check_output([program, "--version"], cwd=tmp_path, text=True)
                       for program in (build / "mcpr", MCPR_CERT, installed))
    assert ours == [expected.replace("mcpr", "mcpr-cert")] * 2
