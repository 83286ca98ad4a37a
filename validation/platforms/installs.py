"""Install xacta into fresh environments: with no C compiler, with the oldest versions, and on the newest Python."""

import os
import shutil
import sys
import tempfile
import tomllib
from collections.abc import Iterator
from contextlib import suppress
from itertools import takewhile
from pathlib import Path

from validation.platforms import DEMO, ROOT, Failure, check_demo, need, run

# Between them, these use every dependency and every extra.
LOWEST_TESTS = (
    "tests/backends/test_library_methods.py",
    "tests/backends/test_reference_solvers.py",
    "tests/backends/test_toolchains.py",
    "tests/cli/test_solve.py",
    "tests/cli/test_windows.py",
    "tests/codegen/test_casadi_generator.py",
    "tests/crosscheck/test_check.py",
    "tests/export/test_fmu.py",
    "tests/io",
    "tests/newton/test_reference.py",
    "tests/plots",
    "tests/simulation/test_model.py",
)
FOR_TESTS = ("pytest", "pytest-timeout", "hypothesis", "pandas")
MOST_MINORS_AHEAD = 10  # of this Python


def check_no_compiler(folder: Path) -> Iterator[str]:
    """The README's demo with only the environment on the PATH, first without the extra and then with it."""
    run(sys.executable, "-m", "venv", "--clear", folder / "venv")
    programs = folder / "venv/bin"
    run(programs / "pip", "install", "--quiet", ROOT)
    with tempfile.TemporaryDirectory() as home:
        bare = {"PATH": str(programs), "HOME": home}
        printed = run("xacta", *DEMO, folder=folder, environment=bare)
        if "(compiled)" in printed or 'pip install ".[compiler]"' not in printed:
            raise Failure(f"with no compiler, the demo does not name the remedy:\n{printed}")
        yield "the demo runs interpreted, and names the remedy"
        run(programs / "pip", "install", "--quiet", ".[compiler]")
        check_demo(run("xacta", *DEMO, folder=folder, environment=bare))
        yield "after that remedy, the demo runs compiled"


def check_lowest_versions(folder: Path) -> Iterator[str]:
    """Each direct dependency as old as its bound and the others allow, and all the rest at their newest."""
    need(uv="uv")
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    shutil.rmtree(folder / "venv", ignore_errors=True)
    run("uv", "venv", "--python", sys.executable, folder / "venv")
    python, pins = folder / "venv/bin/python", folder / "lowest.txt"
    lowest = "--resolution", "lowest-direct", "--extra", "all"
    pins.unlink(missing_ok=True)  # or uv keeps the versions that it holds
    run(
        "uv",
        "pip",
        "compile",
        "--python",
        python,
        "--no-annotate",
        "--no-header",
        *lowest,
        "pyproject.toml",
        "-o",
        pins,
    )
    run("uv", "pip", "install", "--python", python, "-r", pins, "--editable", ROOT, *FOR_TESTS)
    versions = dict(line.split("==") for line in pins.read_text().split())
    extras = [
        each
        for name, group in project["optional-dependencies"].items()
        if name not in ("dev", "docs")
        for each in group
    ]
    bounds = dict(
        each.split(";")[0].split(",")[0].split(">=") for each in project["dependencies"] + extras if ">=" in each
    )
    yield ", ".join(f"{name} {versions[name]}" for name in bounds)
    environment = os.environ | {"XACTA_CACHE": str(folder / "cache")}
    yield run(
        python, "-m", "pytest", "-q", "--tb=line", "--disable-warnings", *LOWEST_TESTS, environment=environment
    ).splitlines()[-1]


def check_newest_python(folder: Path) -> Iterator[str]:
    """`make test` on the newest Python for which every required dependency has a wheel, with the newest of each."""
    need(uv="uv", make="make")
    minors = range(sys.version_info.minor, sys.version_info.minor + MOST_MINORS_AHEAD)
    versions = list(takewhile(_has_wheels, (f"3.{minor}" for minor in minors)))
    if not versions:
        raise Failure("uv finds no wheels even for this Python; can it reach the package index?")
    run("uv", "venv", "--clear", "--seed", "--python", _interpreter(versions[-1], folder), folder / "venv")
    python = folder / "venv/bin/python"
    run("uv", "pip", "install", "--python", python, "--editable", f"{ROOT}[dev]")
    installed = run("uv", "pip", "freeze", "--python", python).split()
    shown = [each.replace("==", " ") for each in installed if each.startswith(("casadi=", "numpy=", "scipy="))]
    yield ", ".join([run(python, "--version").strip(), *shown])
    environment = os.environ | {"XACTA_CACHE": str(folder / "cache")}
    made = run("make", "--old-file=.venv/installed-dev", "test", f"BIN={python.parent}", environment=environment)
    yield made.splitlines()[-1]


def _has_wheels(version: str) -> bool:
    with suppress(Failure):
        return bool(run("uv", "pip", "compile", "--python-version", version, "--no-build", "pyproject.toml"))
    return False


def _interpreter(version: str, folder: Path) -> str | Path:
    """From conda-forge where there is micromamba. Otherwise uv finds or downloads that version."""
    if not shutil.which("micromamba"):
        return version
    if not (prefix := folder / f"python-{version}").exists():
        run("micromamba", "create", "--yes", "--prefix", prefix, "--channel", "conda-forge", f"python={version}")
    return prefix / "bin/python"
