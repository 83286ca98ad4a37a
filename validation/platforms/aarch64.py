"""Run the whole package on AArch64 under QEMU, with Debian's Python and the dependencies' own wheels."""

import os
import sys
import tomllib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from validation.platforms import DEMO, ROOT, Failure, check_demo, need, run
from validation.platforms.cases import all_answers, compare

GCC = "aarch64-linux-gnu-gcc"


def check(folder: Path) -> Iterator[str]:
    need(qemu_user="qemu-aarch64", gcc_aarch64_linux_gnu=GCC, uv="uv")
    root, site = _unpack_python(folder), folder / "site"
    interpreter = next((root / "usr/bin").glob("python3.*[0-9]"))
    requirements = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["dependencies"]
    wheels = "--python-platform", "aarch64-manylinux_2_36", "--python-version", interpreter.name.removeprefix("python")
    run("uv", "pip", "install", "--python", sys.executable, *wheels, "--no-build", "--target", site, *requirements)
    run(
        sys.executable, "-m", "compileall", "-q", site / "numpy", site / "scipy", site / "matplotlib"
    )  # slow if emulated
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("OPENBLAS", "PYTHON"))}
    environment |= {"PYTHONHOME": str(root / "usr"), "PYTHONPATH": f"{ROOT}:{site}", "CC": GCC}
    environment |= {"XACTA_CACHE": str(folder / "cache"), "OPENBLAS_NUM_THREADS": "1"}

    def python(*arguments: str) -> str:
        emulator = "qemu-aarch64", "-cpu", "neoverse-n1", "-L", root
        return run(*emulator, interpreter, "-m", *arguments, folder=folder, environment=environment)

    if (machine := python("validation.platforms.cases", "answers.npz").split()[-1]) != "aarch64":
        raise Failure(f"Python ran on {machine}")
    with np.load(folder / "answers.npz") as found:
        yield compare(found, all_answers())
    check_demo(python("xacta", *DEMO))
    yield "the demo runs compiled"
    python("xacta", "check", "ntnu", "circle-outside", "--every", "100")
    yield "xacta check passes against IPOPT and Clarabel"


def _unpack_python(folder: Path) -> Path:
    """Debian's arm64 packages in a folder of their own. apt keeps its lists there too, so the system is untouched."""
    root, state = folder / "root", folder / "apt"
    if (folder / "unpacked").exists():
        return root
    for each in (root, state / "lists/partial", state / "archives/partial"):
        each.mkdir(parents=True, exist_ok=True)
    (state / "status").touch()
    options = {"APT::Architecture": "arm64", "APT::Architectures": "arm64", "Dir::State::status": state / "status"}
    options |= {"Dir::State": state, "Dir::Cache": state}
    apt = ["apt-get", "-qq", *(f"-o{name}={value}" for name, value in options.items())]
    run(*apt, "update")
    run(*apt, "install", "--download-only", "--no-install-recommends", "python3", "libstdc++6")
    for package in (state / "archives").glob("*.deb"):
        run("dpkg-deb", "--extract", package, root)
    (folder / "unpacked").touch()
    return root
