"""Make a release's folder in recorded/ by running that release. README.md says how."""

import contextlib
import gzip
import hashlib
import json
import pickle
import re
import shutil
import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
import openpyxl

import xacta
from xacta.studies.check import replay

from . import probes, releases
from .releases import HERE, RELEASES

SOURCE = Path(xacta.__file__).resolve().parents[1]
THINNED = {  # what a command gains, so that it is quick
    "check": "--every 700",
    "compare": "--rate 25 --runs 1",
    "tune": "--rate 2 --runs 1",
    "workspace": "--resolution 5",
}


def checksum():
    """Of the package that is imported."""
    paths = sorted(path for path in (SOURCE / "xacta").rglob("*") if path.suffix in (".py", ".j2"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()[:16]


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")


def write_json(release, name, items):
    """One line an item, and no file for no items."""
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in items.items()]
    if lines:
        write(release.folder / f"{name}.json", "{\n" + ",\n".join(lines) + "\n}\n")


def changed(items, earlier):
    """The items that none of the earlier recordings has as they are."""
    return {key: value for key, value in items.items() if all(each.get(key) != value for each in earlier)}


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


def store_first(release):
    """Write the files of the first release. Returns what it computes from its pickles."""
    files = release.folder / "files"
    for folder in ("models", "tests/files"):
        shutil.copytree(SOURCE / folder, files, dirs_exist_ok=True)
    page = SOURCE / "docs/files.md"
    names = ("robot.toml", "waypoints.toml", "circle.toml", "formulas.toml", "poses.csv")
    for name, text in zip(names, blocks(page, "toml") + blocks(page, "csv"), strict=True):
        write(files / "manual" / name, text)
    write(files / "log.csv", "t,x,y,z\n" + "".join(f"{k / 50},{np.sin(k / 50) / 10:.9f},0,0\n" for k in range(41)))
    (files / "imported").mkdir()
    with contextlib.chdir(files):
        succeed("import tripod.wcrfx --out imported/tripod.toml")
        succeed("solve ntnu circle-outside --rate 5 --out tensions.csv")
        check = "circle-outside --rate 5 --backends newton,ipopt --save-worst"
        succeed(f"check ntnu {check} plain.json --tensions tensions.csv")
        succeed(f"check ntnu-mobile {check} no-slip.json --set gamma=1e4 --fail 3@0 --max-iterations 200")
        succeed(f"check ntnu {check} power-limit.json --constraint power-limit --set max_power=25")

    robot, mobile = xacta.load_robot("ntnu"), xacta.load_robot("ntnu-mobile")
    path = robot.along(xacta.load_trajectory("circle-outside", rate=5))
    np.savez(files / "matrices.npz", W=path.W, w=path.w, t=path.t, lower=5, upper=40)
    no_slip = xacta.Solver(mobile.problem())
    changed = xacta.Solver(mobile.problem(), xacta.EAC(gamma=1e4), max_iterations=150)
    changed.set(upper=35, delta=0.3, friction=0.7, active=[1, 1, 0, 1, 1, 1, 1, 1])
    results = no_slip.solve_many(path.W, path.w, {"friction": np.where(path.t > 1.3, 1e-3, 0.6)[:, None]})
    solvers = dict(zip(release.solvers, (xacta.Solver(robot.problem()), no_slip, changed), strict=True))
    wall = xacta.load_robot(files / "wall.toml")
    for name, item in (solvers | {"robot": wall, "results": results}).items():
        (files / f"{name}.pickle").write_bytes(pickle.dumps(item))
    answers = {"robot": probes.robot_numbers(wall), "results conflicts": results[-1].conflicts}
    for field in ("tension", "wrench_error", "status", "iterations", "mu"):
        answers[f"results {field}"] = getattr(results, field)
    answers |= {f"results margin {name}": values for name, values in results.margins.items()}
    for name, solver in solvers.items():
        solved = probes.solve_stored(solver, files / "matrices.npz")
        answers[f"{name} solver"] = np.column_stack([solved.status, solved.tension])
    return answers


def store_second(release):
    """Write the files of the second release. The answers to all of them come from `record_answers`."""
    files = release.folder / "files"
    shutil.copytree(HERE / "inputs", files, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copytree(SOURCE / "models", files, dirs_exist_ok=True)
    write(files / "logs/units.csv", blocks(SOURCE / "docs/logs.md", "csv")[0])
    for name in ("mocap.csv", "quat_rot.csv"):
        shutil.copy(SOURCE / "tests/io/files/cases" / name, files / "logs")
    rows = [[20 * k, round(100 * np.sin(k / 50), 6), 0, 2000] for k in range(21)]
    write(files / "logs/bare.txt", "".join(" ".join(map(str, row)) + "\n" for row in rows))
    book = openpyxl.Workbook()
    for row in [["t [ms]", "x [mm]", "y [mm]", "z [mm]"], *rows]:
        book.active.append(row)
    book.save(files / "logs/book.xlsx")
    save_samples(release, files)
    for name, item in (guarded_solvers() | distributors(release)).items():
        (files / f"{name}.pickle").write_bytes(pickle.dumps(item))
    for name, item in objects(release).items():
        (files / f"{name}.pickle.gz").write_bytes(gzip.compress(pickle.dumps(item), mtime=0))
    return {}


def save_samples(release, files):
    ntnu, circle, quick = xacta.load_robot("ntnu"), releases.circle(), {"backends": ["newton", "ipopt"]}
    limited = xacta.Distributor(ntnu, max_rate=30, max_error=50)
    run = limited.run(circle, {2: 0.7})
    reports = {"rate-limit": xacta.check(limited, circle, fail={2: 0.7}, tensions=run, **quick)}
    stiff, sway, _ = release.controls["stiffness"](release)
    reports["stiffness"] = xacta.check(stiff, sway, every=6, **quick)
    reports["function"] = xacta.check(stiff, sway, solver=lambda W, w: 1 / 0, every=6, **quick)
    reports["any"] = xacta.check(ntnu, "any", circle, solver=lambda W, w: np.full(8, 45.0), every=9)
    for name, report in reports.items():
        report.save_worst(files / f"{name}.json")


def guarded_solvers():
    problem = xacta.load_robot("ntnu").problem()
    guarded = xacta.Solver(problem, xacta.EAC(gamma=1e4), max_iterations=150, max_step=6, max_error=3, fallback=12)
    guarded.set(upper=35, delta=0.3, active=[1, 1, 0, 1, 1, 1, 1, 1])
    later = xacta.Solver(problem)
    later.set(max_step=[4] * 7 + [np.inf], max_error=0.5, fallback=np.arange(10, 18))
    return {"guarded-solver": guarded, "guarded-later-solver": later}


def distributors(release):
    ntnu = xacta.load_robot("ntnu")
    found = {name: xacta.Distributor(ntnu) for name in ("plain", "lost")}
    found["guarded"] = xacta.Distributor(
        ntnu, xacta.EAC(gamma=1e4), period=0.05, max_rate=60, max_error=3, fallback=12, max_iterations=150
    )
    found["guarded"].set(upper=35, delta=0.3, period=0.04, max_rate=[50] * 7 + [np.inf])
    found["held"] = xacta.Distributor(ntnu, constraints=[xacta.PowerLimit(max_power=25)])
    found["held"].set(speed=np.linspace(-0.5, 0.2, 8), max_power=22)
    found["lost"].set(active=[1, 1, 0, 1, 1, 1, 1, 1])
    found["started"] = xacta.Distributor(ntnu, period=0.05)
    found["started"].set(max_rate=40)
    found["started"].reset(np.arange(10.0, 18.0))
    found["capped"] = xacta.Distributor(ntnu, max_iterations=1)
    found["everything"] = everything = releases.winches(release)
    everything.set(speed=[-0.5, -0.2, 0.1, 0.3], max_power=20, gamma=500, active=[1, 1, 0, 1], period=0.1, max_error=9)
    everything.reset([30, 25, 0, 10])
    return {f"{name}-distributor": each for name, each in found.items()}


def objects(release):
    distributor, sway = releases.winches(release), releases.sway(release)
    robot, few = distributor.robot, sway.at(np.linspace(0, 2, 5))
    free, path = robot.replace(max_rate=None, pulley_radii=0), robot.along(few)
    distributor.set(max_power=12, max_error=4, lower=[1, 2, 1, 9])
    run = distributor.run(sway.at(np.linspace(0, 1.75, 8)), {"low right": 1.5})
    solver, stepwise = xacta.Solver(free.problem()), releases.stepwise(release)
    stiff, _, fail = release.controls["stiffness"](release)
    W = np.array([[-0.6, 0.8, 0], [0.8, 0.6, -1]])
    swapped = xacta.Distributor(free).run(few).tension[:, [1, 0, 2, 3]]
    rest = xacta.Trajectory([0, 0.1], [[0, 0.5, 0], [0.001, 0.5, 0]], coordinates=["x", "y", "rz"])
    return {
        "winches": robot,
        "problem": free.problem([*releases.motors(), *releases.bases(), xacta.MinStiffness(stiffness=30)]),
        "methods": [xacta.EAC.tuned_for(robot), xacta.NTNU(p=1.5), xacta.RAC(k2=3), xacta.Dykstra()],
        "circle": xacta.load_trajectory("circle-outside", rate=3),
        "waypoints": xacta.load_trajectory(release.file("manual/waypoints.toml"), rate=2),
        "formulas": few,
        "function": xacta.Trajectory.from_function(lambda t: [0.5 * np.sin(t), 0, 2], duration=1, rate=3),
        "poses": xacta.Trajectory(few.t, few.q, coordinates=few.coordinates, external=[1, 0, 0.1], name="mine"),
        "log": xacta.load_trajectory(release.file("logs/mocap.csv")),
        "samples": path,
        "result": distributor.step(run.q[1], run.qd[1], run.qdd[1]),
        "limited-results": stepwise.solve_many([W] * 4, [[1, 9], [12, 9], [np.nan, 9], [2, 9]]),
        "sensitivity": solver.sensitivity(path.W[1], path.w[1]),
        "run": run,
        "run-part": xacta.Distributor(xacta.load_robot("ntnu")).run(releases.circle())[8:14:2],
        "run-result": run[-1],
        "run-conflicts": stiff.run(few, fail),
        "report": xacta.check(free, xacta.EAC(), few, tensions=swapped, backends=["newton", "ipopt"]),
        "comparison": xacta.compare(free, [xacta.EAC()], few, runs=1),
        "tuning": xacta.tune(free, xacta.EAC(), few, sweep={"gamma": [1e2, 1e4]}, runs=1),
        "workspace": xacta.workspace(free, planes=[("x", "y")], resolution=3),
        "simulation": xacta.simulate(releases.winches(release), rest),
    }


class Recipe(NamedTuple):
    """What only the recording of a release needs."""

    store: Callable
    rewrites: dict  # by a program of the manual: patterns, and what makes each quick or complete


CHECKS = [(r"\[::(50|100)\]", "[::700]")]
FEW = [(r"every=\d+", "every=700")]
RECIPES = {
    "1402240": Recipe(store_first, dict.fromkeys(("README", "cross-check", "new_constraint"), CHECKS)),
    "e2d7693": Recipe(
        store_second,
        {
            **dict.fromkeys(("README", "new_constraint"), FEW),
            "c_solver": [(r'"circle-outside"', '"circle-outside", rate=50')],
            "stiffness": [(r"every=1000", "every=5000")],
            "constraints": [(r"\A", "import casadi as ca\n\n")],
            "embedding": [(r"\A", "import casadi as ca\n\n")],
            "methods": [*FEW, (r"\A", "import cvxpy as cp\nimport casadi as ca\n\n")],
            "cross-check": [
                *CHECKS,
                (r'(robot, circle = .*)"\)', r'\1", rate=5)'),
                (r"(?=robot, circle = )", 'import runpy\n\nsolve = runpy.run_path("mine.py")["solve"]\n'),
                (r"(?=xacta.check\(distributor)", "distributor = xacta.Distributor(robot)\n"),
                (r"log\.csv", "controller.csv"),
                (r"(?=xacta.check\(problem, xacta.EAC\(\), W)", "W, w = path.W[::700], path.w[::700]\n"),
                (r'"any", solver=solve', r"\g<0>, every=100"),
            ],
            "studies": [
                (r"(?s)import xacta\nfrom distributed.*", ""),  # a cluster of processes
                (r'"circle-outside"', '"circle-outside", rate=25'),
                (r"resolution=\d+", "resolution=5"),
            ],
        },
    ),
}


def record_surface(release):
    specimens = {label: item for each in release.lineage for label, item in each.specimens().items()}
    surface = json.loads(json.dumps({label: probes.describe(item) for label, item in specimens.items()}))
    earlier = [each.json("surface") for each in release.lineage[:-1]]
    commands = changed(probes.flags(), [each["commands"] for each in earlier])
    write_json(release, "surface", {"__all__": xacta.__all__, **changed(surface, earlier), "commands": commands})


def record_examples(release, pages):
    def store(name, source):
        for pattern, replacement in RECIPES[release.commit].rewrites.get(name.stem, ()):
            source = re.sub(pattern, replacement, source)
        write(release.folder / "manual" / name, source)

    for example in sorted((SOURCE / "docs/examples").glob("*.*")):
        store(Path("examples", example.name), example.read_text(encoding="utf-8"))
    for page in pages:
        if code := blocks(page, "python"):
            store(Path(f"{page.stem}.py"), "\n".join(code))
    drop_unchanged(release, "manual")
    troubles = {}
    for program in sorted((release.folder / "manual").rglob("*.py")):
        with in_an_empty_folder():
            release.set_up_manual(Path())
            if trouble := probes.example(program):
                troubles[program.relative_to(release.folder).as_posix()] = trouble
    write_json(release, "troubles", troubles)


def record_commands(release, pages):
    lines, commands = [], {}
    for page in pages:
        shell = page.read_text(encoding="utf-8"), *blocks(page, "(?:sh|console)")
        lines += re.findall(r"^    xacta (.*)$", shell[0], re.MULTILINE)
        lines += re.findall(r"^(?:\$ )?xacta (.*?)(?: +#.*)?$", "".join(shell[1:]), re.MULTILINE)
    release.set_up_manual(Path())
    for line in dict.fromkeys(lines):
        if "general_1" in line:
            line = line.replace("general_1", min(Path("cogiro-trajectories").iterdir()).stem)
        if line.startswith("simulate cogiro"):  # ten seconds of video
            line = line.replace("cogiro cogiro", "cogiro bare.txt --columns t=1[ms],x=2[mm],y=3[mm],z=4[mm]")
            line = line.replace("2@5", "2@0.2")
        line = f"{line} {'--rate 5' if 'controller.csv' in line else THINNED.get(line.split()[0], '')}".strip()
        code, printed, files = written_by(line)
        assert code in (0, 1), f"{line}\n{printed}"
        commands[line] = {"exit code": code, "files": files}
    new = changed(commands, [each.json("commands") for each in release.lineage[:-1]])
    kept = {line: each for line, each in commands.items() if line in new or "--out cogiro.toml" in line}
    write_json(release, "commands", kept)  # a later command reads that robot


def record_exports(release):
    for name, export in (release.c | release.mex).items():
        with in_an_empty_folder():
            export.write(release)
            for program in export.programs:
                source, printed = release.program(name, program)
                if Path(program).exists():
                    write(source, Path(program).read_text(encoding="utf-8"))
                write(printed, probes.build_and_run(source))
    answers = {}
    for name, unit in release.fmus.items():
        with in_an_empty_folder():
            (path,) = unit.subject(release).export(".", format="fmu")
            interface = probes.fmu_interface(path)
            write_json(release, f"fmu/{name}", interface)
            answers[f"{name} fmu"] = probes.fmu_simulation(path, interface, unit.start, unit.changes)
    return answers


def record_answers(release):
    answers = {" ".join(move): probes.move_numbers(*map(release.file, move)) for move in release.moves}
    for run in release.runs:
        header, t, tension, status = probes.table_of(*run)
        answers[" ".join(run[:3])] = np.column_stack([status, tension])
        answers[" ".join([*run[1:3], "t"])], answers[f"{run[1]} header"] = t, header
    for name, control in release.controls.items():
        answers[f"{name} control"] = probes.drive(*control(release))
    for name in release.samples:
        if not (report := replay(release.file(f"{name}.json"))).passed:
            answers[f"{name} faults"] = [str(fault.kind) for fault in report.faults]
    found = {name: probes.readings(probes.open_stored(release.file(name))) for name in release.objects}
    for name in release.guarded_solvers:
        found[f"{name} solver"], answers[f"{name} solver"] = release.ask_solver(name)
    for name in release.distributors:
        found[f"{name} distributor"], answers[f"{name} distributor"] = release.ask_distributor(name)
    write_json(release, "readings", found)
    return answers


def drop_unchanged(release, part):
    """Remove the files that an earlier release has too, and the folders that this leaves empty."""
    for path in sorted((release.folder / part).rglob("*"), reverse=True):
        same = [each.folder / path.relative_to(release.folder) for each in release.lineage[:-1]]
        latest = [each for each in same if each.is_file()][-1:]
        if path.is_dir() and not any(path.iterdir()):
            path.rmdir()
        elif latest and latest[0].read_bytes() == path.read_bytes():
            path.unlink()


@contextlib.contextmanager
def in_an_empty_folder():
    with TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        yield


def record(release):
    pages = [SOURCE / "README.md", *sorted((SOURCE / "docs").glob("*.md"))]
    shutil.rmtree(release.folder, ignore_errors=True)
    record_surface(release)
    answers = RECIPES[release.commit].store(release)
    drop_unchanged(release, "files")
    np.savez_compressed(release.folder / "answers.npz", **answers, **record_answers(release), **record_exports(release))
    record_examples(release, pages)
    with in_an_empty_folder():
        record_commands(release, pages)


if __name__ == "__main__":
    by_checksum = {each.checksum: each for each in RELEASES}
    if checksum() not in by_checksum:
        sys.exit(f"{SOURCE} is no known release (its checksum is {checksum()}): see {HERE / 'README.md'}")
    warnings.simplefilter("ignore", xacta.XactaWarning)
    with in_an_empty_folder():
        record(by_checksum[checksum()])
