"""A distributor in closed loop with a robot that MuJoCo simulates. MuJoCo is loaded only when a simulation starts."""

from xacta.simulation.loop import simulate
from xacta.simulation.simulation import Simulation

__all__ = ["Simulation", "simulate"]
