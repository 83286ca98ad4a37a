"""The arguments of a simulation, checked. What it cannot model is refused by name, not dropped in silence."""

from collections.abc import Callable
from math import floor
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from xacta.arrays import Array, as_finite
from xacta.constraints import NoTipping
from xacta.engine.machine import WINCH
from xacta.engine.schedule import Changes, InTime
from xacta.engine.series import ALL, MotionSeries
from xacta.engine.specification import Specification
from xacta.errors import InputError, UnsupportedError, unknown
from xacta.mechanics import Robot, Trajectory, Winch
from xacta.mechanics.payload import INERTIA
from xacta.mechanics.trajectory import MAX_SAMPLES
from xacta.mechanics.winches import NUMBERS
from xacta.outputs import HOW_TO_GIVE_WINCHES
from xacta.simulation.scenario import DRIVES, SENSING, Scenario
from xacta.symbolic.parameters import named

Push = Callable[[float], ArrayLike]
DEVIATION_OF_FRAME = 0.2  # the default of `max_deviation`
MAX_BANDWIDTH, MAX_DAMPING = 1e6, 100.0
LEAST_INERTIA = 1e-14  # kg·m²: MuJoCo takes less for none
GIMBAL_LOCK = 2.0  # degrees from ry = ±90°


def at_control_steps(trajectory: Trajectory, period: float) -> Trajectory:
    """The same motion, once a period from its start. What is left at its end is less than a period."""
    start, end = trajectory.t[0], trajectory.t[-1]
    steps = (end - start) / period + 1e-6
    if not 1 <= steps < MAX_SAMPLES:
        raise InputError(
            f"trajectory {trajectory.name!r} lasts {end - start:g} s, but a simulation takes from 1 to"
            f" {MAX_SAMPLES:,} control periods of {period:g} s"
        )
    return trajectory.at(np.minimum(start + np.arange(floor(steps) + 1) / (1 / period), end))


def not_negative(name: str, value: object, most: float = np.inf) -> float:
    number = float(as_finite(name, value, ()))
    if number < 0 or isinstance(value, bool):
        raise InputError(f"{name} must be a number of at least 0, got {value!r}")
    if number > most:
        raise InputError(f"{name} must be at most {most:g}, got {value!r}")
    return number


def noise_of(robot: Robot, noise: ArrayLike) -> Array:
    """One standard deviation a coordinate."""
    sizes = as_finite("noise", noise)
    if sizes.shape not in ((), (robot.dof,)) or (sizes < 0).any():
        raise InputError(
            f"noise must be one number of at least 0, or one for each of {' '.join(robot.coordinates)}, got {noise!r}"
        )
    return np.broadcast_to(sizes, robot.dof)


def pushes_of(robot: Robot, push: Push | None, t: Array, period: float) -> Array | None:
    """The push in the middle of each control period."""
    if push is None:
        return None
    if not callable(push):
        raise InputError(f"push must be a function from the time to a wrench, got {push!r}")
    return np.array([as_finite(f"push({time:g})", push(time), (robot.dof,)) for time in (t + period / 2).tolist()])


def schedule_of(
    specification: Specification, parameters: InTime | None, trajectory: Trajectory, steps: Trajectory
) -> dict[str, Array]:
    """One row a control step. A value that was given for a sample of the trajectory holds until the next sample."""
    given, schedule = named(parameters), dict[str, Array]()
    timed = {name: each for name, each in given.items() if callable(each) or isinstance(each, Changes)}
    listed = {name: each for name, each in given.items() if name not in timed}
    latest = np.searchsorted(trajectory.t, steps.t + 1e-6 * specification.period, "right") - 1
    for values, move, rows in ((timed, steps, ALL), (listed, trajectory, latest)):
        if values:
            (series := MotionSeries(specification, move, None, values)).check(specification)
            schedule |= series.stacks(specification, rows)
    schedule.pop(specification.declaration.safeguards.get("period", ""), None)
    for name, stack in schedule.items():
        for k in np.flatnonzero(~np.isfinite(stack.reshape(len(stack), -1)).all(axis=1))[:1]:
            raise InputError(f"{name} must be finite in a simulation, got {stack[k].tolist()} at {steps.t[k]:g} s")
    return schedule


def as_believed(specification: Specification) -> Robot:
    """The controller's robot, with the limits, the constraints and the winches that were set since."""
    robot, problem, values = specification.robot, specification.problem, specification.values
    assert robot is not None
    robot = robot.replace(lower=problem.lower, upper=problem.upper, constraints=problem.constraints)
    if not robot.winches:
        return robot
    winches = [Winch(**{name: values[WINCH + name][cable] for name in NUMBERS}) for cable in range(robot.cables)]
    stiffness = values[WINCH + "axial_stiffness"]
    return robot.replace(winches=winches, axial_stiffness=stiffness if (stiffness > 0).all() else None)


