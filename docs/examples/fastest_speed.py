import warnings

from scipy.optimize import brentq

import xacta

warnings.simplefilter("ignore", xacta.errors.JumpWarning)  # of the speeds that are too fast
robot = xacta.load_robot("ipanema")
distributor = xacta.Distributor(robot, xacta.EAC.tuned_for(robot))
path = robot.along(xacta.load_trajectory("ipanema", rate=50))


def least_reserve(factor):
    """In N, when the path is run `factor` times as fast."""
    faster = xacta.Trajectory(path.t / factor, path.q, factor * path.qd, factor**2 * path.qdd)
    return distributor.run(faster).reserve.min()


fastest = brentq(lambda factor: least_reserve(factor) - 20, 1, 20, xtol=1e-3)
print(f"The path keeps 20 N from the limits at up to {fastest:.2f} times its speed.")
