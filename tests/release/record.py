"""Make recorded/ by running the release. README.md says how."""

import contextlib
import json
import pickle
import re
import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import probes
from probes import FILES, RECORDED

import xacta

RELEASE = Path(xacta.__file__).resolve().parents[1]
THINNED = {  # what a command gains, so that it is quick
    "check": "--every 700",
    "compare": "--rate 25 --runs 1",
    "tune": "--rate 2 --runs 1",
    "workspace": "--resolution 5",
}


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")


def write_json(name, items):
    """One line an item."""
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in items.items())
    write(RECORDED / name, "{\n" + ",\n".join(lines) + "\n}\n")


def blocks(page, language):
    return re.findall(rf"(?<!-->\n)```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def succeed(line):
    code, printed = probes.command(line)
    assert code == 0, printed


def written_by(line):
    """A command's exit code and words, and each file that it writes, with its columns if it is a table."""
    before = {path: path.stat().st_mtime_ns for path in Path().rglob("*")}
    code, printed = probes.command(line)
    new = [path for path in sorted(Path().rglob("*.*")) if path.stat().st_mtime_ns != before.get(path)]
    files = {
        path.as_posix(): probes.read_table(path)[0] if path.suffix == ".csv" else []
        for path in new
        if path.suffix != ".pyc"
    }
    return code, printed, files


def record_files():
    for folder in ("models", "tests/files"):
        shutil.copytree(RELEASE / folder, FILES, dirs_exist_ok=True)
    page = RELEASE / "docs/files.md"
    names = ("robot.toml", "waypoints.toml", "circle.toml", "formulas.toml", "poses.csv")
    for name, text in zip(names, blocks(page, "toml") + blocks(page, "csv"), strict=True):
        write(FILES / "manual" / name, text)
    write(FILES / "log.csv", "t,x,y,z\n" + "".join(f"{k / 50},{np.sin(k / 50) / 10:.9f},0,0\n" for k in range(41)))
    (FILES / "imported").mkdir()
    with contextlib.chdir(FILES):
        succeed("import tripod.wcrfx --out imported/tripod.toml")
        succeed("solve ntnu circle-outside --rate 5 --out tensions.csv")
        check = "circle-outside --rate 5 --backends newton,ipopt --save-worst"
        succeed(f"check ntnu {check} plain.json --tensions tensions.csv")
        succeed(f"check ntnu-mobile {check} no-slip.json --set gamma=1e4 --fail 3@0 --max-iterations 200")
        succeed(f"check ntnu {check} power-limit.json --constraint power-limit --set max_power=25")


def record_pickles():
    robot, mobile = xacta.load_robot("ntnu"), xacta.load_robot("ntnu-mobile")
    path = robot.along(xacta.load_trajectory("circle-outside", rate=5))
    np.savez(FILES / "matrices.npz", W=path.W, w=path.w, t=path.t, lower=5, upper=40)
    no_slip = xacta.Solver(mobile.problem())
    changed = xacta.Solver(mobile.problem(), xacta.EAC(gamma=1e4), max_iterations=150)
    changed.set(upper=35, delta=0.3, friction=0.7, active=[1, 1, 0, 1, 1, 1, 1, 1])
    results = no_slip.solve_many(path.W, path.w, {"friction": np.where(path.t > 1.3, 1e-3, 0.6)[:, None]})
    solvers = dict(zip(probes.PICKLED_SOLVERS, (xacta.Solver(robot.problem()), no_slip, changed), strict=True))
    wall = xacta.load_robot(FILES / "wall.toml")
    for name, item in (solvers | {"robot": wall, "results": results}).items():
        (FILES / f"{name}.pickle").write_bytes(pickle.dumps(item))
    answers = {"robot": probes.robot_numbers(wall), "results conflicts": results[-1].conflicts}
    for field in ("tension", "wrench_error", "status", "iterations", "mu"):
        answers[f"results {field}"] = getattr(results, field)
    answers |= {f"results margin {name}": values for name, values in results.margins.items()}
    for name, solver in solvers.items():
        solved = probes.solve_stored(solver)
        answers[f"{name} solver"] = np.column_stack([solved.status, solved.tension])
    return answers


def record_manual():
    def thinned(source):
        return re.sub(r"\[::(50|100)\]", "[::700]", source) if "xacta.check" in source else source

    for example in sorted((RELEASE / "docs/examples").glob("*.py")):
        write(RECORDED / "manual/examples" / example.name, thinned(example.read_text(encoding="utf-8")))
    lines = []
    for page in [RELEASE / "README.md", *sorted((RELEASE / "docs").glob("*.md"))]:
        if code := blocks(page, "python"):
            write(RECORDED / "manual" / f"{page.stem}.py", thinned("\n".join(code)))
        shell = page.read_text(encoding="utf-8"), *blocks(page, "(?:sh|console)")
        lines += re.findall(r"^    xacta (.*)$", shell[0], re.MULTILINE)
        lines += re.findall(r"^(?:\$ )?xacta (.*?)(?: +#.*)?$", "".join(shell[1:]), re.MULTILINE)
    probes.set_up_manual(Path())
    commands = {}
    for line in dict.fromkeys(lines):
        if "general_1" in line:
            line = line.replace("general_1", min(Path("cogiro-trajectories").iterdir()).stem)
        line = f"{line} {'--rate 5' if 'controller.csv' in line else THINNED.get(line.split()[0], '')}".strip()
        code, printed, files = written_by(line)
        assert code in (0, 1), printed
        commands[line] = {"exit code": code, "files": files}
    write_json("commands.json", commands)


def record_c():
    succeed(probes.EXPORT)
    write(RECORDED / "c/tda_example.c", Path("tda_example.c").read_text(encoding="utf-8"))
    for program in (RECORDED / "c/tda_example.c", probes.HERE / "whole_header.c"):
        write(RECORDED / "c" / f"{program.stem}.txt", probes.build_and_run(program))


def record_answers():
    answers = {" ".join(move): probes.move_numbers(*move) for move in probes.STORED_MOVES}
    for run in probes.RUNS:
        header, t, tension, status = probes.table_of(*run)
        answers[" ".join(run[:3])] = np.column_stack([status, tension])
        answers[" ".join([*run[1:3], "t"])], answers[f"{run[1]} header"] = t, header
    return answers


if __name__ == "__main__":
    if not (RELEASE / "xacta/declaration.py").exists():
        sys.exit(f"{RELEASE} is not the release: see {probes.HERE / 'README.md'}")
    shutil.rmtree(RECORDED, ignore_errors=True)
    with TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        surface = {label: probes.describe(item) for label, item in probes.specimens().items()}
        write_json("surface.json", {"__all__": xacta.__all__, **surface, "commands": probes.flags()})
        record_files()
        record_manual()
        record_c()
        np.savez_compressed(RECORDED / "answers.npz", **record_pickles(), **record_answers())
