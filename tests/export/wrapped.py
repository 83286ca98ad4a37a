"""One small robot for the FMU and the MEX function, with all that they must carry across."""

from pathlib import Path

import casadi as ca
import numpy as np

import xacta

SQUARE = xacta.load_robot(Path(__file__).parents[1] / "data/square.toml")
AWKWARD = "a \"b\" <c> & 'd' */ %s \\ ü\nend\x01 --> ]]>"
ROBOT = SQUARE.replace(upper=60, name=AWKWARD, description=AWKWARD, cable_names=["<a>", 'b"', "c&", "d*/"])
MAX_RATE, PERIOD = 100.0, 0.02


class Load(xacta.Constraint):
    """It has a matrix, which is not square so that its order shows, and a parameter that follows the motion."""

    shares: float = xacta.parameter([[1.0, 0.2, 0.0, 0.1], [0.0, 0.3, 1.0, 0.0]], AWKWARD)
    speed: float = xacta.parameter(source="cable_speed")

    def margin(self, tension, W):
        return 70 - self.shares @ tension - ca.dot(self.speed, tension) / 10


def distributor():
    method = xacta.EAC(singular_band=0.02)
    return xacta.Distributor(ROBOT, method, [Load()], max_rate=MAX_RATE, period=PERIOD, settling_time=0.1)


def move(samples=150):
    """Pose, velocity, acceleration and external wrench, one row a sample. It leaves the frame and comes back."""
    t = PERIOD * np.arange(samples)[:, None]
    reach, pace = np.array([1.2, 0.3]), np.array([1.0, 2.0])
    angle = pace * t
    return reach * np.sin(angle), reach * pace * np.cos(angle), -reach * pace**2 * np.sin(angle), np.cos(3 * angle)