def usual_deviation(plant: Robot, trajectory: Trajectory) -> float:
    """A share of the diagonal of the box around the anchors and the first position."""
    start = trajectory.at(trajectory.t[0]).values(plant.coordinates[: plant.dimension])
    return DEVIATION_OF_FRAME * float(np.linalg.norm(np.ptp(np.vstack([plant.anchors, start]), axis=0)))


def check_plant(plant: Robot, believed: Robot) -> None:
    if not isinstance(plant, Robot):
        raise InputError(f"plant must be an xacta.Robot, such as xacta.load_robot('ntnu-mobile'), got {plant!r}")
    if (plant.motion, plant.cables) != (believed.motion, believed.cables):
        raise InputError(f"the plant must have the motion and the cables of {believed!r}, got {plant!r}")
    subject = f"cannot simulate {plant.name!r}"
    if any(isinstance(each, NoTipping) for each in plant.constraints):
        raise UnsupportedError(
            f"{subject}: it has NoTipping, but simulated bases only slide and never tip."
            " To try the tensions all the same, give a plant without it (--plant, or plant in Python)"
        )
    if "rz" in plant.coordinates:
        moments = np.linalg.eigvalsh(plant.inertia) if plant.inertia.ndim else np.full(3, plant.inertia)
        if moments[0] < LEAST_INERTIA:
            listed = ", ".join(f"{each:g}" for each in moments[: 3 if plant.inertia.ndim else 1])
            raise UnsupportedError(f"{subject}: a platform that turns needs an inertia above 0, got {listed} kg·m²")
        _check_moments(subject, "an inertia", moments[None])


def check_machine(scenario: Scenario) -> None:
    """The drives and the sensors must have what they act on, and the payload must be a body."""
    drive, plant, subject = scenario.drive, scenario.plant, f"cannot simulate {scenario.plant.name!r}"
    for name, value, known in (("drive", drive, DRIVES), ("sensing", scenario.sensing, SENSING)):
        if not isinstance(value, str) or value not in known:
            raise InputError(unknown(name, str(value), known))
    wanted = f"{drive} drives" if drive != "tension" else "encoders" * scenario.has_encoders
    for role, robot in (("controller's robot", scenario.believed), ("plant", plant)):
        if wanted and not robot.winches:
            raise InputError(f"{wanted} need winches, and the {role} {robot.name!r} has none: {HOW_TO_GIVE_WINCHES}")
    if drive != "tension" and plant.axial_stiffness is None:
        raise InputError(
            f"{wanted} pull through the stretch of the cables, and the plant {plant.name!r} has none: give each"
            " [[cable]] its `axial_stiffness` in N, or use robot.replace(axial_stiffness=…)"
        )
    if scenario.noise.any() and (scenario.has_encoders or not scenario.has_loop):
        sensors = "encoders" if scenario.has_encoders else wanted
        raise InputError(f"noise is that of a measured pose, but with {sensors} the controller measures none")
    if scenario.carries and plant.motion == "spatial":
        inertia = scenario.schedule.get(INERTIA, scenario.specification.values[INERTIA][None])
        _check_moments(subject, f"a {INERTIA}", np.linalg.eigvalsh(inertia))


def _check_moments(subject: str, what: str, rows: NDArray[Any]) -> None:
    for moments in rows[rows[:, 0] + rows[:, 1] < rows[:, 2] * (1 - 1e-6)][:1]:
        raise UnsupportedError(
            f"{subject}: no rigid body has {what} with the principal moments"
            f" {', '.join(f'{each:g}' for each in moments)} kg·m², as the largest exceeds the sum of the other two"
        )


def check_pitch(robot: Robot, trajectory: Trajectory) -> None:
    """At ry = ±90°, Euler rates cannot express every turn, so the controller cannot ask for it."""
    if "ry" in robot.coordinates:
        cosine: Array = np.cos(trajectory.values(["ry"])[:, 0])
        for k in np.flatnonzero(cosine * np.sign(cosine[0]) < np.sin(np.radians(GIMBAL_LOCK)))[:1]:
            raise UnsupportedError(
                f"cannot simulate trajectory {trajectory.name!r}: at {trajectory.t[k]:g} s, ry comes within"
                f" {GIMBAL_LOCK:g}° of ±90°, where the controller's Euler angles are singular"
            )
