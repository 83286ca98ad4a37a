"""Tension distribution for cable-driven parallel robots. The names in `__all__` are the public interface."""

from xacta.constraints import NoSlip
from xacta.errors import XactaError, XactaWarning
from xacta.io import load_robot, load_trajectory
from xacta.mechanics import Robot, Trajectory
from xacta.method import BarrierMethod
from xacta.methods import AC, EAC, NTNU, RAC
from xacta.options import option, parameter
from xacta.problem import Cone, Constraint, Problem
from xacta.result import Result, Results, Status
from xacta.solver import Solver

__all__ = [
    "AC",
    "EAC",
    "NTNU",
    "RAC",
    "BarrierMethod",
    "Cone",
    "Constraint",
    "NoSlip",
    "Problem",
    "Result",
    "Results",
    "Robot",
    "Solver",
    "Status",
    "Trajectory",
    "XactaError",
    "XactaWarning",
    "load_robot",
    "load_trajectory",
    "option",
    "parameter",
]
