"""The releases, and what each is asked. A release is asked only what no earlier one was."""

import json
import shutil
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

import xacta

from . import probes

HERE = Path(__file__).resolve().parent
PROGRAMS = HERE / "programs"


class Export(NamedTuple):
    """`write(release)` exports into the current folder. The programs are in programs/, but for the export's example."""

    write: Callable
    programs: tuple[str, ...]


class Unit(NamedTuple):
    """`subject(release)` is exported as an FMU. The rest are arguments of `probes.fmu_simulation`."""

    subject: Callable
    start: dict
    changes: dict


@dataclass(frozen=True, eq=False)
class Release:
    """A commit, its folder in recorded/, and its questions. The names of files are relative to `files/` there."""

    commit: str
    checksum: str  # of its package, so that no other code is recorded under its name
    earlier: "Release | None"
    specimens: Callable
    beside_manual: dict  # the stored file or folder that stands for each name in the manual
    runs: list = field(default_factory=list)  # method, robot, trajectory, rate in Hz
    controls: dict = field(default_factory=dict)  # functions of the release that give the arguments of `probes.drive`
    moves: list = field(default_factory=list)  # robot file, trajectory file
    samples: tuple = ()  # saved by the cross-check
    solvers: tuple = ()  # pickled
    guarded_solvers: tuple = ()  # pickled, with safeguards
    distributors: tuple = ()  # pickled
    objects: tuple = ()  # files whose every public attribute is held
    c: dict = field(default_factory=dict)  # exports, by the folder of their recordings
    mex: dict = field(default_factory=dict)
    fmus: dict = field(default_factory=dict)

    @property
    def folder(self):
        return HERE / "recorded" / self.commit

    @property
    def lineage(self):
        """The releases up to this one, oldest first."""
        return [*(self.earlier.lineage if self.earlier else ()), self]

    def file(self, name):
        """A stored file. One that has not changed is only in the folder of the earlier release."""
        path = self.folder / "files" / name
        return path if path.exists() or self.earlier is None else self.earlier.file(name)

    def json(self, name):
        path = self.folder / f"{name}.json"
        return json.loads(path.read_text(encoding="utf-8")) if path.exists() else {}

    @cached_property
    def answers(self):
        return dict(np.load(self.folder / "answers.npz"))

    def program(self, export, name):
        """A program for an export, and the file of what it printed with the release."""
        source = self.folder / export / name if name.startswith("tda_example") else PROGRAMS / name
        return source, self.folder / export / f"{source.stem}.txt"

    def ask_solver(self, name):
        """What a pickled solver with safeguards holds, and what it computes."""
        solver = probes.open_stored(self.file(f"{name}-solver.pickle"))
        return probes.readings(solver), probes.drive_solver(solver, self.file("matrices.npz"))

    def ask_distributor(self, name):
        """The same for a distributor. One that holds the cables' speeds is then told to follow them again."""
        distributor = probes.open_stored(self.file(f"{name}-distributor.pickle"))
        trajectory = sway(self) if distributor.robot.name == "winches" else circle()
        found, rows = probes.readings(distributor), [probes.drive(distributor, trajectory)]
        if "power_limit_speed" in distributor.parameters:
            distributor.set(speed=None)
            rows.append(probes.drive(distributor, trajectory))
        return found, np.vstack(rows)

    def set_up_manual(self, folder):
        """Put into a folder the files that the manual's examples name."""
        for release in self.lineage:
            shutil.copytree(release.folder / "manual/examples", folder / "docs/examples", dirs_exist_ok=True)
            for name, stored in release.beside_manual.items():
                (shutil.copytree if self.file(stored).is_dir() else shutil.copy)(self.file(stored), folder / name)


def exported_by(line):
    def write(release):
        code, printed = probes.command(f"export {line} --out .")
        assert code == 0, printed

    return write


