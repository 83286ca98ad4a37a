"""Build an export for a Cortex-M4F, run its self-test under QEMU, and measure its footprint."""

import re
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).parent
TOOLS = ("arm-none-eabi-gcc", "arm-none-eabi-size", "arm-none-eabi-nm", "qemu-system-arm")
GCC = (
    *("arm-none-eabi-gcc", "-mcpu=cortex-m4", "-mthumb", "-mfpu=fpv4-sp-d16", "-mfloat-abi=hard", "-Os"),
    *(
        "-ffp-contract=fast",
        "-fno-math-errno",
        "-fno-trapping-math",
        "-ffunction-sections",
        "-Wl,--gc-sections",
    ),
)
STRICT = ("-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror")
SOLVER = ("tda_init", "tda_reset", "tda_solve")
MECHANICS = ("tda_wrench_matrix", "tda_required_wrench")


@dataclass(frozen=True)
class Footprint:
    """Sizes in bytes. Flash counts all that the functions pull in from the C and maths libraries."""

    passed: bool
    output: str
    solver_flash: int
    step_flash: int
    stack: int
    state: int
    uses_double: bool


def available() -> bool:
    return all(map(shutil.which, TOOLS))


def measure(folder: Path) -> Footprint:
    """`folder` holds an export named tda, made with a robot."""

    def run(*command: str | Path) -> str:
        return subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE, text=True).stdout

    def flash(*roots: str) -> int:
        keep = [f"-Wl,--undefined={root}" for root in roots]
        run(
            *GCC,
            "-nostartfiles",
            "--specs=nano.specs",
            "-Wl,--entry=tda_solve",
            *keep,
            "tda.o",
            "-lm",
            "-o",
            "alone.elf",
        )
        text, data = run("arm-none-eabi-size", "alone.elf").splitlines()[1].split()[:2]
        return int(text) + int(data)

    run(*GCC, *STRICT, "-c", "tda.c", "tda_selftest.c")
    wraps = [f"-Wl,--wrap={name}" for name in ("main", "tda_solve", *MECHANICS)]
    board = ("--specs=rdimon.specs", "-T", HERE / "board.ld", "-I.", HERE / "board.c")
    run(*GCC, *board, *wraps, "tda.o", "tda_selftest.o", "-lm", "-o", "selftest.elf")
    qemu = ("qemu-system-arm", "-M", "mps2-an386", "-display", "none", "-serial", "none", "-monitor", "none")
    test = subprocess.run(
        [*qemu, "-semihosting", "-kernel", "selftest.elf"],
        cwd=folder,
        capture_output=True,
        text=True,
        timeout=120,
        check=False,
    )
    output = test.stdout + test.stderr
    sizes = re.search(r"stack (\d+) state (\d+)", output)
    if sizes is None:
        raise RuntimeError(f"the self-test did not finish (exit code {test.returncode}): {output}")
    solver_flash, step_flash = flash(*SOLVER), flash(*SOLVER, "tda_step")
    uses_double = "__aeabi_d" in run("arm-none-eabi-nm", "alone.elf")
    return Footprint(test.returncode == 0, output, solver_flash, step_flash, int(sizes[1]), int(sizes[2]), uses_double)
