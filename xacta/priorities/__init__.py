"""The bundled priorities, one declaration a file."""

from xacta.priorities.keep_direction import KeepDirection
from xacta.priorities.least_acceleration import LeastAcceleration

BUNDLED = (KeepDirection, LeastAcceleration)

__all__ = ["BUNDLED", "KeepDirection", "LeastAcceleration"]
