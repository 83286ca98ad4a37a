"""Questions that are put both to a release, by record.py, and to the present code, by the tests."""

import contextlib
import csv
import gzip
import inspect
import io
import pickle
import re
import runpy
import shlex
import subprocess
from collections.abc import Mapping
from enum import Enum
from pathlib import Path

import numpy as np
import typer

import xacta
from xacta.cli import app, main

PROTOCOLS = ("__len__", "__iter__", "__getitem__", "__bool__")
PROMISED_BASES = ("BarrierMethod", "Constraint", "Exception", "UserWarning", "int", "tuple")
PROMISED_BASES += ("Results", "XactaError", "XactaWarning", "ValueError", "OSError")
UNREAD = ("case", "formulas")  # attributes that lead into private modules
STRICT = ("-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror", "-I.")
LONGEST = 300  # s, for a program that is run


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


def specimens_in_time():
    """The same for the upper level, the simulation, the faults of a report, and the kinds of error."""
    trajectory = xacta.load_trajectory("circle-outside", rate=5)
    distributor = xacta.Distributor(xacta.load_robot("ntnu"))
    run = distributor.run(trajectory)
    report = xacta.check(distributor, trajectory, tensions=run.tension[:, ::-1], backends=["newton", "ipopt"])
    kinds = ("InputError", "FileError", "UnsupportedError", "JumpWarning")
    return {f"errors.{name}": getattr(xacta.errors, name) for name in kinds} | {
        "distributor": distributor,
        "distributor.step": distributor.step(run.q[0], run.qd[0], run.qdd[0]),
        "run": run,
        "report.fault": report.faults[0],
        "report.diagnosis": report.diagnosis,
        "simulation": xacta.simulate(distributor, xacta.Trajectory([0, 0.005], np.zeros((2, 3)))),
        "positive definite": xacta.PositiveDefinite(np.eye(2)),
    }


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


