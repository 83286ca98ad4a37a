"""Three kinds of drive, each between a distributor's result and the plant.

Each starts from a `first` result or, if it is given, from a `tension`. `demand` is the tension that it aims at.
"""

import numpy as np

from xacta.arrays import Array
from xacta.result import Result
from xacta.simulation.machine import Machine
from xacta.simulation.plant import Plant
from xacta.simulation.scenario import Scenario
from xacta.simulation.winches import Servos, Winches


class TensionDrives:
    """Ideal winches on cables that do not stretch. They saturate at the plant's limits and its `max_rate`."""

    _follower: Winches | Servos

    def __init__(self, scenario: Scenario, plant: Plant, first: Result, tension: Array | None) -> None:
        start, robot = np.nan_to_num(first.tension) if tension is None else tension, scenario.plant
        self._follower = Winches(scenario.response, scenario.period, start, robot.upper, robot.max_rate)
        self._plant, self.demand = plant, self._follower.demand
        plant.tighten(self.demand)

    def command(self, result: Result) -> None:
        self._follower.command(result.tension)

    def advance(self) -> None:
        """Prepare the plant's next step."""
        self._plant.drive(self._follower.advance())


class TorqueDrives(TensionDrives):
    """They give any torque. A command that is not finite leaves the last one in force."""

    def __init__(self, scenario: Scenario, plant: Plant, first: Result, tension: Array | None) -> None:
        assert isinstance(plant, Machine)
        self._plant, self.demand = plant, np.nan_to_num(first.tension) if tension is None else tension
        plant.tighten(np.maximum(self.demand, 0))
        self._follower = Winches(scenario.response, scenario.period, plant.torque)

    def command(self, result: Result) -> None:
        if np.isfinite(result.motor_torque).all():
            self.demand = result.tension
            self._follower.command(result.motor_torque)


class PositionDrives(TorqueDrives):
    """They close their own loops on their encoders, so with those they reach an angle only to the nearest count."""

    def __init__(self, scenario: Scenario, plant: Plant, first: Result, tension: Array | None) -> None:
        super().__init__(scenario, plant, first, tension)
        assert isinstance(plant, Machine)
        self._counted = scenario.counted
        if tension is None and np.isfinite(first.motor_angle + first.motor_speed).all():
            plant.wind(self._counted(first.motor_angle), first.motor_speed)
        self._follower = Servos(scenario.response, scenario.period, plant.angle, plant.speed)

    def command(self, result: Result) -> None:
        if np.isfinite(result.motor_angle + result.motor_speed).all():
            self.demand = result.tension
            self._follower.command(np.array([self._counted(result.motor_angle), result.motor_speed]))
