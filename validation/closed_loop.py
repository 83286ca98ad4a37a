"""Compare methods in closed loop: `python -m validation.closed_loop [--docs]`.

With --docs it renews the tables of docs/closed-loop.md, and its animation.
"""

import sys
import warnings
from collections.abc import Iterator
from importlib.metadata import version
from typing import Any

import numpy as np

import xacta
from validation.moves import HOMES
from validation.pages import DOCS, hardware, report, table
from xacta.arrays import Array
from xacta.errors import JumpWarning
from xacta.simulation import Simulation, simulate

NOISE, SEEDS = 1e-4, (0, 1, 2)  # m and rad
RESONANCE, SETTLING_TIME = 30.0, 0.1  # Hz, s
BREAK, REST = 5.0, 3.0  # s
SURVIVED = 1e-3, np.radians(0.1)  # the most position and angle error at the end
MAX_RATES = {"ntnu": (100, 350), "cogiro": (15_000, 50_000)}  # N/s: about 3 and 10 tension ranges a second
WINCH = xacta.Winch(0.05, gear_ratio=3, inertia=1.5e-3, viscous_friction=2e-3, coulomb_friction=0.1, dead_length=0.8)
EA, LAGS = 1e5, (0.002, 0.01)  # N, s
OUT_OF_COGIRO = DOCS.parent / "tests/data/cogiro-out.toml"


def contenders(name: str) -> Iterator[tuple[str, xacta.Distributor]]:
    robot = xacta.load_robot(name)
    tuned = xacta.EAC.tuned_for(robot)
    yield "EAC", xacta.Distributor(robot)
    yield "tuned EAC", xacta.Distributor(robot, tuned)
    for label, rate in zip(("tight", "loose"), MAX_RATES[name], strict=True):
        yield f"tuned EAC, {label} rate limit", xacta.Distributor(robot, tuned, max_rate=rate)
    yield "tuned EAC, settling", xacta.Distributor(robot, tuned, settling_time=SETTLING_TIME)
    yield "NTNU", xacta.Distributor(robot, xacta.NTNU())
    yield "Laval", xacta.Distributor(robot, xacta.Laval())
    yield "improved closed form", xacta.Distributor(robot, xacta.ImprovedClosedForm())


def number(value: float) -> str:
    return f"{value:,.0f}" if value >= 99.5 else f"{value:.2g}" if value >= 1e-4 else "0"


def errors(simulation: Simulation) -> str:
    if simulation.diverged:
        return f"diverges at {simulation.t[-1]:.1f} s"
    return f"{number(1e3 * simulation.position_error.max())} mm, {number(np.degrees(simulation.angle_error.max()))}°"


def steps(simulation: Simulation) -> Array:
    return np.asarray(np.abs(np.diff(simulation.commands.tension, axis=0)))


def outside_and_resonance() -> tuple[str, str]:
    """The same two moves, with plain winches and with winches that ring."""
    plain: dict[str, list[str]] = {}
    ringing: dict[str, list[str]] = {}
    for name, move in (("ntnu", "circle-outside"), ("cogiro", OUT_OF_COGIRO)):
        trajectory = xacta.load_trajectory(move)
        for label, distributor in contenders(name):
            run, robot = simulate(distributor, trajectory), distributor.robot
            plain.setdefault(label, []).extend([errors(run), f"{number(steps(run).max())} N", f"{(~run.ok).sum():,}"])
            run = simulate(distributor, trajectory, resonance=RESONANCE)
            excess = max(0, (run.tension - robot.upper).max(), (robot.lower - run.tension).max())
            ringing.setdefault(label, []).extend([errors(run), f"{number(excess)} N"])
    heads = ["Method", "`ntnu`: error", "step", "not ok", "`cogiro`: error", "step", "not ok"]
    rings = ["Method", "`ntnu`: error", "beyond a limit", "`cogiro`: error", "beyond a limit"]
    return (
        table(heads, ([label, *cells] for label, cells in plain.items())),
        table(rings, ([label, *cells] for label, cells in ringing.items())),
    )