WITH_CONSTRAINTS = ("EAC", "RAC", "AC", "NTNU")
METHODS = (*WITH_CONSTRAINTS, "Laval", "ClosedForm", "ImprovedClosedForm", "Puncture", "NearestCorner")
WITHOUT_C = ("MinNorm1", "MinNorm2", "MinNormInf", "MullerPuncture", "Barycentre", "Dykstra")
MODELS = [  # robot, trajectory, rate in Hz
    ("ntnu", "circle-inside", 10),
    ("ntnu", "circle-outside", 45),
    ("ntnu", "base", 3),
    ("ntnu-mobile", "circle-outside", 25),
    ("cogiro", "cogiro", 1.5),
    ("ipanema", "ipanema", 2),
    ("kntu", "kntu", 3),
]
MOBILE = "ntnu-mobile --constraint power-limit --set max_power=25"

FIRST = Release(
    "1402240",
    "f6d90e1671d47f07",
    None,
    probes.specimens,
    {"path/to/CoGiRo": "crane", "robot.wcrfx": "tripod.wcrfx", "controller.csv": "tensions.csv", "log.csv": "log.csv"},
    runs=[(m, *model) for m in METHODS for model in MODELS if m in WITH_CONSTRAINTS or model[0] != "ntnu-mobile"],
    moves=[
        *((f"robots/{robot}.toml", f"trajectories/{trajectory}.toml") for robot, trajectory, _ in MODELS),
        ("wall.toml", "poses.csv"),
        ("manual/robot.toml", "manual/poses.csv"),
        ("manual/robot.toml", "manual/waypoints.toml"),
        ("robots/ntnu.toml", "manual/circle.toml"),
        ("robots/ntnu.toml", "manual/formulas.toml"),
        ("imported/tripod.toml", "imported/tripod-trajectories/center.toml"),
    ],
    samples=("plain", "no-slip", "power-limit"),
    solvers=("plain", "no-slip", "changed"),
    c={"c": Export(exported_by(MOBILE), ("tda_example.c", "whole_header.c"))},
)


def circle():
    return xacta.load_trajectory("circle-outside", rate=15)


def sway(release):
    return xacta.load_trajectory(release.file("sway.toml"))


def winches(release):
    """A planar robot whose file limits the rates, with a constraint that follows the motion."""
    robot = xacta.load_robot(release.file("winches.toml"))
    return xacta.Distributor(robot, constraints=[xacta.PowerLimit(max_power=40)], period=0.02)


def stepwise(release):
    """A solver of W and w with a rate limit, and a parameter that would follow the motion."""
    problem = xacta.Problem(2, 1, 50, [xacta.PowerLimit(max_power=9, speed=-0.1)], cables=3)
    return xacta.Solver(problem, xacta.RAC(), max_step=2)


def on_ntnu(method="EAC", fail=None, robot="ntnu", **options):
    return lambda release: (
        xacta.Distributor(xacta.load_robot(robot), getattr(xacta, method)(), **options),
        circle(),
        fail,
    )


def with_a_power_limit(release):
    """Built only when asked, since an earlier release imports this file too, and refuses this constraint."""
    return on_ntnu(constraints=[xacta.PowerLimit(max_power=25)])(release)


def tuned(robot, trajectory, rate, fail=None, **options):
    def control(release):
        model = xacta.load_robot(robot)
        distributor = xacta.Distributor(model, xacta.EAC.tuned_for(model), **options)
        return distributor, xacta.load_trajectory(trajectory, rate=rate), fail

    return control


def on_the_wall(constraints):
    """The robot of `winches`, without its rate limit and its pulley."""

    def control(release):
        robot = xacta.load_robot(release.file("winches.toml")).replace(max_rate=None, pulley_radii=0)
        return xacta.Distributor(robot, constraints=constraints()), sway(release), {"low right": 1.5}

    return control


def motors():
    return [
        xacta.TorqueSpeed(stall_torque=1.6, no_load_speed=120, drum_radius=0.02),
        xacta.SagLimit(density=0.05),
        xacta.SupportLoad(structures=[[1, 2]], max_load=70, dimension=2),
    ]


