"""Robots and their motion: from a pose to the wrench matrix W and the required wrench w."""

from xacta.mechanics.robot import Robot
from xacta.mechanics.samples import Samples
from xacta.mechanics.trajectory import Trajectory
from xacta.mechanics.winches import Winch

__all__ = ["Robot", "Samples", "Trajectory", "Winch"]