def priorities() -> str:
    """Tuned EAC on the moves that leave the workspace."""
    moves: dict[str, Any] = {"ntnu": "circle-outside", "ntnu-mobile": "circle-inside", "cogiro": OUT_OF_COGIRO}
    rows = []
    for priority in (None, xacta.LeastAcceleration(), xacta.KeepDirection()):
        rows.append([f"`{type(priority).__name__}`" if priority else "none"])
        for name, move in moves.items():
            robot = xacta.load_robot(name)
            distributor = xacta.Distributor(robot, xacta.EAC.tuned_for(robot), priority=priority)
            run = simulate(distributor, xacta.load_trajectory(move))
            assert run.ok.all()
            rows[-1] += [errors(run), f"{number(steps(run).max())} N"]
    return table(["Priority", *(head for name in moves for head in (f"`{name}`: error", "step"))], rows)


def machine() -> str:
    """The plant is always the same. What differs is the stiffness that the controller believes in."""
    plant, move = (
        xacta.load_robot("ipanema").replace(winches=WINCH, axial_stiffness=EA),
        xacta.load_trajectory("ipanema"),
    )
    beliefs = {"right": EA, "20% too high": 1.2 * EA, "20% too low": 0.8 * EA, "no stretch": None}
    rows = []
    for drive in ("position", "torque"):
        cases = [(label, stiffness, 0.0) for label, stiffness in beliefs.items()] + [("right", EA, x) for x in LAGS]
        for label, stiffness, lag in cases:
            distributor = xacta.Distributor(plant.replace(axial_stiffness=stiffness))
            run = simulate(distributor, move, plant, lag, drive=drive, sensing="encoders")
            miss = f"{number(np.abs(run.tension - run.commands.tension).max())} N"
            shares = (f"{each.mean():.0%}" for each in (run.tension == 0, ~run.ok))
            rows.append([drive, label, f"{1e3 * lag:g} ms" if lag else "none", errors(run), miss, *shares])
    return table(["Drive", "Controller's EA", "Lag", "Error", "Tension error", "Slack", "Not located"], rows)


def noise() -> str:
    rows, trajectory = [], xacta.load_trajectory("circle-inside")
    for label, distributor in contenders("ntnu"):
        runs = [simulate(distributor, trajectory, noise=NOISE, seed=seed) for seed in SEEDS]
        worst = max(runs, key=lambda run: (run.diverged, run.position_error.max()))
        jitter = np.sqrt(np.mean(np.concatenate([steps(run) for run in runs]) ** 2))
        largest, bad = max(steps(run).max() for run in runs), sum((~run.ok).sum() for run in runs)
        rows.append([label, errors(worst), f"{number(jitter)} N", f"{number(largest)} N", f"{bad:,}"])
    return table(["Method", "Error", "RMS step", "Largest step", "Not ok"], rows)


def settling() -> str:
    """With and without it: at rest under noise after each cable's loss, and on the fast circles."""
    rows: list[list[str]] = []
    for name in ("ntnu", "ipanema"):
        robot, home = xacta.load_robot(name), np.tile(np.array(HOMES[name], dtype=float), (2, 1))
        still = xacta.Trajectory([0, REST], home, 0 * home, 0 * home)
        for noise in (NOISE, NOISE / 100):
            cases = [{"fail": {cable: 0.0}, "noise": noise} for cable in range(robot.cables)]
            rows += _settled(f"`{name}` at rest, a cable lost, noise {1e3 * noise:g}", robot, still, cases, REST / 2)
    for move in ("circle-inside", "circle-outside"):
        rows += _settled(f"`ntnu` on `{move}`", xacta.load_robot("ntnu"), xacta.load_trajectory(move), [{}], 0)
    return table(["Case", "Settling", "Error", "RMS step", "Largest step", "Diverged"], rows)


