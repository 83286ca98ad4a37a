"""Questions that are put both to the release, by record.py, and to the present code, by the tests."""

import contextlib
import csv
import inspect
import io
import pickle
import shlex
import shutil
import subprocess
from enum import Enum
from pathlib import Path

import numpy as np
import typer

import xacta
from xacta.cli import app, main

HERE = Path(__file__).resolve().parent
RECORDED = HERE / "recorded"
FILES = RECORDED / "files"

WITH_CONSTRAINTS = ("EAC", "RAC", "AC", "NTNU")
METHODS = (*WITH_CONSTRAINTS, "Laval", "ClosedForm", "ImprovedClosedForm", "Puncture", "NearestCorner")
MODELS = [  # robot, trajectory, rate in Hz
    ("ntnu", "circle-inside", 10),
    ("ntnu", "circle-outside", 45),
    ("ntnu", "base", 3),
    ("ntnu-mobile", "circle-outside", 25),
    ("cogiro", "cogiro", 1.5),
    ("ipanema", "ipanema", 2),
    ("kntu", "kntu", 3),
]
RUNS = [(m, *model) for m in METHODS for model in MODELS if m in WITH_CONSTRAINTS or model[0] != "ntnu-mobile"]
STORED_MOVES = [
    *((f"robots/{robot}.toml", f"trajectories/{trajectory}.toml") for robot, trajectory, _ in MODELS),
    ("wall.toml", "poses.csv"),
    ("manual/robot.toml", "manual/poses.csv"),
    ("manual/robot.toml", "manual/waypoints.toml"),
    ("robots/ntnu.toml", "manual/circle.toml"),
    ("robots/ntnu.toml", "manual/formulas.toml"),
    ("imported/tripod.toml", "imported/tripod-trajectories/center.toml"),
]
PICKLED_SOLVERS = ("plain", "no-slip", "changed")
EXPORT = "export ntnu-mobile --constraint power-limit --set max_power=25 --out ."
PROTOCOLS = ("__len__", "__iter__", "__getitem__", "__bool__")
PROMISED_BASES = ("BarrierMethod", "Constraint", "Exception", "UserWarning", "int", "tuple")


def command(line):
    """Run a command in the current folder. Returns its exit code and all that it printed."""
    printed = io.StringIO()
    with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(printed):
        try:
            main(shlex.split(line))
        except SystemExit as ended:
            return ended.code, printed.getvalue()
    raise AssertionError("a command ends with an exit code")


def signature(function):
    """Each parameter as its name, its kind and its default."""
    parameters = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in parameters]


def specimens():
    """By label: each public name, and an instance of each public class and of each type that a call returns."""
    robot, trajectory = xacta.load_robot("ntnu"), xacta.load_trajectory("circle-outside", rate=5)
    path, problem, method = robot.along(trajectory), robot.problem(), xacta.EAC()
    solver = xacta.Solver(problem)
    report = xacta.check(problem, method, path.W[0], path.w[0], backends=["newton", "ipopt"])
    comparison = xacta.compare(problem, [method], path.W, path.w, path.t, runs=1)
    workspace = xacta.workspace(robot, planes=[("x", "y")], resolution=3)
    instances = {
        "robot": robot,
        "robot.formulas": robot.formulas,
        "trajectory": trajectory,
        "samples": path,
        "problem": problem,
        "cone": xacta.Cone(1, 0),
        "solver": solver,
        "result": solver.solve(path.W[0], path.w[0]),
        "results": solver.solve_many(path.W, path.w),
        "status": xacta.Status.EXACT,
        "sensitivity": solver.sensitivity(path.W[0], path.w[0]),
        "report": report,
        "report.verdict": report.verdict,
        "comparison": comparison,
        "metrics": comparison.metrics["EAC"],
        "tuning": xacta.tune(problem, method, path.W, path.w, path.t, sweep={"gamma": [1e3]}, runs=1),
        "workspace": workspace,
        "slice": workspace.slices["x", "y"],
        "replay": xacta.studies.check.replay,
    }
    return {name: getattr(xacta, name) for name in xacta.__all__} | instances


