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
QEMU = ("qemu-system-arm", "-M", "mps2-an386", "-display", "none", "-serial", "none", "-monitor", "none")
CLOCK_SHIFT = 7  # QEMU's clock advances by 2^7 ns an instruction, whatever the host does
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


def run(folder: Path, *command: str | Path) -> str:
    return subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE, text=True).stdout


def emulate(folder: Path, *inputs: str | Path) -> subprocess.CompletedProcess[str]:
    """Build a program from these sources, objects and flags, and run it on the board."""
    board = ("--specs=rdimon.specs", "-T", HERE / "board.ld", "-I.", HERE / "startup.c")
    run(folder, *GCC, *board, *inputs, "-lm", "-o", "board.elf")
    command = [*QEMU, "-icount", f"shift={CLOCK_SHIFT}", "-semihosting", "-kernel", "board.elf"]
    return subprocess.run(
        command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, timeout=300, check=False
    )


def flash(folder: Path, *roots: str, objects: tuple[str, ...] = ("tda.o",)) -> int:
    """The bytes of these functions, with all that they call."""
    keep = [f"-Wl,--undefined={root}" for root in roots]
    alone = ("-nostartfiles", "--specs=nano.specs", "-Wl,--entry=tda_solve")
    run(folder, *GCC, *alone, *keep, *objects, "-lm", "-o", "alone.elf")
    text, data = run(folder, "arm-none-eabi-size", "alone.elf").splitlines()[1].split()[:2]
    return int(text) + int(data)


def measure(folder: Path) -> Footprint:
    """`folder` holds an export named tda, made with a robot."""

    run(folder, *GCC, *STRICT, "-c", "tda.c", "tda_selftest.c")
    wraps = [f"-Wl,--wrap={name}" for name in ("main", "tda_solve", *MECHANICS)]
    test = emulate(folder, HERE / "board.c", *wraps, "tda.o", "tda_selftest.o")
    sizes = re.search(r"stack (\d+) state (\d+)", test.stdout)
    if sizes is None:
        raise RuntimeError(f"the self-test did not finish (exit code {test.returncode}): {test.stdout}")
    solver_flash, step_flash = flash(folder, *SOLVER), flash(folder, *SOLVER, "tda_step")
    uses_double = "__aeabi_d" in run(folder, "arm-none-eabi-nm", "alone.elf")
    passed = test.returncode == 0
    return Footprint(passed, test.stdout, solver_flash, step_flash, int(sizes[1]), int(sizes[2]), uses_double)