def example(program):
    """Run a program of the manual. Returns what went wrong in it: verdicts, and counts of samples that are not ok."""
    import matplotlib.pyplot as plt

    plt.switch_backend("agg")
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        names = runpy.run_path(str(program), {"xacta": xacta}, run_name="__main__")
    plt.close("all")
    results = {name: value for name, value in names.items() if isinstance(value, xacta.Results)}
    not_ok = [f"{name}: {np.sum(~each.ok)} not ok" for name, each in results.items() if not each.ok.all()]
    return re.findall("FAILED|INCONCLUSIVE", printed.getvalue()) + not_ok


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
    robot = xacta.load_robot(robot_file)
    path = robot.along(xacta.load_trajectory(trajectory_file))
    some = slice(None, None, len(path) // 7 + 1)
    parts = robot_numbers(robot), len(path), len(robot.constraints), path.t[some], path.q[some], path.w[some]
    return np.concatenate([np.ravel(part) for part in parts])


def open_stored(path):
    """A pickle, which may be compressed, or a robot file."""
    if path.suffix == ".toml":
        return xacta.load_robot(path)
    return pickle.loads(gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes())


def readings(item):
    """All that can be read from an object through its public attributes, as JSON can hold it."""
    if isinstance(item, Enum):
        return item.name
    if isinstance(item, np.ndarray | np.generic):
        return readings(item.tolist())
    if isinstance(item, float):
        return float(f"{item:.11g}")
    if item is None or isinstance(item, int | str):
        return item
    if isinstance(item, Mapping):
        return {str(key): readings(value) for key, value in item.items()}
    if isinstance(item, list | tuple) and not hasattr(item, "_fields"):
        return [readings(each) for each in item]
    values = {name: getattr(item, name) for name in dir(item) if not name.startswith("_") and name not in UNREAD}
    if hasattr(item, "options"):  # of a method's or a constraint's attributes, only the options are a user's
        values = {name: values[name] for name in item.options}
    found = {name: readings(value) for name, value in values.items() if not callable(value)}
    if isinstance(item, xacta.Results):
        found["[k].conflicts"] = readings([each.conflicts for each in item])
    return {"type": type(item).__name__} | found


def solve_stored(solver, matrices):
    stored = np.load(matrices)
    return solver.solve_many(stored["W"], stored["w"])


def rows_of(results):
    """One row a result: its status, whether the rate limit acted, mu, the tensions, the wrench error, the margins."""
    return np.array(
        [
            [each.status, each.limited, each.mu, *each.tension, *each.wrench_error, *each.margins.values()]
            for each in results
        ]
    )


def drive_solver(solver, matrices):
    """A sample with no answer, which shows the fallback, and then the stored ones."""
    stored = np.load(matrices)
    return rows_of([solver.solve(stored["W"][0], np.nan * stored["w"][0]), *solve_stored(solver, matrices)])


def drive(distributor, trajectory, fail=None):
    """A run; then steps, of which the first and the fourth have no answer; and steps after a reset."""
    run, path = distributor.run(trajectory, fail), distributor.robot.along(trajectory)
    some = np.linspace(0, len(run) - 1, 7).astype(int)[[0, 1, 2, 2, 3, 4, 5, 6]]
    poses = run.q[some]
    poses[[0, 3]] = np.nan
    steps = [distributor.step(q, run.qd[k], run.qdd[k], path.external[k]) for q, k in zip(poses, some, strict=True)]
    motion, anchors = (run.q[1], run.qd[1], run.qdd[1]), distributor.robot.anchors
    distributor.reset(run.tension[some[4]])
    steps.append(distributor.step(*motion))
    distributor.reset()
    drift = 0.05 * np.sin(np.arange(anchors.size)).reshape(anchors.shape)
    steps.append(
        distributor.step(*motion, anchors=anchors + drift, anchor_velocities=drift, anchor_accelerations=5 * drift)
    )
    return rows_of([*run, *steps])


def shell(*line):
    done = subprocess.run(line, capture_output=True, text=True, check=False, timeout=LONGEST)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def build_and_run(program):
    """Build a program in C or for Octave with the export in the current folder. Returns what it prints."""
    if program.suffix == ".m":
        Path("program.m").write_bytes(program.read_bytes())
        build = "" if list(Path().glob("tda_mex.mex*")) else "tda_build('-O0'); "
        return shell("octave-cli", "--quiet", "--norc", "--no-history", "--eval", f"{build}program")
    if not Path("tda.o").exists():
        shell("gcc", *STRICT, "-c", "tda.c")
    shell("gcc", *STRICT, program, "tda.o", "-lm", "-o", "program")
    return shell("./program")


def fmu_interface(path):
    """What a tool that imports the unit relies on, and the same for each variable by its name."""
    import fmpy

    model = fmpy.read_model_description(path)
    abilities = ("canHandleVariableCommunicationStepSize", "canGetAndSetFMUstate", "canSerializeFMUstate")
    unit = {name: getattr(model.coSimulation, name) for name in ("modelIdentifier", *abilities)}
    unit |= {"fmiVersion": model.fmiVersion, "stepSize": float(model.defaultExperiment.stepSize)}
    found = {"(unit)": unit}
    for each in model.modelVariables:
        start = float(each.start) if each.type == "Real" and each.start is not None else each.start
        found[each.name] = [each.valueReference, each.type, each.causality, each.variability, each.unit, start]
    return readings(found)


def fmu_simulation(path, interface, start, changes):
    """Drive a unit by the value references of `interface`. Returns its outputs before the first step and after each.

    Every real input moves in every step, and `changes` has other values to set, by the number of the step.
    """
    import fmpy

    variables = {name: each for name, each in interface.items() if name != "(unit)"}
    unit = fmpy.instantiate_fmu(fmpy.extract(path, path.absolute().with_suffix("")), fmpy.read_model_description(path))

    def put(values):
        for name, value in values.items():
            getattr(unit, f"set{variables[name][1]}")([variables[name][0]], [value])

    def outputs():
        chosen = (each for name, each in variables.items() if each[2] == "output" and name != "iterations")
        return [getattr(unit, f"get{kind}")([reference])[0] for reference, kind, *_ in chosen]

    inputs = {name: start.get(name, each[5]) for name, each in variables.items() if each[1:3] == ["Real", "input"]}
    unit.setupExperiment(startTime=0.0)
    unit.enterInitializationMode()
    put(start)
    unit.exitInitializationMode()
    rows, time = [outputs()], 0.0
    for step in range(16):
        put({name: value + 0.05 * np.sin(step / 3 + k) for k, (name, value) in enumerate(inputs.items())})
        put(changes.get(step, {}))
        period = 0.02 * (1 + step % 3)
        unit.doStep(time, period)
        time += period
        rows.append(outputs())
    unit.terminate()
    unit.freeInstance()
    return np.array(rows, dtype=float)
