"""The package works outside the checkout, from a wheel and from a git URL."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.tools import LONGEST

ROOT = Path(__file__).parents[2]
PIP = [sys.executable, "-m", "pip", "--quiet"]
OFFLINE = ["--no-deps", "--no-build-isolation", "--no-index"]


@pytest.mark.slow_except("wheel")
@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_installed_package_runs_the_main_job(tmp_path, origin):
    if origin == "wheel":
        subprocess.run([*PIP, "wheel", *OFFLINE, ROOT], cwd=tmp_path, check=True, timeout=LONGEST)
        (source,) = tmp_path.glob("*.whl")
    elif shutil.which("git") and (ROOT / ".git").exists():
        source = f"git+{ROOT.as_uri()}"
    else:
        pytest.skip("needs git and a clone")
    site = tmp_path / "site"
    subprocess.run([*PIP, "install", *OFFLINE, "--target", site, source], cwd=tmp_path, check=True, timeout=LONGEST)

    def output(*command):
        environment = os.environ | {"PYTHONPATH": str(site)}
        return subprocess.run(
            command, cwd=tmp_path, env=environment, check=True, stdout=subprocess.PIPE, text=True, timeout=LONGEST
        ).stdout

    assert output(sys.executable, "-c", "import xacta; print(xacta.io.bundled.MODELS)").strip() == str(
        site / "xacta/models"
    )
    assert "(compiled)" in output(
        site / "bin/xacta", "solve", "ntnu", "circle-outside", "--auto-tune", "--out", "t.csv", "--plot", "t.png"
    )
    assert (tmp_path / "t.png").read_bytes().startswith(b"\x89PNG")
    assert (site / "xacta/py.typed").exists()
