"""The closed loop: sensors, feedback, the distributor, winches and the plant."""

import time
from math import dist

import numpy as np
from numpy.typing import ArrayLike

from xacta.arguments import specification_of
from xacta.arrays import Array, as_count
from xacta.distributor import Distributor
from xacta.engine.engine import Engine
from xacta.engine.series import Failures, loss_times
from xacta.engine.specification import Specification
from xacta.errors import InputError
from xacta.mechanics import Robot, Trajectory
from xacta.mechanics.motion import Motion, check_fit
from xacta.mechanics.trajectory import positive
from xacta.progress import Progress, progress_bar
from xacta.result import Results, rows_of
from xacta.simulation import scenario as checked
from xacta.simulation.controller import gains, sensor_noise
from xacta.simulation.model import Model
from xacta.simulation.plant import Plant
from xacta.simulation.scenario import MAX_TURN, Push, Scenario, check_pitch, check_plant
from xacta.simulation.simulation import Record, Simulation
from xacta.simulation.winches import Response, Winches

STEPS_AT_A_TIME = 500  # between two reports of progress; a twentieth of it for a solver that is not compiled


def simulate(
    distributor: Distributor,
    trajectory: Trajectory,
    plant: Robot | None = None,
    lag: float = 0.01,
    bandwidth: float = 20.0,
    fail: Failures | None = None,
    *,
    fail_delay: float = 0.01,
    resonance: float | None = None,
    damping: float = 0.1,
    noise: ArrayLike = 0.0,
    seed: int = 0,
    push: Push | None = None,
    max_deviation: float | None = None,
    progress: Progress | None = None,
) -> Simulation:
    """Follow a trajectory in closed loop, with a robot that MuJoCo simulates. It needs the extra `sim`.

    Once every `distributor.period`, a computed-torque law asks `distributor.step` for the acceleration

        qdd = qdd_desired + 2 bandwidth (qd_desired − qd) + bandwidth² (q_desired − q)

    at the measured q and qd. The winches get the tensions that it returns, also those that are not ok. The platform
    starts on the trajectory. The winches start at the first tensions, or at those of the last `distributor.reset`.

    Args:
        distributor: The controller's robot, method and constraints. A copy does the work, so it is left as it is.
        trajectory: The desired motion. It is evaluated at the control steps, whatever its own samples are. Its
            external wrench and its moving anchors act on the plant, and the controller knows them.
        plant: The robot that is simulated. Its `NoSlip` constraints become bases on a floor. By default it is the
            robot that the controller believes in, with the distributor's present limits and constraints.
        lag: The time constant in s with which a winch follows its command, or 0.
        bandwidth: The natural frequency of the critically damped PD term, in rad/s and not in Hz. 0 is no feedback.
        fail: Cables that break, each by its index from 0 or its name, with the time in s.
        fail_delay: The time in s from a break until the controller switches that cable off.
        resonance: The frequency in Hz at which each winch rings, besides its lag. By default it does not.
        damping: The damping ratio of that resonance.
        noise: The standard deviation of white noise on the measured pose, in m and rad: one number, or one a
            coordinate. It reaches the velocity through a differentiator that cuts off at 10 times the bandwidth.
        seed: The seed of the noise.
        push: A function from the time in s to a wrench that the controller does not know of. It has one number a
            coordinate, in N and N·m, in the world frame and about the platform's origin.
        max_deviation: The position error in m at which the run has diverged, and stops. By default it is a fifth of
            the frame's diagonal. An angle that is 1 rad off stops it too.
        progress: A function that is told `(done, total)`. By default a long run shows a bar.

    Returns:
        What happened, with one sample a control step. Check `diverged` and `ok`.

    Raises:
        InputError: An argument is not valid, or the plant or the trajectory does not fit the distributor's robot.
        UnsupportedError: MuJoCo is not installed, or the plant or the trajectory has something that cannot be
            simulated.
    """
    if not isinstance(distributor, Distributor | Specification):
        raise InputError(f"distributor must be an xacta.Distributor, as in Distributor(robot), got {distributor!r}")
    specification = specification_of(distributor)
    believed, problem, period = specification.robot, specification.problem, specification.period
    assert believed is not None
    if plant is None:
        plant = believed.replace(lower=problem.lower, upper=problem.upper, constraints=problem.constraints)
    check_plant(plant, believed)
    check_fit(believed, trajectory)
    steps = checked.at_control_steps(trajectory, period)
    check_pitch(believed, steps)
    response = Response(
        checked.not_negative("lag", lag),
        None if resonance is None else positive("resonance", resonance),
        checked.not_negative("damping", damping, checked.MAX_DAMPING),
    )
    scenario = Scenario(
        believed=believed,
        specification=specification,
        plant=plant,
        trajectory=steps,
        period=period,
        bandwidth=checked.not_negative("bandwidth", bandwidth, checked.MAX_BANDWIDTH),
        response=response,
        noise=checked.noise_of(believed, noise),
        seed=as_count("seed", seed, 0),
        pushes=checked.pushes_of(believed, push, steps.t, period),
        lost_from=loss_times(fail, believed.cable_names, steps.t),
        fail_delay=checked.not_negative("fail_delay", fail_delay),
        max_deviation=checked.usual_deviation(plant, steps)
        if max_deviation is None
        else positive("max_deviation", max_deviation),
    )
    with progress_bar("Simulating", progress) as report:
        return Simulation(scenario, _Loop(scenario).run(report))


