"""The closed loop: sensors, feedback, the distributor, drives and the plant."""

import time
from math import dist
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xacta.engine.engine import Engine
from xacta.mechanics.motion import Motion
from xacta.progress import Progress
from xacta.result import Result, Results, rows_of
from xacta.simulation.controller import Request, law_of
from xacta.simulation.drives import PositionDrives, TensionDrives, TorqueDrives
from xacta.simulation.machine import MachineModel, plant_of
from xacta.simulation.model import Model
from xacta.simulation.scenario import MAX_TURN, Scenario
from xacta.simulation.simulation import Record
from xacta.simulation.stability import detuned

STEPS_AT_A_TIME = 500  # between two reports of progress; a twentieth of it for a solver that is not compiled
DRIVES = {"tension": TensionDrives, "torque": TorqueDrives, "position": PositionDrives}


class Loop:
    def __init__(self, scenario: Scenario) -> None:
        self.engine, robot = Engine(scenario.specification, True), scenario.plant
        self.planner = self.engine.fresh() if scenario.has_encoders else None
        self.substeps = scenario.response.substeps(scenario.period)
        self.model = _model(scenario, scenario.period / self.substeps)
        self.plant = plant_of(self.model)
        self.scenario = scenario = detuned(scenario, self.model)
        self.law = law_of(scenario)(scenario, self.engine, self.plant)
        self.t, count, self.loaded = scenario.trajectory.t, len(scenario.trajectory), scenario.loaded
        self.breaks = scenario.steps_at(scenario.lost_from)
        self.intact = scenario.switched_on.any(axis=0) & (np.arange(count)[:, None] < self.breaks)
        self.commanded = scenario.commanded
        self.settings = {**scenario.schedule, "active": self.commanded}
        self.events = {0, *_changes(self.intact), *(k for each in self.settings.values() for k in _changes(each))}

        self.positions, self.velocities = np.empty((count, self.plant.model.nq)), np.empty((count, robot.dof))
        self.tensions, self.demands = np.empty((2, count, robot.cables))
        self.commands = np.empty((count, self.engine.layout.size))
        self.done, self.divergence = 0, ""

    def run(self, report: Progress) -> Record:
        count, began = len(self.t), time.process_time()
        size = STEPS_AT_A_TIME if self.engine.stepper else STEPS_AT_A_TIME // 20
        with self.plant.listening(), np.errstate(over="ignore", invalid="ignore"):
            while self.done < count and not self.divergence:
                steps = slice(self.done, self.done + size)
                desired = self.scenario.desired(steps)
                self.law.prepare(desired, steps)
                self._follow(desired)
                report(self.done, count)
        seconds, kept = time.process_time() - began, slice(self.done)
        return Record(
            model=self.model,
            start=self.start,
            positions=self.positions[kept],
            velocities=self.velocities[kept],
            slip=self.plant.slip(self.positions[kept]),
            tensions=self.tensions[kept],
            demands=self.demands[kept],
            commands=Results(self.commands[kept], self.engine.layout),
            intact=self.intact[kept] & self.scenario.switched_on[kept],
            commanded=self.commanded[kept],
            divergence=self.divergence,
            seconds=seconds,
            located=self.law.located(kept),
        )

    def _follow(self, desired: Motion) -> None:
        """One control step for each row."""
        plant, scenario = self.plant, self.scenario
        if not self.done:
            plant.pose[:], plant.velocity[:] = desired.pose[0], desired.velocity[0]
        for row in range(len(desired.pose)):
            k = self.done
            if k in self.events:
                self._apply_events(k)
            if scenario.moving:
                plant.move_anchors(desired.anchors[row] - scenario.believed.anchors, desired.anchor_velocities[row])
            plant.update(self.t[k])
            if self.loaded:
                plant.load(desired.external[row] + (0 if scenario.pushes is None else scenario.pushes[k]))
            result = self._control(k, desired, row)
            self.drives.command(result)
            self.drives.advance()
            self.positions[k], self.velocities[k] = plant.data.qpos, plant.velocity
            self.commands[k], _ = rows_of(result)
            self.tensions[k], self.demands[k], self.done = plant.tension, self.drives.demand, k + 1
            self.divergence = self._deviation(desired.pose[row].tolist()) or self._advance()
            if self.divergence:
                return

    def _apply_events(self, k: int) -> None:
        """Cables that break, and parameters that change."""
        for cable in np.flatnonzero(~self.intact[k] & (self.intact[k - 1] if k else True)).tolist():
            self.plant.cut(cable)
        now = {name: each[k] for name, each in self.settings.items()}
        for engine in filter(None, (self.engine, self.planner)):
            engine.set(engine.specification.differences(now))
        if self.model.payload:
            self.plant.carry(self.scenario.payload(k))

    def _control(self, k: int, desired: Motion, row: int) -> Result:
        """At the first step it also tightens the cables, which encoders need before they can be read."""
        wanted = desired.pose[row], desired.velocity[row], desired.acceleration[row]
        plan = self._step(self.planner, wanted, desired, row) if self.planner else None
        if plan is not None and not k:
            self._start(plan)
        request = self.law.request(k, desired, row, None if plan is None else plan.tension)
        result = self._step(self.engine, request, desired, row)
        if plan is None and not k:
            self._start(result)
        return result

    def _step(self, engine: Engine, request: Request, desired: Motion, row: int) -> Result:
        anchors = [each[row] if self.scenario.moving else None for each in desired[4:]]
        return engine.step(*request, desired.external[row] if self.loaded else None, *anchors)

    def _start(self, first: Result) -> None:
        given = self.scenario.specification.initial
        tension = None if given is None else given * self.scenario.switched_on[0]
        self.drives = DRIVES[self.scenario.drive](self.scenario, self.plant, first, tension)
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
            self.drives.advance()
            plant.advance()
        if plant.complaints:
            return f"MuJoCo reports: {plant.complaints[0].strip()}"
        return "" if np.isfinite(plant.pose.sum()) else "the pose is no longer finite"


def _model(scenario: Scenario, timestep: float) -> Model:
    common = scenario.plant, timestep, scenario.response.lag, scenario.moving
    payload = scenario.payload(0) if scenario.carries else None
    if scenario.drive == "tension":
        return Model(*common, payload)
    lengths = scenario.desired(scenario.few_steps(200)).quantity(scenario.plant.formulas, "cable_length")
    return MachineModel(*common, payload, lengths, stiff_drives=scenario.drive == "position")


def _changes(rows: NDArray[Any]) -> list[int]:
    """The rows that differ from the one before."""
    flat = rows.reshape(len(rows), -1)
    return (1 + np.flatnonzero((flat[1:] != flat[:-1]).any(axis=1))).tolist()