def bases():
    base = {"structures": [[0, 3]], "mass": 12, "moving": True}
    exits = [[0, 0.5], [0, 0], [0, 0], [0, 0.1]]
    return [xacta.NoSlip(friction=0.8, **base), xacta.NoTipping(radius=0.4, exits=exits, height=0.2, **base)]


SECOND = Release(
    "e2d7693",
    "d3cc511a438d8383",
    FIRST,
    probes.specimens_in_time,
    {"take.csv": "logs/mocap.csv", "bare.txt": "logs/bare.txt", "mine.py": "mine.py"},
    controls={
        **{method: on_ntnu(method) for method in (*METHODS, *WITHOUT_C)},
        "lost cables": on_ntnu(fail={2: 0.4, 6: 1.0}),
        "error bound and fallback": on_ntnu(max_error=0.02, fallback=12),
        "held where there is no answer": on_ntnu("AC", fallback=np.arange(10, 18)),
        "rate limit": on_ntnu(fail={2: 0.7}, max_rate=[60] * 7 + [np.inf], period=0.05, max_error=1),
        "bases": on_ntnu(fail={2: 0.7}, robot="ntnu-mobile"),
        "power": with_a_power_limit,
        "tuned": tuned("ntnu", "circle-outside", 15),
        "tuned cogiro": tuned("cogiro", "cogiro", 1.5, {1: 5.0}, max_rate=300, period=0.5, max_error=200),
        "tuned kntu": tuned("kntu", "kntu", 1.5),
        "rate limit from the file": lambda release: (winches(release), sway(release), {"low right": 1.5}),
        "motors, sag and supports": on_the_wall(motors),
        "moving bases": on_the_wall(bases),
        "stiffness": on_the_wall(lambda: [xacta.MinStiffness(stiffness=30)]),
    },
    moves=[
        ("winches.toml", "sway.toml"),
        ("winches.toml", "logs/units.csv"),
        *(("robots/cogiro.toml", f"logs/{name}") for name in ("mocap.csv", "quat_rot.csv", "book.xlsx")),
    ],
    samples=("rate-limit", "stiffness", "function", "any"),
    guarded_solvers=("guarded", "guarded-later"),
    distributors=("plain", "guarded", "held", "lost", "started", "everything"),
    objects=(
        "winches.toml",
        *(
            f"{name}.pickle.gz"
            for name in (
                *("winches", "problem", "methods", "circle", "waypoints", "formulas", "function", "poses", "log"),
                *("samples", "result", "limited-results", "sensitivity", "run", "run-part", "run-result"),
                *("run-conflicts", "report", "comparison", "tuning", "workspace", "simulation"),
            )
        ),
    ),
    c={
        "c": Export(exported_by(f"{MOBILE} --max-rate 500 --period 0.002"), ("tda_example.c", "safeguards.c")),
        "c-solver": Export(lambda release: stepwise(release).export("."), ("max_step.c",)),
    },
    mex={"mex": Export(lambda release: winches(release).export(".", format="mex"), ("tda_example.m", "session.m"))},
    fmus={
        "robot": Unit(
            winches,
            {"gamma": 1e3, **{f"initial_tension[{cable}]": 30.0 for cable in (1, 2, 3, 4)}},
            {5: {"lost[3]": True}, 8: {"lost[3]": False, "upper[1]": 60.0, "max_error": 0.5}, 12: {"pose[1]": np.nan}},
        ),
        "solver": Unit(
            stepwise,
            {"W[1,1]": -0.6, "W[1,2]": 0.8, "W[2,1]": 0.8, "W[2,2]": 0.6, "W[2,3]": -1.0, "w[2]": 9.0},
            {4: {"w[1]": 8.0}, 7: {"max_step[1]": 0.25, "max_iterations": 200}, 10: {"active[3]": 0.0}},
        ),
    },
)
RELEASES = SECOND.lineage