class _Loop:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.engine, robot = scenario, Engine(scenario.specification, True), scenario.plant
        self.substeps = scenario.response.substeps(scenario.period)
        self.model = Model(robot, scenario.period / self.substeps, scenario.response.lag, scenario.moving)
        self.plant = Plant(self.model)
        self.t, count = scenario.trajectory.t, len(scenario.trajectory)
        self.noise = sensor_noise(scenario.noise, count, scenario.period, scenario.bandwidth, scenario.seed)
        self.gains, self.loaded = gains(scenario.bandwidth), scenario.loaded
        self.breaks = scenario.steps_at(scenario.lost_from)
        self.notices = scenario.steps_at(scenario.lost_from + scenario.fail_delay)
        self.events = {*self.breaks.tolist(), *self.notices.tolist()}
        self.switched_on = scenario.specification.working

        self.positions, self.velocities = np.empty((count, self.plant.model.nq)), np.empty((count, robot.dof))
        self.tensions, self.demands = np.empty((2, count, robot.cables))
        self.commands = np.empty((count, self.engine.layout.size))
        self.done, self.divergence = 0, ""

    def run(self, report: Progress) -> Record:
        count, began = len(self.t), time.process_time()
        size = STEPS_AT_A_TIME if self.engine.stepper else STEPS_AT_A_TIME // 20
        with self.plant.listening(), np.errstate(over="ignore", invalid="ignore"):
            while self.done < count and not self.divergence:
                part = self.scenario.trajectory.at(self.t[self.done : self.done + size])
                self._follow(Motion.along(self.scenario.believed, part))
                report(self.done, count)
        seconds, kept = time.process_time() - began, slice(self.done)
        steps = np.arange(self.done)[:, None]
        return Record(
            model=self.model,
            start=self.start,
            positions=self.positions[kept],
            velocities=self.velocities[kept],
            slip=self.plant.slip(self.positions[kept]),
            tensions=self.tensions[kept],
            demands=self.demands[kept],
            commands=Results(self.commands[kept], self.engine.layout),
            intact=self.switched_on & (steps < self.breaks),
            commanded=self.switched_on & (steps < self.notices),
            divergence=self.divergence,
            seconds=seconds,
        )

    def _follow(self, desired: Motion) -> None:
        """One control step for each row."""
        plant, scenario = self.plant, self.scenario
        if not self.done:
            plant.pose[:], plant.velocity[:] = desired.pose[0], desired.velocity[0]
        for row in range(len(desired.pose)):
            k = self.done
            if k in self.events:
                self._lose_cables(k)
            tension = self._control(k, desired, row)
            if scenario.moving:
                plant.move_anchors(desired.anchors[row] - scenario.believed.anchors)
            plant.swivel(self.t[k])
            if self.loaded:
                plant.load(desired.external[row] + (0 if scenario.pushes is None else scenario.pushes[k]))
            if not k:
                self._start(tension)
            self.winches.command(tension)
            plant.control[:] = self.winches.advance()
            self.positions[k], self.velocities[k] = plant.data.qpos, plant.velocity
            self.tensions[k], self.demands[k], self.done = plant.tension, self.winches.demand, k + 1
            self.divergence = self._deviation(desired.pose[row].tolist()) or self._advance()
            if self.divergence:
                return

    def _lose_cables(self, k: int) -> None:
        for cable in np.flatnonzero(self.breaks == k).tolist():
            self.plant.cut(cable)
        self.engine.set({"active": self.switched_on & (k < self.notices)})

    def _control(self, k: int, desired: Motion, row: int) -> Array:
        q, qd = self.plant.pose + self.noise[0][k], self.plant.velocity + self.noise[1][k]
        proportional, derivative = self.gains
        qdd = (
            desired.acceleration[row]
            + derivative * (desired.velocity[row] - qd)
            + proportional * (desired.pose[row] - q)
        )
        anchors = [each[row] if self.scenario.moving else None for each in desired[4:]]
        result = self.engine.step(q, qd, qdd, desired.external[row] if self.loaded else None, *anchors)
        self.commands[k], _ = rows_of(result)
        return result.tension

    def _start(self, first: Array) -> None:
        scenario, given = self.scenario, self.scenario.specification.initial
        tension = np.nan_to_num(first) if given is None else given * self.switched_on
        self.winches = Winches(scenario.plant, scenario.response, scenario.period, tension)
        self.plant.tighten(self.winches.demand)
        self.start = self.plant.state()

    def _deviation(self, desired: list[float]) -> str:
        """Why the platform counts as lost, if it does."""
        pose, size, allowed = self.plant.pose.tolist(), self.scenario.plant.dimension, self.scenario.max_deviation
        if dist(pose[:size], desired[:size]) > allowed:
            return f"the platform is more than {allowed:.3g} m off its path"
        for name, angle, wanted in zip(
            self.scenario.plant.coordinates[size:], pose[size:], desired[size:], strict=True
        ):
            if abs(angle - wanted) > MAX_TURN:
                return f"{name} is more than {MAX_TURN:g} rad off"
        return ""

    def _advance(self) -> str:
        """Let one control period pass. Returns what went wrong, if anything did."""
        plant = self.plant
        plant.advance()
        for _ in range(1, self.substeps):
            plant.control[:] = self.winches.advance()
            plant.advance()
        if plant.complaints:
            return f"MuJoCo reports: {plant.complaints[0].strip()}"
        return "" if np.isfinite(plant.pose.sum()) else "the pose is no longer finite"
