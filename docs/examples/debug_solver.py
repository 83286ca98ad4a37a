"""Find two faults in a solver of your own, without telling xacta what it minimises."""

import numpy as np
from scipy.optimize import lsq_linear

import xacta

robot, circle = xacta.load_robot("ntnu"), xacta.load_trajectory("circle-inside", rate=200)
middle = (robot.lower + robot.upper) / 2


def first(W, w):
    """It takes w for the load on the platform, but w is what the cables must supply."""
    return second(W, -w)


def second(W, w):
    """It clips the tensions to their limits, which spoils the wrench."""
    return np.clip(middle + np.linalg.pinv(W) @ (w - W @ middle), robot.lower, robot.upper)


def third(W, w):
    """Least squares within the limits, with a weak pull towards the middle."""
    pull = 1e-4 * np.eye(robot.cables)
    return lsq_linear(np.vstack([W, pull]), np.r_[w, pull @ middle], (robot.lower, robot.upper), method="bvls").x


reports = [xacta.check(robot, "any", circle, solver=solver) for solver in (first, second, third)]
print(*reports, sep="\n\n")
reports[1].plot("debug_solver.png")
