"""A warning for an upper limit that stands for "none", under a method that keeps tensions far from both limits."""

import numpy as np

from xacta.arrays import Array
from xacta.errors import warn
from xacta.mechanics import Robot
from xacta.mechanics.checks import STANDARD_GRAVITY
from xacta.method import Method
from xacta.methods.ac import AC
from xacta.methods.barycentre import Barycentre
from xacta.methods.closed_form import ClosedForm
from xacta.methods.eac import EAC
from xacta.methods.improved_closed_form import ImprovedClosedForm
from xacta.methods.laval import Laval
from xacta.methods.ntnu import NTNU
from xacta.methods.rac import RAC
from xacta.problem import Problem

HUGE = 1000  # loads, above which no cable is meant to rest


def weight_of(robot: Robot) -> float:
    """The platform's weight in N, or what it would be on Earth if the robot feels none."""
    return robot.mass * float(np.linalg.norm(robot.gravity) or np.linalg.norm(STANDARD_GRAVITY))


def warn_of_huge_limit(problem: Problem, method: Method, load: float) -> None:
    """`load` is the size in N of what the cables must carry."""
    span = problem.upper - problem.lower
    rests = span * _resting_share(problem, method)
    cable, load = int(np.argmax(rests)), max(load, float(problem.lower.max()))
    if not rests[cable] > HUGE * load > 0:
        return
    advice = "choose a method such as min-norm-2"
    if isinstance(method, AC | RAC):
        advice = f"say --set upper_weight={span[cable] / 10:.2g}".replace("e+0", "e").replace("e+", "e")
        advice = advice.replace("say", "say --auto-tune or") if isinstance(method, EAC) else advice
    elif isinstance(method, NTNU | Laval):
        advice = "say --set preferred=NEWTONS"
    warn(
        f"the upper limit of {problem.upper[cable]:.3g} N looks as if it stands for none. {type(method).__name__} keeps"
        f" tensions far from both limits, so they may reach {rests[cable]:.3g} N for a load of {load:.3g} N."
        f" For low tensions, give the real limit, or {advice}."
    )


def _resting_share(problem: Problem, method: Method) -> Array | float:
    """How far up its range an unloaded cable rests. It is 0 for a method that seeks low tensions, or is unknown."""
    if isinstance(method, AC | RAC):
        values = method.parameter_values(problem.dof, problem.cables)
        return np.ravel(values["lower_weight"] / (values["lower_weight"] + values["upper_weight"]))
    aims_at_middle = isinstance(method, NTNU | Laval | ClosedForm | ImprovedClosedForm | Barycentre)
    return 0.5 if aims_at_middle and getattr(method, "preferred", None) is None else 0.0
