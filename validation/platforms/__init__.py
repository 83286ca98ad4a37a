"""xacta on other machines: Windows, AArch64, no C compiler, and the oldest dependencies that it allows."""

import shutil
import subprocess
from collections.abc import Mapping
from pathlib import Path

ROOT = Path(__file__).parents[2]
DEMO = ("solve", "ntnu", "circle-outside", "--auto-tune", "--out", "tensions.csv", "--plot", "tensions.png")


class Failure(Exception):
    """A check did not pass, or lacks a tool."""


def need(**packages: str) -> None:
    """Each keyword is what to install, with `_` for `-`, and its value is a program that it brings."""
    if missing := [name.replace("_", "-") for name, program in packages.items() if not shutil.which(program)]:
        raise Failure(f"install {', '.join(missing)}")


def run(*command: str | Path, folder: Path = ROOT, environment: Mapping[str, str] | None = None) -> str:
    """What a command prints. It must succeed."""
    done = subprocess.run(
        command, cwd=folder, env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, check=False
    )
    if done.returncode:
        raise Failure(f"{' '.join(map(str, command))} ended with {done.returncode}:\n{done.stdout[-6000:]}")
    return done.stdout


def check_demo(printed: str) -> None:
    if "(compiled)" not in printed or "warning:" in printed:
        raise Failure(f"the demo did not run compiled and with no warning:\n{printed}")