def _settled(
    label: str, robot: xacta.Robot, move: xacta.Trajectory, cases: list[dict[str, Any]], start: float
) -> Iterator[list[str]]:
    """The worst of the `cases` that do not diverge, from the time `start` on."""
    for time in (None, SETTLING_TIME):
        distributor = xacta.Distributor(robot, xacta.EAC.tuned_for(robot), settling_time=time)
        runs = [run for case in cases if not (run := simulate(distributor, move, **case)).diverged]
        assert all(run.ok.all() for run in runs)
        late = runs[0].t >= start
        position, angle = np.max([[run.position_error[late], run.angle_error[late]] for run in runs], axis=(0, 2))
        found = np.array([steps(run)[late[1:]] for run in runs])
        jitter = np.sqrt((found**2).mean(axis=(1, 2))).max()
        error = f"{number(1e3 * position)} mm, {number(np.degrees(angle))}°"
        cells = [error, f"{number(jitter)} N", f"{number(found.max())} N", f"{len(cases) - len(runs)} of {len(cases)}"]
        yield ["", f"{time} s", *cells] if time else [label, "none", *cells]


def losses() -> str:
    """The first row comes from the geometry alone, with no simulation."""
    robot, trajectory = xacta.load_robot("cogiro"), xacta.load_trajectory("cogiro")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", JumpWarning)
        planned = (xacta.Distributor(robot).run(trajectory, {cable: BREAK}) for cable in range(robot.cables))
        rows = [
            [
                "rest of the path that is outside the workspace",
                *(f"{run.outside[run.t >= BREAK].mean():.0%}" for run in planned),
            ]
        ]
    for label, distributor in contenders("cogiro"):
        runs = (simulate(distributor, trajectory, fail={cable: BREAK}) for cable in range(robot.cables))
        rows.append([label, *map(outcome, runs)])
    return table(["Lost cable", *robot.cable_names], rows)


def outcome(run: Simulation) -> str:
    if run.diverged:
        return "diverges"
    peak = number(1e3 * run.position_error.max())
    return f"**{peak}**" if run.position_error[-1] < SURVIVED[0] and run.angle_error[-1] < SURVIVED[1] else peak


def slip() -> str:
    fixed, mobile = xacta.load_robot("ntnu"), xacta.load_robot("ntnu-mobile")
    trajectory, distributors = xacta.load_trajectory("circle-inside"), {"EAC alone": xacta.Distributor(fixed)}
    for factor in (1, 1.02, 1.05, 1.1):
        distributors[f"`NoSlip`, safety factor {factor}"] = careful = xacta.Distributor(mobile)
        careful.set(safety_factor=factor)
    rows = []
    for label, distributor in distributors.items():
        runs = [simulate(distributor, trajectory, mobile, lag) for lag in (0, 0.01, 0.03)]
        rows.append([label, *(f"{number(1e3 * run.slip.max())} mm" for run in runs), errors(runs[1])])
    return table(["Controller", "Slip, no lag", "10 ms", "30 ms", "Error, 10 ms"], rows)


def basics() -> str:
    trajectory, rows = xacta.load_trajectory("circle-inside"), []
    cases: list[tuple[str, str, dict[str, Any]]] = [
        ("`ntnu`, no lag", "ntnu", {"lag": 0}),
        ("`ntnu`", "ntnu", {}),
        ("`ntnu-mobile`", "ntnu-mobile", {}),
    ]
    for label, name, options in cases:
        distributor = xacta.Distributor(xacta.load_robot(name))
        runs = [simulate(distributor, trajectory, **options) for _ in range(3)]
        rows.append([label, errors(runs[0]), number(float(np.median([run.speed for run in runs])))])
    heads = ["EAC on `circle-inside`", "Error", "Simulated seconds per CPU second"]
    return f"{table(heads, rows)}\n\nThe speed is the median of three runs on {hardware()}, MuJoCo {version('mujoco')}."


def draw() -> None:
    robot = xacta.load_robot("cogiro")
    distributor = xacta.Distributor(robot, xacta.EAC.tuned_for(robot))
    run = simulate(distributor, xacta.load_trajectory("cogiro").at([3.0, 7.0]), fail={1: BREAK})
    run.write_video(DOCS / "figures/simulation.gif")


def main() -> None:
    outside, resonance = outside_and_resonance()
    parts = {"basics": basics(), "slip": slip(), "outside": outside, "noise": noise(), "resonance": resonance}
    report("closed-loop.md", **parts, priorities=priorities(), machine=machine(), losses=losses(), settling=settling())
    if "--docs" in sys.argv:
        draw()


if __name__ == "__main__":
    main()
