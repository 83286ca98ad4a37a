"""Tension distribution for cable-driven parallel robots. The names in `__all__` are the public interface."""

from xacta.constraints import MinStiffness, NoSlip, NoTipping, PowerLimit, SagLimit, SupportLoad, TorqueSpeed
from xacta.distributor import Distributor
from xacta.errors import XactaError, XactaWarning
from xacta.io import import_model, load_matrices, load_robot, load_trajectory
from xacta.mechanics import Robot, Trajectory
from xacta.method import BarrierMethod
from xacta.methods import (
    AC,
    EAC,
    NTNU,
    RAC,
    Barycentre,
    ClosedForm,
    Dykstra,
    ImprovedClosedForm,
    Laval,
    MinNorm1,
    MinNorm2,
    MinNormInf,
    MullerPuncture,
    NearestCorner,
    Puncture,
)
from xacta.migrations import answer_to_old_names
from xacta.options import option, parameter
from xacta.priorities import KeepDirection, LeastAcceleration
from xacta.priority import Priority
from xacta.problem import Cone, Constraint, PositiveDefinite, Problem
from xacta.result import Result, Results, Status
from xacta.runs.run import Run
from xacta.simulation import simulate
from xacta.solver import Solver
from xacta.studies.check import check
from xacta.studies.compare.comparison import compare
from xacta.studies.tune.sweep import tune
from xacta.studies.workspace.survey import workspace
from xacta.version import __version__ as __version__

answer_to_old_names()

__all__ = [
    "AC",
    "EAC",
    "NTNU",
    "RAC",
    "BarrierMethod",
    "Barycentre",
    "ClosedForm",
    "Cone",
    "Constraint",
    "Distributor",
    "Dykstra",
    "ImprovedClosedForm",
    "KeepDirection",
    "Laval",
    "LeastAcceleration",
    "MinNorm1",
    "MinNorm2",
    "MinNormInf",
    "MinStiffness",
    "MullerPuncture",
    "NearestCorner",
    "NoSlip",
    "NoTipping",
    "PositiveDefinite",
    "PowerLimit",
    "Priority",
    "Problem",
    "Puncture",
    "Result",
    "Results",
    "Robot",
    "Run",
    "SagLimit",
    "Solver",
    "Status",
    "SupportLoad",
    "TorqueSpeed",
    "Trajectory",
    "XactaError",
    "XactaWarning",
    "check",
    "compare",
    "import_model",
    "load_matrices",
    "load_robot",
    "load_trajectory",
    "option",
    "parameter",
    "simulate",
    "tune",
    "workspace",
]