def describe(item):
    """How an item is called, and its public attributes, with a signature for each that is a Python function."""
    kind = item if isinstance(item, type) else type(item)
    described = {"attributes": {}}
    if inspect.isfunction(item) or (item is kind and not issubclass(kind, Enum | BaseException)):
        described["call"] = signature(item)
    if item is kind and hasattr(kind, "options"):
        described["call"] = [
            [name, "KEYWORD_ONLY", None if option.default is ... else repr(option.default)]
            for name, option in kind.options.items()
        ]
    if issubclass(kind, Enum):
        described["members"] = {name: member.value for name, member in kind.__members__.items()}
    if item is kind:
        described["bases"] = [base.__name__ for base in kind.__mro__[1:] if base.__name__ in PROMISED_BASES]
    own = [owner for owner in kind.__mro__ if owner.__module__.startswith("xacta")]
    names = {name for owner in own for name in vars(owner)} | set(getattr(item, "__dict__", ()))
    for name in sorted(name for name in names if not name.startswith("_") or name in PROTOCOLS):
        value = getattr(item, name)
        described["attributes"][name] = (
            signature(value) if inspect.isfunction(value) or inspect.ismethod(value) else None
        )
    return described


def flags():
    """By command: its arguments as "1", "2", … and its flags, each with how it is given and its default."""
    root, found = typer.main.get_command(app), {}
    for name, each in {"": root, **root.commands}.items():
        found[name], place = {}, 0
        for parameter in each.params:
            positional = parameter.param_type_name == "argument"
            place += positional
            for flag in [str(place)] if positional else parameter.opts + parameter.secondary_opts:
                found[name][flag] = {
                    "takes a value": positional or not parameter.is_flag,
                    "repeats": parameter.multiple,
                    "required": parameter.required,
                    "default": repr(parameter.default),
                }
    return found


def set_up_manual(folder):
    """Put into a folder the files that the manual's examples name."""
    shutil.copytree(RECORDED / "manual" / "examples", folder / "docs" / "examples")
    shutil.copytree(FILES / "crane", folder / "path" / "to" / "CoGiRo")
    shutil.copy(FILES / "tripod.wcrfx", folder / "robot.wcrfx")
    shutil.copy(FILES / "tensions.csv", folder / "controller.csv")
    shutil.copy(FILES / "log.csv", folder)


def read_table(path):
    header, *rows = csv.reader(Path(path).read_text(encoding="utf-8").splitlines())
    return header, np.array(rows)


def table_of(method, robot, trajectory, rate):
    """The header, the times, the tensions and the statuses that `xacta solve` writes into the current folder."""
    name = getattr(xacta, method).command_name()
    code, printed = command(f"solve {robot} {trajectory} --method {name} --rate {rate} --out table.csv")
    assert code in (0, 1), printed
    header, rows = read_table("table.csv")
    tension = rows[:, [column.startswith("tension_") for column in header]].astype(float)
    return header, rows[:, 0].astype(float), tension, [xacta.Status[word] for word in rows[:, header.index("status")]]


def robot_numbers(robot):
    """One row: the limits, and the mechanics at a state that has nothing special about it."""
    q, qd, qdd = 0.1 * np.sin(np.arange(3 * robot.dof) + 1).reshape(3, -1)
    parts = robot.lower, robot.upper, robot.wrench_matrix(q), robot.required_wrench(q, qd, qdd), robot.cable_lengths(q)
    return np.concatenate([np.ravel(part) for part in parts])


def move_numbers(robot_file, trajectory_file):
    """The robot's numbers, and the count, times, poses and wrenches of the move."""
    robot = xacta.load_robot(FILES / robot_file)
    path = robot.along(xacta.load_trajectory(FILES / trajectory_file))
    some = slice(None, None, len(path) // 7 + 1)
    parts = robot_numbers(robot), len(path), len(robot.constraints), path.t[some], path.q[some], path.w[some]
    return np.concatenate([np.ravel(part) for part in parts])


def unpickle(name):
    return pickle.loads((FILES / f"{name}.pickle").read_bytes())


def solve_stored(solver):
    stored = np.load(FILES / "matrices.npz")
    return solver.solve_many(stored["W"], stored["w"])


def build_and_run(program):
    """Compile a program with the export in the current folder. Returns what it prints."""
    strict = ["-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror", "-I."]
    builds = [] if Path("tda.o").exists() else [["gcc", *strict, "-c", "tda.c"]]
    for line in (*builds, ["gcc", *strict, program, "tda.o", "-lm", "-o", "program"], ["./program"]):
        done = subprocess.run(line, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout
